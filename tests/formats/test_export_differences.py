"""`to_case` gives the source's own power flow, or names what it does not hold."""

import copy
import random
import warnings

import attrs
import pandapower as pp
import pypowsybl.network as pn
import pytest
from pandapower.control import ConstControl

import flows
import gridnorm
import made_up_nets
from helpers import DATA, NORTH, SOUTH, line, unit
from made_up_nets import fresh

NETS = 45
pytestmark = pytest.mark.filterwarnings("ignore")


def told(source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gridnorm.to_case(gridnorm.read(source, demand=True))
    return " ".join(str(w.message) for w in caught if w.category is gridnorm.NotWrittenWarning)


def cells(table, **values):
    def change(net):
        for column, value in values.items():
            net[table].loc[0, column] = value

    return change


def voltage_dependence(part, power):
    def change(net):
        own, shared = f"const_{part}_{power}_percent", f"const_{part}_percent"  # pandapower 3.0's
        net.load.loc[0, own if own in net.load else shared] = 60

    return change


def options(**values):
    return lambda net: pp.set_user_pf_options(net, **values)


def small_net():
    net = fresh()
    pp.create_buses(net, 6, [110, 20, 20, 20, 20, 10])
    pp.create_ext_grid(net, 0, 1.02)
    taps = {"tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 1.5, "tap_side": "hv"}
    taps["tap_changer_type"] = "Ratio"
    pp.create_transformer_from_parameters(net, 0, 1, 40, 110, 21, 0.3, 12, 20, 0.1, **taps)
    windings = 110, 20, 10, 40, 20, 20, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.5
    pp.create_transformer3w_from_parameters(net, 0, 4, 5, *windings, **taps)
    for ends in ((1, 2), (2, 3), (3, 4), (1, 3)):
        pp.create_line_from_parameters(net, *ends, 4, 0.2, 0.3, 200, 0.4)
    pp.create_loads(net, [2, 3, 5], [6, 5, 4], [2, 1, 1])
    pp.create_gen(net, 2, 3, 1.02, min_q_mvar=-0.1, max_q_mvar=0.1, max_p_mw=1)
    return net


NET_FEATURES = {
    "modelled": [
        cells("load", scaling=0.5, const_of_my_own=3, geo="{}"),
        cells("gen", scaling=0.5, controllable=False),
        cells("gen", in_service=False),
        cells("line", parallel=2, g_us_per_km=30, temperature_degree_celsius=80),
        cells("trafo", parallel=2, shift_degree=3),
        cells("trafo", tap_side="lv", tap_step_degree=40),
        cells("trafo", tap_changer_type="Ideal"),
        cells("trafo3w", tap_at_star_point=True, tap_step_degree=0),
        cells("trafo3w", tap_side="mv", tap_step_degree=30),
        cells("trafo3w", loss_side="lv"),
        cells("ext_grid", va_degree=10),
        options(tolerance_mva=1e-7, max_iteration=30, enforce_q_lims=False),
        lambda net: pp.create_switch(net, 3, 3, "l", closed=False),
        lambda net: pp.create_switch(net, 1, 0, "t", closed=False),
        lambda net: pp.create_switch(net, 4, 0, "t3", closed=False),
        lambda net: pp.create_switch(net, 3, 4, "b", z_ohm=0.5),
        lambda net: pp.create_switch(net, 3, 4, "b"),
        lambda net: pp.create_shunt(net, 3, 1, 0.1, vn_kv=21, step=2, max_step=2),
        lambda net: pp.create_ward(net, 3, 1, 0.5, 1, 0.5),
        lambda net: pp.create_motor(net, 3, 1, 0.85, efficiency_percent=90),
        lambda net: pp.create_storage(net, 3, 1, 5, q_mvar=0.4),
        lambda net: pp.create_sgen(net, 3, 2, 1, scaling=0.7),
        lambda net: pp.create_asymmetric_load(net, 3, 0.5, 0.2, 0.1, 0.3),
        lambda net: pp.create_impedance(net, 1, 4, 0.01, 0.05, 10, bf_pu=0.1, gt_pu=0.02),
        lambda net: pp.create_svc(net, 3, 1, -10, 1, 140, in_service=False),
        lambda net: ConstControl(net, "load", "p_mw", 0),
    ],
    "named": [
        voltage_dependence("z", "p"),
        voltage_dependence("i", "q"),
        cells("trafo3w", tap_at_star_point=True, tap_step_degree=float("nan")),
        lambda net: pp.create_switch(net, 3, 5, "b"),
        options(enforce_q_lims=True),
        options(enforce_p_lims=True),
        options(switch_rx_ratio=9),
        options(neglect_open_switch_branches=True),
        options(calculate_voltage_angles=False),
        cells("trafo", leakage_reactance_ratio_hv=0.9, leakage_resistance_ratio_hv=0.5),
        lambda net: pp.create_impedance(net, 1, 4, 0.01, 0.05, 10, xtf_pu=0.08),
        lambda net: pp.create_xward(net, 3, 1, 0, 0, 0, 1, 9, 1),
        lambda net: pp.create_dcline(net, 4, 5, 1, 1, 0, 1, 1),
        lambda net: pp.create_svc(net, 3, 20, -200, 1.01, 140),
    ],
}


def small_live():
    live, ids, kvs = pn.create_empty(), list("ABCDE"), [225.0] * 4 + [63.0]
    live.create_substations(id="S")
    live.create_voltage_levels(
        id=ids, substation_id=["S"] * 5, nominal_v=kvs, topology_kind=["BUS_BREAKER"] * 5
    )
    live.create_buses(id=[id.lower() for id in ids], voltage_level_id=ids)
    for id, p, kv in (("A", 100, 230), ("B", 40, 228)):
        held = {"target_p": p, "target_v": kv, "target_q": 5, "voltage_regulator_on": True}
        live.create_generators(id=f"G{id}", **at(id), min_p=10, max_p=500, **held)
    for id in "CDE":
        live.create_loads(id=f"D{id}", **at(id), p0=50, q0=20)
    for id in ("AB", "BC", "CD", "AD"):
        live.create_lines(id=id, **at(id[0], 1), **at(id[1], 2), r=3, x=30, b1=1e-4, b2=2e-4)
    values = {"rated_u1": 220, "rated_u2": 64, "r": 0.1, "x": 4, "g": 1e-5, "b": -1e-4}
    live.create_2_windings_transformers(id="T", **at("D", 1), **at("E", 2), **values)
    live.create_extensions("slackTerminal", voltage_level_id="A", element_id="GA")
    return live


def at(level, side=""):
    return {f"voltage_level{side}_id": level, f"bus{side}_id": level.lower()}


def compensator(mode, is_on, b0=0.0):
    def add(live):
        targets = {"target_v": 226, "target_q": 15, "regulation_mode": mode, "regulating": is_on}
        id = f"V{len(live.get_static_var_compensators())}"
        live.create_static_var_compensators(id=id, **at("C"), b_min=-0.01, b_max=0.01, **targets)
        live.update_static_var_compensators(id=id, q=-50)  # an old result
        if b0:
            limits = {"low_voltage_threshold": 200, "high_voltage_threshold": 250}
            limits |= {"low_voltage_setpoint": 210, "high_voltage_setpoint": 240}
            live.create_extensions("standbyAutomaton", id=id, b0=b0, standby=False, **limits)

    return add


def hvdc(id, emulates=False, is_lcc=False):
    def add(live):
        for level in "BD":
            station = {"id": id + level, **at(level), "loss_factor": 1}
            if is_lcc:
                live.create_lcc_converter_stations(**station, power_factor=0.9)
            else:
                live.create_vsc_converter_stations(
                    **station, target_q=7, voltage_regulator_on=False
                )
        ends = {"converter_station1_id": f"{id}B", "converter_station2_id": f"{id}D"}
        mode = "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
        live.create_hvdc_lines(
            id=id, **ends, r=1, nominal_v=320, max_p=99, target_p=30, converters_mode=mode
        )
        live.create_extensions(
            "hvdcAngleDroopActivePowerControl", id=id, droop=30, p0=0, enabled=emulates
        )

    return add


LIVE_FEATURES = {
    "modelled": [
        compensator("REACTIVE_POWER", True),
        compensator("VOLTAGE", False),
        hvdc("H"),
        hvdc("L", is_lcc=True),
        lambda live: live.update_lines(id="AD", connected2=False),
        lambda live: live.update_generators(id="GB", voltage_regulator_on=False),
        lambda live: live.update_loads(id="DC", fictitious=True),
        lambda live: live.create_batteries(
            id="Y", **at("C"), min_p=-9, max_p=9, target_p=5, target_q=3
        ),
        lambda live: live.create_boundary_lines(
            id="X", **at("C"), p0=20, q0=5, r=1, x=9, g=1e-5, b=1e-4
        ),
        lambda live: live.create_extensions(
            "activePowerControl", id="GB", droop=4, participate=True
        ),
        lambda live: live.create_extensions(
            "coordinatedReactiveControl", generator_id="GB", q_percent=40
        ),
    ],
    "named": [
        compensator("VOLTAGE", True),
        compensator("REACTIVE_POWER", True, b0=4e-4),
        hvdc("K", emulates=True),
        lambda live: live.create_lines(id="CC", **at("C", 1), **at("C", 2), r=1, x=9, b1=1e-3),
        lambda live: live.update_lines(id="BC", r=0, x=0),
        lambda live: live.update_generators(id="GB", target_p=0, voltage_regulator_on=True),
        lambda live: live.update_generators(id="GA", regulated_element_id="DD"),
        lambda live: live.update_generators(id="GA", target_v=275),
        lambda live: live.update_buses(id="C_0", fictitious_p0=20),
        lambda live: live.create_extensions("slackTerminal", voltage_level_id="B", element_id="GB"),
        lambda live: live.create_generators(
            id="G2",
            **at("A"),
            min_p=0,
            max_p=9,
            target_p=5,
            target_v=225,
            voltage_regulator_on=True,
        ),
    ],
}
TOOLS = {
    "pandapower": (small_net, NET_FEATURES, flows.gap_of_net),
    "pypowsybl": (small_live, LIVE_FEATURES, flows.gap_of_live),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_a_random_grid_has_the_sources_flow_in_silence_or_its_feature_is_named(tool):
    build, features, gap_of = TOOLS[tool]
    first, solved = build(), 0
    for seed in range(NETS):
        rng, grid = random.Random(seed), copy.deepcopy(first)
        for add in rng.sample(features["modelled"], 3):
            add(grid)
        if is_named := seed % 3 == 0:
            features["named"][seed // 3 % len(features["named"])](grid)
        if result := gap_of(grid):
            gap, is_warned = result
            assert is_warned == is_named, seed
            assert is_warned or gap < 1e-6, seed
            solved += 1
    assert solved > 0.8 * NETS


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("two_set_points", "'G2': its bus takes the other set point"),
        ("idle_unit", "'G2': PowSyBl does not let it hold a voltage, as it is not started"),
        ("fictitious_injection", "'C': a bus of it has a fictitious injection"),
        ("hvdc_ac_emulation", "across the HVDC line 'H'"),
        ("no_slack", "'G1': its island has no reference"),
        ("remote_end_open", "'G2': it holds the voltage of another bus"),
        ("zero_line_two_set_points", "'CE': it has no impedance"),
    ],
)
def test_the_element_is_named_in_a_powsybl_network(name, text):
    assert text in told(DATA / f"powsybl/{name}.xiidm")


def test_a_compensator_follows_its_set_point_and_not_an_old_result(tmp_path):
    live = pn.load(DATA / "powsybl/compensator_old_result.xiidm")
    live.save(tmp_path / "ampl", "AMPL")
    assert gridnorm.read(tmp_path, demand=True).of_kind("exchange")["V"].q == -10
    assert "whether it follows its targetQ" in told(tmp_path)
    assert flows.gap_of_live(live) == (pytest.approx(0, abs=1e-6), False)


def test_the_tables_tell_of_ac_emulation_too(tmp_path):
    pn.load(DATA / "powsybl/hvdc_ac_emulation.xiidm").save(tmp_path / "ampl", "AMPL")
    assert "'Y': its power follows the angles" in told(tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("saved_options", "enforce_q_lims=True"),
        ("tap_dependent_impedance", "'trafo:0': it has a tap_dependent_impedance"),
    ],
)
def test_a_difference_is_named_in_a_pandapower_net_and_in_its_json(name, text, tmp_path):
    net = getattr(made_up_nets, name)()
    pp.to_json(net, tmp_path / "net.json")
    assert (text in told(net), told(tmp_path / "net.json")) == (True, told(net))


def test_a_chosen_reference_is_named_only_for_a_grid_from_a_file():
    assert "its island has no reference" in told(DATA / "unsolvable/no_ref.m")
    grid = gridnorm.Network("n", [NORTH, SOUTH, unit(), line(), gridnorm.Load("D", SOUTH, p=9)])
    assert gridnorm.to_case(grid)["bus"][:, 1].tolist() == [3, 1]
    grid.replace(line(x=0))
    with pytest.warns(gridnorm.NotWrittenWarning, match="'L': it has no impedance"):
        gridnorm.to_case(grid)


def test_the_way_to_choose_a_reference_that_the_warning_gives_ends_it():
    path = DATA / "powsybl/no_slack.xiidm"
    assert "network.replace(attrs.evolve(unit, is_reference=True))" in told(path)
    grid = gridnorm.read(path, demand=True)
    grid.replace(attrs.evolve(grid.generators["G1"], is_reference=True))
    with warnings.catch_warnings(action="error"):
        assert gridnorm.to_case(grid)["bus"][0, 1] == 3


@pytest.mark.parametrize(
    "mode", ["SIDE_1_RECTIFIER_SIDE_2_INVERTER", "SIDE_1_INVERTER_SIDE_2_RECTIFIER"]
)
@pytest.mark.parametrize("has_a_load", [False, True])
def test_a_dc_line_is_dead_if_a_station_is_alone_on_its_bus(mode, has_a_load, tmp_path):
    live = pn.load(DATA / "powsybl/hvdc_dead_end.xiidm")
    live.update_hvdc_lines(id="H", converters_mode=mode)
    if has_a_load:
        live.create_loads(id="E", voltage_level_id="A", bus_id="a2", p0=1, q0=0)
    live.save(tmp_path / "ampl", "AMPL")
    for source in (live, tmp_path):
        assert (gridnorm.read(source, demand=True).of_kind("exchange")["Y"].p != 0) == has_a_load
    assert flows.gap_of_live(live)[0] < 1e-6


@pytest.mark.parametrize("has_slack", [True, False])
def test_a_reference_that_does_not_regulate_holds_its_own_target(has_slack, tmp_path):
    live = pn.load(DATA / "powsybl/slack_not_regulating.xiidm")
    if not has_slack:
        live.remove_extensions("slackTerminal", ["A"])
    live.save(tmp_path / "ampl", "AMPL")
    for source in (live, tmp_path):
        case = gridnorm.to_case(gridnorm.read(source, demand=True))
        assert flows.pypower_flow(case)[0][0] == pytest.approx(230 / 225, abs=1e-5)
        assert ("no unit holds the voltage" if has_slack else "no reference") in told(source)


def test_charging_in_per_unit_stops_the_load_flow_and_is_named():
    live = pn.load(DATA / "powsybl/charging_in_per_unit.xiidm")
    audit = gridnorm.read(live, demand=True).normalize("repair").audit
    assert [each.element_id for each in audit.for_rule("branch.charging")] == ["AB", "BC"]
    assert flows.powsybl_flow(live) is None
