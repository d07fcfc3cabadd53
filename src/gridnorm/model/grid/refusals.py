"""Why OpenReac would refuse a network before it optimizes. Only `solver` comes here."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from gridnorm.catalogue import OUTSIDE, REFUSED
from gridnorm.compat import solver_input
from gridnorm.model.branch import Branch
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.equipment.battery import Battery
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.history.replay import before_rules
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts.per_unit import base_impedance
from gridnorm.model.substation import Substation
from gridnorm.model.transformer import Transformer


def refusals(inventory: Inventory, config: Config) -> Iterator[Finding]:
    """Each check runs on the user's own values, and on those that a corrected copy holds."""
    yield from too_few_levels(list(inventory.of_kind(Substation.kind).values()), config)
    for cls, check, severity, advice in _CHECKS:
        for element in inventory.of_class(cls).values():
            final = check(element, config)
            given = check(before_rules(element), config) if element.corrections else final
            if not (given or final) or (check is no_reactance and _has(element, OUTSIDE)):
                continue
            outcome = f"The corrected copy does not cure this; {advice}"
            if not given:
                outcome = f"Only the corrected copy has this fault; {advice}"
            elif not (final or _has(element, "voltage.empty")):  # which no copy can hold
                outcome = "The corrected copy cures this"
            yield finding(REFUSED, severity, f"{final or given}. {outcome}", element)


def _has(element: Element, rule: str) -> bool:
    return any(each.rule == rule for each in element.findings)


def missing_limits(site: Substation, config: Config) -> str | None:
    overrides = config.overrides_by_substation.get(site.id, ())
    missing = [
        name
        for name in ("v_min", "v_max")
        if getattr(site, name) is None and getattr(site, f"{name}_override") is None
        if all(override.limit != name for override in overrides)
    ]
    if missing and site.gridnorm_facts.is_voltage_level:
        return f"missing limit: it has no {' and no '.join(missing)}, and no override gives one"
    return None


def resistive_in_france(branch: Branch, config: Config) -> str | None:
    kv1, kv2 = branch.side1.nominal_v, branch.side2.nominal_v
    if branch.gridnorm_facts.country != "FR" or not (kv1 and kv2):
        return None
    base = base_impedance(kv2 if isinstance(branch, Transformer) else kv1, kv2)
    r, x = _in_ohms(branch.r, base), _in_ohms(branch.x, base)
    quotient = r / abs(x) if x else math.copysign(math.inf, r)  # Java's way, with its rounding
    if quotient > 10 and math.hypot(r, x) > config.z_null * base_impedance(kv1, kv1):
        return f"resistive in France: r {r:g} ohm > 10 * |x| {abs(x):g} ohm"
    return None


def _in_ohms(per_unit: float, base: float) -> float:
    """As they were typed, since the last digit counts where r is just 10 * |x|."""
    typed = float(f"{per_unit * base:.15g}")
    return typed if typed / base == per_unit else per_unit * base


def no_reactance(branch: Branch, config: Config) -> str | None:
    if branch.x == 0 and abs(branch.r) > config.z_null:
        return f"no reactance: x = 0, and |r| {abs(branch.r):g} pu > z_null {config.z_null:g}"
    return None


def battery_set_point(battery: Battery, config: Config) -> str | None:
    q = solver_input(battery, "q_target")
    p, q = battery.p_target, battery.gridnorm_facts.unused_q_target if q is None else q
    if max(abs(p), abs(q)) > config.pq_max:
        return f"battery set point: {p:g} MW and {q:g} MVAr are not within pq_max {config.pq_max:g}"
    return None


def too_few_levels(sites: list[Substation], config: Config) -> Iterator[Finding]:
    least = config.epsilon_nominal_voltage
    levels = sum(site.nominal_v is None or site.nominal_v >= least for site in sites)
    if levels < 2 and any(site.gridnorm_facts.tool for site in sites):
        message = (
            f"too few voltage levels: the network has {levels} of epsilon_nominal_voltage "
            f"{least:g} kV or more, and needs 2. The corrected copy does not cure this; "
            "check the nominal voltages, or add a level"
        )
        yield finding(REFUSED, "error", message, sites[0])


_CHECKS: list[tuple[Any, Callable[[Any, Config], str | None], str, str]] = [
    (Substation, missing_limits, "warning", "give it both limits"),
    (Branch, resistive_in_france, "error", "lower r or raise |x|"),
    (Branch, no_reactance, "error", "give it a reactance"),
    (Battery, battery_set_point, "error", "lower the set point, or raise pq_max"),
]
