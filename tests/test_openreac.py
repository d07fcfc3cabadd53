"""`openreac.refused`, judged by OpenReac's own Java check where that can be done without AMPL."""

import itertools
import math
import random

import attrs
import cattrs
import pandas
import pypowsybl
import pytest
from pypowsybl import voltage_initializer

import gridnorm
from gridnorm import Config, VoltageOverride
from helpers import DATA, SOLVER, has_pypowsybl_1_17, through_json

CASES = DATA / "openreac"
LIMITS, FRANCE = "missing limit", "resistive in France"
NO_GENERATOR, DC_GRID = "no generator", "detailed DC grid"
JAVA_CAUSES = (LIMITS, FRANCE, NO_GENERATOR, DC_GRID) if has_pypowsybl_1_17() else (LIMITS, FRANCE)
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
    known |= {"has no generator": NO_GENERATOR, "got 0": NO_GENERATOR, "DC detailed": DC_GRID}
    [cause] = [cause for words, cause in known.items() if words in str(stop.value)]
    return cause


def refusals(network, config=SOLVER):
    return network.normalize(config).audit.for_rule("openreac.refused").findings


def judged(live, config=SOLVER, *, in_every_form=True):
    """Java's verdict as given and corrected, each of which has to be ours."""
    verdicts, expected_later = [], None
    for _ in ("as given", "corrected"):
        network = gridnorm.read(live)
        found = refusals(network, config)
        if in_every_form:
            assert refusals(gridnorm.read(live, demand=True), config) == found
            assert refusals(gridnorm.read(cattrs.unstructure(network)), config) == found
        found = [each.message for each in found if each.message.startswith(JAVA_CAUSES)]
        now = {message.partition(":")[0] for message in found if "Only the" not in message}
        verdicts.append(verdict := java_refusal(live, config))
        assert verdict in (now or {None})
        assert expected_later in (None, now)
        expected_later = {m.partition(":")[0] for m in found if "copy cures" not in m}
        if len(verdicts) == 1:
            gridnorm.apply(network.normalize(config), live)
    return verdicts


def at(level, side=""):
    return {f"voltage_level{side}_id": level, f"bus{side}_id": level.lower()}


def frame(**row):
    return pandas.DataFrame([row]).set_index("id")


IDLE = {"min_p": 0, "max_p": 9, "target_p": 0, "target_q": 0}
OFF = {"voltage_regulator_on": False}


def add_generator(live, level):
    live.create_generators(id=f"G{level}", **at(level), **IDLE, **OFF)


def add_boundary(live, level, *generation):
    line = frame(id=f"X{level}", **at(level), p0=-10, q0=0, r=1, x=10, g=0, b=0)
    live.create_boundary_lines(line, *(frame(id=f"X{level}", **each) for each in generation))


GENERATORS = {
    "generator": add_generator,
    "battery": lambda live, a: live.create_batteries(id=f"S{a}", **at(a), **IDLE),
    "compensator": lambda live, a: live.create_static_var_compensators(
        id=f"C{a}", **at(a), b_min=-1, b_max=1, regulation_mode="VOLTAGE", regulating=False
    ),
    "vsc": lambda live, a: live.create_vsc_converter_stations(
        id=f"V{a}", **at(a), loss_factor=1, target_q=0, **OFF
    ),
    "generating boundary": lambda live, a: add_boundary(live, a, IDLE | OFF),
}
OTHERS = {
    "boundary": add_boundary,
    "load": lambda live, a: live.create_loads(id=f"D{a}", **at(a), p0=-5, q0=0),
    "lcc": lambda live, a: live.create_lcc_converter_stations(
        id=f"L{a}", **at(a), loss_factor=1, power_factor=0.9
    ),
}


def from_1_17(cause):
    return [cause if has_pypowsybl_1_17() else None] * 2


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
    add_generator(live, "A")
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
    config = attrs.evolve(SOLVER, z_null=z_null)
    verdicts = [
        judged(grid(*kvs, kind=kind, r=r, x=x), config, in_every_form=x == 1)[0]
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
        ("unit_cut_off", 1, "substation B: no generator: it is on the largest AC island"),
        ("nothing_connected", 1, "substation A: no generator: the network has no connected bus"),
        ("dc_grid", 1, "substation A: detailed DC grid: the network has one"),
    ],
)
def test_each_cause_is_found_under_solver_alone(cli, name, status, start):
    network = gridnorm.read(path := CASES / f"{name}.xiidm")
    [found] = refusals(network)
    assert str(found).startswith(start)
    assert cli("normalize", path, "--convention", "solver")[0] == status
    assert refusals(network, "documented") == refusals(network, "repair") == ()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("unit_cut_off", NO_GENERATOR), ("nothing_connected", NO_GENERATOR), ("dc_grid", DC_GRID)],
)
def test_a_stop_of_the_dc_load_flow_names_its_release(name, cause):
    live = pypowsybl.network.load(CASES / f"{name}.xiidm")
    assert judged(live) == from_1_17(cause)
    assert "from pypowsybl 1.17 on" in refusals(gridnorm.read(live))[0].message


@pytest.mark.parametrize("name", GENERATORS | OTHERS)
def test_java_agrees_on_what_counts_as_a_generator(name):
    live = pypowsybl.network.load(CASES / "unit_cut_off.xiidm")
    (GENERATORS | OTHERS)[name](live, "C")
    assert judged(live) == from_1_17(NO_GENERATOR if name in OTHERS else None)


def test_java_agrees_on_what_counts_as_a_dc_grid():
    live = grid()
    live.create_dc_nodes(id=["D1", "D2"], nominal_v=[320, 320])
    assert judged(live) == [None, None]
    live.create_dc_lines(id="DL", dc_node1_id="D1", dc_node2_id="D2", r=1)
    assert judged(live) == from_1_17(DC_GRID)


def random_islands(rng):
    live, ids = pypowsybl.network.create_empty(), list("ABCDE")
    live.create_substations(id="S")
    for id in ids:
        limits = {"nominal_v": 225, "low_voltage_limit": 200, "high_voltage_limit": 250}
        live.create_voltage_levels(id=id, substation_id="S", topology_kind="BUS_BREAKER", **limits)
        live.create_buses(id=id.lower(), voltage_level_id=id)
    for id in rng.sample(ids, 4):
        rng.choice([*rng.choice([GENERATORS, OTHERS]).values()])(live, id)
    for id in map(str, range(rng.randint(0, 3))):
        first, second = rng.sample(ids, 2)
        live.create_lines(id=id, **at(first, 1), **at(second, 2), r=1, x=10)
        live.update_lines(id=id, connected2=rng.random() < 0.7)
    if rng.random() < 0.4:
        legs = {"id": "T", "rated_u0": 225}
        for leg, id in enumerate(rng.sample(ids, 3), 1):
            legs |= at(id, leg) | {f"rated_u{leg}": 225, f"r{leg}": 1, f"x{leg}": 10}
        live.create_3_windings_transformers(**legs)
        live.update_3_windings_transformers(id="T", connected2=rng.random() < 0.5, connected3=False)
    return live


def test_java_agrees_on_random_islands():
    verdicts = {judged(random_islands(random.Random(seed)))[0] for seed in range(40)}
    assert verdicts == {None, *from_1_17(NO_GENERATOR)}


def test_the_verdict_follows_an_edit():
    network = gridnorm.read(CASES / "unit_cut_off.xiidm")
    network.add(gridnorm.Generator("G2", network.substations["C"], p_target=0))
    assert refusals(network) == ()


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
    if has_pypowsybl_1_17():
        live.update_batteries(id="BAT", local_target_v=225, regulation_mode="VOLTAGE")
        live.update_batteries(id="BAT", regulating=True)
    else:
        live.create_extensions(
            "voltageRegulation", id="BAT", voltage_regulator_on=True, target_v=225
        )
    assert gridnorm.read(live).batteries["BAT"].regulating
    live.save(tmp_path / "ampl", "AMPL")
    for source in (live, tmp_path):
        [found] = refusals(gridnorm.read(source))
        assert "0 MW and -9500 MVAr" in found.message
