"""Brings a stored network of an earlier format version up to the current one."""

from typing import Any

from gridnorm.catalogue import OUTSIDE, RULES
from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import not_modelled, with_facts, with_fault
from gridnorm.formats.native.converter import converter
from gridnorm.formats.native.elements import BY, NORMALIZED_WITH, TRAIL
from gridnorm.model import Branch, Element, Generator, Substation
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
    """Version 1 marked the last pass alone, as a slice of the trail. Now each entry has its origin.

    A correction before that slice came from an earlier pass if it bears one of our rules' names.
    """
    has_history = isinstance(data, dict) and data.keys() & {TRAIL, "$pass"}
    trail = data.get(TRAIL, []) if has_history else None
    if not isinstance(trail, list) or not all(isinstance(entry, dict) for entry in trail):
        return data  # it needs nothing, or the loader will say what is wrong with it
    data, config, start, stop = dict(data), network_config, 0, 0
    data[NORMALIZED_WITH] = network_config
    if (last := data.pop("$pass", None)) is not None:
        config, start, stop = converter.structure(last, tuple[int, int, int])
        if not 0 <= start <= stop <= len(trail):
            raise InvalidValueError(f"$pass {last} points outside the trail")
        is_edited = any(e["field"] not in _RESULTS for e in trail[stop:] if "field" in e)
        data[NORMALIZED_WITH] = None if is_edited else config
    data[TRAIL] = [dict(entry) for entry in trail]
    for position, entry in enumerate(data[TRAIL]):
        if entry.get("rule") == OUTSIDE:
            entry[BY] = [config, Stage.GRID.value]
        elif start <= position < stop:
            entry[BY] = [config, Stage.RULES.value]
        elif position < start and "field" in entry and entry.get("rule") in RULES:
            entry[BY] = [None, Stage.RULES.value]
    return data


def with_facts_of_version_3(elements: list[Element]) -> list[Element]:
    """Up to version 3, a reader's facts were entries of the trail, named "source.…".

    Those of a whole grid stood on one of its substations, and the tool was not stored.
    """
    substations = [each for each in elements if isinstance(each, Substation)]
    of_grid = {entry.rule: entry.reason for each in substations for entry in _remarks(each)}
    tool = None
    if any(end.component is not None for each in elements for end in each.terminals):
        tool = Tool.POWSYBL
    elif of_grid.keys() & {"source.rated-current", "source.unenforced"}:
        tool = Tool.PANDAPOWER
    elif "source.no-reference" in of_grid:
        tool = Tool.MATPOWER

    def migrated(element: Element) -> Element:
        facts: dict[str, Any] = {"tool": tool} if tool else {}
        if isinstance(element, Substation) and "source.no-load" in of_grid:
            facts["has_no_load"] = True
        if isinstance(element, Branch) and "source.unenforced" in of_grid:
            facts["is_rating_ignored"] = True
        if isinstance(element, Generator) and "source.no-reference" in of_grid:
            facts["no_reference"] = of_grid["source.no-reference"]
        for entry in (remarks := _remarks(element)):
            if entry.rule in _FLAGS:
                facts[_FLAGS[entry.rule]] = True
            elif entry.rule == "source.approximate":
                element = not_modelled(element, entry.reason)
            elif entry.rule.startswith(_FAULT):
                rule = entry.rule.removeprefix(_FAULT)
                severity = "info" if rule == "case.no-costs" else "warning"
                element = with_fault(element, rule, entry.reason, severity)
        if remarks:
            trail = tuple(entry for entry in element.trail if entry not in remarks)
            element = copy_unchecked(element, trail=trail)
        return with_facts(element, **facts) if facts else element

    return list(map(migrated, elements))


def _remarks(element: Element) -> list[Derivation]:
    known = (*_FLAGS, _FAULT, "source.approximate", "source.no-", "source.rated-current")
    return [e for e in element.trail if isinstance(e, Derivation) and e.rule.startswith(known)]
