import copy

import numpy as np
import pandapower
import pypowsybl.network as pn
import pytest
from pandapower.converter.pypower import from_ppc
from pypower.api import ext2int, makeYbus, ppoption, runopf, runpf

import flows
import gridnorm
from gridnorm import (
    Battery,
    Exchange,
    GridnormError,
    Load,
    Network,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Transformer,
)
from gridnorm.formats.matpower.columns import INDEX
from helpers import BUS, DATA, LAKE, NORTH, REPAIR, SOUTH, ShuntBank, hexagon, line, unit
from public_cases import MATPOWER_CASES, load

SAME = pytest.approx(0, abs=1e-6)
QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def column(case, table, name):
    return case[table][:, INDEX[name]].tolist()


def small(*more):
    return Network(
        "small", [NORTH, SOUTH, LAKE, line(), unit(), Load("D", SOUTH, p=40, q=9), *more]
    )


def in_mva(case):
    inner = ext2int(copy.deepcopy(case))
    return makeYbus(inner["baseMVA"], inner["bus"], inner["branch"])[0].toarray() * case["baseMVA"]


def test_a_grid_built_in_code_solves_in_pypower_and_pandapower():
    case = gridnorm.to_case(small().normalize())
    flow, success = runpf(case, QUIET)
    pandapower.runpp(net := from_ppc(copy.deepcopy(case)), numba=False)
    assert (success, runopf(case, QUIET)["success"]) == (True, True)
    assert net.res_bus.vm_pu.tolist()[:2] == pytest.approx(column(flow, "bus", "VM")[:2])
    assert column(flow, "gen", "PG") == pytest.approx([40])


def assert_round_trip(path):
    given, case = load(path), gridnorm.to_case(gridnorm.read(path, demand=True))
    np.testing.assert_allclose(in_mva(case), in_mva(given), rtol=1e-12, atol=1e-7)
    for name in ("BUS_I", "PD", "QD"):
        assert column(case, "bus", name) == column(given, "bus", name)


@pytest.mark.parametrize("name", ["case14", "case33bw", "case89pegase", "case300", "case_RTS_GMLC"])
def test_a_public_case_gives_back_its_admittances_and_loads(name):
    assert_round_trip(MATPOWER_CASES / f"{name}.m")


def test_a_case_on_another_base_with_a_shifter_and_an_isolated_bus_comes_back(case):
    bus = BUS.replace("90 0 0 0", "90 5 1 7") + "\n3 4 0 0 0 0 1 1 0 20 1 1.1 0.9;"
    branches = "1 2 0.01 0.1 0.2 0 0 0 1.05 30 1 -360 360;\n2 3 0 0.1 0.4 0 0 0 0 0 1 -360 360;"
    assert_round_trip(case(base=7, bus=bus, branch=branches))


@pytest.mark.parametrize(
    "name", ["case14", "case16ci", "case118", "case145", "case300", "case1888rte", "case2848rte"]
)
def test_a_public_case_has_its_own_power_flow(name):
    assert flows.gap_of_case(load(MATPOWER_CASES / f"{name}.m")) == (SAME, False)


def test_references_keep_their_angles_and_a_unit_on_a_load_bus_its_output(case):
    bus = BUS + "\n3 3 0 0 0 0 1 1 -9 400 1 1.1 0.9;"
    gen = "1 50 0 60 -40 1.02 100 1 100 10;\n2 5 30 60 -40 1.1 100 1 9 0;"
    gen += "\n3 0 0 60 -40 1.04 100 1 90 0;"
    branch = "1 2 0.01 0.1 0.2 70 0 0 0 0 1 -360 360;\n2 3 0.01 0.1 0 0 0 0 0 0 1 -360 360;"
    grid = gridnorm.read(path := case(bus=bus, gen=gen, branch=branch), demand=True)
    units = [(u.v_target, u.q_target, u.is_reference) for u in grid.generators.values()]
    assert units == [(1.02, None, True), (None, 30, False), (1.04, None, True)]
    assert [each.mva_rating for each in grid.branches.values()] == [70, None]
    assert column(gridnorm.to_case(grid), "branch", "RATE_A")[0] == 70
    assert flows.gap_of_case(load(path)) == (SAME, False)


def with_an_open_line():
    live = pn.create_eurostag_tutorial_example1_network()
    live.update_lines(id="NHV1_NHV2_1", connected2=False)
    live.update_loads(id="LOAD", p0=300, q0=50)
    return live


@pytest.mark.parametrize(
    "create",
    [
        pn.create_ieee300,
        with_an_open_line,
        pn.create_micro_grid_nl_network,
        pn.create_eurostag_tutorial_example1_with_tie_lines_and_areas,
        lambda: pn.load(DATA / "powsybl/tie_two_voltages.xiidm"),
        lambda: pn.load(DATA / "powsybl/line_two_voltages_open.xiidm"),
    ],
)
def test_a_pypowsybl_network_has_its_own_load_flow(create):
    assert flows.gap_of_live(create()) == (SAME, False)


@pytest.mark.parametrize(
    ("create", "told"),
    [
        (pn.create_four_substations_node_breaker_network, "'TWT'.*own r, g or b.*'SVC'"),
        (pn.create_micro_grid_be_network, "generator '3a3b.*holds the voltage of"),
    ],
)
def test_what_a_case_cannot_hold_is_named(create, told):
    with pytest.warns(gridnorm.NotWrittenWarning, match=told):
        gridnorm.to_case(gridnorm.read(create(), demand=True))


def test_a_remote_set_point_is_per_unit_of_the_bus_that_it_holds():
    units = gridnorm.read(pn.create_micro_grid_be_network()).generators.values()
    assert [each.v_target for each in units] == pytest.approx([1.05, 1.047])


def test_each_supplied_island_has_one_reference_at_the_unit_with_most_headroom():
    far, dead = Substation("Far"), Substation("Dead")
    more = unit(id="big", terminal=SOUTH, p_max=500), unit(Battery, LAKE, regulating=False)
    case = gridnorm.to_case(small(far, dead, *more, Exchange("DC", far, p=5), Load("E", dead, p=1)))
    assert column(case, "bus", "BUS_TYPE") == [2, 3, 3, 3, 4]
    assert case["gen_name"].tolist() == ["G", "big", "G", "DC"]


def test_the_defaults():
    high = Substation("High", v_min=1.02, v_max=None)
    open_ended = unit(id="H", terminal=high, p_max=None, diagram=ReactiveDiagram())
    curved = unit(id="C", p_target=55, diagram=hexagon((0, 40), (0, 0), (0, 20)))
    case = gridnorm.to_case(small(high, open_ended, curved, line(side2=high, id="M", b1=0.2, g2=1)))
    assert column(case, "gen", "VG") == [1, 1.02, 1]
    assert column(case, "gen", "QMAX")[1:] == pytest.approx([410, 30])
    assert case["bus"][3, 4:].tolist() == [100, 0, 1, 1.02, 0, 1, 1, 1.5, 1.02]
    assert (column(case, "bus", "BS")[0], column(case, "branch", "BR_B")) == (20, [0, 0])
    assert case["gencost"].tolist() == [[2, 0, 0, 2, 1, 0]] * 3


def test_a_unit_that_only_takes_power_is_no_faulty_dispatchable_load():
    pumps = (
        unit(id=id, p_target=-5, p_min=-10, p_max=0, diagram=ReactiveDiagram.rectangle(-4, q_max))
        for id, q_max in (("P1", 4), ("P2", 0))
    )
    assert runopf(gridnorm.to_case(small(*pumps)), QUIET)["success"]


@pytest.mark.parametrize("degrees", [30, 150])
def test_a_vector_group_does_not_keep_a_power_flow_from_converging(degrees):
    shift = TapChanger([TapStep(angle=-np.radians(degrees))])
    grid = small(Transformer("T", SOUTH, LAKE, x=0.1, phase_changer=shift), Load("E", LAKE, p=30))
    flow, success = runpf(gridnorm.to_case(grid), QUIET)
    assert (success, column(flow, "bus", "VM")[2]) == (True, pytest.approx(0.9986, abs=1e-4))


def test_a_written_case_holds_the_same_and_keeps_ids_in_comments(tmp_path):
    grid = small(Substation("a'];\nexit %"), Load("E", NORTH, p=0.1)).normalize(REPAIR)
    assert gridnorm.write(grid, tmp_path / "small.m") == []
    for name, table in load(tmp_path / "small.m").items():
        assert np.array_equal(table, gridnorm.to_case(grid)[name])


def test_an_element_of_ones_own_kind_is_not_left_out_in_silence():
    with pytest.warns(gridnorm.NotWrittenWarning, match="shunt_bank 'C'"):
        gridnorm.to_case(small(ShuntBank("C", terminal=SOUTH, b=1)))


@pytest.mark.parametrize(
    ("elements", "name", "message"),
    [
        ([NORTH, unit()], "a.m", "has no load.*demand=True"),
        ([NORTH, Load("D", NORTH, p=1)], "a.m", "no connected unit"),
        (list(small(Transformer("T", NORTH, LAKE, ratio=0))), "a.m", "ratio above 0"),
        (list(small()), "a-b.m", "MATLAB loads a name"),
    ],
)
def test_a_case_that_no_solver_could_use_is_refused(tmp_path, elements, name, message):
    with pytest.raises(GridnormError, match=message):
        gridnorm.write(Network("n", elements), tmp_path / name)
    assert list(tmp_path.iterdir()) == []
