"""Between ohms and siemens and the per-unit system, as PowSyBl converts them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

BASE_MVA = 100.0


def base_impedance(kv1: float, kv2: float) -> float:
    return kv1 * kv2 / BASE_MVA


def pi_model(z: complex, y1: complex, y2: complex) -> dict[str, Any]:
    """The series impedance and the two shunts, as the inputs of a Branch."""
    return {"r": z.real, "x": z.imag, "g1": y1.real, "b1": y1.imag, "g2": y2.real, "b2": y2.imag}


def line_per_unit(
    ohms: complex, siemens1: complex, siemens2: complex, kv1: float, kv2: float
) -> dict[str, Any]:
    shunts = shunt_per_unit(siemens1, ohms, kv1, kv2), shunt_per_unit(siemens2, ohms, kv2, kv1)
    return pi_model(ohms / base_impedance(kv1, kv2), *shunts)


def shunt_per_unit(siemens: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    """The shunt at one end of a line, per unit of that end's nominal voltage."""
    own, mismatch = siemens * kv * kv, mismatch_shunt(series_ohms, kv, other_kv)
    return complex(_sum(own.real, mismatch.real), _sum(own.imag, mismatch.imag)) / BASE_MVA


def without_mismatch(
    series: complex, shunts: tuple[complex, complex], kv1: float, kv2: float
) -> tuple[complex, complex]:
    """A line's own shunts per unit, if it has the pair that makes up for its nominal voltages."""
    ohms = series * base_impedance(kv1, kv2)
    pair = mismatch_shunt(ohms, kv1, kv2) / BASE_MVA, mismatch_shunt(ohms, kv2, kv1) / BASE_MVA
    own = shunts[0] - pair[0], shunts[1] - pair[1]
    if not sum(map(abs, own)) < sum(map(abs, shunts)) / 2:
        return shunts
    # What is left of two huge terms may be their rounding: AMPL tables have six digits.
    parts = [part for y in shunts for part in (y.real, y.imag)]
    noise = abs(pair[0]) * (2e-5 if all(float(f"{p:.6g}") == p for p in parts) else 1e-13)
    first, second = (complex(*(p if abs(p) > noise else 0 for p in (y.real, y.imag))) for y in own)
    return first, second


def mismatch_shunt(series_ohms: complex, kv: float, other_kv: float) -> complex:
    """A line has no ratio, so two opposite shunts make up for unequal nominal voltages."""
    square = (series_ohms * series_ohms.conjugate()).real
    return series_ohms.conjugate() / square * kv * (kv - other_kv) if square else 0j


def _sum(first: float, second: float) -> float:
    """Two huge terms that cancel leave 0, not their rounding."""
    return 0.0 if math.isclose(first, -second, rel_tol=1e-14) else first + second


def likeliest_reading(
    limits: Mapping[str, float], kv: float | None, is_plausible: Callable[[float], bool]
) -> tuple[str, str, dict[str, float]] | None:
    """Voltage limits as kV or percent, whichever is centred nearer 1 pu: rule, reason, values."""
    ways = [("voltage.kv", "kV", f"nominal_v {kv:g}", kv)] if kv else []
    ways += [("voltage.percent", "percent", "100", 100.0)] if kv != 100 else []
    ways = [way for way in ways if all(is_plausible(limit / way[-1]) for limit in limits.values())]
    if not ways:
        return None
    ways.sort(key=lambda way: abs(sum(limits.values()) / len(limits) / way[-1] - 1))
    rule, unit, divisor, base = ways[0]
    reason = f"plausible as {unit}, so divided by {divisor}"
    for _, other, _, other_base in ways[1:]:
        values = ", ".join(f"{limit / other_base:.3g}" for limit in limits.values())
        reason += f"; {other} is possible too, but gives [{values}] pu, further from 1"
    return rule, reason, {name: limit / base for name, limit in limits.items()}
