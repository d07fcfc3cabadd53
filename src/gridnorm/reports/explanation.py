"""What happened to one element, drawn from its trail."""

import itertools
from collections.abc import Iterator
from typing import Any

import attrs

from gridnorm.catalogue import label_of
from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.formats.common.changes import last_config
from gridnorm.model import Config, Element, Network, Transformer, as_config
from gridnorm.model.compat import solver_fields
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.merged_vertices import SIDES, with_vertices_merged
from gridnorm.model.history.trail import Correction, Derivation, Entry, Finding, differs, level_of
from gridnorm.model.parts.source_facts import SourceFacts
from gridnorm.model.parts.tap_changer import ratio_working
from gridnorm.model.support.display import printable, show
from gridnorm.model.support.fields import Id, as_id
from gridnorm.reports.tabular import aligned


class _Lines(str):
    """A notebook or a prompt shows it as lines."""

    __repr__ = str.__str__


def explain(
    network: Network | Element,
    element_id: Id | Config | None = None,
    config: Config | str | None = None,
    *,
    kind: str | None = None,
) -> str:
    """The given values, each rule that applied with its numbers, and the outcome.

    It takes a network and an id, or a lone element and perhaps a config. Either is normalized
    first, unless it has been and no config is given. Another config goes on from the current
    values; explain `network.given` to start afresh.
    """
    if isinstance(element := network, Element):
        chosen: Any = config or element_id
        if chosen or not element.normalized_with:
            element = element.normalize(as_config(chosen or last_config(element)))
        return _Lines("\n".join(_explanation(element)))
    if not isinstance(network, Network) or element_id is None or isinstance(element_id, Config):
        raise InvalidValueError("explain takes an element, or a network and an element's id")
    if config is not None or network.config is None:
        network = network.normalize(config)
    found = find(network, element_id, kind)
    return _Lines("\n\n".join("\n".join(_explanation(element)) for element in found))


def find(network: Network, element_id: Id, kind: str | None = None) -> list[Element]:
    """The element with this id in `kind`, or in each kind that has one."""
    if kind is not None and kind not in network.kinds:
        known = ", ".join(network.kinds)
        raise InvalidValueError(f"{network.name} has no kind {kind!r}; its kinds are {known}")
    name = as_id(element_id)
    kinds = [network.of_kind(each) for each in network.kinds if kind in (None, each)]
    if found := [elements[name] for elements in kinds if name in elements]:
        return found
    hint = did_you_mean(str(name), (id for elements in kinds for id in elements))
    raise InvalidValueError(f"{network.name} has no {kind or 'element'} {name!r}{hint}")


def _explanation(element: Element) -> Iterator[str]:
    given, final = element.given.field_values(), element.field_values()
    yield f"{type(element).__name__} {element.id!r}"
    yield "\nGiven"
    yield from aligned(shown_inputs(element.given), "  ")
    if facts := list(_facts(element.gridnorm_facts)):
        yield "\nKnown from the input"
        yield from (printable(f"  {fact}") for fact in facts)
    steps: list[Entry] = with_vertices_merged(element.trail)
    if isinstance(element, Transformer):
        steps.append(Derivation("transformer.ratio", ratio_working(element)))
    if steps:
        yield "\nRules, in order"
        for (rule, text), entries in itertools.groupby(steps, _step):
            yield from _lines(rule, text, list(entries))
    if outcome := {name: value for name, value in final.items() if differs(given[name], value)}:
        yield "\nOutcome"
        yield from aligned(_shown(element, outcome), "  ")
    if not element.corrections:
        yield "\nUntouched: no rule changed any of its given values."


def _facts(facts: SourceFacts) -> Iterator[str]:
    """Those that concern this element alone. A finding tells of its faults."""
    if facts.is_tie_line:
        yield "a tie line between two voltages, on the base of side 1"
    if facts.is_isolated:
        yield "it is isolated, so its branches are out of service"
    if facts.is_rating_ignored:
        yield "the input's solver enforces no rating on it"
    yield from facts.not_modelled


def shown_inputs(element: Element) -> Iterator[tuple[str, str]]:
    """Without the optional ones that are not set."""
    cls, values = type(element), element.field_values()
    unset = [n for n, v in values.items() if v is None and n.endswith(("_override", "_changer"))]
    unset += [n for n in solver_fields(cls) if values[n] == attrs.fields_dict(cls)[n].default]
    left_out = {*layout_of(cls).results, *unset}
    return _shown(element, {name: v for name, v in values.items() if name not in left_out})


def _shown(element: Element, values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Three equal vertices take one line."""
    units = element.field_units()
    texts = {name: show(value, units[name]) for name, value in values.items()}
    for names in SIDES.values():
        if all(name in texts for name in names) and len({texts[name] for name in names}) == 1:
            renamed = dict.fromkeys(names, f"{names[0].partition('_at_')[0]} at any P")
            texts = {renamed.get(name, name): text for name, text in texts.items()}
    yield from texts.items()


def _step(entry: Entry) -> tuple[str, str]:
    return entry.rule, entry.message if isinstance(entry, Finding) else entry.reason


def _lines(rule: str, text: str, entries: list[Entry]) -> Iterator[str]:
    label = label_of(rule, level_of(entries[0]))
    yield printable(f"  {rule} ({label})" if label else f"  {rule}")
    changes = [entry.change for entry in entries if isinstance(entry, Correction)]
    yield from (printable(f"    {line}") for line in (*text.split("\n"), *changes))
