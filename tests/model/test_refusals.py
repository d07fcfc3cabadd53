import attrs
import pytest

import gridnorm
from gridnorm import Battery, Branch, Network, Substation, Transformer, VoltageOverride
from gridnorm.model.parts.source_facts import SourceFacts, Tool
from helpers import LAKE, NORTH, SOLVER, SOUTH, line, unit

FRENCH, LEVEL = SourceFacts(country="FR"), SourceFacts(tool=Tool.POWSYBL, is_voltage_level=True)


def refusals(*elements, config=SOLVER):
    audit = Network("n", elements).normalize(config).audit
    return [f"{each.severity} {each}" for each in audit.for_rule("openreac.refused")]


def test_a_missing_limit_of_a_voltage_level_is_cured_by_the_copy_or_an_override():
    level = Substation("A", nominal_v=400, v_min=0.9, gridnorm_facts=LEVEL)
    assert refusals(level, NORTH, Substation("Star")) == [
        "warning substation A: missing limit: it has no v_max, and no override gives one. "
        "The corrected copy cures this"
    ]
    config = attrs.evolve(SOLVER, voltage_overrides=[VoltageOverride("A", "v_max", 420)])
    assert refusals(level, NORTH, config=config) == []
    assert refusals(attrs.evolve(level, v_max_override=1.1), NORTH) == []
    assert "does not cure" in refusals(attrs.evolve(level, v_min=1.6), NORTH)[0]


@pytest.mark.parametrize("cls", [Branch, Transformer])
@pytest.mark.parametrize(
    ("r", "x", "count"), [(12, 1.2, 0), (12, -1.19, 1), (0.16, 1e-9, 0), (0.17, 1e-9, 1)]
)
def test_a_french_branch_is_judged_in_ohms(cls, r, x, count):
    branch = cls.from_ohms("L", NORTH, LAKE, r=r, x=x, gridnorm_facts=FRENCH)
    assert len(refusals(NORTH, LAKE, branch)) == count


def test_a_fault_that_the_rules_bring_in_is_named_as_such():
    class Flattened(Branch):
        def prepare(self, config):
            return self.correct("flat", "why", x=0)

    [found] = refusals(NORTH, SOUTH, Flattened.from_element(line(r=0.1)))
    assert found.endswith("Only the corrected copy has this fault; give it a reactance")


@pytest.mark.parametrize(
    ("r", "ends", "count"),
    [
        (1e-4, (True, True), 0),
        (-2e-4, (True, True), 1),
        (1, (True, False), 1),
        (1, (False, False), 0),
    ],
)
def test_no_reactance_counts_on_an_impedant_branch_in_the_main_component(r, ends, count):
    sides = [site.terminal(connected=on) for site, on in zip((NORTH, SOUTH), ends, strict=True)]
    assert len(refusals(NORTH, SOUTH, line(), line(*sides, id="M", r=r, x=0))) == count


@pytest.mark.parametrize(
    ("inputs", "count"),
    [({"p_target": 9000}, 0), ({"p_target": -9001}, 1), ({"q_target": 9001}, 1)],
)
def test_a_batterys_set_point_counts_though_it_takes_no_part(inputs, count):
    battery = unit(Battery, NORTH.terminal(connected=False), **inputs)
    assert len(refusals(NORTH, battery, unit(p_target=9001))) == count


@pytest.mark.parametrize(("kv", "count"), [(0.99, 1), (1, 0), (None, 0)])
def test_a_network_that_was_read_needs_two_voltage_levels(kv, count):
    other = Substation("B", nominal_v=kv)
    assert len(refusals(attrs.evolve(NORTH, gridnorm_facts=LEVEL), other)) == count
    assert refusals(NORTH, other) == []


def test_no_reactance_counts_on_the_largest_island_though_it_is_outside_the_main_component():
    low = Substation("Low", nominal_v=0.4)
    [found] = refusals(NORTH, SOUTH, low, line(), line(SOUTH, low, id="M", r=1, x=0))
    assert "on the largest AC island, which stops OpenReac from pypowsybl 1.17 on" in found
    far = Substation("Far", nominal_v=225)
    elements = NORTH, SOUTH, low, LAKE, far, line(), line(SOUTH, low, id="N")
    assert refusals(*elements, line(LAKE, far, id="M", r=1, x=0)) == []


def levels(**facts):
    known = attrs.evolve(LEVEL, generator_buses=())
    return [
        attrs.evolve(site, gridnorm_facts=attrs.evolve(known, **facts if site is NORTH else {}))
        for site in (NORTH, SOUTH, LAKE)
    ]


def test_the_largest_island_needs_a_generator():
    link = line(NORTH.terminal("n"))
    [found] = refusals(*levels(), link, unit(terminal=LAKE))
    assert found.startswith("error substation North: no generator: it is on the largest AC island")
    assert refusals(*levels(), link, unit(Battery, SOUTH)) == []
    assert refusals(*levels(generator_buses=("n",)), link) == []
    assert "no connected bus" in refusals(*levels())[0]


def test_the_bus_that_powsybl_chose_settles_a_tie_though_its_load_was_not_read():
    assert refusals(*levels(), unit(terminal=LAKE)) == []
    assert "North: no generator" in refusals(*levels(main_bus="n"), unit(terminal=LAKE))[0]


def test_a_detailed_dc_grid_is_refused():
    [found] = refusals(*levels(has_dc_grid=True), unit())
    assert "detailed DC grid" in found


def test_hundreds_of_other_refusals_do_not_bury_a_french_branch():
    levels = [Substation(n, nominal_v=400, gridnorm_facts=LEVEL) for n in range(700)]
    lines = [line(NORTH, level, id=level.id, r=0.1, x=0) for level in levels]
    french = line(id="Paris", r=0.5, gridnorm_facts=FRENCH)
    text = gridnorm.report(Network("n", [NORTH, SOUTH, *levels, *lines, french]).normalize(SOLVER))
    assert "branch Paris: resistive in France" in text.splitlines()[5]
    assert len(text.splitlines()) < 60
