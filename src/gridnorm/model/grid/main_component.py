"""Which part of a network OpenReac optimizes, and why it leaves out the rest."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress, filterfalse

from gridnorm.catalogue import OUTSIDE
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.grid.topology import Topology
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Bus
from gridnorm.model.substation import Substation

OPEN, ISLAND, CUT_OFF = "it is open", "it is on another island", "it is under the voltage cut-off"
BEHIND_CUT_OFF = "it lies behind a bus under the voltage cut-off"


def outside_main_component(inventory: Inventory, config: Config) -> Iterator[Finding]:
    topology, sites = inventory.topology, inventory.of_kind(Substation.kind)
    outside = _outside_buses(topology, sites, config)
    causes = dict.fromkeys(topology.disconnected, OPEN)
    if outside:
        ends = zip(topology.end_owners, topology.end_buses, strict=True)
        for slot, bus in compress(ends, map(outside.__contains__, topology.end_buses)):
            causes[slot] = CUT_OFF if causes.get(slot) == CUT_OFF else outside[bus]
    for slot, cause in causes.items():
        yield _flagged(inventory.elements[slot], cause)

    by_site = dict.fromkeys((end.substation for end in topology.open_ends), OPEN)
    by_site |= {topology.buses[bus].substation: cause for bus, cause in outside.items()}
    inside = {site for bus, site in enumerate(topology.sites) if bus not in outside}
    for id in filterfalse(inside.__contains__, sites):
        yield _flagged(sites[id], by_site.get(id, ISLAND))


def _flagged(element: Element, cause: str) -> Finding:
    return finding(OUTSIDE, "info", f"outside the main component: {cause}", element)


def _outside_buses(topology: Topology, sites: Iterable[str], config: Config) -> dict[int, str]:
    """The buses that closed branches do not join to the reference bus, each with its cause."""
    islands, voltages, zero = topology.islands, topology.voltages, topology.component_zero
    too_low = {kv for kv in set(voltages) if kv is not None and kv < config.epsilon_nominal_voltage}
    if not too_low and len(zero) == 1:  # any reference gives that one island
        return {bus: ISLAND for bus, island in enumerate(islands) if island not in zero}
    eligible = {b for b, kv in enumerate(voltages) if islands[b] in zero and kv not in too_low}
    pairs = zip(*topology.links, strict=True)
    links = [(a, b) for a, b in pairs if a != b and a in eligible and b in eligible]
    reference = _reference(topology, sites, eligible, links) if eligible else None
    parts = topology.groups(links)

    def cause(bus: int) -> str:
        if voltages[bus] in too_low:
            return CUT_OFF
        is_joined = reference is not None and islands[bus] == islands[reference]
        return BEHIND_CUT_OFF if is_joined else ISLAND

    main = None if reference is None else parts[reference]
    return {bus: cause(bus) for bus, part in enumerate(parts) if part != main}


def _reference(
    topology: Topology, sites: Iterable[str], buses: set[int], links: list[tuple[int, int]]
) -> int:
    """Of the high-voltage buses, the one with the most closed branches; of those, the last."""
    threshold = 0.9 * min(300, max(topology.buses[bus].nominal_v or 0 for bus in buses))
    branches = Counter(bus for link in links for bus in link)
    places = {id: place for place, id in enumerate(sites)}

    def rank(bus: int) -> tuple[bool, int, int, int, str]:
        end = topology.buses[bus]
        is_high = end.nominal_v is None or end.nominal_v >= threshold
        return is_high, branches[bus], end.row or 0, places[end.substation], end.bus or ""

    return max(buses, key=rank)


def largest_island(inventory: Inventory) -> dict[Bus, str]:
    """What OpenReac takes from pypowsybl 1.17: its buses, each with its substation's id."""
    topology, sites = inventory.topology, inventory.of_kind(Substation.kind)
    facts = {site.id: site.gridnorm_facts for site in sites.values()}
    islands: dict[int, dict[Bus, str]] = {}
    if topology.end_buses:  # or else its buses only stand in for the substations
        for bus, island in zip(topology.buses, topology.islands, strict=True):
            islands.setdefault(island, {})[bus.node] = bus.substation
    # The bus that was PowSyBl's choice settles a tie. Without its loads, it may have no end on it.
    chosen: dict[Bus, str] = {(id, f.main_bus): id for id, f in facts.items() if f.main_bus}
    is_iidm = any(each.is_voltage_level for each in facts.values())
    points = {id for id, f in facts.items() if is_iidm and f.tool and not f.is_voltage_level}

    def rank(buses: dict[Bus, str]) -> tuple[int, bool]:
        """PowSyBl counts no star point or boundary point."""
        return sum(id not in points for id in buses.values()), not buses.keys().isdisjoint(chosen)

    largest = max([*islands.values(), chosen], key=rank)
    return largest if rank(largest)[0] else {}
