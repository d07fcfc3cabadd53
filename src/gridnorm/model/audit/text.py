"""An audit as a person reads it: the totals, and then each rule with its entries."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gridnorm.model.audit.groups import Group, Tally, by_level, tally_of
from gridnorm.model.audit.since import Since
from gridnorm.model.history.trail import Item
from gridnorm.model.support.display import count, html_table, printable

A_FEW = 10  # entries of one rule
_SCREENFUL = 60  # lines
_MOST_EXAMPLES = 3


class Outline(NamedTuple):
    """All that is printed of an audit. `since` and `gone` come from an earlier one, if any."""

    groups: list[Group]
    is_normalized: bool
    since: Since | None = None
    gone: Sequence[Item] = ()

    def headline(self, *, is_merged: bool = False) -> str:
        """The totals. With `is_merged`, they count the corrections as the digests list them."""
        text = totals(tally_of(self.groups), self.since, self.groups if is_merged else ())
        if not self.is_normalized:
            text += "; the network as it stands is not normalized"
        return text

    def describe(self, examples: int | None) -> str:
        """The text with so many examples of each rule, or with all entries for None."""
        if examples is not None:
            return self._text(lambda group: _examples(group.digest, examples))

        lines = [self._text(lambda group: group.entries, is_merged=False)]
        if self.gone:
            lines += ["", "gone"]
            lines += [f"  {printable(entry.rule)}: {entry}" for entry in self.gone]
        return "\n".join(lines)

    def abridged(self, way_to_see_all: str) -> str:
        """The text in a screen or two, however large the grid."""
        sizes = [len(group.digest) for group in self.groups]
        lines = sum(sizes) + len(self.groups)
        if lines > _SCREENFUL or max(sizes, default=0) > A_FEW:
            room = _SCREENFUL // len(self.groups) - 1  # for each rule, below its heading
            examples = min(max(room, 1), _MOST_EXAMPLES)
            return f"{self.describe(examples)}\n\nThese are examples; {way_to_see_all} lists all."

        text = self._text(lambda group: group.digest)
        if any(group.level == "info" for group in self.groups):
            text += f"\n\n{way_to_see_all} lists the info findings."
        return text

    def as_html(self) -> str:
        """A table for a notebook, with a row for each rule."""
        rows = [
            (group.level, group.rule, len(group.entries), group.entries[0]) for group in self.groups
        ]
        return html_table(self.headline(), ("level", "rule", "count", "first entry"), rows)

    def _text(self, listed: Callable[[Group], Sequence[Item]], *, is_merged: bool = True) -> str:
        """The headline, and below each rule's heading the entries that `listed` picks."""
        lines = [self.headline(is_merged=is_merged)]
        for _, groups in itertools.groupby(self.groups, key=lambda group: group.level):
            lines.append("")
            for group in groups:
                lines.append(_heading(group, is_merged))
                lines += [f"  {entry}" for entry in listed(group)]
        return "\n".join(lines)


def totals(tally: Tally, since: Since | None = None, merged: Sequence[Group] = ()) -> str:
    """The number of entries at each level, as in "0 errors, 1 warning, ...".

    With the groups as `merged`, corrections count as a reader sees them, beside their values.
    """
    saved_lines = sum(len(group.entries) - group.shown_size for group in merged)
    parts = []
    for level, number in by_level(tally).items():
        if level == "correction" and saved_lines:
            parts.append(f"{count(number - saved_lines, level)} of {number:,} values")
        else:
            parts.append(count(number, "info finding" if level == "info" else level))
    text = ", ".join(parts)
    return f"{text}; {since}" if since else text


def _heading(group: Group, is_merged: bool) -> str:
    size = group.shown_size if is_merged else len(group.entries)
    heading = f"{group.level} {group.rule} ({size:,})"
    if group.summary:
        heading += f": {group.summary}"
    return printable(heading)


def _examples(entries: list[Item], most: int) -> list[Item]:
    """The first entry of each of the first elements, so that one element cannot take them all."""
    if len(entries) <= most:
        return entries
    by_element = itertools.groupby(entries, key=lambda entry: (entry.kind, entry.element_id))
    return [next(own) for _, own in itertools.islice(by_element, most)]
