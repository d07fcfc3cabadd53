"""One call of an element's `normalize` is a *pass*.

It gives each entry that it adds an Origin, so the next pass can undo the rules' work and keep the
user's own edits. Hence the law: under one config, it does not matter when `normalize` ran.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from gridnorm.errors import InvalidValueError
from gridnorm.model.config import Config
from gridnorm.model.history import replay
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.record import Record
from gridnorm.model.history.replay import R
from gridnorm.model.history.trail import Correction, Entry, Finding, Origin, Stage, differs
from gridnorm.model.support.copying import copy_unchecked, is_ours

Rules = Callable[..., Any]

super_outcomes = ContextVar[list[tuple[Rules, Any]] | None]("super_outcomes", default=None)
"""While `check_rules` runs: each `super().normalize` that a user's class calls, with its result."""


def run(element: R, rules: Rules, config: Config) -> R:
    """Run `prepare`, then the rules, then the checks."""
    try:
        prepared = element.prepare(config)
        if prepared is None:
            raise _no_return(element, "prepare")
        if prepared is not element:
            prepared = with_origin(element, prepared, Origin(config, Stage.PREPARE))
        outcome: R = rules(prepared, config)
    except AttributeError as error:
        _explain_attribute_error(error, element, config)
        raise
    if outcome is None:
        raise _no_return(element, "normalize")
    if outcome is not prepared:
        outcome = with_origin(prepared, outcome, Origin(config, Stage.RULES))
    return check(outcome, config)


def run_again(element: R, rules: Rules, config: Config) -> R:
    """A pass on an element that has a trail. If it comes to the same, that element is returned."""
    found, last = element, element.normalized_with
    if last is not None and config in (last, last.without_envelope):
        if is_ours(type(element)):  # a user's rule may have been rewritten since
            return element
        # What its network did to it stays, unless its own rules now come to something else.
        own = [e for e in element.trail if not e.origin or e.origin.stage is not Stage.GRID]
        found, config = replay.replay(element, own), last
    edits = replay.edited_results(element, config)
    start = replay.keep_entries(element, lambda e: e not in edits) if edits else element
    start = replay.undo_pass(start, config)
    # Another config's corrections stay, unless their values would mislead a rule.
    misleading = [e for e in start.corrections if start._gridnorm_needs_value_before(e, config)]
    restored = replay.values_before(misleading)
    outcome = run(copy_unchecked(start, **restored), rules, config)
    if restored or edits:  # the trail decides the values, and the user's edits come last
        outcome = check(replay.replay(outcome, [*outcome.trail, *edits]), config)
    return outcome if differs(_values_and_trail(found), _values_and_trail(outcome)) else element


def with_origin(start: R, outcome: R, origin: Origin) -> R:
    """`outcome` with fresh results, and with `origin` on each entry that `start` lacks."""
    refuse_unrecorded_changes(start, outcome)
    assert origin.config
    outcome, old = outcome._gridnorm_refresh_results(origin.config), set(map(id, start.trail))
    trail = [
        e if e.origin or id(e) in old else copy_unchecked(e, origin=origin) for e in outcome.trail
    ]
    return copy_unchecked(outcome, trail=tuple(trail), normalized_with=origin.config)


def check(element: R, config: Config) -> R:
    """The element with the findings of its checks, in place of those on earlier values."""
    found, trail = element._gridnorm_check(config), element.trail
    if not (found or trail):
        return element
    kept = [entry for entry in trail if not entry.origin or entry.origin.stage is not Stage.CHECKS]
    for each in found:
        origin = Origin(config, Stage.CHECKS)
        own = Finding(element.kind, element.id, each.rule, each.severity, each.message, origin)
        if own not in kept:
            kept.append(own)
    if len(kept) == len(trail) and (not found or all(entry in trail for entry in kept)):
        return element
    return copy_unchecked(element, trail=tuple(kept), normalized_with=config)


def new_entries(start: Record, outcome: Record) -> list[Entry]:
    old = set(map(id, start.trail))
    return [entry for entry in outcome.trail if id(entry) not in old]


def refuse_unrecorded_changes(start: Record, outcome: Record) -> None:
    """Replaying the new corrections on `start` must give `outcome`, with no earlier one lost."""
    if type(outcome) is not type(start) or outcome.id != start.id:
        raise InvalidValueError(f"a rule must return {start}, not {outcome!r}")
    layout = layout_of(type(start))
    is_plain = not (start.trail or outcome.corrections)
    if is_plain and not differs(layout.input_values(start), layout.input_values(outcome)):
        return
    values, unrecorded = start.field_values(), []
    for entry in new_entries(start, outcome):
        if isinstance(entry, Correction):
            unrecorded += [entry.field] if differs(values[entry.field], entry.before) else []
            values[entry.field] = entry.after
    unrecorded += [n for n, now in outcome.field_values().items() if differs(values[n], now)]
    unrecorded = [name for name in unrecorded if name not in layout.results]
    if unrecorded or any(isinstance(lost, Correction) for lost in new_entries(outcome, start)):
        changed = ", ".join(dict.fromkeys(unrecorded)) or "the history"
        fault = f"a rule changed {changed} of {start} and left no trail"
        raise InvalidValueError(f"{fault}; use correct() in a rule, never attrs.evolve")


def _values_and_trail(element: Record) -> object:
    return element.field_values(), [(entry, entry.origin) for entry in element.trail]


def _no_return(element: Record, suspect: str = "") -> InvalidValueError:
    """It names the `suspect` if the user wrote one, and otherwise each step that they replaced."""
    classes = type(element).__mro__
    ours = {name for cls in classes if is_ours(cls) for name in vars(cls) if name[0] != "_"}
    own = {n for cls in classes if not is_ours(cls) for n in ours & {*vars(cls)} - {"kind"}}
    steps = {suspect} & own or own - {"prepare", "normalize"} or {"normalize"}
    names = " or ".join(f"{classes[0].__name__}.{name}" for name in sorted(steps))
    return InvalidValueError(f"a rule must return {element}, not None: {names} lacks a return")


def _explain_attribute_error(error: AttributeError, element: Record, config: Config) -> None:
    if error.obj is None and callable(getattr(element, error.name or "", None)):  # the next step
        raise _no_return(element) from error
    if error.obj is config:
        fault = f"{element} needs the setting {error.name!r}, which a {type(config).__name__} lacks"
        advice = "normalize with the subclass of Config that has it"
        raise InvalidValueError(f"{fault}; {advice}") from error
