"""What a pypowsybl network gives a solver and no rule: set points, slack buses and ratings."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

from gridnorm.formats.common.numbers import kv_at, mva_of
from gridnorm.formats.powsybl.sites import Sites
from gridnorm.formats.powsybl.tables import LEGS, Row, extension, frame_of, grouped, leg_id, rows
from gridnorm.model.parts import Terminal

_PERMANENT = -1  # as the duration of a limit
Limits = Mapping[tuple[str, str, str], float]  # by id, side and type


class SetPoints:
    """The slack buses of a network, and the targets of each of its units."""

    def __init__(self, live: Any, sites: Sites) -> None:
        self._live = live
        self._sites = sites
        slacks = extension(live, "slackTerminal", "bus_id")
        self.slack_buses = {row["bus_id"] for row in slacks} & sites.buses.keys()

    def of_unit(self, row: Row, end: Terminal) -> tuple[dict[str, Any], Terminal]:
        """A unit's inputs for a solver, and the terminal whose voltage it holds."""
        inputs = {"is_reference": row["bus_id"] in self.slack_buses}
        if not row["holds_voltage"]:
            return inputs | {"q_target": row["target_q"]}, end
        held = end
        if end.connected and row["regulated_element_id"] != row["id"]:
            bus = self._sites.buses.get(row.get("regulated_bus_id", ""))
            held = bus or self._regulated(row, end)
        return inputs | {"v_target": row["target_v"] / kv_at(held)}, held

    def _regulated(self, row: Row, own: Terminal) -> Terminal:
        """The terminal whose voltage a unit holds, where pypowsybl names only the element.

        That is so for a battery, or an open terminal. The end nearest to the target is the one.
        """
        ends = list(map(self._sites.end, self._terminals.get(row["regulated_element_id"], ())))
        if "regulated_bus_id" in row:  # so the terminal is open
            ends = [end for end in ends if not end.connected]
        return min(ends, key=lambda end: abs(kv_at(end) - row["target_v"]), default=own)

    @functools.cached_property
    def _terminals(self) -> dict[str, list[Row]]:
        table = rows(self._live, "terminals", "voltage_level_id bus_id")
        return grouped([row | {"id": row["element_id"]} for row in table])


def limits_of(live: Any) -> Limits:
    """The permanent limits of all the branches."""
    frame = frame_of(live, "loading_limits", "element_type value").reset_index()
    frame = frame[(frame.acceptable_duration == _PERMANENT) & frame.value.between(1e-9, 1e100)]
    names = "element_type", "element_id", "side", "type", "value"
    limits = {}
    for owner, id, side, kind, value in zip(*(frame[n].tolist() for n in names), strict=True):
        if owner == "THREE_WINDINGS_TRANSFORMER":
            limits[leg_id(id, LEGS[side]), "ONE", kind] = value
        else:
            limits[id, side, kind] = value
    return limits


class Rating(NamedTuple):
    mva: float | None = None
    is_a_current: bool = False


def rating(limits: Limits, *ends: tuple[str, str, Terminal]) -> Rating:
    """The least limit at these ends, each with its element's id and its side."""
    found = []
    for id, side, end in ends:
        mva = limits.get((id, side, "APPARENT_POWER"))
        if mva:
            found.append(Rating(mva))
        amperes = limits.get((id, side, "CURRENT"))
        if amperes:
            found.append(Rating(mva_of(amperes, end), is_a_current=True))
    return min(found, default=Rating())
