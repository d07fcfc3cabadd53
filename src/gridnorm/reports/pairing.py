"""Which element of one network is which element of another."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from gridnorm.formats.matpower.case import DC_TABLES
from gridnorm.model import Element, Network
from gridnorm.model.history.trail import differs
from gridnorm.model.parts import Tool

Key = tuple[str, str]  # the kind and the id of an element


class Pairing(NamedTuple):
    """The elements that both networks have, in the order of the first, and the others."""

    pairs: list[tuple[Element, Element]]
    only_first: tuple[Element, ...]
    only_second: tuple[Element, ...]


def key_of(element: Element) -> Key:
    return element.kind, element.id


def paired(first: Network, second: Network) -> Pairing:
    """Pair the rows of two MATPOWER cases by their buses, and all that is left by its id."""
    twins = {key_of(ours): theirs for ours, theirs in _rows_by_their_buses(first, second)}
    taken = {key_of(theirs) for theirs in twins.values()}
    left = {key_of(each): each for each in second if key_of(each) not in taken}

    pairs = []
    only_first = []
    for element in first:
        key = key_of(element)
        twin = twins[key] if key in twins else left.pop(key, None)
        if twin is None:
            only_first.append(element)
        else:
            pairs.append((element, twin))
    return Pairing(pairs, tuple(only_first), tuple(left.values()))


def _rows_by_their_buses(first: Network, second: Network) -> Iterator[tuple[Element, Element]]:
    """Pair the rows that are at the same buses. Parallel ones go in their order."""
    places = _rows_by_place(second)
    for place, ours in _rows_by_place(first).items():
        theirs = places.get(place, [])
        if len(ours) != len(theirs):  # so the order would pair the added or removed row too
            yield from _take_unchanged(ours, theirs)
        yield from zip(ours, theirs, strict=False)


def _rows_by_place(network: Network) -> dict[Hashable, list[Element]]:
    """The elements whose id is the number of a row, by their kind and their buses."""
    rows = [element for element in network if _is_a_row(element)]
    rows.sort(key=lambda row: (len(row.id), row.id))  # as numbers

    places: defaultdict[Hashable, list[Element]] = defaultdict(list)
    for row in rows:
        buses = frozenset(end.substation for end in row.terminals)
        places[row.kind, buses].append(row)
    return places


def _is_a_row(element: Element) -> bool:
    if element.kind == "exchange":
        return element.id.startswith(DC_TABLES) and ":" not in element.id
    is_from_a_case = element.gridnorm_facts.tool is Tool.MATPOWER
    return is_from_a_case and element.kind != "substation" and element.id.isdecimal()


def _take_unchanged(ours: list[Element], theirs: list[Element]) -> list[tuple[Element, Element]]:
    """Take the pairs with equal values out of the two lists. Those with one id are tried first."""
    pairs = []
    for needs_one_id in (True, False):
        for row in list(ours):
            candidates = [each for each in theirs if each.id == row.id or not needs_one_id]
            twin = next((each for each in candidates if _have_equal_values(row, each)), None)
            if twin is not None:
                pairs.append((row, twin))
                ours.remove(row)
                theirs.remove(twin)
    return pairs


def _have_equal_values(first: Element, second: Element) -> bool:
    return not differs(first.given.field_values(), second.given.field_values())
