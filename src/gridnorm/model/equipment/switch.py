"""A connection without impedance, which a solver takes for one bus."""

import attrs

from gridnorm.model.element import Element
from gridnorm.model.parts.terminal import Terminal, as_terminal
from gridnorm.model.support import fields


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class Switch(Element):
    """A switch, which is closed if both its ends are connected. No rule corrects it."""

    kind = "switch"

    side1: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
    side2: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
