"""Why OpenReac would refuse a network before it optimizes. Only `solver` comes here."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridnorm.catalogue import OUTSIDE, REFUSED
from gridnorm.model.branch import Branch
from gridnorm.model.compat import solver_input
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.equipment import Battery
from gridnorm.model.generator import Generator
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.grid.main_component import largest_island
from gridnorm.model.history.replay import before_rules
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Bus, Terminal
from gridnorm.model.parts.per_unit import base_impedance
from gridnorm.model.substation import Substation
from gridnorm.model.transformer import Transformer

_Island = Mapping[Bus, str]  # each bus with its substation
_FROM_1_17 = "which stops OpenReac from pypowsybl 1.17 on"
_NOT_CURED = "The corrected copy does not cure this"


def refusals(inventory: Inventory, config: Config) -> Iterator[Finding]:
    """Each check runs on the user's own values, and on those that a corrected copy holds."""
    sites = list(inventory.of_kind(Substation.kind).values())
    find_island = functools.cache(lambda: largest_island(inventory))  # only if a check needs it
    yield from too_few_levels(sites, config)
    for site in [each for each in sites if each.gridnorm_facts.has_dc_grid][:1]:
        cause = f"detailed DC grid: the network has one, {_FROM_1_17}"
        yield _incurable(site, cause, "model its links as HVDC lines")
    if any(_is_too_low(site, config) for site in sites):
        yield from low_main_island(find_island(), inventory, config)
    for site in sites:
        for cause, _, advice in (text.rpartition("; ") for text in site.gridnorm_facts.refusals):
            yield _incurable(site, cause, advice)
    if known := [site for site in sites if site.gridnorm_facts.generator_buses is not None]:
        yield from no_generator(known, find_island(), inventory)
    for cls, check, severity, advice in _CHECKS:
        for element in inventory.of_class(cls).values():
            final = check(element, config)
            given = check(before_rules(element), config) if element.corrections else final
            if not (fault := final or given):
                continue
            if check is no_reactance and _has(element, OUTSIDE):
                if not any(_is_on(find_island(), end, inventory) for end in element.terminals):
                    continue
                fault += f", on the largest AC island, {_FROM_1_17}"
            outcome = f"{_NOT_CURED}; {advice}"
            if not given:
                outcome = f"Only the corrected copy has this fault; {advice}"
            elif not (final or _has(element, "voltage.empty")):  # which no copy can hold
                outcome = "The corrected copy cures this"
            yield finding(REFUSED, severity, f"{fault}. {outcome}", element)


def _has(element: Element, rule: str) -> bool:
    return any(each.rule == rule for each in element.findings)


def _is_on(island: _Island, end: Terminal, inventory: Inventory) -> bool:
    bus = inventory.topology.bus_of(end)
    return bus is not None and inventory.topology.buses[bus].node in island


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
        is_loop = branch.closed and branch.side1.node == branch.side2.node
        if is_loop and branch.gridnorm_facts.is_in_iidm:  # PowSyBl does not export it
            return None
        return f"no reactance: x = 0, and |r| {abs(branch.r):g} pu > z_null {config.z_null:g}"
    return None


def battery_set_point(battery: Battery, config: Config) -> str | None:
    q = solver_input(battery, "q_target")
    p, q = battery.p_target, battery.gridnorm_facts.unused_q_target if q is None else q
    if max(abs(p), abs(q)) > config.pq_max:
        mvar = "a missing reactive target, taken as -99999" if q == -99999 else f"{q:g}"
        limit = f"pq_max {config.pq_max:g}"
        return f"battery set point: {p:g} MW and {mvar} MVAr are not within {limit}"
    return None


def too_few_levels(sites: list[Substation], config: Config) -> Iterator[Finding]:
    least = f"epsilon_nominal_voltage {config.epsilon_nominal_voltage:g} kV"
    levels = sum(not _is_too_low(site, config) for site in sites)
    if levels < 2 and any(site.gridnorm_facts.tool for site in sites):
        fault = f"too few voltage levels: the network has {levels} of {least} or more, and needs 2"
        yield _incurable(sites[0], fault, "check the nominal voltages, or add a level")


def low_main_island(island: _Island, inventory: Inventory, config: Config) -> Iterator[Finding]:
    sites = [inventory.of_kind(Substation.kind)[id] for id in island.values()]
    if sites and all(_is_too_low(site, config) for site in sites):
        fault = "low main island: its AC island is the largest, and under epsilon_nominal_voltage"
        yield _incurable(sites[0], fault, "connect that island, or lower the setting")


def _is_too_low(site: Substation, config: Config) -> bool:
    return site.nominal_v is not None and site.nominal_v < config.epsilon_nominal_voltage


def no_generator(known: list[Substation], island: _Island, grid: Inventory) -> Iterator[Finding]:
    """A battery counts as one, and so do the `generator_buses` of the `known` substations."""
    others = ((site.id, bus) for site in known for bus in site.gridnorm_facts.generator_buses or ())
    ends = (each.terminal for each in grid if isinstance(each, Generator))
    if not island:
        fault = f"no generator: the network has no connected bus, {_FROM_1_17}"
        yield _incurable(known[0], fault, "connect its elements")
    elif island.keys().isdisjoint(others) and not any(_is_on(island, e, grid) for e in ends):
        fault = f"no generator: it is on the largest AC island, and that has none, {_FROM_1_17}"
        site = grid.of_kind(Substation.kind)[min(island.values())]
        yield _incurable(site, fault, "connect a unit to that island")


def _incurable(site: Substation, fault: str, advice: str) -> Finding:
    return finding(REFUSED, "error", f"{fault}. {_NOT_CURED}; {advice}", site)


_CHECKS: list[tuple[Any, Callable[[Any, Config], str | None], str, str]] = [
    (Substation, missing_limits, "warning", "give it both limits"),
    (Branch, resistive_in_france, "error", "lower r or raise |x|"),
    (Branch, no_reactance, "error", "give it a reactance"),
    (Battery, battery_set_point, "error", "give it set points within pq_max"),
]
