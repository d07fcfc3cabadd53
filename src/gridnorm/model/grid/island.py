"""The parts of a network that closed branches and switches hold together."""

from collections.abc import Iterable
from typing import NamedTuple

import attrs

from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.equipment.exchange import Exchange
from gridnorm.model.equipment.load import Load
from gridnorm.model.equipment.shunt import Shunt
from gridnorm.model.generator import Generator
from gridnorm.model.grid.topology import Topology


class Link(NamedTuple):
    """A closed branch and its two nodes."""

    node1: int
    node2: int
    branch: Branch

    def beyond(self, node: int) -> int:
        return self.node2 if node == self.node1 else self.node1


@attrs.define
class Island:
    """What is connected to one island. Each element comes with its node: a bus, or several that
    closed switches make one."""

    sites: dict[str, int] = attrs.Factory(dict)  # the id of each substation, and a node of it
    links: list[Link] = attrs.Factory(list)
    units: list[tuple[int, Generator]] = attrs.Factory(list)
    loads: list[tuple[int, Load]] = attrs.Factory(list)
    shunts: list[tuple[int, Shunt]] = attrs.Factory(list)
    exchanges: list[tuple[int, Exchange]] = attrs.Factory(list)


def islands_of(elements: Iterable[Element], topology: Topology) -> list[Island]:
    nodes, bus_of = topology.groups(), topology.bus_of
    islands = {number: Island() for number in dict.fromkeys(topology.islands)}
    for end, number, node in zip(topology.buses, topology.islands, nodes, strict=True):
        islands[number].sites[end.substation] = node
    for element in elements:
        if isinstance(element, Branch):
            bus1, bus2 = bus_of(element.side1), bus_of(element.side2)
            if bus1 is not None and bus2 is not None:
                link = Link(nodes[bus1], nodes[bus2], element)
                islands[topology.islands[bus1]].links.append(link)
        elif isinstance(element, Generator | Load | Shunt | Exchange):
            bus = bus_of(element.terminal)
            if bus is not None:
                _place(element, nodes[bus], islands[topology.islands[bus]])
    return list(islands.values())


def _place(element: Generator | Load | Shunt | Exchange, node: int, island: Island) -> None:
    match element:
        case Generator():
            island.units.append((node, element))
        case Load():
            island.loads.append((node, element))
        case Shunt():
            island.shunts.append((node, element))
        case _:
            island.exchanges.append((node, element))
