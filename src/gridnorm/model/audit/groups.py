"""The entries of an audit by level and rule, and their counts."""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping

import attrs

from gridnorm.catalogue import OUTSIDE, REFUSED, label_of, summary_of
from gridnorm.model.audit.merged_vertices import with_vertices_merged
from gridnorm.model.history.trail import Finding, Item, level_of

LEVELS = ("error", "warning", "correction", "info")
"""What an entry can be, most urgent first."""

Tally = Mapping[tuple[str, str], int]  # the number of entries by level and rule


@attrs.frozen
class Group:
    """The entries of one rule at one level."""

    level: str
    rule: str
    entries: list[Item]

    @functools.cached_property
    def digest(self) -> list[Item]:
        """What a person reads by default: no info finding, and equal vertex corrections as one."""
        if self.rule == REFUSED:  # the rarest cause first, so that the others cannot bury it
            causes = Counter(map(_cause, self.entries))
            return sorted(self.entries, key=lambda entry: causes[_cause(entry)])
        if self.level == "info":
            return []
        return with_vertices_merged(self.entries)

    @property
    def shown_size(self) -> int:
        """Its size to a reader, who sees the like corrections of a unit's vertices as one."""
        return len(self.digest if self.level == "correction" else self.entries)

    @property
    def summary(self) -> str:
        """What the rule means, and for the main component how many elements have each cause."""
        if self.rule != OUTSIDE:
            return summary_of(self.rule)
        causes = Counter(str(entry).rpartition(": ")[2] for entry in self.entries)
        listed = "; ".join(f"{cause} ({number:,})" for cause, number in causes.most_common())
        return f"{summary_of(self.rule)}: {listed}"

    @property
    def meaning(self) -> str:
        """The summary. A user's rule has none, so the reason of its first entry stands in."""
        first = self.entries[0]
        return self.summary or (first.message if isinstance(first, Finding) else first.reason)


def _cause(entry: Item) -> str:
    """The words before the colon, with which the message of a refusal starts."""
    return getattr(entry, "message", "").partition(":")[0]


def grouped(entries: Iterable[Item]) -> list[Group]:
    """A Group for each level and rule among the entries, errors first."""
    by_key: dict[tuple[str, str], list[Item]] = {}
    for entry in entries:
        by_key.setdefault((level_of(entry), entry.rule), []).append(entry)
    return [Group(*key, by_key[key]) for key in sorted(by_key, key=by_urgency)]


def by_urgency(level_and_rule: tuple[str, str]) -> tuple[int, str]:
    """A key that sorts errors first, and the rules of one level by name."""
    level, rule = level_and_rule
    return LEVELS.index(level), rule


def tally_of(groups: Iterable[Group]) -> dict[tuple[str, str], int]:
    return {(group.level, group.rule): len(group.entries) for group in groups}


def by_level(tally: Tally) -> dict[str, int]:
    """Counts by level and rule, added up by level."""
    totals = dict.fromkeys(LEVELS, 0)
    for (level, _), number in tally.items():
        totals[level] += number
    return totals


def is_refused(level: str, rule: str, strict: bool, allow: set[str]) -> bool:
    """Whether such entries fail a gate. `allow` holds names of rules, and labels such as V3."""
    if level == "error":
        return True
    if level == "info" or not strict:
        return False
    label = label_of(rule, level)
    is_allowed = rule in allow or (label != "" and label in allow)
    return not is_allowed
