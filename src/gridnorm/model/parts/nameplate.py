"""A transformer's rating plate, and what it means in per unit."""

import math

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.parts.per_unit import BASE_MVA
from gridnorm.model.support import fields


@attrs.frozen(field_transformer=fields.name_the_owner)
class Nameplate:
    mva: float = attrs.field(converter=fields.finite)
    uk_percent: float = attrs.field(converter=fields.finite)
    ur_percent: float = attrs.field(default=0.0, converter=fields.finite)
    rated_kv1: float | None = attrs.field(default=None, converter=fields.voltage)
    rated_kv2: float | None = attrs.field(default=None, converter=fields.voltage)

    def __attrs_post_init__(self) -> None:
        for name in ("mva", "rated_kv1", "rated_kv2"):
            value = getattr(self, name)
            if value is not None and value <= 0:
                raise fields.invalid_value(self, name, "above 0", value)
        if abs(self.ur_percent) > abs(self.uk_percent):  # a leg of a star may have either below 0
            expected = f"from 0 to uk_percent ({self.uk_percent:g}), signs aside"
            raise fields.invalid_value(self, "ur_percent", expected, self.ur_percent)

    def per_unit(self, nominal1: float | None, nominal2: float | None) -> tuple[complex, float]:
        """The series impedance, seen from side 2, and the ratio."""
        winding1 = _rated_per_unit(self.rated_kv1, nominal1)
        winding2 = _rated_per_unit(self.rated_kv2, nominal2)
        ux_percent = math.sqrt(self.uk_percent**2 - self.ur_percent**2)
        percent = complex(self.ur_percent, math.copysign(ux_percent, self.uk_percent))
        series = percent / 100 * BASE_MVA / self.mva * winding2**2
        return series, winding2 / winding1


def _rated_per_unit(rated: float | None, nominal: float | None) -> float:
    """A winding's rated voltage, per unit of its side's nominal one."""
    if rated is None:
        return 1.0
    if not nominal:
        raise InvalidValueError("a rated voltage needs a nominal voltage at its side")
    return rated / nominal
