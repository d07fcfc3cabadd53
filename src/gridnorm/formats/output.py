"""Chooses the writer for an output, and refuses an impossible one before any work."""

import functools
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridnorm.errors import InvalidValueError, NotWrittenWarning
from gridnorm.formats.ampl.writer import check_folder, write_tables
from gridnorm.formats.files import StrPath, check_writable, protect
from gridnorm.formats.matpower.writer import write_m_file
from gridnorm.formats.native.document import write_json
from gridnorm.formats.powsybl.reader import LIVE_ORIGIN, is_live
from gridnorm.formats.powsybl.writer import apply_corrections, write_xiidm
from gridnorm.formats.problems import file_error
from gridnorm.formats.source import Format, Source
from gridnorm.model.network import Network

Writer = Callable[[Network], list[str]]

COPY_SUFFIX = {Format.AMPL: "", Format.MATPOWER: ".m", Format.POWSYBL: ".xiidm"}
"""How the name of a corrected copy ends, for each input that can have one."""


def writer_for(path: Path, source: Source | Any) -> Writer:
    """The function that writes a network to `path` and returns what the format could not take."""
    suffix = path.suffix.lower()
    kind: Format | None
    if isinstance(source, Source):
        protect(source.files, [path])
        names_a_folder = not suffix or suffix[1].isdigit() or path.is_dir()  # as "clean-1.3" does
        if source.tables and names_a_folder:
            protect(source.files, [path / file.name for file in source.tables.files])
            check_folder(path, source.tables)
            return functools.partial(write_tables, folder=path, source=source.tables)
        kind, origin = source.format, source.path
    else:
        kind, origin = Format.POWSYBL if is_live(source) else None, source
    if suffix != ".json" and (kind is None or suffix != COPY_SUFFIX.get(kind)):
        raise file_error(path, _what_can_be_written(kind))
    check_writable(path)
    if suffix == ".json":
        return functools.partial(_write_json, path=path)
    copier = write_m_file if kind is Format.MATPOWER else write_xiidm
    return functools.partial(copier, path=path, source=origin)


def write(network: Network, path: StrPath, source: StrPath | Any = None) -> list[str]:
    """Write our JSON, or a corrected copy of `source`, the input that the network came from.

    Returns a line for each correction that the format could not take, and warns if there is any.
    """
    if isinstance(source, str | os.PathLike):
        source = Source.at(source)
    return _announced(writer_for(Path(path), source)(network))


def apply(network: Network, target: Any) -> list[str]:
    """Change the pypowsybl network that `network` was read from. It reports as `write` does."""
    if not is_live(target):
        raise InvalidValueError(f"expected a pypowsybl network, not a {type(target).__name__}")
    return _announced(apply_corrections(network, target, LIVE_ORIGIN))


def _write_json(network: Network, path: Path) -> list[str]:
    write_json(network, path)
    return []


def _what_can_be_written(kind: Format | None) -> str:
    if kind is None:
        return "cannot write this format: use .json, or pass the input file as source for a copy"
    choices = ".json"
    if kind in COPY_SUFFIX:
        choices = f"{COPY_SUFFIX[kind] or 'a folder'} or .json"
    return f"cannot write this format: from {kind.value}, the output is {choices}"


def _announced(notes: list[str]) -> list[str]:
    if notes:
        message = f"{len(notes)} not written, all in the returned list; the first: {notes[0]}"
        warnings.warn(message, NotWrittenWarning, stacklevel=3)
    return notes
