"""From our numbers to a format's: per-unit bases, and limits that are unbounded or missing."""

import math
import sys
from collections.abc import Callable

from gridnorm.model.parts import Terminal
from gridnorm.model.parts.per_unit import base_impedance

MISSING = -99999.0  # in PowSyBl's AMPL tables


def kv_at(end: Terminal) -> float:
    assert end.nominal_v is not None  # IIDM requires one, and the pandapower reader checks for it
    return end.nominal_v


def mva_of(amperes: float, end: Terminal) -> float:
    """The MVA that a current carries at the nominal voltage."""
    return math.sqrt(3) * kv_at(end) * amperes / 1000


def ohms_per_unit(end: Terminal, other: Terminal | None = None) -> float:
    """The base impedance at one end, or of a line between two."""
    return base_impedance(kv_at(end), kv_at(other or end))


def scaled(value: float, factor: float, read: Callable[[float], float], away_from: float) -> float:
    """`value` in a format's own unit, so that `read` gives it back exactly if any float does.

    Otherwise it errs away from the side on which a rule would correct it again.
    """
    best = value * factor
    below = math.nextafter(best, -math.inf)
    above = math.nextafter(best, math.inf)
    near = [best, below, above, math.nextafter(below, -math.inf), math.nextafter(above, math.inf)]
    safe = [each for each in near if (read(each) - value) * (value - away_from) >= 0]
    return min(safe, key=lambda each: abs(read(each) - value), default=best)


def bounded(value: float) -> float:
    """The value as PowSyBl has it, whose word for unbounded is the largest float."""
    return math.copysign(sys.float_info.max, value) if math.isinf(value) else value


def or_nan(limit: float | None) -> float:
    """The limit as MATPOWER and pandapower have it, whose word for missing is NaN."""
    return math.nan if limit is None else limit
