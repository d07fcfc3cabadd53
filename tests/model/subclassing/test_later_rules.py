"""A subclass's rule that runs after ours: the checks and the bounds follow it."""

import attrs
import pytest

from gridnorm import (
    Generator,
    GridnormError,
    Network,
    ReactiveDiagram,
    Substation,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    REPAIR,
    WindFarm,
    after,
    found,
    line,
    reasons,
    shifter,
    unit,
)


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

    def test_the_bounds_follow_a_grid_wide_rule(self):
        class Tight(Network):
            def grid_rules(self, config):
                yield self.generators["G"].correct("cap", "why", q_max_at_p_max=-30)

        assert Tight("n", [NORTH, unit()]).normalize().generators["G"].q_max == 20


@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
def test_a_unit_that_drops_what_super_returned_is_an_error(convention):
    class Forgetful(Generator):
        def normalize(self, config):
            super().normalize(config)
            return self

    assert found(unit(Forgetful).normalize(convention)) == {"limit.missing": "error"}


def test_only_the_bound_whose_side_of_the_diagram_moved_is_read_again():
    def widened_then_moved(unit):
        unit = unit.correct("wide", "why", q_min=-70, q_max=90)
        return unit.correct("move", "why", p_target=500)

    clean = unit(after(Generator, widened_then_moved)).normalize(DOCUMENTED)
    assert (clean.q_min, clean.q_max, clean.q_case) == (-70, 90, 4)
    assert reasons(clean)[-1].split("\n") == [
        "reactive.bounds: read again, as the domain has changed",
        "row 4 of G5: 0 < p_max <= t, with t = 500, p_min = 10, p_max = 100",
        "the vertices at p_max",
        "q_min = -40 MVAr: q_min_at_p_max",
        "q_max = 60 MVAr: q_max_at_p_max",
        "q_min stays at -70 MVAr, as a rule set it there",
        "q_max stays at 90 MVAr, as a rule set it there",
    ]


def test_a_lower_bound_that_a_rule_tightened_stays_when_the_diagram_moves():
    def tightened_then_moved(unit):
        return unit.correct("tight", "why", q_min=-5).correct("move", "why", q_min_at_p_min=-30)

    assert unit(after(Generator, tightened_then_moved)).normalize(DOCUMENTED).q_min == -5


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

    def test_a_transformer_that_a_rule_closes_gets_the_warning(self):
        closed = after(Transformer, lambda t: t.correct("close", "why", side2=LAKE))
        clean = self.normalized(closed, side2=LAKE.terminal(connected=False))
        assert found(clean) == {"impedance.stale-tap": "warning"}

    def test_an_edit_is_not_blamed_where_a_class_has_turned_t2_off(self):
        fixed = type("Fixed", (Transformer,), {"take_phase_tap": lambda self, config: self})
        clean = tap_moved(fixed.from_element(shifter(0.05, x=0.04))).normalize(DOCUMENTED)
        assert (clean.x, clean.findings) == (0.04, ())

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
