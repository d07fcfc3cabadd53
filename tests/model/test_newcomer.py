"""A newcomer's slips work, or get a message that shows the way."""

import inspect
import typing

import attrs
import pytest

import gridnorm
from gridnorm import Config, Element, GridnormError, Network, QCase, Terminal
from helpers import EXAMPLE, NORTH, REPAIR, BankConfig, ShuntBank, WindFarm, line, unit


def test_no_config_means_the_default_and_a_name_means_its_convention():
    given = unit(WindFarm, p_max=None)
    assert given.normalize() == given.normalize(Config())
    assert given.normalize("repair") == given.normalize(REPAIR) != given.normalize()
    assert Network("n").normalize("Repair").config == Config(convention="REPAIR") == REPAIR
    assert gridnorm.compare(Network("n"), "repair", "solver").labels == ("repair", "solver")
    with pytest.raises(GridnormError, match=r"Config\(convention=\.\.\.\), not <class"):
        given.normalize(Config)


def test_the_command_takes_a_convention_in_any_case(cli):
    assert "repair convention" in cli("normalize", EXAMPLE, "--convention", "Repair")[1]


@pytest.mark.parametrize("caught", [GridnormError, TypeError])
def test_reactive_bounds_as_arguments_point_to_the_diagram(caught):
    with pytest.raises(caught, match=r"q_max is a result .* diagram=ReactiveDiagram\.rectangle"):
        WindFarm("G", NORTH, p_target=1, q_max=5)


@pytest.mark.parametrize(
    ("element", "change"),
    [(unit(), {"q_max": "30"}), (unit(), {"q_case": 9}), (line(), {"non_impedant": "no"})],
)
def test_a_result_is_checked_like_an_input(element, change):
    for way in (element.correct, element.derive):
        with pytest.raises(GridnormError, match=f"{next(iter(change))} must be"):
            way("mine", "why", **change)
    assert unit().derive("mine", "why", q_case=4).q_case is QCase.AT_P_MAX


def test_a_result_that_the_user_derived_outlives_a_first_pass():
    idle = unit(p_target=0).derive("mine", "measured", q_max=30)
    assert idle.normalize().q_max == 30


def test_a_mistyped_id_is_no_clean_element():
    audit = gridnorm.read(EXAMPLE).normalize().audit
    assert len(audit.for_element("Trunk")) == len(audit.for_rule("x").for_element("Steam")) == 0
    with pytest.raises(GridnormError, match="no element 'Stem'; did you mean 'Steam'"):
        audit.for_rule("active.max").for_element("Stem")
    with pytest.raises(GridnormError, match="no branch 'Steam'"):
        audit.for_element("Steam", "branch")


def test_a_grid_differs_from_its_normalized_self_by_the_corrections_alone():
    grid = gridnorm.read(EXAMPLE)
    clean = grid.normalize()
    assert len(gridnorm.compare(grid, clean).differences) == len(clean.audit.corrections)
    assert "q_max" in {d.field for d in gridnorm.compare(clean, grid.normalize(REPAIR)).differences}


@pytest.mark.parametrize("cls", [Config, BankConfig])
def test_the_envelope_is_accepted_and_not_offered(cls):
    assert cls(voltage_envelope=(0.9, 1.1)).voltage_floor == 0.9
    shown = inspect.signature(cls).parameters, *map(typing.get_type_hints, (cls, cls.__init__))
    assert [("z_null" in each, "voltage_envelope" in each) for each in shown] == [(True, False)] * 3


def test_a_kind_comes_from_the_base_that_holds_a_terminal_whatever_the_others_are_called():
    def kind(hint):
        mixin = attrs.frozen(
            type("Mixin", (Element,), {"__annotations__": {"a": hint}}), slots=False
        )
        return type("Bank", (mixin, ShuntBank), {}).kind

    assert kind("TerminalBlock") == kind(type("TerminalBlock", (), {})) == "shunt_bank"
    assert kind("tuple[Terminal, ...]") == kind(Terminal | None) == "mixin"
