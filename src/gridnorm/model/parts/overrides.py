"""A voltage override from the config, and the limits that a substation's overrides come to."""

from collections.abc import Iterable
from typing import Any, Literal

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.support import fields
from gridnorm.model.support.display import show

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


def overridden(
    site: object, given: Range, nominal_v: float | None, overrides: Iterable[VoltageOverride]
) -> Range:
    """Apply all the overrides in order, and only then check them. Errors name `site`."""
    if not nominal_v:
        raise InvalidValueError(f"{site}: an override in kV needs a nominal voltage")
    limits = dict(zip(("v_min", "v_max"), given, strict=True))
    for override in overrides:
        origin = limits[override.limit] if override.relative else 0.0
        if origin is None:
            raise InvalidValueError(
                f"{site}: a relative override cannot shift {override.limit}, which is missing"
            )
        limits[override.limit] = origin + override.kv / nominal_v
    low, high = limits.values()
    known = [value for value in (low, high) if value is not None]
    if min(known) < 0 or (len(known) == 2 and known[0] >= known[1]):
        raise InvalidValueError(
            f"{site}: the overrides give [{show(low)}, {show(high)}] pu, "
            "and limits must satisfy 0 <= low < high"
        )
    return low, high
