"""Which limits `feasibility` names, and the law that widening them is enough."""

import contextlib
import copy
import math

import pytest
from hypothesis import given, settings, strategies as st
from pypower.api import ppoption, runopf

import gridnorm
from gridnorm import Generator, ReactiveDiagram, feasibility
from helpers import DATA, ROOT, edit, through_json
from limit_cells import CELLS, put, widened
from public_cases import MATPOWER_CASES, PGLIB_CASES, load
from weak_leaf import with_a_weak_leaf

pytestmark = pytest.mark.filterwarnings("ignore")


def answer_on(source):
    return feasibility(gridnorm.read(source, demand=True))


def named(answer):
    return [(each.kind, each.element_id, each.field) for each in answer.obstacles]


def pypower_solves(case):
    with contextlib.suppress(ValueError, RuntimeError):
        return runopf(copy.deepcopy(case), ppoption(VERBOSE=0, OUT_ALL=0))["success"]
    return False


def lossless_line(case, gen="1 50 0 60 -40 1 100 1 100 10;", rest="0 0 0 0 0 1 -360 360"):
    """90 MW over x = 0.1 pu, from a bus that is held at 1 pu."""
    bus = "1 3 0 0 0 0 1 1 0 400 1 1 1;\n2 1 90 0 0 0 1 1 0 400 1 1.1 0.9;"
    return case(bus=bus, gen=gen, branch=f"1 2 0 0.1 0 {rest};", after="mpc.version = '2';")


# On that line, sin(2 d) = 2 x P, the far voltage is cos(d), and the unit gives P tan(d) MVAr.
ANGLE = math.asin(2 * 0.1 * 0.9) / 2


@pytest.mark.parametrize(
    ("fault", "obstacle", "least"),
    [
        ({"gen": "1 50 0 60 -40 1 100 1 80 10;"}, ("generator", "1", "p_max"), 90),
        ({"gen": "1 50 0 60 -40 1 100 1 100 95;"}, ("generator", "1", "p_min"), 90),
        ({"gen": "1 50 0 5 -40 1 100 1 100 0;"}, ("generator", "1", "q_max"), 90 * math.tan(ANGLE)),
        ({"rest": "80 0 0 0 0 1 -360 360"}, ("branch", "1", "mva_rating"), 90 / math.cos(ANGLE)),
        ({"rest": "0 0 0 0 0 1 -360 5.1"}, ("branch", "1", "angle_max"), math.degrees(ANGLE)),
    ],
)
def test_the_needed_value_is_the_one_worked_out_by_hand(case, fault, obstacle, least):
    answer = answer_on(lossless_line(case, **fault))
    assert (answer.feasible, named(answer)) == (False, [obstacle])
    [found] = answer.obstacles
    assert found.needed == pytest.approx(least, rel=0.011)
    assert abs(found.needed - found.limit) >= abs(least - found.limit) - 1e-4


def test_a_sound_grid_has_no_obstacle_and_stays_as_it_was(case):
    grid = gridnorm.read(lossless_line(case), demand=True)
    before = grid.copy()
    answer = feasibility(grid)
    assert (answer.feasible, answer.obstacles, bool(answer), grid) == (True, (), True, before)


@pytest.mark.parametrize("limits", ["0 0", "-360 360", "-400 400"])
def test_matpowers_ways_to_write_no_angle_limit(case, limits):
    assert answer_on(lossless_line(case, rest=f"0 0 0 0 0 1 {limits}")).feasible is True


def test_angle_limits_are_stored(case, tmp_path):
    grid = gridnorm.read(lossless_line(case, rest="0 0 0 0 0 1 -360 5.1"), demand=True)
    assert named(feasibility(through_json(grid, tmp_path))) == [("branch", "1", "angle_max")]


def test_a_stored_case_from_before_the_angle_limits_says_that_it_lacks_them(case, tmp_path):
    through_json(gridnorm.read(lossless_line(case), demand=True), tmp_path)
    edit(tmp_path / "grid.json", '"format_version": 8', '"format_version": 7')
    assert "without its angle limits" in answer_on(tmp_path / "grid.json").caveat


def test_a_dispatchable_load_keeps_its_power_factor(case):
    """It has to draw 20 MW, as the unit cannot go lower, and with them 10 MVAr."""
    gen = "1 110 0 15 -40 1 100 1 200 110;\n2 -40 -20 0 -20 1 100 1 0 -40;"
    assert answer_on(lossless_line(case, gen)).feasible is False
    assert answer_on(lossless_line(case, gen.replace("0 15", "0 30"))).feasible is True


def test_a_rating_on_a_leaf_of_a_large_case_comes_first():
    grid = gridnorm.read(PGLIB_CASES / "pglib_opf_case1354_pegase.m", demand=True)
    faulty, leaf_id = with_a_weak_leaf(grid)
    assert named(feasibility(faulty))[0] == ("branch", leaf_id, "mva_rating")


def test_two_faults_of_different_kinds_are_both_among_the_first_three():
    case = load(MATPOWER_CASES / "case39.m")
    put(case, "v_min", 4, 1.2)
    put(case, "v_max", 4, 1.3)
    put(case, "angle_min", 1, 20)
    first = named(answer_on(case))[:3]
    assert {("substation", "4", "v_min"), ("branch", "1", "angle_min")} <= set(first)


@pytest.mark.parametrize(
    "path",
    [
        PGLIB_CASES / "api/pglib_opf_case1888_rte__api.m",  # whose targets are far from its load
        PGLIB_CASES / "sad/pglib_opf_case118_ieee__sad.m",
        DATA / "unsolvable/shift150.m",
    ],
    ids=lambda path: path.stem,
)
def test_a_case_that_is_hard_to_start_raises_no_false_alarm(path):
    assert answer_on(path).feasible is True


faults = st.one_of(
    st.tuples(st.just("mva_rating"), st.integers(1, 9), st.floats(5, 60)),
    st.tuples(st.just("v_min"), st.integers(1, 9), st.floats(1.05, 1.1)),
    st.tuples(st.just("v_max"), st.integers(1, 9), st.floats(0.9, 0.95)),
    st.tuples(st.just("p_max"), st.integers(1, 3), st.floats(10, 80)),
    st.tuples(st.just("p_min"), st.integers(1, 3), st.floats(150, 240)),
    st.tuples(st.just("q_max"), st.integers(1, 3), st.floats(-200, 0)),
    st.tuples(st.just("angle_min"), st.integers(1, 9), st.floats(1, 15)),
)


@settings(max_examples=30)
@given(st.lists(faults, min_size=1, max_size=4, unique_by=lambda f: (CELLS[f[0]][0], f[1])))
def test_with_its_obstacles_widened_a_grid_is_feasible(planted):
    case = load(MATPOWER_CASES / "case9.m")
    for fault in planted:
        put(case, *fault)
    assert answer_on(widened(case, answer_on(case))).feasible is True


@pytest.mark.parametrize(
    "fault", [("mva_rating", 1, 5), ("q_max", 2, -250), ("p_min", 3, 265), ("v_max", 4, 0.9)]
)
def test_pypower_fails_with_the_obstacles_and_solves_without(fault):
    case = load(MATPOWER_CASES / "case9.m")
    put(case, *fault)
    put(case, "p_min", 2, 60)
    put(case, "v_min", 1, 1.05)
    answer = answer_on(case)
    assert (answer.feasible, pypower_solves(case)) == (False, False)
    assert pypower_solves(widened(case, answer))


def test_the_rule_that_narrowed_a_limit_is_named(case):
    bus = "1 3 0 0 0 0 1 1 0 11 1 1.05 0.95;\n2 1 0.3 0.1 0 0 1 1 0 11 1 1.05 0.95;"
    grid = gridnorm.read(case(base=1, bus=bus, gen="1 0.3 0 0.4 -0.4 1 1 1 0.8 0;"), demand=True)
    assert feasibility(grid.normalize("repair")).feasible is True
    answer = feasibility(grid.normalize())
    assert "active.fixed" in {each.rule for each in answer.obstacles}
    assert "(the rule active.fixed set that limit)" in str(answer)


def test_a_curve_is_taken_at_the_target_and_the_answer_says_so():
    grid = gridnorm.read(ROOT / "docs/cases/town.m", demand=True)
    diagram = ReactiveDiagram.from_curve([(0, -50, 50), (150, -20, 20)])
    end = grid.generators["1"].terminal
    grid.replace(Generator("1", end, p_target=70, p_min=0, p_max=150, diagram=diagram))
    answer = feasibility(grid.normalize("repair"))
    assert "generator '1': its reactive limits depend on its output" in answer.caveat
