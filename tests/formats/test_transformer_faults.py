"""The ordinary faults of transformers' data, and their neighbours, as each format has them."""

import json
import math

import pandapower as pp
import pypowsybl.network as pn
import pytest
import scipy.io
from pypower.api import case4gs

import gridnorm
import made_up_nets
from gridnorm import FileError
from helpers import DATA, REPAIR, warnings_of


def warned(source):
    return warnings_of(gridnorm.read(source, demand=True))


def with_cells(build, table, **cells):
    net = build()
    net[table].loc[net[table].index[-1], list(cells)] = list(cells.values())
    return net


@pytest.mark.parametrize(
    ("name", "rule", "text"),
    [
        (
            "vector_groups_in_a_ring",
            "transformer.shift-mismatch",
            "150 on 'trafo:0', 0 on 'trafo:1'",
        ),
        ("winding_for_another_voltage", "transformer.not-per-unit", "20 kV on a bus of 10 kV"),
        (
            "high_and_low_side_swapped",
            "transformer.not-per-unit",
            "hv_bus and lv_bus are likely swap",
        ),
        ("length_in_metres", "branch.charging", "length_km is in metres"),
        (
            "two_reference_angles",
            "voltage.two-set-points",
            "10 degrees, and generator 'ext_grid:0'",
        ),
        ("spare_with_an_empty_cell", "element.empty-cell", "trafo3w:1 has NaN as vk_hv_percent"),
    ],
)
def test_each_fault_is_named_under_repair_alone(name, rule, text):
    grid = gridnorm.read(getattr(made_up_nets, name)(), demand=True)
    [message, *_] = messages = [
        each.message for each in grid.normalize(REPAIR).audit.for_rule(rule)
    ]
    assert text in message
    assert not any("per unit" in each for each in messages)
    assert not grid.normalize().audit.for_rule(rule)


def test_the_sound_forms_get_no_warning():
    slack_too = made_up_nets.feeder()
    slack_too.ext_grid.va_degree = 10.0
    pp.create_gen(slack_too, 0, 0, vm_pu=slack_too.ext_grid.vm_pu[0], slack=True)
    for net in (made_up_nets.two_feeds(), made_up_nets.three_windings(), slack_too):
        pp.runpp(net, numba=False)
        assert warned(net) == {}


def test_nobody_is_told_that_a_shift_moves_no_flow_where_the_shifts_disagree():
    clean = gridnorm.read(made_up_nets.vector_groups_in_a_ring()).normalize(REPAIR)
    assert list(clean.audit.counts) == ["transformer.shift-mismatch"]


# As in pandapower's samples of RTE's grid, which solve.
RTE_TAP = {"tap_side": "lv", "tap_neutral": 0, "tap_pos": -1, "tap_step_percent": 45}
RTE_TAP["tap_changer_type"] = "Ratio"


@pytest.mark.parametrize(
    ("table", "cells", "text"),
    [
        ("trafo", {"vn_lv_kv": 29.9}, None),
        ("trafo", {"vn_lv_kv": 30.1}, "vn_lv_kv is 30.1 kV on a bus of 20 kV"),
        ("trafo", {"vn_hv_kv": 73}, "vn_hv_kv is 73 kV on a bus of 110 kV"),
        ("trafo", {"vn_hv_kv": 85, "vn_lv_kv": 26}, "110 kV, and its vn_lv_kv is 26 kV"),
        ("trafo", RTE_TAP, None),
        ("trafo", {"vn_lv_kv": 0.4, "in_service": False}, None),
        ("trafo3w", {"vn_lv_kv": 20}, "vn_lv_kv is 20 kV on a bus of 10 kV"),
        ("trafo3w", {"mv_bus": 2, "lv_bus": 1}, "mv_bus and lv_bus are likely swapped"),
        ("trafo3w", {"hv_bus": 1, "mv_bus": 0}, "hv_bus and mv_bus are likely swapped"),
    ],
)
def test_a_winding_may_be_off_its_bus_by_less_than_a_half(table, cells, text):
    build = made_up_nets.two_feeds if table == "trafo" else made_up_nets.three_windings
    audit = gridnorm.read(with_cells(build, table, **cells)).normalize(REPAIR).audit
    found = {text in each.message for each in audit.for_rule("transformer.not-per-unit")}
    assert found == ({True} if text else set())


def test_a_powsybl_network_is_told_of_its_rated_voltages_too():
    live = pn.create_eurostag_tutorial_example1_network()
    live.update_2_windings_transformers(id="NGEN_NHV1", rated_u1=400, rated_u2=24)
    assert "check its rated voltages" in warned(live)["transformer.not-per-unit"]


def test_a_length_in_metres_is_named_on_a_line_with_no_charging():
    net = made_up_nets.feeder()
    net.line[["length_km", "c_nf_per_km"]] = 5000.0, 0.0
    assert "length_km is not in metres" in warned(net)["island.cannot-carry"]


@pytest.mark.parametrize("convention", ["repair", "documented"])
@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("mva", [{"hv": 40, "mv": 40, "lv": 40}, {"hv": 63, "mv": 25, "lv": 38}])
@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
def test_a_leg_of_zero_is_written_and_the_others_keep_their_impedances(
    convention, side, mva, tmp_path
):
    legs = {"hv": 0.003 + 0.2j, "mv": 0.002 + 0.1j, "lv": 0.004 + 0.15j} | {side: 0j}
    cells = {f"sn_{name}_mva": value for name, value in mva.items()} | {"vn_hv_kv": 115}
    for name, pair in (("hv", ("hv", "mv")), ("mv", ("mv", "lv")), ("lv", ("hv", "lv"))):
        percent = sum(map(legs.get, pair)) * min(map(mva.get, pair))
        cells |= {f"vk_{name}_percent": abs(percent), f"vkr_{name}_percent": percent.real}
    net = with_cells(made_up_nets.three_windings, "trafo3w", **cells)
    pp.to_json(net, source := tmp_path / "a.json")
    clean = gridnorm.read(net).normalize(convention)
    assert clean.branches[f"trafo3w:0:{side}"].x == 1e-4
    assert not any("branch" in note for note in gridnorm.apply(clean, net))
    gridnorm.write(gridnorm.read(source).normalize(convention), tmp_path / "b.json", source)
    for copy in (net, pp.from_json(tmp_path / "b.json")):
        again = gridnorm.read(copy).normalize(convention)
        for id, leg in again.branches.items():
            wanted = pytest.approx((clean.branches[id].r, clean.branches[id].x), abs=1e-9)
            assert ((leg.r, leg.x), leg.corrections) == (wanted, ())
        pp.runpp(copy, numba=False, algorithm="nr" if side == "hv" else "fdbx")


@pytest.mark.parametrize(("kv", "solves"), [(20, True), (20.1, True), (21, False), (19, False)])
@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
def test_a_mended_leg_is_warned_of_where_its_ratio_stops_a_flat_start(kv, solves):
    net = with_cells(made_up_nets.leg_of_zero, "trafo3w", vn_mv_kv=kv)
    assert list(warned(net)) == ([] if solves else ["impedance.hard-start"])
    gridnorm.apply(gridnorm.read(net).normalize(REPAIR), net)
    if not solves:
        with pytest.raises(pp.LoadflowNotConverged):
            pp.runpp(net, numba=False)
    pp.runpp(net, numba=False, algorithm="nr" if solves else "fdbx")


@pytest.mark.parametrize("column", ["sn_mv_mva", "vn_lv_kv", "vkr_lv_percent", "pfe_kw", "tap_pos"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_nan_in_a_spare_is_named_where_it_stops_pandapower(column):
    cells = {"vk_hv_percent": 10, column: math.nan}
    net = with_cells(made_up_nets.spare_with_an_empty_cell, "trafo3w", **cells)
    try:
        pp.runpp(net, numba=False)
    except (UserWarning, FloatingPointError, ValueError, pp.LoadflowNotConverged):
        assert column in warned(net)["element.empty-cell"]
    else:
        assert (column, warned(net)) == ("tap_pos", {})


def test_matpower_cases_with_unequal_shifts_or_a_bus_0():
    shifts, zero = (warned(DATA / f"unsolvable/{n}.m") for n in ("parallel_shifts", "bus_zero"))
    assert "differ by 30 degrees (30 on '5', 0 on '4')" in shifts["transformer.shift-mismatch"]
    assert zero["case.bus-number"].startswith("substation 0: MATPOWER's bus numbers start at 1")
    assert case4gs()["bus"][0, 0] == 0
    assert "case.bus-number" not in warned(case4gs())


def test_an_empty_struct_is_copied_wherever_it_stands(tmp_path):
    case = scipy.io.loadmat(DATA / "empty_struct.mat", simplify_cells=True)["mpc"]
    more = {"softlims": {}, "user": {"inner": {}, "note": "kept"}}
    scipy.io.savemat(nested := tmp_path / "nested.mat", {"mpc": case | more})
    for source in (DATA / "empty_struct.mat", nested):
        assert gridnorm.write(gridnorm.read(source).normalize(), tmp_path / "b.mat", source) == []
        copy = scipy.io.loadmat(tmp_path / "b.mat")["mpc"][0, 0]
        assert (copy["softlims"].tolist(), copy["branch"][1, 3]) == ([[None]], 1e-4)
    assert copy["user"][0, 0]["inner"].tolist() == [[None]]


POWER_MODELS = {"name": "a", "per_unit": True, "baseMVA": 100, "branch": {}, "bus": {"1": {}}}


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.json", POWER_MODELS | {"gen": {"1": {"qmax": math.inf}}}, "PowerModels; export it"),
        ("a.json", {"multinetwork": True, "nw": {}}, "PowerModels; export it"),
        ("a.json", {"bus": [], "gen": [], "branch": []}, "pass the dict to gridnorm.read"),
        ("case9.py", {}, "PYPOWER case, call its function"),
    ],
)
def test_another_tools_file_is_told_how_to_get_in(name, content, advice, tmp_path):
    (tmp_path / name).write_text(json.dumps(content))
    with pytest.raises(FileError, match=advice):
        gridnorm.read(tmp_path / name)
    if "PowerModels" in advice:
        with pytest.raises(FileError, match=advice):
            gridnorm.read(content)
