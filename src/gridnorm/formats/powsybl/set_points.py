"""The voltages, reactive outputs and slack buses that a pypowsybl network gives a load flow."""

import functools
from typing import Any

from gridnorm.formats.common.bases import kv_at
from gridnorm.formats.powsybl.sites import Sites
from gridnorm.formats.powsybl.tables import Row, extension, grouped, rows
from gridnorm.model.parts import Terminal


class SetPoints:
    def __init__(self, live: Any, sites: Sites) -> None:
        self._live, self._sites = live, sites
        slacks = extension(live, "slackTerminal", "bus_id")
        self.slack_buses = {row["bus_id"] for row in slacks} & sites.buses.keys()

    def of_unit(self, row: Row, end: Terminal) -> tuple[dict[str, Any], Terminal]:
        """Its inputs, and the terminal whose voltage it holds."""
        inputs = {"is_reference": row["bus_id"] in self.slack_buses}
        if not row["holds_voltage"]:
            return inputs | {"q_target": row["target_q"]}, end
        held = end
        if end.connected and row["regulated_element_id"] != row["id"]:
            held = self._sites.buses.get(row.get("regulated_bus_id", "")) or self._regulated(
                row, end
            )
        return inputs | {"v_target": row["target_v"] / kv_at(held)}, held

    def _regulated(self, row: Row, own: Terminal) -> Terminal:
        """For a battery or an open terminal, pypowsybl names only the element; the target tells."""
        ends = list(map(self._sites.end, self._terminals.get(row["regulated_element_id"], ())))
        if "regulated_bus_id" in row:  # so the terminal is open
            ends = [end for end in ends if not end.connected]
        return min(ends, key=lambda end: abs(kv_at(end) - row["target_v"]), default=own)

    @functools.cached_property
    def _terminals(self) -> dict[str, list[Row]]:
        table = rows(self._live, "terminals", "voltage_level_id bus_id")
        return grouped([row | {"id": row["element_id"]} for row in table])
