"""Many inputs, each on its own, on any concurrent.futures.Executor."""

import contextlib
import itertools
import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from pathlib import Path

import attrs

from gridnorm.errors import GridnormError, described
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.narrowing import narrowed_units
from gridnorm.formats.io.files import StrPath, os_errors, protect
from gridnorm.formats.output import COPY_SUFFIX, notes_of, writer_for
from gridnorm.formats.source import Source
from gridnorm.model import Audit, Config, Network, as_config
from gridnorm.model.audit.since import doubt_about
from gridnorm.recipe import Recipe
from gridnorm.reports.summary import FileResult, Summary

_Progress = Callable[[FileResult], object] | None
_IN_FLIGHT = 256  # enough to keep a cluster busy
_NOTES_KEPT = 20


def normalize_files(
    inputs: Iterable[StrPath],
    folder: StrPath | None = None,
    *,
    config: Config | str | None = None,
    prepare: Callable[[Network], Network] | None = None,
    demand: bool = False,
    since: Audit | None = None,
    tolerance: float | None = None,
    as_json: bool = False,
    executor: Executor | None = None,
    progress: _Progress = None,
) -> Summary:
    """Normalize each input and write it into `folder`. A bad input fails alone.

    Without `config`, each input has its own. `prepare` runs on each network before the rules do.
    With `demand`, loads and shunts are read too, as they always are under `repair`.
    With `since` and `tolerance`, each input's counts are those of what is new, as in `Audit.since`.
    Without `executor`, all runs in this process. `progress` gets each result, in input order.
    """
    config = None if config is None else as_config(config)
    recipe = Recipe(config=config, prepare=prepare, demand=demand, since=since, tolerance=tolerance)
    if doubt_about(tolerance):
        warnings.warn(doubt_about(tolerance), stacklevel=2)

    jobs = plan(inputs, folder, as_json=as_json)
    return run(jobs, recipe, executor, progress)


@attrs.frozen
class Job:
    """One input, and where its output goes."""

    input: Path
    output: Path | None
    as_json: bool = False
    folder: Path = attrs.Factory(Path.cwd)  # where those start from; a worker may be elsewhere


def _work(job: Job, recipe: Recipe) -> FileResult:
    """Normalize one input and write its output. This runs on a worker: only counts come back."""
    try:
        source = Source.at(job.folder / job.input)
        write = None
        if job.output:
            write = writer_for(job.folder / job.output, source, as_json=job.as_json)
        network, config = recipe.load(source)
        clean = network.normalize(config)
        selection = recipe.selection_of(clean)
        verdict = recipe.verdict_on(clean, source)
        answer = recipe.answer_on(clean)
        notes = notes_of(write, clean)
    except Exception as error:  # even a fault in a user's rule must not stop the other files
        return _failure(job, error)
    return FileResult(
        job.input,
        job.output,
        selection.audit.tally,
        not_written=_first_notes(notes),
        narrowed=narrowed_units(clean),
        since=selection.since,
        verdict=verdict,
        answer=answer,
        notes=recipe.notes_on(source, config),
    )


def _first_notes(notes: list[str]) -> tuple[str, ...]:
    """A few of the notes on a copy. Those that --complete-copy refuses come first."""
    notes = sorted(notes, key=lambda note: not isinstance(note, Lack))
    if len(notes) <= _NOTES_KEPT:
        return tuple(notes)
    more = f"{len(notes) - _NOTES_KEPT:,} more; run this input alone for all"
    return (*notes[:_NOTES_KEPT], more)


def plan(inputs: Iterable[StrPath], folder: StrPath | None, *, as_json: bool) -> list[Job]:
    """Give each input an output of its own, none of which is an input."""
    if isinstance(inputs, str | Path):
        inputs = [inputs]
    paths = [Path(path) for path in inputs]
    if folder is None:
        return [Job(path, None) for path in paths]

    jobs = []
    last_numbers: dict[str, int] = {}
    for path in paths:
        stem, suffix = output_name(path, as_json=as_json)
        name = _unused_name(stem, suffix, last_numbers)
        jobs.append(Job(path, Path(folder, name), as_json))

    protect(input_files(paths), (job.output for job in jobs if job.output))
    with os_errors(Path(folder)):
        Path(folder).mkdir(parents=True, exist_ok=True)
    return jobs


def _unused_name(stem: str, suffix: str, last_numbers: dict[str, int]) -> str:
    """Take a name, with a number if it is in use. `last_numbers` has the last one of each name."""
    joint = "_" if suffix in (".m", ".mat") else "-"  # MATLAB loads no name with a hyphen
    name = stem + suffix
    first = name.casefold()  # some file systems ignore case
    while name.casefold() in last_numbers:
        last_numbers[first] += 1
        name = f"{stem}{joint}{last_numbers[first]}{suffix}"
    last_numbers[name.casefold()] = 1
    return name


def output_name(path: Path, *, as_json: bool) -> tuple[str, str]:
    """The stem and the suffix of an input's corrected copy."""
    try:
        source = Source.at(path)
    except GridnormError:  # its job will report that
        return path.name, ".json"
    suffix = ".json" if as_json else COPY_SUFFIX.get(source.format, ".json")
    if source.tables:
        return source.tables.name.replace(".", "_"), suffix
    if path.is_dir():
        return path.resolve().name, suffix
    uncompressed = path.name.removesuffix(".gz").removesuffix(".bz2")
    return Path(uncompressed).stem, suffix


def input_files(paths: Iterable[Path]) -> Iterator[Path]:
    """The inputs, and each file that belongs to one."""
    for path in paths:
        yield path
        with contextlib.suppress(GridnormError):
            yield from Source.at(path).files


def run(jobs: list[Job], recipe: Recipe, executor: Executor | None, progress: _Progress) -> Summary:
    """Run the jobs, on the executor if there is one."""
    if executor:
        results = _submitted(jobs, recipe, executor)
    else:
        results = (_work(job, recipe) for job in jobs)

    files = []
    with contextlib.closing(results):
        for result in results:
            files.append(result)
            if progress:
                progress(result)
    return Summary(tuple(files))


def _submitted(jobs: list[Job], recipe: Recipe, executor: Executor) -> "Generator[FileResult]":
    """The results in the order of the jobs, of which only so many are submitted at a time."""

    def submit(job: Job) -> Future[FileResult]:
        try:
            return executor.submit(_work, job, recipe)
        except BrokenExecutor as error:
            failed: Future[FileResult] = Future()
            failed.set_exception(error)
            return failed

    waiting = iter(jobs)
    futures: deque[Future[FileResult]] = deque()
    try:
        for job in jobs:
            room = _IN_FLIGHT - len(futures)
            futures.extend(map(submit, itertools.islice(waiting, room)))
            error = futures[0].exception()  # a worker that died, or a job that did not pickle
            future = futures.popleft()
            yield _failure(job, error) if error else future.result()
    finally:
        for future in futures:
            future.cancel()


def _failure(job: Job, error: BaseException) -> FileResult:
    message = described(error)
    if job.folder.name and not job.input.is_absolute():  # name the files as the user did
        message = message.replace(f"{job.folder}{os.sep}", "")
    return FileResult(job.input, None, {}, message)
