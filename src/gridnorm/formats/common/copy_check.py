"""The law of a corrected copy, checked for every format on the copy as it reads back.

Each correction is held or listed, no other value differs, and a tighter limit widens nothing.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridnorm.formats.common.changes import changes_of
from gridnorm.formats.common.numbers import bounded
from gridnorm.formats.common.reactive_limits import curve_of, is_tightened, lost_bounds
from gridnorm.model import Branch, Element, Generator, Network
from gridnorm.model.compat import solver_fields
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import differs
from gridnorm.model.parts import TapChanger
from gridnorm.model.parts.reactive_diagram import VERTICES, VERTICES_OF
from gridnorm.model.support.display import show, show_pair

_UNASKED = "with no correction to say so"
_SIDES = ("q_min", -1), ("q_max", 1)


class Lack(str):
    """A note on a correction that the copy lacks, though its format has a place for it."""


def not_written(
    network: Network,
    copy: Network,
    reasons: Mapping[tuple[str, str], str] | None = None,
    has_place: Callable[[Element, str], bool] = lambda element, field: True,
) -> list[str]:
    """An element that has a reason, by its kind and id, gets one line for all its values."""
    notes, twins = list[str](), {kind: copy.of_kind(kind) for kind in network.kinds}
    for element in network:
        twin = twins[element.kind].get(element.id)
        if twin is None:
            notes.append(f"{element}: the format has no place for it")
        elif twin != element or element.gridnorm_facts.curve:
            faults = dict(_faults(element, twin))
            if faults and (reason := (reasons or {}).get((element.kind, element.id))):
                names = ["reactive limits" if f[:3] == "q_m" else f for f in changes_of(element)]
                text = f"the copy keeps its {', '.join(dict.fromkeys(names))}, as {reason}"
                faults = {min(faults): Lack(text)}
            for field, fault in sorted(faults.items(), key=lambda pair: type(pair[1]) is str):
                kind = type(fault) if has_place(element, field) else str
                notes.append(kind(f"{element}: {fault}"))
    return notes


def _faults(element: Element, twin: Element) -> Iterator[tuple[str, str]]:
    """What the copy has wrong, by field."""
    changes, ours, theirs = changes_of(element), element.field_values(), twin.field_values()
    results, units = layout_of(type(twin)).results, layout_of(type(element)).units
    for field, value in ours.items():
        if field in VERTICES_OF or field.endswith("_override"):  # the limits stand for these
            continue
        if field not in theirs or field in results:
            if field in changes:
                yield field, f"the format has no place for its {field}"
        elif value == theirs[field] or (field == "x" and _share_a_tiny_x(element, twin)):
            continue
        elif field in changes and not _are_close(value, theirs[field]):
            yield field, Lack(_mismatch(field, value, theirs[field], units[field]))
        elif field not in changes and not _may_differ(element, twin, field, value, theirs[field]):
            yield field, f"{_mismatch(field, value, theirs[field], units[field])} {_UNASKED}"
    if isinstance(element, Generator) and isinstance(twin, Generator):
        yield from ((name, Lack(text)) for name, text in lost_bounds(element))
        yield from _moved_points(element, twin)


def _may_differ(element: Element, twin: Element, field: str, ours: Any, theirs: Any) -> bool:
    """Whether an uncorrected value differs only in our model, and not for the format's own tool."""
    if field in solver_fields(type(element)) or not isinstance(ours, float | None):
        return True  # an old stored network lacks these, and tap steps are percentages of x
    if isinstance(element, Branch) and field[0] in "gb" and changes_of(element).keys() & {"r", "x"}:
        return element.side1.nominal_v != element.side2.nominal_v or _are_close(ours, theirs, 1e-9)
    if isinstance(twin, Generator) and field in VERTICES and element.gridnorm_facts.curve:
        return True  # a vertex slides along its curve, which is checked point by point
    if isinstance(twin, Generator) and twin.p_min == twin.p_max == twin.p_target == theirs:
        return True  # the format fixes it at its target
    return _are_close(ours, theirs, 1e-9)


def _moved_points(unit: Generator, twin: Generator) -> Iterator[tuple[str, str]]:
    """A curve's side stays unless it was corrected, and does not widen if it was tightened."""
    if not unit.gridnorm_facts.curve:
        return
    given, copied, changes = curve_of(unit), curve_of(twin), changes_of(unit)
    for p in (p for p in given.points if min(copied.points) <= p <= max(copied.points)):
        for (name, sign), was, now in zip(_SIDES, given.at(p), copied.at(p), strict=True):
            is_corrected = not changes.keys().isdisjoint(VERTICES_OF[name])
            is_wrong = not is_corrected or (is_tightened(unit, name) and sign * now > sign * was)
            if is_wrong and not _are_close(was, now, 1e-9):
                fault = _mismatch(f"{name} at {show(p, 'MW')}", was, now, "MVAr")
                yield f"{name} at {p}", f"{fault} {_UNASKED}"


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


def _are_close(ours: object, theirs: object, share: float = 1e-12) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(bounded(ours), bounded(theirs), rel_tol=share, abs_tol=share / 1e4)
    if isinstance(ours, TapChanger) and isinstance(theirs, TapChanger):
        is_alike = (ours.position, len(ours.steps)) == (theirs.position, len(theirs.steps))
        return is_alike and not any(_unlike_steps(ours, theirs))
    return not differs(ours, theirs)
