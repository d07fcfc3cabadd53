import math

import pytest

from gridnorm import (
    Battery,
    Branch,
    Config,
    Network,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Transformer,
)
from gridnorm.model.parts.source_facts import SourceFacts, Tool
from helpers import (
    LAKE,
    NORTH,
    REPAIR,
    changes,
    found,
    hexagon,
    line,
    reasons,
    shifter,
    unit,
)

INF = math.inf
box = ReactiveDiagram.rectangle


@pytest.mark.parametrize(
    ("given", "repaired", "rules"),
    [
        ((0, 2), (0, 2), []),
        ((1, 1), (1, 1), []),
        ((0.3, INF), (0.3, INF), []),
        ((380, 420), (0.95, 1.05), ["voltage.kv"] * 2),
        ((None, 420), (0.5, 1.05), ["voltage.kv", "voltage.low-limit"]),
        ((420, 380), (0.95, 1.05), ["voltage.kv"] * 2 + ["voltage.swap"] * 2),
        ((95, 105), (0.95, 1.05), ["voltage.percent"] * 2),
        ((1.1, 0.9), (0.9, 1.1), ["voltage.swap"] * 2),
        ((1, 0.9), (0.9, 1), ["voltage.swap"] * 2),
        ((1.1, 1), (1, 1.1), ["voltage.swap"] * 2),
        ((0, 0.5), (0, 0.5), []),
        ((None, None), (0.5, 1.5), ["voltage.low-limit", "voltage.high-limit"]),
        ((1.1, 0.49), (1.1, 1.5), ["voltage.high-limit"]),
        ((0, 0), (0.5, 1.5), ["voltage.low-limit", "voltage.high-limit"]),
        ((-0.1, None), (0.5, 1.5), ["voltage.low-limit", "voltage.high-limit"]),
    ],
)
def test_voltage_limits_are_mended_and_never_narrowed(given, repaired, rules):
    site = Substation("S", nominal_v=400, v_min=given[0], v_max=given[1]).normalize(REPAIR)
    assert ((site.v_min, site.v_max), site.findings) == (repaired, ())
    assert [entry.rule for entry in site.corrections] == rules


@pytest.mark.parametrize(
    ("low", "high", "rule"),
    [
        (1.05, 1.02, "voltage.inverted"),
        (1.6, 0.9, "voltage.inverted"),
        (1.6, None, "voltage.empty"),
    ],
)
def test_any_other_inversion_stays_as_an_error(low, high, rule):
    site = Substation("S", v_min=low, v_max=high).normalize(REPAIR)
    assert (site.v_min, found(site)) == (low, {rule: "error"})


def test_overrides_and_ignored_levels_are_as_documented():
    site = Substation("S", nominal_v=20, v_min=0.9, v_max=1.1, v_min_override=0.95)
    assert changes(site.normalize(REPAIR)) == [("voltage.override", "v_min", 0.9, 0.95)]
    assert site.normalize(Config(convention="repair", ignore_voltage_bounds=20)).v_min == 0.5


def test_a_faulty_override_is_mended_with_its_limit():
    site = Substation("S", v_min=0.8, v_max=0.9, v_min_override=1.1).normalize(REPAIR)
    assert (site.v_min, site.v_min_override, site.v_max) == (0.9, 0.9, 1.1)


def test_a_phase_shifter_is_judged_by_its_current_step_and_keeps_its_reactance():
    for sound in (shifter(0.05, x=0.04), shifter(0.05, x=0), shifter(None, r=-1, x=0.04)):
        assert sound.normalize(REPAIR) is sound
    mended = shifter(0, x=0.04).normalize(REPAIR)
    assert [mended.x, *(step.x for step in mended.phase_changer.steps)] == [1e-4, 0.5, 1e-4]
    assert (mended.non_impedant, mended.findings) == (True, ())


@pytest.mark.parametrize(
    ("kv", "given", "repaired", "rule", "has_other_reading"),
    [
        (135, (95, 105), (0.95, 1.05), "voltage.percent", True),
        (110, (99, 121), (0.9, 1.1), "voltage.kv", True),
        (100, (95, 105), (0.95, 1.05), "voltage.kv", False),
        (12.66, (90, 110), (0.9, 1.1), "voltage.percent", False),
        (None, (90, 110), (0.9, 1.1), "voltage.percent", False),
    ],
)
def test_percent_is_told_from_kv(kv, given, repaired, rule, has_other_reading):
    site = Substation("S", nominal_v=kv, v_min=given[0], v_max=given[1]).normalize(REPAIR)
    assert (site.v_min, site.v_max) == pytest.approx(repaired)
    assert {entry.rule for entry in site.corrections} == {rule}
    assert ("possible too" in site.corrections[0].reason) is has_other_reading


@pytest.mark.parametrize("limits", [(38, 42), (None, 42)])
def test_high_limits_with_no_plausible_reading_stay_with_a_warning(limits):
    site = Substation("S", nominal_v=400, v_min=limits[0], v_max=limits[1]).normalize(REPAIR)
    assert (site.v_max, found(site)) == (42, {"voltage.not-per-unit": "warning"})


@pytest.mark.parametrize(("x", "mended"), [(0.99e-6, 1e-4), (1e-6, 1e-6), (-5e-5, -5e-5)])
def test_only_what_no_solver_takes_gets_z_null(x, mended):
    clean = line(x=x).normalize(REPAIR)
    assert (clean.x, clean.findings) == (mended, ())


def test_z_solvable_counts_only_under_z_null_and_only_in_repair():
    assert line(x=2e-4).normalize(Config(convention="repair", z_solvable=1)).x == 2e-4
    assert line(x=5e-5).normalize(Config(z_solvable=0)).x == 1e-4
    assert line(x=0).normalize(Config(convention="repair", z_solvable=0)).findings


def test_real_charging_stays_and_the_pair_for_two_voltages_goes():
    assert line(side2=LAKE, x=0, b1=1).normalize(REPAIR).b1 == 1
    transformer = Transformer("T", NORTH, LAKE, b1=1).normalize(REPAIR)
    assert (transformer.x, transformer.b1) == (1e-4, 1)
    short = Branch.from_ohms("L", NORTH, LAKE, x=1e-4, b1=1e-5).normalize(REPAIR)
    assert (short.b1, short.b2) == (pytest.approx(1e-5 * 400**2 / 100, rel=1e-5), 0)


def test_no_reactance_beside_a_sound_resistance_becomes_next_to_nothing():
    clean = line(r=0.02, x=0).normalize(REPAIR)
    assert (changes(clean), clean.non_impedant) == (
        [("impedance.reactance", "x", 0, pytest.approx(2e-7))],
        False,
    )


@pytest.mark.parametrize(("r", "x"), [(0, 1e-4), (0.02, 2e-7)])
@pytest.mark.parametrize("phase", [None, TapChanger([TapStep(x=0.1)])])
def test_a_ratio_step_with_no_reactance_is_mended_like_a_phase_step(r, x, phase):
    changers = {"ratio_changer": TapChanger([TapStep(x=0.1), TapStep(x=0)], 1)}
    given = Transformer("T", NORTH, LAKE, r=r, x=0.1, phase_changer=phase, **changers)
    clean = given.normalize(REPAIR)
    assert [step.x for step in clean.ratio_changer.steps] == pytest.approx([0.1, x])
    assert clean.findings == ()


@pytest.mark.parametrize(
    "inputs",
    [
        {"p_min": -9999, "p_max": 99999, "diagram": box(-INF, 1e9)},
        {"p_target": 0.3, "p_min": 0, "p_max": 0.8, "diagram": box(-0.4, 0.4)},
    ],
)
def test_large_and_small_ranges_stay(inputs):
    assert unit(**inputs).normalize(REPAIR).corrections == ()


def test_missing_limits_become_unbounded():
    clean = unit(p_min=None, p_max=None, diagram=box(None, 5)).normalize(REPAIR)
    assert (clean.p_min, clean.p_max, clean.q_min, clean.q_max) == (-INF, INF, -INF, 5)


@pytest.mark.parametrize(
    ("inputs", "bounds"),
    [
        ({"diagram": hexagon((-INF, 9), (-1, 1), (-1, INF))}, (-INF, INF)),
        ({"p_min": -INF, "p_max": INF, "diagram": hexagon((-9, 9), (-1, 1), (-5, 5))}, (-1, 1)),
        ({"p_target": -5, "p_min": -INF, "diagram": hexagon((-9, 9), (-1, 1), (-5, 5))}, (-1, 1)),
        ({"p_min": 0, "diagram": hexagon((-1e308, 1e308), (0, 0), (1e308, 1e308))}, (0, 1e308)),
    ],
)
def test_an_unbounded_side_gives_an_unbounded_bound_and_never_nan(inputs, bounds):
    clean = unit(**inputs).normalize(REPAIR)
    assert (clean.q_min, clean.q_max) == bounds


def test_every_connected_unit_takes_part_and_its_target_is_only_info():
    for idle in (unit(p_target=0, diagram=box(5, -5)), unit(Battery, regulating=False, p_target=0)):
        clean = idle.normalize(REPAIR)
        assert (clean.q_min < 0 < clean.q_max, set(found(clean).values())) == (True, {"info"})
    off = unit(terminal=NORTH.terminal(connected=False), p_max=None)
    assert off.normalize(REPAIR) is off


def test_nothing_is_said_of_openreac_alone():
    far = Substation("Far", nominal_v=0.4, v_min=0, v_max=2)
    condenser = unit(p_target=0, p_min=-1)
    grid = Network("n", [NORTH, LAKE, far, line(side2=LAKE, r=5), condenser])
    assert list(grid.normalize(REPAIR).audit) == []


@pytest.mark.parametrize("high", [9.99, 9999])
def test_a_lone_high_limit_may_stand_for_none(high):
    site = Substation("S", nominal_v=400, v_max=high).normalize(REPAIR)
    assert (site.v_max, site.findings) == (high, ())


def test_any_lone_high_limit_may_stand_for_none_in_a_powsybl_network():
    facts = SourceFacts(tool=Tool.POWSYBL)
    site = Substation("S", nominal_v=400, v_max=42, gridnorm_facts=facts)
    assert site.normalize(REPAIR).findings == ()


def test_a_limit_on_the_ceiling_is_per_unit_and_one_left_at_0_is_called_so():
    assert Substation("S", nominal_v=1.4, v_min=1.5, v_max=1.6).normalize(REPAIR).v_max == 1.6
    assert "v_min is left at 0," in reasons(Substation("S", v_min=0, v_max=0).normalize(REPAIR))[0]


def test_a_faulty_high_override_is_mended_too():
    site = Substation("S", v_min=0.9, v_max=1.1, v_max_override=0.1).normalize(REPAIR)
    assert (site.v_max_override, reasons(site)[0], reasons(site)[-1]) == (
        1.5,
        "voltage.override: an override replaces the given limit",
        "voltage.override: the override follows the corrected v_max",
    )


def test_the_given_limits_of_an_ignored_level_are_not_judged():
    config = Config(convention="repair", ignore_voltage_bounds=20)
    assert Substation("S", nominal_v=20, v_min=1.1, v_max=0.9).normalize(config).findings == ()


def test_an_idle_unit_that_can_also_consume_has_its_bounds_at_zero():
    diagram = hexagon((-30, 25), (-60, 70), (-20, 30))
    clean = unit(p_target=0, p_min=-100, p_max=100, diagram=diagram).normalize(REPAIR)
    assert (clean.q_min, clean.q_max, clean.q_case.name) == (-60, 70, "AT_ZERO")
