"""How pandapower's solvers take a net, for the checks of `repair`."""

from collections.abc import Container, Iterator
from itertools import chain

from gridnorm.formats.common.facts import add_facts, with_facts, with_fault
from gridnorm.formats.pandapower.demand import DEMAND_TABLES
from gridnorm.formats.pandapower.tables import SWITCHED, Net, Row, id_of
from gridnorm.formats.pandapower.units import UNIT_TABLES
from gridnorm.formats.pandapower.windings import SIDES, changer_type
from gridnorm.model import Branch, Network
from gridnorm.model.checks.impedance import is_plausible_ratio

_POWERS = "p_mw q_mvar scaling"
_WARD = "ps_mw qs_mvar pz_mw qz_mvar"
_PHASES = "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar scaling"
# pandapower computes with these before it looks at in_service, and NaN times 0 is NaN.
_READ_OUT_OF_SERVICE = {
    **dict.fromkeys(("load", "sgen", "storage"), _POWERS),
    **dict.fromkeys(("ward", "xward"), _WARD),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), _PHASES),
    "motor": "pn_mech_mw loading_percent cos_phi efficiency_percent scaling",
    "shunt": "p_mw q_mvar step",
    "trafo": "sn_mva vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent",
    "trafo3w": "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv pfe_kw i0_percent "
    "vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent",
}
_FLAGS = {  # those that it needs filled in; for any other table, in_service alone
    "switch": "closed",
    "gen": "in_service slack",
    "shunt": "in_service step_dependency_table",
    "trafo3w": "in_service tap_at_star_point tap_dependency_table",
}
# Empty flags that it takes as we do. For an injection, NaN counts as True and None as False.
_INJECTIONS = {*_READ_OUT_OF_SERVICE} - {"xward", "trafo", "trafo3w"}
_HARMLESS: set[tuple[str, str, type]] = {(table, "in_service", float) for table in _INJECTIONS}
_HARMLESS.add(("shunt", "step_dependency_table", type(None)))
_BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance", "tcsc")
_TABLES = ("bus", *_BRANCH_TABLES, *UNIT_TABLES, *DEMAND_TABLES, "switch")  # a switch comes last


def add_net_facts(network: Network, net: Net) -> None:
    units = network.generators
    if not any(unit.is_reference for unit in units.values()):
        why = "the net has no ext_grid, and no gen with slack=True"
        add_facts(network, units.values(), no_reference=why)
    for row in net.rows("ext_grid"):
        if row.id in units and not row.get("controllable"):
            network.replace(with_facts(units[row.id], holds_voltage=True))
    for row in net.rows("gen"):
        unit = units.get(row.id)
        if unit and unit.terminal.connected and not row.get("controllable", True):
            mw = row["p_mw"]  # which runopp does not scale
            network.replace(with_facts(unit, holds_voltage=True, opf_mw=mw))
    rows = [*net.rows("line"), *net.rows("trafo"), *net.rows("trafo3w")]
    is_limited = {row.id: bool(row.get("max_loading_percent")) for row in rows}
    is_all_free = bool(rows) and not any(is_limited.values())
    for branch in network.branches.values():
        owner = ":".join(branch.id.split(":")[:2])  # a leg bears its transformer's id
        is_free = not is_limited.get(owner, not is_all_free)
        facts = {"is_rating_ignored": is_free, "in_physical_units": owner in is_limited}
        network.replace(with_facts(branch, **facts))
    for row in (*net.rows("trafo"), *net.rows("trafo3w")):
        for leg, text in _misfits(row, network):
            network.replace(with_fault(leg, "transformer.not-per-unit", text))
        legs = map(network.branches.get, (row.id, f"{row.id}:{row.get('tap_side')}"))
        tapped = next(filter(None, legs), None)
        if tapped and (fault := _tap_fault(row, "tap", tapped) or _tap_fault(row, "tap2", tapped)):
            network.replace(with_fault(tapped, "transformer.tap", fault))
    for row in net.rows("shunt"):
        site, kv = network.substations.get(id_of("bus", row.get("bus"))), row.get("vn_kv")
        is_rated = row.get("in_service") and isinstance(kv, float | int)
        if site and site.nominal_v and is_rated and not is_plausible_ratio(kv / site.nominal_v):
            text = f"{row.id} has a vn_kv of {kv:g} kV on a bus of {site.nominal_v:g} kV, which "
            text += "multiplies its power by the square of their ratio; one of them is likely wrong"
            network.replace(with_fault(site, "shunt.rated-voltage", text))
    for row, rule, text in _faults(net, sites := network.substations):
        # The row may have no element, so its bus takes the fault, or else the first one does.
        ids = chain([row.id], (id_of("bus", row.get(c)) for c in row.bus_columns), sites)
        if site := next(filter(None, map(sites.get, ids)), None):
            network.replace(with_fault(site, rule, f"{row.id} {text}"))


def _tap_fault(row: Row, tap: str, branch: Branch) -> str | None:
    kind = changer_type(row, tap)
    if row.get(f"{tap}_side") not in SIDES or row.get("tap_dependency_table") or not kind:
        return None
    if kind == "Ideal" and (empty := _empty(row, [f"{tap}_pos", f"{tap}_neutral"])):
        return f"its ideal tap changer has no {empty}, which stops pandapower; fill that in"
    position, low, high = cells = [row.get(f"{tap}_{name}") for name in ("pos", "min", "max")]
    if not all(isinstance(cell, float | int) for cell in cells):
        return None
    is_beyond = position < min(low, high) or position > max(high, low)
    has_steps = row.get(f"{tap}_step_percent") or row.get(f"{tap}_step_degree")
    if is_beyond and has_steps and branch.closed:
        return f"its {tap}_pos {position:g} is outside its range of {low:g} to {high:g}; correct it"
    return None


def _misfits(row: Row, network: Network) -> list[tuple[Branch, str]]:
    """What is likely wrong with a transformer whose windings do not fit its buses, by leg."""
    legs = (network.branches.get(row.id + leg) for leg in ("", ":hv", ":mv", ":lv"))
    if not (closed := [leg for leg in legs if leg and leg.closed]):
        return []
    sides = [column.removesuffix("_bus") for column in row.bus_columns]
    rated = {side: row[f"vn_{side}_kv"] for side in sides}
    kv = {s: network.substations[id_of("bus", row.get(f"{s}_bus"))].nominal_v or 1 for s in sides}
    shares = {s: rated[s] / kv[s] for s in sides}  # without taps, which may rightly go far
    off = [side for side in sides if not is_plausible_ratio(shares[side])]
    if not off and is_plausible_ratio(max(shares.values()) / min(shares.values())):
        return []
    advice = "it is likely that a rated voltage, a bus or the vn_kv of a bus is wrong"
    if len(off) == 2 and all(is_plausible_ratio(rated[a] / kv[b]) for a, b in (off, off[::-1])):
        advice = f"{off[0]}_bus and {off[1]}_bus are likely swapped"
    each = (f"vn_{s}_kv is {rated[s]:g} kV on a bus of {kv[s]:g} kV" for s in off or sides)
    text = f"its {', and its '.join(each)}; {advice}"
    faulty = [leg for leg in closed if not is_plausible_ratio(leg.effective_ratio)]
    return [(leg, text) for leg in faulty or closed[:1]]


def _faults(net: Net, buses: Container[str]) -> Iterator[tuple[Row, str, str]]:
    """What stops `runpp`, in rows that the reader took or passed over."""
    ends: dict[str, list[str]] = {}
    for row in (row for table in _TABLES for row in net.rows(table)):
        if empty := _empty(row, _READ_OUT_OF_SERVICE.get(row.table, "").split()):
            text = f"has NaN as {empty}, which stops pandapower even though it is out of service"
            yield row, "element.empty-cell", f"{text}; give it a number, or drop the row"
        flags = _FLAGS.get(row.table, "in_service").split()
        needed = [c for c in flags if (row.table, c, type(row.cells.get(c))) not in _HARMLESS]
        if empty := _empty(row, needed):
            text = f"has an empty flag in {empty}, which pandapower fails on or misreads"
            advice = "fill it in, and give the column the type bool"
            yield row, "element.empty-cell", f"{text}; {advice}"
        if row.table == "switch":
            faults = _of_switch(row, ends)
        else:
            columns = () if row.table == "bus" else row.bus_columns
            ends[row.id] = [id_of("bus", row.get(column)) for column in columns]
            gone = [c for c, bus in zip(columns, ends[row.id], strict=True) if bus not in buses]
            faults = [f"{c} {row.get(c)}, which is not in the bus table" for c in gone]
        for fault in faults:
            yield row, "element.bad-reference", f"has {fault}; mend that cell, or drop the row"


def _empty(row: Row, columns: list[str]) -> str:
    return " and ".join(c for c in columns if c in row.cells and row.get(c) is None)


def _of_switch(row: Row, ends: dict[str, list[str]]) -> list[str]:
    """`runpp` looks at a closed one's element alone, and not even at that for a trafo3w."""
    if (table := SWITCHED.get(row.get("et"))) is None:
        return [] if row.get("et") == "b" else [f"et {row.get('et')!r}, which is not b, l, t or t3"]
    element, is_open = id_of(table, row.get("element")), not row.get("closed")
    if element not in ends and (is_open or table != "trafo3w"):
        return [f"element {row.get('element')}, which is not in the {table} table"]
    if is_open and id_of("bus", row.get("bus")) not in ends[element]:
        return [f"bus {row.get('bus')}, which is at no end of {element}"]
    return []
