"""The remarks that several readers leave on a network; `model/history/remarks.py` has the kinds."""

from collections.abc import Iterable
from typing import TypeVar

from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.history.remarks import APPROXIMATE, NO_LOAD, RATED_CURRENT, TIE_LINE
from gridnorm.model.network import Network
from gridnorm.model.parts.terminal import Terminal

E = TypeVar("E", bound=Element)


def remark(network: Network, element: Element, rule: str, text: str) -> None:
    network.replace(network.of_kind(element.kind)[element.id].derive(rule, text))


def remark_on_all(network: Network, rule: str, text: str) -> None:
    if site := next(iter(network.substations.values()), None):
        remark(network, site, rule, text)


def note_demand(network: Network, *, rates_currents: bool) -> None:
    """What the checks of `repair` have to know of a network that was read with its loads."""
    if not network.loads:
        remark_on_all(network, NO_LOAD, "the input has no load")
    if rates_currents and any(branch.mva_rating for branch in network.branches.values()):
        remark_on_all(network, RATED_CURRENT, "the input's ratings limit currents, at 1 pu")


def holding_a_voltage(exchange: E) -> E:
    return exchange.derive(APPROXIMATE, "it holds a voltage, and is a fixed injection here")


# What PowSyBl's networks have, and so its AMPL tables too.


def as_tie_line(line: Branch) -> Branch:
    if line.side1.nominal_v == line.side2.nominal_v:
        return line
    return line.derive(TIE_LINE, "a tie line between two voltages, on the base of side 1")


def with_own_step_values(transformer: E) -> E:
    return transformer.derive(APPROXIMATE, "its current tap step has its own r, g or b")


def regulating(unit: E, end: Terminal, held: Terminal) -> E:
    if held.node == end.node or not end.connected:
        return unit
    return unit.derive(APPROXIMATE, f"it holds the voltage of {held.substation}, not its own bus's")


def note_slack_buses(network: Network, slacks: Iterable[Terminal]) -> None:
    """A case's reference holds a voltage too."""
    units = [*network.generators.values(), *network.batteries.values()]
    held = {u.terminal.node for u in units if u.is_reference and u.v_target is not None}
    for slack in slacks:
        if slack.node not in held:
            text = "it has the slack bus, where no unit holds the voltage"
            remark(network, network.substations[slack.substation], APPROXIMATE, text)
