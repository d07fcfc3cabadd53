"""The part of a grid that OpenReac optimizes."""

from collections.abc import Iterable, Mapping

from gridnorm.model.branch import Branch
from gridnorm.model.config import Config
from gridnorm.model.substation import Substation
from gridnorm.model.terminal import Bus, Terminal

Neighbours = dict[Bus, list[Bus]]


def main_component(
    substations: Mapping[str, Substation],
    branches: Iterable[Branch],
    terminals: Iterable[Terminal],
    config: Config,
) -> dict[Bus, Terminal]:
    """The buses that closed branches join to the reference bus, each with a terminal on it."""
    buses = _buses(substations, terminals)
    neighbours: Neighbours = {bus: [] for bus in buses}
    for branch in branches:
        if branch.closed:
            bus1, bus2 = branch.side1.node, branch.side2.node
            neighbours[bus1].append(bus2)
            neighbours[bus2].append(bus1)

    zero = _component_zero(buses, neighbours)
    voltages = {bus: buses[bus].nominal_v for bus in zero}
    eligible = {
        bus for bus, kv in voltages.items() if kv is None or kv >= config.epsilon_nominal_voltage
    }
    if not eligible:
        return {}
    highest = max(voltages[bus] or 0.0 for bus in eligible)
    threshold = 0.9 * min(300.0, highest)
    candidates = [
        b for b, kv in voltages.items() if b in eligible and (kv or threshold) >= threshold
    ]
    position = {name: index for index, name in enumerate(substations)}
    reference = max(
        candidates,
        key=lambda bus: (
            sum(other in eligible for other in neighbours[bus]),
            position[buses[bus].substation],
            buses[bus].bus or "",
        ),
    )
    return {bus: buses[bus] for bus in _island(reference, neighbours, eligible)}


def _buses(substations: Mapping[str, Substation], ends: Iterable[Terminal]) -> dict[Bus, Terminal]:
    """Each bus that something is connected to, and the one bus of each other substation."""
    buses = {end.node: end for end in ends if end.connected}
    occupied = {end.substation for end in buses.values()}
    buses.update(
        {name: site.terminal() for name, site in substations.items() if name not in occupied}
    )
    return buses


def _component_zero(buses: dict[Bus, Terminal], neighbours: Neighbours) -> list[Bus]:
    """The buses that the input numbers 0, or else the island with the most buses."""
    if any(end.component is not None for end in buses.values()):
        return [bus for bus, end in buses.items() if end.component == 0]
    unvisited = set(buses)
    islands = [_island(bus, neighbours, unvisited) for bus in buses if bus in unvisited]
    return max(islands, key=len, default=[])


def _island(start: Bus, neighbours: Neighbours, unvisited: set[Bus]) -> list[Bus]:
    """What `start` reaches through `unvisited`, which loses those buses."""
    unvisited.remove(start)
    island = [start]
    for bus in island:
        for other in neighbours[bus]:
            if other in unvisited:
                unvisited.remove(other)
                island.append(other)
    return island
