"""An input's capability curve has any number of points, and the model's diagram three."""

import math
from typing import TypeVar

from gridnorm.formats.common.facts import with_facts
from gridnorm.model import Generator
from gridnorm.model.parts import Curve, Limits
from gridnorm.model.parts.reactive_diagram import POINTS

G = TypeVar("G", bound=Generator)


def is_left_to_the_rules(unit: Generator) -> bool:
    """They pass over an open unit, and see an inverted vertex for themselves."""
    pairs = map(unit.diagram.at, POINTS)
    return not unit.terminal.connected or any(
        low is not None and high is not None and low > high for low, high in pairs
    )


def with_inversion_flagged(unit: G, curve: Curve) -> G:
    """The unit, told if its curve is inverted between the vertices."""
    if is_left_to_the_rules(unit):
        return unit
    for p, (low, high) in curve.points.items():
        if low > high:
            message = f"at {p:g} MW its curve has minQ {low:g} MVAr > maxQ {high:g} MVAr"
            return unit.flag("reactive.unusable-curve", "warning", message)
    return unit


def are_notably_apart(first: Limits, second: Limits, mvar: float = 1e-6) -> bool:
    pairs = zip(first, second, strict=True)
    return not all(math.isclose(*pair, rel_tol=0.01, abs_tol=mvar) for pair in pairs)


def with_curve(unit: G, curve: Curve) -> G:
    return with_facts(unit, curve=tuple((p, *limits) for p, limits in sorted(curve.points.items())))
