"""Most diagrams are rectangles, whose six vertex corrections a person reads as one."""

import itertools
from collections.abc import Iterable
from typing import Any, TypeVar

import attrs

from gridnorm.model.history.replay import values_before
from gridnorm.model.history.trail import Correction, Entry
from gridnorm.model.parts.reactive_diagram import VERTICES, VERTICES_OF
from gridnorm.model.support.display import show

T = TypeVar("T", bound=Entry)

SIDES = {"lower": VERTICES_OF["q_min"], "upper": VERTICES_OF["q_max"]}


def with_vertices_merged(entries: Iterable[T]) -> list[T | Correction]:
    """The entries, with like corrections of a unit's vertices as one.

    This is for display only: a merged Correction names no real field, and its values may be text.
    """
    shown: list[T | Correction] = []
    for key, run in itertools.groupby(entries, _vertex_rule):
        group: list[Any] = list(run)
        merged = _merged(group) if key else None
        if merged:
            shown.append(merged)
        else:
            shown += group
    return shown


def _vertex_rule(entry: Entry) -> tuple[str, ...] | None:
    """The element and the rule of a correction of a vertex; None for any other entry."""
    if isinstance(entry, Correction) and entry.field in VERTICES:
        return entry.kind, entry.element_id, entry.rule
    return None


def _merged(corrections: list[Correction]) -> Correction | None:
    """One correction, if each side that changed did so alike at all three points."""
    first = values_before(corrections)
    last = {entry.field: entry.after for entry in corrections}

    leaders = {}  # for each side that changed, the vertex that stands for all three
    for side, names in SIDES.items():
        if last.keys().isdisjoint(names):
            continue
        if not all(name in last for name in names):
            return None
        changes = {(first[name], show(last[name])) for name in names}
        if len(changes) > 1:
            return None
        leaders[side] = names[0]

    first_reasons = {entry.field: entry.reason for entry in reversed(corrections)}
    reasons = dict.fromkeys(first_reasons[name] for name in leaders.values())
    merged = attrs.evolve(corrections[0], reason="; ".join(reasons))
    if len(leaders) == 1:
        [(side, name)] = leaders.items()
        field = f"{side} reactive limit"
        return attrs.evolve(merged, field=field, before=first[name], after=last[name])

    lower, upper = leaders.values()
    before = f"[{show(first[lower])}, {show(first[upper])}]"
    after = f"[{show(last[lower])}, {show(last[upper])}]"
    return attrs.evolve(merged, field="reactive limits", before=before, after=after)
