"""A voltage override from the config, and the limits that a substation's overrides come to."""

from typing import TYPE_CHECKING, Any, Literal

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.support import fields
from gridnorm.model.support.display import show

if TYPE_CHECKING:
    from gridnorm.model.config import Config
    from gridnorm.model.substation import Substation

Limit = float | None  # None where it is missing
Range = tuple[Limit, Limit]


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
            raise fields.invalid_value(self, field, "'v_min' or 'v_max'", value)

    def __str__(self) -> str:
        return f"{self.substation}: {self.limit} {'+=' if self.relative else '='} {self.kv:g} kV"


def overridden(site: "Substation", low: Limit, high: Limit, config: "Config") -> Range:
    """The substation's own overrides come first. The config's are checked once all are in."""
    low = low if site.v_min_override is None else site.v_min_override
    high = high if site.v_max_override is None else site.v_max_override
    if not (overrides := config.overrides_by_substation.get(site.id)):
        return low, high
    if not site.nominal_v:
        raise InvalidValueError(f"{site}: an override in kV needs a nominal voltage")
    limits = {"v_min": low, "v_max": high}
    for override in overrides:
        origin = limits[override.limit] if override.relative else 0.0
        if origin is None:
            raise InvalidValueError(
                f"{site}: a relative override cannot shift {override.limit}, which is missing"
            )
        limits[override.limit] = origin + override.kv / site.nominal_v
    low, high = limits.values()
    known = [value for value in (low, high) if value is not None]
    if min(known) < 0 or (len(known) == 2 and known[0] >= known[1]):
        raise InvalidValueError(
            f"{site}: the overrides give [{show(low)}, {show(high)}] pu, "
            "and limits must satisfy 0 <= low < high"
        )
    return low, high
