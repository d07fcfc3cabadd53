"""Chooses the writer for an output, and refuses an impossible one before any work."""

import functools
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gridnorm.errors import InvalidValueError, NarrowingWarning, NotWrittenWarning
from gridnorm.formats.ampl.folder import TableSet
from gridnorm.formats.ampl.writer import check_folder, write_tables
from gridnorm.formats.common.changes import lost_its_demand
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.common.narrowing import hard_start_notes, narrowed_units, narrowing_note
from gridnorm.formats.common.reactive_limits import with_bounds_as_limits
from gridnorm.formats.io.files import StrPath, check_writable, protect
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.arrays import apply_to_dict
from gridnorm.formats.matpower.export.tables import write_case
from gridnorm.formats.matpower.mat_file import write_mat_file
from gridnorm.formats.matpower.writer import write_m_file
from gridnorm.formats.native.storing import write_json
from gridnorm.formats.pandapower.json_file import write_net_file
from gridnorm.formats.pandapower.reader import is_pandapower
from gridnorm.formats.pandapower.writer import apply_to_net
from gridnorm.formats.powsybl.export.live import write_new_xiidm
from gridnorm.formats.powsybl.tables import is_live
from gridnorm.formats.powsybl.writer import apply_to_live, write_xiidm
from gridnorm.formats.source import Format, Source
from gridnorm.model import Network
from gridnorm.model.support.display import first_few

Writer = functools.partial[list[str]]

COPY_SUFFIX = {
    Format.AMPL: "",
    Format.MATPOWER: ".m",
    Format.MAT: ".mat",
    Format.PANDAPOWER: ".json",
    Format.POWSYBL: ".xiidm",
}
"""How the name of a corrected copy ends, for each input that can have one."""

_COPIERS: dict[str, Callable[..., list[str]]] = {
    ".m": write_m_file,
    ".mat": write_mat_file,
    ".json": write_net_file,
    ".xiidm": write_xiidm,
}


def writer_for(path: Path, source: Source | Any, *, as_json: bool = False) -> Writer:
    """The function that writes a network to `path` and returns what the format could not take.

    `as_json` asks for our own JSON, where the name alone would mean a copy of pandapower's.
    """
    suffix = path.suffix.lower().rstrip(".")  # from Python 3.14, "clean." has one
    if source is None:
        writer = _anew(path, suffix, None)
        kind = None
    elif isinstance(source, Source):
        protect(source.files, [path])
        names_a_folder = not suffix or suffix[1].isdigit() or path.is_dir()  # as "clean-1.3" does
        if source.tables and names_a_folder:
            return _into_a_folder(path, source, source.tables)
        kind = source.format
        origin = source.take_loaded if kind is Format.POWSYBL else source.path
        is_ours = suffix == ".json" and as_json
        if suffix == COPY_SUFFIX.get(kind) and not is_ours:
            writer = functools.partial(_copy, _COPIERS[suffix], path=path, source=origin)
        else:
            writer = _anew(path, suffix, kind)
    else:
        kind = Format.POWSYBL if is_live(source) else None
        writer = _beside_an_object(path, suffix, source)

    if writer is None:
        raise file_error(path, _what_can_be_written(kind))
    check_writable(path)
    return writer


def _into_a_folder(path: Path, source: Source, tables: TableSet) -> Writer:
    protect(source.files, [path / file.name for file in tables.files])
    check_folder(path, tables)
    return functools.partial(_copy, write_tables, folder=path, source=tables)


def _anew(path: Path, suffix: str, kind: Format | None) -> Writer | None:
    """The writer of a whole new file, if there is one for a network from this kind of input."""
    if suffix == ".json":
        return functools.partial(_write_json, path=path)
    if suffix == ".xiidm":
        return functools.partial(write_new_xiidm, path=path)
    if suffix == ".m" and kind in (None, Format.OURS):
        return functools.partial(write_case, path=path)
    return None


def _beside_an_object(path: Path, suffix: str, source: object) -> Writer | None:
    """The writer for a source that is no file. Only a pypowsybl network can have a copy."""
    if suffix == ".json":
        return functools.partial(_write_json, path=path)
    if suffix == ".xiidm" and is_live(source):
        return functools.partial(_copy, write_xiidm, path=path, source=source)
    return None


def is_for_a_solver(writer: Writer) -> bool:
    """Whether it writes a corrected copy or a case, and not our own JSON."""
    return writer.func is not _write_json


def notes_of(writer: Writer | None, network: Network) -> list[str]:
    """Write, and give all that the command line says of the output."""
    if writer is None:
        return []
    notes = writer(network)
    if is_for_a_solver(writer):
        return notes + hard_start_notes(network)
    return notes


def needs_demand(writer: Writer | None) -> bool:
    """Whether it writes the whole grid anew, so that the input's loads have to be read."""
    return writer is not None and writer.func is write_new_xiidm


def write(network: Network, path: StrPath, source: StrPath | Any = None) -> list[str]:
    """Write our JSON, or a corrected copy of `source`, the input that the network came from.

    A .m file with no source, or with one in our own forms, is the case that `to_case` gives.
    An .xiidm file with no source of PowSyBl's is the network that `to_pypowsybl` gives.

    Returns a line for each correction that the format could not take, and warns if there is any.
    A copy also warns if the rules narrowed limits that were sound.
    """
    if isinstance(source, str | os.PathLike):
        source = Source.at(source)
    writer = writer_for(Path(path), source)
    notes = writer(network)
    return _announced(notes, network) if is_for_a_solver(writer) else notes


def apply(network: Network, target: Any) -> list[str]:
    """Change the pypowsybl or pandapower network or the dict that `network` was read from.

    It is all or nothing, and reports as `write` does.
    """
    return _announced(correct_in_place(network, target), network)


def correct_in_place(network: Network, target: Any) -> list[str]:
    """Change the live object or the dict, and give the notes without a warning."""
    if is_live(target):
        return _copy(apply_to_live, network, live=target)
    if is_pandapower(target):
        return _copy(apply_to_net, network, net=target)
    if isinstance(target, Mapping):
        return _copy(apply_to_dict, network, data=target)
    expected = "a pypowsybl network, a pandapower net or a dict"
    raise InvalidValueError(f"expected {expected}, not a {type(target).__name__}")


def _copy(correct: Callable[..., list[str]], network: Network, **places: Any) -> list[str]:
    notes = correct(with_bounds_as_limits(network), **places)
    if lost_its_demand(network):
        notes.append(Lack("the loads and shunts: the copy keeps them, though all were removed"))
    return notes


def _write_json(network: Network, path: Path) -> list[str]:
    write_json(network, path)
    return []


def _what_can_be_written(kind: Format | None) -> str:
    if kind is None:
        return "cannot write this format: use .json, .m or .xiidm, or give the input as source"
    own = COPY_SUFFIX.get(kind, ".m") or "a folder"
    choices = " or ".join(dict.fromkeys([own, ".xiidm", ".json"]))
    return f"cannot write this format: from {kind.value}, the output is {choices}"


def _announced(notes: list[str], network: Network) -> list[str]:
    """Warn of what a copy lacks or risks, and return its notes."""
    units = narrowed_units(network)
    if units:
        message = narrowing_note(units, 'Config(convention="repair")')
        warnings.warn(message, NarrowingWarning, stacklevel=3)
    risks = hard_start_notes(network)
    if risks:
        warnings.warn(first_few(risks), NarrowingWarning, stacklevel=3)
    if notes:
        message = f"{len(notes)} not written, all in the returned list; the first: {notes[0]}"
        warnings.warn(message, NotWrittenWarning, stacklevel=3)
    return notes
