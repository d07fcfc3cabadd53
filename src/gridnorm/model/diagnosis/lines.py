"""Lines and switches whose values no real one has."""

from collections.abc import Iterable, Iterator

from gridnorm.model.branch import Branch
from gridnorm.model.checks.impedance import is_plausible_ratio
from gridnorm.model.diagnosis.island import Island
from gridnorm.model.equipment import Switch
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Tool
from gridnorm.model.parts.per_unit import without_mismatch
from gridnorm.model.transformer import Transformer

_CHARGING_CELLS: dict[Tool | None, str] = {
    Tool.PANDAPOWER: "it is likely that length_km is in metres, or c_nf_per_km in another unit",
    Tool.MATPOWER: "it is likely that BR_B or BR_X is not per unit",
}


def charging(island: Island) -> Iterator[Finding]:
    """Find charging in the wrong unit. The shunts for two voltages add up to less than 0."""
    for line in island.branches:
        b = line.b1 + line.b2
        if b * line.x > 2 and line.x > 0 and not isinstance(line, Transformer):
            advice = _CHARGING_CELLS.get(line.gridnorm_facts.tool, "its unit is likely wrong")
            fault = f"its charging b1 + b2 is {b:.4g} pu, and times x {line.x:.4g} pu that is"
            message = f"{fault} {b * line.x:.3g}, where a real line stays under 2; {advice}"
            yield finding("branch.charging", "warning", message, line)


def joins_far_voltages(link: Branch | Switch) -> bool:
    """Whether a line or a switch has nominal voltages that only a transformer could join."""
    kv1, kv2 = link.side1.nominal_v, link.side2.nominal_v
    if kv1 == kv2 or not kv1 or not kv2:
        return False
    return not is_plausible_ratio(kv1 / kv2) and not isinstance(link, Transformer)


def switches_across_voltages(switches: Iterable[Switch]) -> Iterator[Finding]:
    for switch in switches:
        if joins_far_voltages(switch) and switch.side1.connected and switch.side2.connected:
            yield _far_voltages(switch, "a closed switch", "warning")


def nominal_voltages(island: Island) -> Iterator[Finding]:
    """Find the lines between far apart nominal voltages."""
    for line in filter(joins_far_voltages, island.branches):
        facts = line.gridnorm_facts
        if facts.tool is Tool.PANDAPOWER and line.id.startswith("switch:"):
            yield _far_voltages(line, "a closed switch", "warning")
        elif _holds_equal_kv(line):
            yield _far_voltages(line, "a line", "warning")
        elif facts.tool is Tool.PANDAPOWER and facts.in_physical_units:
            yield _far_voltages(line, "a line", "info")  # it has only a wrong base, and may solve


def _holds_equal_kv(line: Branch) -> bool:
    """Whether the line pulls its ends to the same kV, as a real one does, and not the same pu."""
    if line.gridnorm_facts.is_tie_line:
        return True
    kv1 = line.side1.nominal_v or 0
    kv2 = line.side2.nominal_v or 0
    shunts = (complex(line.g1, line.b1), complex(line.g2, line.b2))
    return without_mismatch(complex(line.r, line.x), shunts, kv1, kv2) != shunts


def _far_voltages(link: Branch | Switch, what: str, severity: str) -> Finding:
    fault = f"it is {what}, and joins {link.side1.nominal_v:g} kV to {link.side2.nominal_v:g} kV"
    advice = "it is likely that a nominal voltage is wrong, or that it should be a transformer"
    return finding("branch.nominal-voltages", severity, f"{fault}; {advice}", link)
