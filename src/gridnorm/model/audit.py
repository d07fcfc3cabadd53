"""The trails of a whole network, gathered."""

import functools
import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs

from gridnorm.catalogue import OUTSIDE, REFUSED, RULES, label_of, summary_of
from gridnorm.errors import AuditError, InvalidValueError, did_you_mean
from gridnorm.model.history.matching import Item, beside_earlier, is_within, matches
from gridnorm.model.history.merged_vertices import with_vertices_merged
from gridnorm.model.history.trail import Correction, Entry, Finding, Severity, level_of
from gridnorm.model.support.copying import copy_unchecked
from gridnorm.model.support.display import count, html_table, printable
from gridnorm.model.support.fields import Id, as_id, finite, invalid_value

LEVELS = ("error", "warning", "correction", "info")
"""What an entry can be, most urgent first."""

_Ids = Mapping[str, Collection[str]]  # of a network by kind, to tell a clean element from a typo
_Form = Callable[["Audit"], list[Item]]
_SCREENFUL = 60  # lines
_A_FEW = 10  # entries of one rule


class Since(NamedTuple):
    """The numbers of entries that `Audit.since` leaves out."""

    known: int
    gone: int
    changed: int  # those of the known ones that have other numbers

    def __str__(self) -> str:
        changed = f"; {self.changed:,} of the known with other numbers" if self.changed else ""
        return f"{count(self.known, 'known entry')} left out, {self.gone:,} gone{changed}"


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
        return [] if self.level == "info" else with_vertices_merged(self.entries)

    @property
    def summary(self) -> str:
        """What the rule means, and for the main component how many elements have each cause."""
        if self.rule != OUTSIDE:
            return summary_of(self.rule)
        causes = Counter(str(entry).rpartition(": ")[2] for entry in self.entries)
        listed = "; ".join(f"{cause} ({number:,})" for cause, number in causes.most_common())
        return f"{summary_of(self.rule)}: {listed}"


@attrs.frozen(repr=False)
class Audit:
    """Every correction and finding, in the order of the elements and then of the rules."""

    corrections: tuple[Correction, ...] = ()
    findings: tuple[Finding, ...] = ()
    _ids: _Ids | None = attrs.field(default=None, eq=False, kw_only=True)
    is_normalized: bool = attrs.field(default=True, eq=False, kw_only=True)
    _since: Since | None = attrs.field(default=None, eq=False, init=False)
    # After `since`: the entries with the earlier numbers beside them, and those that are gone.
    _shown: tuple[Item, ...] = attrs.field(default=(), eq=False, init=False)
    _gone: tuple[Item, ...] = attrs.field(default=(), eq=False, init=False)

    def __iter__(self) -> Iterator[Item]:
        return itertools.chain(self.corrections, self.findings)

    def __len__(self) -> int:
        return len(self.corrections) + len(self.findings)

    @functools.cached_property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.severity is Severity.ERROR)

    @property
    def counts(self) -> Counter[str]:
        """The number of entries of each rule."""
        return Counter(entry.rule for entry in self)

    def for_element(self, element_id: Id, kind: str | None = None) -> "Audit":
        """The entries of one element; without `kind`, of each element with that id."""
        name = as_id(element_id)
        entries = [entry for entry in self._by_id.get(name, ()) if kind in (None, entry.kind)]
        if not entries and self._ids is not None:
            known = [ids for each, ids in self._ids.items() if kind in (None, each)]
            if not any(name in ids for ids in known):
                hint = did_you_mean(str(name), itertools.chain(*known))
                raise InvalidValueError(f"the network has no {kind or 'element'} {name!r}{hint}")
        return Audit.of(entries, None, self.is_normalized)

    def for_rule(self, rule: str) -> "Audit":
        """The entries of a rule, by its name or by the label that `explain` prints, such as G2.

        A name that looks like a typo gets a UserWarning, as an empty audit would pass any gate.
        """
        known = {*RULES, *(each.label for each in RULES.values()), *(g.rule for g in self.groups)}
        if rule not in known and (hint := did_you_mean(rule, sorted(known), likeness=0.75)):
            warnings.warn(f"there is no rule {rule!r} here{hint}", stacklevel=2)
        entries = (e for e in self if rule in (e.rule, label_of(e.rule, level_of(e))))
        return Audit.of(entries, self._ids, self.is_normalized)

    def since(self, earlier: "Audit", tolerance: float | None = None) -> "Audit":
        """The entries that the earlier audit lacks, and every error.

        An entry is known by its kind, element id and rule, and by its field or its severity. With
        a `tolerance`, each of its numbers also has to be within that share of the earlier one.
        """
        return whats_new(self, earlier, tolerance)

    def raise_for_errors(self, *, strict: bool = False, allow: Iterable[str] = ()) -> None:
        """Raise AuditError on an error finding.

        With `strict`, raise on a correction or warning too, unless `allow` names its rule, as
        `for_rule` does. If the network is not normalized, there is a UserWarning.
        """
        if not self.is_normalized:
            message = "the network as it stands is not normalized, so errors may go unseen"
            warnings.warn(f"{message}; use network.normalize().audit", stacklevel=2)
        allowed = {allow} if isinstance(allow, str) else set(allow)
        if refused := [g for g in self.groups if is_refused(g.level, g.rule, strict, allowed)]:
            raise AuditError(str(Audit.of(entry for group in refused for entry in group.entries)))

    def describe(self, examples: int | None = 3) -> str:
        """The totals, then each rule with its count and some examples: all entries with None."""
        if examples is None:
            gone = "".join(f"\n  {printable(entry.rule)}: {entry}" for entry in self._gone)
            return self._outline(lambda group: group.entries) + (gone and f"\n\ngone{gone}")
        return self._outline(lambda group: _examples(group.digest, examples))

    def __str__(self) -> str:
        return self.abridged("describe(None)")

    def abridged(self, way_to_see_all: str) -> str:
        """A screen or two, however large the grid."""
        sizes = [len(group.digest) for group in self.groups]
        if sum(sizes) + len(sizes) > _SCREENFUL or max(sizes, default=0) > _A_FEW:
            examples = min(max(_SCREENFUL // len(self.groups) - 1, 1), 3)
            return f"{self.describe(examples)}\n\nThese are examples; {way_to_see_all} lists all."
        text = self._outline(lambda group: group.digest)
        has_info = any(group.level == "info" for group in self.groups)
        return f"{text}\n\n{way_to_see_all} lists the info findings." if has_info else text

    def _outline(self, listed: Callable[[Group], Sequence[object]]) -> str:
        lines = [self._headline]
        for _, groups in itertools.groupby(self.groups, key=lambda group: group.level):
            lines.append("")
            for group in groups:
                heading = f"{group.level} {group.rule} ({len(group.entries):,}): {group.summary}"
                lines.append(printable(heading.removesuffix(": ")))
                lines += (f"  {entry}" for entry in listed(group))
        return "\n".join(lines)

    @property
    def _headline(self) -> str:
        caution = "" if self.is_normalized else "; the network as it stands is not normalized"
        return totals(self.tally, self._since) + caution

    def __repr__(self) -> str:
        return f"<Audit: {self._headline}>"

    def _repr_html_(self) -> str:
        rows = [(g.level, g.rule, len(g.entries), g.entries[0]) for g in self.groups]
        return html_table(self._headline, ("level", "rule", "count", "first entry"), rows)

    @staticmethod
    def of(
        entries: Iterable[Entry], ids: _Ids | None = None, is_normalized: bool = True
    ) -> "Audit":
        entries = list(entries)
        corrections = tuple([entry for entry in entries if isinstance(entry, Correction)])
        findings = tuple([entry for entry in entries if isinstance(entry, Finding)])
        return Audit(corrections, findings, ids=ids, is_normalized=is_normalized)

    @property
    def tally(self) -> dict[tuple[str, str], int]:
        """The number of entries by level and rule."""
        return {(group.level, group.rule): len(group.entries) for group in self.groups}

    @functools.cached_property
    def groups(self) -> list[Group]:
        """The entries by level and rule, errors first."""
        grouped: dict[tuple[str, str], list[Item]] = {}
        for entry in shown_in(self):
            grouped.setdefault((level_of(entry), entry.rule), []).append(entry)
        return [Group(*key, grouped[key]) for key in sorted(grouped, key=by_urgency)]

    @functools.cached_property
    def _by_id(self) -> Mapping[str, list[Item]]:
        grouped: dict[str, list[Item]] = {}
        for entry in self:
            grouped.setdefault(entry.element_id, []).append(entry)
        return grouped


def since_of(audit: Audit) -> Since | None:
    """For the reports. None for an audit that is whole."""
    return audit._since


def shown_in(audit: Audit) -> Iterable[Item]:
    return audit._shown or audit


def gone_from(audit: Audit) -> tuple[Item, ...]:
    return audit._gone


def whats_new(audit: Audit, earlier: Audit, tolerance: float | None, form: _Form = list) -> Audit:
    """`Audit.since`. The two audits' entries are compared as `form` gives them."""
    check_since(earlier, tolerance)
    now, old = form(audit), form(earlier)
    pairs, entries, shown, changed = matches(now, old, tolerance), [], [], 0
    for place, entry in enumerate(audit):
        twin = old[pairs[place]] if place in pairs else None
        is_known = twin is not None and is_within(now[place], twin, tolerance)
        if twin and is_known and level_of(entry) != "error":
            changed += not is_within(now[place], twin, 0)
        else:
            entries.append(entry)
            shown.append(beside_earlier(entry, twin) if twin and not is_known else entry)
    paired = set(pairs.values())
    gone = tuple(entry for place, entry in enumerate(earlier) if place not in paired)
    new = Audit.of(entries, audit._ids, audit.is_normalized)
    since = Since(len(audit) - len(entries), len(gone), changed)
    return copy_unchecked(new, _since=since, _shown=tuple(shown), _gone=gone)


def check_since(earlier: object, tolerance: float | None) -> None:
    if not isinstance(earlier, Audit):
        raise invalid_value(Audit, "since", "given an Audit, such as network.audit", earlier)
    if tolerance is not None and finite(tolerance, Audit, "tolerance") < 0:
        raise invalid_value(Audit, "tolerance", "a share of 0 or more, as 0.2 for 20%", tolerance)


def _cause(entry: Item) -> str:
    return getattr(entry, "message", "").partition(":")[0]


def _examples(entries: list[Item], most: int) -> list[Item]:
    """The first entry of each of the first elements, so that one element cannot take them all."""
    if len(entries) <= most:
        return entries
    by_element = itertools.groupby(entries, key=lambda entry: (entry.kind, entry.element_id))
    return [next(own) for _, own in itertools.islice(by_element, most)]


def by_urgency(level_and_rule: tuple[str, str]) -> tuple[int, str]:
    return LEVELS.index(level_and_rule[0]), level_and_rule[1]


def is_refused(level: str, rule: str, strict: bool, allow: set[str]) -> bool:
    is_allowed = rule in allow or label_of(rule, level) in allow - {""}
    return level == "error" or (strict and level != "info" and not is_allowed)


def by_level(counts: Mapping[tuple[str, str], int]) -> dict[str, int]:
    """Counts by level and rule, added up by level."""
    return {level: sum(n for key, n in counts.items() if key[0] == level) for level in LEVELS}


def totals(counts: Mapping[tuple[str, str], int], since: Since | None = None) -> str:
    nouns = (*LEVELS[:-1], "info finding")
    text = ", ".join(map(count, by_level(counts).values(), nouns))
    return f"{text}; {since}" if since else text
