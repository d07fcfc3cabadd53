"""One call of an element's `normalize` is a *pass*.

It stamps each entry that it adds with an Origin. That is all the memory there is: it tells the
rules' work from the user's own edits, so that the next pass can take the one back and keep the
other. Hence the law: under one config, it does not matter when or how often `normalize` ran.
"""

from collections.abc import Callable, Sequence
from typing import Any

from gridnorm.errors import InvalidValueError
from gridnorm.model.config import Config
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.record import Record
from gridnorm.model.history.retelling import R, edited_results, keeping, retold, taken_back
from gridnorm.model.history.trail import (
    Correction,
    Entry,
    Finding,
    Note,
    Origin,
    Stage,
    differs,
    values_before,
)
from gridnorm.model.parts.building import copied

Rules = Callable[[Any, Config], Any]


def run(element: R, rules: Rules, config: Config) -> R:
    """Run `prepare`, then the rules, then the checks."""
    try:
        prepared = element.prepare(config)
        if prepared is not element:
            prepared = stamped(element, prepared, Origin(config, Stage.PREPARE))
        outcome: R = rules(prepared, config)
    except AttributeError as error:
        _name_a_missing_setting(error, element, config)
        raise
    if outcome is not prepared:
        outcome = stamped(prepared, outcome, Origin(config, Stage.RULES))
    notes = outcome._check(config)
    return _with_findings(outcome, notes, config) if notes or outcome.trail else outcome


def run_again(element: R, rules: Rules, config: Config) -> R:
    """A pass on an element that has a trail. It starts without what these settings did before."""
    last = element.normalized_with
    if last and config in (last, last.without_envelope):  # it keeps what its network did to it
        return element
    edits = edited_results(element, config)
    start = taken_back(keeping(element, lambda e: e not in edits) if edits else element, config)
    seen = values_before([e for e in start.corrections if start._looks_past(e, config)])
    outcome = run(copied(start, **seen), rules, config)
    if seen or edits:  # the user has the last word on a result
        outcome = reviewed(retold(outcome, [*outcome.trail, *edits]), config)
    return outcome if differs(_story(element), _story(outcome)) else element


def stamped(start: R, outcome: R, origin: Origin) -> R:
    """`outcome` with fresh results, and with `origin` on each entry that `start` lacks."""
    refuse_untold_changes(start, outcome)
    assert origin.config
    outcome, old = outcome._refresh_results(origin.config), set(map(id, start.trail))
    trail = [e if e.origin or id(e) in old else copied(e, origin=origin) for e in outcome.trail]
    return copied(outcome, trail=tuple(trail), normalized_with=origin.config)


def reviewed(element: R, config: Config) -> R:
    """The element with the findings of its checks, in place of those on earlier values."""
    return _with_findings(element, element._check(config), config)


def _with_findings(element: R, notes: list[Note], config: Config) -> R:
    trail = element.trail
    kept = [entry for entry in trail if not entry.origin or entry.origin.stage is not Stage.REVIEW]
    for note in notes:
        finding = Finding(element.kind, element.id, *note, Origin(config, Stage.REVIEW))
        if finding not in kept:
            kept.append(finding)
    if len(kept) == len(trail) and (not notes or all(entry in trail for entry in kept)):
        return element
    return copied(element, trail=tuple(kept), normalized_with=config)


def added(start: Record, outcome: Record) -> Sequence[Entry]:
    old = set(map(id, start.trail))
    return [entry for entry in outcome.trail if id(entry) not in old]


def refuse_untold_changes(start: Record, outcome: Record) -> None:
    """Replaying the new corrections on `start` must give `outcome`, with no earlier one lost."""
    if type(outcome) is not type(start) or outcome.id != start.id:
        raise InvalidValueError(f"a rule must return {start}, not {outcome!r}")
    layout = layout_of(type(start))
    is_plain = not (start.trail or outcome.corrections)
    if is_plain and not differs(layout.input_values(start), layout.input_values(outcome)):
        return
    values, untold = start.field_values(), []
    for entry in added(start, outcome):
        if isinstance(entry, Correction):
            untold += [entry.field] if differs(values[entry.field], entry.before) else []
            values[entry.field] = entry.after
    untold += [name for name, now in outcome.field_values().items() if differs(values[name], now)]
    untold = [name for name in untold if name not in layout.results]
    if untold or any(isinstance(lost, Correction) for lost in added(outcome, start)):
        raise InvalidValueError(
            f"a rule changed {', '.join(dict.fromkeys(untold)) or 'the history'} of {start} and "
            "left no trail; use correct() in a rule, never attrs.evolve"
        )


def _story(element: Record) -> object:
    return element.field_values(), [(entry, entry.origin) for entry in element.trail]


def _name_a_missing_setting(error: AttributeError, element: Record, config: Config) -> None:
    """A rule may read its own setting. Callers catch a GridnormError if the config lacks it."""
    if error.obj is config:
        raise InvalidValueError(
            f"{element} needs the setting {error.name!r}, which a {type(config).__name__} lacks; "
            "normalize with the subclass of Config that has it"
        ) from error
