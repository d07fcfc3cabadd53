"""A reactive capability curve, of which a ReactiveDiagram keeps three points."""

import bisect
import math
from collections.abc import Iterable, Sequence
from typing import Any, Self, SupportsFloat

import attrs

from gridnorm.model.support import fields

Limits = tuple[float, float]
Points = Iterable[Sequence[SupportsFloat]]


@attrs.frozen
class Curve:
    """The lower and upper limit at each active power: straight between them, flat beyond."""

    points: dict[float, Limits]

    @classmethod
    def through(cls, points: Points) -> Self:
        """The curve through these points, each (p, q_min, q_max)."""
        by_power: dict[float, Limits] = {}
        for point in points:
            cells: list[Any] = list(point) if isinstance(point, Iterable) else []
            if len(cells) != 3:
                raise fields.invalid_value(cls, "each point", "(p, q_min, q_max)", point)
            p = fields.finite(cells[0], cls, "p")
            low = fields.limit(cells[1], cls, "q_min")
            high = fields.limit(cells[2], cls, "q_max")

            is_contradicted = p in by_power and by_power[p] != (low, high)
            if low is None or high is None or is_contradicted:
                raise fields.invalid_value(cls, "each point", "complete, and alone at its p", point)
            by_power[p] = (low, high)

        if not by_power:
            raise fields.invalid_value(cls, "points", "one point or more", points)
        return cls(by_power)

    def at(self, p: float) -> Limits:
        """The lower and the upper limit at this active power."""
        powers = sorted(self.points)
        p = min(max(p, powers[0]), powers[-1])
        if p in self.points:
            return self.points[p]

        after = bisect.bisect(powers, p)
        p1, p2 = powers[after - 1], powers[after]
        low1, high1 = self.points[p1]
        low2, high2 = self.points[p2]
        share = share_between(p1, p2, p)
        return interpolated(low1, low2, share), interpolated(high1, high2, share)


def share_between(first: float, second: float, p: float) -> float:
    """How far p is from first to second. Any p is as good as at the end that is finite."""
    if math.isinf(first):
        return 1.0
    return (p / 2 - first / 2) / (second / 2 - first / 2)  # halved, so that nothing overflows


def interpolated(first: float, second: float, share: float) -> float:
    """The value at this share of the way from first to second. An unbounded end gives itself."""
    if first == second or math.isinf(first):
        return first
    if math.isinf(second):
        return second
    if math.isinf(second - first):  # the difference of two huge limits overflows
        return (1 - share) * first + share * second
    return first + share * (second - first)
