"""How the name that a source gives an element stands beside its id."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from gridnorm.model.history.record import Record
from gridnorm.model.history.trail import Correction, Finding
from gridnorm.model.support.copying import copy_unchecked

T = TypeVar("T", bound=Correction | Finding)

Names = Mapping[str, Mapping[str, str]]  # by kind and then by id, as kinds may share an id
_LONGEST = 60  # characters of a name in a line of text


def names_of(elements: Iterable[Record]) -> Names:
    """The name of each of these elements that has one."""
    names: dict[str, dict[str, str]] = {}
    for element in elements:
        if element.gridnorm_facts.name:
            names.setdefault(element.kind, {})[element.id] = element.gridnorm_facts.name
    return names


def name_in(names: Names, kind: str, id: str) -> str:
    return names.get(kind, {}).get(id, "")


def beside(id: str, name: str) -> str:
    """The id with the name in brackets, if there is one."""
    if not name:
        return id
    if len(name) > _LONGEST:
        name = f"{name[: _LONGEST - 3]}..."
    return f"{id} ({name})"


def with_name_shown(entry: T, names: Names) -> T:
    """A copy for display alone, whose `element_id` has the name too."""
    name = name_in(names, entry.kind, entry.element_id)
    if not name:
        return entry
    return copy_unchecked(entry, element_id=beside(entry.element_id, name))
