"""Brings a stored network of an earlier format version up to the current one."""

from typing import Any

from gridnorm.catalogue import OUTSIDE, RULES
from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import not_in_opf, not_modelled, with_facts, with_fault
from gridnorm.formats.native.converter import converter
from gridnorm.formats.native.elements import BY, NORMALIZED_WITH, TRAIL
from gridnorm.model import Branch, Element, Generator, Substation
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.history.trail import Derivation, Stage
from gridnorm.model.parts import Tool
from gridnorm.model.support.copying import copy_unchecked

_RESULTS = ("q_min", "q_max", "q_case", "non_impedant")
_FAULT = "source.fault."
_FLAGS = {
    "source.tie-line": "is_tie_line",
    "source.isolated": "is_isolated",
    "source.unenforced": "is_rating_ignored",
}


def element_from_version_1(data: Any, network_config: Any) -> Any:
    """An element's data with an origin on each entry. Version 1 marked only the last pass.

    That pass was a slice of the trail. A correction before it came from an earlier pass if it bears
    one of our rules' names.
    """
    if not _has_a_sound_history(data):
        return data  # it needs nothing, or the loader will say what is wrong with it

    data = dict(data)
    trail = [dict(entry) for entry in data.get(TRAIL, [])]
    data[TRAIL] = trail
    data[NORMALIZED_WITH] = network_config
    config = network_config
    start = stop = 0

    last = data.pop("$pass", None)
    if last is not None:
        config, start, stop = converter.structure(last, tuple[int, int, int])
        if not 0 <= start <= stop <= len(trail):
            raise InvalidValueError(f"$pass {last} points outside the trail")
        is_edited = any(e["field"] not in _RESULTS for e in trail[stop:] if "field" in e)
        data[NORMALIZED_WITH] = None if is_edited else config

    for position, entry in enumerate(trail):
        if entry.get("rule") == OUTSIDE:
            entry[BY] = [config, Stage.GRID.value]
        elif start <= position < stop:
            entry[BY] = [config, Stage.RULES.value]
        elif position < start and "field" in entry and entry.get("rule") in RULES:
            entry[BY] = [None, Stage.RULES.value]
    return data


def _has_a_sound_history(data: Any) -> bool:
    if not isinstance(data, dict) or data.keys().isdisjoint({TRAIL, "$pass"}):
        return False
    trail = data.get(TRAIL, [])
    return isinstance(trail, list) and all(isinstance(entry, dict) for entry in trail)


def with_facts_of_version_3(elements: list[Element]) -> list[Element]:
    """The elements with a reader's facts. Up to version 3 those were entries named "source.…".

    The facts of a whole grid stood on one of its substations, and the tool was not stored.
    """
    substations = [each for each in elements if isinstance(each, Substation)]
    of_grid = {entry.rule: entry.reason for each in substations for entry in _remarks(each)}
    tool = _likely_tool(elements, of_grid)
    return [_with_own_facts(_with_grid_facts(each, of_grid, tool)) for each in elements]


def _likely_tool(elements: list[Element], of_grid: dict[str, str]) -> Tool | None:
    if any(end.component is not None for each in elements for end in each.terminals):
        return Tool.POWSYBL
    if "source.rated-current" in of_grid or "source.unenforced" in of_grid:
        return Tool.PANDAPOWER
    if "source.no-reference" in of_grid:
        return Tool.MATPOWER
    return None


def _with_grid_facts(element: Element, of_grid: dict[str, str], tool: Tool | None) -> Element:
    if tool:
        element = with_facts(element, tool=tool)
    if isinstance(element, Substation) and "source.no-load" in of_grid:
        return with_facts(element, has_no_load=True)
    if isinstance(element, Branch) and "source.unenforced" in of_grid:
        return with_facts(element, is_rating_ignored=True)
    if isinstance(element, Generator) and "source.no-reference" in of_grid:
        return with_facts(element, no_reference=of_grid["source.no-reference"])
    return element


def _with_own_facts(element: Element) -> Element:
    remarks = _remarks(element)
    if not remarks:
        return element
    for entry in remarks:
        if entry.rule in _FLAGS:
            element = with_facts(element, **{_FLAGS[entry.rule]: True})
        elif entry.rule == "source.approximate":
            element = not_modelled(element, entry.reason)
        elif entry.rule.startswith(_FAULT):
            rule = entry.rule.removeprefix(_FAULT)
            severity = "info" if rule == "case.no-costs" else "warning"
            element = with_fault(element, rule, entry.reason, severity)
    trail = [entry for entry in element.trail if entry not in remarks]
    return copy_unchecked(element, trail=tuple(trail))


def _remarks(element: Element) -> list[Derivation]:
    """The entries of the trail that stand for facts."""
    known = (*_FLAGS, _FAULT, "source.approximate", "source.no-", "source.rated-current")
    return [e for e in element.trail if isinstance(e, Derivation) and e.rule.startswith(known)]


def with_facts_of_version_7(elements: list[Element]) -> list[Element]:
    """The elements with the facts that version 8 has added, as far as those can be told."""
    elements = [_with_limits_of_its_source(element) for element in elements]
    has_demand = any(isinstance(each, Load | Shunt | Exchange) for each in elements)
    sites = [place for place, each in enumerate(elements) if isinstance(each, Substation)]
    if has_demand and sites and elements[sites[0]].gridnorm_facts.tool:
        elements[sites[0]] = with_facts(elements[sites[0]], had_demand=True)
    return elements


def _with_limits_of_its_source(element: Element) -> Element:
    """The element with what can still be told of its source's optimal power flow.

    Up to version 7 no reader kept that, so what cannot be told is noted as lost.
    """
    facts = element.gridnorm_facts
    lost = "an older release stored it without {}; read its source again"
    if isinstance(element, Branch) and facts.tool is Tool.MATPOWER:
        return not_in_opf(element, lost.format("its angle limits"))
    if isinstance(element, Branch) and facts.tool is Tool.PANDAPOWER:
        return with_facts(element, has_current_limit=True)
    if facts.tool is Tool.POWSYBL and solver_input(element, "mva_rating"):
        element = with_facts(element, has_current_limit=True)  # as most of its ratings do
        return not_in_opf(element, lost.format("whether its rating limits a current"))
    if isinstance(element, Exchange) and element.id.startswith("load:"):
        return not_in_opf(element, lost.format("the limits of its controllable load"))
    if facts.opf_mw is not None:
        return with_facts(element, holds_power=True)
    return element
