"""What every corrected copy needs: the changes, and a source that still matches."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from gridnorm.formats.io.problems import file_error
from gridnorm.model import Config, Element, Network, Substation
from gridnorm.model.compat import solver_fields
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.history.replay import values_before
from gridnorm.model.history.trail import differs
from gridnorm.model.support.display import show, show_pair

E = TypeVar("E", bound=Element)

_KINDS_IN_FILES = ("substation", "branch", "generator", "battery")
_DEMAND = (Load, Shunt, Exchange)


def changes_of(element: Element) -> dict[str, Any]:
    """The final value of each field that the corrections left different."""
    given = values_before(element.corrections)
    final = {entry.field: entry.after for entry in element.corrections}
    return {field: value for field, value in final.items() if differs(given[field], value)}


def changed(elements: Mapping[str, E]) -> dict[str, E]:
    """Those of the elements that have a changed value."""
    return {id: each for id, each in elements.items() if each.trail and changes_of(each)}


def pending_overrides(element: Element) -> Iterator[str]:
    """A note on each override that was corrected since the rules ran, and is no limit yet."""
    if not isinstance(element, Substation) or not element.trail or element.normalized_with:
        return
    changes = changes_of(element)
    for limit in ("v_min", "v_max"):
        value = changes.get(f"{limit}_override")
        if value is not None and value != getattr(element, limit):
            yield f"its {limit}_override of {show(value, 'pu')} counts only after normalize"


def has_demand(network: Network) -> bool:
    """Whether its source has to be read with the demand, to be compared with it."""
    for cls in _DEMAND:
        if any(isinstance(element, cls) for element in network.of_kind(cls.kind).values()):
            return True
    return False


def lost_its_demand(network: Network) -> bool:
    """Whether it was read with loads or shunts, and all of those have been removed."""
    was_read = any(site.gridnorm_facts.had_demand for site in network.substations.values())
    return was_read and not has_demand(network)


def check_source(network: Network, original: Network, source: Path | str) -> None:
    """Refuse a source that is not what `network` was read from."""
    difference = next(_differences(network, original), None)
    if difference:
        advice = "Read it again, and change elements with correct() only"
        raise file_error(source, f"this source does not match the network: {difference}. {advice}")


def _differences(network: Network, original: Network) -> Iterator[str]:
    for kind in dict.fromkeys([*_KINDS_IN_FILES, *original.kinds]):
        ours = network.of_kind(kind)
        theirs = original.of_kind(kind)
        for name in sorted(ours.keys() ^ theirs.keys()):
            place = "network" if name in ours else "source"
            yield f"{kind} {name!r} is only in the {place}"
        for name, element in theirs.items():
            given = ours[name].given
            if given is not element and given != element:
                yield from _unlike_values(given, element)


def _unlike_values(given: Element, in_source: Element) -> Iterator[str]:
    values = given.field_values()
    for field, value in in_source.field_values().items():
        if field in solver_fields(type(in_source)):  # a network stored long ago lacks these
            continue
        if field.endswith("_override") and value is None:  # the user may add one
            continue
        if differs(value, values.get(field)):
            there, here = show_pair(value, values.get(field))
            yield f"{in_source} has {field} {there} there, and was given {here}"


def last_config(element: Element) -> Config | None:
    """The config of the last pass that left an entry, whatever was edited since."""
    for entry in reversed(element.trail):
        if entry.origin:
            return entry.origin.config
    return None


def was_normalized(network: Network) -> bool:
    """Whether `normalize` has run on it, whatever was edited since."""
    return bool(network.config) or any(last_config(each) for each in network if each.trail)
