"""An admittance from a bus to ground. No rule corrects it."""

from typing import Any, Self

import attrs

from gridnorm.model.element import Element
from gridnorm.model.parts import BASE_MVA
from gridnorm.model.parts.terminal import Site, Terminal, as_terminal
from gridnorm.model.support import fields
from gridnorm.model.support.copying import copy_validated


@attrs.frozen(kw_only=True, field_transformer=fields.name_the_owner)
class Shunt(Element):
    """A shunt, per unit on 100 MVA. A capacitor has b > 0, and a reactor b < 0."""

    kind = "shunt"

    terminal: Terminal = attrs.field(converter=as_terminal, kw_only=False, metadata=fields.END)
    g: float = attrs.field(default=0.0, converter=fields.finite, metadata=fields.PU)
    b: float = attrs.field(default=0.0, converter=fields.finite, metadata=fields.PU)

    @classmethod
    def from_mvar(
        cls, id: fields.Id, terminal: Terminal | Site, *, mvar: float, mw: float = 0, **inputs: Any
    ) -> Self:
        """From the MVAr that it gives and the MW that it draws, at its nominal voltage."""
        bare = cls(id, terminal, **inputs)
        for name in ("b", "g"):
            if name in inputs:
                expected = "left out, as mw and mvar give it"
                raise fields.invalid_value(bare, name, expected, inputs[name])
        g = fields.finite(mw, bare, "mw") / BASE_MVA
        b = fields.finite(mvar, bare, "mvar") / BASE_MVA
        return copy_validated(bare, g=g, b=b)
