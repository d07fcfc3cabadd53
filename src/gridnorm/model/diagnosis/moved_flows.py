"""A branch that `repair` gave z_null can move the flows, or make them hard to find."""

import cmath
import math
from collections.abc import Iterable, Iterator

from gridnorm.model.branch import Branch
from gridnorm.model.config import Config
from gridnorm.model.diagnosis.island import impedance_of
from gridnorm.model.history.replay import undo_pass
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Tool

NO_IMPEDANCE = 1e-8  # pu: below it most solvers stop, and PowSyBl's takes both ends for one bus
_LARGEST_FIRST_FLOW = 100  # pu: pandapower's Newton's method gets past this, and not past 250


def moved_flows(mended: list[Branch], alone: set[str], config: Config) -> Iterator[Finding]:
    """Warn of each mended branch that its solver could have taken as it was.

    `alone` holds the ids of the branches that are in no loop.
    """
    for branch in mended:
        facts = branch.gridnorm_facts
        size = abs(impedance_of(undo_pass(branch, config)))
        is_live = branch.side1.connected or branch.side2.connected
        was_taken = size >= NO_IMPEDANCE or facts.tool is Tool.POWSYBL
        if not is_live or not was_taken:
            continue

        is_null_tie = facts.is_tie_line and size < NO_IMPEDANCE
        lost_shunts = any(entry.rule == "impedance.shunts" for entry in branch.corrections)
        if is_null_tie or lost_shunts:
            rule = "impedance.two-voltages"
            kvs = f"{branch.side1.nominal_v:g} kV and {branch.side2.nominal_v:g} kV"
            effect = f"the ratio of its ends, at {kvs}"
        elif branch.id in alone or not branch.closed:
            rule = "impedance.made-up-drop"
            effect = "the voltage behind it"
        else:
            rule = "impedance.short-loop"
            effect = "the split of the flow in its loop"

        given_z = f"its |z| of {size:g} pu, which a solver may have taken"
        fault = f"{given_z}, was changed by x = z_null {config.z_null:g} pu; flows can move"
        message = f"{fault}, as can {effect}. Give it its real impedance"
        yield finding(rule, "warning", message, branch)


def hard_starts(mended: Iterable[Branch]) -> Iterator[Finding]:
    """Warn of each whose ratio and shift, at a flat start, drive a huge flow through its tiny x."""
    for branch in mended:
        ratio = branch.effective_ratio
        shift = branch.phase_shift
        across = abs(cmath.rect(ratio, shift) - 1)
        if branch.closed and across > _LARGEST_FIRST_FLOW * abs(branch.x):
            cause = f"a ratio of {ratio:.4g} and a shift of {abs(math.degrees(shift)):.4g} degrees"
            effect = "Newton's method is likely to fail from a flat start"
            advice = "give it its real impedance, raise z_null, or use a fast-decoupled flow"
            message = f"with {cause} across x {branch.x:g} pu, {effect}; {advice}"
            yield finding("impedance.hard-start", "warning", message, branch)
