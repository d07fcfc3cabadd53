"""Subclasses as people declare them. Whatever they do, the trail tells the truth."""

import dataclasses

import attrs
import pytest

from gridnorm import (
    Battery,
    Branch,
    Config,
    Element,
    Generator,
    GridnormError,
    Load,
    Network,
    Substation,
    Terminal,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    REPAIR,
    SOLVER,
    SOUTH,
    ShuntBank,
    WindFarm,
    after,
    changes,
    found,
    line,
    shifter,
    unit,
    warnings_of,
)


class TestAChangeWithoutAnEntry:
    @pytest.mark.parametrize("method", ["prepare", "fix_active_power", "read_reactive_bounds"])
    @pytest.mark.parametrize("given", [{}, {"p_max": None}])
    def test_it_is_refused_in_any_rule(self, method, given):
        sloppy = type("Sloppy", (Generator,), {method: lambda s, c: attrs.evolve(s, p_min=5)})
        with pytest.raises(GridnormError, match=r"p_min.* of generator 'G'.*use correct\(\)"):
            unit(sloppy, **given).normalize(DOCUMENTED)

    def test_a_correction_on_top_does_not_hide_it(self):
        sloppy = after(Generator, lambda u: attrs.evolve(u, p_min=5).correct("a", "b", p_min=6))
        with pytest.raises(GridnormError, match="changed p_min"):
            unit(sloppy).normalize(DOCUMENTED)

    def test_an_earlier_correction_may_not_be_dropped(self):
        edited = unit(after(Generator, attrs.evolve)).correct("mine", "why", p_min=5)
        with pytest.raises(GridnormError, match="the history"):
            edited.normalize(DOCUMENTED)


class TestFromElement:
    @pytest.mark.parametrize(
        ("cls", "element", "lost"),
        [
            (after(Branch, lambda b: b), shifter(0.05), "ratio, ratio_changer, phase_changer"),
            (WindFarm, unit(Battery), "regulating, kind"),
            (Generator, unit(WindFarm), "q_cap"),
        ],
    )
    def test_it_refuses_to_lose_an_input(self, cls, element, lost):
        with pytest.raises(GridnormError, match=f"would lose its {lost} as a"):
            cls.from_element(element)

    def test_it_keeps_the_corrections_and_the_users_findings(self):
        given = unit(p_max=None)
        clean = (
            given.correct("mine", "why", p_min=60).flag("seen", "info", "").normalize(DOCUMENTED)
        )
        battery = Battery.from_element(clean)
        assert (changes(battery), found(battery)) == (changes(clean), {"seen": "info"})
        assert {entry.kind for entry in battery.corrections} == {"battery"}
        assert battery.given == Battery.from_element(given)

    def test_a_new_input_is_a_new_given_value(self):
        farm = WindFarm.from_element(unit(p_max=None).normalize(DOCUMENTED), p_max=80)
        assert (farm.given.p_max, farm.corrections) == (80, ())


@pytest.mark.parametrize("base", [Generator, Branch, Substation])
@pytest.mark.parametrize("pack", [lambda end: end, lambda end: (NORTH, end)])
def test_every_terminal_of_a_subclass_is_checked(base, pack):
    mine = attrs.make_class("Mine", {"far": attrs.field(kw_only=True)}, (base,), frozen=True)
    given = {Generator: unit(), Branch: line(), Substation: Substation("S")}[base]
    with pytest.raises(GridnormError, match="'Nowhere', which is not in the network"):
        Network("n", [NORTH, SOUTH, mine.from_element(given, far=pack(Terminal("Nowhere")))])
    grid = Network("n", [NORTH, SOUTH, line(id="M"), mine.from_element(given, far=pack(SOUTH))])
    assert given.id in [element.id for element in grid.normalize().elements_at("South")]


def test_a_setting_that_the_config_lacks_is_named_and_any_other_fault_passes():
    with pytest.raises(GridnormError, match="'C' needs the setting 'b_max', which a Config lacks"):
        ShuntBank("C", terminal=NORTH, b=1).normalize(DOCUMENTED)
    with pytest.raises(AttributeError, match="typo"):
        unit(after(Generator, lambda unit: unit.typo)).normalize(DOCUMENTED)


@pytest.mark.parametrize("base", [Generator, Config, Network])
def test_a_dataclass_is_told_to_use_attrs(base):
    mine = dataclasses.make_dataclass("Mine", [("cap", float, 1.0)], bases=(base,), frozen=True)
    with pytest.raises(GridnormError, match=r"is a dataclass.*@attrs\.frozen"):
        mine("G", NORTH, p_target=1)


def test_a_class_that_lacks_its_decorator_is_told_so():
    noted = attrs.make_class("Noted", {"note": attrs.field(default="")}, (Element,), frozen=True)
    for bases, body in (((noted, Generator), {}), ((Generator,), {"cap": attrs.field()})):
        with pytest.raises(GridnormError, match=r"no constructor that takes.*@attrs\.frozen"):
            unit(type("Mine", bases, body))


@pytest.mark.parametrize("slots", [True, False])
def test_a_copy_of_a_class_that_caches_its_hash_has_a_hash_of_its_own(slots):
    cached = attrs.frozen(type("Cached", (Generator,), {}), cache_hash=True, slots=slots)
    given = unit(cached, p_max=None)
    before, clean = hash(given), given.normalize(DOCUMENTED)
    assert (hash(clean.given), hash(cached.from_element(given))) == (before, before)
    assert hash(clean) == hash(given.normalize(DOCUMENTED)) != before


@pytest.mark.parametrize(
    "name",
    [
        "_check",
        "_refresh_results",
        "_values_before",
        "_domain",
        "_pairs",
        "_active_range",
        "_with_bounds",
        "_overridden",
        "_known_values",
        "_needs_value_before",
    ],
)
@pytest.mark.parametrize("config", [SOLVER, REPAIR])
def test_a_helper_of_a_subclass_replaces_none_of_ours(name, config):
    for given in (unit(p_min=200), line(side2=LAKE, x=0), Substation("S", v_min=400, v_max=0.7)):
        mine = type("Mine", (type(given),), {name: lambda self: None}).from_element(given)
        twice = [each.normalize(DOCUMENTED).normalize(config).trail for each in (mine, given)]
        assert twice[0] == twice[1] != ()


def test_a_subclass_of_a_kind_without_a_terminal_keeps_that_kind():
    class Zone(Element):
        pass

    class PriceZone(Zone):
        pass

    assert PriceZone.kind == "zone"


def test_a_branch_with_a_third_terminal_joins_nothing_while_one_of_its_sides_is_open():
    @attrs.frozen(kw_only=True)
    class Tee(Branch):
        tap: Terminal = attrs.field(converter=Terminal.of)

    tee = Tee("T", NORTH, SOUTH.terminal(connected=False), tap=LAKE, x=0.1)
    grid = Network("n", [NORTH, SOUTH, LAKE, unit(), tee, Load("D", SOUTH, p=5)])
    assert "island.no-source" in warnings_of(grid)
