"""A voltage override from the config."""

from typing import Any, Literal

import attrs

from gridnorm.model.support import fields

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
