"""What the reports say of a trial. It keeps no voltages, so a worker can send it back."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gridnorm.model import Network, Substation
from gridnorm.model.audit.names import beside
from gridnorm.model.support.display import count, printable
from gridnorm.solvers.tools import LoadFlow
from gridnorm.solvers.trial import Trial

ONLY_A_LOAD_FLOW = (
    "A load flow ignores limits; --feasibility asks whether an optimal power flow can solve."
)
_TOLERANCE = 1e-6  # pu: a set point on its limit is not outside it


class Verdict(NamedTuple):
    """A trial in words, and as the record of a JSON report."""

    solved_before: bool
    solves: bool
    lines: list[str]
    record: dict[str, Any]  # for JSON

    @property
    def is_harm(self) -> bool:
        return self.solved_before and not self.solves


def verdict_of(trial: Trial, network: Network, *, with_hint: bool = True) -> Verdict:
    """The trial in words. The hint points to --feasibility, for a run that lacks it."""
    before = _record(trial.before, network.substations)
    after = _record(trial.after, network.substations)
    lines = [printable(line) for line in _lines(trial, after, network)]
    record = {
        "tool": trial.tool,
        "before": before,
        "after": after,
        "largest_change": trial.largest_change,
        "text": " ".join([*lines, ONLY_A_LOAD_FLOW] if with_hint else lines),
    }
    return Verdict(trial.before.solves, trial.after.solves, lines, record)


def _record(flow: LoadFlow, sites: Mapping[str, Substation]) -> dict[str, Any]:
    record: dict[str, Any] = {"solves": flow.solves, "message": flow.message}
    record["was_tried"] = flow.was_tried
    if not flow.solves:
        return record
    voltages = flow.voltages
    lowest = min(voltages, key=lambda bus: voltages[bus])
    highest = max(voltages, key=lambda bus: voltages[bus])
    outside = [bus for bus, voltage in voltages.items() if _is_outside(bus, voltage, sites)]
    record["lowest"] = {"bus": lowest, "voltage": voltages[lowest]}
    record["highest"] = {"bus": highest, "voltage": voltages[highest]}
    record["outside_limits"] = len(outside)
    record["unsupplied_mw"] = flow.unsupplied_mw
    return record


def _site_of(bus: str, sites: Mapping[str, Substation]) -> Substation | None:
    while bus and bus not in sites:  # one of several is named "substation/bus"
        bus = bus.rpartition("/")[0]
    return sites.get(bus)


def _at_a_bus(bus: str, voltage: float, sites: Mapping[str, Substation]) -> str:
    site = _site_of(bus, sites)
    name = site.gridnorm_facts.name if site else ""
    return f"{voltage:.4f} pu at bus {beside(repr(bus), name)}"


def _is_outside(bus: str, voltage: float, sites: Mapping[str, Substation]) -> bool:
    """Whether a voltage is outside the limits of its bus's substation."""
    site = _site_of(bus, sites)
    if site is None:
        return False
    is_under = site.v_min is not None and voltage < site.v_min - _TOLERANCE
    is_over = site.v_max is not None and voltage > site.v_max + _TOLERANCE
    return is_under or is_over


def _lines(trial: Trial, after: dict[str, Any], network: Network) -> Iterator[str]:
    yield f"{trial}."
    if trial.after.solves:
        lowest = _at_a_bus(**after["lowest"], sites=network.substations)
        highest = _at_a_bus(**after["highest"], sites=network.substations)
        yield f"The lowest voltage is {lowest}, and the highest {highest}."
        yield f"Outside the corrected limits: {count(after['outside_limits'], 'bus')}."
    elif trial.after.was_tried:
        yield f"The tool's message: {trial.after.message.rstrip('.')}."
    if trial.largest_change is not None:
        yield f"The largest change of a voltage is {round(trial.largest_change, 9):.2g} pu."
    if trial.after.was_tried and not (trial.before.solves or trial.after.solves):
        yield _cause(network)
    if trial.caveat:
        yield trial.caveat


def _cause(network: Network) -> str:
    """A sentence on the findings that may explain why the load flow fails."""
    # Only `repair` looks for causes. The other conventions' warnings are about OpenReac.
    repairs = network.config is not None and network.config.repairs
    severities = ("error", "warning") if repairs else ("error",)
    rules = [each.rule for each in network.audit.findings if each.severity in severities]
    if rules:
        return f"These findings may explain it: {', '.join(dict.fromkeys(rules))}."
    if repairs:
        return "No finding of ours explains it."
    return "No finding of ours explains it; --convention repair looks for more causes."
