"""Which part of a network OpenReac optimizes, and why it leaves out the rest."""

from collections import Counter
from collections.abc import Iterable, Iterator

from gridnorm.catalogue import OUTSIDE
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.grid.topology import Topology
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Bus
from gridnorm.model.substation import Substation

OPEN = "it is open"
ISLAND = "it is on another island"
CUT_OFF = "it is under the voltage cut-off"
BEHIND_CUT_OFF = "it lies behind a bus under the voltage cut-off"


def outside_main_component(inventory: Inventory, config: Config) -> Iterator[Finding]:
    """A finding on each element that OpenReac leaves out, and then on each such substation."""
    topology = inventory.topology
    sites = inventory.of_kind(Substation.kind)
    outside = _outside_buses(topology, sites, config)

    causes = dict.fromkeys(topology.disconnected, OPEN)  # by slot
    if outside:
        for slot, bus in zip(topology.end_owners, topology.end_buses, strict=True):
            if bus in outside and causes.get(slot) != CUT_OFF:  # that cause counts at either end
                causes[slot] = outside[bus]
    for slot, cause in causes.items():
        yield _flagged(inventory.elements[slot], cause)

    site_causes = {end.substation: OPEN for end in topology.open_ends}
    for bus, cause in outside.items():
        site_causes[topology.sites[bus]] = cause
    inside = {site for bus, site in enumerate(topology.sites) if bus not in outside}
    for id in sites:
        if id not in inside:
            yield _flagged(sites[id], site_causes.get(id, ISLAND))


def _flagged(element: Element, cause: str) -> Finding:
    return finding(OUTSIDE, "info", f"outside the main component: {cause}", element)


def _outside_buses(topology: Topology, sites: Iterable[str], config: Config) -> dict[int, str]:
    """The buses that closed branches do not join to the reference bus, each with its cause."""
    islands = topology.islands
    voltages = topology.voltages
    zero = topology.component_zero
    too_low = {kv for kv in set(voltages) if kv is not None and kv < config.epsilon_nominal_voltage}
    if not too_low and len(zero) == 1:  # any reference gives that one island
        return {bus: ISLAND for bus, island in enumerate(islands) if island not in zero}

    eligible = {
        bus for bus, kv in enumerate(voltages) if islands[bus] in zero and kv not in too_low
    }
    links = [
        (bus1, bus2)
        for bus1, bus2 in zip(*topology.links, strict=True)
        if bus1 != bus2 and bus1 in eligible and bus2 in eligible
    ]
    parts = topology.groups(links)
    main_part = main_island = None
    if eligible:
        reference = _reference(topology, sites, eligible, links)
        main_part = parts[reference]
        main_island = islands[reference]

    causes = {}
    for bus, part in enumerate(parts):
        if part == main_part:
            continue
        if voltages[bus] in too_low:
            causes[bus] = CUT_OFF
        elif islands[bus] == main_island:
            causes[bus] = BEHIND_CUT_OFF
        else:
            causes[bus] = ISLAND
    return causes


def _reference(
    topology: Topology, sites: Iterable[str], buses: set[int], links: list[tuple[int, int]]
) -> int:
    """Of the high-voltage buses, the one with the most closed branches; of those, the last."""
    highest_kv = max(topology.voltages[bus] or 0 for bus in buses)
    threshold = 0.9 * min(300, highest_kv)
    branches = Counter(bus for link in links for bus in link)
    places = {id: place for place, id in enumerate(sites)}

    def rank(bus: int) -> tuple[bool, int, int, int, str]:
        end = topology.buses[bus]
        is_high = end.nominal_v is None or end.nominal_v >= threshold
        return is_high, branches[bus], end.row or 0, places[end.substation], end.bus or ""

    return max(buses, key=rank)


def largest_island(inventory: Inventory) -> dict[Bus, str]:
    """What OpenReac takes from pypowsybl 1.17: its buses, each with its substation's id."""
    topology = inventory.topology
    islands: dict[int, dict[Bus, str]] = {}
    if topology.end_buses:  # or else its buses only stand in for the substations
        for bus, island in zip(topology.buses, topology.islands, strict=True):
            islands.setdefault(island, {})[bus.node] = bus.substation

    sites = inventory.of_kind(Substation.kind).values()
    is_iidm = any(site.gridnorm_facts.is_voltage_level for site in sites)
    chosen: dict[Bus, str] = {}  # PowSyBl's own choice. Without its loads, it may have no end on it
    points = set()  # star points and boundary points, which PowSyBl does not count
    for site in sites:
        facts = site.gridnorm_facts
        if facts.main_bus:
            chosen[site.id, facts.main_bus] = site.id
        if is_iidm and facts.tool and not facts.is_voltage_level:
            points.add(site.id)

    def size(buses: dict[Bus, str]) -> int:
        return len([id for id in buses.values() if id not in points])

    def rank(buses: dict[Bus, str]) -> tuple[int, bool]:
        is_chosen = not buses.keys().isdisjoint(chosen)  # this settles a tie
        return size(buses), is_chosen

    largest = max([*islands.values(), chosen], key=rank)
    return largest if size(largest) else {}
