"""The per-unit bases at the ends of an element, for formats that give each bus a voltage."""

import math

from gridnorm.model.parts.per_unit import base_impedance
from gridnorm.model.parts.terminal import Terminal


def kv_at(end: Terminal) -> float:
    assert end.nominal_v is not None  # IIDM requires one, and the pandapower reader checks for it
    return end.nominal_v


def mva_of(amperes: float, end: Terminal) -> float:
    """At the nominal voltage."""
    return math.sqrt(3) * kv_at(end) * amperes / 1000


def ohms_per_unit(end: Terminal, other: Terminal | None = None) -> float:
    """The base impedance at one end, or of a line between two."""
    return base_impedance(kv_at(end), kv_at(other or end))
