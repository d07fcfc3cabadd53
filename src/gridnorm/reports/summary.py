"""The outcome of many inputs, by rule and by file."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import attrs

from gridnorm.formats.common.narrowing import narrowing_note
from gridnorm.model.audit import LEVELS, Since, by_level, by_urgency, totals
from gridnorm.model.support.display import count, printable
from gridnorm.reports.html import render
from gridnorm.reports.json_document import json_document
from gridnorm.reports.tabular import aligned, as_csv, as_markdown
from gridnorm.reports.verdict import NO_PROOF, Verdict


@attrs.frozen
class FileResult:
    """`counts` is by level and rule. `failure` says why the input was unusable, if it was."""

    input: Path
    output: Path | None
    counts: Mapping[tuple[str, str], int]
    failure: str | None = None
    not_written: tuple[str, ...] = ()
    narrowed: int = 0  # the units whose well-formed limits the rules cut
    _since: Since | None = attrs.field(default=None, kw_only=True, repr=False)
    _verdict: Verdict | None = attrs.field(default=None, kw_only=True, repr=False)


@attrs.frozen
class Summary:
    """The results, in the order of the inputs."""

    files: tuple[FileResult, ...]

    @property
    def failures(self) -> tuple[FileResult, ...]:
        return tuple(file for file in self.files if file.failure)

    @property
    def counts(self) -> dict[tuple[str, str], int]:
        """The entries of all the files by level and rule, errors first."""
        total: Counter[tuple[str, str]] = Counter()
        for file in self.files:
            total.update(file.counts)
        return {key: total[key] for key in sorted(total, key=by_urgency)}

    def __str__(self) -> str:
        lines = [_headline(self), *(["", *trials] if (trials := _trials(self)) else [])]
        lines += ["", *aligned(_by_rule(self)), "", *aligned(_by_file(self))]
        if note := _narrowing(self):
            lines += ["", note]
        for file in self.failures:
            lines += ["", *map(printable, f"{file.input} failed:\n{file.failure}".split("\n"))]
        return "\n".join(lines)


def summary_report(summary: Summary, format: str) -> str:
    if format == "json":
        files = list(map(_file_record, summary.files))
        lists = {"counts": _records(summary.counts), "files": files}
        return json_document("gridnorm-summary", since_record(since_in_all(summary)), lists)
    if format == "csv":
        trial = ["trial"] if verdicts_of(summary) else []
        rows = [
            (file.input, file.output, *key, number, file.failure)
            + ((file._verdict and file._verdict.record["text"],) if trial else ())
            for file in summary.files
            for key, number in (file.counts or {("", ""): 0}).items()
        ]
        return as_csv(("input", "output", "level", "rule", "count", "failure", *trial), rows)
    if format == "html":
        tables = {"By rule": _by_rule(summary), "By file": _by_file(summary)}
        texts = {"title": _headline(summary), "narrowing": _narrowing(summary)}
        outcomes = {"trials": _trials(summary), "failures": summary.failures}
        return render("summary.html", tables=tables, **texts, **outcomes)
    if format == "markdown":
        failures = [f"Failed: {file.input}: {file.failure}" for file in summary.failures]
        notes = [*(f"Trial: {line}" for line in _trials(summary)), _narrowing(summary), *failures]
        return as_markdown(_headline(summary), *notes, _by_rule(summary), _by_file(summary))
    return f"{summary}\n"


def since_in_all(summary: Summary) -> Since | None:
    each = [file._since for file in summary.files if file._since]
    return Since(*map(sum, zip(*each, strict=True))) if each else None


def since_record(since: Since | None) -> dict[str, object]:
    return {"since": since._asdict()} if since else {}


def verdicts_of(summary: Summary) -> list[tuple[Path, Verdict]]:
    return [(file.input, file._verdict) for file in summary.files if file._verdict]


def _trials(summary: Summary) -> list[str]:
    """First the grids that the corrections made fail, and then the others that fail."""
    verdicts = sorted(verdicts_of(summary), key=lambda each: (not each[1].is_harm, each[1].solves))
    lines = [printable(f"{path}: {' '.join(verdict.lines)}") for path, verdict in verdicts]
    return [*lines, NO_PROOF] if lines else []


def _narrowing(summary: Summary) -> str:
    units = sum(file.narrowed for file in summary.files)
    return narrowing_note(units) if units else ""


def _headline(summary: Summary) -> str:
    files, since = count(len(summary.files), "file"), since_in_all(summary)
    return f"{files}, {len(summary.failures):,} failed: {totals(summary.counts, since)}"


def _file_record(file: FileResult) -> dict[str, object]:
    paths = {"input": str(file.input), "output": file.output and str(file.output)}
    outcome = {"counts": _records(file.counts), "failure": file.failure}
    notes = {"not_written": file.not_written, "narrowed": file.narrowed}
    trial = {"trial": file._verdict.record} if file._verdict else {}
    return {**paths, **outcome, **notes, **since_record(file._since), **trial}


def _records(counts: Mapping[tuple[str, str], int]) -> list[dict[str, object]]:
    return [{"level": level, "rule": rule, "count": n} for (level, rule), n in counts.items()]


def _by_rule(summary: Summary) -> list[tuple[object, ...]]:
    files = Counter(key for file in summary.files for key in file.counts)
    rows = [(*key, number, files[key]) for key, number in summary.counts.items()]
    return [("level", "rule", "entries", "files"), *rows]


def _by_file(summary: Summary) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = [("input", *LEVELS, "output")]
    for file in summary.files:
        output = "FAILED" if file.failure else file.output or ""
        rows.append((file.input, *by_level(file.counts).values(), output))
    return rows
