"""An estimate, from below, of the voltage drop that an island's load needs. It runs no power flow.

Whatever lies beyond a cut through the grid is fed by the branches of that cut. At best they share
the load as if they were in parallel, and then the drop is that load over their admittance.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from gridnorm.model.branch import Branch
from gridnorm.model.island import Link

WEAK = 1.0  # pu: few real branches outside low-voltage feeders have more impedance


class Drop(NamedTuple):
    per_unit: float
    power: float  # that has to pass
    branches: list[Branch]  # the largest impedance first


def least_drop(needs: Mapping[int, float], links: list[Link]) -> Drop:
    """`needs` is the power that each node takes from the grid; a source's is negative."""
    drops = [_across_rings(needs, links), *_into_pockets(needs, links)]
    drop, power, branches = max(drops, key=lambda drop: drop.per_unit)
    return Drop(drop, power, sorted(branches, key=lambda branch: abs(branch.admittance)))


def _across_rings(needs: Mapping[int, float], links: list[Link]) -> Drop:
    """Cut at each distance from the sources. This finds a whole grid typed in ohms."""
    neighbours = _neighbours(links)
    ring = [node for node, need in needs.items() if need < 0]
    reached, cuts = set(ring), []
    while cut := [pair for node in ring for pair in neighbours[node] if pair[0] not in reached]:
        ring = list(dict.fromkeys(node for node, _ in cut))
        reached.update(ring)
        cuts.append((sum(needs.get(node, 0.0) for node in ring), [branch for _, branch in cut]))
    drop, beyond, branches = 0.0, 0.0, []
    for load, crossing in reversed(cuts):
        if beyond := beyond + load:
            drop += beyond / _admittance(crossing)
            branches += crossing
    return Drop(drop, beyond, branches)


def _into_pockets(needs: Mapping[int, float], links: list[Link]) -> Iterator[Drop]:
    """Cut around each part that weak branches alone feed. This finds a few typed in ohms."""
    weak = [link for link in links if abs(link.branch.admittance) < 1 / WEAK]
    if not weak:
        return
    strong = _neighbours(link for link in links if abs(link.branch.admittance) >= 1 / WEAK)
    feeders, seen = _neighbours(weak), set[int]()
    for start in list(feeders):
        if start in seen:
            continue
        pocket, waiting = {start}, [start]
        while waiting:
            found = {node for node, _ in strong[waiting.pop()] if node not in pocket}
            pocket |= found
            waiting += found
        seen |= pocket
        cut = [branch for node in pocket for other, branch in feeders[node] if other not in pocket]
        if cut and (need := sum(needs.get(node, 0.0) for node in pocket)) > 0:
            yield Drop(need / _admittance(cut), need, cut)


def _neighbours(links: Iterable[Link]) -> defaultdict[int, list[tuple[int, Branch]]]:
    neighbours = defaultdict(list)
    for node1, node2, branch in links:
        neighbours[node1].append((node2, branch))
        neighbours[node2].append((node1, branch))
    return neighbours


def _admittance(branches: list[Branch]) -> float:
    return sum(abs(branch.admittance) for branch in branches) or 1e-300  # it can underflow
