"""A unit's reactive limits for a format, which holds limits or a curve, but no bounds."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from gridnorm.catalogue import RULES
from gridnorm.formats.common.changes import changes_of
from gridnorm.formats.common.facts import with_facts
from gridnorm.model import Config, Generator, Network, units_of
from gridnorm.model.history.replay import values_before
from gridnorm.model.parts import Curve, Limits
from gridnorm.model.parts.reactive_diagram import POINTS, VERTICES_OF
from gridnorm.model.rebuilding import restore_config
from gridnorm.model.support.display import show

G = TypeVar("G", bound=Generator)

REPAIR = Config(convention="repair")
_TIGHTER: dict[str, Callable[[float, float], float]] = {"q_min": max, "q_max": min}
_AS_LIMIT = "reactive.bounds"


def with_bounds_as_limits(network: Network) -> Network:
    """The network with each corrected bound of a rectangle as that rectangle's limit."""
    changed = []
    for unit in units_of(network):
        names = changes_of(unit).keys() & VERTICES_OF
        if names and has_a_rectangle(unit):
            bounds = dict(zip(VERTICES_OF, bounds_of(unit), strict=True))
            limits = {vertex: bounds[name] for name in names for vertex in VERTICES_OF[name]}
            changed.append(unit.correct(_AS_LIMIT, "the bound is the limit", **limits))
    if not changed:
        return network

    twin = network.copy()
    for unit in changed:
        twin.replace(unit)
    restore_config(twin, network.config)
    return twin


def bounds_of(unit: Generator) -> Limits:
    """The reactive limits that hold at the unit's target."""
    if unit.q_min is not None and unit.q_max is not None and not unit.corrections:
        return unit.q_min, unit.q_max
    low, high = read_off(unit)
    return _bound(unit, "q_min", low), _bound(unit, "q_max", high)


def _bound(unit: Generator, name: str, drawn: float) -> float:
    """The unit's own bound, or else the diagram's; the tighter one if both were corrected."""
    own: float | None = getattr(unit, name)
    if own is None:
        return drawn
    changed = changes_of(unit).keys()
    if name in changed and not changed.isdisjoint(VERTICES_OF[name]):
        return _TIGHTER[name](own, drawn)
    return own


def read_off(unit: Generator) -> Limits:
    """What the diagram has at the target. A missing limit bounds nothing."""
    unit = unit.unbound_missing_limits(REPAIR)
    if has_a_rectangle(unit):
        low, high = unit.diagram.at("zero")
    else:
        unit = Generator.read_reactive_bounds(unit, REPAIR)
        low, high = unit.q_min, unit.q_max
    return low or 0.0, high or 0.0


def lost_bounds(unit: Generator, *, holds_bounds: bool = False) -> Iterator[tuple[str, str]]:
    """The corrections that had to give way, in a format that `holds_bounds` or holds limits."""
    changes = changes_of(unit)
    for side, (name, vertices) in enumerate(VERTICES_OF.items()):
        value = changes.get(name)
        if value is None:
            continue
        drawn = [e for e in unit.corrections if e.field in vertices and e.rule not in RULES]
        is_the_limit = all(getattr(unit.diagram, vertex) == value for vertex in vertices)
        text = f"the copy lacks its {name} of {show(value, 'MVAr')}, as its"

        if bounds_of(unit)[side] != value:
            yield name, f"{text} corrected vertices are tighter"
        elif drawn and has_a_rectangle(unit) and drawn[-1].after != value:
            lost = f"{drawn[-1].field} of {show(drawn[-1].after, 'MVAr')}"
            yield name, f"the copy lacks its {lost}, as its corrected {name} is tighter"
        elif not holds_bounds and not is_the_limit:
            advice = f"correct the vertices {', '.join(vertices)} instead"
            yield name, f"{text} diagram is no rectangle; {advice}"


def is_tightened(unit: Generator, name: str) -> bool:
    """Whether the vertices of "q_min" or "q_max" moved only inwards, and by none of our rules."""
    moved = [entry for entry in unit.corrections if entry.field in VERTICES_OF[name]]
    if any(entry.rule in RULES and entry.rule != _AS_LIMIT for entry in moved):
        return False
    for vertex, was in values_before(moved).items():
        now = getattr(unit.diagram, vertex)
        if was is None or now is None or _TIGHTER[name](was, now) != now:
            return False
    return True


def curve_of(unit: Generator) -> Curve:
    """The curve of its input, or else its limits at the target, which then hold at any power."""
    points = unit.gridnorm_facts.curve
    if points:
        return Curve({p: (low, high) for p, low, high in points})
    return Curve(dict.fromkeys((-math.inf, math.inf), read_off(unit)))


def has_a_rectangle(unit: Generator) -> bool:
    return len({unit.diagram.at(point) for point in POINTS}) == 1


def is_left_to_the_rules(unit: Generator) -> bool:
    """Whether a reader may keep quiet on an inverted curve: it is open, or a vertex shows it."""
    pairs = map(unit.diagram.at, POINTS)
    is_inverted = any(low is not None and high is not None and low > high for low, high in pairs)
    return is_inverted or not unit.terminal.connected


def with_inversion_flagged(unit: G, curve: Curve) -> G:
    """The unit, told if its curve is inverted between the vertices."""
    if is_left_to_the_rules(unit):
        return unit
    for p, (low, high) in curve.points.items():
        if low > high:
            message = f"at {p:g} MW its curve has minQ {low:g} MVAr > maxQ {high:g} MVAr"
            return unit.flag("reactive.unusable-curve", "warning", message)
    return unit


def are_notably_apart(first: Limits, second: Limits, mvar: float = 1e-6) -> bool:
    pairs = zip(first, second, strict=True)
    return not all(math.isclose(*pair, rel_tol=0.01, abs_tol=mvar) for pair in pairs)


def with_curve(unit: G, curve: Curve) -> G:
    """The unit with its input's whole curve among its facts."""
    points = [(p, low, high) for p, (low, high) in sorted(curve.points.items())]
    return with_facts(unit, curve=tuple(points))
