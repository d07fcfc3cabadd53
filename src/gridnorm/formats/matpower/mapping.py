"""From MATPOWER's tables to a Network, a column at a time, which keeps a large case quick."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import FROM_MATPOWER, with_name
from gridnorm.formats.common.reactive_limits import with_curve
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.case import CONVERTER_TABLES, ISOLATED, PV, REFERENCE, Case
from gridnorm.formats.matpower.case_facts import add_case_facts
from gridnorm.formats.matpower.columns import CURVE
from gridnorm.formats.matpower.gen_row import curve_fault, curve_with_knees, diagram_of
from gridnorm.formats.matpower.matlab.matrix import Column
from gridnorm.formats.matpower.table_reader import TableReader, only, row_ids, rows_where
from gridnorm.model import Branch, Element, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.parts import BASE_MVA, ReactiveDiagram, TapChanger, TapStep, Terminal
from gridnorm.model.parts.source_facts import SourceFacts


def to_network(case: Case) -> Network:
    """The network of a case, or a FileError with each faulty cell."""
    if not 1e-100 < case.base_mva < 1e100:
        raise file_error(case.origin, f"baseMVA must be above 0, not {case.base_mva:g}")
    if not case.tables["bus"].height:
        raise file_error(case.origin, "the bus table is empty")

    reader = TableReader(case)
    elements = _named(_substations(reader), case.names["bus"])
    elements += _named(_branches(reader), case.names["branch"])
    elements += _named(_units(reader), case.names["gen"])
    if case.demand:
        elements += _at_buses(reader, Load, p="PD", q="QD")
        elements += _at_buses(reader, Shunt, BASE_MVA, g="GS", b="BS")
        elements += _converters(reader)
        elements += _dc_lines(reader)
    reader.problems.raise_any()

    network = Network(case.name, elements)
    if case.demand:
        add_case_facts(network, case)
    return network


def _named(elements: Sequence[Element], names: Sequence[object]) -> list[Element]:
    """The elements of a table with their names, if there is one for each row."""
    if len(names) != len(elements):
        return list(elements)
    return list(map(with_name, elements, names))


def _substations(reader: TableReader) -> list[Substation]:
    """A substation for each bus. The reader gets a terminal on each."""
    bus = reader.columns("bus")
    _check_bus_numbers(reader, bus["BUS_I"])
    ids = list(map(str, map(int, bus["BUS_I"])))
    voltages = [kv or None for kv in bus["BASE_KV"]]
    rows = range(len(ids))

    sites = reader.build(
        Substation,
        "bus",
        rows,
        id=ids,
        nominal_v=voltages,
        v_min=bus["VMIN"],
        v_max=bus["VMAX"],
        gridnorm_facts=[FROM_MATPOWER] * len(rows),
    )
    reader.problems.raise_any()

    closed = [bus_type != ISOLATED for bus_type in bus["BUS_TYPE"]]
    ends = reader.build(Terminal, "bus", rows, substation=ids, nominal_v=voltages, connected=closed)
    reader.terminals = dict(zip(bus["BUS_I"], ends, strict=True))
    return sites


def _check_bus_numbers(reader: TableReader, numbers: Column) -> None:
    if len(set(numbers)) == len(numbers) and all(map(float.is_integer, numbers)):
        return  # for speed alone
    seen = set()
    for row, number in enumerate(numbers):
        if not number.is_integer():
            reader.report("bus", row, "BUS_I", f"expected a whole number, found {number:g}")
        elif number in seen:
            reader.report("bus", row, "BUS_I", f"duplicate bus number {number:.0f}")
        seen.add(number)
    reader.problems.raise_any()


def _branches(reader: TableReader) -> list[Branch]:
    """A Transformer for each row with a tap or a shift, and a Branch for each other one."""
    branch = reader.columns("branch")
    taps = branch["TAP"]
    shifts = branch["SHIFT"]
    columns = _branch_inputs(reader, branch)
    is_line = [not (tap or shift) for tap, shift in zip(taps, shifts, strict=True)]

    line_rows = rows_where(is_line)
    lines = reader.build(Branch, "branch", line_rows, **only(line_rows, columns))

    rows = rows_where([not each for each in is_line])
    transformers = reader.build(
        Transformer,
        "branch",
        rows,
        **only(rows, columns),
        ratio=[1 / (taps[row] or 1) for row in rows],
        phase_changer=[_shifter(reader, row, shifts[row]) for row in rows],
    )

    if len(lines) + len(transformers) < len(is_line):  # the reader has the faults
        return []
    next_line = iter(lines)
    next_transformer = iter(transformers)
    return [next(next_line if each else next_transformer) for each in is_line]


def _branch_inputs(reader: TableReader, branch: dict[str, Column]) -> dict[str, Sequence[Any]]:
    """The columns that lines and transformers share, per unit on our base."""
    size = len(branch["BR_R"])
    factor = reader.case.impedance_factor
    halves = [b / factor / 2 for b in branch["BR_B"]]
    closed = reader.in_service("branch", "BR_STATUS")
    ratings = reader.case.column("branch", "RATE_A") or [0.0] * size
    return {
        "id": row_ids(size),
        "side1": reader.ends("branch", "F_BUS", closed),
        "side2": reader.ends("branch", "T_BUS", closed),
        "r": _times(branch["BR_R"], factor),
        "x": _times(branch["BR_X"], factor),
        "b1": halves,
        "b2": halves,
        "mva_rating": [mva if 0 < mva < math.inf else None for mva in ratings],
        "gridnorm_facts": _branch_facts(reader.case, size),
    }


def _branch_facts(case: Case, size: int) -> list[SourceFacts]:
    """The facts of each branch. Its angle limits are read with the demand, as a solver's data."""
    if not case.demand or case.version == "1":  # which keeps results in those columns
        return [FROM_MATPOWER] * size
    lows = case.column("branch", "ANGMIN") or [0.0] * size
    highs = case.column("branch", "ANGMAX") or [0.0] * size
    return list(map(functools.cache(_with_angle_limits), lows, highs))


def _with_angle_limits(low: float, high: float) -> SourceFacts:
    """As in MATPOWER's `makeAang`, two zeros are no limits, nor is a full turn."""
    if (low == 0 and high == 0) or (low <= -360 and high >= 360):
        return FROM_MATPOWER
    low = -math.inf if low <= -360 else low
    high = math.inf if high >= 360 else high
    return attrs.evolve(FROM_MATPOWER, angle_limits=(low, high))


def _times(column: Column, factor: float) -> Column:
    if factor == 1:  # for speed and memory alone
        return column
    return [cell * factor for cell in column]


def _shifter(reader: TableReader, row: int, shift: float) -> TapChanger | None:
    """A phase changer with the one step that MATPOWER has, or None for no shift."""
    if not shift:
        return None
    try:
        return TapChanger([TapStep(angle=-math.radians(shift))])
    except InvalidValueError as error:
        reader.refuse("branch", row, error)
        return None


def _units(reader: TableReader) -> list[Generator]:
    gen = reader.columns("gen")
    rows = range(len(gen["GEN_BUS"]))
    # The arguments of `diagram_of` for each row.
    names = ["QMIN", "QMAX", "PMIN", "PMAX", *(name for name in CURVE if name in gen)]
    limits = list(zip(*(gen[name] for name in names), strict=True))

    diagrams = [_diagram(reader, row, limits[row]) for row in rows]
    in_service = reader.in_service("gen", "GEN_STATUS")
    units = reader.build(
        Generator,
        "gen",
        rows,
        id=row_ids(len(rows)),
        terminal=reader.ends("gen", "GEN_BUS", in_service),
        p_target=gen["PG"],
        p_min=gen["PMIN"],
        p_max=gen["PMAX"],
        diagram=diagrams,
        gridnorm_facts=[FROM_MATPOWER] * len(rows),
        **_set_points(reader, gen["GEN_BUS"], in_service),
    )
    if "PC1" not in gen:
        return units
    return [_with_curve(unit, limits[row], in_service[row]) for row, unit in enumerate(units)]


def _diagram(reader: TableReader, row: int, limits: Sequence[float]) -> ReactiveDiagram:
    try:
        return diagram_of(*limits)
    except InvalidValueError as error:
        reader.refuse("gen", row, error)
        return ReactiveDiagram()


def _with_curve(unit: Generator, limits: Sequence[float], in_service: bool) -> Generator:
    """The unit with its capability curve among its facts, and flagged if that is faulty."""
    q_min, q_max, _, _, *curve = limits
    if curve[0] < curve[1] and math.isfinite(sum(curve)):
        unit = with_curve(unit, curve_with_knees(*limits))
    fault = curve_fault(q_min, q_max, *curve)
    if fault and in_service:
        message = f"{fault}; MATPOWER's optimal power flow refuses that"
        unit = unit.flag("reactive.unusable-curve", "warning", message)
    return unit


def _set_points(reader: TableReader, buses: Column, in_service: list[bool]) -> dict[str, list[Any]]:
    """The units' targets. The type of its bus says whether a unit holds its VG or its QG."""
    case = reader.case
    bus = reader.columns("bus")
    types = dict(zip(bus["BUS_I"], bus["BUS_TYPE"], strict=True))
    holds = [types.get(number) in (PV, REFERENCE) for number in buses]
    voltages = case.column("gen", "VG") or [math.nan] * len(buses)
    outputs = case.column("gen", "QG") or [math.nan] * len(buses)

    references = _reference_buses(types, buses, in_service)
    degrees = dict(zip(bus["BUS_I"], case.column("bus", "VA") or (), strict=False))
    angles = {
        number: math.radians(degrees[number])
        for number in references
        if math.isfinite(degrees.get(number, math.nan))
    }
    return {
        "v_target": [v if held else None for v, held in zip(voltages, holds, strict=True)],
        "q_target": [None if held else q for q, held in zip(outputs, holds, strict=True)],
        "is_reference": [number in references for number in buses],
        "angle_target": [angles.get(number, 0.0) for number in buses],
    }


def _reference_buses(
    types: dict[float, float], buses: Column, in_service: list[bool]
) -> set[float]:
    """The buses of type 3 that have a unit. If none of those is in service, `runpf` takes a PV."""
    references = {number for number in buses if types.get(number) == REFERENCE}
    supplied = {buses[row] for row in rows_where(in_service)}
    if references.isdisjoint(supplied) and REFERENCE in types.values():
        for number, bus_type in types.items():
            if bus_type == PV and number in supplied:
                return references | {number}
    return references


def _at_buses(
    reader: TableReader, cls: type[Element], base: float = 1.0, /, **columns: str
) -> list[Element]:
    """A load or a shunt, with the bus's id, for each bus that has a value in these columns."""
    bus = reader.columns("bus")
    inputs: dict[str, Sequence[Any]] = {
        field: [cell / base for cell in bus[name]] for field, name in columns.items()
    }
    rows = rows_where(map(any, zip(*inputs.values(), strict=True)))
    ends = [reader.terminals[bus["BUS_I"][row]] for row in rows]
    ids = [end.substation for end in ends]
    return reader.build(cls, "bus", rows, id=ids, terminal=ends, **only(rows, inputs))


def _converters(reader: TableReader) -> Iterator[Exchange]:
    """An exchange of no known power for each converter of a DC grid."""
    for table in CONVERTER_TABLES:
        if table in reader.case.tables:
            closed = [True] * reader.case.tables[table].height
            for number, end in enumerate(reader.ends(table, "AC_BUS", closed), 1):
                yield Exchange(f"{table}{number}", end)


def _dc_lines(reader: TableReader) -> Iterator[Exchange]:
    """An exchange for the from side of each DC line, and then one for each to side."""
    if "dcline" not in reader.case.tables:
        return
    line = reader.columns("dcline")
    closed = reader.in_service("dcline", "DC_STATUS")
    for side, sign in (("F", -1), ("T", +1)):  # PF is what the line draws
        for row, end in enumerate(reader.ends("dcline", f"DC_{side}_BUS", closed)):
            p = sign * line[f"DC_P{side}"][row]
            q = line[f"DC_Q{side}"][row]
            most = max(abs(line["DC_PMIN"][row]), abs(line["DC_PMAX"][row]))
            try:
                yield Exchange(f"dcline{row + 1}{side}", end, p=p, q=q, capacity=most)
            except InvalidValueError as error:
                reader.report("dcline", row, f"DC_{error.field}{side}".upper(), str(error))
