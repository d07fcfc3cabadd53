"""`to_pypowsybl`, judged by pypowsybl: its tables, its load flow and OpenReac's Java check."""

import math
import random
import warnings

import attrs
import pypowsybl
import pytest
from pypowsybl import voltage_initializer

import flows
import gridnorm
import made_up_nets
from gridnorm import (
    Battery,
    Branch,
    Exchange,
    Generator,
    InvalidValueError,
    Load,
    Network,
    NotWrittenWarning,
    ReactiveDiagram,
    Shunt,
    Substation,
    Switch,
    TapChanger,
    TapStep,
    Transformer,
)
from helpers import LAKE, NORTH, SOUTH, ShuntBank, WindFarm, hexagon, line, unit
from public_cases import MATPOWER_CASES

SEEDS = range(12)


def random_grid(seed, is_whole=True):
    """A grid that solves. Unless `is_whole`, it has parts for which IIDM needs a stand-in."""
    rng, size = random.Random(seed), 6
    sites = [
        Substation(n, nominal_v=rng.choice([380, 400, 225]), v_min=0.9, v_max=rng.uniform(1.1, 1.2))
        for n in range(size)
    ]
    ends = [site.terminal("a") for site in sites]
    grid = Network("1", sites)
    for n in range(1, size + 2):
        first, second = (ends[rng.randrange(n)], ends[n]) if n < size else rng.sample(ends, 2)
        if n >= size and rng.random() < 0.5:
            second = attrs.evolve(second, bus=None, connected=False)
        x = rng.uniform(0.02, 0.06)
        inputs = {"r": x / 9, "x": x, "g1": 1e-3, "b1": rng.uniform(0, 0.05)}
        inputs["mva_rating"] = rng.choice([None, 250])
        if rng.random() < 0.5:
            grid.add(Branch(n, first, second, **inputs, b2=rng.uniform(0, 0.05)))
            continue
        steps = [TapStep(ratio=1.01, angle=k / 50, x=x * (1 + k / 9)) for k in (-1, 0, 1)]
        inputs["phase_changer"] = rng.choice([None, TapChanger(steps, rng.randrange(3))])
        steps = [TapStep(ratio=1 + k / 80, x=x * (1 + k / 20)) for k in (-1, 0, 1, 2)]
        inputs["ratio_changer"] = rng.choice([None, TapChanger(steps, rng.randrange(4))])
        inputs["b2"] = 0 if is_whole else -0.02
        grid.add(Transformer(n, first, second, **inputs, ratio=rng.uniform(0.98, 1.02)))
    curve = hexagon((-60, 70), (-80, 90), (-30, 40))
    grid.add(unit(terminal=ends[0], id=0, v_target=1.02, is_reference=True))
    grid.add(unit(terminal=ends[2], id=2, v_target=1.01, p_min=-20, diagram=curve))
    grid.add(unit(terminal=ends[3], id=3, q_target=7, p_target=rng.choice([0, 30])))
    grid.add(unit(terminal=sites[3].terminal(connected=False), id="Off", q_target=0))
    grid.add(unit(Battery, ends[4], id=2, p_target=-5, p_min=-9, v_target=1.0))
    grid.add(unit(Battery, ends[5], id=5, q_target=-3, regulating=False))
    grid.add(Shunt.from_mvar(1, ends[1], mvar=rng.choice([-15, 20]), mw=0.2))
    for n, end in enumerate(ends):
        grid.add(Load(n, end, p=rng.uniform(10, 50), q=rng.uniform(-5, 15)))
    if not is_whole:
        annex = grid.add(Substation("Annex", nominal_v=rng.choice([225, 400])))
        grid.add(Switch("Between", ends[1], annex))
        grid.add(Switch("Within", ends[2], sites[2].terminal("b")))
        grid.add(Load("Beside", sites[2].terminal("b"), p=9))
        grid.add(Exchange(1, annex, p=12, q=-4))
        grid.add(Generator("Plain", ends[1], p_target=8, p_min=-math.inf, p_max=math.inf))
    return grid


def exported(network):
    """The pypowsybl network, and the text of the warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NotWrittenWarning)
        live = gridnorm.to_pypowsybl(network)
    return live, "".join(str(each.message) for each in caught if each.category is NotWrittenWarning)


def plain(value):
    if isinstance(value, gridnorm.Terminal):
        return f"{value.substation} {value.nominal_v} {value.connected}"
    if isinstance(value, TapChanger):
        cells = [value.position, *(cell for step in value.steps for cell in attrs.astuple(step))]
        return str([round(cell, 10) + 0.0 for cell in cells])
    return value


def assert_same_flow(network):
    live, _ = exported(network)
    voltages = dict(
        zip(live.get_buses().voltage_level_id, flows.powsybl_flow(live)[0], strict=True)
    )
    with warnings.catch_warnings(action="ignore"):
        case = gridnorm.to_case(network)
    ours = zip(case["bus_name"], flows.pypower_flow(case)[0], strict=True)
    expected = {name.partition("/")[0]: v for name, v in ours}
    assert {id: voltages[id] for id in expected} == pytest.approx(expected, abs=2e-6)


def java_says(live):
    with pytest.raises(pypowsybl.PyPowsyblError) as stop:
        voltage_initializer.run(live, voltage_initializer.VoltageInitializerParameters())
    return str(stop.value)


@pytest.mark.parametrize("seed", SEEDS)
def test_reading_it_back_gives_the_same_values(seed, tmp_path):
    grid = random_grid(seed)
    assert gridnorm.write(grid, tmp_path / "grid.xiidm") == []
    back = gridnorm.read(tmp_path / "grid.xiidm", demand=True)
    assert len(back) == len(grid)
    for element in grid:
        twins = back.of_kind(element.kind)
        twin = twins.get(element.id) or twins[f"{element.kind}_{element.id}"]
        ours, theirs = ({n: plain(v) for n, v in e.field_values().items()} for e in (element, twin))
        assert (type(twin), theirs) == (type(element), pytest.approx(ours, abs=1e-12))


@pytest.mark.parametrize("seed", SEEDS)
def test_its_load_flow_is_that_of_the_case(seed):
    grid = random_grid(seed, is_whole=False)
    assert_same_flow([grid, grid.normalize(), grid.normalize("repair")][seed % 3])


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_a_network_normalized_under_solver_passes_the_java_check(seed):
    grid = random_grid(seed, is_whole=False)
    grid.add(Generator("Idle", grid.substations[1].terminal("a"), p_target=0))
    grid.add(Branch("Null", *(grid.substations[n].terminal("a") for n in (0, 5))))
    clean = grid.normalize("solver")
    assert clean.audit.errors == ()
    live, warning = exported(clean)
    assert "Module ampl is missing" in java_says(live)
    assert "generator 'Idle': it takes no part" in warning


@pytest.mark.parametrize("name", ["case9", "case118", "case89pegase", "case300"])
def test_a_matpower_case_keeps_its_flow(name):
    assert_same_flow(gridnorm.read(MATPOWER_CASES / f"{name}.m", demand=True))


@pytest.mark.parametrize("net", [made_up_nets.two_feeds, made_up_nets.three_windings])
def test_a_pandapower_net_keeps_its_flow(net):
    grid = gridnorm.read(net(*[(0, 0)] * (net is made_up_nets.two_feeds)), demand=True)
    assert_same_flow(grid)


def test_an_id_that_two_kinds_share_gets_its_kind_and_stays_as_the_name():
    grid = Network("G", [NORTH, unit(), unit(id="North"), Load("G", NORTH), Load("load_G", NORTH)])
    live = gridnorm.to_pypowsybl(grid)
    assert list(live.get_voltage_levels().index) == ["North"]
    assert dict(live.get_generators().name) == {"generator_G": "G", "generator_North": "North"}
    assert dict(live.get_loads().name) == {"load_G_": "G", "load_G": ""}


def test_the_buses_of_a_substation_stay_apart_until_a_switch_closes():
    east, west = NORTH.terminal("East"), NORTH.terminal("West")
    grid = Network("n", [NORTH, unit(terminal=east), Load("D", west, p=5)])
    assert len(gridnorm.to_pypowsybl(grid).get_buses()) == 2
    grid.add(Switch("Coupler", east, west))
    assert len(gridnorm.to_pypowsybl(grid).get_buses()) == 1


def test_a_corrected_bound_is_the_limit_of_a_rectangle():
    clean = Network("n", [NORTH, unit(WindFarm)]).normalize()
    assert gridnorm.to_pypowsybl(clean).get_generators().max_q["G"] == 40


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (Substation("S"), "substation 'S'.*unknown nominal voltage; give it a nominal_v"),
        (Substation("S", nominal_v=20, v_min=1.1, v_max=0.9), r"'S'.*\[1.1, 0.9\] pu; correct"),
        (unit(p_max=None), "generator 'G'.*a missing p_max; normalize"),
        (unit(p_min=200), "generator 'G'.*p_min 200 > p_max 100"),
        (unit(diagram=ReactiveDiagram.rectangle(5, -5)), "generator 'G'.*inverted vertices"),
        (unit(v_target=0), "generator 'G'.*v_target of 0 pu"),
        (Transformer("T", NORTH, LAKE, x=0.1, ratio=-1), "branch 'T'.*ratio above 0"),
    ],
)
def test_what_powsybl_refuses_is_named_with_its_cure(element, words):
    with pytest.raises(InvalidValueError, match=words):
        gridnorm.to_pypowsybl(Network("n", [NORTH, LAKE, element]))


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (Switch("S", NORTH, SOUTH), "switch 'S': it joins two voltage levels"),
        (Switch("S", NORTH, NORTH), "switch 'S': it joins a bus to itself"),
        (Exchange("X", NORTH, p=5), "exchange 'X': it becomes a load"),
        (ShuntBank("B", terminal=NORTH, b=1), "shunt_bank 'B': PowSyBl has no place"),
        (Transformer("T", NORTH, LAKE, x=0.1, b2=0.1), "branch 'T': its shunt at side 2"),
        (Transformer("T", NORTH, LAKE, phase_changer=TapChanger([TapStep(x=1)])), "an x of 0"),
        (line(side2=NORTH), "branch 'L': PowSyBl leaves out"),
        (unit(is_reference=True, angle_target=0.5), "angle_target"),
        (unit(is_reference=True, q_target=5), "holds no voltage"),
        (unit(p_target=0, v_target=1), "not started"),
        (unit(p_min=0, diagram=hexagon((-1, 1), (-2, 2), (-3, 3))), "two pairs of vertices"),
        (unit(Battery, q_target=5), "battery 'G': in PowSyBl it regulates only"),
        (Substation("S", nominal_v=20, v_min_override=0.9), "substation 'S': its overrides"),
    ],
)
def test_what_powsybl_cannot_hold_is_named(element, words):
    assert words in exported(Network("n", [NORTH, SOUTH, LAKE, element]))[1]


def test_loads_that_were_not_read_are_named():
    assert "demand=True" in exported(gridnorm.read(MATPOWER_CASES / "case9.m"))[1]


def test_the_command_line_writes_any_input_as_xiidm_with_its_loads(cli, tmp_path):
    status, _, errors = cli("normalize", MATPOWER_CASES / "case9.m", "-o", tmp_path / "nine.xiidm")
    assert (status, errors) == (0, "")
    assert pypowsybl.network.load(tmp_path / "nine.xiidm").get_loads().p0.sum() == 315


def test_under_solver_a_main_island_with_no_unit_is_named():
    grid = Network("n", [NORTH, SOUTH, LAKE, line(), unit(terminal=LAKE)])
    assert "largest AC island: it has no unit" in exported(grid.normalize("solver"))[1]
