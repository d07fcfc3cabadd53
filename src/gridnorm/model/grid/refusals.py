"""Why OpenReac would refuse a network before it optimizes. Only `solver` comes here."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from gridnorm.catalogue import OUTSIDE, REFUSED
from gridnorm.model.branch import Branch
from gridnorm.model.checks.voltage import has_override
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


class _Check(NamedTuple):
    """A check on each element of one class. `fault` gives a text, or None if the element passes."""

    cls: type[Element]
    fault: Callable[[Any, Config], str | None]
    severity: str
    advice: str


def refusals(inventory: Inventory, config: Config) -> Iterator[Finding]:
    """A finding for each cause for which OpenReac stops: first the grid's, then the elements'."""
    find_island = functools.cache(lambda: largest_island(inventory))  # only if a check needs it
    yield from _of_the_grid(inventory, find_island, config)
    for check in _CHECKS:
        yield from _of_each_element(check, inventory, find_island, config)


def _of_the_grid(
    inventory: Inventory, find_island: Callable[[], _Island], config: Config
) -> Iterator[Finding]:
    sites = list(inventory.of_kind(Substation.kind).values())
    yield from too_few_levels(sites, config)

    with_dc_grid = [site for site in sites if site.gridnorm_facts.has_dc_grid]
    if with_dc_grid:
        cause = f"detailed DC grid: the network has one, {_FROM_1_17}"
        yield _incurable(with_dc_grid[0], cause, "model its links as HVDC lines")

    if any(_is_too_low(site, config) for site in sites):
        yield from low_main_island(find_island(), inventory, config)

    for site in sites:
        for text in site.gridnorm_facts.refusals:
            cause, _, advice = text.rpartition("; ")
            yield _incurable(site, cause, advice)

    known = [site for site in sites if site.gridnorm_facts.generator_buses is not None]
    if known:
        yield from no_generator(known, find_island(), inventory)


def _of_each_element(
    check: _Check, inventory: Inventory, find_island: Callable[[], _Island], config: Config
) -> Iterator[Finding]:
    """Run a check on the user's own values, and on those that a corrected copy holds."""
    for element in inventory.of_class(check.cls).values():
        final = check.fault(element, config)
        given = check.fault(before_rules(element), config) if element.corrections else final
        fault = final or given
        if not fault:
            continue

        if check.fault is no_reactance and _has(element, OUTSIDE):
            if not any(_is_on(find_island(), end, inventory) for end in element.terminals):
                continue
            fault += f", on the largest AC island, {_FROM_1_17}"

        if not given:
            outcome = f"Only the corrected copy has this fault; {check.advice}"
        elif final or _has(element, "voltage.empty"):  # no copy can hold an empty range
            outcome = f"{_NOT_CURED}; {check.advice}"
        else:
            outcome = "The corrected copy cures this"
        yield finding(REFUSED, check.severity, f"{fault}. {outcome}", element)


def _has(element: Element, rule: str) -> bool:
    return any(each.rule == rule for each in element.findings)


def _is_on(island: _Island, end: Terminal, inventory: Inventory) -> bool:
    bus = inventory.topology.bus_of(end)
    return bus is not None and inventory.topology.buses[bus].node in island


def missing_limits(site: Substation, config: Config) -> str | None:
    """The fault of a voltage level that lacks a limit, which Java checks."""
    if not site.gridnorm_facts.is_voltage_level:
        return None
    missing = []
    for name in ("v_min", "v_max"):
        if getattr(site, name) is None and not has_override(site, name, config):
            missing.append(name)
    if missing:
        return f"missing limit: it has no {' and no '.join(missing)}, and no override gives one"
    return None


def resistive_in_france(branch: Branch, config: Config) -> str | None:
    """The fault of a French branch whose r is above 10 * |x| in ohms, which Java checks."""
    kv1, kv2 = branch.side1.nominal_v, branch.side2.nominal_v
    if branch.gridnorm_facts.country != "FR" or not (kv1 and kv2):
        return None
    base = base_impedance(kv2 if isinstance(branch, Transformer) else kv1, kv2)
    r = _in_ohms(branch.r, base)
    x = _in_ohms(branch.x, base)
    quotient = r / abs(x) if x else math.copysign(math.inf, r)  # Java's way, with its rounding
    if quotient > 10 and math.hypot(r, x) > config.z_null * base_impedance(kv1, kv1):
        return f"resistive in France: r {r:g} ohm > 10 * |x| {abs(x):g} ohm"
    return None


def _in_ohms(per_unit: float, base: float) -> float:
    """The ohms as they were typed, since the last digit counts where r is just 10 * |x|."""
    typed = float(f"{per_unit * base:.15g}")
    return typed if typed / base == per_unit else per_unit * base


def no_reactance(branch: Branch, config: Config) -> str | None:
    """The fault of an impedant branch with x = 0, which AMPL checks."""
    if branch.x == 0 and abs(branch.r) > config.z_null:
        is_loop = branch.closed and branch.side1.node == branch.side2.node
        if is_loop and branch.gridnorm_facts.is_in_iidm:  # PowSyBl does not export it
            return None
        return f"no reactance: x = 0, and |r| {abs(branch.r):g} pu > z_null {config.z_null:g}"
    return None


def battery_set_point(battery: Battery, config: Config) -> str | None:
    """The fault of a battery whose set point is above pq_max, which AMPL checks."""
    p = battery.p_target
    q = solver_input(battery, "q_target")
    if q is None:
        q = battery.gridnorm_facts.unused_q_target
    if max(abs(p), abs(q)) > config.pq_max:
        mvar = "a missing reactive target, taken as -99999" if q == -99999 else f"{q:g}"
        limit = f"pq_max {config.pq_max:g}"
        return f"battery set point: {p:g} MW and {mvar} MVAr are not within {limit}"
    return None


def too_few_levels(sites: list[Substation], config: Config) -> Iterator[Finding]:
    least = f"epsilon_nominal_voltage {config.epsilon_nominal_voltage:g} kV"
    levels = len([site for site in sites if not _is_too_low(site, config)])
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
    """Find a largest island without a generator.

    A battery counts as one, and so do the `generator_buses` of the `known` substations.
    """
    if not island:
        fault = f"no generator: the network has no connected bus, {_FROM_1_17}"
        yield _incurable(known[0], fault, "connect its elements")
        return

    for site in known:
        if any((site.id, bus) in island for bus in site.gridnorm_facts.generator_buses or ()):
            return
    units = (each for each in grid if isinstance(each, Generator))
    if not any(_is_on(island, unit.terminal, grid) for unit in units):
        fault = f"no generator: it is on the largest AC island, and that has none, {_FROM_1_17}"
        site = grid.of_kind(Substation.kind)[min(island.values())]
        yield _incurable(site, fault, "connect a unit to that island")


def _incurable(site: Substation, fault: str, advice: str) -> Finding:
    return finding(REFUSED, "error", f"{fault}. {_NOT_CURED}; {advice}", site)


_CHECKS = [
    _Check(Substation, missing_limits, "warning", "give it both limits"),
    _Check(Branch, resistive_in_france, "error", "lower r or raise |x|"),
    _Check(Branch, no_reactance, "error", "give it a reactance"),
    _Check(Battery, battery_set_point, "error", "give it set points within pq_max"),
]
