"""The part of a network that takes part in an optimal power flow, with its buses numbered."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gridnorm.catalogue import DC_GRID
from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.load_flow import PiModel, pi_model_of
from gridnorm.formats.matpower.case import ISOLATED, REFERENCE
from gridnorm.formats.matpower.export.buses import Bus
from gridnorm.formats.matpower.export.rows import CaseRows
from gridnorm.model import Branch, Element, Generator, Network, Substation
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Exchange, Load
from gridnorm.model.parts import BASE_MVA, Terminal, Tool


class Node(NamedTuple):
    """A bus, or several that switches make one. Its powers are in MVA."""

    name: str
    demand: complex
    shunt: complex  # the admittance, as what it draws at 1 pu
    voltage: float  # to start from
    angle: float  # in radians: to start from, or that a reference holds
    is_reference: bool


class Link(NamedTuple):
    """A closed branch between two nodes."""

    branch: Branch
    node1: int
    node2: int
    model: PiModel


class Injection(NamedTuple):
    """A power that the solver may choose.

    It is that of a unit, of a load that may move, or of an exchange that alone feeds an island.
    """

    element: Generator | Load | Exchange
    node: int
    start: complex  # in MVA, into the grid


class Grid:
    """The nodes, links and injections of the islands that have a source.

    The buses are those of `to_case`. An island with load and no source is an InvalidValueError, as
    is a branch that no equation can hold.
    """

    def __init__(self, network: Network) -> None:
        _refuse_a_dc_grid(network)
        self.network = network
        # The targets of an optimal power flow's case need not add up to its load. The flows that
        # they give can then be wild, and lead the solver into a collapsed state.
        self._case = CaseRows(network, starts_idle=True)
        self._places: dict[Bus, int] = {}
        self.nodes: list[Node] = []
        self._add_nodes()
        self._refuse_stranded_loads()
        self.sites = list(self._sites())
        self.links = list(self._links())
        self.injections = [*self._sources(), *self._movable_loads()]

        for injection in self.injections:  # a load that may move is no part of the fixed demand
            if isinstance(injection.element, Load):
                node = self.nodes[injection.node]
                self.nodes[injection.node] = node._replace(demand=node.demand + injection.start)

    def node_at(self, end: Terminal) -> int | None:
        """The node of an end; None if it is open, or on an island that takes no part."""
        if not end.connected:
            return None
        return self._places.get(self._case.buses.at(end))

    def takes_part(self, element: Element) -> bool:
        return any(self.node_at(end) is not None for end in element.terminals)

    @property
    def base_mva(self) -> float:
        """The power that counts as 1 pu: 100 MVA, or a power of ten near a small grid's size."""
        demand = sum(abs(node.demand) for node in self.nodes)
        output = sum(abs(injection.start.real) for injection in self.injections)
        size = max(demand, output)
        if not 0 < size < BASE_MVA:
            return BASE_MVA
        return float(10 ** math.ceil(math.log10(size)))

    def _add_nodes(self) -> None:
        supplied = self._supplied_islands()
        for bus, row in zip(self._case.buses, self._case.rows["bus"], strict=True):
            if row["BUS_TYPE"] == ISOLATED or bus.island not in supplied:
                continue
            self._places[bus] = len(self.nodes)
            node = Node(
                name=bus.name,
                demand=bus.demand,
                shunt=bus.shunt.conjugate() * BASE_MVA,
                voltage=row["VM"],
                angle=math.radians(row["VA"]) + bus.turn,  # with the shifts that a case takes out
                is_reference=row["BUS_TYPE"] == REFERENCE,
            )
            self.nodes.append(node)
        if not self.nodes:
            raise InvalidValueError(f"{self.network.name} has no island with a source")

    def _supplied_islands(self) -> set[int | None]:
        """The islands that the source's own solver takes. pandapower drops one with no slack."""
        sources: list[Generator | Exchange]
        sources = [unit for unit in self._case.own_units if unit.terminal.connected]
        references = [unit for unit in sources if solver_input(unit, "is_reference")]
        if any(unit.gridnorm_facts.tool is Tool.PANDAPOWER for unit in references):
            sources = references
        else:
            # pandapower's are no sources: they hold a voltage, or say how far a load may move.
            exchanges = self._case.sole_sources
            sources += [e for e in exchanges if e.gridnorm_facts.tool is not Tool.PANDAPOWER]
        return {self._case.buses.at(each.terminal).island for each in sources}

    def _refuse_stranded_loads(self) -> None:
        for load in self.network:
            is_drawing = isinstance(load, Load) and load.terminal.connected and (load.p or load.q)
            if is_drawing and not self.takes_part(load):
                raise InvalidValueError(
                    f"{load} is on an island with no source; connect one there, "
                    "or take the load out of service"
                )

    def _sites(self) -> Iterator[tuple[Substation, int]]:
        """Each substation with each node that it has a bus in."""
        ends = [end for element in self.network for end in element.terminals]
        for id, node in dict.fromkeys((end.substation, self.node_at(end)) for end in ends):
            if node is not None:
                yield self.network.substations[id], node

    def _links(self) -> Iterator[Link]:
        for branch in self._case.branches:
            node1 = self.node_at(branch.side1)
            node2 = self.node_at(branch.side2)
            if node1 is None or node2 is None:
                continue
            model = pi_model_of(branch)
            if model.series == 0:
                raise InvalidValueError(f"{branch} has no impedance; normalize gives it one")
            yield Link(branch, node1, node2, model)

    def _sources(self) -> Iterator[Injection]:
        elements: list[Generator | Exchange] = [*self._case.own_units, *self._case.sole_sources]
        for element, row in zip(elements, self._case.rows["gen"], strict=True):
            node = self.node_at(element.terminal)
            if node is not None:
                yield Injection(element, node, complex(row["PG"], row["QG"]))

    def _movable_loads(self) -> Iterator[Injection]:
        for load in self.network:
            if isinstance(load, Load) and load.gridnorm_facts.p_range:
                node = self.node_at(load.terminal)
                if node is not None:
                    yield Injection(load, node, -complex(load.p, load.q))


def _refuse_a_dc_grid(network: Network) -> None:
    """Without what its converters bring and take, any answer could be wrong."""
    for exchange in network.of_kind(Exchange.kind).values():
        for fault in exchange.gridnorm_facts.faults:
            if fault.rule == DC_GRID:
                raise InvalidValueError(fault.message)
