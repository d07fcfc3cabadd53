"""Between ohms and siemens and the per-unit system, as PowSyBl converts them."""

import math
from collections.abc import Callable

BASE_MVA = 100.0


def base_impedance(kv1: float, kv2: float) -> float:
    return kv1 * kv2 / BASE_MVA


def shunt_per_unit(siemens: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    """The shunt at one end of a line, per unit of that end's nominal voltage."""
    own, mismatch = siemens * kv * kv, _mismatch(series_ohms, kv, other_kv)
    return complex(_sum(own.real, mismatch.real), _sum(own.imag, mismatch.imag)) / BASE_MVA


def shunt_siemens(per_unit: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    return (per_unit * BASE_MVA - _mismatch(series_ohms, kv, other_kv)) / (kv * kv)


def _mismatch(series_ohms: complex, kv: float, other_kv: float) -> complex:
    """A line has no ratio, so two opposite shunts make up for unequal nominal voltages."""
    if not series_ohms:
        return 0j
    admittance = series_ohms.conjugate() / (series_ohms * series_ohms.conjugate()).real
    return admittance * kv * (kv - other_kv)


def _sum(first: float, second: float) -> float:
    """Two huge terms that cancel leave 0, not their rounding."""
    return 0.0 if math.isclose(first, -second, rel_tol=1e-14) else first + second


def scaled(value: float, factor: float, read: Callable[[float], float], away_from: float) -> float:
    """`value` in a format's own unit, so that `read` gives it back exactly if any float does.

    Otherwise it errs away from the side on which a rule would correct it again.
    """
    best = value * factor
    below, above = math.nextafter(best, -math.inf), math.nextafter(best, math.inf)
    near = [best, below, above, math.nextafter(below, -math.inf), math.nextafter(above, math.inf)]
    safe = [each for each in near if (read(each) - value) * (value - away_from) >= 0]
    return min(safe, key=lambda each: abs(read(each) - value), default=best)
