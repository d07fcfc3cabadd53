"""Where an end of an element sits."""

from typing import Any, Protocol

import attrs

from gridnorm.model import fields

Bus = str | tuple[str, str]


def _bus_name(value: str | None, owner: Any = None, field: Any = None) -> str | None:
    return None if value is None else fields.text(value, owner, field)


def _component(value: int | None, owner: Any = None, field: Any = None) -> int | None:
    return value if value is None or type(value) is int else fields.whole(value, owner, field)


@attrs.frozen(field_transformer=fields.with_context)
class Terminal:
    """An end on a bus of a substation. It holds no limits, so none can go stale.

    `bus` is None for a substation's one bus. `component` is the number of the bus's connected
    component, where the input gives one.
    """

    substation: str = attrs.field(converter=fields.text)
    nominal_v: float | None = attrs.field(default=None, converter=fields.voltage)
    bus: str | None = attrs.field(default=None, converter=_bus_name)
    connected: bool = attrs.field(default=True, converter=fields.boolean)
    component: int | None = attrs.field(default=None, converter=_component)

    @property
    def node(self) -> Bus:
        """What tells this bus from every other in a network."""
        return self.substation if self.bus is None else (self.substation, self.bus)

    @staticmethod
    def of(place: "Terminal | Site") -> "Terminal":
        """A converter for your own elements: a Substation stands for its one bus, connected."""
        return place if isinstance(place, Terminal) else place.terminal()

    def __str__(self) -> str:
        bus = "" if self.bus is None else f", bus {self.bus}"
        voltage = "" if self.nominal_v is None else f", {self.nominal_v:g} kV"
        return f"{self.substation}{bus}{voltage}{'' if self.connected else ', open'}"


class Site(Protocol):
    """A Substation, as this module may know it without importing it."""

    def terminal(self) -> Terminal: ...


def as_terminal(value: Terminal | Site, owner: Any = None, field: Any = None) -> Terminal:
    if isinstance(value, Terminal):
        return value
    if not callable(getattr(value, "terminal", None)):
        raise fields.refusal(owner, field, "a Terminal or a Substation", value)
    return value.terminal()
