"""What every corrected copy needs: the changes, and a source that still matches."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from gridnorm.formats.io.problems import file_error
from gridnorm.model import Config, Element, Network
from gridnorm.model.compat import solver_fields
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.history.replay import values_before
from gridnorm.model.history.trail import differs
from gridnorm.model.support.display import show_pair

E = TypeVar("E", bound=Element)

_KINDS_IN_FILES = ("substation", "branch", "generator", "battery")
_DEMAND = (Load, Shunt, Exchange)


def changes_of(element: Element) -> dict[str, Any]:
    """The final value of each field that the corrections left different."""
    given = values_before(element.corrections)
    final = {entry.field: entry.after for entry in element.corrections}
    return {field: value for field, value in final.items() if differs(given[field], value)}


def changed(elements: Mapping[str, E]) -> dict[str, E]:
    return {id: each for id, each in elements.items() if each.trail and changes_of(each)}


def has_demand(network: Network) -> bool:
    """Whether its source has to be read with the demand, to be compared with it."""
    return any(isinstance(e, cls) for cls in _DEMAND for e in network.of_kind(cls.kind).values())


def check_source(network: Network, original: Network, source: Path | str) -> None:
    """Refuse a source that is not what `network` was read from."""
    for difference in _differences(network, original):
        advice = "Read it again, and change elements with correct() only"
        raise file_error(source, f"this source does not match the network: {difference}. {advice}")


def _differences(network: Network, original: Network) -> Iterator[str]:
    for kind in dict.fromkeys([*_KINDS_IN_FILES, *original.kinds]):
        ours, theirs = network.of_kind(kind), original.of_kind(kind)
        for name in sorted(ours.keys() ^ theirs.keys()):
            yield f"{kind} {name!r} is only in the {'network' if name in ours else 'source'}"
        for name, element in theirs.items():
            if ours[name] is element or (given := ours[name].given) == element:
                continue
            # Nothing is written from these, and a network that an older version stored lacks them.
            values, unused = given.field_values(), solver_fields(type(element))
            for field, value in element.field_values().items():
                added_override = field.endswith("_override") and value is None
                if differs(value, values.get(field)) and not (added_override or field in unused):
                    there, here = show_pair(value, values.get(field))
                    yield f"{element} has {field} {there} there, and was given {here}"


def last_config(element: Element) -> Config | None:
    """That of the last pass that left an entry, whatever was edited since."""
    return next((e.origin.config for e in reversed(element.trail) if e.origin), None)
