"""The name, label and summary of each rule, check and reader's finding. No logic is here."""

from types import MappingProxyType
from typing import NamedTuple


class Rule(NamedTuple):
    label: str  # its number in the manual, or the severity of its findings
    summary: str


DC_GRID = "case.dc-grid"
OUTSIDE = "network.outside-main-component"
REFUSED = "openreac.refused"

RULES = MappingProxyType(
    {
        "voltage.override": Rule("V1", "an override replaces the given limit"),
        "voltage.low-limit": Rule("V2", "a missing or too low limit becomes the floor"),
        "voltage.high-limit": Rule("V3", "a missing or unusable high limit becomes the ceiling"),
        "voltage.ignored": Rule("V4", "a low-voltage level takes the plausible limits"),
        "voltage.kv": Rule("repair", "limits that were typed in kV become per unit"),
        "voltage.percent": Rule("repair", "limits that were typed in percent become per unit"),
        "voltage.swap": Rule("repair", "limits on the wrong sides of 1 pu swap"),
        "impedance.threshold": Rule("Z1", "a non-impedant branch gets z_null as reactance"),
        "impedance.shunts": Rule("Z2", "non-impedant between two voltages: shunts become 0"),
        "impedance.reactance": Rule("repair", "x = 0 beside a sound r becomes next to nothing"),
        "impedance.tap-ignored": Rule("T1", "non-impedant: tap reactances are ignored (a result)"),
        "impedance.phase-tap": Rule("T2", "a phase shifter takes its current step's reactance"),
        "transformer.ratio": Rule("T4", "ratio and phase shift at the current steps (a result)"),
        "active.max": Rule("G1", "a missing or implausible p_max is replaced"),
        "active.min": Rule("G1", "a missing or implausible p_min is replaced"),
        "active.fixed": Rule("G2", "a narrow active range becomes the target"),
        "reactive.default": Rule("G3", "a missing or implausible reactive limit is replaced"),
        "reactive.swap": Rule("G3", "a lower vertex above its upper one swaps with it"),
        "reactive.fixed": Rule("G4", "a too small part of the diagram becomes its mean"),
        "reactive.bounds": Rule("G5", "the bounds are read off the diagram (a result)"),
        "voltage.inverted": Rule("error", "the low limit is not below the high one"),
        "voltage.empty": Rule("error", "the corrected voltage range is empty"),
        "active.inverted": Rule("error", "the corrected p_min is above p_max"),
        "impedance.null-tap": Rule("error", "the phase step leaves an impedance below z_null"),
        "transformer.no-ratio": Rule("error", "a transformer's ratio is not above 0"),
        REFUSED: Rule("error", "OpenReac would stop before it optimizes"),
        "impedance.null": Rule("error", "a subclass's rule leaves an impedance below z_null"),
        "limit.missing": Rule("error", "a subclass's rule leaves a limit missing"),
        "voltage.not-per-unit": Rule("warning", "voltage limits do not look per unit"),
        "voltage.two-readings": Rule("warning", "voltage limits could be kV or percent"),
        "voltage.override-cut": Rule("warning", "a later rule replaced an override"),
        "voltage.stale-ends": Rule("warning", "nominal_v was corrected, but not on the terminals"),
        "impedance.stale-tap": Rule("warning", "a subclass's rule moves the phase tap after T2"),
        "reactive.inverted": Rule("warning", "a lower reactive limit is above the upper one"),
        "reactive.unusable-curve": Rule("warning", "the input's capability curve is faulty"),
        "impedance.short-loop": Rule("warning", "a mended branch can move the flows in a loop"),
        "impedance.made-up-drop": Rule("warning", "a mended branch can move the voltage behind it"),
        "impedance.two-voltages": Rule(
            "warning", "a mended line between two voltages can move them"
        ),
        "impedance.hard-start": Rule("warning", "a mended branch has a ratio or a shift"),
        "impedance.asymmetric": Rule("warning", "the input's impedance depends on the direction"),
        "network.nothing-in-service": Rule("warning", "no unit or load is connected"),
        "island.no-source": Rule("warning", "an island has load and no unit"),
        "island.short-of-capacity": Rule("warning", "an island's load is above its capacity"),
        "island.under-minimum": Rule("warning", "an island's load is under its units' minimum"),
        "island.short-of-reactive": Rule("warning", "an island's reactive load is too large"),
        "island.no-reference": Rule("warning", "an island has no reference with a connected unit"),
        "island.cannot-carry": Rule("warning", "power likely cannot pass the branches on its way"),
        "impedance.not-per-unit": Rule("warning", "the load cannot pass; impedances may be ohms"),
        "branch.overloaded": Rule("warning", "a link is rated under what has to pass it"),
        "voltage.out-of-reach": Rule("warning", "a feeder cannot hold a low voltage limit"),
        "voltage.pinned": Rule("warning", "more voltages are fixed than the controls can hold"),
        "voltage.set-point": Rule("warning", "a unit's voltage set point is 0, or in kV"),
        "voltage.two-set-points": Rule("warning", "two set points on one bus stop pandapower"),
        "branch.nominal-voltages": Rule("warning", "a line or switch joins far apart voltages"),
        "branch.charging": Rule("warning", "a line's charging is likely in the wrong unit"),
        "element.empty-cell": Rule("warning", "an empty number or flag stops pandapower"),
        "element.bad-reference": Rule("warning", "a pandapower row names a wrong or absent one"),
        "transformer.not-per-unit": Rule("warning", "a transformer's ratio does not fit its buses"),
        "transformer.shift-mismatch": Rule("warning", "shifts in parallel or in a loop disagree"),
        "transformer.tap": Rule("warning", "a tap position is missing, or outside its range"),
        "shunt.rated-voltage": Rule("warning", "a shunt is rated for another voltage than its bus"),
        "voltage.disjoint": Rule("warning", "two pairs of limits on one bus do not meet"),
        "case.cost": Rule("warning", "a unit's row of gencost is missing or malformed"),
        "case.bus-type": Rule("warning", "a bus type is not 1 to 4"),
        "case.dead-bus": Rule("warning", "a bus has no way to a unit, and is not of type 4"),
        "case.bus-number": Rule("warning", "a bus number is under 1"),
        "case.start-voltage": Rule("warning", "a bus starts from NaN, or a voltage of 0"),
        "case.angle-limits": Rule("warning", "ANGMIN is above ANGMAX"),
        "case.dispatchable-load": Rule("warning", "a dispatchable load has no one power factor"),
        "transformer.two-changers": Rule("warning", "a ratio and a phase changer on one branch"),
        "transformer.negative-impedance": Rule("warning", "a tap changer with r or x below 0"),
        "branch.self-loop": Rule("warning", "both ends are on one bus"),
        "active.target-outside": Rule("warning", "the target is outside the active range"),
        "reactive.fallback": Rule("warning", "the bounds come from the last row of G5"),
        "reactive.zero-outside": Rule("info", "the reactive bounds exclude 0"),
        "case.no-costs": Rule("info", "the case is for a power flow only"),
        "element.no-column": Rule("info", "runopp needs a column of limits, which the copy has"),
        DC_GRID: Rule("info", "DC tables such as convdc are not read"),
        "transformer.vector-group": Rule("info", "a large shift stops some optimal power flows"),
        "reactive.curve": Rule("info", "three points miss the input's curve at the target"),
        "voltage.shared-level": Rule("info", "buses with different limits share a voltage level"),
        "element.unread": Rule("info", "it is out of service, and has faulty values"),
        "generator.excluded": Rule("info", "the unit takes no part and is left as given"),
        "impedance.resistive": Rule("info", "r is above |x|; a warning above 10 * |x|"),
        "voltage.unusual": Rule("info", "a limit is far from the nominal voltage"),
        OUTSIDE: Rule("info", "OpenReac would leave the element out"),
    }
)


def summary_of(rule: str) -> str:
    """Our summary of a rule; a user's rule has none."""
    return RULES[rule].summary if rule in RULES else ""


def label_of(rule: str, level: str) -> str:
    """What `explain` prints beside an entry: a finding's severity, or our label for the rule."""
    if level != "correction":
        return level
    return RULES[rule].label if rule in RULES else ""
