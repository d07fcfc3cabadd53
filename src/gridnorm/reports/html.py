"""One self-contained page on which a reviewer can sign off a grid."""

import heapq
import math
import warnings
from typing import TYPE_CHECKING, Any

from gridnorm._version import __version__
from gridnorm.extras import require
from gridnorm.model import Generator, units_of
from gridnorm.model.grid.contents import element_counts
from gridnorm.model.support.display import printable, show_pair
from gridnorm.reports.obstacles import obstacle_table
from gridnorm.reports.plot import inline_svg
from gridnorm.reports.settings import shown_settings

if TYPE_CHECKING:
    from gridnorm.reports.audit import Report

MOST_ROWS = 5000
MOST_DIAGRAMS = 6


def check_html_extra() -> None:
    require("jinja2", "html")
    require("matplotlib", "html")


def render(template: str, **context: Any) -> str:
    jinja2 = require("jinja2", "html")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridnorm.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["thousands"] = "{:,}".format
    environment.filters["printable"] = lambda value: printable(str(value))
    environment.globals |= {"version": __version__, "show_pair": show_pair}
    return str(environment.get_template(template).render(context))


def audit_page(report: "Report") -> str:
    """The page of one network's audit."""
    network = report.network
    audit, _, gone = report.shown

    rows = [group.entries if report.full else group.digest for group in audit.groups]
    share = len(audit) if report.full else _fair_share([len(listed) for listed in rows])
    info_findings = sum(len(group.entries) for group in audit.groups if group.level == "info")

    corrected = {(entry.kind, entry.element_id) for entry in report.selection.audit.corrections}
    units = [unit for unit in units_of(network) if (unit.kind, unit.id) in corrected]
    drawn = heapq.nlargest(MOST_DIAGRAMS, units, key=_distance_moved)

    obstacles = [] if report.answer is None else obstacle_table(report.answer, full=True)

    return render(
        "audit.html",
        title=network.name,
        census=element_counts(network),
        totals=report.totals,
        full=report.full,
        errors=len(audit.errors),
        settings=list(shown_settings(network.config)) if network.config else None,
        caveats=report.caveats,
        advice=report.advice,
        verdict=report.verdict,
        answer=report.answer,
        obstacles=obstacles,
        gone=gone if report.full else (),
        groups=[(group, listed[:share]) for group, listed in zip(audit.groups, rows, strict=True)],
        left_out=sum(len(listed[share:]) for listed in rows),
        info_left_out=0 if report.full else info_findings,
        corrected_units=len(units),
        diagrams=[_svg(unit, str(position)) for position, unit in enumerate(drawn)],
    )


def _distance_moved(unit: Generator) -> float:
    """The MW and MVAr of all its corrections; filling a missing limit outweighs any."""
    distance = 0.0
    for entry in unit.corrections:
        if entry.unit not in ("MW", "MVAr") or not isinstance(entry.after, float):
            continue
        if entry.before is None:
            return math.inf
        distance += abs(entry.after - entry.before)
    return distance


def _svg(unit: Generator, key: str) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        return inline_svg(unit, key)


def _fair_share(sizes: list[int]) -> int:
    """The most rows that each rule may have: a rare rule shows whole, and the others share."""
    sizes = sorted(sizes)
    room = MOST_ROWS
    for position, size in enumerate(sizes):
        share = room // (len(sizes) - position)
        if size > share:
            return max(share, 1)
        room -= size
    return MOST_ROWS
