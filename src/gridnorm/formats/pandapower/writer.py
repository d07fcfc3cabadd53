"""Corrections applied to a pandapower net, in its own units."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridnorm.formats.common.changes import changed, changes_of, check_source, has_demand
from gridnorm.formats.common.copy_check import not_written
from gridnorm.formats.common.numbers import kv_at, ohms_per_unit, or_nan
from gridnorm.formats.pandapower import unit_voltages, units, windings
from gridnorm.formats.pandapower.branches import (
    IMPEDANCE_SHUNTS,
    SWITCH_Z_OVER_X,
    radians_per_second,
)
from gridnorm.formats.pandapower.reader import read_net
from gridnorm.formats.pandapower.tables import Columns, Net, Row
from gridnorm.formats.pandapower.windings import SIDES, tabulated_step, three_windings, two_windings
from gridnorm.model import Branch, Element, Generator, Network, Substation
from gridnorm.model.checks.voltage import Range
from gridnorm.model.parts import BASE_MVA, ReactiveDiagram

Cells = dict[str, float]

_NO_LENGTH_KM = 1e-12  # enough to carry a reactance, and too little to add anything else
_MARGIN = 1 + 1e-13  # so that a reactance does not round back under the threshold
_LEG_MARGIN = 1e-13  # pu, for the same: a leg is read as a difference of larger numbers


def apply_to_net(network: Network, net: Any) -> list[str]:
    """Correct a live net. The new columns reach it only once all of them are ready."""
    columns, notes = planned(network, Net.live(net))
    drafts = {}
    for (table, column), values in columns.items():
        draft = net[table].reindex(columns=[column])[column].astype(float)
        draft.loc[list(values)] = list(values.values())
        drafts[table, column] = draft
    for (table, column), draft in drafts.items():
        net[table][column] = draft
    return notes


def planned(network: Network, net: Net) -> tuple[Columns, list[str]]:
    """The cells to change, and what the net would still lack with them."""
    demand = has_demand(network)
    check_source(network, read_net(net, demand=demand), net.origin)

    columns: Columns = {}
    if "element.no-column" in network.audit.counts:  # which only `repair` finds
        for row, missing in units.missing_limit_columns(net):
            columns |= {(row.table, column): {row.index: math.nan} for column in missing}
    for row, cells in _corrected_rows(network, net):
        for column, value in cells.items():
            columns.setdefault((row.table, column), {})[row.index] = value
    copy = read_net(net.with_cells(columns), demand=demand)

    held_back = unit_voltages.held_back(network, net)
    reasons = {(Substation.kind, id): unit_voltages.TOO_LOOSE for id in held_back}

    def has_place(element: Element, field: str) -> bool:
        return (element.kind, element.id) not in reasons and _has_place(element, field)

    return columns, not_written(network, copy, reasons, has_place)


def _has_place(element: Element, field: str) -> bool:
    """Whether a net has a cell for this field."""
    table = element.id.partition(":")[0]
    if table == "trafo3w" and element.kind == "substation":
        return False  # a star point has the limits of its high-voltage bus
    return not (table == "ext_grid" and field == "p_target")


def _corrected_rows(network: Network, net: Net) -> Iterator[tuple[Row, Cells]]:
    """Each row that a correction concerns, with its new cells."""
    sites = changed(network.substations)
    branches = changed(network.branches)
    corrected_units = changed({**network.generators, **network.batteries})
    writers: list[tuple[str, Mapping[str, Any], Callable[[Net, Row, Any], Cells]]] = [
        ("bus", sites, _voltage_limits),
        ("line", branches, _line),
        ("trafo", branches, _transformer),
        ("impedance", branches, _impedance),
        ("switch", branches, _switch),
        *((table, corrected_units, _unit) for table in units.UNIT_TABLES),
    ]
    for table, elements, cells_of in writers:
        for row in net.rows(table):
            if row.id in elements:
                yield row, cells_of(net, row, elements[row.id])

    yield from unit_voltages.new_cells(network, net)
    for row in net.rows("trafo3w"):
        ids = {side: f"{row.id}:{side}" for side in SIDES}
        legs = {side: branches[id] for side, id in ids.items() if id in branches}
        if legs and not tabulated_step(net, row):
            yield row, _legs(net, row, legs)


def _voltage_limits(net: Net, row: Row, site: Substation) -> Cells:
    if unit_voltages.is_empty(site):
        return {}
    columns = unit_voltages.COLUMNS
    changes = changes_of(site)
    return {columns[name]: or_nan(value) for name, value in changes.items() if name in columns}


def _series(branch: Branch) -> Cells:
    """Those of r and x that were corrected, per unit."""
    changes = changes_of(branch)
    series = {}
    if "r" in changes:
        series["r"] = branch.r
    if "x" in changes:
        series["x"] = branch.x * _MARGIN
    return series


def _line(net: Net, row: Row, line: Branch) -> Cells:
    km = row["length_km"] or _NO_LENGTH_KM
    parallel = row.get("parallel", 1)
    base = ohms_per_unit(line.side1)
    changes = changes_of(line)

    cells = {f"{name}_ohm_per_km": pu * base * parallel / km for name, pu in _series(line).items()}
    if "g1" in changes or "g2" in changes:
        cells["g_us_per_km"] = (line.g1 + line.g2) / base / km / parallel * 1e6
    if "b1" in changes or "b2" in changes:
        farads = (line.b1 + line.b2) / base / radians_per_second(net)
        cells["c_nf_per_km"] = farads / km / parallel * 1e9
    if cells and not row["length_km"]:
        cells["length_km"] = km
    return cells


def _transformer(net: Net, row: Row, transformer: Branch) -> Cells:
    cells = {}
    new = _series(transformer)
    if new and not tabulated_step(net, row):
        factor = two_windings(net, row).impedance_factor(transformer.side2.nominal_v or 1.0)
        percent = 100 * row["sn_mva"] * row.get("parallel", 1) / BASE_MVA / factor
        r = transformer.r
        x = new.get("x", transformer.x)
        cells["vk_percent"] = math.copysign(math.hypot(r, x), x) * percent
        if "r" in new:
            cells["vkr_percent"] = r * percent

    shunts = {name: getattr(transformer, name) for name in ("g1", "g2", "b1", "b2")}
    are_cancelled = changes_of(transformer).keys() & shunts.keys() and not any(shunts.values())
    if are_cancelled:
        cells |= {"pfe_kw": 0.0, "i0_percent": 0.0}
    return cells


def _legs(net: Net, row: Row, legs: dict[str, Branch]) -> Cells:
    """The cells that give these legs their impedances, while the others keep theirs."""
    given = three_windings(net, row)
    old = {side: winding.impedance for side, winding in given.items()}
    new = {}
    for side, leg in legs.items():
        factor = given[side].impedance_factor(kv_at(leg.side2))
        changes = changes_of(leg)
        r = leg.r / factor if "r" in changes else old[side].real
        x = (leg.x + _LEG_MARGIN) / factor if "x" in changes else old[side].imag
        new[side] = complex(r, x)
    return windings.short_circuit_cells(row, old, new)


def _impedance(net: Net, row: Row, branch: Branch) -> Cells:
    factor = row["sn_mva"] / BASE_MVA
    cells = {}
    for name, pu in _series(branch).items():
        cells[f"{name}ft_pu"] = pu * factor
        if row[f"{name}ft_pu"] == row[f"{name}tf_pu"]:  # the other direction follows
            cells[f"{name}tf_pu"] = pu * factor
    for name, pu in changes_of(branch).items():
        if name in IMPEDANCE_SHUNTS:
            cells[IMPEDANCE_SHUNTS[name]] = pu / factor
    return cells


def _switch(net: Net, row: Row, switch: Branch) -> Cells:
    """The impedance that gives a switch its x. Its r is always twice that."""
    x = _series(switch).get("x", 0)
    if x <= 0:
        return {}
    return {"z_ohm": x * ohms_per_unit(switch.side1) * SWITCH_Z_OVER_X}


def _unit(net: Net, row: Row, unit: Generator) -> Cells:
    given = unit.given
    cells = _limit_cells(row, "p_mw", (given.p_min, given.p_max), (unit.p_min, unit.p_max))
    if _is_flat(unit.diagram) and not units.curve_points(net, row):
        cells |= _limit_cells(row, "q_mvar", given.diagram.at("zero"), unit.diagram.at("zero"))

    factor = units.sign_of(row) * row.get("scaling", 1.0)
    if unit.p_target != given.p_target and row.table != "ext_grid" and factor:
        cells["p_mw"] = unit.p_target / factor + 0.0
    return cells


def _is_flat(diagram: ReactiveDiagram) -> bool:
    """Whether a diagram has the same limits at its three points, but for rounding."""
    vertices = [or_nan(q) for q in diagram.vertices]
    at_p_min = vertices[:2] * 3
    return all(map(math.isclose, vertices, at_p_min))


def _limit_cells(row: Row, quantity: str, old: Range, new: Range) -> Cells:
    """The limits of a quantity that changed, if pandapower reads them and they are not inverted."""
    low, high = new
    if not units.has_limits(row, quantity) or or_nan(low) > or_nan(high):
        return {}
    cells = {}
    for column, before, after in zip(units.limit_columns(row, quantity), old, new, strict=True):
        if after != before:
            cells[column] = or_nan(after) * units.sign_of(row) + 0.0
    return cells
