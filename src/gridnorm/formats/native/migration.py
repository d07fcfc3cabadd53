"""Brings a stored network of an earlier format version up to the current one."""

from typing import Any

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.converter import converter
from gridnorm.formats.native.elements import BY, NORMALIZED_WITH, TRAIL
from gridnorm.model.history.trail import Stage
from gridnorm.model.rules import OUTSIDE, RULES

_RESULTS = ("q_min", "q_max", "q_case", "non_impedant")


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
        is_edited = any(
            entry["field"] not in _RESULTS for entry in trail[stop:] if "field" in entry
        )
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
