"""Which part of a network OpenReac optimizes, and why it leaves out the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import compress

from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.rules import OUTSIDE
from gridnorm.model.substation import Substation
from gridnorm.model.topology import Key, Topology

OPEN, ISLAND, CUT_OFF = "it is open", "it is on another island", "it is under the voltage cut-off"
BEHIND_CUT_OFF = "it lies behind a bus under the voltage cut-off"


def flag_outsiders(
    elements: Mapping[Key, Element], topology: Topology, config: Config
) -> Iterator[Element]:
    outside = _outside_buses(elements, topology, config)
    causes = dict.fromkeys(topology.unplugged, OPEN)
    if outside:
        ends = zip(topology.end_owners, topology.end_buses, strict=True)
        for key, bus in compress(ends, map(outside.__contains__, topology.end_buses)):
            causes[key] = CUT_OFF if causes.get(key) == CUT_OFF else outside[bus]
    by_site = dict.fromkeys((end.substation for end in topology.open_ends), OPEN)
    by_site |= {topology.buses[bus].substation: cause for bus, cause in outside.items()}
    inside = {end.substation for bus, end in enumerate(topology.buses) if bus not in outside}
    for kind, id in elements:
        if kind == Substation.kind and id not in inside:
            causes[kind, id] = by_site.get(id, ISLAND)
    for key, cause in causes.items():
        yield elements[key].flag(OUTSIDE, "info", f"outside the main component: {cause}")


def _outside_buses(
    elements: Mapping[Key, Element], topology: Topology, config: Config
) -> dict[int, str]:
    """The buses that closed branches do not join to the reference bus, each with its cause."""
    islands, zero = topology.islands, _islands_numbered_zero(topology)
    voltages = [bus.nominal_v for bus in topology.buses]
    too_low = {kv for kv in set(voltages) if kv is not None and kv < config.epsilon_nominal_voltage}
    if not too_low and len(zero) == 1:  # any reference gives that one island
        return {bus: ISLAND for bus, island in enumerate(islands) if island not in zero}
    eligible = {b for b, kv in enumerate(voltages) if islands[b] in zero and kv not in too_low}
    pairs = zip(*topology.links, strict=True)
    links = [(a, b) for a, b in pairs if a != b and a in eligible and b in eligible]
    reference = _reference(elements, topology, eligible, links) if eligible else None
    parts = topology.groups(links)

    def cause(bus: int) -> str:
        if voltages[bus] in too_low:
            return CUT_OFF
        is_joined = reference is not None and islands[bus] == islands[reference]
        return BEHIND_CUT_OFF if is_joined else ISLAND

    main = None if reference is None else parts[reference]
    return {bus: cause(bus) for bus, part in enumerate(parts) if part != main}


def _islands_numbered_zero(topology: Topology) -> set[int]:
    """Several, if DC links join them. Where the input has no numbers, the largest island."""
    components = [bus.component for bus in topology.buses]
    if set(components) == {None}:
        return {Counter(topology.islands).most_common(1)[0][0]}
    return {island for island, n in zip(topology.islands, components, strict=True) if n == 0}


def _reference(
    elements: Mapping[Key, Element],
    topology: Topology,
    buses: set[int],
    links: list[tuple[int, int]],
) -> int:
    """Of the high-voltage buses, the one with the most closed branches; of those, the last."""
    threshold = 0.9 * min(300, max(topology.buses[bus].nominal_v or 0 for bus in buses))
    branches = Counter(bus for link in links for bus in link)
    sites = {id: place for place, (kind, id) in enumerate(elements) if kind == Substation.kind}

    def rank(bus: int) -> tuple[bool, int, int, int, str]:
        end = topology.buses[bus]
        is_high = end.nominal_v is None or end.nominal_v >= threshold
        return is_high, branches[bus], end.row or 0, sites[end.substation], end.bus or ""

    return max(buses, key=rank)
