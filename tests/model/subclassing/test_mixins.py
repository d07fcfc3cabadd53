"""Mixins, the order of bases, and the kind that a class gets."""

import attrs
import pytest

from gridnorm import (
    Battery,
    Branch,
    Config,
    Element,
    Generator,
    GridnormError,
    Network,
    Terminal,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    NORTH,
    SOUTH,
    BankConfig,
    ShuntBank,
    after,
    corrected_by,
    found,
    line,
    normalized_twice,
    shifter,
    unit,
)


class Tagged(Element):
    def normalize(self, config):
        return super().normalize(config).flag("tagged", "info", "seen")


class Marker(Element):
    pass


class Plain:
    def prepare(self, config):
        return super().prepare(config).correct("plain.before", "why", p_min=self.p_min / 2)

    def normalize(self, config):
        return super().normalize(config).flag("plain.after", "info", "seen")


class TestMixins:
    @pytest.mark.parametrize("order", [1, -1])
    @pytest.mark.parametrize("mixin", [Tagged, Marker])
    def test_one_lends_no_kind_and_hides_no_rule_in_either_order(self, mixin, order):
        mine = attrs.frozen(type("Mine", (mixin, Generator)[::order], {}))
        clean = unit(mine, p_max=None).normalize(DOCUMENTED)
        assert (clean.kind, corrected_by(clean)) == ("generator", ["active.max"])
        assert list(found(clean)) == ["tagged"] * (mixin is Tagged)
        assert type("Stored", (mine, Battery), {}).kind == "battery"
        assert type("Bank", (mixin, ShuntBank)[::order], {}).kind == "shunt_bank"

    @pytest.mark.parametrize("order", [1, -1])
    def test_a_subclass_of_branch_comes_after_a_transformers_rules(self, order):
        doubled = after(Branch, lambda branch: branch.correct("double", "why", x=2 * branch.x))
        both = type("Both", (Transformer, doubled)[::order], {})
        clean = both.from_element(shifter(0.05, x=0.04)).normalize(DOCUMENTED)
        assert (corrected_by(clean), clean.x) == (["impedance.phase-tap", "double"], 0.1)

    def test_a_plain_class_runs_once_too_and_has_to_come_first(self):
        clean = normalized_twice(
            unit(attrs.frozen(type("Mine", (Plain, Generator), {}))), DOCUMENTED
        )
        assert (clean.p_min, list(found(clean))) == (5, ["plain.after"])
        with pytest.raises(GridnormError, match="list Plain first"):
            type("Mine", (Generator, Plain), {})


@pytest.mark.parametrize(
    "normalize",
    [None, lambda s, c: s, lambda s, c: s.prepare(c), lambda s, c: Element.normalize(s, c)],
)
def test_a_new_kind_is_prepared_exactly_once(normalize):
    class Halved(ShuntBank):
        def prepare(self, config):
            return self.correct("half", "why", b=self.b / 2)

    bank = type("Bank", (Halved,), {"normalize": normalize} if normalize else {})
    clean = normalized_twice(bank("C", terminal=NORTH, b=2), BankConfig())
    assert (clean.b, len(clean.trail)) == (1, 1)


def test_a_kind_comes_from_the_base_that_holds_a_terminal_whatever_the_others_are_called():
    def kind(hint):
        mixin = attrs.frozen(
            type("Mixin", (Element,), {"__annotations__": {"a": hint}}), slots=False
        )
        return type("Bank", (mixin, ShuntBank), {}).kind

    assert kind("TerminalBlock") == kind(type("TerminalBlock", (), {})) == "shunt_bank"
    assert kind("tuple[Terminal, ...]") == kind(Terminal | None) == "mixin"


@pytest.mark.parametrize("given", [NORTH, line(), shifter(0.04, x=0.04), unit(), unit(Battery)])
@pytest.mark.parametrize("convention", ["solver", "repair"])
def test_each_step_and_a_mixin_behind_ours_get_the_config(given, convention):
    seen, config = [], Config(convention=convention)

    class Last(Element):
        def normalize(self, config):
            seen.append(config)
            return super().normalize(config)

    def watched(name):
        return lambda self, config: seen.append(config) or getattr(type(given), name)(self, config)

    steps = ["swap_inverted_vertices", "unbound_missing_limits", "give_reactance"]
    body = {name: watched(name) for name in steps if hasattr(given, name)}
    attrs.frozen(type("Mine", (type(given), Last), body)).from_element(given).normalize(config)
    assert set(seen) == {config}


class TestOfKind:
    def grid(self, id):
        tagged_unit, tagged_line = (type("Mine", (Tagged, b), {}) for b in (Generator, Branch))
        own = unit(tagged_unit), tagged_line.from_element(line(id=id))
        return Network("n", [NORTH, SOUTH, *own, unit(id="H"), unit(Battery, id="B")])

    def test_a_mixin_gives_its_instances_of_every_kind(self):
        grid = self.grid("L")
        assert list(grid.of_kind(Tagged)) == ["G", "L"]
        assert list(grid.of_kind(Element).values()) == list(grid)
        assert list(grid.of_kind(Generator)) == ["G", "H"]

    @pytest.mark.parametrize("cls", [Tagged, Element])
    def test_two_of_them_with_one_id_are_named(self, cls):
        with pytest.raises(GridnormError, match="generator 'G' and branch 'G' are each a"):
            self.grid("G").of_kind(cls)
