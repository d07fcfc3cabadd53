"""Units, loads and shunts in a new pypowsybl network."""

import math

from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.load_flow import why_powsybl_frees_the_voltage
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
    row, base = draft.named(shunt) | draft.place(shunt.terminal), ohms_per_unit(shunt.terminal)
    draft.tables["shunt_compensators"].append(row | {"model_type": "LINEAR", "section_count": 1})
    section = {"g_per_section": shunt.g / base, "b_per_section": shunt.b / base}
    draft.tables["sections"].append({"id": row["id"], "max_section_count": 1} | section)


def add_units(draft: Draft, units: list[Generator]) -> None:
    nodes, topology = draft.topology.groups(), draft.topology
    buses = [topology.bus_of(unit.terminal) for unit in units]
    targets = [solver_input(unit, "v_target") for unit in units]
    held = {nodes[bus]: v for bus, v in zip(buses, targets, strict=True) if v and bus is not None}
    slacks: dict[int | str, int] = {}  # the node, by island and by substation
    for unit, bus in zip(units, buses, strict=True):
        bus_target = None if bus is None else held.get(nodes[bus])
        id = _add_unit(draft, _with_usable_limits(draft, unit), bus_target)
        for _, text in lost_bounds(unit):
            draft.note(unit, Lack(text))
        if not solver_input(unit, "is_reference") or bus is None:
            continue
        site, island = unit.terminal.substation, topology.islands[bus]
        if site not in slacks:
            draft.tables["slacks"].append({"voltage_level_id": site, "element_id": id})
        if {slacks.setdefault(key, nodes[bus]) for key in (site, island)} != {nodes[bus]}:
            draft.note(unit, "it is a second reference, and PowSyBl takes only one")
        if solver_input(unit, "q_target") is not None and nodes[bus] not in held:
            draft.note(unit, "it is a reference, and PowSyBl holds no voltage at its bus")
        if solver_input(unit, "angle_target"):
            draft.note(unit, "PowSyBl has no place for its angle_target")


def _with_usable_limits(draft: Draft, unit: Generator) -> Generator:
    """The rules leave an idle or open unit as it was given, which may be more than IIDM takes."""
    usable = unit.unbound_missing_limits(REPAIR).swap_inverted_vertices(REPAIR)
    fixes = usable.corrections[len(unit.corrections) :]
    faults = [each for each in fixes if each.rule != "reactive.default"]  # which IIDM does too
    if faults and not (draft.network.config and unit.q_case is None):
        fault = f"a missing {faults[0].field}" if faults[0].before is None else "inverted vertices"
        raise refusal(unit, fault, "normalize the network first, or correct that")
    if faults:
        draft.note(unit, "it takes no part, and its faulty limits are written as repair mends them")
    if (usable.p_min or 0) > (usable.p_max or 0):
        raise refusal(unit, f"p_min {show(unit.p_min)} > p_max {show(unit.p_max)}", "correct them")
    return usable


def _add_unit(draft: Draft, unit: Generator, bus_target: float | None) -> str:
    """As in `to_case`, a unit with no set point holds that of its bus, or else about 1 pu."""
    row, domain = draft.named(unit) | draft.place(unit.terminal), domain_of(unit, REPAIR)
    v, q = solver_input(unit, "v_target"), solver_input(unit, "q_target")
    low, high = bounds_of(unit)
    if v is None and q is None and low != high and getattr(unit, "regulating", True):
        site = draft.network.substations[unit.terminal.substation]
        v = bus_target or min(max(1.0, site.v_min or 0), site.v_max or math.inf)
    if v is not None and not 0 < v < math.inf:
        raise refusal(unit, f"a v_target of {v:g} pu", "give it one near 1 pu, or None")
    if v and bus_target and not math.isclose(v, bus_target, rel_tol=1e-7):
        draft.note(unit, "its bus has another set point too, and PowSyBl holds only one")
    if v and unit.terminal.connected and (why := why_powsybl_frees_the_voltage(unit, v)):
        draft.note(unit, f"PowSyBl does not let it hold a voltage, as {why}")
    if isinstance(unit, Battery) and unit.regulating != bool(v):
        draft.note(unit, "in PowSyBl it regulates only if it holds a voltage")
    if q is None:
        q = unit.gridnorm_facts.unused_q_target
        q = min(max(0.0, low), high) if q in (0, MISSING) else q
    table, kv = "batteries" if isinstance(unit, Battery) else "generators", kv_at(unit.terminal)
    limits = {"min_p": bounded(domain.p["p_min"]), "max_p": bounded(domain.p["p_max"])}
    regulation = regulation_cells(v * kv if v else math.nan, q)
    draft.tables[table].append(row | limits | {"target_p": unit.p_target} | regulation)
    _add_reactive_limits(draft, row["id"], unit, domain)
    return str(row["id"])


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
