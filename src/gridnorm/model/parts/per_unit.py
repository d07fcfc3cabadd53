"""Between ohms and siemens and the per-unit system, as PowSyBl converts them."""

import math
from collections.abc import Callable
from typing import Any

BASE_MVA = 100.0


def base_impedance(kv1: float, kv2: float) -> float:
    return kv1 * kv2 / BASE_MVA


def pi_model(series: complex, shunt1: complex, shunt2: complex) -> dict[str, Any]:
    """As the inputs of a Branch."""
    values = series.real, series.imag, shunt1.real, shunt1.imag, shunt2.real, shunt2.imag
    return dict(zip(("r", "x", "g1", "b1", "g2", "b2"), values, strict=True))


def line_per_unit(
    ohms: complex, siemens1: complex, siemens2: complex, kv1: float, kv2: float
) -> dict[str, Any]:
    shunts = shunt_per_unit(siemens1, ohms, kv1, kv2), shunt_per_unit(siemens2, ohms, kv2, kv1)
    return pi_model(ohms / base_impedance(kv1, kv2), *shunts)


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
