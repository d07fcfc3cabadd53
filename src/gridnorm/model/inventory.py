"""The elements of one network, indexed. Every change goes through `put` or `drop`."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any, Self

from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.model.audit import Audit
from gridnorm.model.display import show
from gridnorm.model.element import Element
from gridnorm.model.fields import as_id
from gridnorm.model.substation import Substation
from gridnorm.model.terminal import Terminal
from gridnorm.model.topology import Key, Topology
from gridnorm.model.transformer import Transformer


class ById(dict[str, Any]):
    """It finds the id "7" under 7 as well, since the constructors take that for it."""

    def __missing__(self, id: object) -> Any:
        if isinstance(id, str) or id not in self:
            raise KeyError(id)
        return self[as_id(id)]

    def __contains__(self, id: object) -> bool:
        return super().__contains__(id if type(id) is str else as_id(id))

    def get(self, id: object, default: Any = None) -> Any:
        return super().get(id if type(id) is str else as_id(id), default)


class Inventory:
    def __init__(self, elements: Iterable[Element]) -> None:
        self.by_key: dict[Key, Element] = {}  # in the order of arrival
        self.by_kind: dict[str, ById] = {}
        self.transformers = ById()
        self._keys_at: dict[str, dict[Key, None]] | None = None  # by substation, once asked for
        self._audit: Audit | None = None
        for element in elements:
            if not isinstance(element, Element) or (element.kind, element.id) in self.by_key:
                self.check_is_new(element)
            self._file(element)
        self._topology: Topology | None = Topology(self.by_key, self.check_reference)

    def __iter__(self) -> Iterator[Element]:
        # A snapshot, so that a loop over a network may add to it or remove from it.
        return iter(list(self.by_key.values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inventory) and self.by_key == other.by_key

    def copy(self) -> Self:
        """The audit and the topology never change, so the copy shares them until its first edit."""
        twin = copy.copy(self)
        twin.by_key, twin.transformers = self.by_key.copy(), ById(self.transformers)
        twin.by_kind = {kind: ById(by_id) for kind, by_id in self.by_kind.items()}
        twin._keys_at = None
        return twin

    def put(self, element: Element) -> None:
        """Add an element, or replace its namesake. One that breaks a reference changes nothing."""
        old = self.by_key.get((element.kind, element.id))
        if old is None or old.terminals != element.terminals:
            for end in element.terminals:
                self.check_reference(element, end)
            self._move(old, element)
        if isinstance(old, Substation) and isinstance(element, Substation):
            self._check_new_voltage(old, element)
        if isinstance(old, Transformer) and not isinstance(element, Transformer):
            del self.transformers[element.id]
        self._file(element)
        self._audit = None

    def drop(self, element: Element) -> None:
        if isinstance(element, Substation) and (others := self.at(element.id)):
            more = f" and {len(others) - 1:,} more" if others[1:] else ""
            raise InvalidValueError(f"{element} still holds {others[0]}{more}; remove those first")
        self._move(element, None)
        del self.by_key[element.kind, element.id], self.by_kind[element.kind][element.id]
        if isinstance(element, Transformer):
            del self.transformers[element.id]
        if not self.by_kind[element.kind]:
            del self.by_kind[element.kind]
        self._audit = None

    def find(self, element: Element) -> Element:
        """The network's own version of an element."""
        _check_is_an_element(element)
        if (found := self.by_key.get((element.kind, element.id))) is None:
            hint = did_you_mean(element.id, self.by_kind.get(element.kind, ()))
            raise InvalidValueError(f"{element} is not in the network{hint}")
        return found

    def at(self, substation_id: str) -> tuple[Element, ...]:
        if self._keys_at is None:
            self._keys_at = {}
            for key, element in self.by_key.items():
                for end in element.terminals:
                    self._keys_at.setdefault(end.substation, {})[key] = None
        return tuple(self.by_key[key] for key in self._keys_at.get(substation_id, ()))

    @property
    def audit(self) -> Audit:
        if self._audit is None:
            trails = (element.trail for element in self.by_key.values() if element.trail)
            self._audit = Audit.of(entry for trail in trails for entry in trail)
        return self._audit

    @property
    def topology(self) -> Topology:
        if self._topology is None:
            self._topology = Topology(self.by_key, self.check_reference)
        return self._topology

    def check_is_new(self, element: Element) -> None:
        _check_is_an_element(element)
        if (element.kind, element.id) in self.by_key:
            raise InvalidValueError(f"{element} is in the network already")

    def check_reference(self, element: Element, end: Terminal) -> None:
        site: Any = self.by_key.get((Substation.kind, end.substation))
        if site is None:
            hint = did_you_mean(end.substation, self.by_kind.get(Substation.kind, ()))
            raise InvalidValueError(
                f"{element} sits on substation {end.substation!r}, "
                f"which is not in the network{hint}"
            )
        if end.nominal_v != site.nominal_v:
            _check_voltage(element, end, site)

    def _check_new_voltage(self, old: Substation, new: Substation) -> None:
        if old.nominal_v != new.nominal_v or (old.trail and not new.trail):
            for element in self.at(new.id):
                for end in element.terminals:
                    if end.substation == new.id:
                        _check_voltage(element, end, new)

    def _file(self, element: Element) -> None:
        kind, id = element.kind, element.id
        if kind not in self.by_kind:
            self.by_kind[kind] = ById()
        self.by_key[kind, id] = self.by_kind[kind][id] = element
        if isinstance(element, Transformer):
            self.transformers[id] = element

    def _move(self, old: Element | None, new: Element | None) -> None:
        """Note that an element's ends come, go or change."""
        self._topology = None
        if self._keys_at is None:
            return
        if old is not None:
            for end in old.terminals:
                self._keys_at[end.substation].pop((old.kind, old.id), None)
        if new is not None:
            for end in new.terminals:
                self._keys_at.setdefault(end.substation, {})[new.kind, new.id] = None


def _check_is_an_element(element: object) -> None:
    if not isinstance(element, Element):
        raise InvalidValueError(f"a Network holds Elements, not {element!r}")


def _check_voltage(element: Element, end: Terminal, site: Substation) -> None:
    if end.nominal_v not in (site.nominal_v, site.given.nominal_v):
        raise InvalidValueError(
            f"{element}: the nominal voltage of its terminal is "
            f"{show(end.nominal_v, 'kV')}, that of {site} {show(site.nominal_v, 'kV')}"
        )
