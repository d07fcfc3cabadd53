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
    """For display only: a merged Correction names no real field, and its values may be text."""
    shown: list[T | Correction] = []
    for key, run in itertools.groupby(entries, _vertex_rule):
        group: list[Any] = list(run)
        shown += (key and _merged(group)) or group
    return shown


def _vertex_rule(entry: Entry) -> tuple[str, ...] | None:
    if isinstance(entry, Correction) and entry.field in VERTICES:
        return entry.kind, entry.element_id, entry.rule
    return None


def _merged(corrections: list[Correction]) -> list[Correction] | None:
    """One correction, if each side that changed did so alike at all three points."""
    first = values_before(corrections)
    last = {entry.field: entry.after for entry in corrections}
    changed = {side: names for side, names in SIDES.items() if any(n in last for n in names)}
    for names in changed.values():
        changes = {(first[name], show(last[name])) if name in last else None for name in names}
        if len(changes) > 1:
            return None
    leaders = [names[0] for names in changed.values()]
    reasons = {entry.field: entry.reason for entry in reversed(corrections)}
    reason = "; ".join(dict.fromkeys(reasons[name] for name in leaders))
    before, after = ([values[name] for name in leaders] for values in (first, last))
    if len(changed) == 1:
        field, old, new = f"{next(iter(changed))} reactive limit", before[0], after[0]
    else:
        field = "reactive limits"
        old, new = (f"[{', '.join(map(show, limits))}]" for limits in (before, after))
    return [attrs.evolve(corrections[0], field=field, before=old, after=new, reason=reason)]
