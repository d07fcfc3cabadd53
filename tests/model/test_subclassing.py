"""Subclasses as people write them. Whatever they do, the trail tells the truth."""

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
    Network,
    Substation,
    Terminal,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    SOLVER,
    SOUTH,
    BankConfig,
    ShuntBank,
    WindFarm,
    changes,
    found,
    line,
    reasons,
    shifter,
    unit,
)


def after(base, rule):
    """A subclass that applies `rule` to what our rules give."""

    class Mine(base):
        def normalize(self, config):
            return rule(super().normalize(config))

    return Mine


def rules(element):
    return [entry.rule for entry in element.corrections]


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

    def test_nor_may_an_earlier_correction_be_dropped(self):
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
        assert (clean.kind, rules(clean)) == ("generator", ["active.max"])
        assert list(found(clean)) == ["tagged"] * (mixin is Tagged)
        assert type("Stored", (mine, Battery), {}).kind == "battery"
        assert type("Bank", (mixin, ShuntBank)[::order], {}).kind == "shunt_bank"

    @pytest.mark.parametrize("order", [1, -1])
    def test_a_subclass_of_branch_comes_after_a_transformers_rules(self, order):
        doubled = after(Branch, lambda branch: branch.correct("double", "why", x=2 * branch.x))
        both = type("Both", (Transformer, doubled)[::order], {})
        clean = both.from_element(shifter(0.05, x=0.04)).normalize(DOCUMENTED)
        assert (rules(clean), clean.x) == (["impedance.phase-tap", "double"], 0.1)

    def test_a_plain_class_runs_once_too_and_has_to_come_first(self):
        clean = unit(attrs.frozen(type("Mine", (Plain, Generator), {}))).normalize(DOCUMENTED)
        assert (clean.normalize(DOCUMENTED).p_min, list(found(clean))) == (5, ["plain.after"])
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
    clean = bank("C", terminal=NORTH, b=2).normalize(BankConfig()).normalize(BankConfig())
    assert (clean.b, len(clean.trail)) == (1, 1)


class TestTheChecksSeeTheFinalValues:
    @pytest.mark.parametrize(
        ("given", "change", "error"),
        [
            (Substation("S", v_min=0.9, v_max=1.02), {"v_min": 1.05}, "voltage.empty"),
            (NORTH, {"v_max": None}, "limit.missing"),
            (unit(), {"p_min": 200}, "active.inverted"),
            (unit(), {"q_max": -50}, "reactive.inverted"),
            (unit(), {"q_min_at_zero": 70}, "reactive.inverted"),
            (unit(), {"p_max": None}, "limit.missing"),
            (line(), {"x": 0}, "impedance.null"),
            (shifter(0.04, x=0.04), {"x": 0}, "impedance.null"),
        ],
    )
    def test_a_later_rule_that_breaks_an_element_gives_an_error(self, given, change, error):
        mine = after(type(given), lambda element: element.correct("mine", "why", **change))
        assert found(mine.from_element(given).normalize(DOCUMENTED))[error] == "error"

    def test_a_later_rule_sees_an_error_and_clears_it_by_mending_it(self):
        def mend(unit):
            return unit.correct("mine", "why", p_min=0) if unit.findings else unit

        assert found(unit(after(Generator, mend), p_min=200).normalize(DOCUMENTED)) == {}

    @pytest.mark.parametrize("method", ["default_active_limits", "default_reactive_limits"])
    def test_a_replaced_default_that_fills_nothing_is_named(self, method):
        lazy = type("Lazy", (Generator,), {method: lambda self, config: self})
        with pytest.raises(GridnormError, match="still missing after G"):
            lazy("G", NORTH, p_target=5).normalize(DOCUMENTED)


def test_a_wider_substation_widens_the_envelope_as_in_a_first_pass():
    halved = after(Generator, lambda u: u.correct("half", "why", p_max=u.p_max / 2))
    overridden = Substation("O", v_min=0.96, v_max=1.04, v_min_override=0.7)
    elements = [NORTH, Substation("B"), overridden, unit(halved)]
    clean = Network("n", elements).normalize(SOLVER)
    assert clean.substations["B"].normalize(SOLVER) is clean.substations["B"]
    clean.add(LAKE)
    assert clean.normalize(SOLVER) == Network("n", [*elements, LAKE]).normalize(SOLVER)
    assert clean.normalize(SOLVER).substations["B"].v_min == 0.9
    assert Config(voltage_envelope=(0.9, 1.1)) != Config()


def test_a_second_config_goes_on_from_the_current_values():
    assert line(x=0).normalize(Config(z_null=1e-3)).normalize(DOCUMENTED).x == 1e-3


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


class TestTheBoundsFollowALaterRule:
    def capped(self, base, cap, **inputs):
        class Capped(base):
            def normalize(self, config):
                clean = super().normalize(config)
                return clean.correct("cap", "why", diagram=type(clean.diagram).rectangle(-30, cap))

        return unit(Capped, **inputs).normalize(DOCUMENTED)

    def test_they_are_read_again_off_the_new_diagram(self):
        clean = self.capped(Generator, 20)
        assert (clean.q_min, clean.q_max, found(clean)) == (-30, 20, {})

    @pytest.mark.parametrize(("cap", "q_max"), [(20, 20), (50, 40), (60, 40), (90, 40)])
    def test_a_bound_that_a_rule_tightened_stays_unless_the_diagram_is_tighter(self, cap, q_max):
        assert self.capped(WindFarm, cap).q_max == q_max

    def test_so_they_do_after_a_grid_wide_rule(self):
        class Tight(Network):
            def grid_rules(self, config):
                yield self.generators["G"].correct("cap", "why", q_max_at_p_max=-30)

        assert Tight("n", [NORTH, unit()]).normalize().generators["G"].q_max == 20


def test_a_kind_comes_from_the_base_that_holds_a_terminal_whatever_the_others_are_called():
    def kind(hint):
        mixin = attrs.frozen(
            type("Mixin", (Element,), {"__annotations__": {"a": hint}}), slots=False
        )
        return type("Bank", (mixin, ShuntBank), {}).kind

    assert kind("TerminalBlock") == kind(type("TerminalBlock", (), {})) == "shunt_bank"
    assert kind("tuple[Terminal, ...]") == kind(Terminal | None) == "mixin"


@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
def test_a_unit_that_drops_what_super_returned_is_an_error(convention):
    class Forgetful(Generator):
        def normalize(self, config):
            super().normalize(config)
            return self

    assert found(unit(Forgetful).normalize(convention)) == {"limit.missing": "error"}


@pytest.mark.parametrize("cls", [Network, Substation, Branch, Transformer, Generator])
def test_each_of_the_five_classes_has_its_own_normalize(cls):
    assert "normalize" in vars(cls)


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


def test_only_the_bound_whose_side_of_the_diagram_moved_is_read_again():
    def widened_then_moved(unit):
        unit = unit.correct("wide", "why", q_min=-70, q_max=90)
        return unit.correct("move", "why", p_target=500)

    clean = unit(after(Generator, widened_then_moved)).normalize(DOCUMENTED)
    assert (clean.q_min, clean.q_max, clean.q_case) == (-70, 90, 4)
    assert reasons(clean)[-1] == (
        "reactive.bounds: read again, as the domain has changed; "
        "a bound that a rule tightened stays"
    )


def test_a_lower_bound_that_a_rule_tightened_stays_when_the_diagram_moves():
    def tightened_then_moved(unit):
        return unit.correct("tight", "why", q_min=-5).correct("move", "why", q_min_at_p_min=-30)

    assert unit(after(Generator, tightened_then_moved)).normalize(DOCUMENTED).q_min == -5
