"""The ways in which G5 reads a diagram, each with the working that `explain` shows."""

import enum
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gridnorm.model.parts.curve import Limits, interpolated, share_between
from gridnorm.model.parts.reactive_diagram import VERTICES_AT, Point
from gridnorm.model.support.display import is_unbounded, show
from gridnorm.model.support.fields import invalid_value


class Formula(NamedTuple):
    """A calculation as text, and its value."""

    text: str
    value: float


class QCase(enum.IntEnum):
    """The row of G5 that gave the reactive bounds."""

    P_MIN_TO_P_MAX = 1
    ZERO_TO_P_MAX = 2
    P_MIN_TO_ZERO = 3
    AT_P_MAX = 4
    AT_P_MIN = 5
    FALLBACK = 6
    AT_ZERO = 7  # an idle battery, or under repair an idle unit that can also consume


def as_case(value: int | None, owner: Any = None, field: Any = None) -> QCase | None:
    """The converter of `q_case`."""
    if value is None or isinstance(value, QCase):
        return value
    if value not in list(QCase):
        raise invalid_value(owner, field, "a QCase", value)
    return QCase(value)


class Bounds(NamedTuple):
    q_min: float
    q_max: float
    case: QCase
    working: str


class Domain(NamedTuple):
    """A unit's target t, and the active power and the vertices at each point of its diagram."""

    t: float
    p: Mapping[Point, float]
    q: Mapping[Point, Limits]
    p_null: float

    def between(self, first: Point, second: Point, case: QCase, when: str) -> Bounds:
        """The bounds on the straight line between two points; half way, if they are too close."""
        if abs(self.p[second] - self.p[first]) < self.p_null:
            share = 0.5
            how = f"the midpoint, as {first} and {second} are less than p_null apart"
        else:
            share = share_between(self.p[first], self.p[second], self.t)
            how = f"interpolated from {first} to {second}, at a share of {share:g}"
        low1, high1 = self.q[first]
        low2, high2 = self.q[second]
        lower = _interpolation(low1, low2, share)
        upper = _interpolation(high1, high2, share)
        return self._bounds(case, when, how, lower, upper)

    def at(self, point: Point, case: QCase, when: str) -> Bounds:
        """The bounds that the two vertices at one point give."""
        lower_name, upper_name = VERTICES_AT[point]
        low, high = self.q[point]
        lower = Formula(lower_name, low)
        upper = Formula(upper_name, high)
        return self._bounds(case, when, f"the vertices at {point}", lower, upper)

    def smaller_of_ends(self, case: QCase, when: str) -> Bounds:
        """The smaller of the lower vertices at p_min and p_max, and the smaller of the upper."""
        low1, high1 = self.q["p_min"]
        low2, high2 = self.q["p_max"]
        lower = Formula(f"min({show(low1)}, {show(low2)})", min(low1, low2))
        upper = Formula(f"min({show(high1)}, {show(high2)})", min(high1, high2))
        how = "the smaller of the vertices at p_min and p_max"
        return self._bounds(case, when, how, lower, upper)

    def _bounds(self, case: QCase, when: str, how: str, lower: Formula, upper: Formula) -> Bounds:
        q_min, q_max = sorted((lower.value, upper.value))  # rounding can cross them where they meet
        powers = f"t = {self.t:g}, p_min = {show(self.p['p_min'])}, p_max = {show(self.p['p_max'])}"
        working = (
            f"row {int(case)} of G5: {when}, with {powers}\n"
            f"{how}\n"
            f"q_min = {show(q_min, 'MVAr')}: {lower.text}\n"
            f"q_max = {show(q_max, 'MVAr')}: {upper.text}"
        )
        return Bounds(q_min, q_max, case, working)


def updated_bound(
    held: float | None, was: float | None, now: float | None, tighter: Callable[..., float]
) -> float | None:
    """The bound of a unit whose diagram gave `was`, and gives `now`.

    `held` is the bound that the unit has. If a rule moved it there, the tighter of the two wins.
    """
    if now is None or now == was:
        return held
    if held is None or held == was:
        return now
    return tighter(held, now)


def _interpolation(first: float, second: float, share: float) -> Formula:
    if first == second:
        return Formula("the same at both points", first)
    value = interpolated(first, second, share)
    if math.isinf(value) or is_unbounded(first) or is_unbounded(second):
        return Formula("unbounded at one of the points", value)
    sign = "+" if first < 0 else "-"
    return Formula(f"{first:g} + {share:g} * ({second:g} {sign} {abs(first):g})", value)
