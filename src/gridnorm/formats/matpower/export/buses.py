"""The bus table of an exported case: numbers, types and starting values."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.matpower.case import ISOLATED, PQ, PV, REFERENCE
from gridnorm.model import Config, Substation
from gridnorm.model.network import Network, topology_of
from gridnorm.model.parts import BASE_MVA, Terminal

_UNKNOWN_KV = 1.0  # pandapower divides by it, so it cannot be MATPOWER's 0
# Solvers lose their way from a flat start across a vector group's shift. For 30 degrees it is
# enough to start behind it at that angle; a larger shift is taken out.
_STEERED, _TAKEN_OUT = math.radians(29), math.radians(61)


@attrs.define(eq=False)
class Bus:
    name: str
    kv: float
    v_min: float
    v_max: float
    island: int | None  # None where nothing is connected
    is_in_service: bool
    number: int = 0
    demand: complex = 0j
    supply: float = 0.0
    shunt: complex = 0j
    set_point: float | None = None
    unused_set_point: float = 0.0  # of a unit that does not regulate; a reference has to
    is_marked: bool = False  # as a reference
    is_chosen: bool = False  # as one, in an island with none marked
    angle: float = 0.0  # to start from, or that a reference holds
    turn: float = 0.0  # the shifts that were taken out between here and the reference
    regulates: bool = False
    rank: tuple[bool, float] | None = None  # as a candidate for the reference

    @property
    def voltage(self) -> float:
        if self.set_point is not None:
            return self.set_point
        if self.unused_set_point and (self.is_marked or self.is_chosen):
            return self.unused_set_point
        return min(max(1.0, self.v_min), self.v_max) or 1.0

    def add_source(self, headroom: float, *, regulates: bool) -> None:
        self.regulates |= regulates
        self.rank = max(self.rank or (False, -math.inf), (regulates, headroom))


class Buses:
    """In the order of the substations. Buses that closed switches join are one."""

    def __init__(self, network: Network) -> None:
        self._topology = topology = topology_of(network)
        self._config, self._nodes = network.config or Config(), topology.groups()
        self._by_node: dict[int, Bus] = {}
        self._by_site: dict[str, Bus] = {}  # where an open end is put
        self._buses: list[Bus] = []
        self._shifts: defaultdict[Bus, list[tuple[Bus, float]]] = defaultdict(list)
        numbers = defaultdict[str, list[int | None]](list)
        for number, end in sorted(enumerate(topology.buses), key=lambda pair: pair[1].row or 0):
            numbers[end.substation].append(number)
        for site in network.substations.values():
            for bus in numbers[site.id] or [None]:
                self._by_site.setdefault(site.id, self._add(site, bus, len(numbers[site.id]) > 1))
        are_numbers = all(re.fullmatch(r"[1-9][0-9]{0,6}", bus.name) for bus in self._buses)
        for position, each in enumerate(self._buses, 1):
            each.number = int(each.name) if are_numbers else position

    def __iter__(self) -> Iterator[Bus]:
        return iter(self._buses)

    def at(self, end: Terminal) -> Bus:
        bus = self._topology.bus_of(end)
        return self._by_site[end.substation] if bus is None else self._by_node[self._nodes[bus]]

    def note_shift(self, bus1: Bus, bus2: Bus, shift: float) -> None:
        self._shifts[bus1].append((bus2, shift))
        self._shifts[bus2].append((bus1, -shift))

    def rows(self, name: str) -> list[dict[str, float]]:
        """An island with no marked reference has it at the unit with the most headroom.

        One with no unit is isolated, and so is one of fixed injections beside marked references.
        """
        sources = [bus for bus in self if bus.rank]
        if any(bus.is_marked for bus in sources):
            sources = [bus for bus in sources if bus.is_marked or bus.regulates]
        sources.sort(key=lambda bus: (bus.is_marked, bus.rank or ()), reverse=True)
        references = {bus.island: bus for bus in reversed(sources)}
        if not references:
            raise InvalidValueError(f"{name} has no connected unit, so no bus is a reference")
        for bus in references.values():
            bus.is_chosen = not bus.is_marked
        self._add_up_turns(list(references.values()))

        def type_of(bus: Bus) -> int:
            if bus.island not in references:
                return ISOLATED
            if references[bus.island] is bus or bus.is_marked:
                return REFERENCE
            return PV if bus.regulates else PQ

        return [
            {"BUS_I": bus.number, "BUS_TYPE": type_of(bus), "BUS_AREA": 1, "ZONE": 1}
            | {"PD": bus.demand.real, "QD": bus.demand.imag}
            | {"GS": bus.shunt.real * BASE_MVA, "BS": bus.shunt.imag * BASE_MVA}
            | {"VM": bus.voltage, "VA": math.degrees(bus.angle), "BASE_KV": bus.kv}
            | {"VMAX": bus.v_max, "VMIN": bus.v_min}
            for bus in self
        ]

    def _add(self, site: Substation, number: int | None, is_one_of_several: bool) -> Bus:
        low = _or_else(site.v_min, self._config.voltage_floor)
        high = _or_else(site.v_max, self._config.voltage_ceiling)
        if number is not None and (bus := self._by_node.get(self._nodes[number])):
            bus.v_min, bus.v_max = max(bus.v_min, low), min(bus.v_max, high)
            return bus
        is_in_service = not site.gridnorm_facts.is_isolated
        bus = Bus(site.id, site.nominal_v or _UNKNOWN_KV, low, high, None, is_in_service)
        if number is not None:
            bus.island, bus.is_in_service = self._topology.islands[number], True
            if is_one_of_several and (own_name := self._topology.buses[number].bus):
                bus.name = f"{site.id}/{own_name}"
            self._by_node[self._nodes[number]] = bus
        self._buses.append(bus)
        return bus

    def _add_up_turns(self, waiting: list[Bus]) -> None:
        reached = set(waiting)
        for bus in waiting:  # which grows as it is read
            for other, shift in self._shifts[bus]:
                if other not in reached:
                    other.turn = bus.turn + (shift if abs(shift) > _TAKEN_OUT else 0)
                    steer = shift if _STEERED < abs(shift) <= _TAKEN_OUT else 0
                    other.angle = other.angle - other.turn if other.is_marked else bus.angle + steer
                    reached.add(other)
                    waiting.append(other)


def _or_else(limit: float | None, default: float) -> float:
    return limit if limit is not None and math.isfinite(limit) else default
