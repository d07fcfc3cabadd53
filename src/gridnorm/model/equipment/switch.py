"""A connection without impedance, which a solver takes for one bus."""

import attrs

from gridnorm.model.element import Element
from gridnorm.model.parts import fields
from gridnorm.model.parts.terminal import Terminal, as_terminal


@attrs.frozen(kw_only=True, field_transformer=fields.with_context)
class Switch(Element):
    """It is closed if both its ends are connected. No rule corrects it."""

    kind = "switch"

    side1: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
    side2: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
