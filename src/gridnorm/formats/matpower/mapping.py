"""From MATPOWER's three tables to a Network."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.bulk import build_all
from gridnorm.formats.common.facts import FROM_MATPOWER
from gridnorm.formats.common.reactive_limits import with_curve
from gridnorm.formats.io.problems import Problems, file_error
from gridnorm.formats.matpower.case import ISOLATED, PV, REFERENCE, Case
from gridnorm.formats.matpower.case_facts import add_case_facts
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.matpower.gen_row import curve_fault, curve_with_knees, diagram_of
from gridnorm.formats.matpower.matlab.matrix import Column
from gridnorm.model import Branch, Element, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.parts import BASE_MVA, ReactiveDiagram, TapChanger, TapStep, Terminal

_COLUMN_OF = {"nominal_v": "BASE_KV", "p": "PD", "q": "QD", "g": "GS", "b": "BS"}
_COLUMN_OF |= {"r": "BR_R", "x": "BR_X", "b1": "BR_B", "ratio": "TAP", "angle": "SHIFT"}
_COLUMN_OF |= {"p_target": "PG", "diagram": "PC1"}


def to_network(case: Case) -> Network:
    network = _Mapper(case).network()
    if case.demand:
        add_case_facts(network, case)
    return network


class _Mapper:
    """Works a column at a time, which is what makes a large case quick."""

    def __init__(self, case: Case) -> None:
        if not 1e-100 < case.base_mva < 1e100:
            raise file_error(case.origin, f"baseMVA must be above 0, not {case.base_mva:g}")
        if not case.tables["bus"].height:
            raise file_error(case.origin, "the bus table is empty")
        self._case, self._problems = case, Problems()
        self._terminals: dict[float, Terminal] = {}

    def network(self) -> Network:
        substations = self._substations()
        branches, units = self._branches(), self._units()
        demand = [*self._loads_and_shunts(), *self._dc_lines()] if self._case.demand else []
        self._problems.raise_any()
        return Network(self._case.name, itertools.chain(substations, branches, units, demand))

    def _substations(self) -> list[Substation]:
        numbers, bus_types, base_kvs, highs, lows, *_ = self._columns("bus")
        self._check_bus_numbers(numbers)
        ids, voltages = list(map(str, map(int, numbers))), [kv or None for kv in base_kvs]
        refused, rows = functools.partial(self._refuse, "bus"), range(len(ids))
        limits = {"v_min": lows, "v_max": highs}
        sites = self._built(Substation, "bus", rows, id=ids, nominal_v=voltages, **limits)
        self._problems.raise_any()
        connected = [bus_type != ISOLATED for bus_type in bus_types]
        ends = build_all(Terminal, refused, substation=ids, nominal_v=voltages, connected=connected)
        self._terminals = dict(zip(numbers, ends, strict=True))
        return sites

    def _check_bus_numbers(self, numbers: Column) -> None:
        if len(set(numbers)) == len(numbers) and all(map(float.is_integer, numbers)):
            return
        first_rows: dict[float, int] = {}
        for row, number in enumerate(numbers):
            if not number.is_integer():
                self._report("bus", row, "BUS_I", f"expected a whole number, found {number:g}")
            elif first_rows.setdefault(number, row) != row:
                self._report("bus", row, "BUS_I", f"duplicate bus number {number:.0f}")
        self._problems.raise_any()

    def _branches(self) -> Iterable[Branch]:
        buses1, buses2, rs, xs, bs, taps, shifts, statuses = self._columns("branch")
        if (factor := self._case.impedance_factor) != 1:
            rs, xs = [r * factor for r in rs], [x * factor for x in xs]
        halves = [b / factor / 2 for b in bs]
        closed = self._in_service("branch", "BR_STATUS", statuses)
        ratings = self._case.column("branch", "RATE_A") or [0.0] * len(rs)
        columns: dict[str, Sequence[Any]] = {"r": rs, "x": xs, "b1": halves, "b2": halves}
        columns["id"] = list(map(str, range(1, len(rs) + 1)))
        columns["side1"] = self._ends("branch", "F_BUS", buses1, closed)
        columns["side2"] = self._ends("branch", "T_BUS", buses2, closed)
        columns["mva_rating"] = [mva if 0 < mva < math.inf else None for mva in ratings]
        is_line = [not (tap or shift) for tap, shift in zip(taps, shifts, strict=True)]
        own = {name: list(compress(cells, is_line)) for name, cells in columns.items()}
        lines = self._built(Branch, "branch", list(compress(itertools.count(), is_line)), **own)
        rows = list(compress(itertools.count(), map(operator.not_, is_line)))
        own = {name: list(map(cells.__getitem__, rows)) for name, cells in columns.items()}
        own["ratio"] = [1 / (taps[row] or 1) for row in rows]
        own["phase_changer"] = [self._shifter(n, shifts[n]) if shifts[n] else None for n in rows]
        transformers = self._built(Transformer, "branch", rows, **own)
        return map(next, map((iter(transformers), iter(lines)).__getitem__, is_line))

    def _built(self, cls: Any, table: str, rows: Sequence[int], /, **columns: Any) -> list[Any]:
        """An element for each of these rows of a table."""
        facts = {} if cls in (Load, Shunt) else {"gridnorm_facts": [FROM_MATPOWER] * len(rows)}
        return build_all(cls, lambda n, e: self._refuse(table, rows[n], e), **columns, **facts)

    def _shifter(self, row: int, shift: float) -> TapChanger | None:
        try:
            return TapChanger([TapStep(angle=-math.radians(shift))])
        except InvalidValueError as error:
            self._refuse("branch", row, error)
            return None

    def _units(self) -> list[Generator]:
        buses, targets, q_maxes, q_mins, statuses, p_maxes, p_mins, *curves = self._columns("gen")
        diagrams = []
        for row, cells in enumerate(zip(q_mins, q_maxes, p_mins, p_maxes, *curves, strict=True)):
            try:
                diagrams.append(diagram_of(*cells))
            except InvalidValueError as error:
                self._refuse("gen", row, error)
                diagrams.append(ReactiveDiagram())
        in_service = self._in_service("gen", "GEN_STATUS", statuses)
        columns = {"p_target": targets, "p_min": p_mins, "p_max": p_maxes, "diagram": diagrams}
        ids, rows = list(map(str, range(1, len(buses) + 1))), range(len(buses))
        ends = self._ends("gen", "GEN_BUS", buses, in_service)
        points = self._set_points(buses, in_service)
        units = self._built(Generator, "gen", rows, id=ids, terminal=ends, **columns, **points)
        for row, cells in enumerate(list(zip(q_mins, q_maxes, *curves, strict=True))[: len(units)]):
            if curves and cells[2] < cells[3] and math.isfinite(sum(cells[2:])):
                curve = curve_with_knees(*cells[:2], p_mins[row], p_maxes[row], *cells[2:])
                units[row] = with_curve(units[row], curve)
            if in_service[row] and (fault := curve_fault(*cells)):
                message = f"{fault}; MATPOWER's optimal power flow refuses that"
                units[row] = units[row].flag("reactive.unusable-curve", "warning", message)
        return units

    def _set_points(self, buses: Column, in_service: list[bool]) -> dict[str, list[Any]]:
        """The type of its bus says whether a unit holds its VG or its QG, and is a reference."""
        numbers, bus_types, *_ = self._columns("bus")
        types, supplied = dict(zip(numbers, bus_types, strict=True)), {*compress(buses, in_service)}
        references = {bus for bus in buses if types.get(bus) == REFERENCE}
        if REFERENCE in bus_types and not references & supplied:  # then runpf takes the first PV
            references.update([bus for bus in numbers if bus in supplied and types[bus] == PV][:1])
        holds = [types.get(bus) in (PV, REFERENCE) for bus in buses]
        vs, qs = (self._case.column("gen", n) or [math.nan] * len(buses) for n in ("VG", "QG"))
        degrees = dict(zip(numbers, self._case.column("bus", "VA") or (), strict=False))
        angles = {bus: math.radians(degrees.get(bus, 0)) for bus in references}
        return {
            "angle_target": [a if math.isfinite(a := angles.get(b, 0.0)) else 0.0 for b in buses],
            "v_target": [v if held else None for v, held in zip(vs, holds, strict=True)],
            "q_target": [None if held else q for q, held in zip(qs, holds, strict=True)],
            "is_reference": [bus in references for bus in buses],
        }

    def _loads_and_shunts(self) -> Iterator[Element]:
        """One of each for a bus that has any, with the bus's id."""
        numbers, *_, ps, qs, gs, bs = self._columns("bus")
        gs, bs = ([mva / BASE_MVA for mva in column] for column in (gs, bs))
        for cls, columns in ((Load, {"p": ps, "q": qs}), (Shunt, {"g": gs, "b": bs})):
            rows = [n for n, cells in enumerate(zip(*columns.values(), strict=True)) if any(cells)]
            ends = [self._terminals[numbers[row]] for row in rows]
            own = {name: [cells[row] for row in rows] for name, cells in columns.items()}
            ids = [end.substation for end in ends]
            yield from self._built(cls, "bus", rows, id=ids, terminal=ends, **own)

    def _dc_lines(self) -> Iterator[Exchange]:
        if "dcconv" in self._case.tables:
            _, buses = self._columns("dcconv")
            ends = self._ends("dcconv", "AC_BUS", buses, [True] * len(buses))
            yield from (Exchange(f"dcconv{row}", end) for row, end in enumerate(ends, 1))
        if "dcline" not in self._case.tables:
            return
        buses1, buses2, statuses, ps1, ps2, qs1, qs2, _, _, lows, highs = self._columns("dcline")
        closed = self._in_service("dcline", "DC_STATUS", statuses)
        for side, buses, ps, qs in (("F", buses1, [-p for p in ps1], qs1), ("T", buses2, ps2, qs2)):
            for row, end in enumerate(self._ends("dcline", f"DC_{side}_BUS", buses, closed)):
                id, most = f"dcline{row + 1}{side}", max(abs(lows[row]), abs(highs[row]))
                try:
                    yield Exchange(id, end, p=ps[row], q=qs[row], capacity=most)
                except InvalidValueError as error:
                    self._report("dcline", row, f"DC_{error.field or ''}{side}".upper(), str(error))

    def _in_service(self, table: str, column: str, statuses: Column) -> list[bool]:
        for row in compress(itertools.count(), map(math.isnan, statuses)):
            self._report(table, row, column, "expected a status, found NaN")
        return [status > 0 for status in statuses]

    def _ends(self, table: str, column: str, buses: Column, closed: list[bool]) -> list[Terminal]:
        """The bus's one shared Terminal for each row, or an open twin of it."""
        try:
            ends = list(map(self._terminals.__getitem__, buses))
        except KeyError:
            for row, bus in enumerate(buses):
                if bus not in self._terminals:
                    self._report(table, row, column, f"bus {bus:.15g} is not in the bus table")
            ends = [Terminal("unknown")] * len(buses)  # to go on and find the other faults
        for row in compress(itertools.count(), map(operator.not_, closed)):
            ends[row] = attrs.evolve(ends[row], connected=False)
        return ends

    def _columns(self, table: str) -> list[Column]:
        matrix, names = self._case.tables[table], self._case.used_columns(table)
        needed = max(INDEX[name] for name in names if name not in ("VMAX", "VMIN")) + 1
        if matrix.height and matrix.width < needed:
            message = f"the {table} table needs {needed} columns, not {matrix.width}"
            raise file_error(self._case.origin, message, self._case.line_of(table, 0))
        return [self._case.cells(table, INDEX[name]) if matrix.height else [] for name in names]

    def _refuse(self, table: str, row: int, error: InvalidValueError) -> None:
        self._report(table, row, _COLUMN_OF[error.field or ""], str(error))

    def _report(self, table: str, row: int, column: str, message: str) -> None:
        line, place = self._case.line_of(table, row), f"{INDEX[column] + 1} {column}"
        self._problems.add(self._case.origin, f"{table} row {row + 1}: {message}", line, place)
