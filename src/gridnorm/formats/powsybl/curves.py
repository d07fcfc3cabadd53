"""IIDM's capability curves: what the diagram misses of one, and how corrections carry over."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gridnorm.formats.common import reactive_limits
from gridnorm.formats.common.changes import changes_of, last_config
from gridnorm.formats.common.facts import with_facts
from gridnorm.formats.common.reactive_limits import G, are_notably_apart, is_tightened, read_off
from gridnorm.formats.powsybl.tables import rows
from gridnorm.model import Config, Generator
from gridnorm.model.parts import Curve, Limits
from gridnorm.model.parts.reactive_diagram import VERTICES_AT, Point

_Anchors = dict[float, Point]  # the point of the diagram at each active power
_DEFAULTS = Config()
_NOTABLE_MVAR = 1.0

InvertedPoints = Mapping[str, Sequence[float]]
"""By the id of a curve's owner, each active power at which its file has minQ > maxQ."""


def curves_of(live: Any, inverted: InvertedPoints | None = None) -> dict[str, Curve]:
    """Each owner's curve. With `inverted`, it is as the file has it, before pypowsybl's swap."""
    points: dict[str, dict[float, Limits]] = {}
    for point in rows(live, "reactive_capability_curve_points", "p min_q max_q"):
        id = point["id"]
        p = point["p"]
        low, high = point["min_q"], point["max_q"]
        if inverted and p in inverted.get(id, ()):
            low, high = max(low, high), min(low, high)
        points.setdefault(id, {})[p] = low, high
    return {id: Curve(own) for id, own in points.items()}


def with_curve_findings(unit: G, curve: Curve) -> G:
    """The unit, told of what its three points do not show."""
    unit = reactive_limits.with_curve(unit, curve)
    powers = tuple(p for p, (low, high) in curve.points.items() if low > high)
    if powers:
        unit = with_facts(unit, inverted_points=powers)
        unit = reactive_limits.with_inversion_flagged(unit, curve)
    if unit.findings or reactive_limits.is_left_to_the_rules(unit):
        return unit

    read = read_off(unit)
    low, high = curve.at(unit.p_target)
    if not are_notably_apart(read, (low, high), _NOTABLE_MVAR):
        return unit
    own = f"at the target its curve has [{low:g}, {high:g}] MVAr"
    drawn = f"the three points of the diagram give [{read[0]:g}, {read[1]:g}] MVAr, as in OpenReac"
    return unit.flag("reactive.curve", "info", f"{own}, and {drawn}")


def corrected_curve(unit: Generator, given: Curve, p_range: Limits) -> Curve:
    """The given curve, changed only as far as the corrections of the vertices reach."""
    powers: dict[Point, float] = {"zero": 0.0, "p_min": p_range[0], "p_max": p_range[1]}
    # G5 reads a limit's own vertices, even at 0, so those come later and win.
    anchors = {p: point for point, p in powers.items()}
    diagram = Curve({p: _vertices(unit, point) for p, point in anchors.items()})
    if p_range[0] == p_range[1] and unit.q_case:
        diagram.points[p_range[0]] = read_off(unit)  # one point cannot hold two pairs

    sound = Curve({p: _mended(unit, pair, diagram.at(p)) for p, pair in given.points.items()})
    points = {p: _moved(unit, p, sound, anchors, diagram) for p in sound.points}

    changes = changes_of(unit)
    for p, point in anchors.items():
        lower, upper = VERTICES_AT[point]
        low, _ = diagram.at(p) if lower in changes else sound.at(p)
        _, high = diagram.at(p) if upper in changes else sound.at(p)
        points[p] = (low, high)

    for p in anchors.keys() - given.points.keys():  # a vertex needs no point if the others give it
        others = Curve({other: pair for other, pair in points.items() if other != p})
        if all(map(math.isclose, points[p], others.at(p))):
            del points[p]
    return Curve(points)


def _mended(unit: Generator, given: Limits, drawn: Limits) -> Limits:
    """A point of the curve. If it has the fault that G3 mended in the vertices, so is it mended."""
    rules = {entry.rule for entry in unit.corrections}
    low, high = given
    if "reactive.default" in rules:
        most = (last_config(unit) or _DEFAULTS).pq_max
        if abs(low) >= most:
            low = drawn[0]
        if abs(high) >= most:
            high = drawn[1]
    if "reactive.swap" in rules and low > high:
        return high, low
    return low, high


def _moved(unit: Generator, p: float, curve: Curve, anchors: _Anchors, diagram: Curve) -> Limits:
    """A point of the curve, which follows the two vertices round it if both moved.

    Where a rule only tightened them, it does not follow them outwards.
    """
    below = [power for power in anchors if power <= p]
    above = [power for power in anchors if power >= p]
    if not below or not above:
        return curve.points[p]
    around = [anchors[max(below)], anchors[min(above)]]
    mends = ("reactive.default", "reactive.swap")
    moved = {entry.field for entry in unit.corrections if entry.rule not in mends}

    limits = list(curve.points[p])
    for side, (name, tighter) in enumerate((("q_min", max), ("q_max", min))):
        if all(VERTICES_AT[point][side] in moved for point in around):
            new = diagram.at(p)[side]
            limits[side] = tighter(limits[side], new) if is_tightened(unit, name) else new
    return limits[0], limits[1]


def _vertices(unit: Generator, point: Point) -> Limits:
    """The two vertices at a point, where a missing one is unbounded."""
    low, high = unit.diagram.at(point)
    low = -math.inf if low is None else low
    high = math.inf if high is None else high
    return low, high
