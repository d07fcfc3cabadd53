"""From a pandapower net to a Network. An id is the table and the index, as in "line:3"."""

from collections.abc import Callable, Iterable, Iterator

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import note_if_no_load, with_facts
from gridnorm.formats.io.problems import Problems
from gridnorm.formats.pandapower import branches
from gridnorm.formats.pandapower.demand import DEMAND_TABLES, demand_of
from gridnorm.formats.pandapower.facts import add_net_facts
from gridnorm.formats.pandapower.not_modelled import add_not_modelled
from gridnorm.formats.pandapower.tables import SWITCHED, Net, Row, id_of
from gridnorm.formats.pandapower.units import UNIT_TABLES, unit_of
from gridnorm.formats.pandapower.windings import three_windings, two_windings
from gridnorm.model import Branch, Element, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Battery, Switch
from gridnorm.model.parts import Terminal, Tool
from gridnorm.model.support.garbage_collector import gc_paused

_NO_LIMITS = 0.0, 2.0  # what pandapower takes for empty limits of a voltage
_FAULTS = (InvalidValueError, TypeError, ArithmeticError)


def is_pandapower(source: object) -> bool:
    return any(cls.__name__ == "pandapowerNet" for cls in type(source).__mro__)


@gc_paused()
def read_net(net: Net, *, demand: bool = False) -> Network:
    network = _Reader(net).network(demand)
    add_net_facts(network, net)
    add_not_modelled(network, net)
    if demand:
        note_if_no_load(network)
    return network


class _Reader:
    def __init__(self, net: Net) -> None:
        self._net, self._problems = net, Problems()
        self._buses: dict[str, Terminal] = {}
        self._limits: dict[str, tuple[float, float]] = {}  # of each bus
        self._opened = {
            (id_of(SWITCHED[row.get("et")], row.get("element")), id_of("bus", row.get("bus")))
            for row in net.rows("switch")
            if row.get("et") in SWITCHED and not row.get("closed")
        }

    def network(self, demand: bool) -> Network:
        net, ends = self._net, self._ends
        elements = self._each("bus", self._bus)
        self._problems.raise_any()
        elements += self._each("line", lambda row: [branches.line(net, row, *ends(row))])
        elements += self._each("trafo", self._transformer) + self._each("trafo3w", self._legs)
        elements += self._each("impedance", lambda row: [branches.impedance(row, *ends(row))])
        elements += self._each("tcsc", lambda row: [branches.series_capacitor(row, *ends(row))])
        elements += self._each("switch", self._switch)
        for table in UNIT_TABLES:
            elements += self._each(table, self._unit)
        for table in DEMAND_TABLES if demand else ():
            elements += self._each(table, lambda row: demand_of(net, row, ends(row)))
        self._problems.raise_any()
        return Network(str(net.values.get("name") or "net"), elements)

    def _each(self, table: str, build: Callable[[Row], Iterable[Element]]) -> list[Element]:
        elements: list[Element] = []
        ids: set[str] = set()
        for row in self._net.rows(table):
            if row.id in ids:
                self._problems.add(self._net.origin, f"{table} {row.index}: duplicate index")
            ids.add(row.id)
            try:
                elements += list(build(row))
            except _FAULTS as error:
                if self._is_in_service(row):
                    message = f"{table} {row.index}: {error}{row.extreme_cells()}"
                    self._problems.add(self._net.origin, message)
                else:
                    message = f"it is out of service, so its values were not read: {error}"
                    stand_ins = self._stand_in(row)
                    elements += (e.flag("element.unread", "info", message) for e in stand_ins)
        return [with_facts(element, tool=Tool.PANDAPOWER) for element in elements]

    def _is_in_service(self, row: Row) -> bool:
        if row.table == "bus" or not row.get("in_service", True):
            return bool(row.get("in_service", True))
        try:
            return any(end.connected for end in self._ends(row))
        except InvalidValueError:
            return True

    def _stand_in(self, row: Row) -> Iterator[Element]:
        """An element in the same place, with values that no rule would change."""
        if row.table == "bus":
            kv = row.get("vn_kv")
            kv = kv if isinstance(kv, float | int) and 0 < kv < 1e4 else 1.0
            yield (site := Substation(row.id, nominal_v=kv, v_min=0.9, v_max=1.1))
            self._buses[row.id] = site.terminal(connected=False)
            return
        try:
            ends = self._ends(row)
        except InvalidValueError:
            return
        if row.table in UNIT_TABLES:
            yield (Battery if row.table == "storage" else Generator)(row.id, *ends, p_target=0)
        elif row.table in ("line", "trafo", "impedance", "tcsc"):
            yield (Transformer if row.table == "trafo" else Branch)(row.id, *ends, x=1)

    def _ends(self, row: Row) -> list[Terminal]:
        ends = []
        for column in row.bus_columns:
            if (bus := id_of("bus", row.get(column))) not in self._buses:
                raise InvalidValueError(f"its {column} {row.get(column)} is not in the bus table")
            ends.append(self._buses[bus])
        is_on = row.get("closed") if row.table == "switch" else row.get("in_service", True)
        # On a dead bus, a line keeps its charging. The others drop out as a whole.
        if row.table in ("trafo", "impedance", "tcsc") and not all(end.connected for end in ends):
            is_on = False
        return [
            end if is_on and (row.id, end.substation) not in self._opened else _open(end)
            for end in ends
        ]

    def _bus(self, row: Row) -> Iterator[Substation]:
        (low, high), is_on = _voltage_limits(row), bool(row.get("in_service", True))
        site = Substation(row.id, nominal_v=row.positive("vn_kv"), v_min=low, v_max=high)
        if not is_on and not low < min(high, 1.5):
            raise InvalidValueError(f"its limits [{low:g}, {high:g}] pu leave no voltage")
        self._buses[row.id], self._limits[row.id] = site.terminal(connected=is_on), (low, high)
        yield site

    def _transformer(self, row: Row) -> Iterator[Transformer]:
        ends, winding = self._ends(row), two_windings(self._net, row)
        yield branches.transformer(row.id, row, winding, row["sn_mva"], *ends)

    def _legs(self, row: Row) -> Iterator[Element]:
        outers = self._ends(row)
        low, high = self._limits.get(outers[0].substation, _NO_LIMITS)  # as `runopp` takes them
        yield (site := Substation(row.id, nominal_v=outers[0].nominal_v, v_min=low, v_max=high))
        windings = three_windings(self._net, row).items()
        for outer, (side, winding) in zip(outers, windings, strict=True):
            is_on = row.get("in_service", True) and self._buses[outer.substation].connected
            star = site.terminal(connected=bool(is_on))
            ends = (outer, star) if side == "hv" else (star, outer)
            mva = row[f"sn_{side}_mva"]
            yield branches.transformer(f"{row.id}:{side}", row, winding, mva, *ends)

    def _switch(self, row: Row) -> Iterator[Element]:
        """One between two buses. Any other opens the end of its line or transformer."""
        if row.get("et") == "b":
            ends, is_impedant = self._ends(row), row.get("z_ohm", 0.0) > 0
            yield branches.impedant_switch(row, *ends) if is_impedant else Switch(row.id, *ends)

    def _unit(self, row: Row) -> Iterator[Element]:
        """A gen's own voltage limits are a substation, which a switch makes one with its bus."""
        [end], (low, high) = self._ends(row), _voltage_limits(row)
        yield unit_of(self._net, row, end)
        if row.table == "gen" and end.connected and (low, high) != _NO_LIMITS:
            yield (site := Substation(row.id, nominal_v=end.nominal_v, v_min=low, v_max=high))
            yield Switch(row.id, end, site)


def _voltage_limits(row: Row) -> tuple[float, float]:
    return row.get("min_vm_pu", _NO_LIMITS[0]), row.get("max_vm_pu", _NO_LIMITS[1])


def _open(end: Terminal) -> Terminal:
    return attrs.evolve(end, connected=False)
