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
    """Each one that its solver could take gets a warning. `alone` holds those in no loop."""
    for branch in mended:
        given, facts = undo_pass(branch, config), branch.gridnorm_facts
        size = abs(impedance_of(given))
        is_live = branch.side1.connected or branch.side2.connected
        if not is_live or (size < NO_IMPEDANCE and facts.tool is not Tool.POWSYBL):
            continue
        rule, effect = "impedance.short-loop", "the split of the flow in its loop"
        is_null_tie = facts.is_tie_line and size < NO_IMPEDANCE
        if is_null_tie or any(e.rule == "impedance.shunts" for e in branch.corrections):
            kvs = f"{branch.side1.nominal_v:g} kV and {branch.side2.nominal_v:g} kV"
            rule, effect = "impedance.two-voltages", f"the ratio of its ends, at {kvs}"
        elif branch.id in alone or not branch.closed:
            rule, effect = "impedance.made-up-drop", "the voltage behind it"
        given_z = f"its |z| of {size:g} pu, which a solver may have taken"
        fault = f"{given_z}, was changed by x = z_null {config.z_null:g} pu; flows can move"
        message = f"{fault}, as can {effect}. Give it its real impedance"
        yield finding(rule, "warning", message, branch)


def hard_starts(mended: Iterable[Branch]) -> Iterator[Finding]:
    """With 1 pu at both ends, its ratio and its shift drive a flow through the tiny x."""
    for branch in mended:
        ratio, shift = branch.effective_ratio, branch.phase_shift
        across = abs(cmath.rect(ratio, shift) - 1)
        if branch.closed and across > _LARGEST_FIRST_FLOW * abs(branch.x):
            cause = f"a ratio of {ratio:.4g} and a shift of {abs(math.degrees(shift)):.4g} degrees"
            effect = "Newton's method is likely to fail from a flat start"
            advice = "give it its real impedance, raise z_null, or use a fast-decoupled flow"
            message = f"with {cause} across x {branch.x:g} pu, {effect}; {advice}"
            yield finding("impedance.hard-start", "warning", message, branch)
