"""What every corrected copy needs: a source that still matches, and a list of what it lacks."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from gridnorm.formats.common.numbers import bounded
from gridnorm.formats.io.problems import file_error
from gridnorm.model.branch import Branch
from gridnorm.model.compat import solver_fields
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.equipment.exchange import Exchange
from gridnorm.model.equipment.load import Load
from gridnorm.model.equipment.shunt import Shunt
from gridnorm.model.generator import Generator
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import differs, values_before
from gridnorm.model.network import Network, restore_config, units_of
from gridnorm.model.parts.reactive_diagram import POINTS, VERTICES, VERTICES_OF
from gridnorm.model.parts.tap_changer import TapChanger
from gridnorm.model.support.display import show, show_pair

E = TypeVar("E", bound=Element)

_KINDS_IN_FILES = ("substation", "branch", "generator", "battery")
_DEMAND = (Load, Shunt, Exchange)


def changes_of(element: Element) -> dict[str, Any]:
    """The final value of each field that the corrections left different."""
    given = values_before(element.corrections)
    final = {entry.field: entry.after for entry in element.corrections}
    return {field: value for field, value in final.items() if differs(given[field], value)}


def changed(elements: Mapping[str, E]) -> dict[str, E]:
    return {
        id: element for id, element in elements.items() if element.trail and changes_of(element)
    }


def has_demand(network: Network) -> bool:
    """Whether its source has to be read with the demand, to be compared with it."""
    return any(isinstance(e, cls) for cls in _DEMAND for e in network.of_kind(cls.kind).values())


def with_bounds_as_limits(network: Network) -> Network:
    """No format holds the bounds at a target. On a rectangle, a corrected one is the limit."""
    twin = network
    for unit in units_of(network):
        bounds = changes_of(unit).keys() & VERTICES_OF
        if bounds and _has_a_rectangle(unit):
            limits = {vertex: getattr(unit, q) for q in bounds for vertex in VERTICES_OF[q]}
            twin = network.copy() if twin is network else twin
            twin.replace(unit.correct("reactive.bounds", "the bound is the limit", **limits))
    restore_config(twin, network.config)
    return twin


def _has_a_rectangle(unit: Element) -> bool:
    return isinstance(unit, Generator) and len({*map(unit.diagram.at, POINTS)}) == 1


def check_source(network: Network, original: Network, source: Path | str) -> None:
    """Refuse a source that is not what `network` was read from."""
    for difference in _differences(network, original):
        raise file_error(
            source,
            f"this source does not match the network: {difference}. "
            "Read it again, and change elements with correct() only",
        )


def _differences(network: Network, original: Network) -> Iterator[str]:
    for kind in dict.fromkeys([*_KINDS_IN_FILES, *original.kinds]):
        ours, theirs = network.of_kind(kind), original.of_kind(kind)
        for name in sorted(ours.keys() ^ theirs.keys()):
            yield f"{kind} {name!r} is only in the {'network' if name in ours else 'source'}"
        for name, element in theirs.items():
            if ours[name] is element or (given := ours[name].given) == element:
                continue
            # Nothing is written from these, and a network that an older version stored lacks them.
            values, unused = given.field_values(), solver_fields(type(element))
            for field, value in element.field_values().items():
                added_override = field.endswith("_override") and value is None
                if differs(value, values.get(field)) and not (added_override or field in unused):
                    there, here = show_pair(value, values.get(field))
                    yield f"{element} has {field} {there} there, and was given {here}"


def not_written(
    network: Network,
    copy: Network,
    reasons: Mapping[tuple[str, str], str] | None = None,
    passed_over: Iterable[Element] = (),
) -> list[str]:
    """Each corrected value that the copy, read back, does not hold.

    An element that has a reason, by its kind and id, gets one line for all its values.
    """
    notes, skipped = [], set(map(id, passed_over))
    for element in network:
        twin = copy.of_kind(element.kind).get(element.id)
        if twin is None:
            notes.append(f"{element}: the format has no place for it")
        elif element.trail and id(element) not in skipped and (missed := _missed(element, twin)):
            reason = (reasons or {}).get((element.kind, element.id))
            names = (
                "reactive limits" if f in (*VERTICES, *VERTICES_OF) else f
                for f in changes_of(element)
            )
            fields = ", ".join(dict.fromkeys(names))
            notes += [f"{element}: the copy keeps its {fields}, as {reason}"] if reason else missed
    return notes


def _missed(element: Element, twin: Element) -> list[str]:
    if not (changes := changes_of(element)):
        return []
    # A redrawn diagram has to hold as a whole. An override is folded into its limit.
    fields = dict.fromkeys([*changes, *(VERTICES if changes.keys() & VERTICES else ())])
    written = [field for field in fields if not field.endswith("_override")]
    return [f"{element}: {fault}" for fault in _faults(element, twin, written)]


def _faults(element: Element, twin: Element, fields: list[str]) -> Iterator[str]:
    """What the copy has wrong in these corrected fields."""
    ours, theirs, units = element.field_values(), twin.field_values(), element.field_units()
    for field in fields:
        value, unit = ours[field], units[field]
        if field in VERTICES_OF and isinstance(element, Generator):  # its vertices stand for it
            vertices = VERTICES_OF[field]
            is_held = all(_are_close(value, theirs[vertex]) for vertex in vertices)
            if not (is_held or _has_a_rectangle(element)):
                yield (
                    f"the copy lacks its {field} of {show(value, unit)}, as its diagram is no "
                    f"rectangle; correct the vertices {', '.join(vertices)} instead"
                )
        elif field not in theirs or field in layout_of(type(twin)).results:
            yield f"the format has no place for its {field}"
        elif not (
            _are_close(value, theirs[field]) or (field == "x" and _share_a_tiny_x(element, twin))
        ):
            yield _mismatch(field, value, theirs[field], unit)


def _mismatch(field: str, ours: object, theirs: object, unit: str) -> str:
    if isinstance(ours, TapChanger) and isinstance(theirs, TapChanger):
        for place, one, other, step_unit in _unlike_steps(ours, theirs):
            return _mismatch(f"{place} of {field}", one, other, step_unit)
    wanted, found = show_pair(ours, theirs, unit)
    return f"{field} should be {wanted}, and the copy has {found}"


def _unlike_steps(ours: TapChanger, theirs: TapChanger) -> Iterator[tuple[str, Any, Any, str]]:
    """Where steps are percentages of x, those that were 0 with it leave 0 with it: no loss."""
    for position, steps in enumerate(zip(ours.steps, theirs.steps, strict=False)):
        for part, unit in (("x", "pu"), ("ratio", ""), ("angle", "rad")):
            one, other = (getattr(step, part) for step in steps)
            was_null = part == "x" and one == 0 and position != ours.position
            if not (was_null or _are_close(one, other)):
                yield f"{part} at step {position + 1}", one, other, unit


def _share_a_tiny_x(ours: Element, theirs: Element) -> bool:
    """Where a format holds |z| and r, or sums of legs, a tiny x is a difference with few digits."""
    if not (isinstance(ours, Branch) and isinstance(theirs, Branch)):
        return False
    share = 1e-3 if abs(ours.x) < 1e-3 * abs(ours.r) else 0.0
    return math.isclose(ours.x, theirs.x, rel_tol=share, abs_tol=1e-12)


def _are_close(ours: object, theirs: object) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(bounded(ours), bounded(theirs), rel_tol=1e-12, abs_tol=1e-16)
    if isinstance(ours, TapChanger) and isinstance(theirs, TapChanger):
        is_alike = (ours.position, len(ours.steps)) == (theirs.position, len(theirs.steps))
        return is_alike and not any(_unlike_steps(ours, theirs))
    return not differs(ours, theirs)


def last_config(element: Element) -> Config | None:
    """That of the last pass that left an entry, whatever was edited since."""
    return next((e.origin.config for e in reversed(element.trail) if e.origin), None)
