"""The cells at which pandapower stops or goes wrong, and which the model does not hold."""

from collections.abc import Container, Iterator

from gridnorm.formats.common.facts import with_fault
from gridnorm.formats.pandapower.demand import DEMAND_TABLES
from gridnorm.formats.pandapower.tables import SWITCHED, Net, Row, id_of
from gridnorm.formats.pandapower.units import UNIT_TABLES, missing_limit_columns
from gridnorm.formats.pandapower.windings import SIDES, changer_type
from gridnorm.model import Branch, Network, Substation
from gridnorm.model.checks.impedance import is_plausible_ratio

_POWERS = "p_mw q_mvar scaling"
_WARD = "ps_mw qs_mvar pz_mw qz_mvar"
_PHASES = "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar scaling"
# pandapower computes with these before it looks at in_service, and NaN times 0 is NaN.
_READ_OUT_OF_SERVICE = {
    "load": _POWERS,
    "sgen": _POWERS,
    "storage": _POWERS,
    "ward": _WARD,
    "xward": _WARD,
    "asymmetric_load": _PHASES,
    "asymmetric_sgen": _PHASES,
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


def add_net_faults(network: Network, net: Net) -> None:
    """Put each fault on an element, as a fact that `repair` reports."""
    for row in (*net.rows("trafo"), *net.rows("trafo3w")):
        for leg, text in _misfits(row, network):
            network.replace(with_fault(leg, "transformer.not-per-unit", text))
        _note_tap_fault(row, network)
    for row in net.rows("shunt"):
        _note_shunt_voltage(row, network)
    for row, columns in missing_limit_columns(net):
        _note_missing_columns(row, columns, network)
    for row, rule, text in _faults(net, network.substations):
        site = _site_for(row, network)
        if site:
            network.replace(with_fault(site, rule, f"{row.id} {text}"))


def _site_for(row: Row, network: Network) -> Substation | None:
    """The substation that takes a row's fault, as the row may have no element.

    That is the row's own, or one of its buses, or else the first of the network.
    """
    sites = network.substations
    buses = [id_of("bus", row.get(column)) for column in row.bus_columns]
    for id in (row.id, *buses):
        if id in sites:
            return sites[id]
    return next(iter(sites.values()), None)


def _note_missing_columns(row: Row, columns: list[str], network: Network) -> None:
    site = _site_for(row, network)
    if site:
        fault = f"{row.id} is controllable, and the {row.table} table has no {', '.join(columns)}"
        cure = "the corrected copy has each such column, with NaN for no limit"
        text = f"{fault}, so runopp raises KeyError; {cure}"
        network.replace(with_fault(site, "element.no-column", text, "info"))


def _note_shunt_voltage(row: Row, network: Network) -> None:
    site = network.substations.get(id_of("bus", row.get("bus")))
    kv = row.get("vn_kv")
    is_rated = row.get("in_service") and isinstance(kv, float | int)
    if site and site.nominal_v and is_rated and not is_plausible_ratio(kv / site.nominal_v):
        text = (
            f"{row.id} has a vn_kv of {kv:g} kV on a bus of {site.nominal_v:g} kV, which "
            "multiplies its power by the square of their ratio; one of them is likely wrong"
        )
        network.replace(with_fault(site, "shunt.rated-voltage", text))


def _note_tap_fault(row: Row, network: Network) -> None:
    id = row.id if row.table == "trafo" else f"{row.id}:{row.get('tap_side')}"
    tapped = network.branches.get(id)
    if tapped is None:
        return
    fault = _tap_fault(row, "tap", tapped) or _tap_fault(row, "tap2", tapped)
    if fault:
        network.replace(with_fault(tapped, "transformer.tap", fault))


def _tap_fault(row: Row, tap: str, branch: Branch) -> str | None:
    """What is wrong with the position of the changer "tap" or "tap2", if anything."""
    kind = changer_type(row, tap)
    if row.get(f"{tap}_side") not in SIDES or row.get("tap_dependency_table") or not kind:
        return None
    empty = _empty(row, [f"{tap}_pos", f"{tap}_neutral"])
    if kind == "Ideal" and empty:
        return f"its ideal tap changer has no {empty}, which stops pandapower; fill that in"

    position = row.get(f"{tap}_pos")
    low = row.get(f"{tap}_min")
    high = row.get(f"{tap}_max")
    if not all(isinstance(cell, float | int) for cell in (position, low, high)):
        return None
    is_beyond = position < min(low, high) or position > max(high, low)
    has_steps = row.get(f"{tap}_step_percent") or row.get(f"{tap}_step_degree")
    if is_beyond and has_steps and branch.closed:
        return f"its {tap}_pos {position:g} is outside its range of {low:g} to {high:g}; correct it"
    return None


def _misfits(row: Row, network: Network) -> list[tuple[Branch, str]]:
    """What is likely wrong with a transformer whose windings do not fit its buses, by leg."""
    legs = (network.branches.get(row.id + leg) for leg in ("", ":hv", ":mv", ":lv"))
    closed = [leg for leg in legs if leg and leg.closed]
    if not closed:
        return []

    sides = [column.removesuffix("_bus") for column in row.bus_columns]
    rated = {side: row[f"vn_{side}_kv"] for side in sides}
    buses = {side: network.substations[id_of("bus", row.get(f"{side}_bus"))] for side in sides}
    nominal = {side: bus.nominal_v or 1 for side, bus in buses.items()}
    shares = {side: rated[side] / nominal[side] for side in sides}  # taps may rightly go further
    off = [side for side in sides if not is_plausible_ratio(shares[side])]
    if not off and is_plausible_ratio(max(shares.values()) / min(shares.values())):
        return []

    advice = "it is likely that a rated voltage, a bus or the vn_kv of a bus is wrong"
    if len(off) == 2:
        one, other = off
        crosswise = (rated[one] / nominal[other], rated[other] / nominal[one])
        if all(map(is_plausible_ratio, crosswise)):
            advice = f"{one}_bus and {other}_bus are likely swapped"
    each = [
        f"vn_{side}_kv is {rated[side]:g} kV on a bus of {nominal[side]:g} kV"
        for side in off or sides
    ]
    text = f"its {', and its '.join(each)}; {advice}"
    faulty = [leg for leg in closed if not is_plausible_ratio(leg.effective_ratio)]
    return [(leg, text) for leg in faulty or closed[:1]]


def _faults(net: Net, buses: Container[str]) -> Iterator[tuple[Row, str, str]]:
    """What stops `runpp`, in rows that the reader took or passed over: row, rule and text."""
    ends: dict[str, list[str]] = {}  # the buses of each element so far, for the switches
    for table in _TABLES:
        for row in net.rows(table):
            for text in _empty_cells(row):
                yield row, "element.empty-cell", text

            if table == "switch":
                faults = _of_switch(row, ends)
            elif table == "bus":
                faults = []
            else:
                ends[row.id] = [id_of("bus", row.get(column)) for column in row.bus_columns]
                faults = _absent_buses(row, buses)
            for fault in faults:
                yield row, "element.bad-reference", f"has {fault}; mend that cell, or drop the row"


def _empty_cells(row: Row) -> Iterator[str]:
    numbers = _empty(row, _READ_OUT_OF_SERVICE.get(row.table, "").split())
    if numbers:
        text = f"has NaN as {numbers}, which stops pandapower even though it is out of service"
        yield f"{text}; give it a number, or drop the row"

    needed = [
        column
        for column in _FLAGS.get(row.table, "in_service").split()
        if (row.table, column, type(row.cells.get(column))) not in _HARMLESS
    ]
    flags = _empty(row, needed)
    if flags:
        text = f"has an empty flag in {flags}, which pandapower fails on or misreads"
        yield f"{text}; fill it in, and give the column the type bool"


def _empty(row: Row, columns: list[str]) -> str:
    """The names of those columns that the table has, and in which the row is empty."""
    return " and ".join(name for name in columns if name in row.cells and row.get(name) is None)


def _absent_buses(row: Row, buses: Container[str]) -> list[str]:
    return [
        f"{column} {row.get(column)}, which is not in the bus table"
        for column in row.bus_columns
        if id_of("bus", row.get(column)) not in buses
    ]


def _of_switch(row: Row, ends: dict[str, list[str]]) -> list[str]:
    """The wrong references of a switch, as far as `runpp` looks at them.

    Of a closed switch it looks at the element alone, and not even at that for a trafo3w.
    """
    if row.get("et") == "b":
        return []
    if row.get("et") not in SWITCHED:
        return [f"et {row.get('et')!r}, which is not b, l, t or t3"]

    table = SWITCHED[row.get("et")]
    element = id_of(table, row.get("element"))
    is_open = not row.get("closed")
    if element not in ends and (is_open or table != "trafo3w"):
        return [f"element {row.get('element')}, which is not in the {table} table"]
    if is_open and id_of("bus", row.get("bus")) not in ends[element]:
        return [f"bus {row.get('bus')}, which is at no end of {element}"]
    return []
