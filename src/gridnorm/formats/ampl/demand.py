"""The loads and shunts in the tables, and stand-ins for their DC and static equipment."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs

from gridnorm.formats.common import facts
from gridnorm.formats.common.facts import AC_EMULATION, holding_a_voltage, not_modelled, with_facts
from gridnorm.formats.common.hvdc import buses_in_use, commutation_q, converter_power
from gridnorm.model import Element
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.parts import Terminal

Read = Callable[..., Mapping[int, Any]]
Place = Callable[[int, int], Terminal]

_PLACE = {"id": "id", "bus": "bus", "site": "substation"}
_REACTIVE = {"on": "v regul.", "q": "Q", "t": "targetQ"}
_HVDC = {
    "kind": "type",
    "first": "converterStation1",
    "second": "converterStation2",
    "mode": "convertersMode",
    "target": "targetP",
    "most": "maxP",
    "ohms": "r",
    "kv": "nomV",
    "emulates": "ac emul.",
}
_VSC = 1
_LCC = 2


def read_demand(read: Read, place: Place, so_far: list[Element]) -> Iterator[Element]:
    """The loads, shunts and exchanges. The caller adds each to `so_far` as it comes.

    `read` builds something from each row of a table, and `place` gives a row's terminal.
    """

    def load(_: int, id: str, bus: int, site: int, p: Any, q: Any) -> Load:
        return Load(id, place(bus, site), p=p, q=q)

    def shunt(_: int, id: str, bus: int, site: int, b: Any) -> Shunt:
        return Shunt(id, place(bus, site), b=b)

    def compensator(_: int, id: str, bus: int, site: int, on: bool, q: Any, t: Any) -> Exchange:
        has_result = on and q is not None  # the best there is, for one that holds a voltage
        drawn = (q if has_result else t) or 0.0
        stand_in = Exchange(id, place(bus, site), q=-drawn, capacity=0)
        if on:
            return holding_a_voltage(stand_in)
        if drawn:
            return not_modelled(stand_in, "the tables do not say whether it follows its targetQ")
        return stand_in

    loads = read("loads", load, **_PLACE, p="p0", q="q0").values()
    yield from loads
    yield from read("shunts", shunt, **_PLACE, b="b").values()
    for each in loads:  # the export gives each boundary point one load, named after its line
        line = each.id.removesuffix("_load")
        if each.terminal.substation == facts.boundary_point_id(line):
            yield Exchange(line, each.terminal)
    yield from read("static_var_compensators", compensator, **_PLACE, **_REACTIVE).values()
    yield from _converter_stations(read, place, so_far)


@attrs.define
class _Station:
    exchange: Exchange
    loss_percent: float
    power_factor: float | None = None  # of a line-commutated one
    regulates: bool = False


class _Line(NamedTuple):
    """A row of the hvdc table, in the order of _HVDC."""

    number: int
    kind: int
    first: int
    second: int
    mode: str
    target: float | None
    most: float | None
    ohms: float | None
    kv: float | None
    emulates: bool | None


def _converter_stations(read: Read, place: Place, others: list[Element]) -> Iterator[Exchange]:
    def vsc(_: int, id: str, bus: int, site: int, loss: Any, on: bool, q: Any, t: Any) -> _Station:
        has_result = on and q is not None
        injected = -q if has_result else t or 0.0
        return _Station(Exchange(id, place(bus, site), q=injected), loss or 0.0, regulates=on)

    def lcc(_: int, id: str, bus: int, site: int, loss: Any, factor: Any) -> _Station:
        power_factor = min(abs(factor or 1.0), 1.0)
        return _Station(Exchange(id, place(bus, site)), loss or 0.0, power_factor)

    shared = _PLACE | {"loss": "lossFactor"}
    stations = {
        _VSC: read("vsc_converter_stations", vsc, **shared, **_REACTIVE),
        _LCC: read("lcc_converter_stations", lcc, **shared, factor="powerFactor"),
    }
    lines = read("hvdc", _Line, **_HVDC).values()
    alive = buses_in_use(others) if lines else set()
    for line in lines:
        of_its_kind = stations.get(line.kind, {})
        ends = [of_its_kind[n] for n in (line.first, line.second) if n in of_its_kind]
        if len(ends) == 2 and all(end.exchange.terminal in alive for end in ends):
            _set_powers(line, ends)

    for table in stations.values():
        for station in table.values():
            yield holding_a_voltage(station.exchange) if station.regulates else station.exchange


def _set_powers(line: _Line, ends: list[_Station]) -> None:
    """Give the two stations of a live line what they inject."""
    if not line.kv:
        return
    losses = (ends[0].loss_percent, ends[1].loss_percent)
    powers = converter_power(line.mode, line.target or 0.0, losses, line.ohms or 0.0, line.kv)
    for end, p in zip(ends, powers, strict=True):
        q = end.exchange.q if end.power_factor is None else commutation_q(p, end.power_factor)
        exchange = attrs.evolve(end.exchange, p=p, q=q, capacity=line.most)
        exchange = with_facts(exchange, dc_link=f"hvdc{line.number}")
        if line.emulates:
            exchange = not_modelled(exchange, f"{AC_EMULATION} number {line.number}")
        end.exchange = exchange
