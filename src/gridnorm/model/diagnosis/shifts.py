"""Phase shifts that do not add up, and so drive a flow round and round."""

import itertools
import math
from collections.abc import Iterator

from gridnorm.model.branch import Branch
from gridnorm.model.compat import solver_input
from gridnorm.model.diagnosis.island import Island, Link, named
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import BASE_MVA, Tool
from gridnorm.model.support.display import first_few, show
from gridnorm.model.transformer import Transformer

_IN_PARALLEL = 25  # degrees; public cases that solve reach 6
_ROUND_A_LOOP = 55  # degrees; public cases that solve reach 43
_FULL_DROP = 0.2  # pu: few transformers have more across them at their rating
_LARGE = 61  # no phase shifter goes so far, and a shift of 30 degrees can solve


def shifts(island: Island) -> list[Finding]:
    """Find shifts that differ in parallel or add up round a loop, or else note a vector group."""
    if not island.shifts:
        return []

    found = []
    unequal = set()
    for link in island.links.values():
        if len(link.branches) == 1:
            continue
        gap = _gap(island, link)
        if gap >= _IN_PARALLEL:
            unequal.add(link)
            found.append(_mismatch(link.branches, f"in parallel differ by {gap:g}"))

    for loop, size in _shifted_loops(island, passed_over=unequal):
        if size >= _ROUND_A_LOOP or _overloads_a_shifter(loop, size):
            branches = [link.branches[0] for link in loop]
            found.append(_mismatch(branches, f"round a loop add up to {size:g}"))
            break
    return found or list(_vector_group(island))


def _size(degrees: float) -> float:
    """The size of an angle, from 0 to 180 degrees, so that a full turn counts as none."""
    return round(abs(math.remainder(degrees, 360)), 6)


def _gap(island: Island, link: Link) -> float:
    """The largest difference between the shifts of a link's branches, in degrees."""
    each = {island.shifts.get(branch.id, 0.0) for branch in link.branches}
    return max((_size(a - b) for a, b in itertools.combinations(each, 2)), default=0.0)


def _shifted_loops(island: Island, passed_over: set[Link]) -> Iterator[tuple[list[Link], float]]:
    """The loops whose shifts add up to a notable angle, each with that angle.

    A breadth-first search gives each node an angle. A link to a node that has one closes a loop.
    """
    angles: dict[int, float] = {}
    inlets: dict[int, Link] = {}
    for root in island.links_at:
        if root in angles:
            continue
        angles[root] = 0.0
        queue = [root]
        for node in queue:  # which grows meanwhile
            for link in island.links_at[node]:
                if link in passed_over:
                    continue
                far = link.beyond(node)
                shift = island.shifts.get(link.branches[0].id, 0.0)
                angle = angles[node] + (shift if node == link.node1 else -shift)
                if far not in angles:
                    angles[far] = angle
                    inlets[far] = link
                    queue.append(far)
                elif angle != angles[far] and _size(angle - angles[far]) >= _IN_PARALLEL:
                    yield _loop_closed_by(link, inlets), _size(angle - angles[far])


def _loop_closed_by(link: Link, inlets: dict[int, Link]) -> list[Link]:
    """The link, and the ways back from its two ends as far as they differ."""
    nodes = _way_back(link.node1, inlets) ^ _way_back(link.node2, inlets)
    return [link, *(inlets[node] for node in sorted(nodes))]


def _way_back(node: int, inlets: dict[int, Link]) -> set[int]:
    nodes = set()
    while node in inlets:
        nodes.add(node)
        node = inlets[node].beyond(node)
    return nodes


def _overloads_a_shifter(loop: list[Link], degrees: float) -> bool:
    """Whether the flow round this loop alone is too much for a shifter. Other paths add to it."""
    impedance = sum(1 / link.admittance for link in loop) or 1e-300  # it can underflow
    flow = math.radians(degrees) / impedance
    for link in loop:
        if not any(branch.phase_shift for branch in link.branches):
            continue
        ratings = [solver_input(branch, "mva_rating") for branch in link.branches]
        most = sum(ratings) / BASE_MVA if all(ratings) else _FULL_DROP * link.admittance
        if flow > most:
            return True
    return False


def _mismatch(branches: list[Branch], fault: str) -> Finding:
    shifters = [b for b in branches if b.phase_shift or isinstance(b, Transformer)]
    shifters.sort(key=lambda branch: (-abs(branch.phase_shift), branch.id))
    # As the input has them: MATPOWER and pandapower count a lag.
    sign = -1 if shifters[0].gridnorm_facts.tool in (Tool.MATPOWER, Tool.PANDAPOWER) else 1
    each = [f"{show(sign * math.degrees(b.phase_shift))} on {b.id!r}" for b in shifters]
    effect = "which likely drives a flow that the grid cannot take"
    advice = "check their vector groups and signs, or open one of the paths"
    message = f"the shifts {fault} degrees ({first_few(each, 8)}), {effect}; {advice}"
    return finding("transformer.shift-mismatch", "warning", message, shifters[0])


def _vector_group(island: Island) -> Iterator[Finding]:
    """Note shifts so large that they stand for vector groups."""
    ids = {id for id, shift in island.shifts.items() if _size(shift) > _LARGE}
    if ids:
        turned = [branch for branch in island.branches if branch.id in ids]
        message = (
            f"PYPOWER's and pandapower's optimal power flows fail across a shift of "
            f"{abs(math.degrees(turned[0].phase_shift)):g} degrees; for those, set the shift of "
            f"{named('transformer', turned)} to 0, which moves no flow if it is a vector group's"
        )
        yield finding("transformer.vector-group", "info", message, turned[0])
