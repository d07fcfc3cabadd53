"""How pandapower's optimal power flow takes a net, for the checks of `repair`."""

from gridnorm.formats.common.facts import add_facts, with_facts, with_fault
from gridnorm.formats.pandapower.tables import Net, id_of
from gridnorm.model.network import Network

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
}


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
        network.replace(
            with_facts(branch, is_rating_ignored=is_free, in_physical_units=owner in is_limited)
        )
    _name_empty_cells(network, net)


def _name_empty_cells(network: Network, net: Net) -> None:
    """In service, such a row is refused. Here it has no element, so its bus takes the fault."""
    for table, columns in _READ_OUT_OF_SERVICE.items():
        for row in net.rows(table):
            empty = [
                name for name in columns.split() if name in row.cells and row.get(name) is None
            ]
            site = network.substations.get(id_of("bus", row.get("bus", row.get("hv_bus"))))
            if empty and site:
                text = (
                    f"{row.id} has NaN as {' and '.join(empty)}, which stops pandapower even "
                    "though it is out of service; give it a number, or drop the row"
                )
                network.replace(with_fault(site, "element.empty-cell", text))
