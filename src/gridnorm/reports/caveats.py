"""What a reader of an audit has to know, though it is no finding."""

import math
from collections.abc import Iterator

from gridnorm.model.generator import Generator
from gridnorm.model.history.trail import values_before
from gridnorm.model.network import Network
from gridnorm.model.parts.display import count
from gridnorm.model.parts.reactive_diagram import VERTICES_AT

_RANGES = (("p_min", "p_max"), *VERTICES_AT.values())
_UNIT_RULES = {"active.max", "active.min", "active.fixed"} | {
    f"reactive.{name}" for name in ("default", "swap", "fixed")
}


def caveats(network: Network) -> Iterator[str]:
    if units := narrowed_units(network):
        yield narrowing_note(units)
    earlier = [
        entry
        for entry in network.audit.corrections
        if network.config and entry.origin
        if not entry.origin.config or entry.origin.config.without_envelope != network.config
    ]
    if earlier:
        yield (
            f"This audit holds {count(len(earlier), 'correction')} of an earlier config, as a "
            "second normalize goes on from the current values. Normalize the first network for "
            "these settings alone."
        )


def narrowing_note(units: int) -> str:
    return (
        f"The rules narrowed the well-formed limits of {count(units, 'unit')}. OpenReac can afford "
        "that, but another solver may now fail; --convention repair avoids it."
    )


def narrowed_units(network: Network) -> int:
    units = (*network.generators.values(), *network.batteries.values())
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
