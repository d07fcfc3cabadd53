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
            network.replace(with_facts(unit, holds_voltage=True, holds_power=True, opf_mw=mw))
    for table, others in (("sgen", units), ("storage", network.batteries)):
        for row in net.rows(table):
            if row.id in others and not row.get("controllable"):
                network.replace(with_facts(others[row.id], holds_power=True))


def _note_ratings(network: Network, net: Net) -> None:
    """Note that `runopp` limits a current, and of a line or transformer only if it is asked to."""
    rows = [*net.rows("line"), *net.rows("trafo"), *net.rows("trafo3w")]
    is_limited = {row.id: bool(row.get("max_loading_percent")) for row in rows}
    for branch in network.branches.values():
        owner = ":".join(branch.id.split(":")[:2])  # a leg bears its transformer's id
        noted = with_facts(
            branch,
            has_current_limit=True,
            is_rating_ignored=not is_limited.get(owner, True),  # an impedance always has its own
            in_physical_units=owner in is_limited,
        )
        network.replace(noted)
