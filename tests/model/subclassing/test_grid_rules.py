import functools

import attrs
import pytest

import gridnorm
from gridnorm import Config, GridnormError, Load, Network
from helpers import DOCUMENTED, NORTH, SOUTH, WindFarm, changes, found, line, unit


class Reserved(Network):
    def grid_rules(self, config):
        assert self.config is config
        share = 0.1 * len(self.generators)
        for each in self.generators.values():
            yield each.correct("reserve", "held back", p_max=each.p_max * (1 - share))
            yield each.flag("reserve.note", "info", f"{share:g}")
            yield each


class TestGridRules:
    def test_they_see_normalized_elements_keep_the_config_and_run_once(self):
        clean = Reserved("n", [NORTH, unit(p_max=None)]).normalize(DOCUMENTED)
        farm = clean.generators["G"]
        assert changes(farm)[1:] == [("reserve", "p_max", 1000, 900)]
        assert (found(farm), clean.config) == ({"reserve.note": "info"}, DOCUMENTED)
        assert (clean.normalize(DOCUMENTED), farm.normalize(DOCUMENTED)) == (clean, farm)

    def test_after_an_edit_they_start_over_and_under_another_config_go_on(self):
        clean = Reserved("n", [NORTH, unit()]).normalize(DOCUMENTED)
        assert clean.normalize(Config(p_null=0.1)).generators["G"].p_max == 81
        clean.add(unit(id="H"))
        fresh = Reserved("n", [NORTH, unit(), unit(id="H")])
        assert clean.normalize(DOCUMENTED) == fresh.normalize(DOCUMENTED)

    def test_a_users_later_edit_stays_when_they_start_over(self):
        clean = Reserved("n", [NORTH, unit()]).normalize(DOCUMENTED)
        clean.replace(clean.generators["G"].correct("mine", "why", p_max=200))
        again = clean.normalize(DOCUMENTED).generators["G"]
        assert changes(again) == [("mine", "p_max", 100, 200), ("reserve", "p_max", 200, 180)]

    def test_their_work_is_reviewed_stored_and_told_from_the_users(self, tmp_path):
        clean = Reserved("n", [NORTH, unit(p_min=95, p_target=97)]).normalize(DOCUMENTED)
        assert [error.rule for error in clean.audit.errors] == ["active.inverted"]
        gridnorm.write(clean, tmp_path / "clean.json")
        assert gridnorm.compare(gridnorm.read(tmp_path / "clean.json")).differences == ()

    @pytest.mark.parametrize(
        ("version", "message"),
        [(attrs.evolve(NORTH, v_min=0.9), "use correct"), (SOUTH, "not in the network")],
    )
    def test_they_are_held_to_the_trail(self, version, message):
        sloppy = type("Sloppy", (Network,), {"grid_rules": lambda self, config: [version]})
        with pytest.raises(GridnormError, match=message):
            sloppy("n", [NORTH]).normalize()

    def test_a_version_with_nothing_new_changes_nothing(self):
        idle = type("Idle", (Network,), {"grid_rules": lambda self, config: self.given})
        assert idle("n", [NORTH, unit()]).normalize().generators["G"].q_max == 60


@attrs.define(kw_only=True)
class Capped(Network):
    caps: dict[str, float]

    @functools.cached_property
    def capacity(self):
        return sum(each.p_max for each in self.generators.values())

    def grid_rules(self, config):
        assert self.capacity
        for id, cap in self.caps.items():
            self.replace(self.generators[id].correct("cap", "why", p_max=cap))
        return ()


class Slotted(Network):
    __slots__ = ("hour", "unset")
    size = functools.cached_property(len)


class TestASubclassOfNetwork:
    def test_a_changed_field_counts_in_the_next_normalize(self):
        clean = Capped("n", [NORTH, unit()], caps={"G": 80}).normalize()
        clean.caps["G"] = 90
        assert changes(clean.normalize().generators["G"]) == [("cap", "p_max", 100, 90)]

    def test_no_cached_value_is_inherited(self):
        grid, plain = Capped("n", [NORTH, unit()], caps={"G": 80}), Slotted("n", [NORTH])
        assert (grid.capacity, grid.normalize().capacity, plain.size) == (100, 80, 1)
        plain.hour = plain.add(SOUTH).nominal_v
        assert (plain.normalize().size, plain.normalize().hour) == (2, 400)

    def test_the_checks_see_what_it_replaces(self):
        clean = Capped("n", [NORTH, unit()], caps={"G": 5}).normalize()
        assert [error.rule for error in clean.audit.errors] == ["active.inverted"]

    def test_an_element_that_it_gives_another_class_gets_that_ones_rules(self):
        class Windy(Network):
            def grid_rules(self, config):
                self.replace(WindFarm.from_element(self.generators["G"]))
                return ()

        assert Windy("n", [NORTH, unit()]).normalize().generators["G"].q_max == 40

    def test_what_it_adds_is_normalized_and_added_once(self):
        class Grown(Network):
            def grid_rules(self, config):
                if "South" not in self.substations:
                    self.add(SOUTH)
                self.add(line(x=0))
                return ()

        clean = Grown("n", [NORTH]).normalize()
        assert (clean.branches["L"].x, clean.normalize(), len(clean.given)) == (1e-4, clean, 1)
        clean.add(Load("D", SOUTH))
        assert len(clean.normalize()) == 4
        clean.replace(clean.branches["L"].flag("mine", "info", "kept"))
        assert "L" in clean.given.branches


def test_grid_rules_may_start_with_those_of_the_base_class():
    class Watched(Network):
        def grid_rules(self, config):
            yield from super().grid_rules(config)
            yield self.substations[NORTH.id].flag("mine", "info", "seen")

    assert Watched("grid", [NORTH]).normalize().audit.counts["mine"] == 1


def test_grid_rules_may_only_replace_and_yield_nothing():
    class Halved(Network):
        def grid_rules(self, config):
            self.replace(self.generators["G"].correct("half", "why", p_max=50))

    assert Halved("n", [NORTH, unit()]).normalize().generators["G"].p_max == 50
