import math

import pytest

from gridnorm import Branch, Config, GridnormError, Substation, TapChanger, TapStep, Transformer
from helpers import DOCUMENTED, LAKE, NORTH, SOLVER, SOUTH, changes, found, line, shifter

SHUNTS = {"g1": 0.1, "g2": 0.2, "b1": 0.3, "b2": 0.4}
OPEN = LAKE.terminal(connected=False)
RATIO_CHANGER = TapChanger([TapStep(ratio=0.9, x=0.7), TapStep(ratio=1.1, x=0.8)], 1)


def shunts(branch):
    return {name: getattr(branch, name) for name in SHUNTS}


@pytest.mark.parametrize(
    ("r", "x", "documented", "solver"),
    [
        (0, 0, 1e-4, 1e-4),
        (0, -0.99e-4, 1e-4, 1e-4),
        (0, -1e-4, -1e-4, 1e-4),
        (0, -1.01e-4, -1.01e-4, -1.01e-4),
        (1e-4, 0, 0, 1e-4),
        (7e-5, 7e-5, 1e-4, 1e-4),
        (8e-5, 8e-5, 8e-5, 8e-5),
    ],
)
def test_a_non_impedant_branch_gets_the_threshold_and_keeps_r(r, x, documented, solver):
    for config, expected in ((DOCUMENTED, documented), (SOLVER, solver)):
        branch = line(r=r, x=x).normalize(config)
        assert (branch.r, branch.x, branch.non_impedant) == (r, expected, expected != x)


def test_on_the_threshold_the_solver_convention_is_non_impedant_without_a_correction():
    branch = line(x=1e-4).normalize(SOLVER)
    assert (branch.non_impedant, branch.corrections) == (True, ())
    assert not line(x=1e-4).normalize(DOCUMENTED).non_impedant


def test_negative_r_and_x_on_a_line_are_kept_without_a_finding():
    branch = line(r=-0.01, x=-0.2)
    assert branch.normalize(DOCUMENTED) is branch


def test_an_unbounded_impedance_does_not_overflow():
    assert line(x=1.79769e308).normalize(DOCUMENTED).x == 1.79769e308
    assert shifter(1e308, r=1e300, x=1).normalize(DOCUMENTED).r == 1e300


@pytest.mark.parametrize(
    ("side2", "x", "cancelled"),
    [
        (LAKE, 0, True),
        (LAKE, 0.01, False),
        (SOUTH, 0, False),
        (OPEN, 0, False),
        (Substation("?"), 0, False),
    ],
)
def test_shunts_go_when_non_impedant_and_closed_between_two_known_voltages(side2, x, cancelled):
    branch = line(side2=side2, x=x, **SHUNTS).normalize(DOCUMENTED)
    assert shunts(branch) == (dict.fromkeys(SHUNTS, 0) if cancelled else SHUNTS)


def test_only_the_solver_convention_cancels_the_shunts_of_a_transformer():
    transformer = Transformer("T", NORTH, LAKE, **SHUNTS)
    assert shunts(transformer.normalize(DOCUMENTED)) == SHUNTS
    assert shunts(transformer.normalize(SOLVER)) == dict.fromkeys(SHUNTS, 0)


@pytest.mark.parametrize(
    ("r", "severity"), [(0.24, None), (0.25, None), (0.26, "info"), (2.5, "info"), (2.6, "warning")]
)
def test_a_resistive_branch_is_flagged(r, severity):
    assert found(line(r=r, x=-0.25).normalize(DOCUMENTED)).get("impedance.resistive") == severity


def test_a_self_loop_is_kept_with_a_warning_and_two_buses_are_no_loop():
    assert found(line(side2=NORTH).normalize(DOCUMENTED)) == {"branch.self-loop": "warning"}
    assert found(line(side2=NORTH.terminal("B")).normalize(DOCUMENTED)) == {}


def test_a_line_has_ratio_1_no_shift_and_a_series_admittance():
    branch = line(r=0.03, x=0.04)
    assert (branch.effective_ratio, branch.phase_shift) == (1, 0)
    assert branch.admittance == pytest.approx(12 - 16j)
    assert line(x=0).admittance == complex(math.inf, 0)


def test_a_phase_shifter_with_x_0_ignores_its_table_and_keeps_ratio_and_shift():
    transformer = shifter(0.05, x=0).normalize(DOCUMENTED)
    assert (transformer.x, transformer.effective_ratio, transformer.phase_shift) == (
        1e-4,
        1.02,
        0.1,
    )


def test_it_still_ignores_its_table_under_another_config():
    again = shifter(0.05, x=0).normalize(DOCUMENTED).normalize(Config(pq_max=5000))
    assert (again.x, again.non_impedant) == (1e-4, True)


def test_an_impedant_phase_shifter_takes_x_from_its_step_and_scales_r():
    assert changes(shifter(0.05, r=0.001, x=0.04).normalize(DOCUMENTED)) == [
        ("impedance.phase-tap", "r", 0.001, pytest.approx(0.00125)),
        ("impedance.phase-tap", "x", 0.04, 0.05),
    ]


@pytest.mark.parametrize(("x", "r"), [(0.99e-4, 0.001), (1e-4, 0.5), (2e-4, 0.25), (-2e-4, -0.25)])
def test_r_scales_only_from_a_reactance_of_at_least_the_threshold(x, r):
    assert shifter(0.05, r=0.001, x=x).normalize(DOCUMENTED).r == pytest.approx(r)


@pytest.mark.parametrize(
    "transformer",
    [
        shifter(0.7, r=0.1, x=0.7),  # 0.1 * 0.7 / 0.7 is not 0.1
        shifter(None, x=0.04),
        shifter(0.05, side2=OPEN, x=0.04),
        Transformer("T", NORTH, LAKE, x=0.04, ratio_changer=RATIO_CHANGER),
        Transformer("T", NORTH, OPEN, x=0.04, ratio_changer=RATIO_CHANGER),
    ],
    ids=["equal x", "no x", "open", "ratio changer", "ratio changer with side 2 open"],
)
def test_the_impedance_stays(transformer):
    assert transformer.normalize(DOCUMENTED) is transformer


@pytest.mark.parametrize(
    ("step_x", "error"), [(0, True), (0.99e-4, True), (1e-4, False), (2e-4, False)]
)
def test_a_step_that_leaves_no_impedance_is_an_error(step_x, error):
    transformer = shifter(step_x, x=0.04).normalize(DOCUMENTED)
    assert transformer.x == step_x
    assert (found(transformer) == {"impedance.null-tap": "error"}) is error


def test_two_changers_multiply_their_ratios_and_get_a_warning():
    transformer = shifter(0.04, x=0.04, ratio=0.5, ratio_changer=RATIO_CHANGER).normalize(
        DOCUMENTED
    )
    assert transformer.effective_ratio == pytest.approx(0.561)
    assert found(transformer) == {"transformer.two-changers": "warning"}


@pytest.mark.parametrize(
    ("transformer", "warned"),
    [
        (shifter(0.04, r=-0.001, x=0.04), True),
        (shifter(0.04, x=-0.04), True),
        (shifter(-0.04, x=0.04), True),
        (shifter(0.04, r=0, x=0.04), False),
        (Transformer("T", NORTH, LAKE, x=-0.04), False),
    ],
)
def test_a_negative_impedance_with_a_tap_changer_gets_a_warning(transformer, warned):
    assert ("transformer.negative-impedance" in found(transformer.normalize(DOCUMENTED))) is warned


def test_ohms_convert_on_1600_ohms_at_400_kv():
    branch = Branch.from_ohms("L", NORTH, SOUTH, r=3.2, x=32, b1=1e-4)
    assert (branch.r, branch.x, branch.b1, branch.b2) == pytest.approx((0.002, 0.02, 0.16, 0))
    assert Branch.from_ohms("L", NORTH, LAKE).b1 == 0


def test_a_transformers_ohms_are_seen_from_side_2():
    changer = TapChanger([TapStep(x=25.3125), TapStep()])
    transformer = Transformer.from_ohms("T", NORTH, LAKE, x=20.25, phase_changer=changer)
    assert (transformer.x, transformer.b1) == pytest.approx((0.04, 0))
    assert [step.x for step in transformer.phase_changer.steps] == [pytest.approx(0.05), None]


def test_a_short_line_from_12_5_to_12_kv_loses_its_huge_opposite_shunts():
    ends = Substation("A", nominal_v=12.5), Substation("B", nominal_v=12)
    branch = Branch.from_ohms("L", *ends, x=1e-5)
    assert (branch.b1, branch.b2) == pytest.approx((-6250, 6000))
    clean = branch.normalize(DOCUMENTED)
    assert (clean.x, clean.b1, clean.b2) == (1e-4, 0, 0)


def test_ohms_need_nominal_voltages():
    with pytest.raises(GridnormError, match="nominal voltage at both ends"):
        Branch.from_ohms("L", NORTH, Substation("?"), x=1)
