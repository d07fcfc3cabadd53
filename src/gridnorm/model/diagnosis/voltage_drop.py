"""Whether an island's power can pass at all, by a low estimate of the voltage drop that it needs.

Whatever lies beyond a cut through the grid is fed by the branches of that cut. At best they share
the load as if they were in parallel, and then the drop is that load over their admittance.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import attrs

from gridnorm.model.branch import Branch
from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.feeders import Tree
from gridnorm.model.diagnosis.island import Island, Link, impedance_of, named
from gridnorm.model.diagnosis.lines import joins_far_voltages
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import Tool
from gridnorm.model.parts.per_unit import BASE_MVA, base_impedance
from gridnorm.model.transformer import Transformer

_WEAK = 1.0  # pu: few real branches outside low-voltage feeders have more impedance
_COLLAPSE = 0.6  # pu; the most that a public case with a solution gives is 0.49
_COLLAPSE_OF_A_MESH = 2.0  # where units hold the voltages, a drop is an angle, and can be larger
_IN_KW = 10.0  # pu: a thousandth of it would be an ordinary drop

LinksAt = Mapping[int, list[Link]]  # by node


@attrs.define(eq=False)
class _Area:
    """What hangs together beyond a cut."""

    need: float
    drop: float = 0.0
    way: list[Link] = attrs.Factory(list)  # the cuts on which that drop builds up
    part_of: "_Area | None" = None

    def whole(self) -> "_Area":
        """The largest area that this one has become a part of."""
        area = self
        while area.part_of:
            if area.part_of.part_of:
                area.part_of = area.part_of.part_of  # to shorten the next search
            area = area.part_of
        return area

    def absorb(self, other: "_Area") -> None:
        """Make the other area a part of this one, which keeps the larger of their drops."""
        if other is self:
            return
        other.part_of = self
        self.need += other.need
        if other.drop > self.drop:
            self.drop = other.drop
            self.way = other.way


def cannot_carry(tree: Tree, *, outwards: bool = False) -> Iterator[Finding]:
    """Find load that cannot be reached; or `outwards`, output that has to run and cannot leave."""
    if outwards:
        needs = {node: -each.most_p for node, each in tree.own.items()}
        losses = tree.beyond[tree.root].plausible_losses
    else:
        needs = {node: each.least_p for node, each in tree.own.items()}
        losses = 0.0
    if sum(need for need in needs.values() if need > 0) <= losses:  # for speed alone
        return

    areas = _across_rings(needs, losses, tree.island.links_at)
    areas += _into_pockets(needs, losses, tree.island)
    area = max(areas, key=lambda area: area.drop, default=_Area(0))
    if not area.way:
        return
    weakest = min(area.way, key=lambda link: link.admittance)
    collapse = _COLLAPSE if _is_weak(weakest) else _COLLAPSE_OF_A_MESH
    if area.drop > collapse:
        yield _collapse(area, weakest, outwards)


def _collapse(area: _Area, weakest: Link, outwards: bool) -> Finding:
    """The finding on the weakest branch on the way to an area, with its likeliest cause."""
    what = "output" if outwards else "load"
    branches = [branch for link in (weakest, *area.way) for branch in link.branches]
    worst = branches[0]

    rule = "island.cannot-carry"
    if worst.gridnorm_facts.in_physical_units and joins_far_voltages(worst):
        kvs = f"{worst.side1.nominal_v:g} kV to {worst.side2.nominal_v:g} kV"
        advice = f"a likely reason is that this line joins {kvs}"
    elif _is_weak(weakest) and _may_be_ohms(worst):
        rule = "impedance.not-per-unit"
        advice = "a likely reason is ohms typed as per unit"
    elif area.drop > _IN_KW:
        advice = f"a likely reason is {what}s typed in kW"
    elif outwards:
        advice = "lower the output, or strengthen its way"
    else:
        advice = "shed load, or strengthen its way"
    if worst.gridnorm_facts.tool is Tool.PANDAPOWER and worst.id.startswith("line:"):
        advice += "; check too that its length_km is not in metres"

    z = impedance_of(worst)
    message = (
        f"it is likely that the {what} cannot pass: with r {z.real:g} pu and x {z.imag:g} "
        f"pu, to carry {area.need * BASE_MVA:g} MW through {named('branch', branches)}, "
        f"the voltage would drop by {area.drop:.3g} pu; {advice}"
    )
    return finding(rule, "warning", message, worst)


def _is_weak(link: Link) -> bool:
    return link.admittance < 1 / _WEAK


def _may_be_ohms(branch: Branch) -> bool:
    """Whether a weak branch may have been typed in ohms.

    A small transformer or a low-voltage line is weak by nature, and fits its own rating.
    """
    kv = branch.side2.nominal_v
    rating: float | None = solver_input(branch, "mva_rating")
    if branch.gridnorm_facts.in_physical_units or (kv and base_impedance(kv, kv) <= 1):
        return False
    if rating:
        return rating / BASE_MVA * abs(impedance_of(branch)) > 1
    return not isinstance(branch, Transformer)


def _across_rings(needs: Mapping[int, float], losses: float, links_at: LinksAt) -> list[_Area]:
    """Cut at each distance from the sources, and add up the drops from the outermost inwards."""
    rings = _rings([node for node, need in needs.items() if need < 0], links_at)
    areas: dict[int, _Area] = {}
    for distance in range(len(rings) - 1, 0, -1):
        ring = rings[distance]
        inner = rings[distance - 1]
        areas |= {node: _Area(needs[node]) for node in ring}
        for node in ring:
            for link in links_at[node]:
                far = link.beyond(node)
                if far not in inner:
                    areas[node].whole().absorb(areas[far].whole())

        cuts: defaultdict[_Area, list[Link]] = defaultdict(list)
        for node in ring:
            inwards = (link for link in links_at[node] if link.beyond(node) in inner)
            cuts[areas[node].whole()].extend(inwards)
        for area, cut in cuts.items():
            area.drop += max(area.need - losses, 0) / _admittance(cut)
            area.way += cut
    return [area for area in areas.values() if not area.part_of]


def _rings(sources: list[int], links_at: LinksAt) -> list[dict[int, None]]:
    """The nodes at each distance from the sources, as sets that keep their order."""
    rings: list[dict[int, None]] = []
    ring = dict.fromkeys(sources)
    seen = set(sources)
    while ring:
        rings.append(ring)
        reached = (link.beyond(node) for node in ring for link in links_at[node])
        ring = {node: None for node in reached if node not in seen}
        seen.update(ring)
    return rings


def _into_pockets(needs: Mapping[int, float], losses: float, island: Island) -> Iterator[_Area]:
    """Cut around each part that weak branches alone feed. This finds a few typed in ohms."""
    seen: set[int] = set()
    weak_links = [link for link in island.links.values() if _is_weak(link)]
    starts = [node for link in weak_links for node in (link.node1, link.node2)]
    for start in starts:
        if start in seen:
            continue
        pocket, cut = _pocket_around(start, island.links_at)
        seen |= pocket
        need = sum(needs[node] for node in pocket)
        if cut and need > losses:
            yield _Area(need, (need - losses) / _admittance(cut), cut)


def _pocket_around(start: int, links_at: LinksAt) -> tuple[set[int], list[Link]]:
    """The nodes that strong links join to `start`, and the weak links that lead out of those."""
    pocket = {start}
    waiting = [start]
    feeders = []
    while waiting:
        node = waiting.pop()
        for link in links_at[node]:
            far = link.beyond(node)
            if far in pocket:
                continue
            if _is_weak(link):
                feeders.append((far, link))
            else:
                pocket.add(far)
                waiting.append(far)
    return pocket, [link for far, link in feeders if far not in pocket]


def _admittance(links: list[Link]) -> float:
    return sum(link.admittance for link in links) or 1e-300  # it can underflow
