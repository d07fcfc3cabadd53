"""Where a branch that `repair` gave z_null moves the flows of a grid that may have solved."""

import heapq
import math
from collections.abc import Iterator

from gridnorm.model.branch import Branch
from gridnorm.model.config import Config
from gridnorm.model.diagnosis.feeders import Tree
from gridnorm.model.diagnosis.island import Island, Link, named
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts.source_facts import Tool

_NO_IMPEDANCE = 1e-8  # pu: below it most solvers stop, and PowSyBl's takes both ends for one bus
_NOTABLE_SHARE, _NOTABLE_MW, _NOTABLE_PU = 0.01, 0.1, 8e-5


def short_loops(island: Island, config: Config) -> Iterator[Finding]:
    """Of a mended branch's flow, about z_null / z moves onto a way round of impedance z."""
    links = [link for link in island.links if link.branch.non_impedant and link.node1 != link.node2]
    load = sum(abs(each.p) for each in island.loads) if links else 0.0
    for link in links:
        share = _NOTABLE_SHARE
        if load and _had_a_flow(link.branch, island):
            share = min(share, _NOTABLE_MW / load)
        if way := _way_round(island, link, config.z_null / share):
            size = sum(map(_size, way))
            message = (
                f"with x = z_null {config.z_null:g} pu it shares a loop with "
                f"{named('branch', way)} ({size:g} pu), so the split of the flow is made up; "
                "give it its real impedance"
            )
            yield finding("impedance.short-loop", "warning", message, link.branch)


def made_up_drops(tree: Tree, config: Config) -> Iterator[Finding]:
    """Where all the reactive load of a part passes a mended branch, z_null lowers its voltage."""
    for node, link in tree.bridges.items():
        if link.branch.non_impedant and _had_a_flow(link.branch, tree.island):
            drop = config.z_null * tree.q[node]
            if drop > _NOTABLE_PU:
                message = (
                    f"with x = z_null {config.z_null:g} pu, the voltage behind it drops by at "
                    f"least {drop:.2g} pu more than it did; give it its real impedance"
                )
                yield finding("impedance.made-up-drop", "warning", message, link.branch)


def two_voltages(island: Island) -> Iterator[Finding]:
    """PowSyBl holds the ends of a short line at equal kV, and those of a null one at equal pu."""
    for branch in (link.branch for link in island.links if link.branch.non_impedant):
        held = None
        if any(entry.rule == "impedance.shunts" for entry in branch.corrections):
            held = "equal per-unit voltages, not equal kV"
        elif branch.gridnorm_facts.is_tie_line and _given_size(branch) < _NO_IMPEDANCE:
            held = "equal kV, not equal per-unit voltages"
        if held:
            message = (
                f"between {branch.side1.nominal_v:g} kV and {branch.side2.nominal_v:g} kV, its "
                f"ends now have {held}; give it its real impedance, or make it a transformer"
            )
            yield finding("impedance.two-voltages", "warning", message, branch)


def _way_round(island: Island, link: Link, reach: float) -> list[Branch]:
    """The branches of least impedance between the ends of `link`, if that is under `reach`."""
    inlets: dict[int, Link] = {}
    waiting = [(0.0, link.node1, "", link)]
    while waiting and link.node2 not in inlets:
        size, node, _, inlet = heapq.heappop(waiting)
        if inlets.setdefault(node, inlet) is inlet:
            for each in island.links_at[node]:
                total, far = size + _size(each.branch), each.beyond(node)
                if each is not link and total < reach and far not in inlets:
                    heapq.heappush(waiting, (total, far, each.branch.id, each))
    way, node = [], link.node2
    while node in inlets and node != link.node1:
        way.append(inlets[node].branch)
        node = inlets[node].beyond(node)
    return way


def _had_a_flow(branch: Branch, island: Island) -> bool:
    return branch.gridnorm_facts.tool is Tool.POWSYBL or _given_size(branch) >= _NO_IMPEDANCE


def _size(branch: Branch) -> float:
    return math.hypot(branch.r, branch.x)


def _given_size(branch: Branch) -> float:
    mends = [e for e in branch.corrections if (e.rule, e.field) == ("impedance.threshold", "x")]
    return math.hypot(branch.r, mends[-1].before if mends else 0.0)
