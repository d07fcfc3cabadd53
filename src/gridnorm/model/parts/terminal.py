"""Where an end of an element sits."""

from typing import Any, Protocol, cast

import attrs

from gridnorm.model.support import fields

Bus = str | tuple[str, str]


def _bus_name(value: fields.Id | None, owner: Any = None, field: Any = None) -> str | None:
    if value is None or fields.is_missing(value):
        return None
    return fields.text(value, owner, field)


def _number(value: int | None, owner: Any = None, field: Any = None) -> int | None:
    if value is None or type(value) is int:
        return value
    if fields.is_missing(value):
        return None
    return fields.whole(value, owner, field)


@attrs.frozen(field_transformer=fields.name_the_owner)
class Terminal:
    """An end on a bus of a substation. It holds no limits, so none can go stale.

    `bus` is None for a substation's one bus. Where the input gives them, `component` is the number
    of the bus's connected component, and `row` its place in the table of buses.
    """

    substation: str = attrs.field(converter=fields.text)
    nominal_v: float | None = attrs.field(default=None, converter=fields.voltage)
    bus: str | None = attrs.field(default=None, converter=_bus_name)
    connected: bool = attrs.field(default=True, converter=fields.boolean)
    component: int | None = attrs.field(default=None, converter=_number)
    row: int | None = attrs.field(default=None, converter=_number, eq=False, repr=False)

    @property
    def node(self) -> Bus:
        """What tells this bus from every other in a network."""
        return self.substation if self.bus is None else (self.substation, self.bus)

    @staticmethod
    def of(place: "Terminal | Site") -> "Terminal":
        """A converter for your own elements: a Substation stands for its one bus, connected."""
        return place if isinstance(place, Terminal) else place.terminal()

    def __str__(self) -> str:
        parts = [self.substation]
        if self.bus is not None:
            parts.append(f"bus {self.bus}")
        if self.nominal_v is not None:
            parts.append(f"{self.nominal_v:g} kV")
        if not self.connected:
            parts.append("open")
        return ", ".join(parts)


class Site(Protocol):
    """A Substation, as this module may know it without importing it."""

    def terminal(self) -> Terminal: ...


def as_terminal(value: Terminal | Site, owner: Any = None, field: Any = None) -> Terminal:
    """The converter of our own ends, which takes a Substation for its one bus."""
    if isinstance(value, Terminal):
        return value
    if not callable(getattr(value, "terminal", None)):
        raise fields.invalid_value(owner, field, "a Terminal or a Substation", value)
    return value.terminal()


def terminals_in(value: object) -> list[Terminal]:
    """The ends that a field holds: a Terminal, a Substation in its place, or several of either."""
    if isinstance(value, Terminal):
        return [value]
    if isinstance(value, tuple | list):
        return [end for item in value for end in terminals_in(item)]
    if getattr(value, "kind", None) == "substation":
        return [cast(Site, value).terminal()]
    return []
