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
    """Under `repair`, the audit has these as findings."""
    mended = [t for t in network.transformers.values() if t.non_impedant and t.corrections]
    return [Risk(new) for t in mended for new in hard_starts([t]) if new not in t.findings]


def narrowed_units(network: Network) -> int:
    return sum(_is_narrowed(u) for u in units_of(network) if isinstance(u, Generator) and u.trail)


def _is_narrowed(unit: Generator) -> bool:
    """Whether our rules moved a given limit inwards, in a range that was not inverted."""
    ours = [entry for entry in unit.corrections if entry.origin and entry.rule in _UNIT_RULES]
    if not ours:
        return False
    before = unit.field_values() | values_before(ours)
    after = before | {entry.field: entry.after for entry in ours}
    sound = [(low, high) for low, high in _RANGES if not _exceeds(before[low], before[high])]
    return any(_exceeds(after[a], before[a]) or _exceeds(before[b], after[b]) for a, b in sound)


def _exceeds(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return False
    return first > second and not math.isclose(first, second)  # G4's mean can round
