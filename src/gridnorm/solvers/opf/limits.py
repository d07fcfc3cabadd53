"""The limits that go into the problem, in the model's units."""

import enum
import math
from collections.abc import Iterator
from typing import NamedTuple

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.reactive_limits import REPAIR, bounds_of
from gridnorm.formats.matpower.export.rows import HUGE
from gridnorm.model import Element, Generator
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Exchange, Load
from gridnorm.model.parts import Tool
from gridnorm.model.passes.rework import with_bounds_read_again
from gridnorm.solvers.opf.grid import Grid


class Quantity(enum.Enum):
    """What a limit can bound. The value is its unit."""

    VOLTAGE = "pu"  # of a node
    ACTIVE = "MW"  # of an injection
    REACTIVE = "MVAr"
    ANGLE = "degrees"  # across a link
    FLOW = "MVA"  # through a link, at the end that has more


class Range(NamedTuple):
    """The limits of one quantity, and the fields of the element that they come from."""

    element: Element
    quantity: Quantity
    place: int  # among the grid's nodes, injections or links
    low: float
    high: float
    low_field: str
    high_field: str

    @property
    def is_held(self) -> bool:
        """Whether it is one value that the source's solver holds, and no pair of limits."""
        return self.low_field == self.high_field


def ranges_of(grid: Grid) -> list[Range]:
    """All the ranges of a grid. One that is inverted or lacks a limit is an InvalidValueError."""
    return [*_voltages(grid), *_powers(grid), *_angles(grid), *_ratings(grid)]


def _voltages(grid: Grid) -> Iterator[Range]:
    """The limits of each substation at each of its nodes, unless a unit's set point rules there."""
    held = set()
    for unit, node, _ in grid.injections:
        target = solver_input(unit, "v_target")
        if unit.gridnorm_facts.holds_voltage and target is not None:
            held.add(node)
            yield Range(unit, Quantity.VOLTAGE, node, target, target, "v_target", "v_target")

    for site, node in grid.sites:
        if node not in held:
            yield _checked(site, Quantity.VOLTAGE, node, site.v_min, site.v_max, "v")


def _powers(grid: Grid) -> Iterator[Range]:
    for place, (element, _, _) in enumerate(grid.injections):
        if isinstance(element, Load):
            p_range = element.gridnorm_facts.p_range or (element.p, element.p)
            q_range = element.gridnorm_facts.q_range or (element.q, element.q)
            yield _checked(element, Quantity.ACTIVE, place, *p_range, "p")
            yield _checked(element, Quantity.REACTIVE, place, *q_range, "q")
        elif isinstance(element, Exchange):
            most = math.inf if element.capacity is None else abs(element.capacity)
            yield _checked(element, Quantity.ACTIVE, place, -most, most, "p")
        else:
            yield _active_range(element, place)
            yield _checked(element, Quantity.REACTIVE, place, *_reactive_limits(element), "q")


def _active_range(unit: Generator, place: int) -> Range:
    facts = unit.gridnorm_facts
    if not facts.holds_power or unit.p_min != unit.p_max:
        return _checked(unit, Quantity.ACTIVE, place, unit.p_min, unit.p_max, "p")
    mw = unit.p_target
    if facts.opf_mw is not None and unit.p_target == unit.p_min:  # so its target is as it was read
        mw = facts.opf_mw
    return Range(unit, Quantity.ACTIVE, place, mw, mw, "p_target", "p_target")


def _reactive_limits(unit: Generator) -> tuple[float | None, float | None]:
    """The bounds at the unit's target, or None for a side on which a vertex is missing."""
    vertices = unit.diagram.vertices
    low, high = bounds_of(with_bounds_read_again(unit, REPAIR))
    return (
        None if None in vertices[::2] and unit.q_min is None else low,
        None if None in vertices[1::2] and unit.q_max is None else high,
    )


def _angles(grid: Grid) -> Iterator[Range]:
    for place, link in enumerate(grid.links):
        limits = link.branch.gridnorm_facts.angle_limits
        if limits:
            yield _checked(link.branch, Quantity.ANGLE, place, *limits, "angle")


def _ratings(grid: Grid) -> Iterator[Range]:
    for place, link in enumerate(grid.links):
        rating = solver_input(link.branch, "mva_rating")
        if rating and 0 < rating < HUGE and not link.branch.gridnorm_facts.is_rating_ignored:
            yield Range(link.branch, Quantity.FLOW, place, -math.inf, rating, "", "mva_rating")


def _checked(
    element: Element,
    quantity: Quantity,
    place: int,
    low: float | None,
    high: float | None,
    letter: str,
) -> Range:
    """The range of the fields `letter`_min and `letter`_max, if it has room for a value."""
    low_field = f"{letter}_min"
    high_field = f"{letter}_max"
    if low is None or math.isnan(low):
        raise _missing(element, low_field)
    if high is None or math.isnan(high):
        raise _missing(element, high_field)
    if low > high or low >= HUGE or high <= -HUGE:
        limits = f"{low_field} {low:g} and {high_field} {high:g} {quantity.value}"
        raise InvalidValueError(f"{element} has {limits}, which no value fits; correct them")

    low = -math.inf if low <= -HUGE else low
    high = math.inf if high >= HUGE else high
    return Range(element, quantity, place, low, high, low_field, high_field)


def _missing(element: Element, field: str) -> InvalidValueError:
    fault = f"the {field} of {element} is missing or NaN"
    if field.startswith("angle"):
        return InvalidValueError(f"{fault}; give it a number")
    return InvalidValueError(f"{fault}; give it one, or normalize under repair")


def power_factor_of(unit: Element) -> float | None:
    """The MVAr for each MW of one of MATPOWER's dispatchable loads; None for any other element."""
    if not isinstance(unit, Generator) or unit.gridnorm_facts.tool is not Tool.MATPOWER:
        return None
    if unit.p_max != 0 or unit.p_min is None or not -HUGE < unit.p_min < 0:
        return None
    low, high = bounds_of(unit)
    if (low and high) or abs(low + high) >= HUGE:  # its limits give it no one power factor
        return None
    return (low + high) / unit.p_min
