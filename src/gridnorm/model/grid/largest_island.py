"""The largest AC island, which is what OpenReac works on from pypowsybl 1.17."""

from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.parts.terminal import Bus
from gridnorm.model.substation import Substation


def largest_island(inventory: Inventory) -> dict[Bus, str]:
    """Its buses, each with the id of its substation. Empty if nothing is connected."""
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
