"""A network's audit as text, Markdown, JSON, CSV or HTML."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.converter import converter
from gridnorm.model import Config
from gridnorm.model.audit import Audit, by_level, gone_from, shown_in, since_of, totals
from gridnorm.model.history.trail import Correction, Finding, level_of
from gridnorm.model.network import Network, element_counts
from gridnorm.model.support.display import printable
from gridnorm.reports.caveats import IN_PYTHON, Advice, caveats
from gridnorm.reports.html import audit_page
from gridnorm.reports.json_document import REPORT_FORMAT, json_document, plain_value
from gridnorm.reports.settings import settings_line
from gridnorm.reports.summary import since_record
from gridnorm.reports.tabular import as_csv, as_markdown
from gridnorm.reports.verdict import NO_PROOF, Verdict

ReportFormat = Literal["text", "markdown", "json", "csv", "html"]
_A_FEW = 10  # entries of one rule
CSV_COLUMNS = ("level", "rule", "kind", "element_id", "field", "before", "after", "unit", "reason")


@attrs.frozen
class Report:
    """`audit` is the network's, or what is new in it."""

    network: Network
    audit: Audit
    full: bool
    advice: Advice
    verdict: Verdict | None = None

    def written_as(self, format: str) -> str:
        match format:
            case "text":
                return _text(self)
            case "markdown":
                return _markdown(self)
            case "json":
                return _json(self)
            case "csv":
                return as_csv(CSV_COLUMNS, _rows(self))
            case "html":
                return audit_page(self.network, self.audit, self.full, self.advice, self.verdict)
        raise InvalidValueError(f"format must be text, markdown, json, csv or html, not {format!r}")


def report(network: Network, format: ReportFormat = "text", *, full: bool = False) -> str:
    """The audit of a normalized network. All but JSON and CSV abridge a long one unless `full`."""
    return Report(network, network.audit, full, IN_PYTHON).written_as(format)


def _text(report: Report) -> str:
    network, audit = report.network, report.audit
    heading = [f"{network.name}: {element_counts(network)}"]
    heading += [settings_line(network.config)] if network.config else []
    heading += ["", *report.verdict.lines, NO_PROOF, ""] if report.verdict else []
    body = audit.describe(None) if report.full else audit.abridged(report.advice.all)
    notes = [*caveats(network, report.advice)]
    if network.config and network.config.repairs and not report.verdict:
        notes.append(report.advice.on_solving)
    return "\n".join([*map(printable, heading), body, "".join(f"\n{note}\n" for note in notes)])


def _markdown(report: Report) -> str:
    network, audit, verdict = report.network, report.audit, report.verdict
    blocks: list[Any] = [settings_line(network.config)] if network.config else []
    blocks += [verdict.record["text"]] if verdict else []
    blocks += [totals(audit.tally, since_of(audit)), *caveats(network, report.advice)]
    rules = [(g.level, g.rule, len(g.entries), g.summary) for g in audit.groups]
    listed = [e for g in audit.groups for e in (g.entries if report.full else g.digest[:_A_FEW])]
    blocks += [("level", "rule", "entries", "meaning"), *rules], entry_table(listed)
    if report.full and gone_from(audit):
        blocks += "These are gone:", entry_table(gone_from(audit))
    elif not report.full and any(g.level == "info" or g.digest[_A_FEW:] for g in audit.groups):
        blocks.append(f"Some entries are only counted; {report.advice.all} lists all.")
    return as_markdown(f"{network.name}: {element_counts(network)}", *blocks)


def entry_table(entries: Iterable[Correction | Finding]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("level", "rule", "element", "what")]
    for entry in entries:
        what = entry.message if isinstance(entry, Finding) else f"{entry.change} ({entry.reason})"
        rows.append((level_of(entry), entry.rule, f"{entry.kind} {entry.element_id}", what))
    return rows


def _json(report: Report) -> str:
    network, audit = report.network, report.audit
    head = {
        "network": network.name,
        "config": converter.unstructure(network.config, Config | None),
        "totals": by_level(audit.tally),
        "counts": dict(audit.counts),
        **since_record(since_of(audit)),
        **({"trial": report.verdict.record} if report.verdict else {}),
    }
    shown = Audit.of(shown_in(audit))
    lists: dict[str, Any] = {"corrections": shown.corrections, "findings": shown.findings}
    lists |= {"gone": gone_from(audit)} if report.full and since_of(audit) else {}
    rows = {name: map(plain_value, entries) for name, entries in lists.items()}
    return json_document(REPORT_FORMAT, head, rows)


def _rows(report: Report) -> Iterator[tuple[object, ...]]:
    if verdict := report.verdict:
        states = ("solves" if each else "fails" for each in (verdict.solved_before, verdict.solves))
        yield "trial", None, None, None, "load flow", *states, None, verdict.record["text"]
    for group in report.audit.groups:
        for entry in group.entries:
            start = (group.level, group.rule, entry.kind, entry.element_id)
            if isinstance(entry, Correction):
                yield *start, entry.field, entry.before, entry.after, entry.unit, entry.reason
            else:
                yield *start, None, None, None, None, entry.message
    for entry in gone_from(report.audit) if report.full else ():
        yield "gone", entry.rule, entry.kind, entry.element_id, None, None, None, None, str(entry)
