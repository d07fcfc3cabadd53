"""The tables of a new pypowsybl network: its ids, its buses, and what it cannot hold."""

import functools
from collections import Counter, defaultdict

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.changes import last_config, pending_overrides
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.load_flow import Difference
from gridnorm.formats.common.numbers import bounded
from gridnorm.formats.powsybl.limits import LevelLimits, in_kv
from gridnorm.formats.powsybl.tables import Row
from gridnorm.model import Element, Network, Substation
from gridnorm.model.grid.topology import Topology
from gridnorm.model.parts import Terminal
from gridnorm.model.support.display import printable, show

# Beyond these, a base impedance is 0 or infinite.
_LOWEST_KV = 1e-100
_HIGHEST_KV = 1e100


class Draft:
    """The rows of each table. It starts with the substations, voltage levels and buses."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.topology = Topology(list(network))
        self.tables: defaultdict[str, list[Row]] = defaultdict(list)
        self.differences: list[Difference] = []
        self._uses = Counter(element.id for element in network)  # PowSyBl has one space of ids
        self._in_kv = functools.cache(lambda limit, kv: bounded(in_kv(limit, kv)))
        self._buses = [self._add_bus(end.substation, end.bus) for end in self.topology.buses]
        self._first_buses: dict[str, str] = {}
        for site_id, bus in zip(self.topology.sites, self._buses, strict=True):
            self._first_buses.setdefault(site_id, bus)

        owners = _joined_by_transformers(network)
        yards = {id: self.new_id(f"{id}_substation") for id in dict.fromkeys(owners.values())}
        self.tables["substations"] = [{"id": id} for id in yards.values()]
        for site in network.substations.values():
            self._add_level(site, yards[owners[site.id]])

    def new_id(self, wanted: str) -> str:
        """Take an id that nothing has yet, as near to the wanted one as may be."""
        while wanted in self._uses:
            wanted += "_"
        self._uses[wanted] = 1
        return wanted

    def named(self, element: Element) -> Row:
        """An element's id and name.

        An id that two kinds share gets its kind as a prefix, and stands in for a missing name.
        """
        name = _name_of(element)
        if self._uses[element.id] == 1:
            return {"id": element.id, "name": name}
        return {"id": self.new_id(f"{element.kind}_{element.id}"), "name": name or element.id}

    def bus_at(self, end: Terminal) -> str:
        """The id of an end's bus. An open end stands ready at its substation's first."""
        number = self.topology.bus_of(end)
        if number is not None:
            return self._buses[number]
        if end.substation not in self._first_buses:
            self._first_buses[end.substation] = self._add_bus(end.substation, None)
        return self._first_buses[end.substation]

    def place(self, end: Terminal, side: str = "") -> Row:
        bus = self.bus_at(end)
        return {
            f"voltage_level{side}_id": end.substation,
            f"connectable_bus{side}_id": bus,
            f"bus{side}_id": bus if end.connected else "",
        }

    def note(self, subject: object, text: str) -> None:
        self.differences.append(Difference(str(subject), text))

    def _add_bus(self, site: str, name: str | None) -> str:
        id = self.new_id(f"{site}_{name or 'bus'}")
        self.tables["buses"].append({"id": id, "voltage_level_id": site, "name": name or ""})
        return id

    def _add_level(self, site: Substation, yard: str) -> None:
        kv = site.nominal_v
        low, high = site.v_min, site.v_max
        if not kv:
            cure = "give it a nominal_v, which is BASE_KV in a MATPOWER case"
            raise refusal(site, "an unknown nominal voltage", cure)
        if not _LOWEST_KV < kv < _HIGHEST_KV:
            raise refusal(site, f"a nominal voltage of {kv:g} kV", "correct it")
        if LevelLimits(low, high).are_refused:
            raise refusal(site, f"the limits [{show(low)}, {show(high)}] pu", "correct them")
        has_overrides = site.v_min_override is not None or site.v_max_override is not None
        if has_overrides and not (self.network.config or last_config(site)):
            self.note(site, "its overrides count only once normalize has applied them")
        else:
            for text in pending_overrides(site):
                self.note(site, Lack(text))
        row = {
            "id": site.id,
            "name": _name_of(site),
            "substation_id": yard,
            "topology_kind": "BUS_BREAKER",
            "low_voltage_limit": self._in_kv(low, kv),
            "high_voltage_limit": self._in_kv(high, kv),
            "nominal_v": kv,
        }
        self.tables["voltage_levels"].append(row)


def _name_of(element: Element) -> str:
    """The name that its source gave it. XML cannot hold a control character, so that is escaped."""
    return printable(element.gridnorm_facts.name)


def refusal(element: Element, fault: str, cure: str) -> InvalidValueError:
    return InvalidValueError(f"{element}: PowSyBl does not take {fault}; {cure}")


def _joined_by_transformers(network: Network) -> dict[str, str]:
    """For each substation, the first of its group. IIDM keeps a transformer within one yard."""
    neighbours: defaultdict[str, list[str]] = defaultdict(list)
    for each in network.transformers.values():
        neighbours[each.side1.substation].append(each.side2.substation)
        neighbours[each.side2.substation].append(each.side1.substation)
    owners: dict[str, str] = {}
    for first in network.substations:
        waiting = [first]
        while waiting:
            id = waiting.pop()
            if id not in owners:
                owners[id] = first
                waiting += neighbours[id]
    return owners
