"""The checks on each *bridge*: a branch that alone joins a part of the grid to the rest.

All that the part needs has to pass there, so no power flow is needed to know the least flow.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Self

from gridnorm.compat import solver_input
from gridnorm.model.branch import Branch
from gridnorm.model.checks.impedance import is_plausible_ratio
from gridnorm.model.diagnosis.island import Island, Link
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts.per_unit import BASE_MVA
from gridnorm.model.parts.source_facts import Tool
from gridnorm.model.transformer import Transformer

_TOLERANCE = 1e-5  # a solver lets a limit be passed by less


class Tree(NamedTuple):
    """An island as seen from its largest source."""

    island: Island
    root: int
    bridges: dict[int, Link]  # by the node that each feeds, from the root outwards
    p: dict[int, float]  # the least that a node takes, with all that lies beyond it
    q: dict[int, float]

    @classmethod
    def of(cls, island: Island) -> Self:
        """In a depth-first search, any link but the way in closes a loop with an earlier node."""
        root = min(island.units or island.exchanges, key=lambda unit: island.p[unit[0]])[0]
        inlets: dict[int, Link | None] = {}
        waiting: list[tuple[int, Link | None]] = [(root, None)]
        loops = Counter[int]()
        while waiting:
            node, inlet = waiting.pop()
            if node in inlets:
                continue
            inlets[node] = inlet
            for link in island.links_at[node]:
                if (far := link.beyond(node)) not in inlets:
                    waiting.append((far, link))
                elif link is not inlet:
                    loops[node] += 1
                    loops[far] -= 1
        p, q = island.p.copy(), island.q.copy()
        for node, inlet in reversed(inlets.items()):
            if inlet:
                parent = inlet.beyond(node)
                p[parent] += p[node]
                q[parent] += q[node]
                loops[parent] += loops[node]
        bridges = {node: inlet for node, inlet in inlets.items() if inlet and not loops[node]}
        return cls(island, root, bridges, p, q)


def overloads(tree: Tree) -> Iterator[Finding]:
    """Either side of a bridge may be the one that needs power."""
    island, root, bridges, p, q = tree
    for node, link in bridges.items():
        if (rating := solver_input(link.branch, "mva_rating")) is None:
            continue
        sides = (node, p[node], q[node]), (link.beyond(node), p[root] - p[node], q[root] - q[node])
        for fed, active, reactive in sides:
            # In this order, max() drops the NaN that two unbounded sources leave.
            mva = BASE_MVA * math.hypot(max(0.0, active), max(0.0, reactive))
            most = rating * (
                island.v_max[fed]
                if link.branch.gridnorm_facts.tool in (Tool.PANDAPOWER, Tool.POWSYBL)
                else 1
            )
            if mva > most * (1 + _TOLERANCE):
                end = link.branch.side1 if fed == link.node1 else link.branch.side2
                is_ignored = link.branch.gridnorm_facts.is_rating_ignored
                message = (
                    f"it alone feeds the part of the grid at {end.substation}, which needs at "
                    f"least {mva:.4g} MVA ({BASE_MVA * max(0.0, active):.4g} MW), and its "
                    f"rating is {rating:g} MVA; raise the rating, or shed load there"
                )
                severity = "info" if is_ignored else "warning"
                yield finding("branch.overloaded", severity, message, link.branch)
                break


def out_of_reach(tree: Tree) -> Iterator[Finding]:
    """The linearised branch-flow equations leave out the losses, so they overestimate a voltage."""
    island, _, bridges, p, q = tree
    squares = {node: v_max * v_max for node, v_max in island.v_max.items()}  # the most, of each
    holders: dict[int, int] = {}  # where the feeder starts that bounds a node's voltage
    for node, link in bridges.items():
        if _is_fixed(branch := link.branch):
            parent, gain = link.beyond(node), branch.effective_ratio**2
            drop = 2 * ((branch.r and branch.r * p[node]) + (branch.x and branch.x * q[node]))
            sent = squares[parent]
            square = sent * gain - drop if node == link.node2 else (sent - drop) / gain
            if square < squares[node]:
                squares[node], holders[node] = square, holders.get(parent, parent)
    lacks = [
        (site.v_min * site.v_min - squares[node], node, site)
        for node, site in island.sites
        if node in holders and site.v_min is not None and site.v_min <= island.v_max[node]
    ]
    lack, node, site = max(lacks, key=lambda each: each[0], default=(0.0, 0, None))
    if site and lack > _TOLERANCE:
        source = next(each for at, each in island.sites if at == holders[node])
        message = (
            f"the load cannot pass its feeder with v_min {site.v_min:g} pu: with {source.id} at "
            f"its v_max of {island.v_max[holders[node]]:g} pu, the voltage here is at most "
            f"{math.sqrt(max(squares[node], 0)):.4g} pu; widen either limit, or shed load"
        )
        yield finding("voltage.out-of-reach", "warning", message, site)


def _is_fixed(branch: Branch) -> bool:
    """Whether its ratio and impedance are known, and sound."""
    if isinstance(branch, Transformer):
        changers = filter(None, (branch.ratio_changer, branch.phase_changer))
        if any(len(each.steps) > 1 or each.step.x is not None for each in changers):
            return False
    is_sound = branch.r >= 0 and branch.x >= 0 and is_plausible_ratio(branch.effective_ratio)
    return is_sound and not branch.gridnorm_facts.is_tie_line
