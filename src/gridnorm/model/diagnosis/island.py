"""The parts of a network that closed branches and switches hold together."""

import math
import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from gridnorm.model.branch import Branch
from gridnorm.model.compat import solver_input
from gridnorm.model.element import Element
from gridnorm.model.equipment import Exchange, Load, Shunt, Switch
from gridnorm.model.generator import Generator
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.grid.topology import Topology
from gridnorm.model.parts import BASE_MVA, Terminal, Tool
from gridnorm.model.parts.tap_changer import x_at_steps
from gridnorm.model.substation import Substation
from gridnorm.model.support.display import first_few, plural
from gridnorm.model.transformer import Transformer

_ON_ONE_BUS = (Generator, Load, Shunt, Exchange)
_JOINED_ALREADY = (Substation, Switch)  # they are in the nodes
# Of `size`, which counts power where it is made and where it is used: a third of the output.
_LOSS_SHARE = 0.2


class Needs(NamedTuple):
    """What a part of a grid takes from the branches: per unit, and negative for a source."""

    least_p: float = 0.0
    least_q: float = 0.0
    most_p: float = 0.0
    most_losses: float = 0.0  # that the ratings of its branches allow
    size: float = 0.0  # its loads, shunts and minimum outputs, whatever their signs
    sources: float = 0

    def plus(self, other: "Needs") -> "Needs":
        return Needs._make(map(operator.add, self, other))

    def minus(self, other: "Needs") -> "Needs":
        """The difference. Two unbounded values leave NaN, with which no check finds anything."""
        return Needs._make(map(operator.sub, self, other))

    @property
    def plausible_losses(self) -> float:
        """The most that a whole island is likely to lose. Any part of it may have all of that."""
        return _LOSS_SHARE * self.size

    def surplus(self, losses: float = math.inf) -> float:
        """What it has to send out with these losses, or with the highest that are possible."""
        return -self.most_p - min(losses, self.most_losses)


class ActiveRange(NamedTuple):
    least: float
    most: float


def active_range(unit: Generator) -> ActiveRange:
    """The MW that an optimal power flow may take from a unit."""
    fixed = unit.gridnorm_facts.opf_mw
    if fixed is not None and unit.p_min == unit.p_max:
        return ActiveRange(fixed, fixed)
    least = -math.inf if unit.p_min is None else unit.p_min
    return ActiveRange(least, highest(unit.p_max))


def highest(*limits: float | None) -> float:
    """The highest of some upper limits, where a missing one is unbounded."""
    return max(math.inf if limit is None else limit for limit in limits)


def impedance_of(branch: Branch) -> complex:
    """The series impedance at the current tap steps, as the ratio and the shift are."""
    if isinstance(branch, Transformer):
        return complex(branch.r, x_at_steps(branch.x, branch.ratio_changer, branch.phase_changer))
    return complex(branch.r, branch.x)


@attrs.define(eq=False)
class Link:
    """Two nodes, and the closed branches between them: parallel circuits are one link."""

    node1: int
    node2: int
    branches: list[Branch]
    admittance: float = 0.0  # the sum of their sizes

    def beyond(self, node: int) -> int:
        """The node at the other end."""
        return self.node2 if node == self.node1 else self.node1


@attrs.define
class Island:
    """What is connected to one island. A *node* is a bus, or several that switches make one."""

    sites: list[tuple[int, Substation]] = attrs.Factory(list)
    branches: list[Branch] = attrs.Factory(list)
    units: list[tuple[int, Generator]] = attrs.Factory(list)
    loads: list[Load] = attrs.Factory(list)
    exchanges: list[tuple[int, Exchange]] = attrs.Factory(list)
    links: dict[tuple[int, int], Link] = attrs.Factory(dict)
    links_at: defaultdict[int, list[Link]] = attrs.Factory(lambda: defaultdict(list))
    v_min: dict[int, float] = attrs.Factory(dict)
    v_max: dict[int, float] = attrs.Factory(dict)
    needs: dict[int, Needs] = attrs.Factory(dict)  # by node, without the exchanges' active power
    shifts: dict[str, float] = attrs.Factory(dict)  # by branch: degrees, along its link, if any
    tool: Tool | None = None

    def __str__(self) -> str:
        return f"the island of {named('substation', [site for _, site in self.sites])}"

    @property
    def has_load(self) -> bool:
        return any(load.p or load.q for load in self.loads)

    @property
    def is_in_use(self) -> bool:
        """Whether anything on it gives or draws power."""
        return bool(self.units or self.exchanges or self.has_load)

    def add_site(self, node: int, site: Substation) -> None:
        self.sites.append((node, site))
        self.tool = self.tool or site.gridnorm_facts.tool
        self.v_min[node] = max(site.v_min or 0.0, self.v_min.get(node, 0.0))
        self.v_max[node] = min(site.v_max or math.inf, self.v_max.get(node, math.inf))
        self.needs[node] = Needs()

    def add_branch(self, node1: int, node2: int, branch: Branch) -> None:
        pair = (node1, node2) if node1 < node2 else (node2, node1)
        link = self.links.get(pair)
        if link is None:
            link = Link(node1, node2, [])
            self.links[pair] = link
            self.links_at[node1].append(link)
            self.links_at[node2].append(link)

        z = impedance_of(branch)
        link.branches.append(branch)
        link.admittance += 1 / abs(z) if z else math.inf
        self.branches.append(branch)
        shift = branch.phase_shift
        if shift:
            self.shifts[branch.id] = math.degrees(shift if node1 == link.node1 else -shift)

        ratio = branch.effective_ratio
        self.add_shunt(node1, branch.g1 * ratio * ratio, branch.b1 * ratio * ratio)
        self.add_shunt(node2, branch.g2, branch.b2)
        if z.real < 0 or z.imag < 0:  # its losses are a gain, of unknown size
            least_p = -math.inf if z.real < 0 else 0
            least_q = -math.inf if z.imag < 0 else 0
            self._take(node1, Needs(least_p, least_q))
            self._take(node2, Needs(least_p, least_q))

    def add_shunt(self, node: int, g: float, b: float) -> None:
        """Add a shunt, which takes anything from nothing to what it does at the highest voltage."""
        if not g and not b:
            return
        square = self.v_max[node] * self.v_max[node]
        p = g * square if g else 0.0  # as 0 times an unbounded voltage is NaN
        q = -b * square if b else 0.0
        self._take(node, Needs(min(p, 0), min(q, 0), max(p, 0), size=math.hypot(g, b)))

    def add(self, node: int, element: Element) -> None:
        """Add what an element takes at one of its ends."""
        if isinstance(element, Load):
            self.loads.append(element)
            p = element.p / BASE_MVA
            q = element.q / BASE_MVA
            self._take(node, Needs(p, q, p, size=math.hypot(p, q)))
        elif isinstance(element, Shunt):
            self.add_shunt(node, element.g, element.b)
        elif isinstance(element, Generator):
            self._add_unit(node, element)
        elif isinstance(element, Exchange):
            self.exchanges.append((node, element))
            self._take(node, Needs(least_q=-math.inf, sources=1))
        else:  # of a user's own kind, nothing is known
            self._take(node, Needs(-math.inf, -math.inf, math.inf, sources=1))

    def _add_unit(self, node: int, unit: Generator) -> None:
        self.units.append((node, unit))
        least_mw, most_mw = active_range(unit)
        least = least_mw / BASE_MVA
        most = most_mw / BASE_MVA
        upper_vertices = unit.diagram.vertices[1::2]
        most_q = highest(*upper_vertices, unit.q_max or -math.inf) / BASE_MVA
        self._take(node, Needs(-most, -most_q, -least, size=abs(least), sources=1))

    def total_needs(self) -> Needs:
        columns = zip(*self.needs.values(), strict=True)
        return Needs._make(map(sum, columns))

    def most_losses(self, link: Link) -> float:
        """The most that a link can lose, per unit: at its rating, and at the lowest voltage."""
        losses = 0.0
        for branch in link.branches:
            if branch.r <= 0:
                continue
            facts = branch.gridnorm_facts
            rating = solver_input(branch, "mva_rating")
            lowest = min(1, self.v_min[link.node1], self.v_min[link.node2])
            if facts.tool is Tool.PANDAPOWER:  # its rating is a current already
                lowest = 1
            if not rating or not lowest or facts.is_rating_ignored:
                return math.inf

            current = rating / BASE_MVA / lowest
            shunt = math.hypot(branch.g2, branch.b2)
            if shunt:
                current += shunt * max(self.v_max[link.node1], self.v_max[link.node2])
            losses += branch.r * current * current
        return losses

    def _take(self, node: int, needs: Needs) -> None:
        self.needs[node] = self.needs[node].plus(needs)


def islands_of(inventory: Inventory) -> list[Island]:
    """The islands of a network, each with all that is connected to it."""
    builder = _Builder(inventory.topology)
    builder.add_sites(inventory.of_kind(Substation.kind))
    for unit in inventory.of_kind(Generator.kind).values():
        if unit.gridnorm_facts.holds_voltage:
            builder.hold_voltage(unit)
    for element in inventory:
        if isinstance(element, Branch):
            builder.add_branch(element)
        elif isinstance(element, _ON_ONE_BUS):
            builder.add_end(element, element.terminal)
        elif not isinstance(element, _JOINED_ALREADY):
            for end in element.terminals:
                builder.add_end(element, end)
    return list(builder.by_number.values())


class _Builder:
    """Hands each element to the island and the node of its bus."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.by_number: defaultdict[int, Island] = defaultdict(Island)
        self.islands = [self.by_number[number] for number in topology.islands]  # for each bus
        self.nodes = topology.groups()  # for each bus

    def add_sites(self, sites: Mapping[str, Substation]) -> None:
        for end, node, island in zip(self.topology.buses, self.nodes, self.islands, strict=True):
            island.add_site(node, sites[end.substation])

    def hold_voltage(self, unit: Generator) -> None:
        """Make a unit's set point both limits of its node."""
        voltage = solver_input(unit, "v_target")
        bus = self.topology.bus_of(unit.terminal)
        if voltage and bus is not None:
            self.islands[bus].v_min[self.nodes[bus]] = voltage
            self.islands[bus].v_max[self.nodes[bus]] = voltage

    def add_branch(self, branch: Branch) -> None:
        bus1 = self.topology.bus_of(branch.side1)
        bus2 = self.topology.bus_of(branch.side2)
        if bus1 is not None and bus2 is not None:
            self.islands[bus1].add_branch(self.nodes[bus1], self.nodes[bus2], branch)
            return

        bus = bus2 if bus1 is None else bus1
        if bus is not None:
            # Twice its charging leaves room for the rise of the voltage along an open line.
            most = 2 * (max(branch.b1, 0) + max(branch.b2, 0))
            self.islands[bus].add_shunt(self.nodes[bus], branch.g1 + branch.g2, most)

    def add_end(self, element: Element, end: Terminal) -> None:
        bus = self.topology.bus_of(end)
        if bus is not None:
            self.islands[bus].add(self.nodes[bus], element)


def named(noun: str, elements: Sequence[Element]) -> str:
    """The noun with the elements' ids, as in "load '4'" or "loads '4', '9', '2' and 4 more"."""
    ids = list(dict.fromkeys(element.id for element in elements))
    if not ids:
        return f"no {noun}"
    if len(ids) == 1:
        return f"{noun} {ids[0]!r}"
    return f"{plural(noun)} {first_few([repr(id) for id in ids], 3)}"
