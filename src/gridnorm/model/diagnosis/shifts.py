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

_IN_PARALLEL, _ROUND_A_LOOP = 25, 55  # degrees; public cases that solve reach 6 and 43
_FULL_DROP = 0.2  # pu: few transformers have more across them at their rating
_LARGE = 61  # no phase shifter goes so far, and a shift of 30 degrees can solve


def shifts(island: Island) -> list[Finding]:
    if not island.shifts:
        return []
    links = [link for link in island.links.values() if len(link.branches) > 1]
    unequal = [(link, gap) for link in links if (gap := _gap(island, link)) >= _IN_PARALLEL]
    found = [_mismatch(link.branches, f"in parallel differ by {gap:g}") for link, gap in unequal]
    found += _first_faulty_loop(island, passed_over={link for link, _ in unequal})
    return found or [*_vector_group(island)]


def _size(degrees: float) -> float:
    """A full turn counts as none."""
    return round(abs(math.remainder(degrees, 360)), 6)


def _gap(island: Island, link: Link) -> float:
    each = {island.shifts.get(branch.id, 0.0) for branch in link.branches}
    return max((_size(a - b) for a, b in itertools.combinations(each, 2)), default=0.0)


def _first_faulty_loop(island: Island, passed_over: set[Link]) -> Iterator[Finding]:
    """A breadth-first search gives each node an angle. A link to a known node closes a loop."""
    angles, inlets = dict[int, float](), dict[int, Link]()
    for root in (node for node in island.links_at if node not in angles):
        angles[root], queue = 0.0, [root]
        for node in queue:
            for link in (each for each in island.links_at[node] if each not in passed_over):
                far, shift = link.beyond(node), island.shifts.get(link.branches[0].id, 0.0)
                angle = angles[node] + (shift if node == link.node1 else -shift)
                if far not in angles:
                    angles[far], inlets[far] = angle, link
                    queue.append(far)
                elif angle != angles[far] and (size := _size(angle - angles[far])) >= _IN_PARALLEL:
                    ways = _way_back(node, inlets), _way_back(far, inlets)
                    loop = [link, *(inlets[n] for n in sorted(ways[0] ^ ways[1]))]
                    if size >= _ROUND_A_LOOP or _overloads_a_shifter(loop, size):
                        branches = [each.branches[0] for each in loop]
                        yield _mismatch(branches, f"round a loop add up to {size:g}")
                        return


def _overloads_a_shifter(loop: list[Link], degrees: float) -> bool:
    """By the flow that the shift drives round this loop alone. Other paths only add to it."""
    flow = math.radians(degrees) / (sum(1 / link.admittance for link in loop) or 1e-300)
    for link in (link for link in loop if any(branch.phase_shift for branch in link.branches)):
        ratings = [solver_input(branch, "mva_rating") for branch in link.branches]
        if flow > (sum(ratings) / BASE_MVA if all(ratings) else _FULL_DROP * link.admittance):
            return True
    return False


def _way_back(node: int, inlets: dict[int, Link]) -> set[int]:
    nodes = set()
    while node in inlets:
        nodes.add(node)
        node = inlets[node].beyond(node)
    return nodes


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
    ids = {id for id, shift in island.shifts.items() if _size(shift) > _LARGE}
    if turned := ids and [branch for branch in island.branches if branch.id in ids]:
        message = (
            f"PYPOWER's and pandapower's optimal power flows fail across a shift of "
            f"{abs(math.degrees(turned[0].phase_shift)):g} degrees; for those, set the shift of "
            f"{named('transformer', turned)} to 0, which moves no flow if it is a vector group's"
        )
        yield finding("transformer.vector-group", "info", message, turned[0])
