"""A user's converters, defaults and post-init run once, however often an element is copied."""

import attrs
import pytest

from gridnorm import Config, Generator, Network, Substation, Transformer
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    changes,
    through_json,
    unit,
)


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
        back = through_json(clean, tmp_path)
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

    def test_a_post_init_does_not_compound(self):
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


@pytest.mark.parametrize(
    "converter",
    [
        attrs.Converter(abs),
        attrs.Converter(lambda value, unit: abs(value), takes_self=True),
        attrs.Converter(lambda value, field: abs(value), takes_field=True),
    ],
)
def test_a_correction_goes_through_any_kind_of_converter(converter):
    @attrs.frozen(kw_only=True)
    class Farm(Generator):
        cap: float = attrs.field(default=1, converter=converter)

    assert unit(Farm).correct("cap", "measured", cap=-3).cap == 3


def test_from_element_applies_the_converter_of_a_field_that_is_declared_again():
    @attrs.frozen(kw_only=True)
    class Rounded(Generator):
        p_target: float = attrs.field(converter=round)

    assert Rounded.from_element(unit(p_target=49.6)).p_target == 50


def test_from_element_keeps_a_users_own_working():
    worked = unit().derive("house.bound", "measured", q_max=50.0)
    assert Rated.from_element(worked, rating=2000).trail == worked.trail
