"""A storage unit: a Generator with two rules of its own."""

from typing import Self

import attrs

from gridnorm.model.config import Config
from gridnorm.model.generator import Generator, domain_of, with_bounds
from gridnorm.model.parts.reactive_bounds import QCase
from gridnorm.model.support import fields


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class Battery(Generator):
    """A storage unit. It takes part while it regulates voltage, even at no active power."""

    kind = "battery"

    regulating: bool = attrs.field(default=True, converter=fields.boolean)

    def read_reactive_bounds(self, config: Config) -> Self:
        """G5, where an idle battery has the bounds at zero."""
        if abs(self.p_target) >= config.p_null:
            return super().read_reactive_bounds(config)
        when = "a battery with |t| < p_null"
        bounds = domain_of(self, config).at("zero", QCase.AT_ZERO, when)
        return with_bounds(self, bounds)

    def _why_openreac_skips_it(self, config: Config) -> str | None:
        return None if self.regulating else "it does not regulate voltage"
