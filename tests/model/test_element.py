import math

import attrs
import pytest

from gridnorm import (
    Battery,
    Branch,
    Config,
    Element,
    Generator,
    GridnormError,
    QCase,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Terminal,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    ShuntBank,
    WindFarm,
    changes,
    found,
    line,
    normalized_twice,
    unit,
)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: line(x=math.nan), "Branch 'L': x must be a finite number, not nan"),
        (lambda: line(r="0.1"), "Branch 'L': r must be a number, not '0.1'"),
        (lambda: line(b1=True), "b1 must be a number, not True"),
        (lambda: line(g1=10**400), "g1 must be a number"),
        (lambda: line(side2="South"), "side2 must be a Terminal or a Substation, not 'South'"),
        (lambda: unit(p_target=None), "Generator 'G': p_target must be a number, not None"),
        (lambda: unit(p_target=1.79769e308), "p_target must be a bounded number"),
        (lambda: unit(diagram=(-1, 1)), "diagram must be a ReactiveDiagram"),
        (lambda: unit(Battery, regulating="false"), "regulating must be True or False"),
        (lambda: Substation(""), "Substation: id must be a non-empty string, not ''"),
        (lambda: Substation("S", nominal_v=-1), "nominal_v must be finite and not negative"),
        (lambda: Terminal("S", component=1.5), "component must be a whole number"),
        (lambda: ReactiveDiagram.rectangle("a", 1), "q_min_at_p_min must be a number, not 'a'"),
        (lambda: TapChanger([TapStep()], 1), "position must be from 0 to 0, not 1"),
        (lambda: TapChanger([TapStep()], -1), "position must be from 0 to 0, not -1"),
        (lambda: ReactiveDiagram().at("pmax"), "p_min, zero or p_max, not 'pmax'"),
        (lambda: TapChanger([]), "steps must be one TapStep or more"),
        (lambda: Transformer("T", NORTH, LAKE, phase_changer=3), "must be a TapChanger"),
        (lambda: line().flag("mine", "fatal", "?"), "severity must be error, warning or info"),
        (lambda: unit().correct("mine", "?", pmax=1), "no field 'pmax'.*did you mean 'p_max'"),
        (lambda: unit().correct("mine", "?", p_max="1"), "p_max must be a number"),
        (lambda: unit().derive("mine", "?", p_max=1), "p_max is no result"),
    ],
)
def test_what_can_never_be_right_is_refused_by_name(build, message):
    with pytest.raises(GridnormError, match=message):
        build()


def test_correct_records_only_the_fields_that_really_changed():
    given = unit()
    diagram = attrs.evolve(given.diagram, q_max_at_zero=70)
    assert given.correct("mine", "why", p_min=10) is given
    assert changes(given.correct("mine", "why", p_min=10, p_max=90, diagram=diagram)) == [
        ("mine", "p_max", 100, 90),
        ("mine", "q_max_at_zero", 60, 70),
    ]


def test_what_was_corrected_or_flagged_before_normalize_is_kept():
    given = unit().correct("mine", "why", p_max=99999).flag("note", "info", "seen")
    for clean in (
        given.normalize(DOCUMENTED),
        given.normalize(DOCUMENTED).normalize(Config(p_null=0.1)),
    ):
        assert changes(clean) == [
            ("mine", "p_max", 100, 99999),
            ("active.max", "p_max", 99999, 1000),
        ]
        assert found(clean) == {"note": "info"}


def test_an_element_edited_with_evolve_starts_afresh():
    edited = attrs.evolve(unit(p_max=99999).normalize(DOCUMENTED), p_min=None)
    assert (edited.trail, edited.q_max) == ((), None)
    assert changes(edited.normalize(DOCUMENTED)) == [("active.min", "p_min", None, 0)]
    assert (
        not attrs.evolve(line(x=0).normalize(DOCUMENTED), x=0.1).normalize(DOCUMENTED).non_impedant
    )


def test_mending_an_error_with_correct_clears_it_on_the_next_pass():
    broken = unit(p_min=200).normalize(DOCUMENTED)
    mended = broken.correct("mine", "a typo", p_min=20).normalize(DOCUMENTED)
    assert "active.inverted" in found(broken)
    assert (found(mended), mended.q_case) == ({}, 1)


def test_another_config_withdraws_the_results_and_keeps_the_corrections():
    clean = unit(WindFarm, p_target=0.1, p_min=None).normalize(DOCUMENTED)
    again = clean.normalize(Config(p_null=0.5))
    assert (again.q_min, again.q_max) == (None, None)
    assert changes(again) == [("active.min", "p_min", None, 0)]


def test_a_corrected_result_stands_until_the_rules_run_again_and_then_the_audit_says_so():
    capped = unit().normalize(DOCUMENTED).correct("mine", "why", q_max=30)
    assert capped.normalize(DOCUMENTED) is capped
    assert changes(capped.normalize(Config(p_null=0.1)))[1:] == [
        ("reactive.bounds", "q_max", 30, 60)
    ]


def test_a_subclass_keeps_its_class_and_fields_and_runs_once():
    farm = unit(WindFarm, p_max=99999, q_cap=25).normalize(DOCUMENTED)
    assert (type(farm), farm.q_cap, farm.q_max) == (WindFarm, 25, 25)
    assert [entry.rule for entry in farm.corrections] == ["active.max", "wind.q-cap"]
    assert farm.normalize(DOCUMENTED) is farm
    assert normalized_twice(farm.given, DOCUMENTED) == farm


@pytest.mark.parametrize("decorate", [attrs.frozen, lambda cls: cls], ids=["attrs", "plain"])
def test_even_a_rule_that_would_compound_runs_once(decorate):
    @decorate
    class Derated(Generator):
        def prepare(self, config):
            return self.correct("derate.before", "why", p_min=self.p_min / 2)

        def normalize(self, config):
            clean = super().normalize(config)
            return clean.correct("derate.after", "why", p_max=clean.p_max / 2)

    twice = normalized_twice(unit(Derated), DOCUMENTED)
    assert (twice.p_min, twice.p_max) == (5, 50)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (lambda self, config: None, "must return branch 'L', not None"),
        (lambda self, config: attrs.evolve(self, x=1), "left no trail"),
    ],
)
def test_a_normalize_that_bypasses_the_trail_is_refused(rules, message):
    with pytest.raises(GridnormError, match=message):
        type("Sloppy", (Branch,), {"normalize": rules})("L", NORTH, LAKE).normalize(DOCUMENTED)


def test_a_new_kind_is_named_after_its_class_and_needs_no_rules():
    marker = type("Marker", (Element,), {})("M")
    assert (ShuntBank.kind, WindFarm.kind, Transformer.kind) == (
        "shunt_bank",
        "generator",
        "branch",
    )
    assert marker.normalize(DOCUMENTED) is marker


def test_a_subclass_may_have_fields_with_everyday_names():
    fields = {name: attrs.field(default=3, kw_only=True) for name in ("units", "values", "name")}
    plant = attrs.make_class("Plant", fields, (Generator,), frozen=True, slots=True)
    assert unit(plant, p_max=None).normalize(DOCUMENTED).p_max == 1000


def test_from_element_turns_a_generator_into_a_subclass():
    assert WindFarm.from_element(unit(), q_cap=5) == unit(WindFarm, q_cap=5)


def test_given_undoes_the_trail():
    given = unit(WindFarm, p_max=None, diagram=ReactiveDiagram())
    assert given.normalize(DOCUMENTED).given == given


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


class NAType:
    """Stands for the class of pandas' NA, as these tests run without pandas."""


@pytest.mark.parametrize(
    ("terminal", "text"),
    [
        (Terminal("A"), "A"),
        (Terminal("A", 400, "b1", connected=False, component=NAType()), "A, bus b1, 400 kV, open"),
    ],
)
def test_a_terminal_prints_what_it_knows(terminal, text):
    assert (str(terminal), terminal.component) == (text, None)
