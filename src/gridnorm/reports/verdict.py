"""What the reports say of a trial. It keeps no voltages, so a worker can send it back."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gridnorm.model import Network, Substation
from gridnorm.model.support.display import count, printable
from gridnorm.solvers.tools import LoadFlow
from gridnorm.solvers.trial import Trial, caveat_of

NO_PROOF = "This is a load flow, and no proof that an optimal power flow solves."
_TOLERANCE = 1e-6  # pu: a set point on its limit is not outside it


class Verdict(NamedTuple):
    solved_before: bool
    solves: bool
    lines: list[str]
    record: dict[str, Any]  # for JSON

    @property
    def is_harm(self) -> bool:
        return self.solved_before and not self.solves


def verdict_of(trial: Trial, network: Network) -> Verdict:
    before, after = (_record(flow, network.substations) for flow in (trial.before, trial.after))
    lines = [printable(line) for line in _lines(trial, after, network) if line]
    record: dict[str, Any] = {"tool": trial.tool, "before": before, "after": after}
    record |= {"largest_change": trial.largest_change, "text": " ".join([*lines, NO_PROOF])}
    return Verdict(trial.before.solves, trial.after.solves, lines, record)


def _record(flow: LoadFlow, sites: Mapping[str, Substation]) -> dict[str, Any]:
    record: dict[str, Any] = {"solves": flow.solves, "message": flow.message}
    if flow.solves:
        for name, pick in (("lowest", min), ("highest", max)):
            bus = pick(flow.voltages, key=flow.voltages.__getitem__)
            record[name] = {"bus": bus, "voltage": flow.voltages[bus]}
        record["outside_limits"] = sum(_is_outside(*each, sites) for each in flow.voltages.items())
    return record


def _is_outside(bus: str, v: float, sites: Mapping[str, Substation]) -> bool:
    while bus and bus not in sites:  # one of several is named "substation/bus"
        bus = bus.rpartition("/")[0]
    low, high = (sites[bus].v_min, sites[bus].v_max) if bus else (None, None)
    is_under = low is not None and v < low - _TOLERANCE
    return is_under or (high is not None and v > high + _TOLERANCE)


def _lines(trial: Trial, after: dict[str, Any], network: Network) -> Iterator[str]:
    yield f"{trial}."
    if trial.after.solves:
        place = "{voltage:.4f} pu at bus {bus!r}"
        low, high = place.format(**after["lowest"]), place.format(**after["highest"])
        yield f"The lowest voltage is {low}, and the highest {high}."
        yield f"Outside the corrected limits: {count(after['outside_limits'], 'bus')}."
    else:
        yield f"The tool's message: {trial.after.message.rstrip('.')}."
    if trial.largest_change is not None:
        yield f"The largest change of a voltage is {round(trial.largest_change, 9):.2g} pu."
    if not (trial.before.solves or trial.after.solves):
        yield _cause(network)
    yield caveat_of(trial)


def _cause(network: Network) -> str:
    """Only `repair` looks for causes. The other conventions' warnings are about OpenReac."""
    repairs = network.config is not None and network.config.repairs
    severities = ("error", "warning") if repairs else ("error",)
    if rules := {each.rule: None for each in network.audit.findings if each.severity in severities}:
        return f"These findings may explain it: {', '.join(rules)}."
    advice = "" if repairs else "; --convention repair looks for more causes"
    return f"No finding of ours explains it{advice}."
