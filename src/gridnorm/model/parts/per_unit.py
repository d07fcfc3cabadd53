"""Between ohms and siemens and the per-unit system, as PowSyBl converts them."""

import math
from typing import Any

BASE_MVA = 100.0


def base_impedance(kv1: float, kv2: float) -> float:
    """The ohms that are 1 pu between these two nominal voltages."""
    return kv1 * kv2 / BASE_MVA


def pi_model(z: complex, y1: complex, y2: complex) -> dict[str, Any]:
    """The series impedance and the two shunts, as the inputs of a Branch."""
    return {"r": z.real, "x": z.imag, "g1": y1.real, "b1": y1.imag, "g2": y2.real, "b2": y2.imag}


def line_per_unit(
    ohms: complex, siemens1: complex, siemens2: complex, kv1: float, kv2: float
) -> dict[str, Any]:
    """A line's ohms and siemens, as the per-unit inputs of a Branch."""
    series = ohms / base_impedance(kv1, kv2)
    shunt1 = shunt_per_unit(siemens1, ohms, kv1, kv2)
    shunt2 = shunt_per_unit(siemens2, ohms, kv2, kv1)
    return pi_model(series, shunt1, shunt2)


def shunt_per_unit(siemens: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    """The shunt at one end of a line, per unit of that end's nominal voltage."""
    own = siemens * kv * kv
    mismatch = mismatch_shunt(series_ohms, kv, other_kv)
    return complex(_sum(own.real, mismatch.real), _sum(own.imag, mismatch.imag)) / BASE_MVA


def without_mismatch(
    series: complex, shunts: tuple[complex, complex], kv1: float, kv2: float
) -> tuple[complex, complex]:
    """A line's own shunts per unit, if it has the pair that makes up for its nominal voltages."""
    y1, y2 = shunts
    ohms = series * base_impedance(kv1, kv2)
    mismatch1 = mismatch_shunt(ohms, kv1, kv2) / BASE_MVA
    mismatch2 = mismatch_shunt(ohms, kv2, kv1) / BASE_MVA
    own1 = y1 - mismatch1
    own2 = y2 - mismatch2
    has_the_pair = abs(own1) + abs(own2) < (abs(y1) + abs(y2)) / 2
    if not has_the_pair:
        return shunts

    # What is left of two huge terms may be their rounding: AMPL tables have six digits.
    parts = (y1.real, y1.imag, y2.real, y2.imag)
    is_rounded = all(float(f"{part:.6g}") == part for part in parts)
    noise = abs(mismatch1) * (2e-5 if is_rounded else 1e-13)
    return _without_noise(own1, noise), _without_noise(own2, noise)


def _without_noise(shunt: complex, noise: float) -> complex:
    g = shunt.real if abs(shunt.real) > noise else 0.0
    b = shunt.imag if abs(shunt.imag) > noise else 0.0
    return complex(g, b)


def mismatch_shunt(series_ohms: complex, kv: float, other_kv: float) -> complex:
    """The shunt at one end of a line, in MVA, that makes up for unequal nominal voltages.

    A line has no ratio, so two opposite shunts stand for one.
    """
    square = (series_ohms * series_ohms.conjugate()).real
    if not square:
        return 0j
    return series_ohms.conjugate() / square * kv * (kv - other_kv)


def _sum(first: float, second: float) -> float:
    """The sum, where two huge terms that cancel leave 0 and not their rounding."""
    if math.isclose(first, -second, rel_tol=1e-14):
        return 0.0
    return first + second
