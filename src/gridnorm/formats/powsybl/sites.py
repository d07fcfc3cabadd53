"""The substations and buses of a pypowsybl network, with star points and boundary points."""

from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.bulk import build_all
from gridnorm.formats.common.facts import FROM_POWSYBL
from gridnorm.formats.powsybl.tables import Row, boundary_point_id
from gridnorm.model.parts.terminal import Terminal
from gridnorm.model.substation import Substation

_NO_COMPONENT = -1
VOLTAGE_COLUMNS = {"v_min": "low_voltage_limit", "v_max": "high_voltage_limit"}


def _refuse(row: int, error: InvalidValueError) -> None:
    raise error


class Sites:
    def __init__(self, live: Any) -> None:
        levels = live.get_voltage_levels(
            attributes=["substation_id", "nominal_v", *VOLTAGE_COLUMNS.values()]
        )
        countries = live.get_substations(attributes=["country"]).country
        self._countries = levels.substation_id.map(countries).fillna("").to_dict()
        sites = build_all(
            Substation,
            _refuse,
            id=levels.index.tolist(),
            nominal_v=levels.nominal_v.tolist(),
            gridnorm_facts=[attrs.evolve(FROM_POWSYBL, is_voltage_level=True)] * len(levels),
            **{
                name: (levels[kv] / levels.nominal_v).tolist()
                for name, kv in VOLTAGE_COLUMNS.items()
            },
        )
        self.substations = {site.id: site for site in sites}
        buses = live.get_buses(attributes=["voltage_level_id", "connected_component"])
        owners, self._rows = buses.voltage_level_id.tolist(), len(buses)
        ends = build_all(
            Terminal,
            _refuse,
            substation=owners,
            nominal_v=[self.substations[id].nominal_v for id in owners],
            bus=buses.index.tolist(),
            component=buses.connected_component.tolist(),
            row=range(1, len(buses) + 1),
        )
        self.buses = dict(zip(buses.index.tolist(), ends, strict=True))
        self.boundary_points: dict[str, Terminal] = {}

    def end(self, row: Row, side: str = "") -> Terminal:
        if bus := row[f"bus{side}_id"]:
            return self.buses[bus]
        return self.substations[row[f"voltage_level{side}_id"]].terminal(connected=False)

    def country(self, row: Row) -> str:
        """That of a branch, if its two ends are in the same one."""
        first, second = (self._countries[row[f"voltage_level{side}_id"]] for side in "12")
        return str(first) if first == second else ""

    def star_point(self, id: str, kv: float, legs: list[Terminal]) -> Terminal:
        self.substations[id] = Substation(id, nominal_v=kv, gridnorm_facts=FROM_POWSYBL)
        return self._bus(id, id, next((end.component for end in legs if end.connected), None))

    def boundary_point(self, line: str, near: Terminal) -> Terminal:
        """It has the limits of the line's own voltage level."""
        id = boundary_point_id(line)
        level = self.substations[near.substation]
        self.substations[id] = attrs.evolve(level, id=id, gridnorm_facts=FROM_POWSYBL)
        self.boundary_points[line] = self._bus(id, line, near.component)
        return self.boundary_points[line]

    def _bus(self, site: str, bus: str, component: int | None) -> Terminal:
        self._rows += 1
        component = _NO_COMPONENT if component is None else component
        return Terminal(site, self.substations[site].nominal_v, bus, True, component, self._rows)
