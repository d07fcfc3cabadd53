"""The thresholds and defaults that the rules read."""

import enum
import functools
import hashlib
import math
from collections.abc import Iterable
from typing import Any, Literal, Self

import attrs

from gridnorm.model.support import fields
from gridnorm.model.support.copying import copy_unchecked, run_converter
from gridnorm.model.support.fields import KV, MW, PU, invalid_value
from gridnorm.model.support.requires_attrs import RequiresAttrs

_NOT_FINITE = frozenset([None, math.inf, -math.inf])
_NO_ENVELOPE = (-math.inf, math.inf)


class Convention(enum.StrEnum):
    DOCUMENTED = "documented"  # what OpenReac's documentation says
    SOLVER = "solver"  # what OpenReac computes
    REPAIR = "repair"  # for any other solver: it mends what is broken and narrows nothing


def _convention(value: str, owner: Any = None, field: Any = None) -> Convention:
    if not isinstance(value, str) or value.lower() not in list(Convention):
        raise invalid_value(owner, field, "'documented', 'solver' or 'repair'", value)
    return Convention(value.lower())


@attrs.frozen(field_transformer=fields.name_the_owner)
class VoltageOverride:
    """A new limit in kV for one side of a substation, or with `relative` a shift of that limit."""

    substation: str = attrs.field(converter=fields.text)
    limit: Literal["v_min", "v_max"] = attrs.field()
    kv: float = attrs.field(converter=fields.finite)
    relative: bool = attrs.field(default=False, converter=fields.boolean)

    @limit.validator
    def _is_a_limit(self, field: Any, value: str) -> None:
        if value not in ("v_min", "v_max"):
            raise invalid_value(self, field, "'v_min' or 'v_max'", value)

    def __str__(self) -> str:
        operator = "+=" if self.relative else "="
        return f"{self.substation}: {self.limit} {operator} {self.kv:g} kV"


class _Overrides(tuple[VoltageOverride, ...]):
    """A tuple that is compared by a digest, since a config is compared once for each element."""

    @functools.cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(repr(self).encode()).digest()

    def __eq__(self, other: object) -> bool:
        if type(other) is _Overrides:
            return self._digest == other._digest
        return tuple(self) == other

    __hash__ = tuple.__hash__


def _overrides(
    value: Iterable[VoltageOverride], owner: Any = None, field: Any = None
) -> tuple[VoltageOverride, ...]:
    if isinstance(value, list | tuple) and all(isinstance(v, VoltageOverride) for v in value):
        return _Overrides(value) if value else ()
    raise invalid_value(owner, field, "a list of VoltageOverride", value)


# Without slots, so that the cached properties have a place in any subclass.
@attrs.frozen(kw_only=True, slots=False, field_transformer=fields.name_the_owner)
class Config(RequiresAttrs):
    """The settings of one normalization, with OpenReac's defaults. Subclass it to add your own.

    convention: "documented", "solver" for what OpenReac computes, or "repair" for other solvers.
    min_plausible_low_voltage_limit, max_plausible_high_voltage_limit (pu): the floor and ceiling.
    ignore_voltage_bounds (kV): a nominal voltage up to this takes those two as its limits.
    epsilon_nominal_voltage (kV): a bus under this is outside the main component.
    z_null (pu): a branch under this impedance is non-impedant, and gets it as its reactance.
    z_solvable (pu): under "repair", only a branch under this as well is non-impedant.
    p_null (MW): a generator whose |p_target| is under this takes no part.
    pq_max (MW, MVAr): a limit of this size or more is implausible.
    default_p_min, default_p_max (MW): these replace an implausible active limit.
    default_qmax_pmax_ratio (MVAr per MW): this share of p_max replaces an implausible vertex.
    minimal_qp_range (MW, MVAr): a range that is smaller than this is fixed.
    voltage_overrides (kV): a list of VoltageOverride, each a new limit for one substation.
    """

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

    # The lowest and the highest limit of a whole grid. Under `solver`, a Network fills this in
    # before it hands the config to its substations (V0). It is no setting: leave it alone.
    voltage_envelope: tuple[float, float] | None = attrs.field(default=None, repr=False)

    def __attrs_post_init__(self) -> None:
        # A setting that comes from a mixin has not been through our converter.
        for name, ours in attrs.fields_dict(Config).items():
            object.__setattr__(self, name, run_converter(self, ours, getattr(self, name)))

        low = self.min_plausible_low_voltage_limit
        high = self.max_plausible_high_voltage_limit
        p_max = self.default_p_max
        pq_max = self.pq_max
        above_low = f"above min_plausible_low_voltage_limit ({low:g})"
        for name, valid, expected in (
            ("min_plausible_low_voltage_limit", low > 0, "above 0"),
            ("max_plausible_high_voltage_limit", high > low, above_low),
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
                raise invalid_value(self, name, expected, getattr(self, name))

    @functools.cached_property
    def follows_solver(self) -> bool:
        return self.convention is Convention.SOLVER

    @functools.cached_property
    def repairs(self) -> bool:
        return self.convention is Convention.REPAIR

    @functools.cached_property
    def z_threshold(self) -> float:
        """The impedance under which Z1 applies. `repair` leaves what other solvers can take."""
        if self.repairs:
            return min(self.z_null, self.z_solvable)
        return self.z_null

    @functools.cached_property
    def voltage_floor(self) -> float:
        """The plausible low limit, unless the envelope is narrower."""
        lowest, _ = self.voltage_envelope or _NO_ENVELOPE
        return max(self.min_plausible_low_voltage_limit, lowest)

    @functools.cached_property
    def voltage_ceiling(self) -> float:
        """The plausible high limit, unless the envelope is narrower."""
        _, highest = self.voltage_envelope or _NO_ENVELOPE
        return min(self.max_plausible_high_voltage_limit, highest)

    def is_plausible(self, limit: float) -> bool:
        """Whether a voltage lies between the two plausible limits."""
        low = self.min_plausible_low_voltage_limit
        high = self.max_plausible_high_voltage_limit
        return low <= limit <= high

    def can_take(self, limits: tuple[float | None, ...]) -> bool:
        """Whether the solver takes these limits: none missing, and for OpenReac none infinite."""
        if self.repairs:
            return None not in limits
        return _NOT_FINITE.isdisjoint(limits)

    @property
    def without_envelope(self) -> Self:
        """The settings alone, as the user gave them."""
        if not self.voltage_envelope:
            return self
        return copy_unchecked(self, voltage_envelope=None)

    @functools.cached_property
    def overrides_by_substation(self) -> dict[str, list[VoltageOverride]]:
        grouped: dict[str, list[VoltageOverride]] = {}
        for override in self.voltage_overrides:
            grouped.setdefault(override.substation, []).append(override)
        return grouped


def as_config(value: Config | str | None) -> Config:
    """The Config that a caller means: None is the defaults, and a text names a convention."""
    if isinstance(value, Config):
        return value
    if value is None:
        return Config()
    if isinstance(value, str):
        return Config(convention=value)
    raise invalid_value(Config, "config", "a Config, as in Config(convention=...)", value)
