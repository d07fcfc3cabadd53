"""From the tables to a Network."""

import itertools
import math
from typing import Any, Generic, NamedTuple, TypeVar

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.ampl.columns import BRANCH_COLUMNS, LIMIT_COLUMNS, UNIT_COLUMNS
from gridnorm.formats.ampl.demand import read_demand
from gridnorm.formats.ampl.folder import TableSet
from gridnorm.formats.ampl.table import Table
from gridnorm.formats.common import facts
from gridnorm.formats.common.facts import FROM_POWSYBL
from gridnorm.formats.common.numbers import mva_of
from gridnorm.formats.io.problems import Problems, file_error
from gridnorm.model import Branch, Element, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Battery
from gridnorm.model.parts import TapChanger, TapStep, Terminal
from gridnorm.model.parts.reactive_diagram import VERTICES, ReactiveDiagram
from gridnorm.model.parts.tap_changer import changers_of

T = TypeVar("T")
NONE = -1  # no bus, no tap changer, no three-winding transformer
_WITH_CURRENT_LIMIT = attrs.evolve(FROM_POWSYBL, has_current_limit=True)


def read_tables(tables: TableSet, *, demand: bool = False) -> Network:
    return _Reader(tables).network(demand)


class _RowError(Exception):
    """A fault in the current row. It has no message if it only follows from another."""

    def __init__(self, column: str, message: str | None) -> None:
        self.column = column
        self.message = message


class _BranchRow(NamedTuple):
    """The cells of a branch, in the order of _BRANCH."""

    bus1: int
    bus2: int
    site1: int
    site2: int
    r: Any
    x: Any
    g1: Any
    g2: Any
    b1: Any
    b2: Any
    three_winding: int
    ratio: Any
    rtc: int
    ptc: int
    amperes1: float | None
    amperes2: float | None
    is_tie: bool | None


class _Numbered(dict[int, T], Generic[T]):
    """What a table held, by `num`."""

    def __init__(self, table: str) -> None:
        self.table = table
        self.is_absent = True
        self.has_faults = False

    def note_read(self, table: Table) -> None:
        self.is_absent = False
        self.has_faults = table.has_faults

    def find(self, number: int, column: str) -> T:
        """What the row with this number gave. `column` is the cell that refers to it."""
        found = self.get(number)
        if found is not None:
            return found
        if self.has_faults:
            raise _RowError(column, None)
        why = "that table is absent" if self.is_absent else "it has no such row"
        raise _RowError(column, f"refers to number {number} of the {self.table} table, and {why}")


class _Reader:
    """Reads each table after those that it refers to, and names all the faults together."""

    def __init__(self, tables: TableSet) -> None:
        self._tables = tables
        self._problems = Problems()
        self._rows = itertools.count(1)
        self._slacks: set[Terminal] = set()
        self._own_values: dict[int, tuple[float, ...]] = {}  # r, g and b, by a step's identity

    def network(self, demand: bool) -> Network:
        limits = {"id": "id"} | LIMIT_COLUMNS
        self._substations = self._read("substations", self._substation, **limits, nominal_v="nomV")
        self._substations |= self._read("substations_override", self._overridden, **limits)
        self._buses: _Numbered[Terminal] = self._read("buses", self._bus, **_BUS)
        self._steps = self._read_steps()
        self._ratio_changers = self._read("rtc", self._changer, tap="tap", table="table")
        self._phase_changers = self._read("ptc", self._changer, tap="tap", table="table")
        branches = self._read("branches", self._branch, **_BRANCH)
        generators = self._read("generators", self._generator, **_UNIT, **_GENERATOR)
        batteries = self._read("batteries", self._battery, **_UNIT, **_BATTERY)
        others = [*branches.values(), *generators.values(), *batteries.values()]
        if demand:
            for element in read_demand(self._read, self._place, others):
                others.append(element)  # at once, as it reads those so far
        self._problems.raise_any()

        if not self._substations:
            raise file_error(self._tables.tables["substations"], "it holds no substation")
        network = Network(self._tables.name, [*self._substations.values(), *others])
        if demand:
            facts.note_demand(network)
            facts.note_slack_buses(network, self._slacks)
        return network

    def _read(self, name: str, build: Any, /, **columns: str) -> _Numbered[Any]:
        """Call `build` with each row's num and `columns`, whose keys name them in model errors."""
        built: _Numbered[Any] = _Numbered(name)
        if name not in self._tables.tables:
            return built
        table = Table(name, self._tables.tables[name], self._problems)
        has_id = "id" in columns.values()
        ids: dict[str, int] = {}
        for line, number, description, *cells in table.rows(
            "num", "description", *columns.values()
        ):
            try:
                if number in built:
                    raise _RowError("num", f"duplicate number {number}")
                id = cells[0]
                if has_id and ids.setdefault(id, line) != line:
                    raise _RowError("id", f"duplicate id {id!r}, first on line {ids[id]}")
                built[number] = build(number, *cells)
                if description and description != id and isinstance(built[number], Element):
                    built[number] = facts.with_name(built[number], description)
            except (_RowError, InvalidValueError) as error:
                _report(table, line, error, columns)
        built.note_read(table)
        return built

    def _read_steps(self) -> _Numbered[dict[int, TapStep]]:
        steps: _Numbered[dict[int, TapStep]] = _Numbered("tct")
        if "tct" not in self._tables.tables:
            return steps
        table = Table("tct", self._tables.tables["tct"], self._problems)
        columns = {"ratio": "var ratio", "x": "x", "angle": "angle"}
        own = [name for name in "rgb" if name in table.columns]
        rows = table.rows("num", "tap", *columns.values(), *own)
        for line, number, tap, ratio, x, angle, *values in rows:
            try:
                if tap in steps.setdefault(number, {}):
                    raise _RowError("tap", f"duplicate tap {tap} in table {number}")
                steps[number][tap] = TapStep(ratio=ratio, x=x, angle=angle)
                self._own_values[id(steps[number][tap])] = tuple(values)
            except (_RowError, InvalidValueError) as error:
                _report(table, line, error, columns)
        steps.note_read(table)
        return steps

    def _substation(self, _: int, id: str, v_min: Any, v_max: Any, kv: Any) -> Substation:
        return Substation(id, nominal_v=kv, v_min=v_min, v_max=v_max, gridnorm_facts=FROM_POWSYBL)

    def _overridden(self, number: int, id: str, low: Any, high: Any) -> Substation:
        substation: Substation = self._substations.find(number, "num")
        if substation.id != id:
            raise _RowError("id", f"expected {substation.id!r}, the id of substation {number}")
        substation = attrs.evolve(substation, v_min_override=low, v_max_override=high)
        low, high = substation.v_min_override, substation.v_max_override
        for column, limit in (("minV", low), ("maxV", high)):
            if limit is not None and limit < 0:
                raise _RowError(column, f"expected a limit of at least 0, found {limit:g}")
        if low is not None and high is not None and low >= high:
            raise _RowError("maxV", f"expected a high limit above the low {low:g}, found {high:g}")
        return substation

    def _bus(self, _: int, id: str, substation: int, component: int, is_slack: Any) -> Terminal:
        site = self._substations.find(substation, "substation")
        bus = Terminal(site.id, site.nominal_v, id, True, component, next(self._rows))
        if is_slack:
            self._slacks.add(bus)
        return bus

    def _place(self, bus: int, substation: int) -> Terminal:
        return self._end(bus, substation, "bus", "substation")

    def _end(self, bus: int, substation: int, bus_column: str, site_column: str) -> Terminal:
        site: Substation = self._substations.find(substation, site_column)
        return site.terminal(connected=False) if bus == NONE else self._buses.find(bus, bus_column)

    def _changer(self, _: int, tap: int, table: int) -> TapChanger:
        steps = self._steps.find(table, "table")
        taps = sorted(steps)
        if tap not in steps:
            message = f"tap {tap} is not in table {table} of tct"
            raise _RowError("tap", None if self._steps.has_faults else message)
        return TapChanger([steps[each] for each in taps], taps.index(tap))

    def _branch(self, _: int, id: str, *cells: Any) -> Branch:
        row = _BranchRow._make(cells)
        side1 = self._end(row.bus1, row.site1, "bus1", "sub.1")
        side2 = self._end(row.bus2, row.site2, "bus2", "sub.2")
        inputs: dict[str, Any] = {
            "r": row.r,
            "x": row.x,
            "g1": row.g1,
            "g2": row.g2,
            "b1": row.b1,
            "b2": row.b2,
            "gridnorm_facts": FROM_POWSYBL,
        }
        if row.amperes1 or row.amperes2:
            inputs["mva_rating"] = _rating((row.amperes1, side1), (row.amperes2, side2))
            inputs["gridnorm_facts"] = _WITH_CURRENT_LIMIT

        if row.three_winding == row.rtc == row.ptc == NONE and row.ratio == 1:
            line = Branch(id, side1, side2, **inputs)
            return facts.as_tie_line(line) if row.is_tie else line

        if row.rtc != NONE:
            inputs["ratio_changer"] = self._ratio_changers.find(row.rtc, "ratio tc")
        if row.ptc != NONE:
            inputs["phase_changer"] = self._phase_changers.find(row.ptc, "phase tc")
        transformer = Transformer(id, side1, side2, ratio=row.ratio, **inputs)
        steps = [changer.step for changer in changers_of(transformer).values()]
        if any(self._has_own_values(step, row.r, row.g1, row.b1) for step in steps):
            return facts.with_own_step_values(transformer)
        return transformer

    def _has_own_values(self, step: TapStep, *values: float) -> bool:
        """Whether a step's r, g or b is not that of its transformer."""
        pairs = zip(self._own_values[id(step)], values, strict=False)
        return not all(math.isclose(own or 0, value, rel_tol=2e-5) for own, value in pairs)

    def _generator(self, _: int, id: str, *cells: Any) -> Generator:
        return self._unit(Generator, id, cells)

    def _battery(self, _: int, id: str, *cells: Any) -> Generator:
        return self._unit(Battery, id, cells)

    def _unit(self, cls: type[Generator], id: str, cells: tuple[Any, ...]) -> Generator:
        bus, site, p_min, p_max, *vertices, p_target, q_target, is_on, v_target, held_bus = cells
        end = self._place(bus, site)
        held = self._buses.get(held_bus, end)
        inputs = {
            "p_target": p_target,
            "p_min": p_min,
            "p_max": p_max,
            "diagram": ReactiveDiagram(**dict(zip(VERTICES, vertices, strict=True))),
            "is_reference": end in self._slacks,
            "gridnorm_facts": FROM_POWSYBL,
        }
        if cls is Battery:
            inputs["regulating"] = bool(is_on)
            if v_target and held.nominal_v:  # so far it is in kV, but an exporter may mend that
                v_target = min(v_target, v_target / held.nominal_v, key=lambda v: abs(v - 1))

        if not is_on:
            unit = cls(id, end, **inputs, q_target=q_target)
            return facts.with_unused_target(unit, v_target, q_target)

        unit = cls(id, end, **inputs, v_target=v_target)
        unit = facts.with_unused_target(unit, v_target, q_target)
        if held_bus == NONE:  # the regulated terminal is open
            held = attrs.evolve(end, connected=False)
        return facts.regulating(unit, end, held)


_BUS = {"bus": "id", "site": "substation", "component": "cc", "is_slack": "slack bus"}
_BRANCH = (
    {"id": "id", "bus1": "bus1", "bus2": "bus2", "site1": "sub.1", "site2": "sub.2"}
    | BRANCH_COLUMNS
    | {"three_winding": "3wt num", "ratio": "cst ratio", "rtc": "ratio tc", "ptc": "phase tc"}
    | {"amperes1": "patl1", "amperes2": "patl2", "is_tie": "merged"}
)
_UNIT = {"id": "id", "bus": "bus", "site": "substation"} | UNIT_COLUMNS
_REGULATION = {"on": "v regul.", "v_target": "targetV", "held_bus": "v regul. bus"}
_GENERATOR = {"p_target": "targetP", "q_target": "targetQ"} | _REGULATION
_BATTERY = {"p_target": "p0", "q_target": "q0"} | _REGULATION


def _rating(*limits: tuple[float | None, Terminal]) -> float | None:
    """The least of the limits on the current at the ends, in MVA."""
    known = [
        mva_of(amperes, end)
        for amperes, end in limits
        if amperes and 0 < amperes < 1e100 and end.nominal_v
    ]
    return min(known, default=None)


def _report(
    table: Table, line: int, error: _RowError | InvalidValueError, columns: dict[str, str]
) -> None:
    if isinstance(error, InvalidValueError):
        message = str(error).replace("not None", "not the missing value -99999")
        table.report(line, columns.get(error.field or "", "num"), message)
    elif error.message:
        table.report(line, error.column, error.message)
    else:
        table.has_faults = True
