"""What pandapower's solvers do beyond the model, for the checks and for `to_case`."""

from gridnorm.formats.pandapower.tables import Net, Row
from gridnorm.formats.remarks import holding_a_voltage, note_demand, remark, remark_on_all
from gridnorm.model.history.remarks import APPROXIMATE, NO_REFERENCE, UNENFORCED
from gridnorm.model.network import Network

_NO_LIMIT = "with no max_loading_percent, pandapower enforces no rating"


def add_remarks(network: Network, net: Net) -> None:
    note_demand(network, rates_currents=True)
    if not any(unit.is_reference for unit in network.generators.values()):
        remark_on_all(network, NO_REFERENCE, "the net has no ext_grid, and no gen with slack=True")
    _note_unenforced_ratings(network, net)
    for end in list(network.of_kind("exchange").values()):
        if not end.id.startswith("load:"):
            network.replace(holding_a_voltage(end))
    for row in net.rows("load"):
        if row.id in network.loads and any(row.get(c) for c in row.cells if c.startswith("const_")):
            text = "it depends on the voltage, and is a constant power here"
            remark(network, network.loads[row.id], APPROXIMATE, text)
    for row in (*net.rows("tcsc"), *net.rows("impedance")):
        if (branch := network.branches.get(row.id)) and (
            row.get("controllable") or branch.findings
        ):
            text = "its impedance varies with its control or the direction, and is fixed here"
            remark(network, branch, APPROXIMATE, text)


def _note_unenforced_ratings(network: Network, net: Net) -> None:
    rows: list[Row] = [*net.rows("line"), *net.rows("trafo"), *net.rows("trafo3w")]
    free = {row.id for row in rows if not row.get("max_loading_percent")}
    if free and len(free) == len(rows):
        remark_on_all(network, UNENFORCED, _NO_LIMIT)
        return
    for branch in network.branches.values():
        if ":".join(branch.id.split(":")[:2]) in free:  # a leg bears its transformer's id
            remark(network, branch, UNENFORCED, _NO_LIMIT)
