"""The checks on each *bridge*: a link that alone joins a part of the grid to the rest.

All that the part needs or has to send out passes there, so no solver is needed to know that flow.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Self

from gridnorm.model.branch import Branch
from gridnorm.model.checks.impedance import is_plausible_ratio
from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.island import Island, Link, Needs, highest, impedance_of, named
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import BASE_MVA, Tool
from gridnorm.model.parts.tap_changer import changers_of
from gridnorm.model.transformer import Transformer

_TOLERANCE = 1e-5  # a solver lets a limit be passed by less
_HUGE = 1e100  # a limit whose square could overflow


class Tree(NamedTuple):
    """An island as seen from its largest source."""

    island: Island
    root: int
    bridges: dict[int, Link]  # by the node that each feeds, from the root outwards
    own: dict[int, Needs]  # of each node, with its exchanges
    beyond: dict[int, Needs]  # of each node with all that lies beyond it

    @classmethod
    def of(cls, island: Island) -> Self:
        """Find the island's bridges, and what lies beyond each node."""
        own = island.needs.copy()
        for node, exchange in island.exchanges:
            leeway = highest(exchange.capacity) / BASE_MVA
            own[node] = own[node].plus(Needs(least_p=-leeway, most_p=leeway))
        sources = island.units or island.exchanges or island.sites  # the first that it has
        root = min((node for node, _ in sources), key=lambda node: own[node].least_p)

        inlets, loops, losses = _search(island, root)
        beyond = {node: own[node]._replace(most_losses=losses[node]) for node in inlets}
        for node, inlet in reversed(inlets.items()):  # from the leaves inwards
            if inlet:
                parent = inlet.beyond(node)
                beyond[parent] = beyond[parent].plus(beyond[node])
                loops[parent] += loops[node]

        # `loops` now counts those that pass through each node's inlet.
        bridges = {node: inlet for node, inlet in inlets.items() if inlet and not loops[node]}
        return cls(island, root, bridges, own, beyond)

    def to_loads_alone(self) -> Self:
        """The tree with only the bridges that feed no source, as the others echo a bad balance."""
        bridges = {n: link for n, link in self.bridges.items() if not self.beyond[n].sources}
        return self._replace(bridges=bridges)


def _search(
    island: Island, root: int
) -> tuple[dict[int, Link | None], Counter[int], dict[int, float]]:
    """Search the island depth first, and give three things for each node.

    They are the link by which it was reached; the loops that start at it, less those that end at
    it; and the most that its links to later nodes can lose.
    """
    inlets: dict[int, Link | None] = {}
    loops: Counter[int] = Counter()
    losses: dict[int, float] = {}
    waiting: list[tuple[int, Link | None]] = [(root, None)]
    while waiting:
        node, inlet = waiting.pop()
        if node in inlets:
            continue
        inlets[node] = inlet
        losses[node] = 0.0
        for link in island.links_at[node]:
            far = link.beyond(node)
            if far not in inlets:
                waiting.append((far, link))
                losses[node] += island.most_losses(link)
            elif link is not inlet:  # any link but the way in closes a loop with an earlier node
                loops[node] += 1
                loops[far] -= 1
    return inlets, loops, losses


def overloads(tree: Tree, is_balanced: bool, share_supplied: float) -> Iterator[Finding]:
    """Find each bridge that is rated under what has to pass it.

    Either side of a bridge may be the one in need. No rating has to carry unsupplied load.
    """
    whole = tree.beyond[tree.root]
    for node, link in tree.bridges.items():
        ratings = [solver_input(branch, "mva_rating") for branch in link.branches]
        if None in ratings:
            continue
        rating = sum(ratings)

        sides = {node: tree.beyond[node]}
        if is_balanced:
            sides[link.beyond(node)] = whole.minus(tree.beyond[node])
        for end, needs in sides.items():
            most = _most_power(link, rating, tree.island.v_max[end])
            p = max(0.0, needs.least_p)  # in this order, max drops a NaN
            q = max(0.0, needs.least_q)
            if math.hypot(p, q) * share_supplied > most:
                flow = f"{math.hypot(p, q) * BASE_MVA:.4g} MVA ({p * BASE_MVA:.4g} MW)"
                yield _overload(link, rating, end, f"needs at least {flow}", "shed load")
                break

            likely_surplus = needs.surplus(whole.plausible_losses)
            if is_balanced and likely_surplus > most:
                if needs.surplus() > most:
                    flow = f"has to send out at least {BASE_MVA * needs.surplus():.4g} MW"
                else:
                    flow = f"likely has to send out at least {BASE_MVA * likely_surplus:.4g} MW"
                yield _overload(link, rating, end, flow, "lower the output")
                break


def _most_power(link: Link, rating: float, v_max: float) -> float:
    """What a link can pass, per unit. A limit on the current lets more pass at a high voltage."""
    most = rating / BASE_MVA
    if link.branches[0].gridnorm_facts.tool in (Tool.PANDAPOWER, Tool.POWSYBL):
        most *= v_max
    return most * (1 + _TOLERANCE)


def _overload(link: Link, rating: float, node: int, flow: str, remedy: str) -> Finding:
    first, *others = link.branches
    end = first.side1 if node == link.node1 else first.side2
    if others:
        who = f"with {named(first.kind, others)} it"
        limit = f"their ratings add up to {rating:g} MVA"
    else:
        who = "it"
        limit = f"its rating is {rating:g} MVA"
    fault = f"{who} alone feeds the part of the grid at {end.substation}, which {flow}, and {limit}"
    message = f"{fault}; raise the rating, or {remedy} there"
    is_ignored = any(branch.gridnorm_facts.is_rating_ignored for branch in link.branches)
    return finding("branch.overloaded", "info" if is_ignored else "warning", message, first)


def out_of_reach(tree: Tree) -> Iterator[Finding]:
    """Find the bus that its feeder leaves furthest under its low limit."""
    island = tree.island
    squares, holders = _highest_squares(tree)
    lacks = [
        (island.v_min[node] ** 2 - squares[node], node, site)
        for node, site in island.sites
        if node in holders and island.v_min[node] <= min(island.v_max[node], _HUGE)
    ]
    lack, node, site = max(lacks, key=lambda each: each[0], default=(0.0, 0, None))
    if site and lack > _TOLERANCE:
        source = next(each for at, each in island.sites if at == holders[node])
        highest_v = island.v_max[holders[node]]
        bound = "v_max" if highest_v == source.v_max else "highest voltage"
        message = (
            f"the load cannot pass its feeder with v_min {island.v_min[node]:g} pu: with "
            f"{source.id} at its {bound} of {highest_v:g} pu, the voltage here is at most "
            f"{math.sqrt(max(squares[node], 0)):.4g} pu; widen either limit, or shed load"
        )
        yield finding("voltage.out-of-reach", "warning", message, site)


def _highest_squares(tree: Tree) -> tuple[dict[int, float], dict[int, int]]:
    """The square of the highest voltage that each node can have, and where its feeder starts.

    These are the linearised branch-flow equations. They leave out the losses, so they overestimate
    a voltage. A node that only its own v_max bounds has no feeder.
    """
    squares = {node: v_max * v_max for node, v_max in tree.island.v_max.items()}
    holders: dict[int, int] = {}
    for node, link in tree.bridges.items():
        z = _fixed_impedance(link)
        if not z:
            continue
        parent = link.beyond(node)
        needs = tree.beyond[node]
        by_r = z.real * needs.least_p if z.real else 0.0  # as 0 times an unbounded need is NaN
        by_x = z.imag * needs.least_q if z.imag else 0.0
        drop = 2 * (by_r + by_x)

        gain = link.branches[0].effective_ratio ** 2
        if node == link.node2:
            square = squares[parent] * gain - drop
        else:
            square = (squares[parent] - drop) / gain
        if square < squares[node]:
            squares[node] = square
            holders[node] = holders.get(parent, parent)
    return squares, holders


def _fixed_impedance(link: Link) -> complex | None:
    """The impedance of a link's branches in parallel, if all are fixed and have one ratio."""
    ratios = {(branch.effective_ratio, branch.phase_shift) for branch in link.branches}
    is_one_way = ratios == {(1, 0)} or len({branch.side1.node for branch in link.branches}) == 1
    if len(ratios) == 1 and is_one_way and all(map(_is_fixed, link.branches)):
        admittance = sum(1 / impedance_of(branch) for branch in link.branches)
        return 1 / admittance if admittance else None
    return None


def _is_fixed(branch: Branch) -> bool:
    """Whether a branch has a known and sound impedance, and no tap to move."""
    changers = changers_of(branch).values() if isinstance(branch, Transformer) else ()
    if any(len(changer.steps) > 1 for changer in changers):
        return False
    facts = branch.gridnorm_facts
    if facts.is_tie_line or facts.faults:  # a fault has its own finding
        return False
    z = impedance_of(branch)
    return z != 0 and min(z.real, z.imag) >= 0 and is_plausible_ratio(branch.effective_ratio)
