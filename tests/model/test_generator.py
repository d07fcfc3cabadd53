import math

import pytest

from gridnorm import Battery, Config, Generator, GridnormError, QCase, ReactiveDiagram
from helpers import DOCUMENTED, NORTH, REPAIR, SOLVER, changes, found, hexagon, reasons, unit

HEXAGON = hexagon((-40, 60), (-80, 100), (-20, 20))
box = ReactiveDiagram.rectangle
OPEN = NORTH.terminal(connected=False)


def normalized(config=DOCUMENTED, **inputs):
    return unit(**inputs).normalize(config)


@pytest.mark.parametrize(
    ("inputs", "excluded"),
    [
        ({"p_target": -0.009}, True),
        ({"p_target": 0.01}, False),
        ({"p_target": 0.011}, False),
        ({"terminal": OPEN}, True),
    ],
)
def test_an_idle_or_disconnected_unit_is_left_as_given(inputs, excluded):
    clean = normalized(p_min=-10, p_max=None, **inputs)
    assert (clean.p_max is None, clean.q_min is None, clean.q_max is None) == (excluded,) * 3
    assert found(clean) == ({"generator.excluded": "info"} if excluded else {})


class TestG1ActiveLimits:
    @pytest.mark.parametrize(
        ("given", "target", "p_max"),
        [
            (8999, 50, 8999),
            (9000, 50, 1000),
            (-9001, 50, 1000),
            (None, 50, 1000),
            (math.inf, 1200, 1200),
        ],
    )
    def test_an_implausible_p_max_takes_the_default_or_the_target(self, given, target, p_max):
        expected = [("active.max", "p_max", given, p_max)] if given != p_max else []
        assert changes(normalized(p_max=given, p_target=target)) == expected

    @pytest.mark.parametrize(
        ("given", "target", "p_min"),
        [
            (-8999, 50, -8999),
            (-9000, 50, 0),
            (9001, 50, 0),
            (math.nan, 50, 0),
            (-math.inf, -30, -30),
        ],
    )
    def test_an_implausible_p_min_takes_the_default_or_the_target(self, given, target, p_min):
        assert normalized(p_min=given, p_target=target).p_min == p_min


class TestG2FixedActivePower:
    @pytest.mark.parametrize(
        ("p_max", "fixed"), [(9.5, True), (10.5, True), (11, True), (11.5, False)]
    )
    def test_a_narrow_active_range_becomes_the_target(self, p_max, fixed):
        clean = normalized(p_max=p_max)
        assert (clean.p_min, clean.p_max) == ((50, 50) if fixed else (10, p_max))


class TestG3Vertices:
    @pytest.mark.parametrize(
        ("given", "size"), [(8999, 8999), (9000, 300), (1.79769e308, 300), (math.nan, 300)]
    )
    def test_an_implausible_vertex_is_a_share_of_the_corrected_p_max(self, given, size):
        clean = normalized(p_max=99999, diagram=ReactiveDiagram.rectangle(-given, given))
        assert clean.diagram == ReactiveDiagram.rectangle(-size, size)

    @pytest.mark.parametrize(
        ("pair", "expected"), [((4, 5), (4, 5)), ((5, 5), (5, 5)), ((6, 5), (5, 6))]
    )
    def test_inverted_vertices_swap(self, pair, expected):
        clean = normalized(diagram=hexagon((-40, 60), pair, (-20, 20)))
        assert clean.diagram == hexagon((-40, 60), expected, (-20, 20))

    def test_defaults_from_a_negative_p_max_swap_afterwards(self):
        clean = normalized(p_min=-200, p_max=-100, p_target=-150, diagram=ReactiveDiagram())
        assert [entry.rule for entry in clean.corrections] == ["reactive.default"] * 6 + [
            "reactive.swap"
        ] * 6
        assert (clean.q_min, clean.q_max) == (-30, 30)


class TestG4FixedReactivePower:
    @pytest.mark.parametrize(
        ("height", "documented", "solver"),
        [(0.5, (0.25, 0.25), (0.25, 0.25)), (1, (0, 1), (0.5, 0.5)), (1.5, (0, 1.5), (0, 1.5))],
    )
    def test_a_small_diagram_collapses_to_its_mean(self, height, documented, solver):
        diagram = ReactiveDiagram.rectangle(0, height)
        assert normalized(diagram=diagram).diagram == ReactiveDiagram.rectangle(*documented)
        assert normalized(SOLVER, diagram=diagram).diagram == ReactiveDiagram.rectangle(*solver)

    def test_the_solver_measures_three_distances_and_misses_the_fourth(self):
        diagram = hexagon((1, 1.75), (0, 0.75), (-20, 20))
        assert normalized(diagram=diagram).diagram == diagram
        assert normalized(SOLVER, diagram=diagram).diagram == hexagon(
            (0.875,) * 2, (0.875,) * 2, (-20, 20)
        )

    def test_each_part_collapses_on_the_result_of_the_last(self):
        clean = normalized(diagram=hexagon((0, 0.5), (0, 0.5), (0.75, 0.75)))
        # 0.25 from p_min to 0, then 0.5 from 0 to p_max, then 0.375 from p_min to p_max.
        assert clean.diagram == hexagon((0.375, 0.375), (0.5, 0.5), (0.375, 0.375))

    @pytest.mark.parametrize(
        ("first", "second", "collapses"),
        [
            ((5, 6), (5, 6), True),
            ((5, 6.5), (5, 6), False),
            ((5, 6), (4.5, 6), False),
            ((5, 6), (6, 6.5), False),
        ],
    )
    def test_each_of_the_solvers_three_distances_counts(self, first, second, collapses):
        clean = normalized(SOLVER, diagram=hexagon(first, second, (-20, 20)))
        assert bool(clean.corrections) is collapses


class TestG5ReactiveBounds:
    @pytest.mark.parametrize(
        ("p_min", "p_max", "target", "row", "bounds"),
        [
            (20, 100, 40, 1, (-35, 50)),
            (20, 100, 20, 1, (-40, 60)),
            (20, 100, 100, 1, (-20, 20)),
            (0, 100, 50, 1, (-30, 40)),
            (-100, -20, -40, 1, (-25, 30)),
            (-50, 100, 25, 2, (-65, 80)),
            (-100, -20, -10, 2, (-50, 60)),
            (-50, 100, -25, 3, (-60, 80)),
            (20, 100, 5, 3, (-70, 90)),
            (20, 100, 101, 4, (-20, 20)),
            (-50, 100, -51, 5, (-40, 60)),
            (20, 100, -5, 6, (-40, 20)),
            (-100, 0, 5, 6, (-40, 20)),
        ],
    )
    def test_the_bounds_come_from_the_first_row_that_fits(self, p_min, p_max, target, row, bounds):
        clean = normalized(p_min=p_min, p_max=p_max, p_target=target, diagram=HEXAGON)
        assert (clean.q_case, clean.corrections) == (row, ())
        assert (clean.q_min, clean.q_max) == pytest.approx(bounds)
        assert ("reactive.fallback" in found(clean)) is (row == 6)
        assert ("active.target-outside" in found(clean)) is not (p_min <= target <= p_max)

    @pytest.mark.parametrize(
        ("p_max", "bounds"), [(10.25, (-30, 40)), (10.5, (-40, 60)), (11, (-40, 60))]
    )
    def test_points_less_than_p_null_apart_give_the_midpoint(self, p_max, bounds):
        config = Config(p_null=0.5, minimal_qp_range=0)
        clean = normalized(config, p_target=10, p_max=p_max, diagram=HEXAGON)
        assert (clean.q_min, clean.q_max) == bounds

    def test_a_pumping_unit_is_kept_as_it_is(self):
        diagram = ReactiveDiagram.rectangle(-254.4, 254.4)
        clean = normalized(p_min=-727.6, p_max=0, p_target=-600, diagram=diagram)
        assert (clean.corrections, clean.findings) == ((), ())
        assert (clean.q_min, clean.q_max) == (-254.4, 254.4)

    @pytest.mark.parametrize(
        ("p_min", "p_max", "target", "when"),
        [
            (20, 100, 40, "p_min <= t <= p_max, and not p_min < 0 < p_max"),
            (-50, 100, 0.5, "p_min < 0 < t <= p_max"),
            (-100, -20, -0.5, "p_max <= t < 0"),
            (-50, 100, -0.5, "p_min <= t < 0 < p_max"),
            (20, 100, 0.5, "0 < t <= p_min"),
            (-50, 0.5, 101, "0 < p_max <= t"),
            (-0.5, 100, -51, "t <= p_min < 0"),
            (-50, 0.5, 0.25, "p_min < 0 < t <= p_max"),
            (0.5, 100, 40, "p_min <= t <= p_max, and not p_min < 0 < p_max"),
            (0, 100, -5, "no other row fits"),
            (-100, 0, -40, "p_min <= t <= p_max, and not p_min < 0 < p_max"),
            (-100, -20, 0.5, "no other row fits"),
        ],
    )
    def test_the_working_of_g5_states_the_row_that_fits(self, p_min, p_max, target, when):
        [working] = reasons(normalized(p_min=p_min, p_max=p_max, p_target=target))
        assert f" of G5: {when}, with t = {target:g}" in working

    @pytest.mark.parametrize(
        ("p_min", "p_max", "target", "row"),
        [
            (-50, 100, 0, 7),  # only under repair does a unit with a target of 0 take part
            (-100, -20, 0, 6),
            (20, 100, 0, 6),
            (-10, -20, -20, 2),  # the rest are inverted ranges, in which a target is never inside
            (20, 10, 20, 3),
            (5, 2, 2, 3),
            (-5, -10, -12, 5),
            (-5, -10, -5, 2),
        ],
    )
    def test_the_rows_of_g5_at_their_edges(self, p_min, p_max, target, row):
        assert normalized(REPAIR, p_min=p_min, p_max=p_max, p_target=target).q_case == row


def test_an_inverted_active_range_is_an_error():
    assert found(normalized(p_min=100, p_max=10))["active.inverted"] == "error"


@pytest.mark.parametrize(
    ("low", "high", "flagged"),
    [(5, 5.5, False), (5, 6, True), (-9, -5, True), (0, 6, False), (-6, 0, False)],
)
def test_wide_bounds_that_exclude_zero_are_noted(low, high, flagged):
    clean = normalized(diagram=ReactiveDiagram.rectangle(low, high))
    assert (found(clean) == {"reactive.zero-outside": "info"}) is flagged


@pytest.mark.parametrize(
    ("target", "case", "bounds"),
    [
        (0, QCase.AT_ZERO, (-80, 100)),
        (-0.009, QCase.AT_ZERO, (-80, 100)),
        (0.01, QCase.ZERO_TO_P_MAX, (-79.994, 99.992)),
    ],
)
def test_an_idle_battery_takes_the_bounds_at_zero(target, case, bounds):
    clean = normalized(cls=Battery, p_min=-100, p_target=target, diagram=HEXAGON)
    assert (clean.q_case, (clean.q_min, clean.q_max)) == (case, pytest.approx(bounds))


@pytest.mark.parametrize("inputs", [{"regulating": False}, {"terminal": OPEN}])
def test_a_battery_that_is_off_or_does_not_regulate_is_left_as_given(inputs):
    clean = normalized(cls=Battery, p_max=None, **inputs)
    assert (clean.p_max, clean.q_max, found(clean)) == (None, None, {"generator.excluded": "info"})


@pytest.mark.parametrize(
    ("rule", "inputs"),
    [
        ("default_active_limits", {"p_max": None}),
        ("default_reactive_limits", {"diagram": ReactiveDiagram()}),
    ],
)
def test_a_replaced_rule_that_leaves_a_limit_missing_is_told_so(rule, inputs):
    lazy = type("Lazy", (Generator,), {rule: lambda self, config: self})
    with pytest.raises(GridnormError, match="still missing"):
        normalized(cls=lazy, **inputs)


class TestUnderOtherSettings:
    def test_g1_takes_its_threshold_and_both_defaults(self):
        config = Config(pq_max=500, default_p_min=7, default_p_max=300)
        assert changes(normalized(config, p_min=-500, p_max=500)) == [
            ("active.max", "p_max", 500, 300),
            ("active.min", "p_min", -500, 7),
        ]

    @pytest.mark.parametrize(("p_max", "expected"), [(60, 50), (61, 61)])
    def test_g2_takes_its_range(self, p_max, expected):
        assert normalized(Config(minimal_qp_range=20), p_min=40, p_max=p_max).p_max == expected

    def test_g3_takes_its_threshold_and_its_ratio(self):
        config = Config(pq_max=500, default_p_max=300, default_qmax_pmax_ratio=0.5)
        clean = normalized(config, diagram=ReactiveDiagram.rectangle(-499, 500))
        assert clean.diagram == ReactiveDiagram.rectangle(-499, 50)

    @pytest.mark.parametrize(("high", "bounds"), [(19, (9.5, 9.5)), (20, (0, 20))])
    def test_g4_takes_its_range(self, high, bounds):
        clean = normalized(Config(minimal_qp_range=20), diagram=ReactiveDiagram.rectangle(0, high))
        assert (clean.q_min, clean.q_max) == bounds

    def test_p_null_says_who_takes_part_and_when_a_battery_is_idle(self):
        config, inputs = Config(p_null=0.5), {"p_target": 0.4, "p_min": -10}
        assert normalized(config, **inputs).q_case is None
        assert normalized(config, cls=Battery, **inputs).q_case is QCase.AT_ZERO


@pytest.mark.parametrize(
    ("inputs", "config", "reason"),
    [
        (
            {"p_max": 9999},
            DOCUMENTED,
            "active.max: |9999| >= pq_max 9000, so p_max = max(default_p_max 1000, p_target 50)",
        ),
        (
            {"p_min": None},
            DOCUMENTED,
            "active.min: it is missing, so p_min = min(default_p_min 0, p_target 50)",
        ),
        (
            {"p_max": 10.5},
            DOCUMENTED,
            "active.fixed: |p_max 10.5 - p_min 10| <= minimal_qp_range 1, so both = p_target",
        ),
        (
            {"diagram": box(-9999, 5)},
            DOCUMENTED,
            "reactive.default: |-9999| >= pq_max 9000, so it becomes -0.3 * p_max 100",
        ),
        (
            {"diagram": box(6, 2)},
            DOCUMENTED,
            "reactive.swap: at p_min, lower 6 > upper 2, so they swap",
        ),
        (
            {"diagram": box(0, 0.5)},
            DOCUMENTED,
            "reactive.fixed: from p_min to zero the diagram measures 0.5 < "
            "minimal_qp_range 1, so its vertices = mean(0, 0.5, 0, 0.5)",
        ),
        (
            {"diagram": box(0, 1)},
            SOLVER,
            "reactive.fixed: from p_min to zero the diagram measures 1 <= "
            "minimal_qp_range 1, so its vertices = mean(0, 1, 0, 1)",
        ),
        ({"p_max": None}, REPAIR, "active.max: it is missing, so it is unbounded"),
    ],
)
def test_each_reason_has_its_numbers(inputs, config, reason):
    assert reasons(normalized(config, **inputs))[0] == reason


def test_a_disconnected_unit_is_told_why_it_is_left_as_given():
    assert normalized(terminal=OPEN).findings[0].message == "left as given: it is disconnected"


def test_a_set_point_and_a_reference_matter_only_under_repair():
    assert (
        found(normalized(v_target=400))
        == found(normalized(REPAIR, v_target=400, terminal=OPEN))
        == {}
    )
    reference = {"p_target": 500, "is_reference": True}
    assert found(normalized(REPAIR, **reference)) == {}
    assert found(normalized(**reference)) == {"active.target-outside": "warning"}
