"""An admittance from a bus to ground. No rule corrects it."""

import attrs

from gridnorm.model.element import Element
from gridnorm.model.parts.terminal import Terminal, as_terminal
from gridnorm.model.support import fields
from gridnorm.model.support.fields import PU


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class Shunt(Element):
    """Per unit on 100 MVA. A capacitor has b > 0, and a reactor b < 0."""

    kind = "shunt"

    terminal: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
    g: float = attrs.field(default=0.0, converter=fields.finite, metadata=PU)
    b: float = attrs.field(default=0.0, converter=fields.finite, metadata=PU)
