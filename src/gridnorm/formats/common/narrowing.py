"""The sound limits that the published rules narrowed, of which a user is told with each copy."""

import math

from gridnorm.model.generator import Generator
from gridnorm.model.history.trail import values_before
from gridnorm.model.network import Network, units_of
from gridnorm.model.parts.reactive_diagram import VERTICES_AT
from gridnorm.model.support.display import count

_RANGES = (("p_min", "p_max"), *VERTICES_AT.values())
_UNIT_RULES = {"active.max", "active.min", "active.fixed"} | {
    f"reactive.{name}" for name in ("default", "swap", "fixed")
}


def narrowing_note(units: int, remedy: str = "--convention repair") -> str:
    return (
        f"The rules narrowed the well-formed limits of {count(units, 'unit')}. OpenReac can afford "
        f"that, but another solver may now fail; {remedy} avoids it."
    )


def narrowed_units(network: Network) -> int:
    units = units_of(network)
    return sum(_is_narrowed(unit) for unit in units if isinstance(unit, Generator) and unit.trail)


def _is_narrowed(unit: Generator) -> bool:
    """Whether our rules moved a given limit inwards, in a range that was not inverted."""
    ours = [entry for entry in unit.corrections if entry.origin and entry.rule in _UNIT_RULES]
    if not ours:
        return False
    before = unit.field_values() | values_before(ours)
    after = before | {entry.field: entry.after for entry in ours}
    return any(
        _exceeds(after[low], before[low]) or _exceeds(before[high], after[high])
        for low, high in _RANGES
        if not _exceeds(before[low], before[high])
    )


def _exceeds(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return False
    return first > second and not math.isclose(first, second)  # G4's mean can round
