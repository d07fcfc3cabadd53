import pytest

from gridnorm import Config, GridnormError, Network, Substation, VoltageOverride
from helpers import DOCUMENTED, REPAIR, SOLVER, changes, found, reasons


def normalized(v_min, v_max, config=DOCUMENTED, **inputs):
    return Substation("S", v_min=v_min, v_max=v_max, **inputs).normalize(config)


def limits(substation):
    return substation.v_min, substation.v_max


class TestV2LowLimit:
    @pytest.mark.parametrize(("given", "low"), [(None, 0.5), (0.49, 0.5), (0.5, 0.5), (0.51, 0.51)])
    def test_the_low_limit_is_at_least_the_floor(self, given, low):
        expected = [("voltage.low-limit", "v_min", given, low)] if given != low else []
        assert changes(normalized(given, 1.1)) == expected

    def test_limits_of_zero_and_missing_become_the_plausible_ones(self):
        assert limits(normalized(0, None)) == (0.5, 1.5)


class TestV3HighLimit:
    @pytest.mark.parametrize(
        ("given", "high"), [(None, 1.5), (1.49, 1.49), (1.5, 1.5), (1.51, 1.5)]
    )
    def test_the_high_limit_is_at_most_the_ceiling(self, given, high):
        expected = [("voltage.high-limit", "v_max", given, high)] if given != high else []
        assert changes(normalized(0.9, given)) == expected

    @pytest.mark.parametrize(
        ("given", "documented", "solver"), [(0.49, 1.5, 1.5), (0.5, 0.5, 1.5), (0.51, 0.51, 0.51)]
    )
    def test_a_high_limit_under_the_corrected_low_one_becomes_the_ceiling(
        self, given, documented, solver
    ):
        assert normalized(0.2, given).v_max == documented
        assert normalized(0.2, given, SOLVER).v_max == solver


class TestV1Overrides:
    def test_either_side_is_overridden_alone(self):
        assert limits(normalized(0.9, 1.1, v_min_override=0.95)) == (0.95, 1.1)
        assert limits(normalized(0.9, 1.1, v_max_override=1.2)) == (0.9, 1.2)

    def test_an_override_is_corrected_like_a_given_limit(self):
        assert changes(normalized(0.9, 1.1, v_min_override=0.1)) == [
            ("voltage.override", "v_min", 0.9, 0.1),
            ("voltage.low-limit", "v_min", 0.1, 0.5),
        ]

    @pytest.mark.parametrize("override", [("v_max", 420, False), ("v_min", 4, True)])
    def test_another_config_goes_on_from_a_limit_that_it_does_not_shift_again(self, override):
        site = Substation("S", nominal_v=400, v_min=0.2, v_max=1.1)
        once = site.normalize(Config(voltage_overrides=[VoltageOverride("S", "v_max", 430)]))
        twice = once.normalize(Config(voltage_overrides=[VoltageOverride("S", *override)]))
        expected = (0.51, 1.075) if override[2] else (0.5, 1.05)
        assert limits(twice) == expected
        assert changes(twice)[:2] == changes(once)

    def test_an_absolute_override_of_another_config_goes_on_from_the_earlier_one(self):
        def config(kv):
            return Config(voltage_overrides=[VoltageOverride("S", "v_max", kv)])

        once = Substation("S", nominal_v=400, v_min=0.9, v_max=1.1).normalize(config(420))
        assert once.normalize(config(440)).v_max == 1.1


class TestV4IgnoredLimits:
    @pytest.mark.parametrize(
        ("kv", "expected"),
        [(19, (0.5, 1.5)), (20, (0.5, 1.5)), (21, (0.95, 1.1)), (None, (0.95, 1.1))],
    )
    def test_a_low_nominal_voltage_takes_the_plausible_limits(self, kv, expected):
        config = Config(ignore_voltage_bounds=20)
        assert limits(normalized(0.9, 1.1, config, nominal_v=kv, v_min_override=0.95)) == expected


@pytest.mark.parametrize(
    ("low", "high", "documented", "solver"),
    [
        (1.0, 1.01, False, False),
        (1.0, 1.0, False, True),
        (1.1, 0.9, True, True),
        (1.1, 0.5, True, True),
        (1.1, 0.49, False, False),
    ],
)
def test_inverted_plausible_limits_are_an_error(low, high, documented, solver):
    assert (found(normalized(low, high)) == {"voltage.inverted": "error"}) is documented
    assert (found(normalized(low, high, SOLVER)) == {"voltage.inverted": "error"}) is solver


@pytest.mark.parametrize(
    ("low", "documented", "solver"), [(1.49, False, False), (1.5, False, True), (380, True, True)]
)
def test_an_empty_corrected_range_is_an_error(low, documented, solver):
    assert (found(normalized(low, 420)) == {"voltage.empty": "error"}) is documented
    assert (found(normalized(low, 420, SOLVER)) == {"voltage.empty": "error"}) is solver


@pytest.mark.parametrize(
    ("low", "high", "unusual"),
    [(0.59, 1.1, True), (0.6, 1.4, False), (0.61, 1.39, False), (0.9, 1.41, True)],
)
def test_a_limit_outside_12_to_28_kv_is_unusual_at_20_kv(low, high, unusual):
    assert (found(normalized(low, high, nominal_v=20)) == {"voltage.unusual": "info"}) is unusual


class TestV0Envelope:
    def grid(self, *others):
        sites = [
            Substation("A", v_min=0.9, v_max=1.1),
            Substation("B", v_min=0.95, v_max=1.2),
            Substation("C", v_min=0, v_max=0),
            Substation("D", v_min=0.95, v_max=1.05, v_min_override=0.7, v_max_override=1.4),
        ]
        return Network("n", [*sites, *others])

    def test_it_is_the_extremes_of_the_given_limits_and_cuts_an_override_back(self):
        sites = self.grid().normalize(SOLVER).substations
        assert limits(sites["C"]) == limits(sites["D"]) == (0.9, 1.2)

    def test_the_documented_convention_has_none(self):
        sites = self.grid().normalize(DOCUMENTED).substations
        assert (limits(sites["C"]), limits(sites["D"])) == ((0.5, 1.5), (0.7, 1.4))

    def test_it_never_widens_the_plausible_limits(self):
        grid = self.grid(Substation("E", v_min=0.1, v_max=3))
        assert limits(grid.normalize(SOLVER).substations["C"]) == (0.5, 1.5)

    def test_it_needs_a_positive_low_limit(self):
        grid = Network("n", [Substation("A", v_max=1.1), Substation("B")])
        assert limits(grid.normalize(SOLVER).substations["B"]) == (0.5, 1.5)

    def test_an_ignored_substation_takes_the_plausible_limits_instead(self):
        config = Config(convention="solver", ignore_voltage_bounds=20)
        clean = self.grid(Substation("E", nominal_v=20)).normalize(config)
        assert limits(clean.substations["E"]) == (0.5, 1.5)


class TestV1OverridesInKilovolts:
    def apply(self, *overrides, v_max=1.2, nominal_v=400):
        site = Substation("S", nominal_v=nominal_v, v_min=1.0, v_max=v_max)
        config = Config(voltage_overrides=[VoltageOverride(*each) for each in overrides])
        return limits(Network("n", [site, Substation("T")]).normalize(config).substations["S"])

    @pytest.mark.parametrize("order", [1, -1])
    def test_400_to_480_kv_takes_high_395_and_low_390_in_either_order(self, order):
        overrides = [("S", "v_max", 395), ("S", "v_min", 390)][::order]
        assert self.apply(*overrides) == (0.975, 0.9875)

    def test_a_second_pass_with_other_settings_does_not_shift_again(self):
        overrides = [VoltageOverride("S", "v_min", -40, relative=True)]
        site = Substation("S", nominal_v=400, v_min=1.0, v_max=1.2, v_max_override=1.1)
        once = site.normalize(Config(voltage_overrides=overrides))
        twice = once.normalize(Config(voltage_overrides=overrides, p_null=0.1))
        assert limits(once) == limits(twice) == (0.9, 1.1)

    def test_relative_ones_add_up(self):
        shift = ("S", "v_min", -10, True)
        assert self.apply(shift, shift) == pytest.approx((0.95, 1.2))

    @pytest.mark.parametrize(
        ("override", "inputs", "message"),
        [
            (("S", "v_max", 400), {}, "substation 'S'.* 0 <= low < high"),
            (("S", "v_min", -1), {}, "0 <= low < high"),
            (("S", "v_max", 5, True), {"v_max": None}, "v_max, which is missing"),
            (("S", "v_max", 410), {"nominal_v": None}, "needs a nominal voltage"),
            (("s", "v_max", 410), {}, "did you mean 'S'"),
            (("S", "high", 410), {}, "'v_min' or 'v_max'"),
        ],
    )
    def test_an_impossible_one_is_refused(self, override, inputs, message):
        with pytest.raises(GridnormError, match=message):
            self.apply(override, **inputs)


BAND = {"min_plausible_low_voltage_limit": 0.8, "max_plausible_high_voltage_limit": 1.2}


class TestUnderOtherSettings:
    def test_v2_and_v3_take_the_floor_and_the_ceiling(self):
        assert limits(normalized(0.7, 1.3, Config(**BAND))) == (0.8, 1.2)

    def test_v4_takes_the_floor_and_the_ceiling(self):
        config = Config(ignore_voltage_bounds=63, **BAND)
        assert limits(normalized(0.9, 1.1, config, nominal_v=63)) == (0.8, 1.2)

    def test_repair_takes_the_floor_and_the_ceiling(self):
        assert limits(normalized(None, 0.7, Config(convention="repair", **BAND))) == (0.8, 1.2)


@pytest.mark.parametrize(
    ("given", "config", "reason"),
    [
        ((None, 1.1), DOCUMENTED, "low-limit: v_min is missing, so v_min = floor"),
        ((0.2, 1.1), DOCUMENTED, "low-limit: v_min 0.2 < floor 0.5, so v_min = floor"),
        ((0.9, None), DOCUMENTED, "high-limit: v_max is missing, so v_max = ceiling"),
        ((0.9, 2), DOCUMENTED, "high-limit: v_max 2 > ceiling 1.5, so v_max = ceiling"),
        (
            (0.9, 0),
            DOCUMENTED,
            "high-limit: v_max 0 leaves no room above v_min 0.9, so v_max = ceiling",
        ),
        (
            (0.9, 1.1),
            Config(ignore_voltage_bounds=30),
            "ignored: nominal_v 20 <= ignore_voltage_bounds 30, so the plausible limits apply",
        ),
        ((None, 1.1), REPAIR, "low-limit: v_min is missing, so v_min = floor"),
        ((-1, 1.1), REPAIR, "low-limit: v_min is negative, so v_min = floor"),
        ((0.9, None), REPAIR, "high-limit: v_max is missing, so v_max = ceiling"),
        ((0.9, 0.2), REPAIR, "high-limit: v_max is under the floor 0.5, so v_max = ceiling"),
        ((1.1, 0.9), REPAIR, "swap: v_min 1.1 > v_max 0.9, on either side of 1 pu, so they swap"),
        (
            (18, 22),
            REPAIR,
            "kv: above the ceiling, and plausible as kV, so divided by nominal_v 20",
        ),
    ],
)
def test_each_reason_has_its_numbers(given, config, reason):
    assert reasons(normalized(*given, config, nominal_v=20)) == [f"voltage.{reason}"]


def test_overrides_are_converted_from_kv_too():
    site = Substation.from_kv("S", nominal_v=400, v_min=360, v_min_override=380, v_max_override=420)
    assert (site.v_min, site.v_min_override, site.v_max_override) == (0.9, 0.95, 1.05)
