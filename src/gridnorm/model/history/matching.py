"""Which entries of an audit an earlier one had already."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from typing import Any

import attrs

from gridnorm.model.history.trail import Correction, Finding, differs, level_of

Item = Correction | Finding
_Items = Sequence[Item]

_ID = r"""(?<!\w)(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_NUMBER = re.compile(rf"{_ID}|(?<![\w.])([-+]?(?:\d+(?:,\d{{3}})*\.?\d*(?:e[-+]?\d+)?|inf\b))")
_ISLAND = re.compile(rf"the island of substations? ((?:{_ID}(?:, )?)+)")


def matches(now: _Items, earlier: _Items, tolerance: float | None) -> dict[int, int]:
    """For each place in `now` that has one, the place of its earlier entry. Each serves once."""
    islands = {site: sites[0] for sites in map(_sites_named, earlier) for site in sites}

    def island(entry: Item) -> Hashable:
        known = [islands[site] for site in _sites_named(entry) if site in islands]
        return (entry.rule, level_of(entry), known[0]) if known else _identity(entry)

    new, old = ({place: _values(e) for place, e in enumerate(each)} for each in (now, earlier))
    pairs: dict[int, int] = {}
    for key, share in (
        (_whole, None),
        *((key, tolerance) for key in (_identity, island) if tolerance is not None),
        *((key, None) for key in (_identity, island)),
    ):
        waiting = defaultdict[Hashable, deque[int]](deque)
        for place in _by_numbers(old):
            waiting[key(earlier[place])].append(place)
        for place in _by_numbers(new):  # as both are sorted, each earlier one is passed once
            queue, values = waiting[key(now[place])], new[place]
            while queue and _is_behind(old[queue[0]], values, share):
                queue.popleft()
            if queue and _are_within(values, old[queue[0]], share):
                pairs[place] = queue.popleft()
                del new[place], old[pairs[place]]
    return pairs


def is_within(entry: Item, earlier: Item, tolerance: float | None) -> bool:
    return _are_within(_values(entry), _values(earlier), tolerance)


def beside_earlier(entry: Any, earlier: Any) -> Any:
    """For display only."""
    if isinstance(entry, Correction):
        return attrs.evolve(entry, reason=f"{entry.reason}; earlier: {earlier.change}")
    numbers = ", ".join(f"{number:g}" for number in _values(earlier)) or "none"
    return attrs.evolve(entry, message=f"{entry.message} (the earlier numbers: {numbers})")


def _whole(entry: Item) -> Hashable:
    return _identity(entry), entry.message if isinstance(entry, Finding) else repr(_values(entry))


def _identity(entry: Item) -> Hashable:
    return entry.kind, entry.element_id, entry.rule, level_of(entry), getattr(entry, "field", "")


def _sites_named(entry: Item) -> list[str]:
    """The first few substations of the island that a finding is about."""
    found = _ISLAND.search(getattr(entry, "message", ""))
    return re.findall(_ID, found[1]) if found else []


def _by_numbers(values: dict[int, list[Any]]) -> list[int]:
    return sorted(values, key=lambda place: _numbers(values[place]))


def _is_behind(earlier: list[Any], values: list[Any], share: float | None) -> bool:
    return not _are_within(values, earlier, share) and _numbers(earlier) <= _numbers(values)


def _are_within(values: list[Any], others: list[Any], share: float | None) -> bool:
    if share is None or len(values) != len(others):
        return share is None
    return all(
        not differs(*pair) or (len(_numbers(pair)) == 2 and math.isclose(*pair, rel_tol=share))
        for pair in zip(values, others, strict=True)
    )


def _values(entry: Item) -> list[Any]:
    if isinstance(entry, Correction):
        return [entry.before, entry.after]
    return [float(text.replace(",", "")) for text in _NUMBER.findall(entry.message) if text]


def _numbers(values: Sequence[Any]) -> list[float]:
    return [each for each in values if isinstance(each, int | float) and not isinstance(each, bool)]
