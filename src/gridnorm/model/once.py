"""Runs an element's rules once for a config, and holds them to the trail.

The rules alone are no fixed point: G4 would average its own averages, and a user's rule may
compound. So `install` wraps the `normalize` of every subclass, and one call of it is a *pass*:

1. If the element was normalized with this config, and no input was corrected since, stop.
2. Withdraw what earlier passes concluded: their findings and results. Their corrections stay.
3. Run `prepare`, then the class's own `normalize`.
4. Refuse an outcome that its corrections do not lead to.
5. Review the final values.

Each entry that a pass adds is stamped with its Origin. That is all the memory there is: it tells
the rules' work from the user's own edits, so that either can be taken back alone.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.config import Config
from gridnorm.model.layout import copied, layout_of, rebuilt
from gridnorm.model.trail import (
    Correction,
    Derivation,
    Entry,
    Origin,
    Stage,
    differs,
    values_before,
)

if TYPE_CHECKING:
    from gridnorm.model.element import Element

E = TypeVar("E", bound="Element")
Rules = Callable[[Any, Config], Any]

# On the trail during a pass only, so that a `normalize` that calls `prepare` does not repeat it.
_PREPARED = Derivation("prepare", "it has run")


def install(cls: Any, root: type) -> None:
    """Wrap the `normalize` and `prepare` that a new class defines, or has from a plain mixin."""
    for name, wrap in (("normalize", _as_a_pass), ("prepare", _once_in_a_pass)):
        for base in cls.__mro__[cls.__mro__.index(root) + 1 :]:
            if name in vars(base):
                raise InvalidValueError(
                    f"{base.__name__}.{name} would never run; "
                    f"list {base.__name__} first among the bases of {cls.__name__}"
                )
        method = getattr(cls, name)
        if hasattr(method, "is_wrapped") or method is root.prepare:  # type: ignore[attr-defined]
            continue
        if name not in vars(cls):
            method = _inherited(cls, name)
        # attrs rebuilds the class, and mends super() only in the functions that it finds on it.
        setattr(cls, f"_unwrapped_{name}", method)
        setattr(cls, name, functools.wraps(method)(wrap(method)))
        getattr(cls, name).is_wrapped = True
    cls._later_mixin = _later_mixin(cls, root)


def _later_mixin(cls: Any, root: type) -> Rules | None:
    """Our own rules call no super(), so a mixin that is listed after them needs its own turn."""
    chain = [base for base in cls.__mro__ if "normalize" in vars(base) and base is not root]
    for base, later in itertools.pairwise(chain):
        if base.normalize.__module__ == base.__module__ and base.__module__.startswith("gridnorm."):
            return cast(Rules, later.normalize)
    return None


def _inherited(cls: Any, name: str) -> Rules:
    """Looked up at each call, as a subclass may put other classes between `cls` and its bases."""
    return lambda self, config: getattr(super(cls, self), name)(config)


def _once_in_a_pass(prepare: Rules) -> Rules:
    return lambda self, config: self if _PREPARED in self.trail else prepare(self, config)


def _as_a_pass(rules: Rules) -> Rules:
    def normalize(self: Any, config: Config) -> Any:
        if type(self).normalize is not normalize:  # reached through super(): a pass is under way
            return _reviewed(rules(self, config), config)
        start = seen = self
        if self.trail:
            if _is_settled(self, config):
                return self
            start = _reopened(self, config)
            seen = _as_first_seen(start, config)
        try:
            prepared = seen.prepare(config)
            if prepared is not seen:
                _check(seen, prepared)
                prepared = copied(prepared, trail=(*prepared.trail, _PREPARED))
            outcome = rules(
                prepared._later_mixin(config) if self._later_mixin else prepared, config
            )
        except AttributeError as error:
            if error.obj is not config:
                raise
            raise InvalidValueError(
                f"{self} needs the setting {error.name!r}, which a {type(config).__name__} lacks; "
                "normalize with the subclass of Config that has it"
            ) from error
        if outcome is self:  # as for nearly all: nothing to check or to stamp
            reviewed = self._review(config)
            return self if reviewed is self else _stamp(self, reviewed, config, Stage.REVIEW)
        _check(seen, outcome)
        if prepared is not seen:
            outcome = copied(outcome, trail=tuple(e for e in outcome.trail if e is not _PREPARED))
        if seen is not start:
            outcome = _retold(outcome, outcome.trail)
        return concluded(start, outcome, config, Stage.RULES)

    return normalize


def concluded(start: E, outcome: E, config: Config, stage: Stage) -> E:
    """`outcome` with its new entries stamped and its final values reviewed."""
    return _reviewed(_stamp(start, outcome, config, stage), config)


def _reviewed(element: E, config: Config) -> E:
    """A review takes the place of the one before, which saw values that were not final."""
    earlier = [e for e in element.trail if e.origin and e.origin.stage is Stage.REVIEW]
    bare = element
    if earlier:
        bare = copied(element, trail=tuple(e for e in element.trail if e not in earlier))
    reviewed = bare._review(config)
    if reviewed is element or list(_added(bare, reviewed)) == earlier:
        return element
    return _stamp(bare, reviewed, config, Stage.REVIEW)


def _added(start: E, outcome: E) -> Sequence[Entry]:
    if not start.trail:
        return outcome.trail
    old = set(map(id, start.trail))
    return [entry for entry in outcome.trail if id(entry) not in old]


def _stamp(start: E, outcome: E, config: Config, stage: Stage) -> E:
    """`outcome` and its new entries were just made, so they can be completed in place."""
    origin = Origin(config, stage)
    for entry in _added(start, outcome):
        if entry.origin is None:
            object.__setattr__(entry, "origin", origin)
    object.__setattr__(outcome, "normalized_with", config)
    return outcome


def _check(start: "Element", outcome: "Element") -> None:
    """Replaying the new corrections on `start` must give `outcome`, with no earlier one lost."""
    if type(outcome) is not type(start) or outcome.id != start.id:
        raise InvalidValueError(f"a rule must return {start}, not {outcome!r}")
    layout = layout_of(type(start))
    if layout.inputs(outcome) == layout.inputs(start) and not start.trail + outcome.corrections:
        return
    values, untold = start.field_values(), []
    for entry in _added(start, outcome):
        if isinstance(entry, Correction):
            untold += [entry.field] if differs(values[entry.field], entry.before) else []
            values[entry.field] = entry.after
    untold += [name for name, now in outcome.field_values().items() if differs(values[name], now)]
    untold = [name for name in untold if name not in layout.results]
    if untold or any(isinstance(lost, Correction) for lost in _added(outcome, start)):
        raise InvalidValueError(
            f"a rule changed {', '.join(dict.fromkeys(untold)) or 'the history'} of {start} and "
            "left no trail; use correct() in a rule, never attrs.evolve"
        )


def _is_settled(element: "Element", config: Config) -> bool:
    """Outside a network there is no envelope, and the one that the element had still counts."""
    last = element.normalized_with
    return last is not None and config in (last, last.without_envelope)


def _reopened(element: E, config: Config) -> E:
    """Step 2. What these settings did under another voltage envelope is done again from scratch."""

    def stays(entry: Entry) -> bool:
        earlier = entry.origin.config if entry.origin else None
        outdated = config.voltage_envelope and _has_settings(entry, config) and earlier != config
        return _is_history(entry, element) and not outdated

    return _without_results(element, stays)


def _as_first_seen(element: E, config: Config) -> E:
    """The element as the rules of a further pass see it.

    Two rules cannot tell their own work from data: Z1 would take x = z_null for an impedant
    branch, and V1 would add a relative override again. They see the value that they replaced.
    """
    shifted = {o.limit for o in config.overrides_by_substation.get(element.id, ()) if o.relative}

    def is_repeated(entry: Correction) -> bool:
        if (entry.rule, entry.field) == ("impedance.threshold", "x"):
            return bool(abs(entry.before) <= config.z_null == getattr(element, entry.field))
        return entry.rule == "voltage.override" and entry.field in shifted

    replaced = values_before([entry for entry in element.corrections if is_repeated(entry)])
    return rebuilt(element, replaced) if replaced else element


def before_rules(element: E) -> E:
    """The given values with the user's own edits, as if nothing had been normalized."""
    return _without_results(element, lambda entry: entry.origin is None)


def before_pass(element: E, config: Config) -> E:
    """The element without what these settings did to it."""
    return _without_results(element, lambda entry: not _has_settings(entry, config))


def before_grid_rules(element: E, config: Config) -> E:
    """Grid-wide rules run again when the grid changes, and must not build on their own work."""

    def stays(entry: Entry) -> bool:
        if entry.origin is None or entry.origin.stage is not Stage.GRID:
            return True
        return _is_history(entry, element) and not _has_settings(entry, config)

    if all(map(stays, element.trail)):
        return element
    retold = _retold(element, filter(stays, element.trail))
    return _reviewed(retold, retold.normalized_with) if retold.normalized_with else retold


def joined(start: E, current: E, version: E) -> E:
    """`current` with what a grid-wide rule added to `version`. Both stem from `start`."""
    _check(start, version)
    known = set(map(id, current.trail))
    added = [
        entry
        for entry in version.trail
        if id(entry) not in known and (isinstance(entry, Correction) or entry not in current.trail)
    ]
    if not added:
        return current
    return version if current is start else _retold(version, [*current.trail, *added])


def with_history_of(element: E, other: "Element") -> E:
    """`element` with the trail of the one that it was made from, as far as it still holds."""
    ours, theirs = element.field_values(), other.field_values()
    trail = [
        attrs.evolve(entry, kind=element.kind, element_id=element.id)
        for entry in other.trail
        if not isinstance(entry, Derivation) and _is_history(entry, other)
        if not isinstance(entry, Correction)
        or (entry.field in ours and not differs(theirs[entry.field], ours[entry.field]))
    ]
    return copied(element, trail=tuple(trail)) if trail else element


def _is_history(entry: Entry, element: "Element") -> bool:
    """Whether an entry outlives its pass: the user's own do, and any correction of an input."""
    if entry.origin is None:
        return True
    return isinstance(entry, Correction) and entry.field not in layout_of(type(element)).results


def _has_settings(entry: Entry, config: Config) -> bool:
    earlier = entry.origin.config if entry.origin else None
    return earlier is not None and earlier.without_envelope == config.without_envelope


def _without_results(element: E, stays: Callable[[Entry], bool]) -> E:
    """The element with the entries that stay, and no result but those that the user set."""
    if all(entry.origin is None for entry in element.trail):
        return element
    retold = _retold(element, filter(stays, element.trail))
    results = layout_of(type(element)).results
    kept = {entry.field: entry.after for entry in retold.corrections if entry.field in results}
    return copied(attrs.evolve(retold), trail=retold.trail, **kept)


def _retold(element: E, entries: Iterable[Entry]) -> E:
    """The element with another trail, and the values that it leads to from the given ones."""
    values = values_before(element.corrections)
    current, trail = element.field_values(), []
    for entry in entries:
        if isinstance(entry, Correction):
            before = values.get(entry.field, current[entry.field])
            if not differs(before, entry.after):
                continue
            values[entry.field] = entry.after
            if differs(before, entry.before):
                entry = attrs.evolve(entry, before=before)
        trail.append(entry)
    return copied(rebuilt(element, values) if values else element, trail=tuple(trail))
