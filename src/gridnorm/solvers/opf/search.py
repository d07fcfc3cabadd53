"""Looks for an operating point, and for the limits that are in its way."""

import math
import time
from collections.abc import Sequence

from gridnorm.errors import InvalidValueError
from gridnorm.model import Network
from gridnorm.model.support.fields import invalid_value, limit
from gridnorm.solvers.opf import answer
from gridnorm.solvers.opf.answer import Feasibility, Obstacle
from gridnorm.solvers.opf.grid import Grid
from gridnorm.solvers.opf.ipopt import ipopt_name
from gridnorm.solvers.opf.limits import Quantity, Range, ranges_of
from gridnorm.solvers.opf.obstacles import obstacles_at
from gridnorm.solvers.opf.problem import Point, Problem
from gridnorm.solvers.tools import HIGHEST_VOLTAGE, LOWEST_VOLTAGE

# Ipopt's two ways to approach the limits. The first is quicker, and the second takes other paths.
_STRATEGIES = ("adaptive", "monotone")
_DOUBTFUL_VOLTAGE = 0.8  # pu: a point with obstacles and a voltage under this may be a local trap
_COLLAPSED_VOLTAGE = LOWEST_VOLTAGE + 0.01
_COLLAPSED_ANGLE = 180  # degrees across a branch; equivalents do run at more than 90


class _NoPointError(Exception):
    """No run of Ipopt gave a point that could be the answer. The text says why."""


def feasibility(network: Network, *, time_limit: float = 600) -> Feasibility:
    """Ask Ipopt whether an operating point lies within all the limits, and if not, which to widen.

    It judges the network as it stands, with its loads, and changes nothing. Costs play no part.
    `time_limit` is in seconds. Ipopt finds a local optimum, so other widenings may serve as well.
    """
    if not isinstance(network, Network):
        raise invalid_value(Feasibility, "network", "a Network, as read returns it", network)
    seconds = limit(time_limit, Feasibility, "time_limit")
    if seconds is None or seconds <= 0:
        raise invalid_value(Feasibility, "time_limit", "a number of seconds above 0", time_limit)
    deadline = time.monotonic() + seconds
    tool = ipopt_name()

    try:
        grid = Grid(network)
        ranges = ranges_of(grid)
    except InvalidValueError as error:
        return answer.not_asked(str(error))

    try:
        return answer.with_a_point(tool, _obstacles(grid, ranges, deadline), grid)
    except _NoPointError as error:
        if time.monotonic() > deadline:
            return answer.out_of_time(tool, seconds)
        return answer.without_a_point(tool, str(error), grid)


def _obstacles(grid: Grid, ranges: Sequence[Range], deadline: float) -> list[Obstacle]:
    """The limits to widen, so that the grid is feasible with each at its rounded value."""
    point = _best_point(Problem(grid, ranges), grid, ranges, deadline)
    obstacles = obstacles_at(point, ranges, grid.base_mva)
    moved = {(o.kind, o.element_id, o.field): o for o in obstacles if o.field.endswith("_target")}
    if not moved:
        return obstacles

    # A rounded limit still lets the point in, but a rounded set point does not. So the problem is
    # solved again with the set points at their new values, and the other limits follow from that.
    settled = []
    for each in ranges:
        obstacle = moved.get((each.element.kind, each.element.id, each.low_field))
        settled.append(
            each._replace(low=obstacle.needed, high=obstacle.needed) if obstacle else each
        )
    try:
        point = _best_point(Problem(grid, settled, may_move_held=False), grid, settled, deadline)
    except _NoPointError:
        return obstacles
    return [
        moved.get((each.kind, each.element_id, each.field), each)
        for each in obstacles_at(point, ranges, grid.base_mva)
    ]


def _best_point(problem: Problem, grid: Grid, ranges: Sequence[Range], deadline: float) -> Point:
    """The point of the first run that is beyond doubt, or else the best that has not collapsed."""
    candidates = []
    cause = ""
    for strategy in _STRATEGIES:
        if time.monotonic() > deadline:
            break
        run = problem.program.minimize(deadline, strategy)
        if run.solution is None:
            cause = _cause_of(run.status)
            continue

        point = problem.point_at(run.solution)
        if not obstacles_at(point, ranges, grid.base_mva):
            return point
        collapse = _collapse_at(point, grid)
        if collapse:
            cause = collapse
            continue

        candidates.append((run.cost, point))
        if min(point[Quantity.VOLTAGE]) > _DOUBTFUL_VOLTAGE:
            break

    if not candidates:
        raise _NoPointError(cause)
    _, point = min(candidates, key=lambda pair: pair[0])
    return point


def _collapse_at(point: Point, grid: Grid) -> str:
    """Why a point is no state of a working grid, or nothing if it may be one."""
    for node, voltage in zip(grid.nodes, point[Quantity.VOLTAGE], strict=True):
        if voltage <= _COLLAPSED_VOLTAGE:
            return f"the voltage collapses at bus {node.name!r}"
    for link, angle in zip(grid.links, point[Quantity.ANGLE], strict=True):
        if abs(angle + math.degrees(link.branch.phase_shift)) > _COLLAPSED_ANGLE:
            return f"the angle across {link.branch} passes {_COLLAPSED_ANGLE} degrees"
    return ""


def _cause_of(status: str) -> str:
    if status == "Infeasible_Problem_Detected":
        span = f"{LOWEST_VOLTAGE} to {HIGHEST_VOLTAGE} pu"
        return f"the branches likely cannot carry the load at voltages of {span}"
    return f"Ipopt ended with {status}"
