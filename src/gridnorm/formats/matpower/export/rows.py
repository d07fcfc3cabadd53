"""The rows of an exported case, with a default for all that the model does not hold."""

import contextlib
import math
from collections.abc import Sequence

from gridnorm.errors import GridnormError
from gridnorm.formats.common import load_flow
from gridnorm.formats.common.load_flow import pi_model_of
from gridnorm.formats.common.reactive_limits import bounds_of
from gridnorm.formats.matpower.export.buses import Buses
from gridnorm.formats.matpower.export.start import Row, estimate_start
from gridnorm.model import Branch, Generator, Network, Transformer
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.parts import BASE_MVA

HUGE = 1e8  # MW or MVAr: a limit this large is a format's word for none


class CaseRows:
    """A network as the tables of a case.

    `rows` has the bus, branch and gen tables, in the order of `buses`, `branches` and `units`.
    Those units are the network's `own_units`, and then one for each of the `sole_sources`: the
    exchanges that alone feed an island. With `starts_idle`, the starting angles ignore the flows.
    """

    def __init__(self, network: Network, *, starts_idle: bool = False) -> None:
        load_flow.require_load(network)
        loads = [load for load in network if isinstance(load, Load)]
        # Solvers start half way between the limits, and share reactive power by their size.
        self._unbounded = max(100.0, 10 * sum(abs(complex(load.p, load.q)) for load in loads))

        self.buses = Buses(network)
        self.branches = [branch for branch in network if isinstance(branch, Branch)]
        self.own_units = [unit for unit in network if isinstance(unit, Generator)]
        self._add_demand(network)
        self.sole_sources = self._add_exchanges(network)
        self.units = self.own_units + [_as_unit(each) for each in self.sole_sources]

        # The rows of the buses come last, as the others add to them.
        branch_rows = [self._branch(branch) for branch in self.branches]
        gen_rows = [self._unit(unit) for unit in self.units]
        self.rows = {"bus": self.buses.rows(network.name), "branch": branch_rows, "gen": gen_rows}

        for unit, row in zip(self.units, gen_rows, strict=True):
            row.setdefault("VG", self.buses.at(unit.terminal).voltage)
        self._take_out_turns(branch_rows)
        if any(bus.set_point for bus in self.buses):
            with contextlib.suppress(GridnormError):  # a .m file is written without NumPy too
                estimate_start(list(self.buses), self.rows, is_idle=starts_idle)

    def _add_demand(self, network: Network) -> None:
        for element in network:
            if isinstance(element, Load) and element.terminal.connected:
                self.buses.at(element.terminal).demand += complex(element.p, element.q)
            elif isinstance(element, Shunt) and element.terminal.connected:
                self.buses.at(element.terminal).shunt += complex(element.g, element.b)

    def _add_exchanges(self, network: Network) -> list[Exchange]:
        """Count each exchange in its bus's demand, and give those that alone feed an island."""
        connected = [unit for unit in self.own_units if unit.terminal.connected]
        supplied = {self.buses.at(unit.terminal).island for unit in connected}
        sole_sources = []
        for each in network:
            if not isinstance(each, Exchange) or not each.terminal.connected:
                continue
            bus = self.buses.at(each.terminal)
            if bus.island in supplied or each.capacity == 0:
                bus.demand -= complex(each.p, each.q)
            else:
                supplied.add(bus.island)
                sole_sources.append(each)
        return sole_sources

    def _branch(self, branch: Branch) -> Row:
        """The row of a branch. What a row cannot hold of its shunts goes to its buses."""
        bus1 = self.buses.at(branch.side1)
        bus2 = self.buses.at(branch.side2)
        ratio, series, y1, y2 = pi_model_of(branch)
        shift = branch.phase_shift
        if not branch.closed:
            if branch.side1.connected and bus2.is_in_service:
                bus1.shunt += load_flow.open_ended(branch, series, y1, y2) * ratio**2
            elif branch.side2.connected and bus1.is_in_service:
                bus2.shunt += load_flow.open_ended(branch, series, y2, y1)

        # Only a line keeps its charging, as pandapower would take a transformer's for iron losses.
        charging = 0.0
        if y1.imag == y2.imag and ratio == 1 and shift == 0:
            charging = 2 * y1.imag
            y1 = complex(y1.real)
            y2 = complex(y2.real)
        if branch.closed:
            bus1.branch_shunt += y1 * ratio**2
            bus2.branch_shunt += y2
            self.buses.note_shift(bus1, bus2, shift)

        rating = solver_input(branch, "mva_rating") or 0
        if not 0 < rating < HUGE:
            # Out of reach, but not 0: PYPOWER's runopf crashes on a case with no rating.
            rating = 10 * self._unbounded
        has_tap = ratio != 1 or isinstance(branch, Transformer)
        return {
            "F_BUS": bus1.number,
            "T_BUS": bus2.number,
            "BR_R": series.real,
            "BR_X": series.imag,
            "BR_B": charging,
            "RATE_A": rating,
            "TAP": 1 / ratio if has_tap else 0.0,
            "SHIFT": -math.degrees(shift),
            "BR_STATUS": float(branch.closed),
            "ANGMIN": -360.0,
            "ANGMAX": 360.0,
        }

    def _unit(self, unit: Generator) -> Row:
        """The row of a unit. Its VG is left out if it holds no voltage of its own."""
        p_min, p_max = self._range(unit.p_min, unit.p_max)
        q_min, q_max = self._range(*bounds_of(unit))
        q_target = solver_input(unit, "q_target")
        q = min(max(0.0, q_min), q_max) if q_target is None else q_target
        if p_min < 0 and p_max == 0:  # MATPOWER's mark of a load with a constant power factor
            at_its_factor = unit.p_target * (q_min + q_max) / p_min
            is_off_it = q_target is not None and abs(q - at_its_factor) > 1e-6
            if (q_min and q_max) or is_off_it:
                p_max = 1e-6  # so that MATPOWER does not take it for one
            else:
                q = at_its_factor

        row = {
            "GEN_BUS": self.buses.at(unit.terminal).number,
            "PG": unit.p_target,
            "QG": q,
            "QMAX": q_max,
            "QMIN": q_min,
            "MBASE": BASE_MVA,
            "GEN_STATUS": float(unit.terminal.connected),
            "PMAX": p_max,
            "PMIN": p_min,
        }
        voltage = solver_input(unit, "v_target")
        if voltage is not None:
            row["VG"] = voltage
        if unit.terminal.connected:
            self._add_to_its_bus(unit, row)
        return row

    def _add_to_its_bus(self, unit: Generator, row: Row) -> None:
        bus = self.buses.at(unit.terminal)
        has_free_q = solver_input(unit, "q_target") is None and row["QMIN"] != row["QMAX"]
        may_regulate = has_free_q and getattr(unit, "regulating", True)
        bus.add_source(row["PMAX"] - unit.p_target, regulates="VG" in row or may_regulate)
        bus.supply += unit.p_target
        if "VG" in row:
            bus.set_point = row["VG"]
        if unit.gridnorm_facts.unused_v_target:
            bus.unused_set_point = unit.gridnorm_facts.unused_v_target
        if solver_input(unit, "is_reference"):
            bus.is_marked = True
            bus.angle = solver_input(unit, "angle_target") or 0.0

    def _take_out_turns(self, rows: Sequence[Row]) -> None:
        """Take out the large shifts. Turning all that lies behind one changes no flow."""
        for branch, row in zip(self.branches, rows, strict=True):
            turn = self.buses.at(branch.side2).turn - self.buses.at(branch.side1).turn
            if turn:
                row["SHIFT"] = round(row["SHIFT"] + math.degrees(turn), 12)

    def _range(self, low: float | None, high: float | None) -> tuple[float, float]:
        """Two limits, with a far one for each that is unbounded: PYPOWER gives NaN for infinity."""
        known = [abs(limit) for limit in (low, high) if limit is not None and abs(limit) < HUGE]
        far = self._unbounded + max(known, default=0.0)
        low = -far if low is None or low <= -HUGE else min(low, far)
        high = far if high is None or high >= HUGE else max(high, -far)
        return low, high


def _as_unit(exchange: Exchange) -> Generator:
    most = exchange.capacity
    least = None if most is None else -most
    return Generator(exchange.id, exchange.terminal, p_target=exchange.p, p_min=least, p_max=most)
