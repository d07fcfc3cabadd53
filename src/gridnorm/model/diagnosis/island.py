"""The parts of a network that closed branches and switches hold together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.equipment.exchange import Exchange
from gridnorm.model.equipment.load import Load
from gridnorm.model.equipment.shunt import Shunt
from gridnorm.model.equipment.switch import Switch
from gridnorm.model.generator import Generator
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.parts.per_unit import BASE_MVA
from gridnorm.model.parts.source_facts import Tool
from gridnorm.model.substation import Substation
from gridnorm.model.support.display import first_few, plural

_ON_ONE_BUS = (Generator, Load, Shunt, Exchange)


class Link(NamedTuple):
    """A closed branch and its two nodes."""

    node1: int
    node2: int
    branch: Branch

    def beyond(self, node: int) -> int:
        return self.node2 if node == self.node1 else self.node1


@attrs.define
class Island:
    """What is connected to one island. A *node* is a bus, or several that closed switches make one.

    `p` and `q` are the least power, per unit, that each node takes from the branches' series
    impedances, whatever the units do. A source's is negative.
    """

    sites: list[tuple[int, Substation]] = attrs.Factory(list)
    links: list[Link] = attrs.Factory(list)
    units: list[tuple[int, Generator]] = attrs.Factory(list)
    loads: list[Load] = attrs.Factory(list)
    exchanges: list[tuple[int, Exchange]] = attrs.Factory(list)
    shunts: list[complex] = attrs.Factory(list)  # those of the branches too
    links_at: defaultdict[int, list[Link]] = attrs.Factory(lambda: defaultdict(list))
    v_max: dict[int, float] = attrs.Factory(dict)
    p: dict[int, float] = attrs.Factory(dict)
    q: dict[int, float] = attrs.Factory(dict)
    tool: Tool | None = None

    def __str__(self) -> str:
        return f"the island of {named('substation', [site for _, site in self.sites])}"

    def add_site(self, node: int, site: Substation) -> None:
        self.sites.append((node, site))
        self.tool = self.tool or site.gridnorm_facts.tool
        self.v_max[node] = min(site.v_max or math.inf, self.v_max.get(node, math.inf))
        self.p[node] = self.q[node] = 0.0

    def add_link(self, link: Link) -> None:
        node1, node2, branch = link
        ratio = branch.effective_ratio
        self.links.append(link)
        self.links_at[node1].append(link)
        self.links_at[node2].append(link)
        self.add_shunt(node1, complex(branch.g1, branch.b1) * ratio * ratio)
        self.add_shunt(node2, complex(branch.g2, branch.b2))
        if branch.r < 0:  # its losses are a gain, of unknown size
            self.p[node1] = self.p[node2] = -math.inf
        if branch.x < 0:
            self.q[node1] = self.q[node2] = -math.inf

    def add_shunt(self, node: int, admittance: complex) -> None:
        if admittance:
            self.shunts.append(admittance)
            most = self.v_max[node] * self.v_max[node]
            self.p[node] += admittance.real * most if admittance.real < 0 else 0.0
            self.q[node] -= admittance.imag * most if admittance.imag > 0 else 0.0

    def add(self, node: int, element: Element) -> None:
        p, q = -math.inf, -math.inf  # of a user's own kind, nothing is known
        if isinstance(element, Load):
            self.loads.append(element)
            p, q = element.p, element.q
        elif isinstance(element, Shunt):
            self.add_shunt(node, complex(element.g, element.b))
            p = q = 0.0
        elif isinstance(element, Generator):
            self.units.append((node, element))
            p, q = -_highest(element.p_max), -_highest(*element.diagram.vertices[1::2])
            q = min(q, -(element.q_max or -math.inf))
        elif isinstance(element, Exchange):
            self.exchanges.append((node, element))
            p = -_highest(element.capacity)
        self.p[node] += p / BASE_MVA
        self.q[node] += q / BASE_MVA


def islands_of(inventory: Inventory) -> list[Island]:
    topology, sites = inventory.topology, inventory.of_kind(Substation.kind)
    nodes, by_number = topology.groups(), defaultdict[int, Island](Island)
    islands = [by_number[number] for number in topology.islands]  # for each bus
    for end, node, island in zip(topology.buses, nodes, islands, strict=True):
        island.add_site(node, sites[end.substation])
    for element in inventory:
        if isinstance(element, Branch):
            bus1, bus2 = topology.bus_of(element.side1), topology.bus_of(element.side2)
            if bus1 is not None and bus2 is not None:
                islands[bus1].add_link(Link(nodes[bus1], nodes[bus2], element))
            elif (bus := bus2 if bus1 is None else bus1) is not None:
                # Twice its charging leaves room for the rise of the voltage along an open line.
                most = 2 * (max(element.b1, 0) + max(element.b2, 0))
                islands[bus].add_shunt(nodes[bus], complex(element.g1 + element.g2, most))
        elif not isinstance(element, (Substation, Switch)):
            ends = [element.terminal] if isinstance(element, _ON_ONE_BUS) else element.terminals
            for bus in map(topology.bus_of, ends):
                if bus is not None:
                    islands[bus].add(nodes[bus], element)
    return list(by_number.values())


def _highest(*limits: float | None) -> float:
    return max(math.inf if limit is None else limit for limit in limits)


def named(noun: str, elements: Sequence[Element]) -> str:
    """As in "load '4'", or "loads '4', '9', '2' and 4 more"."""
    ids = list(dict.fromkeys(element.id for element in elements))
    if len(ids) < 2:
        return f"{noun} {ids[0]!r}" if ids else f"no {noun}"
    return f"{plural(noun)} {first_few([repr(id) for id in ids], 3)}"
