"""A read-only view of some of a network's elements, by id."""

from collections.abc import Iterator, Mapping, Sequence, ValuesView
from typing import Any

from gridnorm.model.support.fields import as_id


class ById(Mapping[str, Any]):
    """A mapping that follows the network's edits, with the methods that a view of a dict has.

    It finds "7" under 7 too, as the constructors take that.
    """

    def __init__(self, slots: Mapping[str, int], elements: Sequence[Any]) -> None:
        self._slots = slots
        self._elements = elements

    def __getitem__(self, id: object) -> Any:
        key = id if type(id) is str else as_id(id)
        return self._elements[self._slots[key]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._slots)

    def __reversed__(self) -> Iterator[str]:
        return iter(list(self)[::-1])

    def __len__(self) -> int:
        return len(self._slots)

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def copy(self) -> dict[str, Any]:
        return dict(self)

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**other, **self}

    def __repr__(self) -> str:
        return repr(self.copy())


class _Values(ValuesView[Any]):
    """The values of a ById, without a lookup for each id, and reversible as a dict's are."""

    def __init__(self, view: ById) -> None:
        super().__init__(view)
        self._slots = view._slots
        self._elements = view._elements

    def __iter__(self) -> Iterator[Any]:
        return (self._elements[slot] for slot in self._slots.values())

    def __reversed__(self) -> Iterator[Any]:
        return iter(list(self)[::-1])
