"""From a pandapower net to a Network. An id is the table and the index, as in "line:3"."""

from collections.abc import Callable, Iterable, Iterator

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import note_demand, with_facts, with_name
from gridnorm.formats.io.problems import Problems
from gridnorm.formats.pandapower import branches
from gridnorm.formats.pandapower.demand import DEMAND_TABLES, demand_of
from gridnorm.formats.pandapower.facts import add_net_facts
from gridnorm.formats.pandapower.faults import add_net_faults
from gridnorm.formats.pandapower.not_modelled import add_not_modelled
from gridnorm.formats.pandapower.tables import SWITCHED, Net, Row, id_of
from gridnorm.formats.pandapower.units import UNIT_TABLES, unit_of
from gridnorm.formats.pandapower.windings import three_windings, two_windings
from gridnorm.model import Branch, Element, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Battery, Switch
from gridnorm.model.parts import Terminal, Tool
from gridnorm.model.support.garbage_collector import gc_paused

_NO_LIMITS = (0.0, 2.0)  # what pandapower takes for empty limits of a voltage
_FAULTS = (InvalidValueError, TypeError, ArithmeticError)


def is_pandapower(source: object) -> bool:
    return any(cls.__name__ == "pandapowerNet" for cls in type(source).__mro__)


@gc_paused()
def read_net(net: Net, *, demand: bool = False) -> Network:
    network = _Reader(net).network(demand)
    add_net_facts(network, net)
    add_net_faults(network, net)
    add_not_modelled(network, net)
    if demand:
        note_demand(network)
    return network


class _Reader:
    """Builds the elements table by table, and goes on after a fault so as to name them all."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._problems = Problems()
        self._buses: dict[str, Terminal] = {}
        self._limits: dict[str, tuple[float, float]] = {}  # of each bus
        self._opened = {  # the element and the bus of each end that a switch opens
            (id_of(SWITCHED[row.get("et")], row.get("element")), id_of("bus", row.get("bus")))
            for row in net.rows("switch")
            if row.get("et") in SWITCHED and not row.get("closed")
        }

    def network(self, demand: bool) -> Network:
        elements = self._each("bus", self._bus)
        self._problems.raise_any()

        elements += self._each("line", self._line)
        elements += self._each("trafo", self._transformer)
        elements += self._each("trafo3w", self._legs)
        elements += self._each("impedance", self._impedance)
        elements += self._each("tcsc", self._series_capacitor)
        elements += self._each("switch", self._switch)
        for table in UNIT_TABLES:
            elements += self._each(table, self._unit)
        if demand:
            for table in DEMAND_TABLES:
                elements += self._each(table, self._demand)
        self._problems.raise_any()
        return Network(str(self._net.values.get("name") or "net"), elements)

    def _each(self, table: str, build: Callable[[Row], Iterable[Element]]) -> list[Element]:
        """The elements that `build` gives for the rows of a table."""
        elements: list[Element] = []
        ids: set[str] = set()
        for row in self._net.rows(table):
            if row.id in ids:
                self._problems.add(self._net.origin, f"{table} {row.index}: duplicate index")
            ids.add(row.id)
            try:
                built = list(build(row))
            except _FAULTS as error:
                built = self._in_place_of_a_faulty(row, error)
            for element in built:
                element = with_facts(element, tool=Tool.PANDAPOWER)
                elements.append(with_name(element, row.get("name")))
        return elements

    def _in_place_of_a_faulty(self, row: Row, error: Exception) -> list[Element]:
        """A flagged stand-in for a row that is out of service. One in service is a problem."""
        if self._is_in_service(row):
            message = f"{row.table} {row.index}: {error}{row.extreme_cells()}"
            self._problems.add(self._net.origin, message)
            return []
        message = f"it is out of service, so its values were not read: {error}"
        return [each.flag("element.unread", "info", message) for each in self._stand_in(row)]

    def _is_in_service(self, row: Row) -> bool:
        if not row.get("in_service", True):
            return False
        if row.table == "bus":
            return True
        try:
            return any(end.connected for end in self._ends(row))
        except InvalidValueError:
            return True

    def _stand_in(self, row: Row) -> Iterator[Element]:
        """An element in the same place, with values that no rule would change."""
        if row.table == "bus":
            kv = row.get("vn_kv")
            is_usable = isinstance(kv, float | int) and 0 < kv < 1e4
            site = Substation(row.id, nominal_v=kv if is_usable else 1.0, v_min=0.9, v_max=1.1)
            self._buses[row.id] = site.terminal(connected=False)
            yield site
            return

        try:
            ends = self._ends(row)
        except InvalidValueError:
            return
        if row.table == "storage":
            yield Battery(row.id, *ends, p_target=0)
        elif row.table in UNIT_TABLES:
            yield Generator(row.id, *ends, p_target=0)
        elif row.table == "trafo":
            yield Transformer(row.id, *ends, x=1)
        elif row.table in ("line", "impedance", "tcsc"):
            yield Branch(row.id, *ends, x=1)

    def _ends(self, row: Row) -> list[Terminal]:
        """A terminal for each bus that the row names, open or closed as pandapower takes it."""
        ends = []
        for column in row.bus_columns:
            bus = id_of("bus", row.get(column))
            if bus not in self._buses:
                raise InvalidValueError(f"its {column} {row.get(column)} is not in the bus table")
            ends.append(self._buses[bus])

        is_on = row.get("closed") if row.table == "switch" else row.get("in_service", True)
        # On a dead bus, a line keeps its charging. The others drop out as a whole.
        if row.table in ("trafo", "impedance", "tcsc") and not all(end.connected for end in ends):
            is_on = False
        if not is_on:
            return [_open(end) for end in ends]
        return [_open(end) if (row.id, end.substation) in self._opened else end for end in ends]

    def _bus(self, row: Row) -> Iterator[Substation]:
        low, high = _voltage_limits(row)
        is_on = bool(row.get("in_service", True))
        site = Substation(row.id, nominal_v=row.positive("vn_kv"), v_min=low, v_max=high)
        if not is_on and not low < min(high, 1.5):
            raise InvalidValueError(f"its limits [{low:g}, {high:g}] pu leave no voltage")
        self._buses[row.id] = site.terminal(connected=is_on)
        self._limits[row.id] = (low, high)
        yield site

    def _line(self, row: Row) -> Iterator[Branch]:
        yield branches.line(self._net, row, *self._ends(row))

    def _impedance(self, row: Row) -> Iterator[Branch]:
        yield branches.impedance(row, *self._ends(row))

    def _series_capacitor(self, row: Row) -> Iterator[Branch]:
        yield branches.series_capacitor(row, *self._ends(row))

    def _transformer(self, row: Row) -> Iterator[Transformer]:
        ends = self._ends(row)
        winding = two_windings(self._net, row)
        yield branches.transformer(row.id, row, winding, row["sn_mva"], *ends)

    def _legs(self, row: Row) -> Iterator[Element]:
        """The star point of a three-winding transformer, and its three legs."""
        outers = self._ends(row)
        low, high = self._limits.get(outers[0].substation, _NO_LIMITS)  # as `runopp` takes them
        site = Substation(row.id, nominal_v=outers[0].nominal_v, v_min=low, v_max=high)
        yield site

        windings = three_windings(self._net, row).items()
        for outer, (side, winding) in zip(outers, windings, strict=True):
            is_on = row.get("in_service", True) and self._buses[outer.substation].connected
            star = site.terminal(connected=bool(is_on))
            ends = (outer, star) if side == "hv" else (star, outer)
            mva = row[f"sn_{side}_mva"]
            yield branches.transformer(f"{row.id}:{side}", row, winding, mva, *ends)

    def _switch(self, row: Row) -> Iterator[Element]:
        """A switch between two buses. Any other only opens the end of its line or transformer."""
        if row.get("et") != "b":
            return
        ends = self._ends(row)
        if row.get("z_ohm", 0.0) > 0:
            yield branches.impedant_switch(row, *ends)
        else:
            yield Switch(row.id, *ends)

    def _unit(self, row: Row) -> Iterator[Element]:
        """A unit. A gen's own voltage limits are a substation, with a switch to its bus."""
        [end] = self._ends(row)
        low, high = _voltage_limits(row)
        yield unit_of(self._net, row, end)
        if row.table == "gen" and end.connected and (low, high) != _NO_LIMITS:
            site = Substation(row.id, nominal_v=end.nominal_v, v_min=low, v_max=high)
            yield site
            yield Switch(row.id, end, site)

    def _demand(self, row: Row) -> Iterator[Element]:
        return demand_of(self._net, row, self._ends(row))


def _voltage_limits(row: Row) -> tuple[float, float]:
    lowest, highest = _NO_LIMITS
    return row.get("min_vm_pu", lowest), row.get("max_vm_pu", highest)


def _open(end: Terminal) -> Terminal:
    return attrs.evolve(end, connected=False)
