"""The hexagon that bounds a generator's reactive power."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Literal, Self, SupportsFloat

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.parts.curve import Curve, Points
from gridnorm.model.support import fields
from gridnorm.model.support.display import repr_without_defaults
from gridnorm.model.support.fields import MVAR

Point = Literal["p_min", "zero", "p_max"]
POINTS: tuple[Point, ...] = ("p_min", "zero", "p_max")

VERTICES_AT = {point: (f"q_min_at_{point}", f"q_max_at_{point}") for point in POINTS}
"""The names of the lower and the upper vertex at each active power."""

VERTICES = tuple(name for pair in VERTICES_AT.values() for name in pair)

VERTICES_OF = {"q_min": VERTICES[::2], "q_max": VERTICES[1::2]}
"""The names of the vertices from which each bound is read."""

_vertices_of: Callable[[object], tuple[float | None, ...]] = attrgetter(*VERTICES)


@attrs.frozen(kw_only=True, repr=False, field_transformer=fields.name_the_owner)
class ReactiveDiagram:
    """The reactive limits in MVAr at three active powers: p_min, 0 and p_max."""

    q_min_at_p_min: float | None = attrs.field(default=None, converter=fields.limit, metadata=MVAR)
    q_max_at_p_min: float | None = attrs.field(default=None, converter=fields.limit, metadata=MVAR)
    q_min_at_zero: float | None = attrs.field(default=None, converter=fields.limit, metadata=MVAR)
    q_max_at_zero: float | None = attrs.field(default=None, converter=fields.limit, metadata=MVAR)
    q_min_at_p_max: float | None = attrs.field(default=None, converter=fields.limit, metadata=MVAR)
    q_max_at_p_max: float | None = attrs.field(default=None, converter=fields.limit, metadata=MVAR)

    __repr__ = repr_without_defaults

    @classmethod
    def rectangle(cls, q_min: SupportsFloat | None, q_max: SupportsFloat | None) -> Self:
        """The same limits at every active power."""
        return cls(**dict(zip(VERTICES, (q_min, q_max) * 3, strict=True)))

    @classmethod
    def from_curve(
        cls, points: Points, p_min: SupportsFloat | None = None, p_max: SupportsFloat | None = None
    ) -> Self:
        """A curve of (p, q_min, q_max) points, read at p_min, 0 and p_max: its ends by default.

        `p_min` and `p_max` must be the unit's. Only these three points are kept, as in the
        published rules, so the circle of a 50 MVA inverter gives 10 MVAr at 40 MW, where it has 30.
        """
        curve = Curve.through(points)
        low = fields.limit(p_min, cls, "p_min")
        high = fields.limit(p_max, cls, "p_max")
        vertices = (
            *curve.at(-math.inf if low is None else low),
            *curve.at(0.0),
            *curve.at(math.inf if high is None else high),
        )
        return cls(**dict(zip(VERTICES, vertices, strict=True)))

    @property
    def vertices(self) -> tuple[float | None, ...]:
        """The six limits: the lower and the upper one at p_min, at 0 and at p_max."""
        return _vertices_of(self)

    def at(self, point: Point) -> tuple[float | None, float | None]:
        """The lower and the upper vertex at "p_min", "zero" or "p_max"."""
        if point not in POINTS:
            raise InvalidValueError(f"a diagram's point is p_min, zero or p_max, not {point!r}")
        lower, upper = VERTICES_AT[point]
        return getattr(self, lower), getattr(self, upper)
