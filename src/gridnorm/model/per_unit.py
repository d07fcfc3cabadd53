"""Between ohms and siemens and the per-unit system, as PowSyBl converts them."""

BASE_MVA = 100.0


def base_impedance(kv1: float, kv2: float) -> float:
    return kv1 * kv2 / BASE_MVA


def shunt_per_unit(siemens: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    """The shunt at one end of a line, per unit of that end's nominal voltage."""
    return (siemens * kv * kv + _mismatch(series_ohms, kv, other_kv)) / BASE_MVA


def shunt_siemens(per_unit: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    return (per_unit * BASE_MVA - _mismatch(series_ohms, kv, other_kv)) / (kv * kv)


def _mismatch(series_ohms: complex, kv: float, other_kv: float) -> complex:
    """A line has no ratio, so two opposite shunts make up for unequal nominal voltages."""
    if not series_ohms:
        return 0j
    admittance = series_ohms.conjugate() / (series_ohms * series_ohms.conjugate()).real
    return admittance * kv * (kv - other_kv)
