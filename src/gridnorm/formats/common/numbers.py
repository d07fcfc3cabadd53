"""How the formats spell a limit that is unbounded or missing."""

import math
import sys

MISSING = -99999.0  # in PowSyBl's AMPL tables


def bounded(value: float) -> float:
    """PowSyBl's word for unbounded is the largest float."""
    return math.copysign(sys.float_info.max, value) if math.isinf(value) else value


def or_nan(limit: float | None) -> float:
    """MATPOWER's and pandapower's word for missing is NaN."""
    return math.nan if limit is None else limit
