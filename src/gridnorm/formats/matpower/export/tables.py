"""A Network as a whole MATPOWER case, with a default for all that the model does not hold."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from gridnorm.errors import GridnormError, InvalidValueError, NotWrittenWarning
from gridnorm.extras import require
from gridnorm.formats.common import load_flow
from gridnorm.formats.common.load_flow import Difference, pi_model_of, summary
from gridnorm.formats.common.reactive_limits import bounds_of
from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.columns import COLUMNS, WIDTHS
from gridnorm.formats.matpower.export.buses import Buses
from gridnorm.formats.matpower.export.differences import differences
from gridnorm.formats.matpower.export.start import estimate_start
from gridnorm.formats.matpower.matlab.scanner import is_matlab_name, literal
from gridnorm.model import Branch, Generator, Network, Transformer
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.parts import BASE_MVA
from gridnorm.model.support.display import printable
from gridnorm.model.support.garbage_collector import gc_paused

Row = dict[str, float]

_COST = [2.0, 0.0, 0.0, 2.0, 1.0, 0.0]  # a polynomial: 1 for each MWh
_HUGE = 1e8  # MW or MVAr: a limit this large is a format's word for none


def to_case(network: Network) -> dict[str, Any]:
    """A dict of NumPy arrays for PYPOWER's `runpf` and `runopf`, or pandapower's `from_ppc`.

    It has the set points, references and ratings of the network, so its power flow is the source's.
    A NotWrittenWarning names whatever that power flow reads and the case does not hold.

    Costs and angle limits are not carried: every unit costs the same, and no angle is limited.
    A corrected copy, from `write` with a source or from `apply`, keeps them.
    """
    found: list[Difference] = []
    case = case_of(network, found)
    if found:
        message = f"the case is not the same grid: {summary(found)}"
        warnings.warn(printable(message), NotWrittenWarning, stacklevel=2)
    return case


@gc_paused()
def case_of(network: Network, found: list[Difference]) -> dict[str, Any]:
    """`found` receives the differences."""
    numpy, case = require("numpy", "case"), _Case(network)
    found += case.differences
    tables = {
        name: numpy.array(rows, float).reshape(len(rows), WIDTHS.get(name, len(_COST)))
        for name, rows in case.tables.items()
    }
    names = {f"{table}_name": numpy.array(ids, object) for table, ids in case.names.items()}
    return {"version": "2", "baseMVA": BASE_MVA, **tables, **names}


def write_case(network: Network, path: Path) -> list[str]:
    if not is_matlab_name(path.stem):
        message = "MATLAB loads a name that starts with a letter and has only letters, digits and _"
        raise file_error(path, message)
    try:
        case = _Case(network)
    except InvalidValueError as error:
        raise file_error(path, f"{error} (to correct a MATPOWER file, pass it as source)") from None
    lines = [f"function mpc = {path.stem}", f"% {printable(network.name)}, written by gridnorm"]
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {literal(BASE_MVA)};"]
    for table, rows in case.tables.items():
        heading = "\t".join(COLUMNS.get(table, "").split()[: WIDTHS.get(table)])
        lines += ["", *([f"%\t{heading}"] if heading else []), f"mpc.{table} = ["]
        for row, id in zip(rows, case.names.get(table, case.names["gen"]), strict=True):
            lines.append("\t" + "\t".join(map(literal, row)) + f";\t% {printable(id)}")
        lines.append("];")
    with atomic_file(path) as stream:
        stream.write("\n".join([*lines, ""]).encode())
    return [each.as_note() for each in case.differences]


class _Case:
    def __init__(self, network: Network) -> None:
        load_flow.require_load(network)
        loads = [load for load in network if isinstance(load, Load)]
        units = [unit for unit in network if isinstance(unit, Generator)]
        # Solvers start half way between the limits, and share reactive power by their size.
        self._unbounded = max(100.0, 10 * sum(abs(complex(load.p, load.q)) for load in loads))
        self._buses = Buses(network)
        for element in network:
            if isinstance(element, Load) and element.terminal.connected:
                self._buses.at(element.terminal).demand += complex(element.p, element.q)
            elif isinstance(element, Shunt) and element.terminal.connected:
                self._buses.at(element.terminal).shunt += complex(element.g, element.b)
        branches = [branch for branch in network if isinstance(branch, Branch)]
        units += self._stand_ins(network, units)
        rows = {"branch": list(map(self._branch, branches)), "gen": list(map(self._unit, units))}
        rows = {"bus": self._buses.rows(network.name)} | rows
        self.differences = list(differences(network, self._buses, units))
        for unit, row in zip(units, rows["gen"], strict=True):
            row.setdefault("VG", self._buses.at(unit.terminal).voltage)
        for branch, row in zip(branches, rows["branch"], strict=True):
            # Turning all that lies behind a transformer changes no flow and no voltage.
            if turn := self._buses.at(branch.side2).turn - self._buses.at(branch.side1).turn:
                row["SHIFT"] = round(row["SHIFT"] + math.degrees(turn), 12)
        if any(bus.set_point for bus in self._buses):
            with contextlib.suppress(GridnormError):  # a .m file is written without NumPy too
                estimate_start(list(self._buses), rows)
        self.tables = {name: list(_in_order(name, table)) for name, table in rows.items()}
        self.tables["gencost"] = [_COST] * len(rows["gen"])
        self.names = {"bus": [bus.name for bus in self._buses], "gen": [unit.id for unit in units]}
        self.names["branch"] = [branch.id for branch in branches]

    def _branch(self, branch: Branch) -> Row:
        bus1, bus2 = self._buses.at(branch.side1), self._buses.at(branch.side2)
        (ratio, series, y1, y2), shift, charging = pi_model_of(branch), branch.phase_shift, 0.0
        if not branch.closed:
            if branch.side1.connected and bus2.is_in_service:
                bus1.shunt += load_flow.open_ended(branch, series, y1, y2) * ratio**2
            elif branch.side2.connected and bus1.is_in_service:
                bus2.shunt += load_flow.open_ended(branch, series, y2, y1)
        # pandapower would take a transformer's charging for iron losses.
        if y1.imag == y2.imag and (ratio, shift) == (1, 0):
            y1, y2, charging = complex(y1.real), complex(y2.real), 2 * y1.imag
        if branch.closed:
            bus1.shunt += y1 * ratio**2
            bus2.shunt += y2
            self._buses.note_shift(bus1, bus2, shift)
        place = {"F_BUS": bus1.number, "T_BUS": bus2.number, "BR_STATUS": float(branch.closed)}
        row = place | {"BR_R": series.real, "BR_X": series.imag, "BR_B": charging}
        row["TAP"] = 1 / ratio if ratio != 1 or isinstance(branch, Transformer) else 0.0
        mva = solver_input(branch, "mva_rating") or 0
        # Out of reach, but not 0: PYPOWER's runopf crashes on a case with no rating.
        row["RATE_A"] = mva if 0 < mva < _HUGE else 10 * self._unbounded
        return row | {"SHIFT": -math.degrees(shift), "ANGMIN": -360.0, "ANGMAX": 360.0}

    def _unit(self, unit: Generator) -> Row:
        p_min, p_max = self._range(unit.p_min, unit.p_max)
        q_min, q_max = self._range(*bounds_of(unit))
        v, q_target = solver_input(unit, "v_target"), solver_input(unit, "q_target")
        q = min(max(0.0, q_min), q_max) if q_target is None else q_target
        if p_min < 0 and p_max == 0:  # MATPOWER's mark of a load with a constant power factor
            at_its_factor = unit.p_target * (q_min + q_max) / p_min
            if (q_min and q_max) or (q_target is not None and abs(q - at_its_factor) > 1e-6):
                p_max = 1e-6
            else:
                q = at_its_factor
        row = {"PG": unit.p_target, "PMIN": p_min, "PMAX": p_max}
        row |= {"QG": q, "QMIN": q_min, "QMAX": q_max}
        bus = self._buses.at(unit.terminal)
        if unit.terminal.connected:
            may_regulate = q_target is None and q_min != q_max and getattr(unit, "regulating", True)
            bus.add_source(p_max - unit.p_target, regulates=v is not None or may_regulate)
            bus.set_point = bus.set_point if v is None else v
            bus.unused_set_point = unit.gridnorm_facts.unused_v_target or bus.unused_set_point
            if solver_input(unit, "is_reference"):
                bus.is_marked, bus.angle = True, solver_input(unit, "angle_target") or 0.0
            bus.supply += unit.p_target
        place = {"GEN_BUS": bus.number, "GEN_STATUS": float(unit.terminal.connected)}
        return row | place | {"MBASE": BASE_MVA} | ({} if v is None else {"VG": v})

    def _stand_ins(self, network: Network, units: list[Generator]) -> list[Generator]:
        """An exchange counts in its bus's demand, unless an island has no other source."""
        supplied = {self._buses.at(u.terminal).island for u in units if u.terminal.connected}
        stand_ins = []
        for each in network:
            if isinstance(each, Exchange) and each.terminal.connected:
                bus = self._buses.at(each.terminal)
                if bus.island in supplied or each.capacity == 0:
                    bus.demand -= complex(each.p, each.q)
                    continue
                supplied.add(bus.island)
                unit = Generator(each.id, each.terminal, p_target=each.p, p_max=each.capacity)
                stand_ins.append(attrs.evolve(unit, p_min=unit.p_max and -unit.p_max))
        return stand_ins

    def _range(self, low: float | None, high: float | None) -> tuple[float, float]:
        """PYPOWER gives NaN for an infinite limit."""
        known = [abs(limit) for limit in (low, high) if limit is not None and abs(limit) < _HUGE]
        far = self._unbounded + max(known, default=0.0)
        low = -far if low is None or low <= -_HUGE else min(low, far)
        return low, far if high is None or high >= _HUGE else max(high, -far)


def _in_order(table: str, rows: Sequence[Row]) -> Iterator[list[float]]:
    names = COLUMNS[table].split()[: WIDTHS[table]]
    return ([float(row.get(name, 0.0)) for name in names] for row in rows)
