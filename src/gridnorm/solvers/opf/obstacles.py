"""The limits that a point lies outside, each with the value that it would need."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from gridnorm.model import Element
from gridnorm.model.parts.reactive_diagram import VERTICES_OF
from gridnorm.solvers.opf.answer import Obstacle
from gridnorm.solvers.opf.limits import Quantity, Range
from gridnorm.solvers.opf.problem import WEIGHTS, Point, one_per_unit

_NEGLIGIBLE = 1e-5  # per unit: a widening under this is the solver's own tolerance
_COARSEST_VOLTAGE_STEP = 1e-3


def obstacles_at(point: Point, ranges: Sequence[Range], base_mva: float) -> list[Obstacle]:
    """An obstacle for each limit that the point breaks. The dearest to widen comes first."""
    found = []
    for each in ranges:
        value = point[each.quantity][each.place]
        widening = max(each.low - value, value - each.high) / one_per_unit(each.quantity, base_mva)
        if widening > _NEGLIGIBLE:
            found.append((widening * WEIGHTS[each.quantity], _obstacle(each, value)))
    found.sort(key=lambda pair: -round(pair[0], 5))  # so that equal ones keep the grid's order

    # A substation with several buses has a range on each, and the worst of them counts.
    by_limit: dict[tuple[str, str, str], Obstacle] = {}
    for _, obstacle in found:
        by_limit.setdefault((obstacle.kind, obstacle.element_id, obstacle.field), obstacle)
    return list(by_limit.values())


def _obstacle(limits: Range, value: float) -> Obstacle:
    element = limits.element
    if value < limits.low:
        field = limits.low_field
        limit = limits.low
    else:
        field = limits.high_field
        limit = limits.high
    needed = _rounded_outwards(value, limit, limits.quantity)
    rule = _rule_that_set(element, field)
    unit = limits.quantity.value
    name = element.gridnorm_facts.name
    return Obstacle(element.kind, element.id, field, limit, needed, unit, rule, name)


def _rounded_outwards(value: float, limit: float, quantity: Quantity) -> float:
    """The value rounded away from the limit: to three digits, and to two of its distance."""
    step = abs(value - limit) / 10
    step = min(step, max(abs(value), step) / 100)
    if quantity is Quantity.VOLTAGE:
        step = min(step, _COARSEST_VOLTAGE_STEP)
    last_digit = Decimal(10) ** math.floor(math.log10(step))
    rounding = ROUND_CEILING if value > limit else ROUND_FLOOR
    steps = (Decimal(value) / last_digit).to_integral_value(rounding)
    return float(steps * last_digit) + 0.0  # + 0.0: no "-0"


def _rule_that_set(element: Element, field: str) -> str:
    """The rule that last corrected a limit, or nothing if it is as given or as the user set it."""
    fields = (field, *VERTICES_OF.get(field, ()))
    for entry in reversed(element.corrections):
        if entry.field in fields:
            return entry.rule if entry.origin else ""
    return ""
