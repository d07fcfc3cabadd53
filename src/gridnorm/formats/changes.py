"""What every corrected copy needs: a source that still matches, and a list of what it lacks."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridnorm.formats.problems import file_error
from gridnorm.model.display import show, show_pair
from gridnorm.model.element import Element
from gridnorm.model.network import Network

_KINDS_IN_FILES = ("substation", "branch", "generator", "battery")


def changes_of(element: Element) -> dict[str, Any]:
    """The final value of each field that the corrections left different."""
    given = {entry.field: entry.before for entry in reversed(element.corrections)}
    final = {entry.field: entry.after for entry in element.corrections}
    return {field: value for field, value in final.items() if value != given[field]}


def check_source(network: Network, original: Network, source: Path | str) -> None:
    """Refuse a source that is not what `network` was read from."""
    for difference in _differences(network, original):
        raise file_error(
            source,
            f"this source does not match the network: {difference}. "
            "Read it again, and change elements with correct() only",
        )


def _differences(network: Network, original: Network) -> Iterator[str]:
    for kind in _KINDS_IN_FILES:
        ours, theirs = network.of_kind(kind), original.of_kind(kind)
        for name in sorted(ours.keys() ^ theirs.keys()):
            yield f"{kind} {name!r} is only in the {'network' if name in ours else 'source'}"
        for name, element in theirs.items():
            if (given := ours[name].given) == element:
                continue
            values = given.field_values()
            for field, value in element.field_values().items():
                added_override = field.endswith("_override") and value is None
                if values.get(field) != value and not added_override:
                    there, here = show_pair(value, values.get(field))
                    yield f"{element} has {field} {there} there, and was given {here}"


def not_written(network: Network, copy: Network, tolerance: float = 1e-12) -> list[str]:
    """Each corrected value that the copy, read back, does not hold."""
    notes = []
    for element in network:
        twin = copy.of_kind(element.kind).get(element.id)
        if twin is None:
            notes.append(f"{element}: the format has no place for it")
        elif element.trail and (changes := changes_of(element)):
            ours, theirs, units = element.field_values(), twin.field_values(), element.field_units()
            # A number that no rule moved can move in the copy: a vertex does with its p_max.
            numbers = [name for name, value in theirs.items() if isinstance(value, float)]
            for field in dict.fromkeys([*changes, *(n for n in numbers if "_override" not in n)]):
                if not _is_close(ours[field], theirs.get(field), tolerance):
                    notes.append(
                        f"{element}: {field} should be {show(ours[field], units[field])}, "
                        f"and the copy has {show(theirs.get(field), units[field])}"
                    )
    return notes


def _is_close(ours: object, theirs: object, tolerance: float) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=tolerance * 1e-4)
    return ours == theirs
