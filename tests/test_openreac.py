"""`openreac.refused`, judged by OpenReac's own Java check where that can be done without AMPL."""

import itertools
import math

import attrs
import pandas
import pypowsybl
import pytest
from pypowsybl import voltage_initializer

import gridnorm
from gridnorm import Config, VoltageOverride
from helpers import DATA, SOLVER, through_json

CASES = DATA / "openreac"
LIMITS, FRANCE = "missing limit", "resistive in France"
SAMPLES = [
    name
    for name in dir(pypowsybl.network)
    if name.startswith(
        ("create_ieee", "create_eurostag", "create_four", "create_micro", "create_metrix")
    )
]
pytestmark = pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")


def java_refusal(live, config=SOLVER):
    """The cause, or None if it passed. It looks for AMPL only after its check."""
    parameters = voltage_initializer.VoltageInitializerParameters()
    parameters.set_low_impedance_threshold(config.z_null)
    for each in config.voltage_overrides:
        side = "low" if each.limit == "v_min" else "high"
        add = getattr(parameters, f"add_specific_{side}_voltage_limits")
        add([(each.substation, each.relative, each.kv)])
    with pytest.raises(pypowsybl.PyPowsyblError) as stop:
        voltage_initializer.run(live, parameters)
    known = {"Module ampl is missing": None, "undefined or incorrect": LIMITS, "French": FRANCE}
    [cause] = [cause for words, cause in known.items() if words in str(stop.value)]
    return cause


def refusals(network, config=SOLVER):
    return network.normalize(config).audit.for_rule("openreac.refused").findings


def judged(live, config=SOLVER):
    """Java's verdict as given and corrected, each of which has to be ours."""
    verdicts, expected_later = [], None
    for _ in ("as given", "corrected"):
        network = gridnorm.read(live)
        found = [each.message for each in refusals(network, config)]
        found = [message for message in found if message.startswith((LIMITS, FRANCE))]
        now = {message.partition(":")[0] for message in found if "Only the" not in message}
        verdicts.append(verdict := java_refusal(live, config))
        assert verdict in (now or {None})
        assert expected_later in (None, now)
        expected_later = {m.partition(":")[0] for m in found if "copy cures" not in m}
        gridnorm.apply(network.normalize(config), live)
    return verdicts


def grid(kv1=225, kv2=225, countries=("FR", "FR"), limits=(0.9, 1.1), kind="line", **branch):
    live = pypowsybl.network.create_empty()
    live.create_substations(id=["S1", "S2"], country=list(countries))
    for id, kv, site in (("A", kv1, "S1"), ("B", kv2, "S2" if kind == "line" else "S1")):
        live.create_voltage_levels(
            id=id,
            substation_id=site,
            topology_kind="BUS_BREAKER",
            nominal_v=kv,
            low_voltage_limit=limits[0] * kv,
            high_voltage_limit=limits[1] * kv,
        )
        live.create_buses(id=id.lower(), voltage_level_id=id)
    ends = {"voltage_level1_id": "A", "bus1_id": "a", "voltage_level2_id": "B", "bus2_id": "b"}
    values = {"id": "L", "r": 1, "x": 10} | ends | branch
    if kind == "line":
        live.create_lines(**values, g1=0, b1=0, g2=0, b2=0)
    else:
        live.create_2_windings_transformers(**values, g=0, b=0, rated_u1=kv1, rated_u2=kv2)
    return live


@pytest.mark.parametrize("name", SAMPLES)
def test_java_agrees_on_the_samples_and_takes_their_copies(name):
    assert judged(getattr(pypowsybl.network, name)())[1] is None


@pytest.mark.parametrize("kind", ["line", "transformer"])
@pytest.mark.parametrize("kvs", [(225, 225), (400, 20), (20, 400)])
@pytest.mark.parametrize("z_null", [1e-4, 1e-3])
def test_java_agrees_around_each_threshold_of_a_french_branch(kind, kvs, z_null):
    least = z_null * kvs[0] ** 2 / 100
    at_ten = [(round(10 * x, 10), x) for x in (0.07, 0.09, 0.11, 0.47, 0.57, 1.2, -1.3, 2.3)]
    near_ten = [(r, x) for r in (9.99999, 10.00001, -20) for x in (1, -1)]
    near_null = itertools.product([least * f for f in (0.999, 1, 1.001)], [0, least / 1000])
    verdicts = [
        judged(grid(*kvs, kind=kind, r=r, x=x), attrs.evolve(SOLVER, z_null=z_null))[0]
        for r, x in (*at_ten, *near_ten, *near_null)
    ]
    assert set(verdicts) == {None, FRANCE}


@pytest.mark.parametrize("countries", [("FR", "BE"), ("BE", "FR"), ("BE", "BE")])
def test_both_ends_have_to_be_in_france(countries):
    assert judged(grid(countries=countries, r=20, x=1)) == [None, None]


def test_an_open_branch_counts():
    live = grid(r=20, x=1)
    live.update_lines(id="L", connected1=False, connected2=False)
    assert judged(live) == [FRANCE, FRANCE]


def test_the_threshold_can_cure_a_branch_and_a_phase_step_can_spoil_one():
    assert judged(grid(20, 400, kind="transformer", r=0.1, x=0)) == [FRANCE, None]
    live = grid(400, 20, kind="transformer", r=0.15, x=0.001)
    changer = {
        "id": "L",
        "target_deadband": 0,
        "regulation_mode": "CURRENT_LIMITER",
        "low_tap": 0,
        "tap": 0,
    }
    step = {"id": "L", "b": 0, "g": 0, "r": 0, "x": 50, "rho": 1, "alpha": 0}
    live.create_phase_tap_changers(
        *(pandas.DataFrame([row]).set_index("id") for row in (changer, step))
    )
    assert judged(live) == [None, FRANCE]


def test_legs_tie_lines_and_their_points_are_not_checked():
    live = pypowsybl.network.create_micro_grid_be_network()
    live.merge(pypowsybl.network.create_micro_grid_nl_network())
    sites = live.get_substations().index
    live.update_substations(id=sites, country=["FR"] * len(sites))
    halves = live.get_boundary_lines()
    live.update_boundary_lines(id=halves.index, r=20 * halves.x.abs())
    live.update_3_windings_transformers(id=live.get_3_windings_transformers().index[0], r1=1e4)
    assert len(live.get_tie_lines())
    assert judged(live)[1] is None


@pytest.mark.parametrize("limits", [(math.nan, 1.1), (0.9, math.nan), (math.nan, math.nan)])
@pytest.mark.parametrize("sides", [["v_min"], ["v_max"], ["v_min", "v_max"]])
def test_a_missing_limit_is_refused_unless_an_override_gives_it(limits, sides):
    kv = {"v_min": 200, "v_max": 240}
    overrides = [VoltageOverride(id, side, kv[side]) for id in "AB" for side in sides]
    missing = {side for side, limit in zip(kv, limits, strict=True) if math.isnan(limit)}
    verdicts = judged(grid(limits=limits), Config(convention="solver", voltage_overrides=overrides))
    assert verdicts == [LIMITS if missing - {*sides} else None, None]


def test_no_cure_is_promised_where_the_corrected_range_is_empty():
    assert judged(grid(limits=(1.6, math.nan))) == [LIMITS, LIMITS]


@pytest.mark.parametrize(
    ("name", "status", "start"),
    [
        ("no_voltage_limits", 0, "substation B: missing limit: it has no v_min and no v_max"),
        ("resistive_in_france", 1, "branch BC: resistive in France: r 12 ohm > 10 * |x| 1 ohm"),
        ("no_reactance", 1, "branch BC: no reactance"),
        ("battery_set_point", 1, "battery BAT: battery set point: 9999 MW"),
        ("one_voltage_level", 1, "substation A: too few voltage levels: the network has 1 "),
    ],
)
def test_each_cause_is_found_under_solver_alone(cli, name, status, start):
    network = gridnorm.read(path := CASES / f"{name}.xiidm")
    [found] = refusals(network)
    assert str(found).startswith(start)
    assert cli("normalize", path, "--convention", "solver")[0] == status
    assert refusals(network, "documented") == refusals(network, "repair") == ()


def test_a_belgian_branch_gets_only_the_warning():
    audit = gridnorm.read(CASES / "resistive_in_belgium.xiidm").normalize(SOLVER).audit
    assert [each.rule for each in audit if each.element_id == "BC"] == ["impedance.resistive"]


def test_the_country_survives_edits_and_storage_and_a_mended_branch_passes(tmp_path):
    network = gridnorm.read(CASES / "resistive_in_france.xiidm")
    network.replace(attrs.evolve(network.branches["AB"], r=400))
    network.replace(network.branches["BC"].correct("survey", "measured", r=0.001))
    stored = through_json(network.normalize(SOLVER), tmp_path)
    assert [each.element_id for each in refusals(stored)] == ["AB"]
    assert [each.element_id for each in refusals(stored.given)] == ["AB", "BC"]


def test_the_reactive_set_point_of_a_battery_counts_though_it_holds_a_voltage(tmp_path):
    live = pypowsybl.network.load(CASES / "battery_set_point.xiidm")
    live.update_batteries(id="BAT", target_p=0, target_q=-9500)
    live.create_extensions("voltageRegulation", id="BAT", voltage_regulator_on=True, target_v=225)
    live.save(tmp_path / "ampl", "AMPL")
    for source in (live, tmp_path):
        [found] = refusals(gridnorm.read(source))
        assert "0 MW and -9500 MVAr" in found.message
