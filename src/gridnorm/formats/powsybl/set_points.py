"""The voltages, reactive outputs and slack buses that a pypowsybl network gives a load flow."""

import math
from typing import Any

from gridnorm.formats.common.bases import kv_at
from gridnorm.formats.powsybl.sites import Sites
from gridnorm.formats.powsybl.tables import Row
from gridnorm.model.parts.terminal import Terminal


class SetPoints:
    def __init__(self, live: Any, sites: Sites) -> None:
        self._live, self._sites = live, sites
        self.slack_buses = set(live.get_extensions("slackTerminal")["bus_id"]) & sites.buses.keys()

    def batteries(self, table: list[Row]) -> list[Row]:
        """Their rows, with the columns that a generator has for its regulation."""
        regulation = (
            self._live.get_extensions("voltageRegulation").to_dict("index") if table else {}
        )
        for row in table:
            own = regulation.get(row["id"], {"voltage_regulator_on": False, "target_v": math.nan})
            row |= own | {"regulating": bool(own["voltage_regulator_on"]), "regulated_bus_id": ""}
            if (other := own.get("regulated_element_id") or row["id"]) != row["id"]:
                row["regulated_bus_id"] = self._bus_of(other, own["target_v"])
        return table

    def _bus_of(self, id: str, kv: float) -> str:
        """pypowsybl does not say which end of an element is regulated; the target tells."""
        names = self._live.get_terminals()["bus_id"]
        buses = [name for name in names[names.index == id] if name]
        return min(buses, key=lambda bus: abs(kv_at(self._sites.buses[bus]) - kv), default="")

    def of_unit(self, row: Row, end: Terminal) -> tuple[dict[str, Any], Terminal]:
        """Its inputs, and the bus whose voltage it holds."""
        inputs = {"is_reference": row["bus_id"] in self.slack_buses}
        if not row["voltage_regulator_on"]:
            return inputs | {"q_target": row["target_q"]}, end
        held = self._sites.buses.get(row["regulated_bus_id"], end) if end.connected else end
        return inputs | {"v_target": row["target_v"] / kv_at(held)}, held
