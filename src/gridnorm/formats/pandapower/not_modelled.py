"""What `runpp` reads and the model does not hold, so that `to_case` can name it.

The lists follow the source of pandapower 3.5: `build_bus`, `build_branch`, `build_gen` and
`_init_runpp_options`. All else that it reads is in the model, or only steers the iteration.
"""

from collections.abc import Iterator

from gridnorm.formats.common.facts import add_facts, holding_a_voltage, not_modelled
from gridnorm.formats.pandapower.tables import Net, Row
from gridnorm.formats.pandapower.windings import SIDES
from gridnorm.model import Branch, Network

# Each option that changes the result, with the value at which the model has that result.
_OPTIONS = {
    "ac": True,
    "calculate_voltage_angles": True,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "distributed_slack": False,
    "tdpf": False,
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
    "run_control": False,
    "mode": "pf",
    "switch_rx_ratio": 2,
    "trafo3w_losses": "hv",
}
_VOLTAGE_DEPENDENCE = [f"const_{part}{of}_percent" for part in "zi" for of in ("_p", "_q", "")]
_LEAKAGE = ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv")
_NOTABLE_IRON = 0.02  # as |z| * |y|: under it, pandapower's samples agree in both to 1e-4 pu


def add_not_modelled(network: Network, net: Net) -> None:
    """Note on each element what `runpp` does with it, and the model does not."""
    saved = net.values.get("user_pf_options")
    options = saved if isinstance(saved, dict) else {}
    changed = [name for name, ours in _OPTIONS.items() if options.get(name, ours) != ours]
    if changed:
        texts = [f"its user_pf_options have {name}={options[name]}" for name in changed]
        add_facts(network, network.substations.values(), options=tuple(texts))

    # Those of dcline, xward, svc, ssc and the converters, through which alone a DC grid acts.
    for exchange in network.of_kind("exchange").values():
        if not exchange.id.startswith("load:"):
            network.replace(holding_a_voltage(exchange))

    if options.get("voltage_depend_loads", True):
        _note_loads(network, net)

    for row, id in _branch_rows(net):
        if id in network.branches:
            for text in _of_branch(net, row, network.branches[id], options.get("trafo_model")):
                network.replace(not_modelled(network.branches[id], text))


def _note_loads(network: Network, net: Net) -> None:
    for row in net.rows("load"):
        if row.id in network.loads and any(map(row.get, _VOLTAGE_DEPENDENCE)):
            text = "it depends on the voltage, and is a constant power here"
            network.replace(not_modelled(network.loads[row.id], text))


def _branch_rows(net: Net) -> Iterator[tuple[Row, str]]:
    """Each row of a transformer or a series element, with the id of each branch that it gives."""
    for table in ("trafo", "impedance", "tcsc"):
        for row in net.rows(table):
            yield row, row.id
    for row in net.rows("trafo3w"):
        for side in SIDES:
            yield row, f"{row.id}:{side}"


def _of_branch(net: Net, row: Row, branch: Branch, trafo_model: object) -> Iterator[str]:
    if row.table.startswith("trafo"):
        yield from _of_taps(net, row)
        if trafo_model != "pi" and _has_notable_iron(row, branch):
            yield "runpp's T model of it differs from the pi model here"
        return

    is_controlled = row.table == "tcsc" and row.get("controllable")
    is_asymmetric = any(row.get(f"{part}ft_pu") != row.get(f"{part}tf_pu") for part in "rx")
    if is_controlled or is_asymmetric:
        yield "its impedance varies with its control or the direction, and is fixed here"


def _of_taps(net: Net, row: Row) -> Iterator[str]:
    if row.get("tap_dependent_impedance"):
        yield "it has a tap_dependent_impedance, and its nominal one here"
    is_off_neutral = row.get("tap_pos") != row.get("tap_neutral")
    if row.get("tap_dependency_table"):
        sharers = net.where(row.table, id_characteristic_table=row.get("id_characteristic_table"))
        if any(other.get("tap_pos") != row.get("tap_pos") for other in sharers):
            yield "pandapower takes one tap_pos for all that share its id_characteristic_table"
    elif row.get("tap_at_star_point") and is_off_neutral and row.get("tap_step_degree") is None:
        yield "runpp passes over a tap at the star point that has no tap_step_degree"


def _has_notable_iron(row: Row, branch: Branch) -> bool:
    """Whether a transformer's shunt is large enough for its place in the model to matter."""
    series = complex(branch.r, branch.x)
    shunt = complex(branch.g1 + branch.g2, branch.b1 + branch.b2)
    is_lopsided = any(row.get(column, 0.5) != 0.5 for column in _LEAKAGE)
    return abs(series * shunt) > (0 if is_lopsided else _NOTABLE_IRON)
