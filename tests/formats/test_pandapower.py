import copy
import math

import pandapower as pp
import pandapower.networks as samples
import pandas as pd
import pytest
from pypower.api import ppoption, runpf

import gridnorm
from gridnorm import FileError, GridnormError, NotWrittenWarning
from gridnorm.formats.matpower.columns import INDEX
from helpers import REPAIR

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def with_everything():
    """The tables and kinds of tap that the samples lack."""
    net = samples.example_multivoltage()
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
    pp.runpp(net, numba=False, trafo_model="pi")
    case = gridnorm.to_case(clean)
    voltages = [net.res_bus.vm_pu.get(int(name.split(":")[1])) for name in case["bus_name"]]
    for row, id in zip(case["gen"], case["gen_name"], strict=True):
        if id.startswith("ext_grid"):
            row[INDEX["PG"]] = net.res_ext_grid.p_mw[int(id.split(":")[1])]
        row[INDEX["VG"]] = voltages[int(row[0]) - 1]
    for row, name, v in zip(case["bus"], case["bus_name"], voltages, strict=True):
        index = int(name.split(":")[1])
        if name.startswith("bus:") and index in set(net.xward.bus):  # its inner source is not read
            row[INDEX["QD"]] = net.res_bus.q_mvar[index] + row[INDEX["BS"]] * v**2
    flow, success = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    pairs = zip(case["bus_name"], flow["bus"][:, INDEX["VM"]], voltages, strict=True)
    errors = [abs(ours - theirs) for name, ours, theirs in pairs if name.startswith("bus:")]
    assert (success, max(errors)) == (True, pytest.approx(0, abs=1e-6))


def test_ids_are_tables_and_indices_and_switches_are_respected():
    net = samples.example_simple()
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
    ],
)
def test_a_zero_impedance_fails_before_and_solves_after(table, cells, mended):
    net = samples.example_simple()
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
        ("gen", 0, {"min_q_mvar": 300.0, "max_q_mvar": -300.0}),
    ],
)
def test_an_optimal_power_flow_fails_before_and_has_its_cost_after(table, index, cells):
    pp.runopp(sound := samples.case9(), numba=False)
    net = samples.case9()
    net[table].loc[index, list(cells)] = list(cells.values())
    with pytest.raises(pp.OPFNotConverged):
        pp.runopp(copy.deepcopy(net), numba=False)
    assert gridnorm.apply(gridnorm.read(net).normalize(REPAIR), net) == []
    pp.runopp(net, numba=False)
    assert net.res_cost == pytest.approx(sound.res_cost)


def test_a_storages_limits_are_read_and_written_with_its_own_sign():
    net = samples.example_simple()
    limits = {"min_p_mw": -1, "max_p_mw": 2, "min_q_mvar": 3, "max_q_mvar": -4}
    pp.create_storage(net, 5, p_mw=0.5, max_e_mwh=5, controllable=True, **limits)
    clean = gridnorm.read(net).normalize(REPAIR)
    battery = clean.batteries["storage:0"]
    assert (battery.p_target, battery.p_min, battery.p_max, battery.q_max) == (-0.5, -2, 1, 4)
    gridnorm.apply(clean, net)
    assert net.storage.loc[0, list(limits)].tolist() == [-1, 2, -4, 3]


def test_what_a_net_has_no_cell_for_is_listed():
    net = samples.example_multivoltage()
    grid = gridnorm.read(net)
    grid.replace(grid.branches["trafo3w:0:hv"].correct("mine", "why", x=0.3))
    with pytest.warns(NotWrittenWarning):
        notes = gridnorm.apply(grid.normalize(), net)
    assert [note.split(": ")[0] for note in notes] == ["branch 'trafo3w:0:hv'", "1 star point"]
    pp.runpp(net, numba=False)


def test_a_net_that_has_changed_since_is_left_as_it_is():
    net = samples.example_simple()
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
    net = samples.example_simple()
    net[table].loc[0, column] = value
    with pytest.raises(FileError, match=message):
        gridnorm.read(net)


def test_its_json_is_not_opened_and_the_message_says_how_to_load_it(tmp_path):
    pp.to_json(samples.example_simple(), str(tmp_path / "net.json"))
    with pytest.raises(FileError, match=r"pandapower\.from_json\(path\).*gridnorm\.read\(net\)"):
        gridnorm.read(tmp_path / "net.json")
