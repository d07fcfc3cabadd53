import math

import pytest

from gridnorm import Branch, Config, GridnormError, Substation, TapChanger, TapStep, Transformer
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    REPAIR,
    SOLVER,
    SOUTH,
    found,
    line,
    reasons,
    shifter,
)

SHUNTS = {"g1": 0.1, "g2": 0.2, "b1": 0.3, "b2": 0.4}
OPEN = LAKE.terminal(connected=False)
RATIO_CHANGER = TapChanger([TapStep(ratio=0.9, x=0.7), TapStep(ratio=1.1, x=0.8)], 1)


def shunts(branch):
    return {name: getattr(branch, name) for name in SHUNTS}


class TestZ1Threshold:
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
    def test_a_non_impedant_branch_gets_the_threshold_and_keeps_r(self, r, x, documented, solver):
        for config, expected in ((DOCUMENTED, documented), (SOLVER, solver)):
            branch = line(r=r, x=x).normalize(config)
            assert (branch.r, branch.x, branch.non_impedant) == (r, expected, expected != x)

    def test_on_the_threshold_the_solver_convention_is_non_impedant_without_a_correction(self):
        branch = line(x=1e-4).normalize(SOLVER)
        assert (branch.non_impedant, branch.corrections) == (True, ())
        assert not line(x=1e-4).normalize(DOCUMENTED).non_impedant

    def test_negative_r_and_x_on_a_line_are_kept_without_a_finding(self):
        branch = line(r=-0.01, x=-0.2)
        assert branch.normalize(DOCUMENTED) is branch

    def test_an_unbounded_impedance_does_not_overflow(self):
        assert line(x=1.79769e308).normalize(DOCUMENTED).x == 1.79769e308
        assert shifter(1e308, r=1e300, x=1).normalize(DOCUMENTED).r == 1e300

    def test_a_branch_that_was_on_the_threshold_is_judged_by_its_given_x_under_another_config(self):
        again = line(x=-1e-4).normalize(SOLVER).normalize(Config(convention="solver", p_null=0.1))
        assert (again.non_impedant, reasons(again)[-1].count("-0.0001")) == (True, 1)

    def test_non_impedant_is_a_result_of_z1_and_is_never_called_resistive(self):
        assert reasons(line(x=1e-4).normalize(SOLVER))[0].startswith("impedance.threshold: ")
        for cls in (Branch, Transformer):
            mine = type("Mine", (cls,), {"cancel_shunts": lambda s, c: s.correct("a", "b", r=1)})
            assert found(mine("L", NORTH, SOUTH).normalize(DOCUMENTED)) == {}


class TestZ2Shunts:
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
    def test_shunts_go_when_non_impedant_and_closed_between_two_known_voltages(
        self, side2, x, cancelled
    ):
        branch = line(side2=side2, x=x, **SHUNTS).normalize(DOCUMENTED)
        assert shunts(branch) == (dict.fromkeys(SHUNTS, 0) if cancelled else SHUNTS)

    def test_only_the_solver_convention_cancels_the_shunts_of_a_transformer(self):
        transformer = Transformer("T", NORTH, LAKE, **SHUNTS)
        assert shunts(transformer.normalize(DOCUMENTED)) == SHUNTS
        assert shunts(transformer.normalize(SOLVER)) == dict.fromkeys(SHUNTS, 0)

    def test_a_short_line_from_12_5_to_12_kv_loses_its_huge_opposite_shunts(self):
        ends = Substation("A", nominal_v=12.5), Substation("B", nominal_v=12)
        branch = Branch.from_ohms("L", *ends, x=1e-5)
        assert (branch.b1, branch.b2) == pytest.approx((-6250, 6000))
        clean = branch.normalize(DOCUMENTED)
        assert (clean.x, clean.b1, clean.b2) == (1e-4, 0, 0)

    def test_a_nominal_voltage_of_zero_has_no_shunts_that_stand_for_it(self):
        branch = line(side2=Substation("S", nominal_v=0), x=5e-7, **SHUNTS)
        assert shunts(branch.normalize(REPAIR)) == SHUNTS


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


def test_ohms_convert_on_1600_ohms_at_400_kv():
    branch = Branch.from_ohms("L", NORTH, SOUTH, r=3.2, x=32, b1=1e-4)
    assert (branch.r, branch.x, branch.b1, branch.b2) == pytest.approx((0.002, 0.02, 0.16, 0))
    assert Branch.from_ohms("L", NORTH, LAKE).b1 == 0


def test_ohms_need_nominal_voltages():
    with pytest.raises(GridnormError, match="nominal voltage at both ends"):
        Branch.from_ohms("L", NORTH, Substation("?"), x=1)


class TestUnderAnotherThreshold:
    CONFIG = Config(z_null=0.01)

    @pytest.mark.parametrize(("x", "expected"), [(0.009, 0.01), (0.011, 0.011)])
    def test_z1_compares_with_it_and_gives_it(self, x, expected):
        assert line(x=x).normalize(self.CONFIG).x == expected

    def test_t2_scales_r_only_from_a_reactance_of_that_size(self):
        assert shifter(0.05, r=0.02, x=0.005).normalize(self.CONFIG).r == 0.02

    def test_repair_gives_it_to_a_tap_step(self):
        config = Config(convention="repair", z_null=0.01, z_solvable=0.002)
        assert shifter(0.001, x=0.04).normalize(config).phase_changer.step.x == 0.01
        assert shifter(0.002, x=0.04).normalize(config).corrections == ()


@pytest.mark.parametrize(
    ("branch", "config", "reason"),
    [
        (
            line(r=3e-5, x=4e-5),
            DOCUMENTED,
            "threshold: |z| = hypot(3e-05, 4e-05) = 5e-05 < z_null 0.0001, so x = z_null",
        ),
        (line(x=0), SOLVER, "threshold: |z| = hypot(0, 0) = 0 <= z_null 0.0001, so x = z_null"),
        (
            shifter(0, x=0.04),
            REPAIR,
            "threshold: |z| = hypot(0, 0) = 0 < z_solvable 1e-06, so x = z_null",
        ),
        (
            line(side2=LAKE, x=0, b1=1),
            DOCUMENTED,
            "shunts: non-impedant between 400 kV and 225 kV, so the shunts are cancelled",
        ),
        (
            Branch.from_ohms("L", NORTH, LAKE, x=1e-4),
            REPAIR,
            "shunts: non-impedant, so the shunts that stand for 400 kV to 225 kV are cancelled",
        ),
        (line(r=-0.02, x=0), REPAIR, "reactance: x = 0 stops a DC flow, so x = 1e-05 * |r| 0.02"),
        (
            shifter(0.05, x=0),
            DOCUMENTED,
            "tap-ignored: it is non-impedant, so the x 0.05 of its phase step is ignored",
        ),
        (
            shifter(0.05, r=0.01, x=0.04),
            DOCUMENTED,
            "phase-tap: impedant and closed, so x = 0.05 from the current phase step; r = "
            "0.01 * 0.05 / 0.04",
        ),
        (
            shifter(0.05, r=0.01, x=-1e-5),
            DOCUMENTED,
            "phase-tap: impedant and closed, so x = 0.05 from the current phase step; r "
            "stays, as |x| 1e-05 < z_null 0.0001",
        ),
    ],
)
def test_each_reason_has_its_numbers(branch, config, reason):
    assert reasons(branch.normalize(config))[-1] == f"impedance.{reason}"


def test_each_shunt_and_a_ratio_changers_steps_are_converted_from_siemens_and_ohms():
    branch = Branch.from_ohms("L", NORTH, SOUTH, x=32, g1=1e-4, g2=2e-4, b1=3e-4, b2=4e-4)
    assert list(shunts(branch).values()) == pytest.approx([0.16, 0.32, 0.48, 0.64])
    steps = TapChanger([TapStep(x=32)])
    assert Transformer.from_ohms("T", LAKE, NORTH, ratio_changer=steps).ratio_changer.step.x == 0.02
