"""A network's audit as text, JSON, CSV or HTML."""

from collections.abc import Iterator
from typing import Literal

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.converter import converter
from gridnorm.model.audit import Audit, by_level, since_of
from gridnorm.model.config import Config
from gridnorm.model.history.trail import Correction
from gridnorm.model.network import Network, element_counts
from gridnorm.model.support.display import count, printable
from gridnorm.reports.caveats import IN_PYTHON, Advice, caveats
from gridnorm.reports.html import audit_page
from gridnorm.reports.json_document import REPORT_FORMAT, json_document
from gridnorm.reports.settings import shown_settings
from gridnorm.reports.summary import since_record
from gridnorm.reports.tabular import as_csv
from gridnorm.reports.verdict import NO_PROOF, Verdict

ReportFormat = Literal["text", "json", "csv", "html"]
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
            case "json":
                return _json(self)
            case "csv":
                return as_csv(CSV_COLUMNS, _rows(self))
            case "html":
                return audit_page(self.network, self.audit, self.full, self.advice, self.verdict)
        raise InvalidValueError(f"format must be text, json, csv or html, not {format!r}")


def report(network: Network, format: ReportFormat = "text", *, full: bool = False) -> str:
    """The audit of a normalized network. Text and HTML abridge a long one unless `full`."""
    return Report(network, network.audit, full, IN_PYTHON).written_as(format)


def _text(report: Report) -> str:
    network, audit = report.network, report.audit
    heading = [f"{network.name}: {element_counts(network)}"]
    heading += [_settings(network.config)] if network.config else []
    heading += ["", *report.verdict.lines, NO_PROOF, ""] if report.verdict else []
    body = audit.describe(None) if report.full else audit.abridged(report.advice.all)
    notes = [*caveats(network, report.advice)]
    if network.config and network.config.repairs and not report.verdict:
        notes.append(report.advice.on_solving)
    return "\n".join([*map(printable, heading), body, "".join(f"\n{note}\n" for note in notes)])


def _settings(config: Config) -> str:
    """The convention, and whatever differs from the defaults."""
    overrides = count(len(config.voltage_overrides), "voltage override")
    changed = [
        overrides if name == "voltage_overrides" else f"{name} = {text}"
        for name, text, is_changed in shown_settings(config)
        if is_changed and name != "convention"
    ]
    return f"{config.convention} convention, {', '.join(changed) or 'default settings'}"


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
    lists = {"corrections": audit.corrections, "findings": audit.findings}
    rows = {name: map(converter.unstructure, entries) for name, entries in lists.items()}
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
