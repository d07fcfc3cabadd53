"""The unit that voltage limits were likely typed in, where they cannot be per unit."""

from collections.abc import Callable, Mapping
from typing import NamedTuple


class Reading(NamedTuple):
    """One way to take the limits, and what they then are per unit."""

    rule: str
    unit: str
    reason: str
    limits: dict[str, float]


def likeliest_reading(
    limits: Mapping[str, float], kv: float | None, is_plausible: Callable[[float], bool]
) -> Reading | None:
    """The limits as kV or as percent: of the plausible readings, the one centred nearer 1 pu."""
    readings = plausible_readings(limits, kv, is_plausible)
    if not readings:
        return None

    best, *others = readings
    reason = best.reason
    for other in others:
        values = ", ".join(f"{limit:.3g}" for limit in other.limits.values())
        reason += f"; {other.unit} is possible too, but gives [{values}] pu, further from 1"
    return best._replace(reason=reason)


def plausible_readings(
    limits: Mapping[str, float], kv: float | None, is_plausible: Callable[[float], bool]
) -> list[Reading]:
    """Each reading under which all the limits are plausible, the one centred nearer 1 pu first."""
    ways = []
    if kv:
        ways.append(("voltage.kv", "kV", f"nominal_v {kv:g}", kv))
    if kv != 100:  # there the two are the same
        ways.append(("voltage.percent", "percent", "100", 100.0))
    centre = sum(limits.values()) / len(limits)
    ways.sort(key=lambda way: abs(centre / way[-1] - 1))

    readings = []
    for rule, unit, divisor, base in ways:
        converted = {name: limit / base for name, limit in limits.items()}
        if all(map(is_plausible, converted.values())):
            reason = f"plausible as {unit}, so divided by {divisor}"
            readings.append(Reading(rule, unit, reason, converted))
    return readings
