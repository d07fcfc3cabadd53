"""The bus table of an exported case: numbers, types and starting values."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.load_flow import default_set_point
from gridnorm.formats.matpower.case import ISOLATED, PQ, PV, REFERENCE
from gridnorm.model import Config, Network, Substation
from gridnorm.model.grid.topology import Topology
from gridnorm.model.parts import BASE_MVA, Terminal

_UNKNOWN_KV = 1.0  # pandapower divides by it, so it cannot be MATPOWER's 0
# Solvers lose their way from a flat start across a vector group's shift. For 30 degrees it is
# enough to start behind it at that angle; a larger shift is taken out.
_STEERED = math.radians(29)
_TAKEN_OUT = math.radians(61)


@attrs.define(eq=False)
class Bus:
    """One row of the bus table, as the elements on it are gathered."""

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
    branch_shunt: complex = 0j  # what the rows of its closed branches cannot hold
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
        """The voltage that it holds if it has to, and otherwise starts from."""
        if self.set_point is not None:
            return self.set_point
        if self.unused_set_point and (self.is_marked or self.is_chosen):
            return self.unused_set_point
        return default_set_point(self.v_min, self.v_max)

    @property
    def whole_shunt(self) -> complex:
        return self.shunt + self.branch_shunt

    def add_source(self, headroom: float, *, regulates: bool) -> None:
        """Note a unit. The best of them ranks the bus as a reference."""
        if regulates:
            self.regulates = True
        rank = (regulates, headroom)
        self.rank = rank if self.rank is None else max(self.rank, rank)


class Buses:
    """The buses, in the order of the substations. Those that closed switches join are one."""

    def __init__(self, network: Network) -> None:
        self._topology = Topology(list(network))
        self._config = network.config or Config()
        self._nodes = self._topology.groups()
        self._by_node: dict[int, Bus] = {}
        self._by_site: dict[str, Bus] = {}  # where an open end is put
        self._buses: list[Bus] = []
        self._shifts: defaultdict[Bus, list[tuple[Bus, float]]] = defaultdict(list)

        numbers: defaultdict[str, list[int | None]] = defaultdict(list)  # by substation
        in_input_order = sorted(enumerate(self._topology.buses), key=lambda pair: pair[1].row or 0)
        for number, end in in_input_order:
            numbers[end.substation].append(number)
        for site in network.substations.values():
            own = numbers[site.id] or [None]  # with nothing connected, it is still one bus
            buses = [self._add(site, number, len(own) > 1) for number in own]
            self._by_site[site.id] = buses[0]

        are_numbers = all(re.fullmatch(r"[1-9][0-9]{0,6}", bus.name) for bus in self._buses)
        for position, each in enumerate(self._buses, 1):
            each.number = int(each.name) if are_numbers else position

    def __iter__(self) -> Iterator[Bus]:
        return iter(self._buses)

    def at(self, end: Terminal) -> Bus:
        """The bus of an end; for an open one, the first of its substation."""
        bus = self._topology.bus_of(end)
        if bus is None:
            return self._by_site[end.substation]
        return self._by_node[self._nodes[bus]]

    def note_shift(self, bus1: Bus, bus2: Bus, shift: float) -> None:
        self._shifts[bus1].append((bus2, shift))
        self._shifts[bus2].append((bus1, -shift))

    def rows(self, name: str) -> list[dict[str, float]]:
        """Choose the references, and give the rows of the bus table."""
        references = self._references()
        if not references:
            raise InvalidValueError(f"{name} has no connected unit, so no bus is a reference")
        for bus in references.values():
            bus.is_chosen = not bus.is_marked
        self._add_up_turns(list(references.values()))
        return [_row(bus, references) for bus in self]

    def _references(self) -> dict[int | None, Bus]:
        """The reference of each island: a marked one, or else the unit with the most headroom.

        An island with no unit has none. Nor has one of fixed injections, beside marked references.
        """
        sources = [bus for bus in self if bus.rank]
        if any(bus.is_marked for bus in sources):
            sources = [bus for bus in sources if bus.is_marked or bus.regulates]
        sources.sort(key=lambda bus: (bus.is_marked, bus.rank or ()), reverse=True)
        return {bus.island: bus for bus in reversed(sources)}  # the best comes last, and stays

    def _add(self, site: Substation, number: int | None, is_one_of_several: bool) -> Bus:
        """The Bus for one of the topology's, or for None a substation with nothing connected."""
        low = _or_else(site.v_min, self._config.voltage_floor)
        high = _or_else(site.v_max, self._config.voltage_ceiling)
        if number is not None and self._nodes[number] in self._by_node:  # a switch joins them
            bus = self._by_node[self._nodes[number]]
            bus.v_min = max(bus.v_min, low)
            bus.v_max = min(bus.v_max, high)
            return bus

        is_in_service = number is not None or not site.gridnorm_facts.is_isolated
        bus = Bus(site.id, site.nominal_v or _UNKNOWN_KV, low, high, None, is_in_service)
        if number is not None:
            bus.island = self._topology.islands[number]
            own_name = self._topology.buses[number].bus
            if is_one_of_several and own_name:
                bus.name = f"{site.id}/{own_name}"
            self._by_node[self._nodes[number]] = bus
        self._buses.append(bus)
        return bus

    def _add_up_turns(self, waiting: list[Bus]) -> None:
        """Go outwards from the references, and give each bus its turn and its starting angle."""
        reached = set(waiting)
        for bus in waiting:  # which grows as it is read
            for other, shift in self._shifts[bus]:
                if other not in reached:
                    _follow_shift(bus, other, shift)
                    reached.add(other)
                    waiting.append(other)


def _follow_shift(near: Bus, far: Bus, shift: float) -> None:
    far.turn = near.turn
    if abs(shift) > _TAKEN_OUT:
        far.turn += shift

    if far.is_marked:
        far.angle -= far.turn
    elif _STEERED < abs(shift) <= _TAKEN_OUT:
        far.angle = near.angle + shift
    else:
        far.angle = near.angle


def _row(bus: Bus, references: dict[int | None, Bus]) -> dict[str, float]:
    if bus.island not in references:
        bus_type = ISOLATED
    elif references[bus.island] is bus or bus.is_marked:
        bus_type = REFERENCE
    elif bus.regulates:
        bus_type = PV
    else:
        bus_type = PQ
    return {
        "BUS_I": bus.number,
        "BUS_TYPE": bus_type,
        "PD": bus.demand.real,
        "QD": bus.demand.imag,
        "GS": bus.whole_shunt.real * BASE_MVA,
        "BS": bus.whole_shunt.imag * BASE_MVA,
        "BUS_AREA": 1,
        "VM": bus.voltage,
        "VA": math.degrees(bus.angle),
        "BASE_KV": bus.kv,
        "ZONE": 1,
        "VMAX": bus.v_max,
        "VMIN": bus.v_min,
    }


def _or_else(limit: float | None, default: float) -> float:
    return limit if limit is not None and math.isfinite(limit) else default
