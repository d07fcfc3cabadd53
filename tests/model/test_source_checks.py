"""The checks and rules on what only a reader would know, here given by hand."""

import math

import attrs
import pytest

from gridnorm import (
    Branch,
    Generator,
    InvalidValueError,
    Network,
    Substation,
    Switch,
    TapChanger,
    TapStep,
    Transformer,
)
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
