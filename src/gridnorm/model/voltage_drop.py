"""A low estimate of the voltage drop that an island's load needs. It runs no power flow.

Whatever lies beyond a cut through the grid is fed by the branches of that cut. At best they share
the load as if they were in parallel, and then the drop is that load over their admittance.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import attrs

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
    """Cut at each distance from the sources, and add up the drops along the worst way out.

    From the outermost ring inwards, whatever hangs together beyond a cut is one *area*.
    """
    neighbours = _neighbours(links)
    rings = [[node for node, need in needs.items() if need < 0]]
    depth = dict.fromkeys(rings[0], 0)
    while ring := {
        far: len(rings) for n in rings[-1] for far, _ in neighbours[n] if far not in depth
    }:
        depth |= ring
        rings.append(list(ring))
    areas: dict[int, _Area] = {}
    for distance in range(len(rings) - 1, 0, -1):
        areas |= {node: _Area(needs.get(node, 0.0)) for node in rings[distance]}
        ends = [(node, *end) for node in rings[distance] for end in neighbours[node]]
        for node, far, _ in ends:
            if depth[far] >= distance:
                areas[node].whole().absorb(areas[far].whole())
        cuts = defaultdict(list)
        for node, far, branch in ends:
            if depth[far] < distance:
                cuts[areas[node].whole()].append(branch)
        for area, cut in cuts.items():
            area.drop += area.need / _admittance(cut)
            area.way += cut
    worst = max((area.whole() for area in areas.values()), key=lambda a: a.drop, default=_Area(0))
    return Drop(worst.drop, worst.need, worst.way)


@attrs.define(eq=False)
class _Area:
    need: float
    drop: float = 0.0
    way: list[Branch] = attrs.Factory(list)  # the cuts on which that drop builds up
    part_of: "_Area | None" = None

    def whole(self) -> "_Area":
        area = self
        while area.part_of:
            area.part_of = area.part_of.part_of or area.part_of  # to shorten the next search
            area = area.part_of
        return area

    def absorb(self, other: "_Area") -> None:
        if other is not self:
            other.part_of = self
            self.need += other.need
            if other.drop > self.drop:
                self.drop, self.way = other.drop, other.way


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
