"""What happened to one element, drawn from its trail."""

import itertools
from collections.abc import Iterator
from typing import Any

import attrs

from gridnorm.catalogue import label_of
from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.formats.common.changes import last_config, was_normalized
from gridnorm.model import Config, Element, Network, Transformer, as_config
from gridnorm.model.audit.merged_vertices import with_vertices_merged
from gridnorm.model.audit.names import beside
from gridnorm.model.compat import solver_fields
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import Correction, Derivation, Entry, Finding, differs, level_of
from gridnorm.model.parts.reactive_diagram import VERTICES_OF
from gridnorm.model.parts.source_facts import SourceFacts
from gridnorm.model.parts.tap_changer import ratio_working
from gridnorm.model.support.display import first_few, printable, show
from gridnorm.model.support.fields import Id, as_id
from gridnorm.reports.tabular import aligned
from gridnorm.reports.units import Units, are_physical, in_physical_units, physical

_MOST_NAMESAKES = 20


class _Lines(str):
    """Text that a notebook or a prompt shows as lines."""

    __repr__ = str.__str__


def explain(
    network: Network | Element,
    element_id: Id | Config | None = None,
    config: Config | str | None = None,
    *,
    kind: str | None = None,
    units: Units = "pu",
) -> str:
    """The given values, each rule that applied with its numbers, and the outcome.

    It takes a network and an id, or a lone element and perhaps a config. Without a config, an
    element that has been normalized is explained as it stands, with any later edits. Any other is
    normalized first. A config goes on from the current values; explain `given` to start afresh.

    A name serves where no id matches. `units="physical"` shows kV, ohms and microsiemens.
    """
    is_physical = are_physical(units)
    if isinstance(network, Element):
        return _Lines(_explanation(_normalized(network, config or element_id), is_physical))
    if not isinstance(network, Network) or element_id is None or isinstance(element_id, Config):
        raise InvalidValueError("explain takes an element, or a network and an element's id")

    if config is not None or not was_normalized(network):
        network = network.normalize(config)
    elements = find(network, element_id, kind)
    if network.config is None:  # it was edited since
        elements = [_with_its_rules(element, network) for element in elements]
    return _Lines("\n\n".join(_explanation(element, is_physical) for element in elements))


def _normalized(element: Element, config: Any) -> Element:
    """A lone element under the config. Without one, it stays if it has been normalized."""
    if config or not (element.normalized_with or last_config(element)):
        return element.normalize(as_config(config))
    return element


def _with_its_rules(element: Element, network: Network) -> Element:
    """An element of an edited network. One with no trail may be new, so the rules run on it."""
    if element.trail:
        return element
    config = next(filter(None, map(last_config, network)), None)
    return element.normalize(as_config(config))


def find(network: Network, element_id: Id, kind: str | None = None) -> list[Element]:
    """The element with this id in `kind`, or in each kind that has one; or else with this name."""
    if kind is not None and kind not in network.kinds:
        known = ", ".join(network.kinds)
        raise InvalidValueError(f"{network.name} has no kind {kind!r}; its kinds are {known}")

    wanted = as_id(element_id)
    kinds = [network.of_kind(each) for each in network.kinds if kind in (None, each)]
    found = [elements[wanted] for elements in kinds if wanted in elements]
    if found:
        return found

    named = [each for elements in kinds for each in elements.values() if each.gridnorm_facts.name]
    found = _with_the_name(named, str(wanted))
    if found:
        return found
    names = [each.gridnorm_facts.name for each in named]
    hint = did_you_mean(str(wanted), itertools.chain(*kinds, names))
    raise InvalidValueError(f"{network.name} has no {kind or 'element'} {wanted!r}{hint}")


def _with_the_name(elements: list[Element], name: str) -> list[Element]:
    """Those with this name, or else with one that starts with it as a word. They need one id."""
    found = [each for each in elements if each.gridnorm_facts.name == name]
    if not found:  # as the name of a substation, for its voltage levels
        found = [each for each in elements if each.gridnorm_facts.name.startswith(f"{name} ")]
    if len({each.id for each in found}) > 1:
        labels = [beside(str(each), each.gridnorm_facts.name) for each in found]
        listed = first_few(labels, _MOST_NAMESAKES)
        raise InvalidValueError(f"several elements are named {name!r}, so give an id: {listed}")
    return found


def _explanation(element: Element, is_physical: bool) -> str:
    title = beside(f"{type(element).__name__} {element.id!r}", element.gridnorm_facts.name)
    lines = [printable(title)]
    lines += ["", "Given", *aligned(shown_inputs(element.given, is_physical), "  ")]

    facts = [printable(f"  {fact}") for fact in _facts(element.gridnorm_facts)]
    if facts:
        lines += ["", "Known from the input", *facts]

    steps = _steps(element, is_physical)
    if steps:
        lines += ["", "Rules, in order"]
    for (rule, text), entries in itertools.groupby(steps, _step):
        lines += _lines(rule, text, list(entries))

    given = element.given.field_values()
    final = element.field_values()
    outcome = {name: value for name, value in final.items() if differs(given[name], value)}
    if outcome:
        lines += ["", "Outcome", *aligned(_shown(element, outcome, is_physical), "  ")]
    if not element.corrections:
        lines += ["", "Untouched: no rule changed any of its given values."]
    elif not (element.corrections[-1].origin or element.normalized_with):
        lines += ["", "Its last correction is an edit, and the rules have not run since."]
    return "\n".join(lines)


def _steps(element: Element, is_physical: bool) -> list[Entry]:
    """The entries of its trail as they are shown."""
    steps: list[Entry] = []
    for entry in with_vertices_merged(element.trail):
        if is_physical and isinstance(entry, Correction):
            entry = in_physical_units(entry, element)
        steps.append(entry)
    if isinstance(element, Transformer):
        steps.append(Derivation("transformer.ratio", ratio_working(element)))
    return steps


def _facts(facts: SourceFacts) -> Iterator[str]:
    """The facts that concern this element alone, in words. A finding tells of its faults."""
    if facts.is_tie_line:
        yield "a tie line between two voltages, on the base of side 1"
    if facts.is_isolated:
        yield "it is isolated, so its branches are out of service"
    if facts.is_rating_ignored:
        yield "the input's solver enforces no rating on it"
    yield from facts.not_modelled


def shown_inputs(element: Element, is_physical: bool = False) -> Iterator[tuple[str, str]]:
    """The name and the text of each input, without the optional ones that are not set."""
    results = layout_of(type(element)).results
    inputs = {
        name: value
        for name, value in element.field_values().items()
        if name not in results and not _is_unset(type(element), name, value)
    }
    return _shown(element, inputs, is_physical)


def _is_unset(cls: type, name: str, value: Any) -> bool:
    if name in solver_fields(cls):
        return bool(value == attrs.fields_dict(cls)[name].default)
    return value is None and name.endswith(("_override", "_changer"))


def _shown(
    element: Element, values: dict[str, Any], is_physical: bool
) -> Iterator[tuple[str, str]]:
    """The name and the text of each value. Three equal vertices take one line."""
    units = element.field_units()
    texts = {}
    for name, value in values.items():
        quantity = (value, units[name])
        if is_physical:
            quantity = physical(element, name, *quantity)
        texts[name] = show(*quantity)

    for bound, names in VERTICES_OF.items():
        if all(name in texts for name in names) and len({texts[name] for name in names}) == 1:
            renamed = dict.fromkeys(names, f"{bound} at any P")
            texts = {renamed.get(name, name): text for name, text in texts.items()}
    yield from texts.items()


def _step(entry: Entry) -> tuple[str, str]:
    """The rule and the text, which the entries of one step share."""
    text = entry.message if isinstance(entry, Finding) else entry.reason
    return entry.rule, text


def _lines(rule: str, text: str, entries: list[Entry]) -> list[str]:
    """The lines of one step: its rule, its reason, and what it changed."""
    label = label_of(rule, level_of(entries[0]))
    heading = f"{rule} ({label})" if label else rule
    details = text.split("\n")
    details += [entry.change for entry in entries if isinstance(entry, Correction)]
    return [printable(f"  {heading}"), *(printable(f"    {line}") for line in details)]
