"""A table of tap steps and the position in it."""

import math
from collections.abc import Iterable
from typing import Any, Self, SupportsFloat

import attrs

from gridnorm.model.support import fields
from gridnorm.model.support.copying import copy_validated
from gridnorm.model.support.display import show


def _reactance(value: SupportsFloat | None, owner: Any = None, field: Any = None) -> float | None:
    if value is None or fields.is_missing(value):
        return None
    return fields.finite(value, owner, field)


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class TapStep:
    """One step. `x` is the transformer's whole reactance there, or None where it does not vary."""

    ratio: float = attrs.field(default=1.0, converter=fields.finite)
    x: float | None = attrs.field(default=None, converter=_reactance)
    angle: float = attrs.field(default=0.0, converter=fields.finite)


def _steps(value: Iterable[TapStep], owner: Any = None, field: Any = None) -> tuple[TapStep, ...]:
    steps = tuple(value) if isinstance(value, Iterable) else ()
    if not steps or not all(isinstance(step, TapStep) for step in steps):
        raise fields.invalid_value(owner, field, "one TapStep or more", value)
    return steps


@attrs.frozen(field_transformer=fields.name_the_owner)
class TapChanger:
    """A table of steps. `position` is the index of the current one, so it counts from 0."""

    steps: tuple[TapStep, ...] = attrs.field(converter=_steps)
    position: int = attrs.field(default=0, converter=fields.whole)

    @position.validator
    def _is_in_the_table(self, field: Any, position: int) -> None:
        if not 0 <= position < len(self.steps):
            raise fields.invalid_value(self, field, f"from 0 to {len(self.steps) - 1}", position)

    @classmethod
    def from_range(
        cls,
        low: int,
        high: int,
        tap: int,
        step_percent: float = 0.0,
        step_degrees: float = 0.0,
        side: int = 1,
    ) -> Self:
        """A data sheet's even steps. `low`, `high` and `tap` are its tap numbers; 0 is neutral.

        Each step adds `step_percent` to the winding on `side`, and `step_degrees` to the shift.
        """
        low = fields.whole(low, cls, "low")
        high = fields.whole(high, cls, "high")
        tap = fields.whole(tap, cls, "tap")
        if not low <= tap <= high:
            raise fields.invalid_value(cls, "tap", f"from low {low} to high {high}", tap)
        if side not in (1, 2):
            raise fields.invalid_value(cls, "side", "1 or 2", side)
        share = fields.finite(step_percent, cls, "step_percent") / 100
        angle = math.radians(fields.finite(step_degrees, cls, "step_degrees"))

        steps = []
        for number in range(low, high + 1):
            winding = 1 + number * share
            if winding <= 0:
                expected = f"small enough to leave a winding at tap {number}"
                raise fields.invalid_value(cls, "step_percent", expected, step_percent)
            ratio = winding if side == 2 else 1 / winding
            steps.append(TapStep(ratio=ratio, angle=number * angle))
        return cls(steps, tap - low)

    @property
    def step(self) -> TapStep:
        """The current step."""
        return self.steps[self.position]

    def with_step_x(self, x: float) -> Self:
        """A copy whose current step has this reactance, if the step has one at all."""
        if self.step.x is None:
            return self
        steps = list(self.steps)
        steps[self.position] = copy_validated(self.step, x=x)
        return copy_validated(self, steps=steps)

    def on_base(self, ohms: float) -> Self:
        """A copy in per unit of this table in ohms."""
        steps = []
        for step in self.steps:
            x = None if step.x is None else step.x / ohms
            steps.append(copy_validated(step, x=x))
        return copy_validated(self, steps=steps)

    def __str__(self) -> str:
        step = self.step
        values = f"ratio {show(step.ratio)}, angle {show(step.angle, 'rad')}"
        if step.x is not None:
            values += f", x {show(step.x, 'pu')}"
        return f"step {self.position + 1} of {len(self.steps)}: {values}"


def changers_of(transformer: Any) -> dict[str, TapChanger]:
    """The changers that a transformer has, by the name of their field."""
    both = {"ratio_changer": transformer.ratio_changer, "phase_changer": transformer.phase_changer}
    return {name: changer for name, changer in both.items() if changer}


def ratio_working(transformer: Any) -> str:
    """T4 with the numbers of this transformer."""
    ratios = [transformer.ratio]
    ratios += [changer.step.ratio for changer in changers_of(transformer).values()]
    product = " * ".join(map(show, ratios))
    if len(ratios) > 1:
        product += f" = {transformer.effective_ratio:g}"
    return f"effective_ratio = {product}\nphase_shift = {show(transformer.phase_shift, 'rad')}"


def x_at_steps(
    x: float, ratio_changer: TapChanger | None, phase_changer: TapChanger | None
) -> float:
    """The reactance at the current steps. Each step's own is a factor on `x`, as in PowSyBl."""
    by_ratio = ratio_changer.step.x if ratio_changer else None
    by_phase = phase_changer.step.x if phase_changer else None
    if by_ratio is None:
        return x if by_phase is None else by_phase
    if by_phase is None:
        return by_ratio
    if x == 0:  # so there is no factor to tell
        return by_phase or by_ratio
    return by_phase * (by_ratio / x)
