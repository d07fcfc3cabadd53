"""Units, loads and shunts in a new pypowsybl network."""

import math

from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.load_flow import default_set_point, why_powsybl_frees_the_voltage
from gridnorm.formats.common.numbers import MISSING, bounded, kv_at, ohms_per_unit
from gridnorm.formats.common.reactive_limits import REPAIR, bounds_of, lost_bounds
from gridnorm.formats.powsybl.export.draft import Draft, refusal
from gridnorm.formats.powsybl.releases import regulation_cells
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Battery, Exchange, Load, Shunt
from gridnorm.model.generator import Generator, domain_of
from gridnorm.model.parts.reactive_bounds import Domain
from gridnorm.model.support.display import show


def add_load(draft: Draft, load: Load | Exchange) -> None:
    sign = 1
    if isinstance(load, Exchange):
        draft.note(load, "it becomes a load that draws the opposite of what it injects")
        sign = -1
    powers = {"p0": sign * load.p, "q0": sign * load.q}
    draft.tables["loads"].append(draft.named(load) | draft.place(load.terminal) | powers)


def add_shunt(draft: Draft, shunt: Shunt) -> None:
    row = draft.named(shunt) | draft.place(shunt.terminal)
    base = ohms_per_unit(shunt.terminal)
    draft.tables["shunt_compensators"].append(row | {"model_type": "LINEAR", "section_count": 1})
    section = {"g_per_section": shunt.g / base, "b_per_section": shunt.b / base}
    draft.tables["sections"].append({"id": row["id"], "max_section_count": 1} | section)


def add_units(draft: Draft, units: list[Generator]) -> None:
    """Add the generators and batteries, and a slack terminal for each reference."""
    topology = draft.topology
    nodes = topology.groups()
    buses = [topology.bus_of(unit.terminal) for unit in units]
    held = {}  # the set point of each node that has one
    for unit, bus in zip(units, buses, strict=True):
        if bus is not None and solver_input(unit, "v_target"):
            held[nodes[bus]] = solver_input(unit, "v_target")

    slacks: dict[int | str, int] = {}  # the node, by island and by substation
    for unit, bus in zip(units, buses, strict=True):
        bus_target = None if bus is None else held.get(nodes[bus])
        id = _add_unit(draft, _with_usable_limits(draft, unit), bus_target)
        for _, text in lost_bounds(unit):
            draft.note(unit, Lack(text))
        if bus is None or not solver_input(unit, "is_reference"):
            continue

        site = unit.terminal.substation
        if site not in slacks:
            draft.tables["slacks"].append({"voltage_level_id": site, "element_id": id})
        first_of_site = slacks.setdefault(site, nodes[bus])
        first_of_island = slacks.setdefault(topology.islands[bus], nodes[bus])
        if not first_of_site == first_of_island == nodes[bus]:
            draft.note(unit, "it is a second reference, and PowSyBl takes only one")
        _note_reference(draft, unit, bus_target)


def _note_reference(draft: Draft, unit: Generator, bus_target: float | None) -> None:
    if solver_input(unit, "q_target") is not None and bus_target is None:
        draft.note(unit, "it is a reference, and PowSyBl holds no voltage at its bus")
    if solver_input(unit, "angle_target"):
        draft.note(unit, "PowSyBl has no place for its angle_target")


def _with_usable_limits(draft: Draft, unit: Generator) -> Generator:
    """The unit with limits that IIDM takes. The rules leave an idle or open one as it was given."""
    usable = unit.unbound_missing_limits(REPAIR).swap_inverted_vertices(REPAIR)
    fixes = usable.corrections[len(unit.corrections) :]
    faults = [each for each in fixes if each.rule != "reactive.default"]  # which IIDM does too
    was_passed_over = draft.network.config and unit.q_case is None
    if faults and not was_passed_over:
        fault = f"a missing {faults[0].field}" if faults[0].before is None else "inverted vertices"
        raise refusal(unit, fault, "normalize the network first, or correct that")
    if faults:
        draft.note(unit, "it takes no part, and its faulty limits are written as repair mends them")
    if (usable.p_min or 0) > (usable.p_max or 0):
        raise refusal(unit, f"p_min {show(unit.p_min)} > p_max {show(unit.p_max)}", "correct them")
    return usable


def _add_unit(draft: Draft, unit: Generator, bus_target: float | None) -> str:
    """Add a unit with its limits, and give the id that it has there."""
    row = draft.named(unit) | draft.place(unit.terminal)
    domain = domain_of(unit, REPAIR)
    voltage = _voltage_target(draft, unit, bus_target)
    if voltage is not None:
        _check_voltage_target(draft, unit, voltage, bus_target)
    if isinstance(unit, Battery) and unit.regulating != (voltage is not None):
        draft.note(unit, "in PowSyBl it regulates only if it holds a voltage")

    kv = math.nan if voltage is None else voltage * kv_at(unit.terminal)
    row["min_p"] = bounded(domain.p["p_min"])
    row["max_p"] = bounded(domain.p["p_max"])
    row["target_p"] = unit.p_target
    row |= regulation_cells(kv, _reactive_target(unit))
    draft.tables["batteries" if isinstance(unit, Battery) else "generators"].append(row)
    _add_reactive_limits(draft, row["id"], unit, domain)
    return str(row["id"])


def _voltage_target(draft: Draft, unit: Generator, bus_target: float | None) -> float | None:
    """The voltage that a unit holds. With no target of either kind, it is that of its bus."""
    voltage: float | None = solver_input(unit, "v_target")
    if voltage is not None or solver_input(unit, "q_target") is not None:
        return voltage
    low, high = bounds_of(unit)
    if low == high or not getattr(unit, "regulating", True):
        return None
    site = draft.network.substations[unit.terminal.substation]
    return bus_target or default_set_point(site.v_min, site.v_max)


def _check_voltage_target(
    draft: Draft, unit: Generator, voltage: float, bus_target: float | None
) -> None:
    if not 0 < voltage < math.inf:
        raise refusal(unit, f"a v_target of {voltage:g} pu", "give it one near 1 pu, or None")
    if bus_target and not math.isclose(voltage, bus_target, rel_tol=1e-7):
        draft.note(unit, "its bus has another set point too, and PowSyBl holds only one")
    why = why_powsybl_frees_the_voltage(unit, voltage)
    if why and unit.terminal.connected:
        draft.note(unit, f"PowSyBl does not let it hold a voltage, as {why}")


def _reactive_target(unit: Generator) -> float:
    """Its own target, or the one that its source had unused, or else the nearest to 0."""
    target: float | None = solver_input(unit, "q_target")
    if target is not None:
        return target
    if unit.gridnorm_facts.unused_q_target not in (0, MISSING):
        return unit.gridnorm_facts.unused_q_target
    low, high = bounds_of(unit)
    return min(max(0.0, low), high)


def _add_reactive_limits(draft: Draft, id: str, unit: Generator, domain: Domain) -> None:
    # G5 reads a limit's own vertices, even at 0, so those come later and win.
    points = {domain.p[point]: domain.q[point] for point in ("zero", "p_min", "p_max")}
    if any(points[domain.p[point]] != pair for point, pair in domain.q.items()):
        draft.note(unit, "it has two pairs of vertices at one active power, and a curve holds one")
        if unit.p_min == unit.p_max == unit.p_target:
            points[unit.p_target] = bounds_of(unit)
    rows = [
        {"id": id, "p": bounded(p), "min_q": bounded(low), "max_q": bounded(high)}
        for p, (low, high) in sorted(points.items())
    ]
    if len(set(points.values())) > 1:
        draft.tables["curve_reactive_limits"] += rows
    else:
        del rows[0]["p"]
        draft.tables["minmax_reactive_limits"].append(rows[0])
