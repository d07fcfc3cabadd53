"""How a reader attaches what it knows of its source, as `SourceFacts`."""

import functools
import math
from collections.abc import Iterable
from typing import Any, TypeVar

import attrs

from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.common.numbers import MISSING
from gridnorm.model import Branch, Element, Generator, Network, units_of
from gridnorm.model.parts import Terminal
from gridnorm.model.parts.source_facts import Fault, SourceFacts, Tool
from gridnorm.model.support.copying import copy_unchecked
from gridnorm.model.support.fields import as_id, is_missing

E = TypeVar("E", bound=Element)

FROM_MATPOWER = SourceFacts(tool=Tool.MATPOWER)
FROM_POWSYBL = SourceFacts(tool=Tool.POWSYBL)
AC_EMULATION = "its power follows the angles across the HVDC line"

_evolved = functools.lru_cache(maxsize=32)(attrs.evolve)  # so that like elements share their facts


def with_facts(element: E, **facts: Any) -> E:
    return copy_unchecked(element, gridnorm_facts=_evolved(element.gridnorm_facts, **facts))


def with_name(element: E, name: object) -> E:
    """The element with the name that its source gives, which may be any cell of a table."""
    if is_missing(name) or (isinstance(name, float) and math.isnan(name)):
        return element
    text = str(as_id(name)).strip()
    if not text or text == element.id:
        return element
    return copy_unchecked(element, gridnorm_facts=copy_unchecked(element.gridnorm_facts, name=text))


def with_fault(element: E, rule: str, message: str, severity: str = "warning") -> E:
    fault = Fault(rule, message, severity)
    return with_facts(element, faults=(*element.gridnorm_facts.faults, fault))


def not_modelled(element: E, text: str) -> E:
    """Note what the source's power flow does with the element, and the model does not."""
    return with_facts(element, not_modelled=(*element.gridnorm_facts.not_modelled, text))


def not_in_opf(element: E, text: str) -> E:
    """Note a limit or a freedom that the source's optimal power flow has, and ours does not."""
    return with_facts(element, not_in_opf=(*element.gridnorm_facts.not_in_opf, text))


def add_facts(network: Network, elements: Iterable[Element], **facts: Any) -> None:
    """Put facts that hold for a whole grid on each of these elements."""
    for element in list(elements):
        network.replace(with_facts(element, **facts))


def note_demand(network: Network) -> None:
    """Note what a network that was read with its demand has of that."""
    if has_demand(network):
        first = next(iter(network.substations.values()))
        network.replace(with_facts(first, had_demand=True))
    if not network.loads:
        add_facts(network, network.substations.values(), has_no_load=True)


def holding_a_voltage(exchange: E) -> E:
    return not_modelled(exchange, "it holds a voltage, and is a fixed injection here")


# What PowSyBl's networks have, and so its AMPL tables too.


def as_tie_line(line: Branch) -> Branch:
    return with_facts(line, is_tie_line=line.side1.nominal_v != line.side2.nominal_v)


def with_own_step_values(transformer: E) -> E:
    return not_modelled(transformer, "its current tap step has its own r, g or b")


def regulating(unit: E, end: Terminal, held: Terminal) -> E:
    """Note it if the unit holds the voltage at another end than its own."""
    if held == end or not end.connected:
        return unit
    return not_modelled(unit, "it holds the voltage of another bus, or of none if that is open")


def with_unused_target(unit: Generator, v: float | None, q: float | None) -> Generator:
    """Keep the target that a unit does not follow.

    A case's reference needs the voltage, and OpenReac checks a battery's reactive power.
    """
    if unit.q_target is None and unit.kind == "battery":
        is_unset = q is None or math.isnan(q)
        unit = with_facts(unit, unused_q_target=MISSING if is_unset else q)
    if unit.v_target is None and v and 0.5 <= v <= 1.5:
        unit = with_facts(unit, unused_v_target=v)
    return unit


def note_slack_buses(network: Network, slacks: Iterable[Terminal]) -> None:
    """Note each slack bus at which no unit holds the voltage, as a case's reference would."""
    units = units_of(network)
    held = {u.terminal.node for u in units if u.is_reference and u.v_target is not None}
    for slack in slacks:
        if slack.node not in held:
            text = "it has the slack bus, where no unit holds the voltage"
            network.replace(not_modelled(network.substations[slack.substation], text))


def boundary_point_id(boundary_line: str) -> str:
    """The id of the substation at a boundary, as PowSyBl's AMPL export makes it up."""
    return f"{boundary_line}_voltageLevel"
