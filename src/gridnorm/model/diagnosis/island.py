"""The parts of a network that closed branches and switches hold together."""

import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from gridnorm.model.branch import Branch
from gridnorm.model.compat import solver_input
from gridnorm.model.element import Element
from gridnorm.model.equipment import Exchange, Load, Shunt, Switch
from gridnorm.model.generator import Generator
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.parts import BASE_MVA, Tool
from gridnorm.model.parts.tap_changer import x_at_steps
from gridnorm.model.substation import Substation
from gridnorm.model.support.display import first_few, plural
from gridnorm.model.transformer import Transformer

_ON_ONE_BUS = (Generator, Load, Shunt, Exchange)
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
        """Two unbounded values leave NaN, with which no check finds anything."""
        return Needs._make(map(operator.sub, self, other))

    @property
    def plausible_losses(self) -> float:
        """For a whole island; any part of it may have them all."""
        return _LOSS_SHARE * self.size

    def surplus(self, losses: float = math.inf) -> float:
        """What it has to send out with these losses, or with the highest that are possible."""
        return -self.most_p - min(losses, self.most_losses)


def active_range(unit: Generator) -> tuple[float, float]:
    """In MW, as an optimal power flow takes it."""
    if (fixed := unit.gridnorm_facts.opf_mw) is not None and unit.p_min == unit.p_max:
        return fixed, fixed
    return -math.inf if unit.p_min is None else unit.p_min, highest(unit.p_max)


def highest(*limits: float | None) -> float:
    return max(math.inf if limit is None else limit for limit in limits)


def impedance_of(branch: Branch) -> complex:
    """What every check reads: at the current tap steps, as the ratio and the shift are."""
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

    def add_site(self, node: int, site: Substation) -> None:
        self.sites.append((node, site))
        self.tool = self.tool or site.gridnorm_facts.tool
        self.v_min[node] = max(site.v_min or 0.0, self.v_min.get(node, 0.0))
        self.v_max[node] = min(site.v_max or math.inf, self.v_max.get(node, math.inf))
        self.needs[node] = Needs()

    def add_branch(self, node1: int, node2: int, branch: Branch) -> None:
        pair = (node1, node2) if node1 < node2 else (node2, node1)
        if (link := self.links.get(pair)) is None:
            link = self.links[pair] = Link(node1, node2, [])
            self.links_at[node1].append(link)
            self.links_at[node2].append(link)
        z, ratio = impedance_of(branch), branch.effective_ratio
        link.branches.append(branch)
        link.admittance += 1 / abs(z) if z else math.inf
        self.branches.append(branch)
        if shift := branch.phase_shift:
            self.shifts[branch.id] = math.degrees(shift if node1 == link.node1 else -shift)
        self.add_shunt(node1, branch.g1 * ratio * ratio, branch.b1 * ratio * ratio)
        self.add_shunt(node2, branch.g2, branch.b2)
        if z.real < 0 or z.imag < 0:  # its losses are a gain, of unknown size
            gain = Needs(*(-math.inf if part < 0 else 0 for part in (z.real, z.imag)))
            for node in pair:
                self._take(node, gain)

    def add_shunt(self, node: int, g: float, b: float) -> None:
        if g or b:
            square = self.v_max[node] * self.v_max[node]
            p, q = g and g * square, b and -b * square
            self._take(node, Needs(min(p, 0), min(q, 0), max(p, 0), size=math.hypot(g, b)))

    def add(self, node: int, element: Element) -> None:
        if isinstance(element, Load):
            self.loads.append(element)
            p, q = element.p / BASE_MVA, element.q / BASE_MVA
            self._take(node, Needs(p, q, p, size=math.hypot(p, q)))
        elif isinstance(element, Shunt):
            self.add_shunt(node, element.g, element.b)
        elif isinstance(element, Generator):
            self.units.append((node, element))
            low, high = (p / BASE_MVA for p in active_range(element))
            q = highest(*element.diagram.vertices[1::2], element.q_max or -math.inf) / BASE_MVA
            self._take(node, Needs(-high, -q, -low, size=abs(low), sources=1))
        elif isinstance(element, Exchange):
            self.exchanges.append((node, element))
            self._take(node, Needs(least_q=-math.inf, sources=1))
        else:  # of a user's own kind, nothing is known
            self._take(node, Needs(-math.inf, -math.inf, math.inf, sources=1))

    def total_needs(self) -> Needs:
        return Needs._make(map(sum, zip(*self.needs.values(), strict=True)))

    def most_losses(self, link: Link) -> float:
        """Per unit. The rating bounds the current, at the lowest voltage."""
        losses, ends = 0.0, (link.node1, link.node2)
        for branch in (each for each in link.branches if each.r > 0):
            facts, mva = branch.gridnorm_facts, solver_input(branch, "mva_rating")
            lowest = 1 if facts.tool is Tool.PANDAPOWER else min(1, *(self.v_min[n] for n in ends))
            if not (mva and lowest) or facts.is_rating_ignored:
                return math.inf
            shunt = math.hypot(branch.g2, branch.b2)
            current = mva / BASE_MVA / lowest + (shunt and shunt * max(self.v_max[n] for n in ends))
            losses += branch.r * current * current
        return losses

    def _take(self, node: int, needs: Needs) -> None:
        self.needs[node] = self.needs[node].plus(needs)


def islands_of(inventory: Inventory) -> list[Island]:
    topology, sites = inventory.topology, inventory.of_kind(Substation.kind)
    nodes, by_number = topology.groups(), defaultdict[int, Island](Island)
    islands = [by_number[number] for number in topology.islands]  # for each bus
    for end, node, island in zip(topology.buses, nodes, islands, strict=True):
        island.add_site(node, sites[end.substation])
    for unit in inventory.of_kind(Generator.kind).values():
        held = unit.gridnorm_facts.holds_voltage and solver_input(unit, "v_target")
        if held and (bus := topology.bus_of(unit.terminal)) is not None:
            islands[bus].v_min[nodes[bus]] = islands[bus].v_max[nodes[bus]] = held
    for element in inventory:
        if isinstance(element, Branch):
            bus1, bus2 = topology.bus_of(element.side1), topology.bus_of(element.side2)
            if bus1 is not None and bus2 is not None:
                islands[bus1].add_branch(nodes[bus1], nodes[bus2], element)
            elif (bus := bus2 if bus1 is None else bus1) is not None:
                # Twice its charging leaves room for the rise of the voltage along an open line.
                most = 2 * (max(element.b1, 0) + max(element.b2, 0))
                islands[bus].add_shunt(nodes[bus], element.g1 + element.g2, most)
        elif not isinstance(element, (Substation, Switch)):
            ends = [element.terminal] if isinstance(element, _ON_ONE_BUS) else element.terminals
            for bus in map(topology.bus_of, ends):
                if bus is not None:
                    islands[bus].add(nodes[bus], element)
    return list(by_number.values())


def named(noun: str, elements: Sequence[Element]) -> str:
    """As in "load '4'", or "loads '4', '9', '2' and 4 more"."""
    ids = list(dict.fromkeys(element.id for element in elements))
    if len(ids) < 2:
        return f"{noun} {ids[0]!r}" if ids else f"no {noun}"
    return f"{plural(noun)} {first_few([repr(id) for id in ids], 3)}"
