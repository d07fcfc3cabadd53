"""The normalize command, for one input or many."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path

import attrs

from gridnorm import batch
from gridnorm.cli import console
from gridnorm.cli.options import recipe_of
from gridnorm.errors import GridnormError
from gridnorm.extras import require
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.narrowing import Risk, narrowed_units, narrowing_note
from gridnorm.formats.io.files import check_writable, identity, os_errors, protect
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.matlab.scanner import is_matlab_name
from gridnorm.formats.output import is_for_a_solver, needs_demand, notes_of, writer_for
from gridnorm.formats.settings import check_settings
from gridnorm.formats.source import Source
from gridnorm.model.audit import Since
from gridnorm.model.audit.groups import Tally, is_refused
from gridnorm.model.audit.since import doubt_about
from gridnorm.recipe import Recipe
from gridnorm.reports.audit import Report
from gridnorm.reports.caveats import ON_THE_COMMAND_LINE
from gridnorm.reports.earlier_audit import read_earlier_audit
from gridnorm.reports.html import check_html_extra
from gridnorm.reports.obstacles import in_one_line
from gridnorm.reports.summary import (
    Summary,
    answers_of,
    notes_in_all,
    since_in_all,
    summary_report,
    verdicts_of,
)
from gridnorm.reports.units import are_physical
from gridnorm.reports.verdict import Verdict
from gridnorm.solvers.opf.answer import Feasibility

_FORMATS = {".md": "markdown", ".json": "json", ".csv": "csv", ".html": "html"}
_FILE_SUFFIXES = (".json", ".m", ".mat", ".xiidm")


def run(options: Namespace) -> int:
    if options.allow and not options.strict:
        raise GridnormError("--allow goes with --strict")
    if options.as_json and not options.output:
        raise GridnormError("--as-json goes with -o FOLDER")
    if options.complete_copy and not options.output:
        raise GridnormError("--complete-copy goes with -o")
    if options.format is None:
        suffix = options.report.suffix.lower() if options.report else ""
        options.format = _FORMATS.get(suffix, "text")
    if options.format == "html":
        check_html_extra()
    if options.feasibility:
        require("casadi", "feasibility")
    if options.report:
        check_writable(options.report)
        protect([*batch.input_files(options.inputs), *_other_inputs(options)], [options.report])

    if len(options.inputs) > 1 or options.jobs:
        return _many(options)
    return _one(options)


def _other_inputs(options: Namespace) -> list[Path]:
    """The files that flags name, and that no output may overwrite."""
    return [*options.config, options.since] if options.since else options.config


def _recipe(options: Namespace) -> Recipe:
    recipe = recipe_of(options)  # first, as it imports the classes that a stored network may name
    doubt = doubt_about(options.tolerance)
    if doubt:
        console.tell(doubt, "warning")

    earlier = None
    if options.since:
        earlier, is_whole = read_earlier_audit(options.since)
        if not is_whole:
            text = "was itself made with --since, so the entries that it left out count as new"
            console.tell(f"{options.since} {text}; use a whole report or a stored network", "note")
    return attrs.evolve(
        recipe,
        since=earlier,
        tolerance=options.tolerance,
        solve=options.solve,
        feasibility=options.feasibility,
        is_physical=are_physical(options.units) and options.format != "json",
    )


def _one(options: Namespace) -> int:
    """Normalize one input, and report its audit."""
    source = Source.at(options.inputs[0])
    write = None
    if options.output:
        output = _output_of(source, options)
        _check_outputs([output], options)
        write = writer_for(output, source, as_json=options.as_json)

    recipe = _recipe(options)
    if needs_demand(write):
        recipe = attrs.evolve(recipe, demand=True)
    network, config = recipe.load(source)
    clean = network.normalize(config)
    selection = recipe.selection_of(clean)
    verdict = recipe.verdict_on(clean, source)
    answer = recipe.answer_on(clean)

    is_whole = _tell_notes(notes_of(write, clean), "", options)
    if write:
        _tell_of_narrowing(narrowed_units(clean), options, even_twice=is_for_a_solver(write))
        _tell_of_the_name(output)

    notes = recipe.notes_on(source, config)
    report = Report(
        clean,
        selection,
        full=options.all,
        advice=ON_THE_COMMAND_LINE,
        verdict=verdict,
        answer=answer,
        notes=notes,
        is_physical=recipe.is_physical,
    )
    _emit(report.written_as(options.format), selection.since, notes, options)
    verdicts = [] if verdict is None else [(source.path, verdict)]
    answers = [] if answer is None else [(source.path, answer)]
    return _status(selection.audit.tally, _unsolved(verdicts, answers), is_whole, options)


def _output_of(source: Source, options: Namespace) -> Path:
    """Where the copy goes. A folder takes it under the input's name, or for tables is the copy."""
    output = Path(options.output)
    with os_errors(output):
        is_bare = options.output.endswith(("/", os.sep)) or output.suffix in ("", ".")
        is_folder = is_bare or output.is_dir()
    if not is_folder or (source.tables and not options.as_json):
        return output
    [job] = batch.plan([source.path], output, as_json=options.as_json)
    return job.output or output


def _many(options: Namespace) -> int:
    """Normalize each input on its own, and report a summary."""
    folder = Path(options.output) if options.output else None
    if folder and folder.suffix.lower() in _FILE_SUFFIXES and not folder.is_dir():
        raise file_error(folder, "with several inputs or --jobs, -o names a folder")

    recipe = _recipe(options)
    has_json = any(path.suffix.lower() == ".json" for path in options.inputs)
    if not (options.prepare and has_json):  # or else a stored config may have settings of its own
        check_settings(recipe.settings)

    jobs = batch.plan(options.inputs, folder, as_json=options.as_json)
    _check_outputs([job.output for job in jobs if job.output], options)
    processes = _processes(min(options.jobs or 1, len(jobs)))
    with processes as executor, _progress_bar(len(jobs)) as step:
        summary = batch.run(jobs, recipe, executor, step)

    is_whole = _tell_of_each_file(summary, options)
    if folder:
        _tell_of_narrowing(sum(file.narrowed for file in summary.files), options)

    text = summary_report(summary, options.format)
    asks_a_solver = options.solve or options.feasibility
    if _asks_for_repair(recipe) and options.format == "text" and not asks_a_solver:
        text += f"\n{ON_THE_COMMAND_LINE.on_solving}\n"
    _emit(text, since_in_all(summary), notes_in_all(summary), options)
    unsolved = _unsolved(verdicts_of(summary), answers_of(summary))
    status = _status(summary.counts, unsolved, is_whole, options)
    return console.UNUSABLE if summary.failures else status


def _asks_for_repair(recipe: Recipe) -> bool:
    conventions = [str(each.value).lower() for each in recipe.settings if each.name == "convention"]
    return conventions[-1:] == ["repair"]


def _tell_of_each_file(summary: Summary, options: Namespace) -> bool:
    """Print each file's notes and its failure, and return whether all pass --complete-copy."""
    are_whole = True
    for file in summary.files:
        if not _tell_notes(file.not_written, f"{file.input}: ", options):
            are_whole = False
        if file.failure:
            is_named = file.failure.startswith(str(file.input))
            console.tell(file.failure if is_named else f"{file.input}: {file.failure}", "error")
    return are_whole


def _tell_notes(notes: Sequence[str], start: str, options: Namespace) -> bool:
    """Print the notes on a copy, and return whether it passes --complete-copy."""
    for note in notes:
        console.tell(start + note, "note" if isinstance(note, Risk) else "not written")
    if options.complete_copy and any(isinstance(note, Lack) for note in notes):
        console.tell(f"{start}--complete-copy refuses a copy that lacks a correction")
        return False
    return True


def _tell_of_the_name(output: Path) -> None:
    if output.suffix.lower() == ".m" and not is_matlab_name(output.stem):
        message = "a case's name starts with a letter, and has only letters, digits and _"
        console.tell(f"MATLAB cannot load {output.name}: {message}", "note")


def _tell_of_narrowing(units: int, options: Namespace, *, even_twice: bool = False) -> None:
    """Say that the rules narrowed limits, unless the report on the screen says so already."""
    is_on_the_screen = options.format == "text" and not options.report
    if units and (even_twice or not is_on_the_screen):
        console.tell(narrowing_note(units), "note")


def _check_outputs(outputs: list[Path], options: Namespace) -> None:
    protect(_other_inputs(options), outputs)
    if options.report and identity(options.report) in map(identity, outputs):
        raise file_error(options.report, "the report and an output cannot be one file")


def _emit(text: str, since: Since | None, notes: Sequence[str], options: Namespace) -> None:
    if options.format == "csv":  # which has a row for each entry, and no other
        for note in filter(None, (since, *notes)):
            console.tell(str(note), "note")
    console.emit(text, options.report, utf8=options.format != "text")


def _unsolved(
    verdicts: list[tuple[Path, Verdict]], answers: list[tuple[Path, Feasibility]]
) -> list[str]:
    """A line for each input that --solve or --feasibility refuses."""
    lines = [f"{path}: {verdict.lines[0]}" for path, verdict in verdicts if not verdict.solves]
    lines += [f"{path}: {in_one_line(answer)}" for path, answer in answers if not answer.feasible]
    return lines


def _status(tally: Tally, unsolved: list[str], is_whole: bool, options: Namespace) -> int:
    """The exit status. What leads to 1 is printed, if the screen does not show it already."""
    allowed = set(options.allow)
    refused = [rule for level, rule in tally if is_refused(level, rule, options.strict, allowed)]
    if refused and options.strict:
        console.tell(f"--strict refuses {', '.join(dict.fromkeys(refused))}")

    if options.report:
        for line in unsolved:
            console.tell(line)

    if refused or unsolved or not is_whole:
        return console.REFUSED
    return console.FINE


def _processes(number: int) -> contextlib.AbstractContextManager[Executor | None]:
    if number == 1:
        return contextlib.nullcontext()
    from gridnorm.cli.workers import Workers  # only now, as multiprocessing is slow to import

    return Workers(number)


@contextlib.contextmanager
def _progress_bar(total: int) -> Iterator[Callable[[object], object] | None]:
    """Show a bar on a terminal, where tqdm is installed, and give the function that moves it."""
    tqdm = None
    if sys.stderr.isatty():
        with contextlib.suppress(GridnormError):
            tqdm = require("tqdm", "progress").tqdm
    if tqdm is None:
        yield None
        return
    with tqdm(total=total, unit="file", leave=False) as bar:
        yield lambda _: bar.update()
