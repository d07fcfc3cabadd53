"""`check_rules`: each law has a subclass that breaks it alone, and our own classes break none."""

import itertools
import math
import re
import warnings

import attrs
import pytest
from hypothesis import given

import gridnorm
from gridnorm import (
    Convention,
    Generator,
    InvalidValueError,
    Load,
    Network,
    Substation,
    Transformer,
)
from gridnorm.testing import check_rules
from helpers import DATA, NORTH, BankConfig, ShuntBank, WindFarm, shifter, unit
from strategies import configs, networks

counter = itertools.count(1)


class Stateful(Generator):
    def prepare(self, config):
        return self.correct("count", "", p_max=200 + next(counter))


class Derated(Generator):
    def prepare(self, config):
        return self.correct("derate", "summer", p_max=0.9 * self.p_max)


class Forgetful(Generator):
    def normalize(self, config):
        super().normalize(config)
        return self


@attrs.frozen(kw_only=True)
class Mislabelled(Generator):
    owner: int = "Ann"


class FirstComeFirstServed(Network):
    def grid_rules(self, config):
        yield next(iter(self.generators.values())).correct("first", "", p_max=70)


BREAKERS = {
    "repeatable": (unit(Stateful), "generator 'G', rule 'count': p_max is 2"),
    "settled": (unit(Derated), "generator 'G', rule 'derate': p_max is 90 MW and then 81 MW"),
    "order": (FirstComeFirstServed("n", [NORTH, unit(), unit(id="H")]), "rule 'first': p_max"),
    "inherited": (unit(Forgetful, p_max=None), "generator 'G', rule 'active.max': p_max is lost"),
    "stored": (unit(Mislabelled), "generator 'G' cannot be stored.*'owner'"),
}


@pytest.mark.parametrize("law", BREAKERS)
@pytest.mark.parametrize("is_normalized", [False, True])
def test_a_subclass_that_breaks_one_law_is_told_of_that_one(law, is_normalized):
    subject, words = BREAKERS[law]
    in_a_grid = subject if law == "order" else Network("n", [NORTH, subject])
    for each in (subject, in_a_grid):
        each = each.normalize() if is_normalized else each
        with pytest.raises(AssertionError, match=words) as error:
            check_rules(each)
        assert re.findall(r"(?m)^(\w+):", str(error.value)) == [law]
        check_rules(each, skip=[law])


class Exempt(Substation):
    def normalize(self, config):
        return self


class Early(Generator):
    def normalize(self, config):
        return super(Early, self.correct("early", "", p_max=300)).normalize(config)


class WithReserve(Network):
    def grid_rules(self, config):
        self.add(Load("Reserve", NORTH, p=5))
        yield from (each.correct("cap", "", p_max=80) for each in self.generators.values())


@attrs.frozen(kw_only=True)
class Measured(Generator):
    mw: float = attrs.field(default=5000, converter=lambda kw: kw / 1000)
    wear: float = math.nan

    def prepare(self, config):
        return self.correct("measured", "", p_min=self.mw)


def test_state_that_shows_only_in_the_numbers_of_a_finding_is_not_repeatable():
    class Numbered(Generator):
        def normalize(self, config):
            return super().normalize(config).flag("seen", "info", f"unit {next(counter)}")

    with pytest.raises(AssertionError, match=r"(?s)^repeatable.*rule 'seen': only one run"):
        check_rules(unit(Numbered), skip="stored")


def test_sound_rules_pass():
    for subject in (unit(WindFarm), unit(Early, p_max=None), unit(Measured), Exempt("E")):
        check_rules(subject)
    check_rules(WithReserve("n", [NORTH, unit()]), "repair")
    check_rules(ShuntBank("B", terminal=NORTH, b=5), BankConfig())


@given(networks(), configs)
def test_our_classes_pass_on_any_data(network, config):
    check_rules(network, config)


@pytest.mark.parametrize("convention", list(gridnorm.Convention))
def test_our_classes_pass_on_values_around_every_threshold(convention):
    check_rules(gridnorm.read(DATA / "corners"), convention)


def test_an_unknown_law_and_a_class_as_subject_are_refused():
    with pytest.raises(InvalidValueError, match="no law 'setled'; the laws are repeatable"):
        check_rules(unit(), skip="setled")
    with pytest.raises(InvalidValueError, match="takes an element or a network"):
        check_rules(WindFarm)


def steps_of(cls):
    """Its public methods that take a config, and return the element."""
    methods = {name: getattr(cls, name) for name in dir(cls) if not name.startswith("_")}
    hints = {name: getattr(each, "__annotations__", {}) for name, each in methods.items()}
    steps = [name for name, hint in hints.items() if [*hint] == ["config", "return"]]
    return sorted(set(steps) - {"normalize", "prepare", "exclusion", "ignore_limits"})


@pytest.mark.parametrize("convention", list(Convention))
@pytest.mark.parametrize("element", [NORTH, shifter(None), unit()], ids=str)
def test_just_the_replaced_steps_that_never_run_are_warned_of(element, convention):
    base = type(element)
    called = set()

    def spy(name):
        return lambda self, config: called.add(name) or getattr(base, name)(self, config)

    spied = type("Spied", (base,), {name: spy(name) for name in steps_of(base)})
    if base is Transformer:  # with no reactance of its own at a step
        element = attrs.evolve(element, phase_changer=None, x=0.1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        check_rules(spied.from_element(element), convention, skip="stored")
    named = {re.search(r"never calls Spied\.(\w+)", str(each.message))[1] for each in caught}
    assert called
    assert named == set(steps_of(base)) - called


def test_a_field_that_hides_one_of_ours_from_the_solvers_is_warned_of():
    @attrs.frozen(kw_only=True)
    class Holding(Generator):
        v_target: float = 1.02

    with pytest.warns(UserWarning, match="Holding declares v_target again"):
        check_rules(Network("n", [NORTH, unit(Holding)]), skip="stored")
