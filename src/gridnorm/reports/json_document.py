"""What all reports in JSON share."""

from collections.abc import Iterable, Mapping
from typing import Any

from gridnorm.formats.native.document import strict_json

REPORT_FORMAT, REPORT_VERSION = "gridnorm-audit", 1


def json_document(format: str, head: dict[str, Any], lists: Mapping[str, Iterable[Any]]) -> str:
    """A report as JSON, with an item of each list a line."""
    head = {"format": format, "format_version": REPORT_VERSION} | head
    members = [f'"{key}": {strict_json(value)}' for key, value in head.items()]
    for key, items in lists.items():
        lines = ",".join(f"\n{strict_json(item)}" for item in items)
        members.append(f'"{key}": [{lines}\n]')
    return "{" + ",\n".join(members) + "}\n"
