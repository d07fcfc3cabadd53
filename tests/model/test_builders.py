import math

import pytest

from gridnorm import (
    GridnormError,
    InvalidValueError,
    ReactiveDiagram,
    Shunt,
    Substation,
    TapChanger,
    TapStep,
    Transformer,
)
from helpers import LAKE, NORTH, hexagon

CURVE = [(100, -30, 40), (0, -60, 80), (50, -50, 70)]


def plate(side2=LAKE, **inputs):
    return Transformer.from_nameplate("T", NORTH, side2, **{"mva": 50, "uk_percent": 10} | inputs)


def test_limits_in_kv_become_per_unit():
    site = Substation.from_kv("S", nominal_v=400, v_max=420, v_min_override=380)
    assert site == Substation("S", nominal_v=400, v_max=1.05, v_min_override=0.95)


def test_a_nameplate_gives_the_impedance_on_100_mva():
    transformer = plate(ur_percent=6)
    assert (transformer.r, transformer.x, transformer.ratio) == pytest.approx((0.12, 0.16, 1))


@pytest.mark.parametrize(
    ("uk", "ur", "z"), [(-2, 0, -0.04j), (-10, 6, 0.12 - 0.16j), (10, -6, -0.12 + 0.16j)]
)
def test_the_leg_of_a_star_may_be_negative(uk, ur, z):
    leg = plate(uk_percent=uk, ur_percent=ur)
    assert complex(leg.r, leg.x) == pytest.approx(z)


def test_rated_voltages_off_the_nominal_ones_give_the_ratio_and_scale_the_impedance():
    transformer = plate(rated_kv1=420, rated_kv2=247.5)
    assert (transformer.x, transformer.ratio) == pytest.approx((0.2 * 1.1**2, 1.1 / 1.05))


def test_a_curve_is_read_at_the_limits_and_at_zero_and_is_flat_beyond_its_ends():
    from_curve = ReactiveDiagram.from_curve
    assert from_curve(CURVE, p_min=25, p_max=200) == hexagon((-55, 75), (-60, 80), (-30, 40))
    assert from_curve(CURVE) == hexagon((-60, 80), (-60, 80), (-30, 40))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Substation.from_kv("S", v_max=420), "need a nominal voltage"),
        (lambda: plate(mva=0), "branch 'T'.*mva must be above 0"),
        (lambda: plate(ur_percent=11), "ur_percent must be from 0 to uk_percent"),
        (lambda: plate(uk_percent=-2, ur_percent=-3), "ur_percent must be"),
        (lambda: plate(r=0.5), "branch 'T': ur_percent and uk_percent give r; omit it"),
        (lambda: plate(x=0), "give x; omit it"),
        (lambda: plate(Substation("?"), rated_kv2=20), "needs a nominal voltage"),
        (lambda: ReactiveDiagram.from_curve([]), "one point or more"),
        (lambda: ReactiveDiagram.from_curve([(1, 2)]), r"\(p, q_min, q_max\)"),
        (lambda: ReactiveDiagram.from_curve([(1, 2, 3), (1, 2, 4)]), "alone at its p"),
        (lambda: Substation(1.5), "id must be"),
        (lambda: Substation(True), "id must be"),
    ],
)
def test_what_makes_no_element_is_refused(build, message):
    with pytest.raises(GridnormError, match=message):
        build()


def test_a_range_of_taps_counts_from_its_neutral():
    changer = TapChanger.from_range(-2, 3.0, 1, step_percent=2.5, step_degrees=5)
    assert (len(changer.steps), changer.position, changer.steps[2]) == (6, 3, TapStep())
    assert changer.step == TapStep(ratio=1 / 1.025, angle=math.radians(5))
    assert TapChanger.from_range(-2, 3, 1, step_percent=2.5, side=2).step.ratio == 1.025


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"tap": 3}, "tap must be from low -2 to high 2"),
        ({"tap": 0.5}, "tap must be a whole number"),
        ({"side": "hv"}, "side must be 1 or 2"),
        ({"step_percent": 50}, "leave a winding at tap -2"),
        ({"step_degrees": math.nan}, "step_degrees must be a finite number"),
    ],
)
def test_a_range_of_taps_that_cannot_be_is_refused(inputs, words):
    with pytest.raises(InvalidValueError, match=words):
        TapChanger.from_range(**{"low": -2, "high": 2, "tap": 0} | inputs)


def test_a_shunt_is_built_from_what_it_gives_and_draws():
    assert Shunt.from_mvar("C", NORTH, mvar=30, mw=0.5) == Shunt("C", NORTH, g=0.005, b=0.3)
    with pytest.raises(InvalidValueError, match="Shunt 'C': b must be left out"):
        Shunt.from_mvar("C", NORTH, mvar=30, b=1)
