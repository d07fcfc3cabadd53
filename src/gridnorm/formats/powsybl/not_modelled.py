"""What PowSyBl's load flow reads and the model does not hold, so that `to_case` can name it.

This follows the network loader of OpenLoadFlow, with its default parameters, one slack and no
reactive limits. So it leaves out what only another parameter turns on, such as the regulation of
taps and shunts, secondary voltage control and load models. The reader itself names remote
regulation, a tap step's own values and each exchange that holds a voltage.
"""

from collections.abc import Iterator
from typing import Any

from gridnorm.formats.common.facts import AC_EMULATION, not_modelled
from gridnorm.formats.powsybl.tables import extension, rows, rows_by_id
from gridnorm.model import Network


def add_not_modelled(network: Network, live: Any) -> None:
    for kind, id, text in _in_use(live):
        element = network.of_kind(kind).get(id)
        if element:
            network.replace(not_modelled(element, text))


def _in_use(live: Any) -> Iterator[tuple[str, str, str]]:
    """The kind and id of each element that uses such a feature, and what the feature is."""
    for bus in rows(live, "buses", "voltage_level_id fictitious_p0 fictitious_q0"):
        if abs(bus["fictitious_p0"]) > 0 or abs(bus["fictitious_q0"]) > 0:
            yield "substation", bus["voltage_level_id"], "a bus of it has a fictitious injection"
    lines = rows_by_id(live, "hvdc_lines", "converter_station1_id converter_station2_id")
    for control in extension(live, "hvdcAngleDroopActivePowerControl", "enabled"):
        id = control["id"]
        if control["enabled"]:
            yield "exchange", lines[id]["converter_station1_id"], f"{AC_EMULATION} {id!r}"
            yield "exchange", lines[id]["converter_station2_id"], f"{AC_EMULATION} {id!r}"
    for automaton in extension(live, "standbyAutomaton", "b0"):
        if automaton["b0"]:
            yield "exchange", automaton["id"], "its standby automaton has a susceptance"
    for converter in rows(live, "voltage_source_converters", "target_p"):
        yield "exchange", converter["id"], "it joins a DC grid, and is a fixed injection here"
