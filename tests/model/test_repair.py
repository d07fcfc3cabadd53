import math

import pytest

import gridnorm
from gridnorm import Battery, Config, Network, ReactiveDiagram, Substation, Transformer
from helpers import (
    EXAMPLE,
    LAKE,
    NORTH,
    REPAIR,
    changes,
    found,
    hexagon,
    line,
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
        ((38, 42), (38, 42), []),
        ((1.1, 0.9), (0.9, 1.1), ["voltage.swap"] * 2),
        ((1, 0.9), (0.9, 1), ["voltage.swap"] * 2),
        ((1.1, 0.49), (1.1, 1.5), ["voltage.high-limit"]),
        ((0, 0), (0, 1.5), ["voltage.high-limit"]),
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


def test_the_threshold_and_the_shunts_are_as_documented():
    assert line(side2=LAKE, x=0, b1=1).normalize(REPAIR).b1 == 0
    transformer = Transformer("T", NORTH, LAKE, b1=1).normalize(REPAIR)
    assert (transformer.x, transformer.b1) == (1e-4, 1)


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


def test_unbounded_results_survive_json_explain_plots_and_a_copy(tmp_path):
    clean = gridnorm.read(EXAMPLE).normalize(REPAIR)
    gridnorm.write(clean, tmp_path / "clean.json")
    assert gridnorm.read(tmp_path / "clean.json").generators["Steam"].q_max == INF
    assert "q_max = inf MVAr: unbounded" in gridnorm.explain(clean, "Steam")
    assert "Unbounded limits are drawn in the margin" in gridnorm.report(clean, "html")
    assert gridnorm.write(clean, tmp_path / "copy", EXAMPLE) == []
    assert gridnorm.read(tmp_path / "copy").normalize(REPAIR).audit.corrections == ()
