"""A stand-in for equipment that the model leaves out, such as a DC converter or a boundary."""

import attrs

from gridnorm.model.element import Element
from gridnorm.model.parts.terminal import Terminal, as_terminal
from gridnorm.model.support import fields


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class Exchange(Element):
    """Other equipment at a bus. It injects `p` and `q`, and may hold its bus's voltage.

    `capacity` is the most active power that it could move either way; None means no known limit.
    """

    kind = "exchange"

    terminal: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
    p: float = attrs.field(default=0.0, converter=fields.finite, metadata=fields.MW)
    q: float = attrs.field(default=0.0, converter=fields.finite, metadata=fields.MVAR)
    capacity: float | None = attrs.field(default=None, converter=fields.limit, metadata=fields.MW)
