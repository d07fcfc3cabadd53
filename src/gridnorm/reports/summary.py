"""The outcome of many inputs, by rule and by file."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import attrs

from gridnorm.formats.common.narrowing import narrowing_note
from gridnorm.model import compat
from gridnorm.model.audit import Since
from gridnorm.model.audit.groups import LEVELS, by_level, by_urgency
from gridnorm.model.audit.text import totals
from gridnorm.model.support.display import count, printable
from gridnorm.reports.html import render
from gridnorm.reports.json_document import json_document, optional_members, since_record
from gridnorm.reports.obstacles import in_one_line
from gridnorm.reports.tabular import aligned, as_csv, as_markdown
from gridnorm.reports.verdict import ONLY_A_LOAD_FLOW, Verdict
from gridnorm.solvers.opf.answer import Feasibility


@attrs.frozen
class FileResult:
    """The outcome of one input.

    `counts` is by level and rule. `failure` says why the input was unusable, if it was.
    """

    input: Path
    output: Path | None
    counts: Mapping[tuple[str, str], int]
    failure: str | None = None
    not_written: tuple[str, ...] = ()
    narrowed: int = 0  # the units whose well-formed limits the rules cut
    _since: Since | None = attrs.field(default=None, kw_only=True, repr=False)
    _verdict: Verdict | None = attrs.field(default=None, kw_only=True, repr=False)
    _answer: Feasibility | None = attrs.field(default=None, kw_only=True, repr=False)
    _notes: tuple[str, ...] = attrs.field(default=(), kw_only=True, repr=False)

    __getstate__ = compat.pickled_fields
    __setstate__ = compat.restore_fields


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
        paragraphs = [
            [_headline(self)],
            _trials(self),
            _answers(self),
            aligned(_by_rule(self)),
            aligned(_by_file(self)),
            _caveats(self),
        ]
        for file in self.failures:
            lines = f"{file.input} failed:\n{file.failure}".split("\n")
            paragraphs.append([printable(line) for line in lines])
        return "\n\n".join("\n".join(lines) for lines in paragraphs if any(lines))


def summary_report(summary: Summary, format: str) -> str:
    """The summary in one of the formats of a report."""
    match format:
        case "json":
            return _json(summary)
        case "csv":
            return _csv(summary)
        case "html":
            return _html(summary)
        case "markdown":
            return _markdown(summary)
    return f"{summary}\n"


def _json(summary: Summary) -> str:
    lists = {
        "counts": _records(summary.counts),
        "files": [_file_record(file) for file in summary.files],
    }
    return json_document("gridnorm-summary", since_record(since_in_all(summary)), lists)


def _csv(summary: Summary) -> str:
    """A row for each rule of each file, and one for a file that has no entry."""
    header = ["input", "output", "level", "rule", "count", "failure"]
    has_trials = bool(verdicts_of(summary))
    if has_trials:
        header.append("trial")
    has_answers = bool(answers_of(summary))
    if has_answers:
        header.append("feasibility")

    rows = []
    for file in summary.files:
        counts = file.counts or {("", ""): 0}
        for (level, rule), number in counts.items():
            row = [file.input, file.output, level, rule, number, file.failure]
            if has_trials:
                row.append(file._verdict.record["text"] if file._verdict else None)
            if has_answers:
                row.append(None if file._answer is None else in_one_line(file._answer))
            rows.append(row)
    return as_csv(header, rows)


def _html(summary: Summary) -> str:
    return render(
        "summary.html",
        title=_headline(summary),
        trials=_trials(summary) + _answers(summary),
        caveats=_caveats(summary),
        failures=summary.failures,
        tables={"By rule": _by_rule(summary), "By file": _by_file(summary)},
    )


def _markdown(summary: Summary) -> str:
    notes = [f"Trial: {line}" for line in _trials(summary)]
    notes += [f"Feasibility: {line}" for line in _answers(summary)]
    notes += _caveats(summary)
    notes += [f"Failed: {file.input}: {file.failure}" for file in summary.failures]
    return as_markdown(_headline(summary), *notes, _by_rule(summary), _by_file(summary))


def since_in_all(summary: Summary) -> Since | None:
    """The entries that --since left out, added up over the files."""
    each = [file._since for file in summary.files if file._since]
    if not each:
        return None
    return Since(
        known=sum(since.known for since in each),
        gone=sum(since.gone for since in each),
        changed=sum(since.changed for since in each),
    )


def notes_in_all(summary: Summary) -> list[str]:
    """What has to be said of how the files were read, each thing once."""
    return list(dict.fromkeys(note for file in summary.files for note in file._notes))


def verdicts_of(summary: Summary) -> list[tuple[Path, Verdict]]:
    return [(file.input, file._verdict) for file in summary.files if file._verdict]


def answers_of(summary: Summary) -> list[tuple[Path, Feasibility]]:
    return [(file.input, file._answer) for file in summary.files if file._answer is not None]


def _trials(summary: Summary) -> list[str]:
    """A line for each load flow. Those that the corrections made fail come first."""
    verdicts = verdicts_of(summary)
    verdicts.sort(key=lambda each: (not each[1].is_harm, each[1].solves))
    lines = [printable(f"{path}: {' '.join(verdict.lines)}") for path, verdict in verdicts]
    if lines and not answers_of(summary):
        lines.append(ONLY_A_LOAD_FLOW)
    return lines


def _answers(summary: Summary) -> list[str]:
    """A line for each search for an operating point. The feasible grids come last."""
    answers = answers_of(summary)
    answers.sort(key=lambda each: each[1].feasible is True)
    return [printable(f"{path}: {in_one_line(answer)}") for path, answer in answers]


def _caveats(summary: Summary) -> list[str]:
    units = sum(file.narrowed for file in summary.files)
    narrowing = [narrowing_note(units)] if units else []
    return narrowing + notes_in_all(summary)


def _headline(summary: Summary) -> str:
    files = count(len(summary.files), "file")
    entries = totals(summary.counts, since_in_all(summary))
    return f"{files}, {len(summary.failures):,} failed: {entries}"


def _file_record(file: FileResult) -> dict[str, object]:
    return {
        "input": str(file.input),
        "output": str(file.output) if file.output else None,
        "counts": _records(file.counts),
        "failure": file.failure,
        "not_written": file.not_written,
        "narrowed": file.narrowed,
        **since_record(file._since),
        **optional_members(file._notes, file._verdict, file._answer),
    }


def _records(counts: Mapping[tuple[str, str], int]) -> list[dict[str, object]]:
    return [{"level": level, "rule": rule, "count": n} for (level, rule), n in counts.items()]


def _by_rule(summary: Summary) -> list[tuple[object, ...]]:
    files = Counter(key for file in summary.files for key in file.counts)
    rows = [(*key, number, files[key]) for key, number in summary.counts.items()]
    return [("level", "rule", "entries", "files"), *rows]


def _by_file(summary: Summary) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = [("input", *LEVELS, "output")]
    for file in summary.files:
        output = file.output or ""
        if file.failure:
            output = "FAILED"
        rows.append((file.input, *by_level(file.counts).values(), output))
    return rows
