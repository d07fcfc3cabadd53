"""Load that has no unit to feed it, or no reference."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.island import Island, named
from gridnorm.model.generator import Generator
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Tool
from gridnorm.model.substation import Substation


class References(NamedTuple):
    """What a whole grid says of its references."""

    are_marked: bool  # a unit is one, or the format should have had one
    any_is_connected: bool
    hint: str  # the reader's word on why there is none

    @classmethod
    def of(cls, units: list[Generator]) -> Self:
        references = [unit for unit in units if solver_input(unit, "is_reference")]
        hints = [unit.gridnorm_facts.no_reference for unit in units]
        hint = next(filter(None, hints), "")
        any_is_connected = any(unit.terminal.connected for unit in references)
        return cls(bool(references or hint), any_is_connected, hint)


def nothing_in_service(inventory: Inventory, has_demand: bool) -> Iterator[Finding]:
    """Warn of a grid in which no unit or load is connected.

    One that was built in code, or read without its loads, counts only if all of it is open.
    """
    sites = list(inventory.of_kind(Substation.kind).values())
    if not sites:
        return
    is_all_open = inventory.topology.open_ends and not inventory.topology.end_buses
    was_read_whole = has_demand and sites[0].gridnorm_facts.tool
    if is_all_open or was_read_whole:
        message = "nothing takes part, as no unit or load is connected; check what is in service"
        yield finding("network.nothing-in-service", "warning", message, sites[0])


def no_source(island: Island, is_dropped: bool) -> Iterator[Finding]:
    """Name the load on an island that has no unit, or that pandapower drops for want of a slack."""
    loads = [load for load in island.loads if load.p or load.q]
    if not loads:
        return
    loads.sort(key=lambda load: -abs(load.p))
    mw = sum(load.p for load in loads)
    mvar = sum(load.q for load in loads)

    power = f"{mw:g} MW and {mvar:g} MVAr ({named('load', loads)})"
    fault = "no slack, so pandapower leaves it out" if is_dropped else "no connected unit"
    advice = "connect one, or take the load out of service"
    message = f"{power} are on {island}, which has {fault}; {advice}"
    yield finding("island.no-source", "info" if is_dropped else "warning", message, loads[0])


def no_reference(island: Island, hint: str) -> Iterator[Finding]:
    """Propose a reference for an island that has units, and none."""
    if island.tool is Tool.POWSYBL:  # its load flow picks its own
        return
    stops_anyway = island.tool is Tool.MATPOWER  # whose power flow leaves no island out
    if not island.units or not (island.has_load or stops_anyway):
        return
    largest = max((unit for _, unit in island.units), key=lambda unit: unit.p_max or 0)
    mw = sum(load.p for load in island.loads)

    fault = f"{island} has {mw:g} MW of load and no reference with a connected unit"
    if hint:
        fault += f" ({hint})"
    advice = f"make this unit, at {largest.terminal.substation}, or another one its reference"
    if not island.has_load:
        advice += ", or give the island's buses type 4"
    yield finding("island.no-reference", "warning", f"{fault}; {advice}", largest)


def dead_buses(inventory: Inventory, islands: list[Island]) -> Iterator[Finding]:
    """Find the buses of a MATPOWER case that have no way to a unit, no load, and not type 4."""
    sites = inventory.of_kind(Substation.kind).values()
    if not any(site.gridnorm_facts.had_demand for site in sites):  # so their types were not read
        return
    in_use: set[str] = set()
    for island in islands:
        if island.is_in_use:
            in_use.update(site.id for _, site in island.sites)

    for site in sites:
        facts = site.gridnorm_facts
        if facts.tool is Tool.MATPOWER and not facts.is_isolated and site.id not in in_use:
            fault = "no closed branch leads from it to a unit, which stops MATPOWER's solvers"
            message = f"{fault}; connect it, or give it type 4"
            yield finding("case.dead-bus", "warning", message, site)
