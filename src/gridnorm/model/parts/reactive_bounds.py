"""The ways in which G5 reads a diagram, each with the working that `explain` shows."""

import enum
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gridnorm.model.parts.curve import Limits, interpolated, share_between
from gridnorm.model.parts.reactive_diagram import VERTICES_AT, Point
from gridnorm.model.support.fields import invalid_value

Formula = tuple[str, float]  # a calculation as text, and its value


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
    if not (value is None or isinstance(value, QCase) or value in list(QCase)):
        raise invalid_value(owner, field, "a QCase", value)
    return None if value is None else QCase(value)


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
        """On the straight line between two points; half way, if they are too close."""
        if abs(self.p[second] - self.p[first]) < self.p_null:
            share, how = 0.5, f"the midpoint, as {first} and {second} are less than p_null apart"
        else:
            share = share_between(self.p[first], self.p[second], self.t)
            how = f"interpolated from {first} to {second}, at a share of {share:g}"
        (low1, high1), (low2, high2) = self.q[first], self.q[second]
        lower, upper = _formula(low1, low2, share), _formula(high1, high2, share)
        return self._bounds(case, when, how, lower, upper)

    def at(self, point: Point, case: QCase, when: str) -> Bounds:
        lower, upper = zip(VERTICES_AT[point], self.q[point], strict=True)
        return self._bounds(case, when, f"the vertices at {point}", lower, upper)

    def smaller_of_ends(self, case: QCase, when: str) -> Bounds:
        (low1, high1), (low2, high2) = self.q["p_min"], self.q["p_max"]
        lower = f"min({low1:g}, {low2:g})", min(low1, low2)
        upper = f"min({high1:g}, {high2:g})", min(high1, high2)
        how = "the smaller of the vertices at p_min and p_max"
        return self._bounds(case, when, how, lower, upper)

    def _bounds(self, case: QCase, when: str, how: str, lower: Formula, upper: Formula) -> Bounds:
        q_min, q_max = sorted((lower[1], upper[1]))  # rounding can cross them where they meet
        powers = f"t = {self.t:g}, p_min = {self.p['p_min']:g}, p_max = {self.p['p_max']:g}"
        results = f"q_min = {q_min:g} MVAr: {lower[0]}\nq_max = {q_max:g} MVAr: {upper[0]}"
        working = f"row {int(case)} of G5: {when}, with {powers}\n{how}\n{results}"
        return Bounds(q_min, q_max, case, working)


def updated_bound(
    held: float | None, was: float | None, now: float | None, tighter: Callable[..., float]
) -> float | None:
    """The diagram gave `was` and gives `now`. If a rule moved it to `held`, the tighter wins."""
    if now == was or now is None:
        return held
    return now if held in (was, None) else tighter(held, now)


def _formula(first: float, second: float, share: float) -> Formula:
    if first == second:
        return "the same at both points", first
    value = interpolated(first, second, share)
    if math.isinf(value):
        return "unbounded at one of the points", value
    return f"{first:g} + {share:g} * ({second:g} {'+' if first < 0 else '-'} {abs(first):g})", value
