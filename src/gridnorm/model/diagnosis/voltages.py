"""Set points and voltage limits that contradict each other."""

import math
from collections import defaultdict
from collections.abc import Iterator

from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.island import Island, highest, named
from gridnorm.model.element import Element
from gridnorm.model.generator import Generator
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.substation import Substation
from gridnorm.model.transformer import Transformer


def two_set_points(island: Island) -> Iterator[Finding]:
    """Find two voltages held at one bus. That stops pandapower; other solvers take one of them."""
    held: defaultdict[int, list[tuple[Element, float]]] = defaultdict(list)
    for node, each in (*island.units, *island.exchanges):
        voltage = solver_input(each, "v_target") or each.gridnorm_facts.set_point
        if voltage:
            held[node].append((each, voltage))

    for holders in held.values():
        first, first_voltage = holders[0]
        for other, voltage in holders[1:]:
            if not math.isclose(first_voltage, voltage, rel_tol=1e-5):
                yield _clash(other, f"{voltage:g} pu", first, f"{first_voltage:g} pu", "set point")


def two_angles(island: Island) -> Iterator[Finding]:
    """Find two of pandapower's external grids that hold one bus at different angles."""
    firsts: dict[int, Generator] = {}
    for node, unit in island.units:
        if not unit.id.startswith("ext_grid:"):  # a gen with slack=True has no angle
            continue
        first = firsts.setdefault(node, unit)
        own = math.degrees(solver_input(unit, "angle_target") or 0)
        theirs = math.degrees(solver_input(first, "angle_target") or 0)
        if not math.isclose(own, theirs, rel_tol=1e-5, abs_tol=1e-8):
            angle = f"an angle of {own:g} degrees"
            yield _clash(unit, angle, first, f"{theirs:g} degrees", "va_degree")


def _clash(element: Element, own: str, first: Element, theirs: str, cell: str) -> Finding:
    fault = f"it holds its bus at {own}, and {first} holds it at {theirs}, which stops pandapower"
    return finding("voltage.two-set-points", "warning", f"{fault}; give both one {cell}", element)


def disjoint_limits(island: Island) -> Iterator[Finding]:
    """Find substations that closed switches make one bus, and whose ranges do not meet."""
    clashing: defaultdict[int, list[Substation]] = defaultdict(list)
    for node, site in island.sites:
        if island.v_min[node] <= island.v_max[node]:
            continue
        if (site.v_min or 0) <= highest(site.v_max):  # inverted limits are an error already
            clashing[node].append(site)

    for sites in clashing.values():
        above = max(sites, key=lambda site: site.v_min or 0)
        below = min(sites, key=lambda site: highest(site.v_max))
        if (above.v_min or 0) > highest(below.v_max):
            fault = f"its v_min {above.v_min:g} pu is above the v_max {below.v_max:g} pu of {below}"
            message = f"{fault}, and the two are one bus; widen either limit"
            yield finding("voltage.disjoint", "warning", message, above)


def pinned_voltages(island: Island) -> Iterator[Finding]:
    """Find more fixed voltages than controls. Each takes one, though that may be at another bus."""
    pinned = {node: site for node, site in island.sites if site.v_min and site.v_min == site.v_max}
    if not pinned:
        return

    held = {node for node, unit in island.units if unit.q_min is None or unit.q_min != unit.q_max}
    held |= {node for node, _ in island.exchanges}
    transformers = [each for each in island.branches if isinstance(each, Transformer)]
    changers = [each for each in transformers if each.ratio_changer]
    controls = len(held) + len(changers)
    if len(pinned) > controls:
        sites = [site for node, site in pinned.items() if node not in held]
        excess = f"more such buses ({len(pinned):,}) than controls of voltage ({controls:,})"
        fault = f"v_min = v_max = {sites[0].v_min:g} pu, and the island has {excess}"
        advice = f"so a solver is likely to fail; widen the limits of {named('substation', sites)}"
        yield finding("voltage.pinned", "warning", f"{fault}, {advice}", sites[0])
