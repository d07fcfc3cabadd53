"""IIDM's capability curves: what the diagram misses of one, and how corrections carry over."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gridnorm.formats.common.changes import changes_of, last_config
from gridnorm.formats.common.curves import G, is_left_to_the_rules, with_inversion_flagged
from gridnorm.formats.common.facts import with_facts
from gridnorm.formats.powsybl.tables import rows
from gridnorm.model.config import Config
from gridnorm.model.generator import Generator
from gridnorm.model.parts.curve import Curve, Limits
from gridnorm.model.parts.reactive_diagram import VERTICES_AT, Point

_DEFAULTS = Config()
_NOTABLE_MVAR = 1.0

InvertedPoints = Mapping[str, Sequence[float]]
"""By the id of a curve's owner, each active power at which its file has minQ > maxQ."""


def curves_of(live: Any, inverted: InvertedPoints | None = None) -> dict[str, Curve]:
    """With `inverted`, as the file has them, and not as pypowsybl swapped them."""
    points: dict[str, dict[float, Limits]] = {}
    for point in rows(live, "reactive_capability_curve_points", "p min_q max_q"):
        id, p, low, high = point["id"], point["p"], point["min_q"], point["max_q"]
        if inverted and p in inverted.get(id, ()):
            low, high = max(low, high), min(low, high)
        points.setdefault(id, {})[p] = low, high
    return {id: Curve(own) for id, own in points.items()}


def with_curve_findings(unit: G, curve: Curve) -> G:
    """The unit, told of what its three points do not show."""
    if powers := tuple(p for p, (low, high) in curve.points.items() if low > high):
        unit = with_inversion_flagged(with_facts(unit, inverted_points=powers), curve)
    if unit.findings or is_left_to_the_rules(unit):
        return unit
    read, (low, high) = unit.read_reactive_bounds(_DEFAULTS), curve.at(unit.p_target)
    pairs = (read.q_min or 0.0, low), (read.q_max or 0.0, high)
    if all(math.isclose(*pair, rel_tol=0.01, abs_tol=_NOTABLE_MVAR) for pair in pairs):
        return unit
    message = (
        f"at the target its curve has [{low:g}, {high:g}] MVAr, and the three points of the "
        f"diagram give [{read.q_min:g}, {read.q_max:g}] MVAr, as in OpenReac"
    )
    return unit.flag("reactive.curve", "info", message)


def corrected_curve(unit: Generator, given: Curve, p_range: Limits) -> Curve:
    """The given curve, changed only as far as the corrections of the vertices reach."""
    powers: dict[Point, float] = {"zero": 0.0, "p_min": p_range[0], "p_max": p_range[1]}
    # G5 reads a limit's own vertices, even at 0, so those come later and win.
    anchors = {p: point for point, p in powers.items()}
    diagram = Curve({p: _vertices(unit, point) for p, point in anchors.items()})
    if p_range[0] == p_range[1] and unit.q_min is not None and unit.q_max is not None:
        diagram.points[p_range[0]] = unit.q_min, unit.q_max  # one point cannot hold two pairs
    mended = Curve(
        {p: _mended(unit, p, pair, anchors, diagram) for p, pair in given.points.items()}
    )
    points, changes = dict(mended.points), changes_of(unit)
    for p, point in anchors.items():
        sides = zip(VERTICES_AT[point], diagram.at(p), now := mended.at(p), strict=True)
        low, high = (new if name in changes else old for name, new, old in sides)
        if not all(map(math.isclose, (low, high), now)):
            points[p] = low, high
    return Curve(points)


def _mended(
    unit: Generator, p: float, given: Limits, anchors: dict[float, Point], diagram: Curve
) -> Limits:
    """A point shares the fault of the vertices around it, so it shares their correction."""
    rules = {(entry.rule, entry.field) for entry in unit.corrections}
    names = {rule for rule, _ in rules}
    pq_max = (last_config(unit) or _DEFAULTS).pq_max
    below, above = [a for a in anchors if a <= p], [a for a in anchors if a >= p]
    around = [anchors[max(below)], anchors[min(above)]] if below and above else []
    moved = {field for rule, field in rules if rule not in ("reactive.default", "reactive.swap")}
    limits = []
    for side, (own, new) in enumerate(zip(given, diagram.at(p), strict=True)):
        is_between_moved = around and all(VERTICES_AT[point][side] in moved for point in around)
        is_implausible = "reactive.default" in names and abs(own) >= pq_max
        limits.append(new if is_between_moved or is_implausible else own)
    low, high = sorted(limits) if "reactive.swap" in names else limits
    return low, high


def _vertices(unit: Generator, point: Point) -> Limits:
    low, high = unit.diagram.at(point)
    return -math.inf if low is None else low, math.inf if high is None else high
