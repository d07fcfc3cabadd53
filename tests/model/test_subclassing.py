"""Subclasses as people write them. Whatever they do, the trail tells the truth."""

import dataclasses
import functools
import inspect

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
    ReactiveDiagram,
    Substation,
    Terminal,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    REPAIR,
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
        assert unit(halved, p_max=200).normalize(DOCUMENTED).normalize(DOCUMENTED).p_max == 100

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


@pytest.mark.parametrize("slots", [True, False])
def test_a_copy_of_a_class_that_caches_its_hash_has_a_hash_of_its_own(slots):
    cached = attrs.frozen(type("Cached", (Generator,), {}), cache_hash=True, slots=slots)
    given = unit(cached, p_max=None)
    before, clean = hash(given), given.normalize(DOCUMENTED)
    assert (hash(clean.given), hash(cached.from_element(given))) == (before, before)
    assert hash(clean) == hash(given.normalize(DOCUMENTED)) != before


def tap_moved(transformer):
    changer = attrs.evolve(transformer.phase_changer, position=0)
    return transformer.correct("move", "why", phase_changer=changer)


class TestAPhaseTapThatARuleMoves:
    def normalized(self, cls, config=DOCUMENTED, **inputs):
        return cls.from_element(shifter(0.05, **{"x": 0.04} | inputs)).normalize(config)

    def test_after_t2_it_gets_a_warning_that_points_to_prepare(self):
        [finding] = self.normalized(after(Transformer, tap_moved)).findings
        assert (finding.rule, finding.severity) == ("impedance.stale-tap", "warning")
        assert "x 0.05 pu is not that of the current step; make that change in prepare" in str(
            finding
        )

    def test_so_does_a_transformer_that_a_rule_closes(self):
        closed = after(Transformer, lambda t: t.correct("close", "why", side2=LAKE))
        clean = self.normalized(closed, side2=LAKE.terminal(connected=False))
        assert found(clean) == {"impedance.stale-tap": "warning"}

    def test_both_ways_that_it_advises_give_the_new_reactance(self):
        early = type("Early", (Transformer,), {"prepare": lambda self, config: tap_moved(self)})
        again = after(Transformer, lambda t: tap_moved(t).take_phase_tap(DOCUMENTED))
        for clean in map(self.normalized, (early, again)):
            assert (clean.x, clean.findings) == (0.5, ())

    def test_there_is_no_warning_where_t2_does_not_apply(self):
        late = after(Transformer, tap_moved)
        assert self.normalized(late, REPAIR).findings == self.normalized(late, x=0).findings == ()


@pytest.mark.parametrize("limits", [{}, {"diagram": ReactiveDiagram()}])
def test_an_idle_unit_that_a_later_rule_starts_is_told_where_to_start(limits):
    def started(idle):
        return idle.correct("start", "why", p_target=50)

    class Dispatched(Network):
        def grid_rules(self, config):
            yield started(self.generators["G"])

    by_grid = Dispatched("n", [NORTH, unit(p_target=0, **limits)]).normalize().generators["G"]
    by_class = unit(after(Generator, started), p_target=0, **limits).normalize(DOCUMENTED)
    for clean in (by_grid, by_class):
        [error] = clean.findings
        assert error.message.endswith("start it in its prepare, or before normalize")
    early = type("Early", (Generator,), {"prepare": lambda self, config: started(self)})
    assert unit(early, p_target=0).normalize(DOCUMENTED).q_max == 60


def test_help_shows_the_rules_the_settings_and_a_signature_that_can_be_read():
    for cls, words in ((Substation, "V1"), (Branch, "Z1"), (Transformer, "T3"), (Generator, "G5")):
        assert words in cls.normalize.__doc__
    for field in attrs.fields(Config)[:-1]:
        line = next(
            line for line in Config.__doc__.splitlines() if field.name in line.split(":")[0]
        )
        assert field.metadata.get("unit", "") in line
    assert len(str(inspect.signature(Generator))) < 700
