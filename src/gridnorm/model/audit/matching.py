"""Which entries of an audit an earlier one had already."""

import math
import re
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import attrs

from gridnorm.model.history.trail import Correction, Finding, Item, differs, level_of

_ID = r"""(?<!\w)(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""  # in either kind of quotes
_DIGITS = r"\d+(?:,\d{3})*\.?\d*(?:e[-+]?\d+)?"
# An id is matched only so that the search passes over it. The one group holds a number.
_NUMBER = re.compile(rf"{_ID}|(?<![\w.])([-+]?(?:{_DIGITS}|inf\b))")
_ISLAND = re.compile(rf"the island of substations? ((?:{_ID}(?:, )?)+)")


def matches(now: Sequence[Item], earlier: Sequence[Item], share: float | None) -> dict[int, int]:
    """Pair entries with earlier ones: for each place in `now` that has one, its place in `earlier`.

    Each earlier entry serves once, and the best matches are made first.
    """
    first_sites = {}  # for each substation that an earlier island names, the first that it names
    for entry in earlier:
        sites = _sites_named(entry)
        for site in sites:
            first_sites[site] = sites[0]

    def island(entry: Item) -> Hashable:
        for site in _sites_named(entry):
            if site in first_sites:
                return entry.rule, level_of(entry), first_sites[site]
        return _identity(entry)

    pairing = _Pairing(now, earlier)
    pairing.match(_whole)
    if share is not None:
        pairing.match(_identity, share)
        pairing.match(island, share)
    pairing.match(_identity)
    pairing.match(island)
    return pairing.pairs


class _Pairing:
    """The pairs so far, and the values of the entries that are still unpaired, by place."""

    def __init__(self, now: Sequence[Item], earlier: Sequence[Item]) -> None:
        self.now = now
        self.earlier = earlier
        self.pairs: dict[int, int] = {}
        self.new = {place: _values(entry) for place, entry in enumerate(now)}
        self.old = {place: _values(entry) for place, entry in enumerate(earlier)}

    def match(self, key: Callable[[Item], Hashable], share: float | None = None) -> None:
        """Pair those that have the same key, and whose numbers are within `share` if it is given.

        Both sides go in the order of their numbers, so each earlier entry is passed only once.
        """
        waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
        for place in _by_numbers(self.old):
            waiting[key(self.earlier[place])].append(place)

        for place in _by_numbers(self.new):
            queue = waiting[key(self.now[place])]
            values = self.new[place]
            while queue and _is_behind(self.old[queue[0]], values, share):
                queue.popleft()
            if queue and _are_within(values, self.old[queue[0]], share):
                twin = queue.popleft()
                self.pairs[place] = twin
                del self.new[place]
                del self.old[twin]


def is_within(entry: Item, earlier: Item, share: float | None) -> bool:
    """Whether each number of the entry is within that share of the earlier one's."""
    return _are_within(_values(entry), _values(earlier), share)


def beside_earlier(entry: Item, earlier: Any) -> Item:
    """A copy of the entry for display, whose text has the earlier entry's numbers too."""
    if isinstance(entry, Correction):
        return attrs.evolve(entry, reason=f"{entry.reason}; earlier: {earlier.change}")
    numbers = ", ".join(f"{number:g}" for number in _values(earlier)) or "none"
    return attrs.evolve(entry, message=f"{entry.message} (the earlier numbers: {numbers})")


def _whole(entry: Item) -> Hashable:
    """A key that only identical entries share."""
    if isinstance(entry, Finding):
        return _identity(entry), entry.message
    return _identity(entry), repr(_values(entry))


def _identity(entry: Item) -> Hashable:
    """A key that leaves out the numbers and the wording."""
    field = entry.field if isinstance(entry, Correction) else ""
    return entry.kind, entry.element_id, entry.rule, level_of(entry), field


def _sites_named(entry: Item) -> list[str]:
    """The first few substations of the island that a finding is about."""
    if not isinstance(entry, Finding):
        return []
    found = _ISLAND.search(entry.message)
    return re.findall(_ID, found[1]) if found else []


def _by_numbers(values: dict[int, list[Any]]) -> list[int]:
    """The places, in the order of their numbers."""
    return sorted(values, key=lambda place: _numbers(values[place]))


def _is_behind(earlier: list[Any], values: list[Any], share: float | None) -> bool:
    """Whether the earlier values are too small for these, and so for all that follow them."""
    return not _are_within(values, earlier, share) and _numbers(earlier) <= _numbers(values)


def _are_within(values: list[Any], others: list[Any], share: float | None) -> bool:
    if share is None:
        return True
    if len(values) != len(others):
        return False
    for value, other in zip(values, others, strict=True):
        if _is_number(value) and _is_number(other) and math.isclose(value, other, rel_tol=share):
            continue
        if differs(value, other):
            return False
    return True


def _values(entry: Item) -> list[Any]:
    """A correction's two values, or the numbers in a finding's message."""
    if isinstance(entry, Correction):
        return [entry.before, entry.after]
    return [float(text.replace(",", "")) for text in _NUMBER.findall(entry.message) if text]


def _numbers(values: Sequence[Any]) -> list[float]:
    return [value for value in values if _is_number(value)]


def _is_number(value: object) -> bool:
    """Whether it is a number that a float can hold, which a whole one in a file may not be."""
    if isinstance(value, int) and not isinstance(value, bool):
        return abs(value) <= sys.float_info.max
    return isinstance(value, float)
