"""A unit's reactive limits for a format, which holds limits or a curve, but no bounds."""

import math
from collections.abc import Iterator
from typing import TypeVar

from gridnorm.catalogue import RULES
from gridnorm.formats.common.changes import changes_of
from gridnorm.formats.common.facts import with_facts
from gridnorm.model import Config, Generator
from gridnorm.model.history.replay import values_before
from gridnorm.model.network import Network, restore_config, units_of
from gridnorm.model.parts import Curve, Limits
from gridnorm.model.parts.reactive_diagram import POINTS, VERTICES_OF
from gridnorm.model.support.display import show

G = TypeVar("G", bound=Generator)

REPAIR = Config(convention="repair")
_TIGHTER = {"q_min": max, "q_max": min}
_AS_LIMIT = "reactive.bounds"


def with_bounds_as_limits(network: Network) -> Network:
    """On a rectangle, a corrected bound is the limit, unless a corrected vertex is tighter."""
    twin = network
    for unit in units_of(network):
        names = changes_of(unit).keys() & VERTICES_OF
        if names and _has_a_rectangle(unit):
            bounds = dict(zip(VERTICES_OF, bounds_of(unit), strict=True))
            limits = {vertex: bounds[name] for name in names for vertex in VERTICES_OF[name]}
            twin = network.copy() if twin is network else twin
            twin.replace(unit.correct(_AS_LIMIT, "the bound is the limit", **limits))
    restore_config(twin, network.config)
    return twin


def bounds_of(unit: Generator) -> Limits:
    """At the target: each bound that it has, or else the diagram's, or the tighter of two edits."""
    held = unit.q_min, unit.q_max
    if unit.q_min is not None and unit.q_max is not None and not unit.corrections:
        return unit.q_min, unit.q_max
    read, changes, bounds = read_off(unit), changes_of(unit).keys(), []
    for (name, tighter), own, drawn in zip(_TIGHTER.items(), held, read, strict=True):
        is_twice = name in changes and not changes.isdisjoint(VERTICES_OF[name])
        bounds.append(drawn if own is None else tighter(own, drawn) if is_twice else own)
    return bounds[0], bounds[1]


def read_off(unit: Generator) -> Limits:
    """What the diagram has at the target. A missing limit bounds nothing."""
    unit = unit.unbound_missing_limits(REPAIR)
    if _has_a_rectangle(unit):
        low, high = unit.diagram.at("zero")
    else:
        unit = Generator.read_reactive_bounds(unit, REPAIR)
        low, high = unit.q_min, unit.q_max
    return low or 0.0, high or 0.0


def lost_bounds(unit: Generator, *, holds_bounds: bool = False) -> Iterator[tuple[str, str]]:
    """The corrections that had to give way, in a format that `holds_bounds` or holds limits."""
    changes = changes_of(unit)
    for name in (name for name in VERTICES_OF if changes.get(name) is not None):
        vertices, value, held = VERTICES_OF[name], changes[name], bounds_of(unit)[name == "q_max"]
        drawn = [e for e in unit.corrections if e.field in vertices and e.rule not in RULES]
        text = f"the copy lacks its {name} of {show(value, 'MVAr')}, as its"
        if held != value:
            yield name, f"{text} corrected vertices are tighter"
        elif drawn and _has_a_rectangle(unit) and drawn[-1].after != value:
            lost = f"{drawn[-1].field} of {show(drawn[-1].after, 'MVAr')}"
            yield name, f"the copy lacks its {lost}, as its corrected {name} is tighter"
        elif not (holds_bounds or {getattr(unit.diagram, v) for v in vertices} == {value}):
            advice = f"correct the vertices {', '.join(vertices)} instead"
            yield name, f"{text} diagram is no rectangle; {advice}"


def is_tightened(unit: Generator, name: str) -> bool:
    """Whether the vertices of "q_min" or "q_max" moved only inwards, and by none of our rules."""
    moved = [entry for entry in unit.corrections if entry.field in VERTICES_OF[name]]
    pairs = [(was, getattr(unit.diagram, vertex)) for vertex, was in values_before(moved).items()]
    is_ours = any(entry.rule in RULES and entry.rule != _AS_LIMIT for entry in moved)
    are_inwards = all(None not in each and _TIGHTER[name](each) == each[1] for each in pairs)
    return are_inwards and not is_ours


def curve_of(unit: Generator) -> Curve:
    """That of its input, or else its limits at the target, which then hold at any."""
    if points := unit.gridnorm_facts.curve:
        return Curve({p: (low, high) for p, low, high in points})
    return Curve(dict.fromkeys((-math.inf, math.inf), read_off(unit)))


def _has_a_rectangle(unit: Generator) -> bool:
    return len({*map(unit.diagram.at, POINTS)}) == 1


def is_left_to_the_rules(unit: Generator) -> bool:
    """They pass over an open unit, and see an inverted vertex for themselves."""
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
    return with_facts(unit, curve=tuple((p, *limits) for p, limits in sorted(curve.points.items())))
