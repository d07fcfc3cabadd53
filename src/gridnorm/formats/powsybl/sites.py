"""The substations and buses of a pypowsybl network, with star points and boundary points."""

from typing import Any

import attrs

from gridnorm.formats.powsybl.tables import Row, boundary_point_id, rows
from gridnorm.model.parts.terminal import Terminal
from gridnorm.model.substation import Substation

_NO_COMPONENT = -1


class Sites:
    def __init__(self, live: Any) -> None:
        self.substations = {
            row["id"]: Substation(
                row["id"],
                nominal_v=row["nominal_v"],
                v_min=row["low_voltage_limit"] / row["nominal_v"],
                v_max=row["high_voltage_limit"] / row["nominal_v"],
            )
            for row in rows(
                live, "voltage_levels", "nominal_v low_voltage_limit high_voltage_limit"
            )
        }
        self._rows = 0
        self.buses = {
            row["id"]: self._bus(row["voltage_level_id"], row["id"], row["connected_component"])
            for row in rows(live, "buses", "voltage_level_id connected_component")
        }
        self.boundary_points: dict[str, Terminal] = {}

    def end(self, row: Row, side: str = "") -> Terminal:
        if bus := row[f"bus{side}_id"]:
            return self.buses[bus]
        return self.substations[row[f"voltage_level{side}_id"]].terminal(connected=False)

    def star_point(self, id: str, kv: float, legs: list[Terminal]) -> Terminal:
        self.substations[id] = Substation(id, nominal_v=kv)
        return self._bus(id, id, next((end.component for end in legs if end.connected), None))

    def boundary_point(self, line: str, near: Terminal) -> Terminal:
        """It has the limits of the line's own voltage level."""
        id = boundary_point_id(line)
        self.substations[id] = attrs.evolve(self.substations[near.substation], id=id)
        self.boundary_points[line] = self._bus(id, line, near.component)
        return self.boundary_points[line]

    def _bus(self, site: str, bus: str, component: int | None) -> Terminal:
        self._rows += 1
        component = _NO_COMPONENT if component is None else component
        return Terminal(site, self.substations[site].nominal_v, bus, True, component, self._rows)
