import pytest

from gridnorm import Config, GridnormError, TapChanger, TapStep, Transformer
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    REPAIR,
    SOLVER,
    changes,
    found,
    shifter,
)

OPEN = LAKE.terminal(connected=False)
RATIO_CHANGER = TapChanger([TapStep(ratio=0.9, x=0.7), TapStep(ratio=1.1, x=0.8)], 1)


class TestT1NonImpedant:
    def test_a_phase_shifter_with_x_0_ignores_its_table_and_keeps_ratio_and_shift(self):
        transformer = shifter(0.05, x=0).normalize(DOCUMENTED)
        assert (transformer.x, transformer.effective_ratio, transformer.phase_shift) == (
            1e-4,
            1.02,
            0.1,
        )

    def test_the_table_is_still_ignored_under_another_config(self):
        again = shifter(0.05, x=0).normalize(DOCUMENTED).normalize(Config(pq_max=5000))
        assert (again.x, again.non_impedant) == (1e-4, True)


class TestT2PhaseTap:
    def test_an_impedant_phase_shifter_takes_x_from_its_step_and_scales_r(self):
        assert changes(shifter(0.05, r=0.001, x=0.04).normalize(DOCUMENTED)) == [
            ("impedance.phase-tap", "r", 0.001, pytest.approx(0.00125)),
            ("impedance.phase-tap", "x", 0.04, 0.05),
        ]

    @pytest.mark.parametrize(
        ("x", "r"), [(0.99e-4, 0.001), (1e-4, 0.5), (2e-4, 0.25), (-2e-4, -0.25)]
    )
    def test_r_scales_only_from_a_reactance_of_at_least_the_threshold(self, x, r):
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
    def test_the_impedance_stays(self, transformer):
        assert transformer.normalize(DOCUMENTED) is transformer

    @pytest.mark.parametrize(
        ("step_x", "error"), [(0, True), (0.99e-4, True), (1e-4, False), (2e-4, False)]
    )
    def test_a_step_that_leaves_no_impedance_is_an_error(self, step_x, error):
        transformer = shifter(step_x, x=0.04).normalize(DOCUMENTED)
        assert transformer.x == step_x
        assert (found(transformer) == {"impedance.null-tap": "error"}) is error


class TestT3RatioChanger:
    @pytest.mark.parametrize("config", [DOCUMENTED, SOLVER, REPAIR])
    def test_a_ratio_step_never_changes_the_impedance(self, config):
        given = Transformer("T", NORTH, LAKE, r=0.001, x=0.04, ratio_changer=RATIO_CHANGER)
        assert changes(given.normalize(config)) == []


class TestT4RatioAndShift:
    def test_two_changers_multiply_their_ratios_and_get_a_warning(self):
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


def test_a_transformers_ohms_are_seen_from_side_2():
    changer = TapChanger([TapStep(x=25.3125), TapStep()])
    transformer = Transformer.from_ohms("T", NORTH, LAKE, x=20.25, phase_changer=changer)
    assert (transformer.x, transformer.b1) == pytest.approx((0.04, 0))
    assert [step.x for step in transformer.phase_changer.steps] == [pytest.approx(0.05), None]


@pytest.mark.parametrize(
    ("side2", "rules"), [(LAKE, {"transformer.no-ratio": "error"}), (OPEN, {})]
)
def test_only_a_closed_transformer_needs_a_ratio(side2, rules):
    assert found(Transformer("T", NORTH, side2, x=0.1, ratio=0).normalize(DOCUMENTED)) == rules


def test_a_faulty_nameplate_names_its_field():
    with pytest.raises(GridnormError) as caught:
        Transformer.from_nameplate("T", NORTH, LAKE, mva=0, uk_percent=10)
    assert caught.value.field == "mva"
