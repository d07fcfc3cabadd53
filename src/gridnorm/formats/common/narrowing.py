"""What the published rules did that another solver may fail on. A user is told with each copy."""

import math

from gridnorm.model import Generator, Network, units_of
from gridnorm.model.diagnosis.moved_flows import hard_starts
from gridnorm.model.history.replay import values_before
from gridnorm.model.parts.reactive_diagram import VERTICES_AT
from gridnorm.model.support.display import count

_RANGES = (("p_min", "p_max"), *VERTICES_AT.values())
_UNIT_RULES = {"active.max", "active.min", "active.fixed"}
_UNIT_RULES |= {"reactive.default", "reactive.swap", "reactive.fixed"}


def narrowing_note(units: int, remedy: str = "--convention repair") -> str:
    fault = f"The rules narrowed the well-formed limits of {count(units, 'unit')}"
    risk = "OpenReac can afford that, but another solver may now fail"
    return f"{fault}. {risk}; {remedy} avoids it."


class Risk(str):
    """A note on a correction that was written, and that a solver may fail on."""


def hard_start_notes(network: Network) -> list[str]:
    """A note on each mended transformer that is hard to start, unless the audit says so."""
    notes: list[str] = []
    for transformer in network.transformers.values():
        if transformer.non_impedant and transformer.corrections:
            found = hard_starts([transformer])
            notes += [Risk(each) for each in found if each not in transformer.findings]
    return notes


def narrowed_units(network: Network) -> int:
    """The number of units whose well-formed limits our rules cut."""
    units = [unit for unit in units_of(network) if isinstance(unit, Generator) and unit.trail]
    return len([unit for unit in units if _is_narrowed(unit)])


def _is_narrowed(unit: Generator) -> bool:
    """Whether our rules moved a given limit inwards, in a range that was not inverted."""
    ours = [entry for entry in unit.corrections if entry.origin and entry.rule in _UNIT_RULES]
    if not ours:
        return False
    before = unit.field_values() | values_before(ours)
    after = before | {entry.field: entry.after for entry in ours}
    for low, high in _RANGES:
        if _exceeds(before[low], before[high]):
            continue
        if _exceeds(after[low], before[low]) or _exceeds(before[high], after[high]):
            return True
    return False


def _exceeds(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return False
    return first > second and not math.isclose(first, second)  # G4's mean can round
