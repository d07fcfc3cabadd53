"""The answer to whether an optimal power flow can solve, and its wording."""

from collections.abc import Iterator, Sequence

import attrs

from gridnorm.formats.common.load_flow import OUR_KINDS, Difference, summary
from gridnorm.formats.common.reactive_limits import has_a_rectangle
from gridnorm.model import Element, Generator
from gridnorm.model.audit.names import beside
from gridnorm.model.equipment import Exchange
from gridnorm.model.support.display import count, printable, show_pair
from gridnorm.solvers.opf.grid import Grid

OBSTACLES_SHOWN = 10


@attrs.frozen
class Obstacle:
    """A limit that is in the way, and the value that it needs.

    `limit` and `needed` are in `unit`. `rule` is the rule that set the limit, if one did. `name` is
    what the source calls the element, if anything.
    """

    kind: str
    element_id: str
    field: str
    limit: float
    needed: float
    unit: str = ""
    rule: str = ""
    name: str = ""

    def __str__(self) -> str:
        limit, needed = show_pair(self.limit, self.needed, self.unit)
        text = f"{self.kind} {beside(self.element_id, self.name)}: {self.field} {limit} -> {needed}"
        if self.rule:
            text += f" (the rule {self.rule} set that limit)"
        return printable(text)


@attrs.frozen
class Feasibility:
    """Whether an operating point was found within all the limits of a grid.

    feasible: True if so, False if the point needs some limits widened, and None if there is none.
    obstacles: the limits to widen, the largest first. With all of them moved, the grid is feasible.
    message: the answer in a sentence. Where there is no point, it says why.
    caveat: what the source has and the problem leaves out, if anything.
    """

    feasible: bool | None
    obstacles: tuple[Obstacle, ...]
    message: str
    caveat: str = ""

    def describe(self, examples: int | None = OBSTACLES_SHOWN) -> str:
        """The message, and the first obstacles: all of them with None."""
        shown = self.obstacles[:examples]
        lines = [printable(self.message), *(f"  {obstacle}" for obstacle in shown)]
        if len(shown) < len(self.obstacles):
            lines.append(f"  and {len(self.obstacles) - len(shown):,} more")
        if self.caveat:
            lines.append(printable(self.caveat))
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.describe()

    def __bool__(self) -> bool:
        """Whether it is feasible, so that `if feasibility(grid)` means what it says."""
        return self.feasible is True


def with_a_point(tool: str, obstacles: Sequence[Obstacle], grid: Grid) -> Feasibility:
    if not obstacles:
        message = f"{tool}: an operating point was found within all the limits."
        return Feasibility(True, (), message, _caveat(grid))
    limits = count(len(obstacles), "limit")
    verb = "is" if len(obstacles) == 1 else "are"
    message = (
        f"{tool}: no operating point was found within the limits. "
        f"There is one if {limits} {verb} widened:"
    )
    return Feasibility(False, tuple(obstacles), message, _caveat(grid))


def without_a_point(tool: str, cause: str, grid: Grid | None = None) -> Feasibility:
    message = f"{tool}: no operating point was found, whatever the limits: {cause}."
    return Feasibility(None, (), message, _caveat(grid) if grid else "")


def not_asked(cause: str) -> Feasibility:
    return Feasibility(None, (), f"No operating point can be looked for: {cause}.")


def out_of_time(tool: str, time_limit: float) -> Feasibility:
    message = f"{tool}: no operating point was found within the time limit of {time_limit:g} s."
    return Feasibility(None, (), message)


def _caveat(grid: Grid) -> str:
    """A sentence on each limit or freedom that the source has, and the problem leaves out."""
    differences = []
    for element in grid.network:
        if grid.takes_part(element) or not element.terminals:
            differences += [Difference(str(element), text) for text in _left_out(element)]
    for element, _, _ in grid.injections:
        if isinstance(element, Exchange):
            text = "it is its island's only source, so it is taken to balance that"
            differences.append(Difference(str(element), text))
    if not differences:
        return ""
    return f"The problem is not quite the source's: {summary(differences)}."


def _left_out(element: Element) -> Iterator[str]:
    yield from element.gridnorm_facts.not_modelled
    yield from element.gridnorm_facts.not_in_opf
    if element.terminals and not isinstance(element, OUR_KINDS):
        yield "it is of a kind that the problem has no place for"
    if isinstance(element, Generator) and element.p_min != element.p_max:
        curve_pairs = {(low, high) for _, low, high in element.gridnorm_facts.curve}
        if not has_a_rectangle(element) or len(curve_pairs) > 1:
            yield "its reactive limits depend on its output, and are taken at its target"
