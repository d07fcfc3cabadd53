"""The method `normalize` itself: decorated, with more arguments, and in `help`."""

import functools
import inspect

import attrs
import pytest

from gridnorm import (
    Battery,
    Branch,
    Config,
    Element,
    Exchange,
    Generator,
    InvalidValueError,
    Load,
    Network,
    Shunt,
    Substation,
    Switch,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    NORTH,
    after,
    changes,
    line,
    normalized_twice,
    shifter,
    unit,
)


@pytest.mark.parametrize("cls", [Network, Substation, Branch, Transformer, Generator])
def test_each_of_the_five_classes_has_its_own_normalize(cls):
    written = inspect.unwrap(vars(cls)["normalize"])
    assert written.__code__.co_qualname == f"{cls.__name__}.normalize"


@pytest.mark.parametrize("given", [line(), shifter(0.04, x=0.04)])
def test_a_traceback_holds_the_rules_and_the_pass_and_nothing_else(given):
    broken = type("Broken", (type(given),), {"apply_threshold": lambda self, config: 1 / 0})
    with pytest.raises(ZeroDivisionError) as raised:
        broken.from_element(given).normalize(DOCUMENTED)
    assert {entry.name for entry in raised.traceback[1:-1]} == {"normalize", "run"}


@pytest.mark.parametrize("cls", [Load, Shunt, Switch, Exchange, Battery])
def test_help_shows_an_inherited_normalize(cls):
    assert list(inspect.signature(cls.normalize).parameters) == ["self", "config"]
    assert cls.normalize.__doc__ == cls.__base__.normalize.__doc__
    assert "rules" in Element.normalize.__doc__


def passed_on(method):
    @functools.wraps(method)
    def wrapper(*arguments, **options):
        return method(*arguments, **options)

    return wrapper


def halving(method):
    @functools.wraps(method)
    def wrapper(self, config):
        clean = method(self, config)
        return clean.correct("half", "why", p_max=clean.p_max / 2)

    return wrapper


class TestADecoratedNormalize:
    def test_the_rule_in_the_decorator_is_part_of_the_pass(self):
        class Halved(Generator):
            normalize = halving(Generator.normalize)

        clean = unit(Halved, p_max=200).normalize(DOCUMENTED)
        assert Network("n", [NORTH, clean]).normalize().generators["G"].p_max == 100

    def test_one_that_is_decorated_later_is_still_a_pass(self):
        halved = after(Generator, lambda u: u.correct("half", "why", p_max=u.p_max / 2))
        halved.normalize = passed_on(halved.normalize)
        assert normalized_twice(unit(halved, p_max=200), DOCUMENTED).p_max == 100

    def test_a_subclass_of_one_that_is_decorated_later_runs_it_once(self):
        halved = after(Generator, lambda u: u.correct("half", "why", p_max=u.p_max / 2))
        halved.normalize = passed_on(halved.normalize)
        assert unit(after(halved, lambda u: u), p_max=200).normalize(DOCUMENTED).p_max == 100

    def test_super_works_under_a_decorator_in_a_class_with_slots(self):
        @attrs.frozen
        class Watched(Generator):
            @passed_on
            def normalize(self, config):
                return super().normalize(config)

        assert unit(Watched).normalize(DOCUMENTED).q_max == 60


class Capped(Generator):
    def normalize(self, config, cap=40):
        return super().normalize(config).correct("cap", "why", q_max=cap)


class TestMoreArguments:
    def test_they_arrive_and_each_call_starts_over(self):
        clean = unit(Capped).normalize(DOCUMENTED)
        lower = clean.normalize(DOCUMENTED, cap=30)
        assert (clean.q_max, changes(lower)) == (40, [("cap", "q_max", 60, 30)])
        assert (lower.normalize(DOCUMENTED), lower.normalize(DOCUMENTED, 20).q_max) == (clean, 20)

    def test_they_pass_through_super_and_a_plain_mixin(self):
        class Low:
            def prepare(self, config, floor=0):
                return self.correct("floor", "why", p_min=floor)

            def normalize(self, config, *, cap):
                return super().normalize(config, cap=cap - 1)

        mine = unit(type("Mine", (Low, Capped), {}))
        assert mine.normalize(DOCUMENTED, cap=30).q_max == 29
        assert mine.prepare(DOCUMENTED, floor=3).p_min == 3

    def test_an_unknown_one_is_refused(self):
        with pytest.raises(TypeError, match="cap"):
            unit().normalize(DOCUMENTED, cap=30)


def test_help_shows_the_rules_the_settings_and_a_signature_that_can_be_read():
    for cls, words in ((Substation, "V1"), (Branch, "Z1"), (Transformer, "T3"), (Generator, "G5")):
        assert words in cls.normalize.__doc__
    for field in attrs.fields(Config)[:-1]:
        line = next(
            line for line in Config.__doc__.splitlines() if field.name in line.split(":")[0]
        )
        assert field.metadata.get("unit", "") in line
    assert len(str(inspect.signature(Generator))) < 700


def test_a_normalize_that_calls_a_step_on_none_is_named():
    class Chained(Generator):
        def normalize(self, config):
            return print(end="").fix_active_power(config)

    with pytest.raises(InvalidValueError, match=r"Chained\.normalize lacks a return"):
        unit(Chained).normalize(DOCUMENTED)
