import copy
import json
import math

import pandapower as pp
import pandapower.networks
import pandapower.networks as samples
import pandas as pd
import pytest

import flows
import gridnorm
from gridnorm import FileError, GridnormError, NotWrittenWarning
from helpers import REPAIR
from made_up_nets import add_characteristic, fresh

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def with_everything():
    """The tables and kinds of tap that the samples lack."""
    net = fresh(samples.example_multivoltage)
    net.trafo.loc[1, ["tap_side", "tap_pos", "tap_step_degree"]] = "lv", 2, 20
    net.trafo3w.loc[0, ["tap_side", "tap_pos", "tap_at_star_point"]] = "mv", -3, True
    net.trafo3w.loc[0, ["tap_step_degree", "pfe_kw", "i0_percent"]] = 0, 30, 0.5
    net.line.loc[0, ["parallel", "g_us_per_km"]] = 2, 3
    net.switch.loc[net.switch.index[net.switch.closed & (net.switch.et == "b")][-1], "z_ohm"] = 0.5
    pp.create_storage(net, 37, p_mw=1, max_e_mwh=5, q_mvar=0.3)
    pp.create_motor(net, 38, pn_mech_mw=0.4, cos_phi=0.8, efficiency_percent=90)
    pp.create_ward(net, 39, 0.1, 0.2, 0.3, 0.4)
    pp.create_shunt(net, 40, q_mvar=0.2, vn_kv=11, step=2, max_step=2)
    return net


def tables(net):
    return {k: v for k, v in net.items() if isinstance(v, pd.DataFrame) and "res_" not in k}


def changed_cells(before, after):
    return {
        (name, index, column)
        for name, table in tables(after).items()
        for column in table
        for index, cell in table[column].items()
        if not pd.isna(cell)
        and not (column in before[name] and cell == before[name][column][index])
    }


@pytest.mark.parametrize(
    "create",
    [
        samples.example_simple,
        samples.example_multivoltage,
        samples.mv_oberrhein,
        samples.create_cigre_network_lv,
        samples.case39,
        samples.case89pegase,
        with_everything,
    ],
)
def test_a_sound_net_needs_no_repair_and_gives_pandapowers_voltages(create):
    net = create()
    clean = gridnorm.read(net, demand=True).normalize(REPAIR)
    clean.audit.raise_for_errors(strict=True)
    net.xward["in_service"] = False  # its inner source is not in the model
    assert flows.gap_of_net(net) == (pytest.approx(0, abs=1e-6), False)


def test_a_line_to_a_dead_bus_keeps_its_charging_and_a_transformer_drops_out():
    net = fresh(samples.example_simple)
    dead = [pp.create_bus(net, kv, in_service=False) for kv in (20, 0.4)]
    pp.create_line(net, 5, dead[0], 30, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_transformer(net, 4, dead[1], "0.63 MVA 20/0.4 kV")
    net.gen["in_service"] = False
    assert flows.gap_of_net(net) == (pytest.approx(0, abs=1e-8), False)


def test_an_xward_is_named_as_what_a_case_cannot_hold():
    with pytest.warns(NotWrittenWarning, match="xward:0"):
        gridnorm.to_case(gridnorm.read(fresh(samples.example_multivoltage), demand=True))


def repaired(net):
    return gridnorm.read(net, demand=True).normalize(REPAIR)


def test_a_gen_that_is_not_controllable_is_fixed_whatever_its_limits():
    net = fresh(samples.case9)
    net.gen.loc[0, ["controllable", "min_p_mw", "max_p_mw"]] = False, 300, 10
    clean = repaired(net)
    assert (clean.generators["gen:0"].p_max, list(clean.audit)) == (163, [])


def test_a_controllable_load_gives_way_only_within_its_limits():
    net = fresh(samples.case9)
    net.ext_grid["max_p_mw"], net.gen["max_p_mw"] = 100.0, 100.0
    pp.create_load(net, 4, 0.1, controllable=True, min_p_mw=0, max_p_mw=0.1)
    assert "island.short-of-capacity" in repaired(net).audit.counts
    net.load.loc[0, ["controllable", "min_p_mw", "max_p_mw"]] = True, 0, 90
    assert "island.short-of-capacity" not in repaired(net).audit.counts


def test_inverted_limits_of_loads_and_dc_lines_are_errors():
    net = fresh(samples.case9)
    pp.create_load(net, 4, 1, controllable=True, min_p_mw=2, max_p_mw=0, min_q_mvar=1, max_q_mvar=0)
    pp.create_dcline(net, 4, 6, 5, 1, 0, 1, 1, max_p_mw=-9, min_q_to_mvar=3, max_q_to_mvar=-3)
    assert [(error.element_id, error.rule) for error in repaired(net).audit.errors] == [
        ("load:3", "active.inverted"),
        ("load:3", "reactive.inverted"),
        ("dcline:0:from", "active.inverted"),
        ("dcline:0:to", "reactive.inverted"),
    ]


def test_a_curve_that_is_inverted_between_the_vertices_is_a_finding():
    net = fresh(samples.case9)
    curve = {"p_mw": [0, 150, 300], "q_min_mvar": [-9, 5, -9], "q_max_mvar": [9, -5, 9]}
    net["q_capability_curve_table"] = pd.DataFrame(curve | {"id_q_capability_curve": 7})
    net.gen["reactive_capability_curve"] = [True, False]
    net.gen["id_q_capability_characteristic"] = 7
    net.gen["curve_style"], net.gen.p_mw = "straightLineYValues", 10
    add_characteristic(net)
    assert list(repaired(net).audit.counts) == ["reactive.unusable-curve"]


@pytest.mark.parametrize(("percent", "severity"), [(None, "info"), (100, "warning")])
def test_a_rating_is_certain_to_bind_only_where_pandapower_enforces_it(percent, severity):
    net = flows.as_net([1e-3j], 300 + 0j)
    net.line.loc[1, "max_i_ka"] = 0.1
    if percent:
        net.line["max_loading_percent"] = percent
    clean = repaired(net)
    assert clean.branches["line:1"].mva_rating == pytest.approx(math.sqrt(3) * 38)
    assert clean.audit.tally == {(severity, "branch.overloaded"): 1}


def test_a_net_with_no_slack_is_told_so():
    net = fresh(samples.example_simple)
    net.ext_grid.drop(0, inplace=True)
    assert "no ext_grid" in str(repaired(net).audit.for_rule("island.no-reference"))


@pytest.mark.parametrize(
    ("table", "column"),
    [
        *(("sgen", "scaling"), ("sgen", "q_mvar"), ("load", "scaling"), ("gen", "vm_pu")),
        *(("line", "g_us_per_km"), ("line", "x_ohm_per_km")),
        *(("trafo", name) for name in ("shift_degree", "pfe_kw", "i0_percent")),
    ],
)
def test_an_empty_cell_that_stops_pandapower_is_named_unless_it_is_out_of_service(table, column):
    net = fresh(samples.example_simple)
    net[table].loc[0, column] = math.nan
    with pytest.raises(FileError, match=f"{table} 0: {column} is empty"):
        repaired(net)
    net[table].loc[0, "in_service"] = False
    clean = repaired(net)
    assert (clean.audit.errors, gridnorm.apply(clean, net)) == ((), [])


def test_the_limits_of_a_bus_out_of_service_are_no_error():
    net = fresh(samples.example_simple)
    pp.create_bus(net, 20, in_service=False, min_vm_pu=1.05, max_vm_pu=1.02)
    assert ("info", "element.unread") in gridnorm.read(net).normalize().audit.tally
    assert repaired(net).audit.errors == ()


def test_ids_are_tables_and_indices_and_switches_are_respected():
    net = fresh(samples.example_simple)
    net.line.index += 10
    net.switch.loc[net.switch.et == "l", "element"] += 10
    grid = gridnorm.read(net)
    assert list(grid.substations) == [f"bus:{index}" for index in range(7)]
    assert list(grid.generators) == ["ext_grid:0", "gen:0", "sgen:0"]
    assert [id for id, branch in grid.branches.items() if not branch.closed] == ["line:12"]
    assert (grid.generators["ext_grid:0"].p_max, len(grid.loads)) == (math.inf, 0)
    assert not grid.normalize().audit.for_rule("network.outside-main-component")
    net.switch.loc[0, "closed"] = False
    assert (
        "another island" in gridnorm.read(net).normalize().substations["bus:0"].findings[-1].message
    )


@pytest.mark.parametrize(
    ("table", "cells", "mended"),
    [
        ("line", {"r_ohm_per_km": 0.0, "x_ohm_per_km": 0.0}, {"x_ohm_per_km"}),
        ("line", {"length_km": 0.0}, {"length_km", "x_ohm_per_km"}),
        ("trafo", {"vk_percent": 0.0, "vkr_percent": 0.0}, {"vk_percent"}),
        (
            "trafo",
            {"vk_percent": 1, "vkr_percent": 1, "pfe_kw": 0, "i0_percent": 0},
            {"vk_percent"},
        ),
        ("line", {"x_ohm_per_km": 0.0}, {"x_ohm_per_km"}),
    ],
)
def test_a_zero_impedance_fails_before_and_solves_after(table, cells, mended):
    net = fresh(samples.example_simple)
    net[table].loc[0, list(cells)] = list(cells.values())
    before = copy.deepcopy(net)
    with pytest.raises((FloatingPointError, pp.LoadflowNotConverged)):
        pp.runpp(copy.deepcopy(net), numba=False)
    assert gridnorm.apply(gridnorm.read(net).normalize(REPAIR), net) == []
    assert changed_cells(before, net) == {(table, 0, column) for column in mended}
    assert gridnorm.read(net).normalize(REPAIR).audit.corrections == ()
    pp.runpp(net, numba=False)


@pytest.mark.parametrize(
    ("table", "index", "cells"),
    [
        ("bus", 4, {"min_vm_pu": 1.1, "max_vm_pu": 0.9}),
        ("bus", 4, {"min_vm_pu": 310.5, "max_vm_pu": 379.5}),
        ("gen", 0, {"min_vm_pu": 1.1, "max_vm_pu": 0.9}),
        ("gen", 0, {"min_q_mvar": 300.0, "max_q_mvar": -300.0}),
    ],
)
def test_an_optimal_power_flow_fails_before_and_has_its_cost_after(table, index, cells):
    pp.runopp(sound := fresh(samples.case9), numba=False)
    net = fresh(samples.case9)
    net[table].loc[index, list(cells)] = list(cells.values())
    with pytest.raises(pp.OPFNotConverged):
        pp.runopp(copy.deepcopy(net), numba=False)
    assert gridnorm.apply(gridnorm.read(net).normalize(REPAIR), net) == []
    pp.runopp(net, numba=False)
    assert net.res_cost == pytest.approx(sound.res_cost)


def test_a_storages_limits_are_read_and_written_with_its_own_sign():
    net = fresh(samples.example_simple)
    limits = {"min_p_mw": -1, "max_p_mw": 2, "min_q_mvar": 3, "max_q_mvar": -4}
    pp.create_storage(net, 5, p_mw=0.5, max_e_mwh=5, controllable=True, **limits)
    clean = gridnorm.read(net).normalize(REPAIR)
    battery = clean.batteries["storage:0"]
    assert (battery.p_target, battery.p_min, battery.p_max, battery.q_max) == (-0.5, -2, 1, 4)
    gridnorm.apply(clean, net)
    assert net.storage.loc[0, list(limits)].tolist() == [-1, 2, -4, 3]


def test_what_a_net_has_no_cell_for_is_listed():
    net = fresh(samples.example_multivoltage)
    grid = gridnorm.read(net)
    grid.replace(grid.branches["trafo3w:0:hv"].correct("mine", "why", ratio=0.9))
    with pytest.warns(NotWrittenWarning):
        notes = gridnorm.apply(grid.normalize(), net)
    assert [note.split(": ")[0] for note in notes] == ["branch 'trafo3w:0:hv'"]
    pp.runpp(net, numba=False)


def test_a_net_that_has_changed_since_is_left_as_it_is():
    net = fresh(samples.example_simple)
    clean = gridnorm.read(net).normalize()
    net.line.loc[0, "length_km"] = 3
    before = copy.deepcopy(net)
    with pytest.raises(GridnormError, match="does not match"):
        gridnorm.apply(clean, net)
    assert changed_cells(before, net) == set()


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "x_ohm_per_km", math.nan, "line 0: x_ohm_per_km is empty"),
        ("line", "to_bus", 99, "line 0: its to_bus 99 is not in the bus table"),
        ("trafo", "vkr_percent", 50, "trafo 0: vkr_percent 50 is above vk_percent"),
        ("bus", "vn_kv", 0, "bus 0: vn_kv must be above 0"),
    ],
)
def test_a_faulty_cell_is_named(table, column, value, message):
    net = fresh(samples.example_simple)
    net[table].loc[0, column] = value
    with pytest.raises(FileError, match=message):
        gridnorm.read(net)


@pytest.fixture
def saved(tmp_path):
    net = with_everything()
    net.line.loc[0, ["r_ohm_per_km", "x_ohm_per_km"]] = 0.0
    pp.to_json(net, str(tmp_path / "net.json"))
    return tmp_path / "net.json"


def test_a_saved_net_reads_as_the_net_that_it_loads_to(saved):
    loaded = pp.from_json(str(saved))
    assert list(gridnorm.read(saved, demand=True)) == list(gridnorm.read(loaded, demand=True))


def test_a_copy_of_its_json_loads_and_differs_in_the_corrected_cell_alone(saved, cli):
    copied = saved.with_name("copy.json")
    assert cli("normalize", saved, "--convention", "repair", "-o", copied)[::2] == (0, "")
    before, after = pp.from_json(str(saved)), pp.from_json(str(copied))
    assert changed_cells(before, after) == {("line", 0, "x_ohm_per_km")}
    pp.runpp(after, numba=False)
    cli("normalize", saved, "-o", saved.parent / "ours", "--as-json")
    assert gridnorm.read(saved.parent / "ours/net.json").config == gridnorm.Config()


def test_a_new_column_reaches_the_copy(saved):
    gridnorm.write(gridnorm.read(saved).normalize(), saved.with_name("copy.json"), saved)
    assert set(pp.from_json(str(saved.with_name("copy.json"))).bus.min_vm_pu) == {0.5}


def test_no_module_that_its_json_names_is_imported(saved, monkeypatch):
    saved.with_name("trap.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(saved.parent)
    data = json.loads(saved.read_text())
    data["_object"]["name"] = {"_module": "trap", "_class": "Any", "_object": "{}"}
    data["_object"]["bus"]["_module"] = "trap"
    saved.write_text(json.dumps(data))
    assert gridnorm.read(saved).name == "net"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("version", "1.6.1", "from pandapower 1.6.1"),
        ("line", {"_object": "{"}, "table line is encrypted or damaged"),
        ("line", {"_object": '{"columns": ["a"], "index": [0], "data": [[]]}'}, "line is damaged"),
        ("bus", 7, "table bus is damaged"),
    ],
)
def test_a_json_that_cannot_be_read_says_why(saved, key, value, message):
    data = json.loads(saved.read_text())
    data["_object"][key] = value
    saved.write_text(json.dumps(data))
    with pytest.raises(FileError, match=message):
        gridnorm.read(saved)


@pytest.mark.parametrize(
    ("id", "values", "cells"),
    [
        ("line:0", {"g1": 0, "g2": 0}, {"g_us_per_km": 0}),
        ("line:1", {"b1": 0, "b2": 0}, {"c_nf_per_km": 0}),
        ("trafo:0", {"g1": 0, "g2": 0, "b1": 0, "b2": 0}, {"pfe_kw": 0, "i0_percent": 0}),
        ("impedance:0", {"g1": 0.1, "b2": 0.2}, {"gf_pu": 0.1, "bt_pu": 0.2}),
        ("impedance:0", {"r": 0.01, "x": 0.2}, {"rft_pu": 0.01, "rtf_pu": 0.01, "xtf_pu": 0.2}),
    ],
)
def test_corrected_shunts_and_both_directions_reach_the_net(id, values, cells):
    net, (table, index) = with_everything(), id.split(":")
    net.trafo.loc[0, ["pfe_kw", "i0_percent"]] = 30, 0.1
    grid = gridnorm.read(net)
    grid.replace(grid.branches[id].correct("mine", "why", **values))
    assert gridnorm.apply(grid, net) == []
    assert net[table].loc[int(index), list(cells)].to_dict() == pytest.approx(cells)


def test_a_star_point_that_cannot_follow_its_bus_is_listed():
    grid = gridnorm.read(net := fresh(samples.example_multivoltage))
    grid.replace(grid.substations["trafo3w:0"].correct("mine", "why", v_max=1.01))
    with pytest.warns(NotWrittenWarning, match="'trafo3w:0': v_max should be 1.01"):
        gridnorm.apply(grid.normalize(), net)


def test_only_a_copy_gets_the_note_on_narrowing_twice(tmp_path, cli):
    net = fresh(samples.case9)
    net.gen.loc[0, "max_p_mw"] = 99999.0
    pp.to_json(net, source := tmp_path / "net.json")
    assert "narrowed" in cli("normalize", source, "-o", tmp_path / "copy.json")[2]
    assert cli("normalize", source, "-o", tmp_path / "ours.json", "--as-json")[2] == ""


@pytest.mark.parametrize(
    ("table", "column", "cell"),
    [
        ("line", "max_i_ka", "n/a"),
        ("line", "df", "n/a"),
        ("bus", "min_vm_pu", "low"),
        ("gen", "max_q_mvar", "n/a"),
        ("trafo", "tap_step_percent", "2 %"),
        ("trafo", "vk_percent", 1e200),
        ("shunt", "vn_kv", 1e-200),
    ],
)
def test_a_readers_error_names_its_element_and_cell(table, column, cell):
    net = fresh(pandapower.networks.case14)
    net[table][column] = [cell, *net[table][column][1:]]
    with pytest.raises(gridnorm.FileError, match=f"{table} 0: .*{column}"):
        gridnorm.read(net, demand=True)
