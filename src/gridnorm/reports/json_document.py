"""What all reports in JSON share."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gridnorm.formats.native.converter import converter
from gridnorm.formats.native.storing import strict_json
from gridnorm.model.audit import Since
from gridnorm.reports.obstacles import answer_record
from gridnorm.reports.verdict import Verdict
from gridnorm.solvers.opf.answer import Feasibility

REPORT_FORMAT = "gridnorm-audit"
REPORT_VERSION = 1


def json_document(format: str, head: dict[str, Any], lists: Mapping[str, Iterable[Any]]) -> str:
    """A report as JSON, with an item of each list a line."""
    head = {"format": format, "format_version": REPORT_VERSION} | head
    members = [f'"{key}": {strict_json(value)}' for key, value in head.items()]
    for key, items in lists.items():
        lines = ",".join(f"\n{strict_json(item)}" for item in items)
        members.append(f'"{key}": [{lines}\n]')
    return "{" + ",\n".join(members) + "}\n"


def since_record(since: Since | None) -> dict[str, object]:
    """The member that counts what --since left out, or none."""
    return {"since": since._asdict()} if since else {}


def optional_members(
    notes: Sequence[str], verdict: Verdict | None, answer: Feasibility | None
) -> dict[str, object]:
    """The members for the notes on one input and for each solver that was asked about it."""
    members: dict[str, object] = {}
    if notes:
        members["notes"] = notes
    if verdict:
        members["trial"] = verdict.record
    if answer is not None:
        members["feasibility"] = answer_record(answer)
    return members


def plain_value(value: Any) -> Any:
    """The value as it comes back from a report. What JSON has no form for becomes its text."""
    data = converter.unstructure(value)
    if type(data) is float:  # for speed alone
        return data
    return json.loads(json.dumps(data, default=str), parse_constant=str)
