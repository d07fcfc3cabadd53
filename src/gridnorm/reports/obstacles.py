"""The answer of `feasibility` as the rows and records of a report."""

from collections.abc import Iterator

import attrs

from gridnorm.model.audit.names import beside
from gridnorm.model.support.display import show_pair
from gridnorm.solvers.opf.answer import OBSTACLES_SHOWN, Feasibility

OUTCOMES = {True: "feasible", False: "obstacles", None: "no answer"}


def answer_record(answer: Feasibility) -> dict[str, object]:
    """The whole answer, for JSON."""
    return {
        "feasible": answer.feasible,
        "message": answer.message,
        "caveat": answer.caveat,
        "obstacles": [attrs.asdict(obstacle) for obstacle in answer.obstacles],
    }


def obstacle_table(answer: Feasibility, *, full: bool) -> list[tuple[str, ...]]:
    """A header, and a row for each of the first obstacles, or for all of them."""
    rows: list[tuple[str, ...]] = [("element", "field", "limit", "needed", "set by rule")]
    shown = answer.obstacles if full else answer.obstacles[:OBSTACLES_SHOWN]
    for each in shown:
        limit, needed = show_pair(each.limit, each.needed, each.unit)
        element = f"{each.kind} {beside(each.element_id, each.name)}"
        rows.append((element, each.field, limit, needed, each.rule))

    hidden = len(answer.obstacles) - len(shown)
    if hidden:
        rows.append((f"and {hidden:,} more", "", "", "", ""))
    return rows


def answer_rows(answer: Feasibility) -> Iterator[tuple[object, ...]]:
    """The rows for an audit's CSV: one for the answer, and one for each obstacle."""
    outcome = OUTCOMES[answer.feasible]
    text = f"{answer.message} {answer.caveat}".strip()
    yield "feasibility", None, None, None, "optimal power flow", None, outcome, None, text, None

    for each in answer.obstacles:
        start = ("obstacle", each.rule or None, each.kind, each.element_id)
        values = (each.field, each.limit, each.needed, each.unit)
        yield *start, *values, "this limit is in the way", each.name


def in_one_line(answer: Feasibility) -> str:
    """The message, with the largest obstacle and the number of the others."""
    return " ".join(line.strip() for line in answer.describe(1).split("\n"))
