"""Each kind of fault stops a real solver, and `repair` lets it finish."""

import contextlib
import copy

import pypowsybl
import pypowsybl.network as pn
import pytest
from pypower.api import ppoption, runopf

import flows
import gridnorm
from faults import FAULTS
from gridnorm import Config
from helpers import DATA, REPAIR, has_pypowsybl_1_17
from public_cases import MATPOWER_CASES, PGLIB_CASES, load

pytestmark = pytest.mark.filterwarnings("ignore")


def cost_of(case):
    """None if PYPOWER fails, whether it says so or crashes."""
    with contextlib.suppress(ValueError, RuntimeError):
        result = runopf(copy.deepcopy(case), ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_MAX_IT=60))
        return result["f"] if result["success"] else None
    return None


def corrected(case, config):
    case = copy.deepcopy(case)
    gridnorm.apply(gridnorm.read(case).normalize(config), case)
    return case


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_pypower_fails_before_and_solves_after(fault):
    sound = load(PGLIB_CASES / "pglib_opf_case14_ieee.m")
    fault(damaged := copy.deepcopy(sound))
    assert cost_of(damaged) is None
    assert cost_of(corrected(damaged, REPAIR)) <= 1.001 * cost_of(sound)


def test_a_small_feeder_is_lost_by_the_published_rules_and_kept_by_repair(case):
    bus = "1 3 0 0 0 0 1 1 0 11 1 1.05 0.95;\n2 1 0.3 0.1 0 0 1 1 0 11 1 1.05 0.95;"
    gen, branch = "1 0.3 0 0.4 -0.4 1 1 1 0.8 0;", "1 2 0.01 0.08 0 9 0 0 0 0 1 -360 360;"
    feeder = load(case(base=1, bus=bus, gen=gen, branch=branch))
    assert cost_of(corrected(feeder, Config())) is None
    assert None not in (cost_of(feeder), cost_of(corrected(feeder, REPAIR)))


@pytest.mark.parametrize("config", [Config(), REPAIR], ids=["documented", "repair"])
def test_a_copy_leaves_dispatchable_loads_as_matpower_wants_them(tmp_path, config):
    source = MATPOWER_CASES.parent / "most/lib/t/t_case30_most.m"
    gridnorm.write(gridnorm.read(source).normalize(config), tmp_path / "copy.m", source)
    before, after = load(source)["gen"], load(tmp_path / "copy.m")["gen"]
    loads = (before[:, 9] < 0) & (before[:, 8] == 0)
    assert (loads.sum(), (after[loads] == before[loads]).all()) == (20, True)


@pytest.mark.parametrize("name", ["ohms_as_pu", "pinned_voltages", "short_of_capacity"])
def test_pypower_fails_where_repair_says_that_it_will(name):
    case = load(DATA / f"unsolvable/{name}.m")
    case["branch"][:, 5] = 999  # PYPOWER crashes without a rating
    assert cost_of(case) is None


@pytest.mark.parametrize("solver", flows.SOLVERS)
@pytest.mark.parametrize(
    ("lines", "load", "effects"),
    [
        ([3e-5j, 1e-4j], 1000 + 200j, {"kept"}),
        ([5e-7j], 30 + 6j, {"kept", "now solves"}),
        ([1e-3 + 0j, 1e-3j], 1000 + 200j, {"kept", "now solves"}),
        ([5e-7j, 3e-5j], 30 + 6j, {"moved, with a warning", "now solves"}),
        ([5e-7j], 1000 + 200j, {"moved, with a warning", "now solves"}),
    ],
)
def test_repair_keeps_the_flows_on_short_lines_or_warns(solver, lines, load, effects):
    build, flow = flows.SOLVERS[solver]
    assert flows.effect_of_repair(build(lines, load), flow) in effects


@pytest.mark.parametrize("name", ["zero_line_two_voltages", "line_two_voltages_open"])
def test_a_null_line_between_two_voltages_keeps_the_load_flow(name):
    live = pn.load(DATA / f"powsybl/{name}.xiidm")
    assert flows.effect_of_repair(live, flows.powsybl_flow) == "kept"


def converges(live, **provider_parameters):
    options = pypowsybl.loadflow.Parameters(provider_parameters=provider_parameters)
    with contextlib.suppress(pypowsybl.PyPowsyblError):
        return pypowsybl.loadflow.run_ac(live, options)[0].status.name == "CONVERGED"
    return False


def test_pypowsybls_load_flow_fails_on_an_inverted_curve_and_converges_after():
    live = pn.load(source := DATA / "powsybl/curve_inverted_all.xiidm")
    assert converges(live) == has_pypowsybl_1_17()  # which swaps it as it loads
    gridnorm.apply(gridnorm.read(source).normalize(REPAIR), live)
    assert converges(live)


def test_pypowsybls_load_flow_fails_on_a_near_zero_line_and_converges_after():
    live = pn.create_ieee14()
    live.update_lines(id="L4-5-1", r=0, x=1e-13)
    assert not converges(live, lowImpedanceThreshold="1e-20")
    gridnorm.apply(gridnorm.read(live).normalize(REPAIR), live)
    assert converges(live, lowImpedanceThreshold="1e-20")


@pytest.mark.parametrize(("convention", "survives"), [("documented", False), ("repair", True)])
def test_a_unit_with_no_reactive_limits_keeps_its_load_flow_under_repair(convention, survives):
    live = pn.create_eurostag_tutorial_example1_network()
    place = {"voltage_level_id": "VLLOAD", "bus_id": "NLOAD", "voltage_regulator_on": True}
    live.create_generators(id="G", min_p=0, max_p=20, target_p=10, target_v=150, **place)
    live.update_loads(id="LOAD", q0=900)
    assert converges(live)
    gridnorm.apply(gridnorm.read(live).normalize(Config(convention=convention)), live)
    assert converges(live) is survives


def test_no_zero_line_in_a_pypowsybl_network_moves_a_flow_in_silence():
    effects = set()
    for id in pn.create_ieee14().get_lines().index:
        live = pn.create_ieee14()
        live.update_lines(id=id, r=0, x=0)
        effects.add(flows.effect_of_repair(live, flows.powsybl_flow))
    assert ("moved, with a warning" in effects, "moved in silence" in effects) == (True, False)
