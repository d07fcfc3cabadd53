"""What pandapower's solvers do beyond the model, for the checks and for `to_case`."""

from gridnorm.formats.common.facts import (
    add_facts,
    holding_a_voltage,
    not_modelled,
    note_if_no_load,
)
from gridnorm.formats.pandapower.tables import Net
from gridnorm.model.network import Network


def add_net_facts(network: Network, net: Net) -> None:
    note_if_no_load(network)
    units = network.generators.values()
    if not any(unit.is_reference for unit in units):
        add_facts(
            network, units, no_reference="the net has no ext_grid, and no gen with slack=True"
        )
    rows = [*net.rows("line"), *net.rows("trafo"), *net.rows("trafo3w")]
    free = {row.id for row in rows if not row.get("max_loading_percent")}
    unrated = [
        b
        for b in network.branches.values()
        if len(free) == len(rows) or ":".join(b.id.split(":")[:2]) in free
    ]
    add_facts(network, unrated, is_rating_ignored=True)
    for end in list(network.of_kind("exchange").values()):
        if not end.id.startswith("load:"):
            network.replace(holding_a_voltage(end))
    for row in net.rows("load"):
        if row.id in network.loads and any(row.get(c) for c in row.cells if c.startswith("const_")):
            text = "it depends on the voltage, and is a constant power here"
            network.replace(not_modelled(network.loads[row.id], text))
    for row in (*net.rows("tcsc"), *net.rows("impedance")):
        if (branch := network.branches.get(row.id)) and (
            row.get("controllable") or branch.findings
        ):
            text = "its impedance varies with its control or the direction, and is fixed here"
            network.replace(not_modelled(branch, text))
