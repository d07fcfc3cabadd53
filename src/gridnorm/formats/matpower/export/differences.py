"""Where an exported case is not the grid that the source's own power flow solves."""

import math
from collections.abc import Iterator

from gridnorm.formats.common import load_flow, reactive_limits
from gridnorm.formats.common.changes import pending_overrides
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.load_flow import Difference
from gridnorm.formats.common.reactive_limits import bounds_of, curve_of, lost_bounds
from gridnorm.formats.matpower.export.buses import Bus, Buses
from gridnorm.model import Branch, Element, Generator, Network
from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.moved_flows import NO_IMPEDANCE
from gridnorm.model.equipment import Switch
from gridnorm.model.history.replay import state_when_derived
from gridnorm.model.parts import Limits, Tool

_CHOSEN = (
    "its island has no reference, so its bus was made one "
    "(to choose, call network.replace(attrs.evolve(unit, is_reference=True)) first)"
)


def differences(network: Network, buses: Buses, units: list[Generator]) -> Iterator[Difference]:
    """Each way in which the case differs. `units` holds the stand-ins for exchanges too."""
    sites = network.substations.values()
    for option in dict.fromkeys(text for site in sites for text in site.gridnorm_facts.options):
        yield Difference("the input", option)

    for element in network:
        if not element.terminals or any(end.connected for end in element.terminals):
            yield from (Difference(str(element), text) for text in _of_element(element))

    for bus in buses:
        if bus.v_min > bus.v_max and bus.island is not None:
            limits = f"VMIN {bus.v_min:g} pu above VMAX {bus.v_max:g} pu"
            yield Difference(f"bus {bus.name!r}", f"the limits that meet there give {limits}")

    is_read = any(site.gridnorm_facts.tool for site in sites)
    yield from _of_units([unit for unit in units if unit.terminal.connected], buses, is_read)


def _of_units(units: list[Generator], buses: Buses, is_read: bool) -> Iterator[Difference]:
    """Where the references and set points of the connected units are not the source's."""
    first_slacks: dict[int | None, Bus] = {}
    for unit in units:
        bus = buses.at(unit.terminal)
        tool = unit.gridnorm_facts.tool
        if bus.is_chosen and (is_read or tool):
            yield Difference(str(unit), _CHOSEN)
        is_slack = tool is Tool.POWSYBL and bus.is_marked
        if is_slack and first_slacks.setdefault(bus.island, bus) is not bus:
            yield Difference(str(unit), "it is on a second slack bus, and PowSyBl takes only one")

        voltage = solver_input(unit, "v_target")
        if voltage is None or tool in (None, Tool.MATPOWER):
            continue
        if not math.isclose(voltage, bus.voltage, rel_tol=1e-7):
            yield Difference(str(unit), "its bus takes the other set point of a later unit")
        why = load_flow.why_powsybl_frees_the_voltage(unit, voltage)
        if why and tool is Tool.POWSYBL:
            yield Difference(str(unit), f"PowSyBl does not let it hold a voltage, as {why}")


def _of_element(element: Element) -> Iterator[str]:
    yield from element.gridnorm_facts.not_modelled
    yield from map(Lack, pending_overrides(element))
    if not isinstance(element, load_flow.OUR_KINDS) and element.terminals:
        yield "a case has no place for it"
    elif isinstance(element, Generator):
        yield from _of_bounds(element)
    elif isinstance(element, Branch) and element.closed:
        yield from _of_branch(element)
    elif isinstance(element, Switch) and element.gridnorm_facts.tool:
        voltages = {end.nominal_v for end in element.terminals if end.connected}
        if len(voltages) > 1:
            yield "it makes one bus of two nominal voltages"


def _of_branch(branch: Branch) -> Iterator[str]:
    is_from_powsybl = branch.gridnorm_facts.tool is Tool.POWSYBL
    least = NO_IMPEDANCE if is_from_powsybl else 0
    if abs(load_flow.pi_model_of(branch).series) <= least:
        yield "it has no impedance, which stops MATPOWER's solvers"
    if is_from_powsybl and branch.side1.node == branch.side2.node:
        yield "PowSyBl leaves out a branch with both ends on one bus"


def _of_bounds(unit: Generator) -> Iterator[str]:
    if _has_stale_bounds(unit):
        yield "its reactive bounds are from before your edit, so it needs normalize again"
    for _, text in lost_bounds(unit, holds_bounds=True):
        yield Lack(text)

    if unit.gridnorm_facts.curve and not any(e.field.startswith("q_m") for e in unit.corrections):
        own = curve_of(unit).at(unit.p_target)
        held = bounds_of(unit)
        if reactive_limits.are_notably_apart(own, held):
            at_target = f"its curve has {_span(own)} at the target"
            yield f"{at_target}, and three points of it give {_span(held)}"


def _span(limits: Limits) -> str:
    return "[{:g}, {:g}] MVAr".format(*limits)


def _has_stale_bounds(unit: Generator) -> bool:
    """Whether the user has changed the unit's domain since its bounds were read off it."""
    if unit.normalized_with:
        return False
    read = state_when_derived(unit, "reactive.bounds")
    is_edited = any(entry.origin is None for entry in unit.trail[len(read.trail) :])
    return is_edited and _domain(read) != _domain(unit)


def _domain(unit: Generator) -> tuple[object, ...]:
    return unit.p_target, unit.p_min, unit.p_max, unit.diagram
