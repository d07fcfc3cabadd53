"""Converters, arrays, cached properties and grid-wide edits, as attrs' users write them."""

import functools

import attrs
import numpy as np
import pytest

import gridnorm
from gridnorm import Config, Generator, GridnormError, Load, Network, Substation, Transformer
from helpers import DOCUMENTED, LAKE, NORTH, SOUTH, WindFarm, changes, found, line, unit


def kilo(value):
    return value / 1000


@attrs.frozen(kw_only=True)
class Rated(Generator):
    rating: float = attrs.field(converter=kilo, validator=attrs.validators.ge(1))
    tags = attrs.field(default=(), converter=tuple)
    spare: float = attrs.field(init=False, default=attrs.Factory(lambda u: u.p_target, True))


@attrs.frozen(kw_only=True)
class KiloConfig(Config):
    floor_mw: float = attrs.field(default=5000, converter=kilo)


@attrs.define(kw_only=True)
class KiloNetwork(Network):
    peak: float = attrs.field(converter=kilo)


def stored(network, folder):
    gridnorm.write(network, folder / "grid.json")
    return gridnorm.read(folder / "grid.json")


class TestAUsersConverterRunsOnce:
    def test_through_correct_normalize_given_and_from_element(self):
        clean = unit(Rated, rating=5000, p_max=None).normalize(DOCUMENTED)
        again = clean.correct("mine", "why", p_target=60).normalize(DOCUMENTED)
        assert [entry.field for entry in again.corrections] == ["p_target", "p_max"]
        assert {u.rating for u in (clean, again, again.given, Rated.from_element(again))} == {5}
        assert (clean.spare, again.spare) == (50, 60)

    def test_a_new_value_is_converted_and_validated_like_an_argument(self):
        rated = Rated.from_element(unit(), rating=5000)
        assert changes(rated.correct("mine", "why", rating=7000)) == [("mine", "rating", 5, 7)]
        with pytest.raises(ValueError, match="must be >= 1"):
            rated.correct("mine", "why", rating=7)

    @pytest.mark.parametrize("inputs", [{}, {"rating": 5000, "ratin": 1}])
    def test_from_element_takes_what_the_constructor_takes(self, inputs):
        with pytest.raises(TypeError, match="ratin"):
            Rated.from_element(unit(), **inputs)

    def test_in_a_config_a_network_and_json(self, tmp_path):
        grid = KiloNetwork("n", [NORTH, unit(Rated, rating=5000, tags="ab")], peak=9000)
        clean = grid.normalize(KiloConfig(convention="solver"))
        back = stored(clean, tmp_path)
        assert (back, back.peak, back.generators["G"].tags) == (clean, 9, ("a", "b"))
        assert back.config.floor_mw == back.generators["G"].normalized_with.floor_mw == 5

    def test_in_the_builders(self):
        more = {"size": attrs.field(converter=kilo, kw_only=True)}
        site, link = (
            attrs.make_class("X", more, (c,), frozen=True) for c in (Substation, Transformer)
        )
        built = [
            site.from_kv("S", nominal_v=400, v_min=380, size=5000),
            link.from_ohms("T", NORTH, LAKE, x=20, size=5000),
            link.from_nameplate("T", NORTH, LAKE, mva=100, uk_percent=10, size=5000),
        ]
        assert [each.size for each in built] == [5] * 3

    def test_nor_does_a_post_init_compound(self):
        @attrs.frozen(kw_only=True)
        class Halved(Generator):
            size: float = attrs.field(factory=lambda: 8)

            def __attrs_post_init__(self):
                object.__setattr__(self, "size", self.size / 2)

        assert Halved.from_element(unit(p_max=None)).normalize(DOCUMENTED).size == 4

    def test_a_converter_may_read_its_owner_and_a_post_init_may_fill_a_result(self):
        in_percent = attrs.Converter(lambda value, u: u.p_target * value / 100, takes_self=True)

        @attrs.frozen(kw_only=True)
        class Reserving(Generator):
            reserve: float = attrs.field(converter=in_percent)
            total: float = attrs.field(init=False)

            def __attrs_post_init__(self):
                object.__setattr__(self, "total", self.p_target + self.reserve)

        ours = Reserving.from_element(unit(), reserve=10)
        assert (ours.reserve, ours.total) == (5, 55)
        assert ours.correct("mine", "why", reserve=20).reserve == 10


@attrs.frozen(kw_only=True)
class Profiled(Generator):
    profile: np.ndarray = attrs.field(metadata={"unit": "MW"})


class TestAnArrayAsAField:
    def test_it_is_corrected_explained_compared_and_reported(self):
        given = unit(Profiled, profile=np.ones(3), p_max=None)
        assert given.correct("mine", "why", profile=np.ones(3)) is given
        grid = Network("n", [NORTH, given.correct("mine", "why", profile=np.zeros(2))])
        clean = grid.normalize()
        assert clean.normalize(Config(p_null=0.1)).audit.counts == {"mine": 1, "active.max": 1}
        assert "profile [1. 1. 1.] MW -> [0. 0.] MW" in gridnorm.explain(clean, "G")
        assert [d.field for d in gridnorm.compare(grid.given, clean).differences] == [
            "p_max",
            "profile",
        ]
        for format in ("text", "csv", "html"):
            assert "profile" in gridnorm.report(clean, format)

    def test_json_names_it(self, tmp_path):
        with pytest.raises(GridnormError, match=r"'G' cannot be stored .* its field 'profile'"):
            stored(Network("n", [NORTH, unit(Profiled, profile=np.ones(3))]), tmp_path)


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


@attrs.frozen(kw_only=True)
class Regulated(Generator):
    v_target: float = 410.0  # in kV
    is_reference: str = "north"


class Cable(gridnorm.Branch):
    @property
    def mva_rating(self):
        return 1 / (self.x or 1)


def test_a_field_or_property_named_like_a_set_point_stays_the_subclasss_own(tmp_path):
    own = Regulated.from_element(unit(v_target=1.02, is_reference=True))
    cable, load = Cable("C", NORTH, SOUTH), gridnorm.Load("D", SOUTH, p=50)
    clean = Network("n", [NORTH, SOUTH, own, cable, load]).normalize("repair")
    assert (own.v_target, own.is_reference, clean.branches["C"].mva_rating) == (410, "north", 1e4)
    assert [entry.field for entry in clean.audit] == ["x"]
    assert gridnorm.to_case(clean)["gen"][0, 5] == 1
    gridnorm.write(clean, tmp_path / "a.json")
    assert gridnorm.read(tmp_path / "a.json") == clean
    assert Cable.from_element(gridnorm.Branch("L", NORTH, SOUTH, x=0.5)).mva_rating == 2


def test_a_finding_that_the_user_has_flagged_is_not_told_twice():
    inverted = unit(p_min=80, p_max=20, p_target=80)
    found = inverted.normalize(DOCUMENTED).findings
    flagged = inverted.flag(found[0].rule, found[0].severity, found[0].message)
    assert flagged.normalize(DOCUMENTED).findings == found


def test_grid_rules_may_start_with_those_of_the_base_class():
    class Watched(Network):
        def grid_rules(self, config):
            yield from super().grid_rules(config)
            yield self.substations[NORTH.id].flag("mine", "info", "seen")

    assert Watched("grid", [NORTH]).normalize().audit.counts["mine"] == 1
