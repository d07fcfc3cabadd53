"""A demand for power. No rule corrects it; a solver and the grid-wide checks need it."""

import attrs

from gridnorm.model.element import Element
from gridnorm.model.parts.terminal import Terminal, as_terminal
from gridnorm.model.support import fields


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class Load(Element):
    """A demand, which draws `p` and `q` whatever the voltage."""

    kind = "load"

    terminal: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
    p: float = attrs.field(default=0.0, converter=fields.finite, metadata=fields.MW)
    q: float = attrs.field(default=0.0, converter=fields.finite, metadata=fields.MVAR)
