"""Where an exported case is not the grid that the source's own power flow solves."""

import math
from collections.abc import Iterator

from gridnorm.formats.common import load_flow, reactive_limits
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.load_flow import Difference
from gridnorm.formats.common.reactive_limits import bounds_of, curve_of, lost_bounds
from gridnorm.formats.matpower.export.buses import Bus, Buses
from gridnorm.model import Branch, Element, Generator, Network
from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.moved_flows import NO_IMPEDANCE
from gridnorm.model.equipment import Switch
from gridnorm.model.history.replay import state_when_derived
from gridnorm.model.parts import Tool

_CHOSEN = (
    "its island has no reference, so its bus was made one "
    "(to choose, call network.replace(attrs.evolve(unit, is_reference=True)) first)"
)


def differences(network: Network, buses: Buses, units: list[Generator]) -> Iterator[Difference]:
    """`units` holds the stand-ins for exchanges too."""
    sites = network.substations.values()
    for option in dict.fromkeys(text for site in sites for text in site.gridnorm_facts.options):
        yield Difference("the input", option)
    for element in network:
        if not element.terminals or any(end.connected for end in element.terminals):
            yield from (Difference(str(element), text) for text in _of_element(element))
    for bus in (bus for bus in buses if bus.v_min > bus.v_max and bus.island is not None):
        limits = f"VMIN {bus.v_min:g} pu above VMAX {bus.v_max:g} pu"
        yield Difference(f"bus {bus.name!r}", f"the limits that meet there give {limits}")
    is_read = any(site.gridnorm_facts.tool for site in sites)
    first_slacks: dict[int | None, Bus] = {}
    for unit in (each for each in units if each.terminal.connected):
        bus, tool = buses.at(unit.terminal), unit.gridnorm_facts.tool
        if bus.is_chosen and (is_read or tool):
            yield Difference(str(unit), _CHOSEN)
        is_slack = tool is Tool.POWSYBL and bus.is_marked
        if is_slack and first_slacks.setdefault(bus.island, bus) is not bus:
            yield Difference(str(unit), "it is on a second slack bus, and PowSyBl takes only one")
        if (v := solver_input(unit, "v_target")) is None or tool in (None, Tool.MATPOWER):
            continue
        if not math.isclose(v, bus.voltage, rel_tol=1e-7):
            yield Difference(str(unit), "its bus takes the other set point of a later unit")
        if tool is Tool.POWSYBL and (why := load_flow.why_powsybl_frees_the_voltage(unit, v)):
            yield Difference(str(unit), f"PowSyBl does not let it hold a voltage, as {why}")


def _of_element(element: Element) -> Iterator[str]:
    facts, ends = element.gridnorm_facts, element.terminals
    yield from facts.not_modelled
    if not isinstance(element, load_flow.OUR_KINDS) and ends:
        yield "a case has no place for it"
    elif isinstance(element, Generator):
        yield from _of_bounds(element)
    elif isinstance(element, Branch) and element.closed:
        is_from_powsybl = facts.tool is Tool.POWSYBL
        if abs(load_flow.pi_model_of(element).series) <= (NO_IMPEDANCE if is_from_powsybl else 0):
            yield "it has no impedance, which stops MATPOWER's solvers"
        if is_from_powsybl and element.side1.node == element.side2.node:
            yield "PowSyBl leaves out a branch with both ends on one bus"
    elif (
        isinstance(element, Switch)
        and len({e.nominal_v for e in ends if e.connected}) > 1
        and facts.tool
    ):
        yield "it makes one bus of two nominal voltages"


def _of_bounds(unit: Generator) -> Iterator[str]:
    if _has_stale_bounds(unit):
        yield "its reactive bounds are from before your edit, so it needs normalize again"
    yield from (Lack(text) for _, text in lost_bounds(unit, holds_bounds=True))
    if unit.gridnorm_facts.curve and not any(e.field.startswith("q_m") for e in unit.corrections):
        own, held = curve_of(unit).at(unit.p_target), bounds_of(unit)
        if reactive_limits.are_notably_apart(own, held):
            ranges = [f"[{low:g}, {high:g}] MVAr" for low, high in (own, held)]
            yield "its curve has {} at the target, and three points of it give {}".format(*ranges)


def _has_stale_bounds(unit: Generator) -> bool:
    if unit.normalized_with or (read := state_when_derived(unit, "reactive.bounds")) is unit:
        return False
    was, now = ((each.p_target, each.p_min, each.p_max, each.diagram) for each in (read, unit))
    return was != now and any(not entry.origin for entry in unit.trail[len(read.trail) :])
