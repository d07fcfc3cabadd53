"""The thresholds and defaults that the rules read."""

import enum
import functools
import inspect
import math
from collections.abc import Iterable
from typing import Any, Self

import attrs

from gridnorm.model.parts import fields
from gridnorm.model.parts.building import copied
from gridnorm.model.parts.fields import KV, MW, PU
from gridnorm.model.parts.overrides import VoltageOverride

_MISSING, _NOT_FINITE = frozenset([None]), frozenset([None, math.inf, -math.inf])


class Convention(enum.StrEnum):
    DOCUMENTED = "documented"  # what OpenReac's documentation says
    SOLVER = "solver"  # what OpenReac computes
    REPAIR = "repair"  # for any other solver: it mends what is broken and narrows nothing


def _convention(value: str, owner: Any = None, field: Any = None) -> Convention:
    if not isinstance(value, str) or value.lower() not in list(Convention):
        raise fields.refusal(owner, field, "'documented', 'solver' or 'repair'", value)
    return Convention(value.lower())


def _overrides(
    value: Iterable[VoltageOverride], owner: Any = None, field: Any = None
) -> tuple[VoltageOverride, ...]:
    if isinstance(value, list | tuple) and all(isinstance(v, VoltageOverride) for v in value):
        return tuple(value)
    raise fields.refusal(owner, field, "a list of VoltageOverride", value)


# Without slots, so that the cached properties have a place in any subclass.
@attrs.frozen(kw_only=True, slots=False, field_transformer=fields.with_context)
class Config(fields.AttrsOnly):
    """The settings of one normalization, with OpenReac's defaults. Subclass it to add your own."""

    convention: Convention = attrs.field(default=Convention.DOCUMENTED, converter=_convention)
    min_plausible_low_voltage_limit: float = attrs.field(
        default=0.5, converter=fields.finite, metadata=PU
    )
    max_plausible_high_voltage_limit: float = attrs.field(
        default=1.5, converter=fields.finite, metadata=PU
    )
    ignore_voltage_bounds: float = attrs.field(default=0.0, converter=fields.finite, metadata=KV)
    epsilon_nominal_voltage: float = attrs.field(default=1.0, converter=fields.finite, metadata=KV)
    z_null: float = attrs.field(default=1e-4, converter=fields.finite, metadata=PU)
    p_null: float = attrs.field(default=0.01, converter=fields.finite, metadata=MW)
    pq_max: float = attrs.field(default=9000.0, converter=fields.finite, metadata=MW)
    default_p_min: float = attrs.field(default=0.0, converter=fields.finite, metadata=MW)
    default_p_max: float = attrs.field(default=1000.0, converter=fields.finite, metadata=MW)
    default_qmax_pmax_ratio: float = attrs.field(default=0.3, converter=fields.finite)
    minimal_qp_range: float = attrs.field(default=1.0, converter=fields.finite, metadata=MW)
    z_solvable: float = attrs.field(default=1e-6, converter=fields.finite, metadata=PU)
    voltage_overrides: tuple[VoltageOverride, ...] = attrs.field(default=(), converter=_overrides)

    # No setting: under `solver`, a Network puts its own floor and ceiling here (V0).
    voltage_envelope: tuple[float, float] | None = attrs.field(default=None, repr=False)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        _hide_envelope(cls)

    def __attrs_post_init__(self) -> None:
        low, p_max, pq_max = self.min_plausible_low_voltage_limit, self.default_p_max, self.pq_max
        for name, valid, expected in (
            ("min_plausible_low_voltage_limit", low > 0, "above 0"),
            (
                "max_plausible_high_voltage_limit",
                self.max_plausible_high_voltage_limit > low,
                f"above min_plausible_low_voltage_limit ({low:g})",
            ),
            ("ignore_voltage_bounds", self.ignore_voltage_bounds >= 0, "at least 0"),
            ("epsilon_nominal_voltage", self.epsilon_nominal_voltage > 0, "above 0"),
            ("z_null", 0 < self.z_null < 0.1, "above 0 and below 0.1"),
            ("z_solvable", self.z_solvable >= 0, "at least 0"),
            ("p_null", 0 < self.p_null < 1, "above 0 and below 1"),
            ("pq_max", pq_max > 0, "above 0"),
            ("default_p_min", self.default_p_min <= p_max, f"at most default_p_max ({p_max:g})"),
            ("default_p_max", p_max <= pq_max, f"at most pq_max ({pq_max:g})"),
            ("default_qmax_pmax_ratio", self.default_qmax_pmax_ratio > 0, "above 0"),
            ("minimal_qp_range", self.minimal_qp_range >= 0, "at least 0"),
        ):
            if not valid:
                field = attrs.fields_dict(Config)[name]
                raise fields.refusal(self, field, expected, getattr(self, name))

    @functools.cached_property
    def follows_solver(self) -> bool:
        return self.convention is Convention.SOLVER

    @functools.cached_property
    def repairs(self) -> bool:
        return self.convention is Convention.REPAIR

    @functools.cached_property
    def z_threshold(self) -> float:
        """Under this, Z1 applies. `repair` leaves alone what other solvers can take."""
        return min(self.z_null, self.z_solvable) if self.repairs else self.z_null

    @functools.cached_property
    def voltage_floor(self) -> float:
        """The plausible low limit, unless the envelope is narrower."""
        envelope = self.voltage_envelope or (-math.inf, math.inf)
        return max(self.min_plausible_low_voltage_limit, envelope[0])

    @functools.cached_property
    def voltage_ceiling(self) -> float:
        envelope = self.voltage_envelope or (-math.inf, math.inf)
        return min(self.max_plausible_high_voltage_limit, envelope[1])

    def is_plausible(self, limit: float) -> bool:
        """Whether a voltage lies between the two plausible limits."""
        return (
            self.min_plausible_low_voltage_limit <= limit <= self.max_plausible_high_voltage_limit
        )

    def can_take(self, limits: tuple[float | None, ...]) -> bool:
        """No solver takes a missing limit, and OpenReac no infinite one."""
        return (_MISSING if self.repairs else _NOT_FINITE).isdisjoint(limits)

    @property
    def without_envelope(self) -> Self:
        """The settings alone, as the user gave them."""
        return copied(self, voltage_envelope=None) if self.voltage_envelope else self

    @functools.cached_property
    def overrides_by_substation(self) -> dict[str, list[VoltageOverride]]:
        grouped: dict[str, list[VoltageOverride]] = {}
        for override in self.voltage_overrides:
            grouped.setdefault(override.substation, []).append(override)
        return grouped


def _hide_envelope(cls: Any) -> None:
    """The constructor has to take it, for `attrs.evolve`, but must not offer it as a setting."""
    for annotations in (cls.__annotations__, cls.__init__.__annotations__):
        annotations.pop("voltage_envelope", None)
    signature = inspect.signature(cls.__init__)
    shown = [each for name, each in signature.parameters.items() if name != "voltage_envelope"]
    cls.__init__.__signature__ = signature.replace(parameters=shown)


_hide_envelope(Config)


def as_config(value: Config | str | None) -> Config:
    """None stands for the defaults, and a convention's name for the defaults under it."""
    if isinstance(value, Config):
        return value
    if value is not None and not isinstance(value, str):
        raise fields.refusal(Config, "config", "a Config, as in Config(convention=...)", value)
    return Config(convention=Convention.DOCUMENTED if value is None else value)


def settings_of(cls: type[Config]) -> "list[attrs.Attribute[Any]]":
    """The fields that a user can set."""
    return [field for field in attrs.fields(cls) if field.init and field.name != "voltage_envelope"]
