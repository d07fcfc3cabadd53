"""The loads and shunts in the tables, and stand-ins for their DC and static equipment."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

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
_VSC, _LCC = 1, 2


def read_demand(read: Read, place: Place, so_far: list[Element]) -> Iterator[Element]:
    """`read` builds something from each row of a table, and `place` gives a row's terminal.

    The caller adds each element to `so_far` as it comes.
    """

    def load(_: int, id: str, bus: int, site: int, p: Any, q: Any) -> Load:
        return Load(id, place(bus, site), p=p, q=q)

    def shunt(_: int, id: str, bus: int, site: int, b: Any) -> Shunt:
        return Shunt(id, place(bus, site), b=b)

    def compensator(_: int, id: str, bus: int, site: int, on: bool, q: Any, t: Any) -> Exchange:
        drawn = (q if on and q is not None else t) or 0.0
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


def _converter_stations(read: Read, place: Place, others: list[Element]) -> Iterator[Exchange]:
    def vsc(_: int, id: str, bus: int, site: int, loss: Any, on: bool, q: Any, t: Any) -> _Station:
        injected = -q if on and q is not None else t or 0.0
        return _Station(Exchange(id, place(bus, site), q=injected), loss or 0.0, regulates=on)

    def lcc(_: int, id: str, bus: int, site: int, loss: Any, factor: Any) -> _Station:
        return _Station(Exchange(id, place(bus, site)), loss or 0.0, min(abs(factor or 1.0), 1.0))

    shared = _PLACE | {"loss": "lossFactor"}
    stations = {
        _VSC: read("vsc_converter_stations", vsc, **shared, **_REACTIVE),
        _LCC: read("lcc_converter_stations", lcc, **shared, factor="powerFactor"),
    }
    columns = "type|converterStation1|converterStation2|convertersMode|targetP|maxP|r|nomV|ac emul."
    lines = read("hvdc", lambda _, *row: row, **{name: name for name in columns.split("|")})
    alive = buses_in_use(others) if lines else set()
    for number, (kind, first, second, mode, target, most, ohms, kv, emulates) in lines.items():
        ends = [stations[kind][n] for n in (first, second) if n in stations.get(kind, ())]
        if len(ends) == 2 and kv and all(end.exchange.terminal in alive for end in ends):
            losses = ends[0].loss_percent, ends[1].loss_percent
            powers = converter_power(mode, target or 0.0, losses, ohms or 0.0, kv)
            for end, p in zip(ends, powers, strict=True):
                factor = end.power_factor
                q = end.exchange.q if factor is None else commutation_q(p, factor)
                end.exchange = attrs.evolve(end.exchange, p=p, q=q, capacity=most)
                end.exchange = with_facts(end.exchange, dc_link=f"hvdc{number}")
                if emulates:
                    end.exchange = not_modelled(end.exchange, f"{AC_EMULATION} number {number}")
    for station in (each for table in stations.values() for each in table.values()):
        yield holding_a_voltage(station.exchange) if station.regulates else station.exchange
