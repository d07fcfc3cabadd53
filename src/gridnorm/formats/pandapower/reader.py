"""From a pandapower net to a Network. An id is the table and the index, as in "line:3"."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.bases import kv_at, ohms_per_unit
from gridnorm.formats.pandapower.demand import DEMAND_TABLES, demand_of
from gridnorm.formats.pandapower.tables import ORIGIN, Row, id_of, rows
from gridnorm.formats.pandapower.units import UNIT_TABLES, unit_of
from gridnorm.formats.pandapower.windings import three_windings, two_windings
from gridnorm.formats.problems import Problems
from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.equipment.switch import Switch
from gridnorm.model.network import Network
from gridnorm.model.parts.per_unit import BASE_MVA
from gridnorm.model.parts.terminal import Terminal
from gridnorm.model.substation import Substation
from gridnorm.model.transformer import Transformer

_V_MIN, _V_MAX = 0.0, 2.0  # what pandapower takes for an empty limit
_SWITCH_R_OVER_X = 2.0  # likewise
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def is_pandapower(source: object) -> bool:
    return any(cls.__name__ == "pandapowerNet" for cls in type(source).__mro__)


def read_net(net: Any, *, demand: bool = False) -> Network:
    return _Reader(net).network(demand)


class _Reader:
    def __init__(self, net: Any) -> None:
        self._net, self._problems = net, Problems()
        self._buses: dict[str, Terminal] = {}
        self._opened = {
            (id_of(_SWITCHED[row.get("et")], row.get("element")), id_of("bus", row.get("bus")))
            for row in rows(net, "switch")
            if row.get("et") in _SWITCHED and not row.get("closed")
        }

    def network(self, demand: bool) -> Network:
        net, end = self._net, self._end
        elements = self._each("bus", self._bus)
        self._problems.raise_any()
        elements += self._each("line", self._line) + self._each("trafo", self._transformer)
        elements += self._each("trafo3w", self._legs) + self._each("impedance", self._impedance)
        elements += self._each("tcsc", self._series_capacitor) + self._each("switch", self._switch)
        for table in UNIT_TABLES:
            elements += self._each(table, lambda row: [unit_of(net, row, end(row, "bus"))])
        for table in DEMAND_TABLES if demand else ():
            elements += self._each(table, lambda row: demand_of(net, row, end))
        self._problems.raise_any()
        return Network(net.get("name") or "net", elements)

    def _each(self, table: str, build: Callable[[Row], Iterable[Element]]) -> list[Element]:
        elements: list[Element] = []
        for row in rows(self._net, table):
            try:
                elements += build(row)
            except (InvalidValueError, TypeError, ZeroDivisionError) as error:
                self._problems.add(ORIGIN, f"{table} {row.index}: {error}")
        return elements

    def _end(self, row: Row, column: str) -> Terminal:
        if (bus := id_of("bus", row.get(column))) not in self._buses:
            raise InvalidValueError(f"its {column} {row.get(column)} is not in the bus table")
        if row.get("in_service", True) and (row.id, bus) not in self._opened:
            return self._buses[bus]
        return attrs.evolve(self._buses[bus], connected=False)

    def _bus(self, row: Row) -> Iterator[Substation]:
        low, high = row.get("min_vm_pu", _V_MIN), row.get("max_vm_pu", _V_MAX)
        site = Substation(row.id, nominal_v=row.positive("vn_kv"), v_min=low, v_max=high)
        self._buses[row.id] = site.terminal(connected=bool(row.get("in_service", True)))
        yield site

    def _line(self, row: Row) -> Iterator[Branch]:
        side1, side2 = self._end(row, "from_bus"), self._end(row, "to_bus")
        base, km, parallel = ohms_per_unit(side1), row["length_km"], row.get("parallel", 1)
        r, x = (row[f"{part}_ohm_per_km"] * km / parallel / base for part in "rx")
        g = row.get("g_us_per_km", 0.0) * 1e-6 * km * parallel * base / 2
        b = math.tau * self._net["f_hz"] * row["c_nf_per_km"] * 1e-9 * km * parallel * base / 2
        yield Branch(row.id, side1, side2, r=r, x=x, g1=g, g2=g, b1=b, b2=b)

    def _transformer(self, row: Row) -> Iterator[Transformer]:
        side1, side2 = self._end(row, "hv_bus"), self._end(row, "lv_bus")
        inputs = two_windings(self._net, row).inputs(kv_at(side1), kv_at(side2))
        yield Transformer(row.id, side1, side2, **inputs)

    def _legs(self, row: Row) -> Iterator[Element]:
        kv = self._end(row, "hv_bus").nominal_v
        yield (site := Substation(row.id, nominal_v=kv, v_min=_V_MIN, v_max=_V_MAX))
        star = site.terminal(connected=bool(row.get("in_service", True)))
        for side, winding in three_windings(self._net, row).items():
            outer = self._end(row, f"{side}_bus")
            side1, side2 = (outer, star) if side == "hv" else (star, outer)
            yield Transformer(
                f"{row.id}:{side}", side1, side2, **winding.inputs(kv_at(side1), kv_at(side2))
            )

    def _impedance(self, row: Row) -> Iterator[Branch]:
        factor = BASE_MVA / row.positive("sn_mva")
        shunts = {
            part + side: row.get(f"{part}{end}_pu", 0.0) / factor
            for part in "gb"
            for side, end in (("1", "f"), ("2", "t"))
        }
        ends = self._end(row, "from_bus"), self._end(row, "to_bus")
        branch = Branch(row.id, *ends, r=row["rft_pu"] * factor, x=row["xft_pu"] * factor, **shunts)
        if (row["rft_pu"], row["xft_pu"]) != (row["rtf_pu"], row["xtf_pu"]):
            message = "rtf_pu or xtf_pu differs from rft_pu or xft_pu, which alone were read"
            branch = branch.flag("impedance.asymmetric", "warning", message)
        yield branch

    def _series_capacitor(self, row: Row) -> Iterator[Branch]:
        """A thyristor-controlled one, at its firing angle."""
        angle = math.radians(row["thyristor_firing_angle_degree"])
        conduction = (2 * (math.pi - angle) + math.sin(2 * angle)) / math.pi
        ohms = 1 / (conduction / row["x_l_ohm"] + 1 / row["x_cvar_ohm"])
        side1, side2 = self._end(row, "from_bus"), self._end(row, "to_bus")
        yield Branch(row.id, side1, side2, x=ohms / ohms_per_unit(side1))

    def _switch(self, row: Row) -> Iterator[Element]:
        """One between two buses. Any other opens the end of its line or transformer."""
        if row.get("et") != "b":
            return
        side1, side2 = self._end(row, "bus"), self._end(row, "element")
        if not row.get("closed"):
            side1, side2 = (attrs.evolve(end, connected=False) for end in (side1, side2))
        if (ohms := row.get("z_ohm", 0.0)) > 0:
            x = ohms / ohms_per_unit(side1) / math.hypot(1, _SWITCH_R_OVER_X)
            yield Branch(row.id, side1, side2, r=x * _SWITCH_R_OVER_X, x=x)
        else:
            yield Switch(row.id, side1, side2)
