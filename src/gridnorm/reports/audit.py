"""A network's audit as text, Markdown, JSON, CSV or HTML."""

import functools
from collections.abc import Iterator
from typing import Any, Literal

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.converter import converter
from gridnorm.model import Config, Network
from gridnorm.model.audit.groups import by_level
from gridnorm.model.audit.text import A_FEW, totals
from gridnorm.model.grid.contents import element_counts
from gridnorm.model.history.trail import Correction, Item
from gridnorm.model.support.display import printable
from gridnorm.reports.caveats import IN_PYTHON, Advice, caveats
from gridnorm.reports.display import Display
from gridnorm.reports.html import audit_page
from gridnorm.reports.json_document import (
    REPORT_FORMAT,
    json_document,
    optional_members,
    plain_value,
    since_record,
)
from gridnorm.reports.obstacles import answer_rows, obstacle_table
from gridnorm.reports.selection import Selection
from gridnorm.reports.settings import settings_line
from gridnorm.reports.tabular import as_csv, as_markdown, entry_table
from gridnorm.reports.units import Units, are_physical
from gridnorm.reports.verdict import ONLY_A_LOAD_FLOW, Verdict
from gridnorm.solvers.opf.answer import Feasibility

ReportFormat = Literal["text", "markdown", "json", "csv", "html"]
CSV_COLUMNS = ("level", "rule", "kind", "element_id", "field", "before", "after", "unit", "reason")


@attrs.frozen
class Report:
    """All that a report on one network says, whatever its format."""

    network: Network
    selection: Selection
    full: bool
    advice: Advice
    verdict: Verdict | None = None  # of --solve
    answer: Feasibility | None = None  # of --feasibility
    notes: tuple[str, ...] = ()  # on how the input was read
    is_physical: bool = False

    def written_as(self, format: str) -> str:
        match format:
            case "text":
                return _text(self)
            case "markdown":
                return _markdown(self)
            case "json":
                return _json(self)
            case "csv":
                return _csv(self)
            case "html":
                return audit_page(self)
        raise InvalidValueError(f"format must be text, markdown, json, csv or html, not {format!r}")

    @property
    def title(self) -> str:
        return f"{self.network.name}: {element_counts(self.network)}"

    @property
    def caveats(self) -> list[str]:
        texts = [*caveats(self.network, self.advice), *self.notes]
        if self.is_physical and self.selection.audit:
            texts.append("The numbers in reasons and findings are per unit.")
        return texts

    @property
    def display(self) -> Display:
        return Display(self.network, self.is_physical)

    @functools.cached_property
    def shown(self) -> Selection:
        """The selection as the formats for people show it."""
        return self.display.for_reading(self.selection)

    @property
    def totals(self) -> str:
        audit, since, _ = self.shown
        return totals(audit.tally, since, () if self.full else audit.groups)


def report(
    network: Network, format: ReportFormat = "text", *, full: bool = False, units: Units = "pu"
) -> str:
    """The audit of a normalized network. All but JSON and CSV abridge a long one unless `full`.

    With `units="physical"`, all but JSON show kV, ohms and microsiemens.
    """
    selection = Selection(network.audit)
    whole = Report(network, selection, full, IN_PYTHON, is_physical=are_physical(units))
    return whole.written_as(format)


def _text(report: Report) -> str:
    config = report.network.config
    heading = [printable(report.title)]
    if config:
        heading.append(printable(settings_line(config)))
    solvers = _solvers_text(report)
    if solvers:
        heading += ["", solvers, ""]

    outline = report.shown.outline
    body = outline.describe(None) if report.full else outline.abridged(report.advice.all)

    notes = report.caveats
    if config and config.repairs and not solvers:
        notes.append(report.advice.on_solving)

    text = "\n".join([*heading, body])
    return "\n\n".join([text, *notes]) + "\n"


def _solvers_text(report: Report) -> str:
    """What the load flow and the search for an operating point gave, if they were asked for."""
    lines = list(report.verdict.lines) if report.verdict else []
    if report.answer is not None:
        if lines:
            lines.append("")
        lines.append(report.answer.describe(None) if report.full else str(report.answer))
    elif lines:
        lines.append(ONLY_A_LOAD_FLOW)
    return "\n".join(lines)


def _markdown(report: Report) -> str:
    audit, _, gone = report.shown
    blocks: list[Any] = []
    if report.network.config:
        blocks.append(settings_line(report.network.config))
    if report.verdict:
        blocks.append(report.verdict.record["text"])
    if report.answer is not None:
        blocks.append(report.answer.message)
        blocks.append(obstacle_table(report.answer, full=report.full))
        blocks.append(report.answer.caveat)
    blocks.append(report.totals)
    blocks += report.caveats

    rules: list[tuple[object, ...]] = [("level", "rule", "entries", "meaning")]
    listed = []
    for group in audit.groups:
        size = len(group.entries) if report.full else group.shown_size
        rules.append((group.level, group.rule, size, group.meaning))
        listed += group.entries if report.full else group.digest[:A_FEW]
    blocks += [rules, entry_table(listed)]

    if report.full and gone:
        blocks += ["These are gone:", entry_table(gone)]
    if not report.full and any(g.level == "info" or len(g.digest) > A_FEW for g in audit.groups):
        blocks.append(f"Some entries are only counted; {report.advice.all} lists all.")
    return as_markdown(report.title, *blocks)


def _json(report: Report) -> str:
    audit, since, gone = report.selection
    head = {
        "network": report.network.name,
        "config": converter.unstructure(report.network.config, Config | None),
        "totals": by_level(audit.tally),
        "counts": dict(audit.counts),
        "names": report.display.names_of(audit),
        **since_record(since),
        **optional_members(report.notes, report.verdict, report.answer),
    }

    lists = {
        "corrections": map(plain_value, audit.corrections),
        "findings": map(plain_value, audit.findings),
    }
    if report.full and since:
        lists["gone"] = map(plain_value, gone)
    return json_document(REPORT_FORMAT, head, lists)


def _csv(report: Report) -> str:
    """The name is a last column in physical units alone, as programs unpack the others' rows."""
    if report.is_physical:
        return as_csv((*CSV_COLUMNS, "name"), _rows(report))
    return as_csv(CSV_COLUMNS, (row[:-1] for row in _rows(report)))


def _rows(report: Report) -> Iterator[tuple[object, ...]]:
    """The rows of the CSV, in the order of CSV_COLUMNS, and each with a name after those."""
    verdict = report.verdict
    if verdict:
        before = _outcome(verdict.record["before"])
        after = _outcome(verdict.record["after"])
        text = verdict.record["text"]
        yield "trial", None, None, None, "load flow", before, after, None, text, None
    if report.answer is not None:
        yield from answer_rows(report.answer)

    display = report.display
    for group in report.selection.audit.groups:
        for entry in map(display.in_its_units, group.entries):
            start = (group.level, group.rule, entry.kind, entry.element_id)
            yield *start, *_cells(entry), display.name_of(entry)

    if report.full:
        for entry in report.selection.gone:
            start = ("gone", entry.rule, entry.kind, entry.element_id)
            yield *start, None, None, None, None, str(entry), display.name_of(entry)


def _outcome(flow: dict[str, Any]) -> str:
    if not flow["was_tried"]:
        return "not tried"
    return "solves" if flow["solves"] else "fails"


def _cells(entry: Item) -> tuple[object, ...]:
    if isinstance(entry, Correction):
        return entry.field, entry.before, entry.after, entry.unit, entry.reason
    return None, None, None, None, entry.message
