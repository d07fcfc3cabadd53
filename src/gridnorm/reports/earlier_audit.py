"""The audit of an earlier run, from its JSON report or its stored network."""

from pathlib import Path

from gridnorm.errors import FileError, Problem
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.syntax import parse_json
from gridnorm.formats.native.converter import converter
from gridnorm.formats.native.document import FORMAT, structure_network
from gridnorm.formats.native.faults import Faults
from gridnorm.model import Audit
from gridnorm.model.history.trail import Correction, Finding, Item
from gridnorm.model.support.copying import copy_unchecked
from gridnorm.reports.json_document import REPORT_FORMAT, plain_value

_EXPECTED = "--since takes one input's --format json report, or a normalized network in our JSON"


def read_earlier_audit(path: Path) -> tuple[Audit, bool]:
    """The audit, and whether it is whole: a report that was itself made with --since is not."""
    try:
        data = parse_json(path)
    except FileError as error:
        raise FileError(*error.problems, Problem(path, _EXPECTED)) from None
    if data.get("format") == FORMAT and data.get("normalized_with") is not None:
        return structure_network(data, path).audit, True
    if data.get("format") != REPORT_FORMAT or not data.get("config"):
        raise file_error(path, f"this is no audit of a normalized network; {_EXPECTED}")

    faults = Faults(path)
    load = converter.structure
    corrections = faults.attempt("$.corrections", load, data.get("corrections"), list[Correction])
    findings = faults.attempt("$.findings", load, data.get("findings"), list[Finding])
    faults.raise_any()
    return Audit.of(corrections + findings), "since" not in data


def as_reported(entry: Item) -> Item:
    """The entry with its values as a JSON report has them, since an earlier one may be from one."""
    if isinstance(entry, Finding):
        return entry
    return copy_unchecked(entry, before=plain_value(entry.before), after=plain_value(entry.after))
