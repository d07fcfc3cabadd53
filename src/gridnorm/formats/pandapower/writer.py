"""Corrections applied to a pandapower net, in its own units."""

import math
from collections.abc import Iterator
from typing import Any

from gridnorm.formats.common.changes import changed, changes_of, check_source, has_demand
from gridnorm.formats.common.copy_check import not_written
from gridnorm.formats.common.numbers import kv_at, ohms_per_unit, or_nan
from gridnorm.formats.pandapower import units, windings
from gridnorm.formats.pandapower.branches import SWITCH_Z_OVER_X, radians_per_second
from gridnorm.formats.pandapower.reader import read_net
from gridnorm.formats.pandapower.tables import Columns, Net, Row
from gridnorm.formats.pandapower.windings import SIDES, tabulated_step, three_windings, two_windings
from gridnorm.model import Branch, Element, Generator, Network
from gridnorm.model.parts import BASE_MVA

Cells = dict[str, float]

_NO_LENGTH_KM = 1e-12  # enough to carry a reactance, and too little to add anything else
_MARGIN = 1 + 1e-13  # so that a reactance does not round back under the threshold
_LEG_MARGIN = 1e-13  # pu, for the same: a leg is read as a difference of larger numbers


def apply_to_net(network: Network, net: Any) -> list[str]:
    """The new columns reach the net only once all of them are ready."""
    (columns, notes), drafts = planned(network, Net.live(net)), {}
    for (table, column), values in columns.items():
        draft = net[table].reindex(columns=[column])[column].astype(float)
        draft.loc[list(values)] = list(values.values())
        drafts[table, column] = draft
    for (table, column), draft in drafts.items():
        net[table][column] = draft
    return notes


def planned(network: Network, net: Net) -> tuple[Columns, list[str]]:
    """The cells to change, and what the net would still lack with them."""
    demand, columns = has_demand(network), Columns()
    check_source(network, read_net(net, demand=demand), net.origin)
    for row, cells in _corrected_rows(network, net):
        for column, value in cells.items():
            columns.setdefault((row.table, column), {})[row.index] = value
    copy = read_net(net.with_cells(columns), demand=demand)
    return columns, not_written(network, copy, has_place=_has_place)


def _has_place(element: Element, field: str) -> bool:
    """A star point has the limits of its high-voltage bus, and an external grid has no target."""
    table = element.id.partition(":")[0]
    is_star_point = (table, element.kind) == ("trafo3w", "substation")
    return not is_star_point and (table, field) != ("ext_grid", "p_target")


def _corrected_rows(network: Network, net: Net) -> Iterator[tuple[Row, Cells]]:
    sites, branches = changed(network.substations), changed(network.branches)
    for row in (*net.rows("bus"), *net.rows("gen")):
        if (site := sites.get(row.id)) and not (site.v_min or 0) > (site.v_max or math.inf):
            names = {"v_min": "min_vm_pu", "v_max": "max_vm_pu"}
            yield row, {names[f]: or_nan(v) for f, v in changes_of(site).items() if f in names}
    writers = {"line": _line, "trafo": _transformer, "impedance": _impedance, "switch": _switch}
    for table, cells_of in writers.items():
        for row in net.rows(table):
            if branch := branches.get(row.id):
                yield row, cells_of(net, row, branch)
    for row in net.rows("trafo3w"):
        legs = {side: leg for side in SIDES if (leg := branches.get(f"{row.id}:{side}"))}
        if legs and not tabulated_step(net, row):
            yield row, _legs(net, row, legs)
    corrected = changed({**network.generators, **network.batteries})
    for table in units.UNIT_TABLES:
        for row in net.rows(table):
            if unit := corrected.get(row.id):
                yield row, _unit(net, row, unit)


def _series(branch: Branch) -> Cells:
    changes = changes_of(branch)
    return {name: changes[name] * m for name, m in (("r", 1), ("x", _MARGIN)) if name in changes}


def _line(net: Net, row: Row, line: Branch) -> Cells:
    km, parallel = row["length_km"] or _NO_LENGTH_KM, row.get("parallel", 1)
    base, changes = ohms_per_unit(line.side1), changes_of(line)
    cells = {f"{name}_ohm_per_km": pu * base * parallel / km for name, pu in _series(line).items()}
    if changes.keys() & {"g1", "g2"}:
        cells["g_us_per_km"] = (line.g1 + line.g2) / base / km / parallel * 1e6
    if changes.keys() & {"b1", "b2"}:
        farads = (line.b1 + line.b2) / base / radians_per_second(net)
        cells["c_nf_per_km"] = farads / km / parallel * 1e9
    return cells | ({"length_km": km} if cells and not row["length_km"] else {})


def _transformer(net: Net, row: Row, transformer: Branch) -> Cells:
    cells, new = {}, _series(transformer)
    if new and not tabulated_step(net, row):
        factor = two_windings(net, row).impedance_factor(transformer.side2.nominal_v or 1.0)
        percent = 100 * row["sn_mva"] * row.get("parallel", 1) / BASE_MVA / factor
        r, x = new.get("r", transformer.r), new.get("x", transformer.x)
        cells["vk_percent"] = math.copysign(math.hypot(r, x), x) * percent
        cells |= {"vkr_percent": r * percent} if "r" in new else {}
    shunts = {name: getattr(transformer, name) for name in ("g1", "g2", "b1", "b2")}
    if changes_of(transformer).keys() & shunts.keys() and not any(shunts.values()):
        cells |= {"pfe_kw": 0.0, "i0_percent": 0.0}
    return cells


def _legs(net: Net, row: Row, legs: dict[str, Branch]) -> Cells:
    """The other legs keep their impedances."""
    given = three_windings(net, row)
    old, new = {side: winding.impedance for side, winding in given.items()}, {}
    for side, leg in legs.items():
        factor, changes = given[side].impedance_factor(kv_at(leg.side2)), changes_of(leg)
        r = leg.r / factor if "r" in changes else old[side].real
        x = (leg.x + _LEG_MARGIN) / factor if "x" in changes else old[side].imag
        new[side] = complex(r, x)
    return windings.short_circuit_cells(row, old, new)


def _impedance(net: Net, row: Row, branch: Branch) -> Cells:
    factor, ends = row["sn_mva"] / BASE_MVA, {"1": "f", "2": "t"}
    cells = {f"{n}ft_pu": pu * factor for n, pu in _series(branch).items()}
    for name in "rx":  # the other direction follows, if it was the same
        if f"{name}ft_pu" in cells and row[f"{name}ft_pu"] == row[f"{name}tf_pu"]:
            cells[f"{name}tf_pu"] = cells[f"{name}ft_pu"]
    for name, pu in changes_of(branch).items():
        if name in ("g1", "g2", "b1", "b2"):
            cells[f"{name[0]}{ends[name[1]]}_pu"] = pu / factor
    return cells


def _switch(net: Net, row: Row, switch: Branch) -> Cells:
    """Its r is always twice its x."""
    x = _series(switch).get("x", 0)
    return {"z_ohm": x * ohms_per_unit(switch.side1) * SWITCH_Z_OVER_X} if x > 0 else {}


def _unit(net: Net, row: Row, unit: Generator) -> Cells:
    given, vertices = unit.given, unit.diagram.vertices
    ranges = {"p_mw": ((given.p_min, given.p_max), (unit.p_min, unit.p_max))}
    is_flat = all(math.isclose(or_nan(q), or_nan(vertices[n % 2])) for n, q in enumerate(vertices))
    if is_flat and not units.curve_points(net, row):
        ranges["q_mvar"] = given.diagram.at("zero"), unit.diagram.at("zero")
    cells = {
        column: or_nan(after) * units.sign_of(row) + 0.0
        for quantity, (old, new) in ranges.items()
        if units.has_limits(row, quantity) and not or_nan(new[0]) > or_nan(new[1])
        for column, before, after in zip(units.limit_columns(row, quantity), old, new, strict=True)
        if after != before
    }
    factor = units.sign_of(row) * row.get("scaling", 1.0)
    if unit.p_target != given.p_target and row.table != "ext_grid" and factor:
        cells["p_mw"] = unit.p_target / factor + 0.0
    return cells
