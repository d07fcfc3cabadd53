"""A table of tap steps and the position in it."""

import math
from collections.abc import Iterable
from typing import Any, Self, SupportsFloat

import attrs

from gridnorm.model.support import fields
from gridnorm.model.support.copying import copy_validated
from gridnorm.model.support.display import show


def _reactance(value: SupportsFloat | None, owner: Any = None, field: Any = None) -> float | None:
    return None if value is None or fields.is_missing(value) else fields.finite(value, owner, field)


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
    """`position` is an index into `steps`, so it counts from 0."""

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
        low, high = fields.whole(low, cls, "low"), fields.whole(high, cls, "high")
        if not low <= (tap := fields.whole(tap, cls, "tap")) <= high:
            raise fields.invalid_value(cls, "tap", f"from low {low} to high {high}", tap)
        if side not in (1, 2):
            raise fields.invalid_value(cls, "side", "1 or 2", side)
        share = fields.finite(step_percent, cls, "step_percent") / 100
        angle = math.radians(fields.finite(step_degrees, cls, "step_degrees"))
        steps = []
        for number in range(low, high + 1):
            if (winding := 1 + number * share) <= 0:
                expected = f"small enough to leave a winding at tap {number}"
                raise fields.invalid_value(cls, "step_percent", expected, step_percent)
            steps.append(TapStep(ratio=winding if side == 2 else 1 / winding, angle=number * angle))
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
        steps = [copy_validated(step, x=step.x and step.x / ohms) for step in self.steps]
        return copy_validated(self, steps=steps)

    def __str__(self) -> str:
        step = self.step
        x = "" if step.x is None else f", x {show(step.x, 'pu')}"
        values = f"ratio {show(step.ratio)}, angle {show(step.angle, 'rad')}{x}"
        return f"step {self.position + 1} of {len(self.steps)}: {values}"


def ratio_working(transformer: Any) -> str:
    """T4 with its numbers. It gives properties, which leave no trail."""
    changers = filter(None, (transformer.ratio_changer, transformer.phase_changer))
    ratios = [transformer.ratio, *(changer.step.ratio for changer in changers)]
    product = " * ".join(map(show, ratios))
    if len(ratios) > 1:
        product += f" = {transformer.effective_ratio:g}"
    return f"effective_ratio = {product}\nphase_shift = {show(transformer.phase_shift, 'rad')}"


def x_at_steps(x: float, *changers: TapChanger | None) -> float:
    """Each current step's reactance is a factor on the transformer's own `x`, as in PowSyBl."""
    if not any(changers):  # for speed alone
        return x
    by_ratio, by_phase = (each.step.x if each else None for each in changers)
    if by_ratio is None or by_phase is None:
        return next(each for each in (by_ratio, by_phase, x) if each is not None)
    return by_phase * (by_ratio / x) if x else by_phase or by_ratio
