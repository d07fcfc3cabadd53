"""One self-contained page on which a reviewer can sign off a grid."""

import heapq
import math
import warnings
from typing import Any

from gridnorm._version import __version__
from gridnorm.extras import require
from gridnorm.model import Generator
from gridnorm.model.audit import Audit, gone_from, since_of, totals
from gridnorm.model.network import Network, element_counts, units_of
from gridnorm.model.support.display import printable, show_pair
from gridnorm.reports.caveats import Advice, caveats
from gridnorm.reports.plot import inline_svg
from gridnorm.reports.settings import shown_settings
from gridnorm.reports.verdict import Verdict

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


def audit_page(
    network: Network, audit: Audit, full: bool, advice: Advice, verdict: Verdict | None
) -> str:
    rows = [group.entries if full else group.digest for group in audit.groups]
    share = len(audit) if full else _fair_share(list(map(len, rows)))
    corrected = {(entry.kind, entry.element_id) for entry in audit.corrections}
    units = [unit for unit in units_of(network) if (unit.kind, unit.id) in corrected]
    drawn = heapq.nlargest(MOST_DIAGRAMS, units, key=_distance_moved)
    return render(
        "audit.html",
        title=network.name,
        census=element_counts(network),
        totals=totals(audit.tally, since_of(audit)),
        errors=len(audit.errors),
        settings=list(shown_settings(network.config)) if network.config else None,
        caveats=list(caveats(network, advice)),
        advice=advice,
        verdict=verdict,
        gone=gone_from(audit) if full else (),
        groups=[(group, listed[:share]) for group, listed in zip(audit.groups, rows, strict=True)],
        left_out=sum(max(len(listed) - share, 0) for listed in rows),
        info_left_out=0 if full else sum(len(g.entries) for g in audit.groups if g.level == "info"),
        corrected_units=len(units),
        diagrams=[_svg(unit, str(position)) for position, unit in enumerate(drawn)],
    )


def _distance_moved(unit: Generator) -> float:
    """The MW and MVAr of all its corrections; filling a missing limit outweighs any."""
    return sum(
        math.inf if entry.before is None else abs(entry.after - entry.before)
        for entry in unit.corrections
        if entry.unit in ("MW", "MVAr") and isinstance(entry.after, float)
    )


def _svg(unit: Generator, key: str) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        return inline_svg(unit, key)


def _fair_share(sizes: list[int]) -> int:
    """The most rows that each rule may have: a rare rule shows whole, and the others share."""
    sizes = sorted(sizes)
    room = MOST_ROWS
    for position, size in enumerate(sizes):
        if size > (share := room // (len(sizes) - position)):
            return max(share, 1)
        room -= size
    return MOST_ROWS
