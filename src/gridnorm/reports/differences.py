"""The values on which two elements differ: their fields, and the facts that a solver sees."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from gridnorm.model import Element
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import differs
from gridnorm.model.parts import TapChanger
from gridnorm.model.parts.reactive_diagram import VERTICES
from gridnorm.model.parts.source_facts import SourceFacts

# The facts that are one value each, with their units.
_PLAIN_FACTS = {
    "is_isolated": "",
    "options": "",
    "is_rating_ignored": "",
    "has_current_limit": "",
    "holds_voltage": "",
    "holds_power": "",
    "opf_mw": "MW",
    "unused_q_target": "MVAr",
    "unused_v_target": "pu",
    "inverted_points": "MW",
    "set_point": "pu",
    "not_modelled": "",
}


class Values(NamedTuple):
    """One value of two elements."""

    field: str
    first: Any
    second: Any
    unit: str = ""


def unlike_values(
    first: Element, second: Element, with_results: bool, ignored: set[str]
) -> Iterator[Values]:
    """The values that differ. To ignore a field is to ignore each of its parts."""
    left_out = set(ignored)
    if "diagram" in ignored:
        left_out.update([*VERTICES, "curve"])
    if not with_results:  # one that only one of them has worked out is no difference
        results = {*layout_of(type(first)).results, *layout_of(type(second)).results}
        corrected = {entry.field for entry in first.corrections + second.corrections}
        left_out |= results - corrected

    for each in (*_fields(first, second), *_facts(first.gridnorm_facts, second.gridnorm_facts)):
        whole = each.field.partition(".")[0]
        if left_out.isdisjoint((whole, each.field)) and not is_close(each.first, each.second):
            yield each


def _fields(first: Element, second: Element) -> Iterator[Values]:
    ours = {"class": type(first).__name__} | first.field_values()
    theirs = {"class": type(second).__name__} | second.field_values()
    units = second.field_units() | first.field_units()
    for field in ours | theirs:
        one = ours.get(field)
        other = theirs.get(field)
        if isinstance(one, TapChanger) and isinstance(other, TapChanger):
            yield from _tap_steps(field, one, other)
        elif one is not other:  # for speed alone
            yield Values(field, one, other, units.get(field, ""))


def _tap_steps(field: str, first: TapChanger, second: TapChanger) -> Iterator[Values]:
    yield Values(f"{field}.position", first.position, second.position)
    yield Values(f"{field}.steps", len(first.steps), len(second.steps), "steps")
    for number, (one, other) in enumerate(zip(first.steps, second.steps, strict=False)):
        step = f"{field}.steps[{number}]"
        yield Values(f"{step}.ratio", one.ratio, other.ratio)
        yield Values(f"{step}.x", one.x, other.x, "pu")
        yield Values(f"{step}.angle", one.angle, other.angle, "rad")


def _facts(first: SourceFacts, second: SourceFacts) -> Iterator[Values]:
    """What the readers kept for a solver. Most of it means something only within one format."""
    if first is second:  # for speed alone
        return
    is_one_format = first.tool is second.tool
    yield from _limits("angle", first.angle_limits, second.angle_limits, "degrees")
    yield from _limits("p", first.p_range, second.p_range, "MW")
    yield from _limits("q", first.q_range, second.q_range, "MVAr")
    if is_one_format or (first.curve and second.curve):
        yield from _curve_points(first, second)
    if is_one_format:
        for name, unit in _PLAIN_FACTS.items():
            yield Values(name, getattr(first, name), getattr(second, name), unit)
        yield Values("faults", _fault_names(first), _fault_names(second))


def _limits(quantity: str, first: Any, second: Any, unit: str) -> Iterator[Values]:
    low1, high1 = first or (None, None)
    low2, high2 = second or (None, None)
    yield Values(f"{quantity}_min", low1, low2, unit)
    yield Values(f"{quantity}_max", high1, high2, unit)


def _curve_points(first: SourceFacts, second: SourceFacts) -> Iterator[Values]:
    yield Values("curve.points", len(first.curve), len(second.curve), "points")
    for number, (one, other) in enumerate(zip(first.curve, second.curve, strict=False)):
        point = f"curve.points[{number}]"
        yield Values(f"{point}.p", one[0], other[0], "MW")
        yield Values(f"{point}.q_min", one[1], other[1], "MVAr")
        yield Values(f"{point}.q_max", one[2], other[2], "MVAr")


def _fault_names(facts: SourceFacts) -> str:
    """The rules of the faults that stop the source's solver. Their messages may hold a row."""
    return ", ".join(fault.rule for fault in facts.faults if fault.severity != "info") or "none"


def is_close(first: Any, second: Any) -> bool:
    """Whether two values are equal but for rounding, as two ways to one mean can be."""
    if isinstance(first, float) and isinstance(second, float):
        return not differs(first, second) or math.isclose(first, second, abs_tol=1e-12)
    if isinstance(first, tuple | list) and type(first) is type(second):
        return len(first) == len(second) and all(map(is_close, first, second))
    return not differs(first, second)
