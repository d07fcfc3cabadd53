"""What a case holds beyond the model: why MATPOWER would stop, and what `to_case` has to know."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from gridnorm.catalogue import DC_GRID
from gridnorm.formats.common.facts import (
    not_in_opf,
    not_modelled,
    note_demand,
    with_facts,
    with_fault,
)
from gridnorm.formats.matpower.case import (
    CONVERTER_TABLES,
    FOR_CHECKS,
    FOR_SOLVER,
    ISOLATED,
    PQ,
    PV,
    REFERENCE,
    Case,
)
from gridnorm.formats.matpower.gen_row import load_fault
from gridnorm.model import Element, Generator, Network
from gridnorm.model.support.display import count

_PIECEWISE = 1
_POLYNOMIAL = 2

# At each side of a DC line: the rule for an inverted range, and that range's fact and columns.
_DC_RANGES = {
    "F": [
        ("active.inverted", "p_range", "PMIN", "PMAX"),
        ("reactive.inverted", "q_range", "QMINF", "QMAXF"),
    ],
    "T": [("reactive.inverted", "q_range", "QMINT", "QMAXT")],
}


def add_case_facts(network: Network, case: Case) -> None:
    """Put the facts on the elements. Each finder yields the new versions of those it concerns."""
    note_demand(network)
    for find in _FINDERS:
        for element in find(network, case):
            network.replace(element)


def _bus_types(network: Network, case: Case) -> Iterator[Element]:
    types = _cells(case, "bus", "BUS_TYPE")
    for site, kind in zip(network.substations.values(), types, strict=True):
        if kind == ISOLATED:
            yield with_facts(site, is_isolated=True)
        elif kind not in (PQ, PV, REFERENCE):
            text = f"BUS_TYPE is {kind:g}; set it to 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)"
            yield with_fault(site, "case.bus-type", text)


def _bus_numbers(network: Network, case: Case) -> Iterator[Element]:
    lowest = min(_cells(case, "bus", "BUS_I"))
    if lowest < 1 and isinstance(case.origin, Path):  # PYPOWER, whose cases are dicts, takes a 0
        advice = f"add {1 - lowest:g} to each, in every table that names a bus"
        text = f"MATPOWER's bus numbers start at 1; {advice}"
        yield with_fault(network.substations[str(int(lowest))], "case.bus-number", text)


def _references(network: Network, case: Case) -> Iterator[Element]:
    if any(unit.is_reference and unit.terminal.connected for unit in network.generators.values()):
        return
    sites = list(network.substations.values())
    types = list(_cells(case, "bus", "BUS_TYPE"))
    why = "no bus is of type 3"
    if REFERENCE in types:
        why = f"bus {sites[types.index(REFERENCE)].id} is of type 3, and has no unit in service"
    yield from (with_facts(unit, no_reference=why) for unit in network.generators.values())


def _start_voltages(network: Network, case: Case) -> Iterator[Element]:
    units = [unit for unit in network.generators.values() if unit.terminal.connected]
    held = {unit.terminal.substation for unit in units if unit.v_target}  # these start from VG
    cells = (_cells(case, "bus", name) for name in ("BUS_TYPE", "VM", "VA"))
    for site, kind, v, angle in zip(network.substations.values(), *cells, strict=False):
        cures = {}  # by fault
        if not math.isfinite(v) or (v == 0 and site.id not in held):
            cures[f"VM is {v:g}"] = "VM to 1"
        if not math.isfinite(angle):
            cures[f"VA is {angle:g}"] = "VA to 0"
        if cures and kind != ISOLATED:
            fault = f"its starting value {' and '.join(cures)}, which stops a power flow"
            text = f"{fault}; set {' and '.join(cures.values())}"
            yield with_fault(site, "case.start-voltage", text)


def _angle_limits(network: Network, case: Case) -> Iterator[Element]:
    if case.version == "1":  # which keeps results in those columns
        return
    lows = _cells(case, "branch", "ANGMIN")
    highs = _cells(case, "branch", "ANGMAX")
    for branch, low, high in zip(network.branches.values(), lows, highs, strict=False):
        if low > high and branch.closed:
            text = f"ANGMIN {low:g} > ANGMAX {high:g} degrees, so no flow fits; swap them"
            yield with_fault(branch, "case.angle-limits", text)


def _dispatchable_loads(network: Network, case: Case) -> Iterator[Element]:
    names = "PG", "QG", "PMIN", "PMAX", "QMIN", "QMAX"
    rows = zip(*(_cells(case, "gen", name) for name in names), strict=False)
    for unit, cells in zip(network.generators.values(), rows, strict=False):
        fault = load_fault(dict(zip(names, cells, strict=True)), 1e-6 * case.base_mva)
        if fault and unit.terminal.connected:
            text = f"to MATPOWER, PMIN < 0 and PMAX = 0 make it a dispatchable load, and {fault}"
            yield with_fault(unit, "case.dispatchable-load", text)


def _costs(network: Network, case: Case) -> Iterator[Element]:
    units: list[Generator] = list(network.generators.values())
    if isinstance(case.costs, str) or not units:
        return
    if case.costs is None or not case.costs.size:
        text = "the case has no gencost: a power flow needs none, an optimal one a row a unit"
        yield with_fault(units[0], "case.no-costs", text, "info")
        return
    rows = list(zip(*map(case.costs.column, range(case.costs.width)), strict=True))
    priced = units
    if len(rows) == 2 * len(units):  # the second half is for reactive power
        priced = units + units
    if len(rows) != len(priced):
        text = f"gencost has {count(len(rows), 'row')} for {count(len(units), 'unit')}"
        unit = units[min(len(rows), len(units) - 1)]
        yield with_fault(unit, "case.cost", f"{text}; give each unit one row")
    for number, (unit, row) in enumerate(zip(priced, rows, strict=False), 1):
        fault = _cost_fault(row)
        if fault and unit.terminal.connected:
            text = f"gencost row {number}: {fault}"
            yield with_fault(network.generators[unit.id], "case.cost", text)


def _cost_fault(row: Sequence[float]) -> str | None:
    if len(row) < 4:
        return f"it has {len(row)} columns; give MODEL, STARTUP, SHUTDOWN, NCOST and the costs"
    model, _, _, terms, *cells = row
    if model not in (_PIECEWISE, _POLYNOMIAL):
        return f"MODEL is {model:g}; set it to 1 (piecewise linear) or 2 (polynomial)"
    least = 2 if model == _PIECEWISE else 0
    size = 2 * terms if model == _PIECEWISE else terms
    if not (terms.is_integer() and terms >= least):
        return f"NCOST is {terms:g}; give a whole number of at least {least or 1}"
    if size > len(cells):
        return f"NCOST {terms:g} needs {size:g} numbers after it, not {len(cells)}; lower it"
    if not all(map(math.isfinite, cells[: int(size)])):
        return "a cost is not a finite number; fill it in"
    return None


def _dc_lines(network: Network, case: Case) -> Iterator[Element]:
    """Link the two ends of each DC line, and flag inverted limits, which no rule would see."""
    if "dcline" not in case.tables:
        return
    ends = network.of_kind("exchange")
    for row in range(case.tables["dcline"].height):
        link = f"dcline{row + 1}"
        for side, ranges in _DC_RANGES.items():
            end = with_facts(ends[link + side], dc_link=link)
            for rule, fact, low, high in ranges:
                lows = _cells(case, "dcline", f"DC_{low}")
                highs = _cells(case, "dcline", f"DC_{high}")
                if not (lows and highs):
                    continue
                end = with_facts(end, **{fact: (lows[row], highs[row])})
                if end.terminal.connected and lows[row] > highs[row]:
                    text = f"{low} {lows[row]:g} > {high} {highs[row]:g}; swap them"
                    end = end.flag(rule, "error", text)
            yield end


def _dc_grids(network: Network, case: Case) -> Iterator[Element]:
    for table in CONVERTER_TABLES:
        first = network.of_kind("exchange").get(f"{table}1")
        if first:
            fault = f"the case has a DC grid in {table} and its other DC tables"
            text = f"{fault}, which gridnorm does not read, so a converter may bring any power"
            yield with_fault(first, DC_GRID, text, "info")


def _not_modelled(network: Network, case: Case) -> Iterator[Element]:
    for table, elements in (("gen", network.generators), ("branch", network.branches)):
        for name in FOR_SOLVER[table]:
            if case.column(table, name) is None:
                text = f"code that gridnorm does not evaluate sets the column {name}"
                yield from (not_modelled(element, text) for element in elements.values())
    if case.version != "1" and any(case.is_unknown("branch", n) for n in FOR_CHECKS["branch"]):
        text = "code that gridnorm does not evaluate sets its angle limits"
        yield from (not_in_opf(branch, text) for branch in network.branches.values())
    for end in network.of_kind("exchange").values():
        if end.p or end.q or end.capacity is None:
            yield not_modelled(end, "this end of a DC link is a fixed injection")


def _cells(case: Case, table: str, name: str) -> Sequence[float]:
    """A column, or nothing if the case lacks it."""
    return case.column(table, name) or ()


_FINDERS = (
    _bus_types,
    _bus_numbers,
    _references,
    _start_voltages,
    _angle_limits,
    _dispatchable_loads,
    _costs,
    _dc_lines,
    _dc_grids,
    _not_modelled,
)
