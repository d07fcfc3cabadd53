"""The law of a corrected copy, checked for every format on the copy as it reads back.

Each correction is held or listed, no other value differs, and a tighter limit widens nothing.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridnorm.formats.common.changes import changes_of, pending_overrides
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
_SHUNTS = ("g1", "g2", "b1", "b2")


class Lack(str):
    """A note on a correction that the copy lacks, though its format has a place for it."""


def not_written(
    network: Network,
    copy: Network,
    reasons: Mapping[tuple[str, str], str] | None = None,
    has_place: Callable[[Element, str], bool] = lambda element, field: True,
) -> list[str]:
    """A note for each value that the copy has otherwise than the network.

    An element that has a reason, by its kind and id, gets one note for all its values.
    """
    reasons = reasons or {}
    twins = {kind: copy.of_kind(kind) for kind in network.kinds}
    notes: list[str] = []
    for element in network:
        twin = twins[element.kind].get(element.id)
        if twin is None:
            notes.append(f"{element}: the format has no place for it")
        elif twin != element or element.gridnorm_facts.curve:
            reason = reasons.get((element.kind, element.id))
            notes += _notes_on(element, twin, reason, has_place)
    return notes


def _notes_on(
    element: Element, twin: Element, reason: str | None, has_place: Callable[[Element, str], bool]
) -> Iterator[str]:
    faults = dict(_faults(element, twin))
    if faults and reason:
        faults = {min(faults): Lack(f"the copy keeps its {_changed_parts(element)}, as {reason}")}

    lacks_first = sorted(faults, key=lambda field: not isinstance(faults[field], Lack))
    for field in lacks_first:
        note = f"{element}: {faults[field]}"
        is_lack = isinstance(faults[field], Lack) and has_place(element, field)
        yield Lack(note) if is_lack else note


def _changed_parts(element: Element) -> str:
    names = [
        "reactive limits" if field.startswith(("q_min", "q_max")) else field
        for field in changes_of(element)
    ]
    return ", ".join(dict.fromkeys(names))


def _faults(element: Element, twin: Element) -> Iterator[tuple[str, str]]:
    """What the copy has wrong, by field."""
    changes = changes_of(element)
    theirs = twin.field_values()
    results = layout_of(type(twin)).results
    for field, value in element.field_values().items():
        if field in VERTICES_OF or field.endswith("_override"):  # the limits stand for these
            continue
        if field not in theirs or field in results:
            if field in changes:
                yield field, f"the format has no place for its {field}"
        elif value != theirs[field]:
            fault = _fault_of_a_value(element, twin, field, value, theirs[field])
            if fault:
                yield field, fault

    for number, text in enumerate(pending_overrides(element)):
        yield f"override {number}", Lack(text)
    if isinstance(element, Generator) and isinstance(twin, Generator):
        for name, text in lost_bounds(element):
            yield name, Lack(text)
        yield from _moved_points(element, twin)


def _fault_of_a_value(
    element: Element, twin: Element, field: str, ours: Any, theirs: Any
) -> str | None:
    """What is wrong where the copy has another value, or None if that does not count."""
    if field == "x" and _share_a_tiny_x(element, twin):
        return None
    unit = layout_of(type(element)).units[field]
    if field in changes_of(element):
        if _are_close(ours, theirs):
            return None
        return Lack(_mismatch(field, ours, theirs, unit))
    if _may_differ(element, twin, field, ours, theirs):
        return None
    return f"{_mismatch(field, ours, theirs, unit)} {_UNASKED}"


def _may_differ(element: Element, twin: Element, field: str, ours: Any, theirs: Any) -> bool:
    """Whether an uncorrected value differs only in our model, and not for the format's own tool."""
    if field in solver_fields(type(element)) or not isinstance(ours, float | None):
        return True  # an old stored network lacks these, and tap steps are percentages of x
    if isinstance(element, Branch) and field in _SHUNTS:
        has_new_impedance = not changes_of(element).keys().isdisjoint({"r", "x"})
        if has_new_impedance and element.side1.nominal_v != element.side2.nominal_v:
            return True  # the shunts that stand for the two voltages follow the impedance
    if isinstance(twin, Generator) and field in VERTICES and element.gridnorm_facts.curve:
        return True  # a vertex slides along its curve, which is checked point by point
    if isinstance(twin, Generator) and twin.p_min == twin.p_max == twin.p_target == theirs:
        return True  # the format fixes it at its target
    return _are_close(ours, theirs, 1e-9)


def _moved_points(unit: Generator, twin: Generator) -> Iterator[tuple[str, str]]:
    """The points at which a curve's side moved uncorrected, or widened though it was tightened."""
    if not unit.gridnorm_facts.curve:
        return
    given = curve_of(unit)
    copied = curve_of(twin)
    changes = changes_of(unit)
    for p in given.points:
        if not min(copied.points) <= p <= max(copied.points):
            continue
        for name, was, now in zip(VERTICES_OF, given.at(p), copied.at(p), strict=True):
            is_corrected = not changes.keys().isdisjoint(VERTICES_OF[name])
            is_wider = now < was if name == "q_min" else now > was
            is_wrong = not is_corrected or (is_tightened(unit, name) and is_wider)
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
    """The place, the two values and the unit of each part in which two tables of steps differ."""
    for position, (our_step, their_step) in enumerate(zip(ours.steps, theirs.steps, strict=False)):
        for part, unit in (("x", "pu"), ("ratio", ""), ("angle", "rad")):
            one = getattr(our_step, part)
            other = getattr(their_step, part)
            # Where steps are percentages of x, those that were 0 with it leave 0 with it: no loss.
            was_null = part == "x" and one == 0 and position != ours.position
            if not (was_null or _are_close(one, other)):
                yield f"{part} at step {position + 1}", one, other, unit


def _share_a_tiny_x(ours: Element, theirs: Element) -> bool:
    """Whether two branches have the same x, as far as a format can hold a tiny one.

    Where it holds |z| and r, or sums of legs, that x is a difference with few digits.
    """
    if not (isinstance(ours, Branch) and isinstance(theirs, Branch)):
        return False
    share = 1e-3 if abs(ours.x) < 1e-3 * abs(ours.r) else 0.0
    return math.isclose(ours.x, theirs.x, rel_tol=share, abs_tol=1e-12)


def _are_close(ours: object, theirs: object, share: float = 1e-12) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(bounded(ours), bounded(theirs), rel_tol=share, abs_tol=share / 1e4)
    if isinstance(ours, TapChanger) and isinstance(theirs, TapChanger):
        is_alike = ours.position == theirs.position and len(ours.steps) == len(theirs.steps)
        return is_alike and not any(_unlike_steps(ours, theirs))
    return not differs(ours, theirs)
