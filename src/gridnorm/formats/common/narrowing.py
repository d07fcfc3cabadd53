"""What the published rules did that another solver may fail on. A user is told with each copy."""

import math

from gridnorm.model import Generator, Network, units_of
from gridnorm.model.diagnosis.moved_flows import hard_starts
from gridnorm.model.history.replay import values_before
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


class Risk(str):
    """A note on a correction that was written, and that a solver may fail on."""


def hard_start_notes(network: Network) -> list[str]:
    """Under `repair`, the audit has these as findings."""
    mended = [
        each for each in network.transformers.values() if each.non_impedant and each.corrections
    ]
    found = (f for f in hard_starts(mended) if not network.branches[f.element_id].findings.count(f))
    return [Risk(each) for each in found]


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
