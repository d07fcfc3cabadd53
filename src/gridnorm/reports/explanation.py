"""What happened to one element, drawn from its trail."""

import itertools
from collections.abc import Iterator

import attrs

from gridnorm.catalogue import label_of
from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.model.audit import level_of
from gridnorm.model.compat import solver_fields
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.merged_vertices import SIDES, with_vertices_merged
from gridnorm.model.history.trail import Correction, Derivation, Entry, Finding, differs
from gridnorm.model.network import Network
from gridnorm.model.parts.source_facts import SourceFacts
from gridnorm.model.parts.tap_changer import ratio_working
from gridnorm.model.support.display import printable, show
from gridnorm.model.support.fields import Id, as_id
from gridnorm.model.transformer import Transformer
from gridnorm.reports.tabular import aligned


def explain(
    network: Network, element_id: Id, config: Config | str | None = None, *, kind: str | None = None
) -> str:
    """The given values, each rule that applied with its numbers, and the outcome.

    The network is normalized first, unless it has been and no config is given.
    Another config goes on from the current values; explain `network.given` to start afresh.
    """
    if config is not None or network.config is None:
        network = network.normalize(config)
    return "\n\n".join(
        "\n".join(_explanation(element)) for element in find(network, element_id, kind)
    )


def find(network: Network, element_id: Id, kind: str | None = None) -> list[Element]:
    """The element with this id in `kind`, or in each kind that has one."""
    if kind is not None and kind not in network.kinds:
        known = ", ".join(network.kinds)
        raise InvalidValueError(f"{network.name} has no kind {kind!r}; its kinds are {known}")
    name, kinds = (
        as_id(element_id),
        [network.of_kind(k) for k in network.kinds if kind in (None, k)],
    )
    if found := [elements[name] for elements in kinds if name in elements]:
        return found
    hint = did_you_mean(str(name), (id for elements in kinds for id in elements))
    raise InvalidValueError(f"{network.name} has no {kind or 'element'} {name!r}{hint}")


def _explanation(element: Element) -> Iterator[str]:
    given, final, units = (
        element.given.field_values(),
        element.field_values(),
        element.field_units(),
    )
    layout, fields = layout_of(type(element)), attrs.fields_dict(type(element))

    def listing(values: dict[str, object]) -> list[str]:
        texts = {name: show(value, units[name]) for name, value in values.items()}
        return aligned(_with_rectangle_merged(texts), "  ")

    yield f"{type(element).__name__} {element.id!r}"
    yield "\nGiven"
    optional = [name for name in given if name.endswith(("_override", "_changer"))]
    unset = [name for name in optional if given[name] is None]
    unset += [name for name in solver_fields(type(element)) if given[name] == fields[name].default]
    yield from listing({n: v for n, v in given.items() if n not in {*layout.results, *unset}})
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
        yield from listing(outcome)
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


def _with_rectangle_merged(texts: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Three equal vertices take one line."""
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
    for line in text.split("\n"):
        yield printable(f"    {line}")
    for entry in entries:
        if isinstance(entry, Correction):
            yield printable(f"    {entry.change}")
