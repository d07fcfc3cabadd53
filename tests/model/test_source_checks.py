"""The checks and rules on what only a reader would know, here given by hand."""

import math

import attrs
import pytest

from gridnorm import (
    Branch,
    Generator,
    InvalidValueError,
    Load,
    Network,
    Substation,
    Switch,
    TapChanger,
    TapStep,
    Transformer,
)
from gridnorm.model.grid.main_component import largest_island
from gridnorm.model.history.trail import differs
from gridnorm.model.parts.source_facts import SourceFacts, Tool

IN_A_NET = {"gridnorm_facts": SourceFacts(tool=Tool.PANDAPOWER, in_physical_units=True)}
HIGH, LOW = (Substation(kv, nominal_v=kv, v_min=0.9, v_max=1.1, **IN_A_NET) for kv in (110, 20))


def messages(*elements, rule):
    clean = Network("net", [HIGH, LOW, Generator("G", HIGH, p_target=0), *elements])
    return [each.message for each in clean.normalize("repair").audit.for_rule(rule)]


def test_two_external_grids_on_one_bus_need_one_angle():
    first = Generator("ext_grid:0", HIGH, p_target=0, v_target=1, is_reference=True)
    second = attrs.evolve(first, id="ext_grid:1", angle_target=math.radians(30))
    [message] = messages(first, second, rule="voltage.two-set-points")
    assert "an angle of 30 degrees, and generator 'ext_grid:0' holds it at 0 degrees" in message


@pytest.mark.parametrize(
    ("link", "number"),
    [
        (Branch("switch:0", HIGH, LOW, x=0.01, **IN_A_NET), 1),
        (Switch("switch:0", HIGH, LOW), 1),
        (Switch("switch:0", HIGH, LOW.terminal(connected=False)), 0),
    ],
)
def test_a_closed_switch_joins_no_far_voltages(link, number):
    found = messages(link, rule="branch.nominal-voltages")
    assert ["a closed switch, and joins 110 kV to 20 kV" in each for each in found] == [
        True
    ] * number


def test_an_inverted_range_is_not_also_told_as_disjoint():
    sites = [attrs.evolve(HIGH, id=n, v_min=low, v_max=1.1) for n, low in (("a", 1.2), ("b", 0.9))]
    assert (
        messages(
            *sites, Switch("S", *sites), Branch("L", HIGH, sites[0], x=0.1), rule="voltage.disjoint"
        )
        == []
    )


def test_an_input_without_ratios_is_advised_on_its_rated_voltages():
    transformer = Transformer("T", HIGH, LOW, x=0.1, ratio=5.5, **IN_A_NET)
    [message] = messages(transformer, rule="transformer.not-per-unit")
    assert "check its rated voltages" in message


def test_a_step_without_a_reactance_gets_none():
    taps, shifter = TapChanger([TapStep(ratio=1.01)]), TapChanger([TapStep(x=0)])
    given = Transformer("T", HIGH, LOW, x=0.1, ratio_changer=taps, phase_changer=shifter)
    clean = given.normalize("repair")
    assert (clean.ratio_changer, clean.phase_changer.step.x) == (taps, 1e-4)


def test_a_rule_cannot_return_another_element():
    class Swapped(Substation):
        def normalize(self, config):
            return LOW

    with pytest.raises(InvalidValueError, match="a rule must return substation 'A'"):
        Swapped("A").normalize()


def test_our_own_rules_do_not_run_again_under_an_equal_config():
    clean = Network("net", [Substation("A")]).normalize()
    again = clean.normalize()
    assert again is not clean
    assert again.substations["A"] is clean.substations["A"]


def test_values_that_compare_cell_by_cell_differ_as_a_whole():
    assert not differs(Cells([1, 2]), Cells([1, 2]))
    assert differs(Cells([1, 2]), Cells([1, 3]))


class Cells(list):
    """As a NumPy array, whose comparison is neither true nor false."""

    def __eq__(self, other):
        raise ValueError


def with_facts(element, **facts):
    return attrs.evolve(element, gridnorm_facts=SourceFacts(**facts))


def test_a_held_unit_gives_the_output_that_the_optimal_power_flow_takes():
    held = with_facts(Generator("H", HIGH, p_target=5, p_min=5, p_max=5), opf_mw=50)
    grid = Network("n", [HIGH, held, Load("D", HIGH, p=80)]).normalize("repair")
    [finding] = grid.audit.for_rule("island.short-of-capacity")
    assert "its capacity of 50 MW" in finding.message


def test_an_open_unit_holds_no_voltage():
    off = Generator("Off", HIGH.terminal(connected=False), p_target=0, v_target=0.6)
    feeder = Transformer("T", HIGH, LOW, x=0.1), Load("D", LOW, p=1)
    assert messages(with_facts(off, holds_voltage=True), *feeder, rule="voltage.out-of-reach") == []


@pytest.mark.parametrize(
    ("facts", "severity"),
    [
        ({"tool": Tool.PANDAPOWER, "in_physical_units": True}, "info"),
        ({"is_tie_line": True}, "warning"),
    ],
)
def test_a_line_between_far_voltages_is_as_grave_as_its_source_makes_it(facts, severity):
    link = with_facts(Branch("L", HIGH, LOW, x=0.1), **facts)
    grid = Network("n", [HIGH, LOW, Generator("G", HIGH, p_target=0), link]).normalize("repair")
    assert [each.severity for each in grid.audit.for_rule("branch.nominal-voltages")] == [severity]


def test_a_drop_on_a_line_between_far_voltages_is_blamed_on_them():
    link = Branch("line:0", HIGH, LOW, x=5, **IN_A_NET)
    [message] = messages(link, Load("D", LOW, p=100), rule="island.cannot-carry")
    assert "this line joins 110 kV to 20 kV; check too that its length_km" in message


@pytest.mark.parametrize(("tool", "number"), [(Tool.MATPOWER, 1), (Tool.POWSYBL, 0)])
def test_powsybl_needs_no_reference_as_it_picks_its_own(tool, number):
    sites = [with_facts(Substation(id), tool=tool) for id in "AB"]
    units = [Generator(s.id, s, p_target=0, is_reference=s.id == "A") for s in sites]
    units = [with_facts(each, tool=tool) for each in units]
    grid = Network("n", [*sites, *units, Load("D", sites[1], p=1)]).normalize("repair")
    assert len(grid.audit.for_rule("island.no-reference")) == number


@pytest.mark.parametrize(("voltage", "number"), [(1.0, 0), (1.02, 1)])
def test_two_units_on_one_bus_need_one_set_point(voltage, number):
    units = [Generator(id, HIGH, p_target=0, v_target=v) for id, v in (("a", 1), ("b", voltage))]
    assert len(messages(*units, rule="voltage.two-set-points")) == number


def test_a_star_point_does_not_count_for_the_largest_island():
    """The first island has three buses, but two of them are no voltage levels."""
    facts = {"tool": Tool.POWSYBL}
    levels = [
        with_facts(Substation(id, nominal_v=400), is_voltage_level=True, **facts) for id in "ABC"
    ]
    stars = [with_facts(Substation(id, nominal_v=400), **facts) for id in ("s1", "s2")]
    pairs = [(levels[0], stars[0]), (levels[0], stars[1]), (levels[1], levels[2])]
    links = [Branch(number, *pair, x=0.1) for number, pair in enumerate(pairs)]
    largest = largest_island(Network("n", [*levels, *stars, *links])._elements)
    assert set(largest.values()) == {"B", "C"}


def test_an_island_without_load_needs_no_reference():
    slack = Generator("slack", HIGH, p_target=0, is_reference=True)
    sites = [Substation("A"), HIGH]
    grid = Network(
        "n", [*sites, Generator("idle", sites[0], p_target=0), slack, Load("D", HIGH, p=1)]
    )
    assert "island.no-reference" not in grid.normalize("repair").audit.counts


def test_an_output_that_cannot_leave_is_advised_to_fall():
    slack = Generator("G", HIGH, p_target=0, p_min=0, p_max=5000)
    farm = Generator("Farm", LOW, p_target=1000, p_min=1000, p_max=1000)
    rest = Transformer("T", HIGH, LOW, x=0.5), Load("D", HIGH, p=1500)
    clean = Network("n", [HIGH, LOW, slack, farm, *rest]).normalize("repair")
    [finding] = clean.audit.for_rule("island.cannot-carry")
    assert finding.message.endswith("lower the output, or strengthen its way")
