"""How pandapower's solvers take the units and the ratings of a net."""

from gridnorm.formats.common.facts import add_facts, with_facts
from gridnorm.formats.pandapower.tables import Net
from gridnorm.model import Network


def add_net_facts(network: Network, net: Net) -> None:
    """Put the facts on the units and the branches."""
    units = network.generators.values()
    if not any(unit.is_reference for unit in units):
        why = "the net has no ext_grid, and no gen with slack=True"
        add_facts(network, units, no_reference=why)
    _note_held_set_points(network, net)
    _note_ratings(network, net)


def _note_held_set_points(network: Network, net: Net) -> None:
    """Mark the units that are not controllable, which `runopp` holds at their set points."""
    units = network.generators
    for row in net.rows("ext_grid"):
        if row.id in units and not row.get("controllable"):
            network.replace(with_facts(units[row.id], holds_voltage=True))
    for row in net.rows("gen"):
        unit = units.get(row.id)
        if unit and unit.terminal.connected and not row.get("controllable", True):
            mw = row["p_mw"]  # which runopp does not scale
            network.replace(with_facts(unit, holds_voltage=True, opf_mw=mw))


def _note_ratings(network: Network, net: Net) -> None:
    """Mark the branches without a max_loading_percent, on which `runopp` enforces no rating."""
    rows = [*net.rows("line"), *net.rows("trafo"), *net.rows("trafo3w")]
    is_limited = {row.id: bool(row.get("max_loading_percent")) for row in rows}
    are_others_limited = not rows or any(is_limited.values())  # those of any other table
    for branch in network.branches.values():
        owner = ":".join(branch.id.split(":")[:2])  # a leg bears its transformer's id
        is_ignored = not is_limited.get(owner, are_others_limited)
        is_physical = owner in is_limited
        noted = with_facts(branch, is_rating_ignored=is_ignored, in_physical_units=is_physical)
        network.replace(noted)
