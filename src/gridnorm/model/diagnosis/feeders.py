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
from gridnorm.model.transformer import Transformer

_TOLERANCE = 1e-5  # a solver lets a limit be passed by less


class Tree(NamedTuple):
    """An island as seen from its largest source."""

    island: Island
    root: int
    bridges: dict[int, Link]  # by the node that each feeds, from the root outwards
    own: dict[int, Needs]  # of each node, with its exchanges
    beyond: dict[int, Needs]  # of each node with all that lies beyond it

    @classmethod
    def of(cls, island: Island) -> Self:
        """In a depth-first search, any link but the way in closes a loop with an earlier node."""
        own = island.needs.copy()
        for node, exchange in island.exchanges:
            leeway = highest(exchange.capacity) / BASE_MVA
            own[node] = own[node].plus(Needs(least_p=-leeway, most_p=leeway))
        sources = island.units or island.exchanges or island.sites
        root = min((node for node, _ in sources), key=lambda node: own[node].least_p)
        inlets: dict[int, Link | None] = {}
        waiting: list[tuple[int, Link | None]] = [(root, None)]
        loops, beyond = Counter[int](), {}
        while waiting:
            node, inlet = waiting.pop()
            if node in inlets:
                continue
            inlets[node], losses = inlet, 0.0
            for link in island.links_at[node]:
                if (far := link.beyond(node)) not in inlets:
                    waiting.append((far, link))
                    losses += island.most_losses(link)
                elif link is not inlet:
                    loops[node] += 1
                    loops[far] -= 1
            beyond[node] = own[node]._replace(most_losses=losses)
        for node, inlet in reversed(inlets.items()):
            if inlet:
                parent = inlet.beyond(node)
                beyond[parent] = beyond[parent].plus(beyond[node])
                loops[parent] += loops[node]
        bridges = {node: inlet for node, inlet in inlets.items() if inlet and not loops[node]}
        return cls(island, root, bridges, own, beyond)

    def to_loads_alone(self) -> Self:
        """With only the bridges that feed no source. The others would echo a faulty balance."""
        bridges = {n: link for n, link in self.bridges.items() if not self.beyond[n].sources}
        return self._replace(bridges=bridges)


def overloads(tree: Tree, is_balanced: bool, share_supplied: float) -> Iterator[Finding]:
    """Either side of a bridge may be the one in need. No rating has to carry unsupplied load."""
    whole = tree.beyond[tree.root]
    for node, link in tree.bridges.items():
        ratings = [solver_input(branch, "mva_rating") for branch in link.branches]
        if None in ratings:
            continue
        rating, sides = sum(ratings), {node: tree.beyond[node]}
        limits_current = link.branches[0].gridnorm_facts.tool in (Tool.PANDAPOWER, Tool.POWSYBL)
        if is_balanced:
            sides[link.beyond(node)] = whole.minus(tree.beyond[node])
        for end, needs in sides.items():
            most = rating / BASE_MVA * (tree.island.v_max[end] if limits_current else 1)
            most *= 1 + _TOLERANCE
            p, q = max(0.0, needs.least_p), max(0.0, needs.least_q)  # this order drops a NaN
            if math.hypot(p, q) * share_supplied > most:
                flow = f"{math.hypot(p, q) * BASE_MVA:.4g} MVA ({p * BASE_MVA:.4g} MW)"
                yield _overload(link, rating, end, f"needs at least {flow}", "shed load")
                break
            if is_balanced and (likely := needs.surplus(whole.plausible_losses)) > most:
                is_proved = needs.surplus() > most
                mw = BASE_MVA * (needs.surplus() if is_proved else likely)
                flow = f"{'has' if is_proved else 'likely has'} to send out at least {mw:.4g} MW"
                yield _overload(link, rating, end, flow, "lower the output")
                break


def _overload(link: Link, rating: float, node: int, flow: str, remedy: str) -> Finding:
    first, *others = link.branches
    end = first.side1 if node == link.node1 else first.side2
    who = f"with {named(first.kind, others)} it" if others else "it"
    limit = f"{'their ratings add up to' if others else 'its rating is'} {rating:g} MVA"
    fault = f"{who} alone feeds the part of the grid at {end.substation}, which {flow}, and {limit}"
    message = f"{fault}; raise the rating, or {remedy} there"
    is_ignored = any(branch.gridnorm_facts.is_rating_ignored for branch in link.branches)
    return finding("branch.overloaded", "info" if is_ignored else "warning", message, first)


def out_of_reach(tree: Tree) -> Iterator[Finding]:
    """The linearised branch-flow equations leave out the losses, so they overestimate a voltage."""
    island = tree.island
    squares = {node: v_max * v_max for node, v_max in island.v_max.items()}  # the most, of each
    holders: dict[int, int] = {}  # where the feeder starts that bounds a node's voltage
    for node, link in tree.bridges.items():
        if z := _fixed_impedance(link):
            parent, gain = link.beyond(node), link.branches[0].effective_ratio ** 2
            p, q, *_ = tree.beyond[node]
            sent, drop = squares[parent], 2 * ((z.real and z.real * p) + (z.imag and z.imag * q))
            square = sent * gain - drop if node == link.node2 else (sent - drop) / gain
            if square < squares[node]:
                squares[node], holders[node] = square, holders.get(parent, parent)
    lacks = [
        (island.v_min[node] ** 2 - squares[node], node, site)
        for node, site in island.sites
        if node in holders and island.v_min[node] <= min(island.v_max[node], 1e100)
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


def _fixed_impedance(link: Link) -> complex | None:
    """That of its branches in parallel, if each is known and sound and all have one ratio."""
    ratios = {(branch.effective_ratio, branch.phase_shift) for branch in link.branches}
    is_one_way = ratios == {(1, 0)} or len({branch.side1.node for branch in link.branches}) == 1
    if len(ratios) == 1 and is_one_way and all(map(_is_fixed, link.branches)):
        admittance = sum(1 / impedance_of(branch) for branch in link.branches)
        return 1 / admittance if admittance else None
    return None


def _is_fixed(branch: Branch) -> bool:
    if isinstance(branch, Transformer):
        changers = filter(None, (branch.ratio_changer, branch.phase_changer))
        if any(len(each.steps) > 1 for each in changers):
            return False
    z, facts = impedance_of(branch), branch.gridnorm_facts
    is_sound = z != 0 and min(z.real, z.imag) >= 0 and is_plausible_ratio(branch.effective_ratio)
    return is_sound and not (facts.is_tie_line or facts.faults)  # a fault has its own finding
