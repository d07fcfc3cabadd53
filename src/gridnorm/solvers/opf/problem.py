"""The AC power-flow equations, under limits that may be widened at a price.

The unknowns are each node's voltage and angle, each injection's P and Q, and how far each limit is
widened. Each line works on all the nodes or links at once. The solver sees all per unit on the
grid's own base, and in radians.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gridnorm.model.equipment import Load
from gridnorm.model.parts import BASE_MVA
from gridnorm.solvers.opf.grid import Grid
from gridnorm.solvers.opf.ipopt import Program
from gridnorm.solvers.opf.limits import Quantity, Range, power_factor_of
from gridnorm.solvers.tools import HIGHEST_VOLTAGE, LOWEST_VOLTAGE

# The price of widening a limit by one per unit, or by one radian.
WEIGHTS = {
    Quantity.VOLTAGE: 10,
    Quantity.ACTIVE: 1,
    Quantity.REACTIVE: 1,
    Quantity.ANGLE: 10,
    Quantity.FLOW: 1,
}

Point = Mapping[Quantity, Sequence[float]]
"""The value of each quantity at each of its places, in the model's units."""


def one_per_unit(quantity: Quantity, base_mva: float) -> float:
    """The size in the model's unit of what the solver takes as 1."""
    if quantity is Quantity.VOLTAGE:
        return 1.0
    if quantity is Quantity.ANGLE:
        return math.degrees(1)
    return base_mva


class _End(NamedTuple):
    """One end of every link: its node, and the power that flows into the link there."""

    nodes: list[int]
    p: Any
    q: Any


class Problem:
    """The equations of a grid, and its ranges as soft limits.

    With `may_move_held` false, a value that the source's solver holds is met exactly.
    """

    def __init__(self, grid: Grid, ranges: Sequence[Range], *, may_move_held: bool = True) -> None:
        self.program = Program()
        self._grid = grid
        self._base = grid.base_mva

        voltage, angle = self._node_unknowns()
        p, q = self._injection_unknowns()
        across = self.program.pick(angle, [link.node1 for link in grid.links])
        across -= self.program.pick(angle, [link.node2 for link in grid.links])
        ends = self._link_flows(voltage, across)
        self._balance_each_node(voltage, p, q, ends)
        fixed_loads = self._keep_power_factors(p, q)

        # A load's limits count what it draws.
        signs = [-1 if isinstance(each.element, Load) else 1 for each in grid.injections]
        squares = self._squared_flows(voltage, ends)
        self._values = {
            Quantity.VOLTAGE: voltage,
            Quantity.ACTIVE: p * self.program.numbers(signs),
            Quantity.REACTIVE: q * self.program.numbers(signs),
            Quantity.ANGLE: across,
            Quantity.FLOW: self.program.casadi.fmax(*squares) ** 0.5,
        }

        soft = []
        hard = []
        for each in ranges:
            if each.element.id in fixed_loads and each.element.kind == "generator":
                if each.quantity is Quantity.ACTIVE:  # its Q follows
                    hard.append(each)
            elif each.is_held and not may_move_held:
                hard.append(each)
            else:
                soft.append(each)
        for quantity in (Quantity.VOLTAGE, Quantity.ACTIVE, Quantity.REACTIVE, Quantity.ANGLE):
            self._limit(quantity, soft, is_soft=True)
            self._limit(quantity, hard, is_soft=False)
        self._limit_flows(squares, soft)

    def point_at(self, solution: Any) -> Point:
        """The values of the quantities in a solution of the program."""
        return {
            quantity: self.program.evaluate(values * one_per_unit(quantity, self._base), solution)
            for quantity, values in self._values.items()
        }

    def _node_unknowns(self) -> tuple[Any, Any]:
        """The voltage and the angle of each node. A reference holds its angle."""
        nodes = self._grid.nodes
        voltage = self.program.unknowns(
            [node.voltage for node in nodes], LOWEST_VOLTAGE, HIGHEST_VOLTAGE
        )
        angle = self.program.unknowns(
            [node.angle for node in nodes],
            [node.angle if node.is_reference else -math.inf for node in nodes],
            [node.angle if node.is_reference else math.inf for node in nodes],
        )
        return voltage, angle

    def _injection_unknowns(self) -> tuple[Any, Any]:
        """The active and the reactive power that each injection gives to its node."""
        starts = [injection.start / self._base for injection in self._grid.injections]
        p = self.program.unknowns([start.real for start in starts])
        q = self.program.unknowns([start.imag for start in starts])
        return p, q

    def _link_flows(self, voltage: Any, across: Any) -> tuple[_End, _End]:
        """The power into each link at its two ends: an ideal transformer, and then a pi model."""
        program = self.program
        links = self._grid.links
        to_our_base = BASE_MVA / self._base
        g, b = program.parts([to_our_base / link.model.series for link in links])
        g1, b1 = program.parts([to_our_base * link.model.shunt1 for link in links])
        g2, b2 = program.parts([to_our_base * link.model.shunt2 for link in links])
        ratio = program.numbers([link.model.ratio for link in links])
        shift = program.numbers([link.branch.phase_shift for link in links])

        nodes1 = [link.node1 for link in links]
        nodes2 = [link.node2 for link in links]
        v1 = program.pick(voltage, nodes1) * ratio
        v2 = program.pick(voltage, nodes2)
        cos = program.casadi.cos(across + shift)
        sin = program.casadi.sin(across + shift)

        p1 = (g + g1) * v1**2 - v1 * v2 * (g * cos + b * sin)
        q1 = -(b + b1) * v1**2 - v1 * v2 * (g * sin - b * cos)
        p2 = (g + g2) * v2**2 - v1 * v2 * (g * cos - b * sin)
        q2 = -(b + b2) * v2**2 + v1 * v2 * (g * sin + b * cos)
        return _End(nodes1, p1, q1), _End(nodes2, p2, q2)

    def _balance_each_node(self, voltage: Any, p: Any, q: Any, ends: Sequence[_End]) -> None:
        """What is injected at a node is what its load, its shunt and its links take."""
        program = self.program
        nodes = self._grid.nodes
        load_p, load_q = program.parts([node.demand / self._base for node in nodes])
        shunt_p, shunt_q = program.parts([node.shunt / self._base for node in nodes])

        def at_nodes(values: Any, places: list[int]) -> Any:
            return program.add_up(values, places, len(nodes))

        places = [injection.node for injection in self._grid.injections]
        left_p = at_nodes(p, places) - load_p - shunt_p * voltage**2
        left_q = at_nodes(q, places) - load_q - shunt_q * voltage**2
        for end in ends:
            left_p -= at_nodes(end.p, end.nodes)
            left_q -= at_nodes(end.q, end.nodes)
        program.require(0, left_p, 0)
        program.require(0, left_q, 0)

    def _keep_power_factors(self, p: Any, q: Any) -> set[str]:
        """Tie the Q of each dispatchable load to its P, and give the ids of those loads."""
        factors = {}
        for place, injection in enumerate(self._grid.injections):
            factor = power_factor_of(injection.element)
            if factor is not None:
                factors[place] = factor

        places = list(factors)
        wanted_q = self.program.pick(p, places) * self.program.numbers(list(factors.values()))
        self.program.require(0, self.program.pick(q, places) - wanted_q, 0)
        return {self._grid.injections[place].element.id for place in places}

    def _squared_flows(self, voltage: Any, ends: Sequence[_End]) -> list[Any]:
        """For each end, the square of what its rating limits: |S|, or the current |S| / V."""
        flags = [link.branch.gridnorm_facts.has_current_limit for link in self._grid.links]
        is_current = self.program.numbers(flags)
        squares = []
        for end in ends:
            divisor = is_current * self.program.pick(voltage, end.nodes) ** 2 + (1 - is_current)
            squares.append((end.p**2 + end.q**2) / divisor)
        return squares

    def _limit(self, quantity: Quantity, ranges: Sequence[Range], *, is_soft: bool) -> None:
        """Keep a quantity within those of the ranges that bound it."""
        ranges = [each for each in ranges if each.quantity is quantity]
        unit = one_per_unit(quantity, self._base)
        values = self.program.pick(self._values[quantity], [each.place for each in ranges])
        if is_soft:
            below = self.program.slacks(len(ranges), WEIGHTS[quantity])
            above = self.program.slacks(len(ranges), WEIGHTS[quantity])
            values = values + below - above
        lows = [each.low / unit for each in ranges]
        highs = [each.high / unit for each in ranges]
        self.program.require(lows, values, highs)

    def _limit_flows(self, squares: Sequence[Any], ranges: Sequence[Range]) -> None:
        """Keep the flow at both ends of a link under its rating, widened by one amount for both."""
        ranges = [each for each in ranges if each.quantity is Quantity.FLOW]
        ratings = self.program.numbers([each.high / self._base for each in ranges])
        widened = ratings + self.program.slacks(len(ranges), WEIGHTS[Quantity.FLOW])
        for square in squares:
            flow_squared = self.program.pick(square, [each.place for each in ranges])
            # This says flow <= widened. Ipopt needs far more steps for the plain two squares.
            self.program.require(-math.inf, flow_squared / widened - widened, 0)
