"""A network's audit as text, JSON, CSV or HTML."""

from collections.abc import Iterator
from typing import Literal

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.converter import converter
from gridnorm.model.audit import Audit, by_level, since_of
from gridnorm.model.config import Config
from gridnorm.model.history.trail import Correction
from gridnorm.model.network import Network, element_counts
from gridnorm.model.support.display import count, printable
from gridnorm.reports.caveats import caveats
from gridnorm.reports.html import audit_page
from gridnorm.reports.json_document import REPORT_FORMAT, json_document
from gridnorm.reports.settings import shown_settings
from gridnorm.reports.summary import since_record
from gridnorm.reports.tabular import as_csv

ReportFormat = Literal["text", "json", "csv", "html"]
CSV_COLUMNS = ("level", "rule", "kind", "element_id", "field", "before", "after", "unit", "reason")


def report(network: Network, format: ReportFormat = "text", *, full: bool = False) -> str:
    """The audit of a normalized network. Text and HTML abridge a long one unless `full`."""
    return report_on(network, network.audit, format, full=full)


def report_on(network: Network, audit: Audit, format: str, *, full: bool) -> str:
    """`audit` is the network's, or what is new in it."""
    match format:
        case "text":
            return _text(network, audit, full)
        case "json":
            return _json(network, audit)
        case "csv":
            return as_csv(CSV_COLUMNS, _rows(audit))
        case "html":
            return audit_page(network, audit, full=full)
    raise InvalidValueError(f"format must be text, json, csv or html, not {format!r}")


def _text(network: Network, audit: Audit, full: bool) -> str:
    heading = [f"{network.name}: {element_counts(network)}"]
    heading += [_settings(network.config)] if network.config else []
    body = audit.describe(None) if full else audit.abridged("--all")
    notes = "".join(f"\n{note}\n" for note in caveats(network))
    return "\n".join([*map(printable, heading), body, notes])


def _settings(config: Config) -> str:
    """The convention, and whatever differs from the defaults."""
    overrides = count(len(config.voltage_overrides), "voltage override")
    changed = [
        overrides if name == "voltage_overrides" else f"{name} = {text}"
        for name, text, is_changed in shown_settings(config)
        if is_changed and name != "convention"
    ]
    return f"{config.convention} convention, {', '.join(changed) or 'default settings'}"


def _json(network: Network, audit: Audit) -> str:
    head = {
        "network": network.name,
        "config": converter.unstructure(network.config, Config | None),
        "totals": by_level(audit.tally),
        "counts": dict(audit.counts),
        **since_record(since_of(audit)),
    }
    lists = {"corrections": audit.corrections, "findings": audit.findings}
    rows = {name: map(converter.unstructure, entries) for name, entries in lists.items()}
    return json_document(REPORT_FORMAT, head, rows)


def _rows(audit: Audit) -> Iterator[tuple[object, ...]]:
    for group in audit.groups:
        for entry in group.entries:
            start = (group.level, group.rule, entry.kind, entry.element_id)
            if isinstance(entry, Correction):
                yield *start, entry.field, entry.before, entry.after, entry.unit, entry.reason
            else:
                yield *start, None, None, None, None, entry.message
