"""Loads a file with pypowsybl, and reads a pypowsybl network through its AMPL export."""

import bz2
import contextlib
import gzip
import io
import logging
import re
import tempfile
import traceback
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from gridnorm.errors import FileError
from gridnorm.extras import require
from gridnorm.formats import files
from gridnorm.formats.ampl.folder import find_tables
from gridnorm.formats.ampl.reader import read_tables
from gridnorm.formats.problems import file_error
from gridnorm.formats.text import check_line_length, decode
from gridnorm.model.network import Network

_XML = (".xiidm", ".iidm", ".xml")
_BY_LINE = (".uct", ".ucte", ".raw")
_PACKED = {".gz": gzip.open, ".bz2": bz2.open}
SUFFIXES = (*_XML, *_BY_LINE, ".rawx", ".jiidm", ".biidm", ".zip", *_PACKED)
LIVE_ORIGIN = "the pypowsybl network"  # what an error names where there is no file

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\A<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def is_live(source: object) -> bool:
    """Whether this is a pypowsybl network, told without importing pypowsybl."""
    return any(
        cls.__name__ == "Network" and cls.__module__.startswith("pypowsybl.")
        for cls in type(source).__mro__
    )


@contextlib.contextmanager
def powsybl_errors(origin: Path | str, work: str) -> Iterator[None]:
    error_type = require("pypowsybl", "powsybl").PyPowsyblError
    try:
        yield
    except (error_type, UnicodeError) as error:
        # Its frames hold a view of our buffer, which Python 3.13 complains of as it frees them.
        traceback.clear_frames(error.__traceback__)
        raise file_error(origin, f"pypowsybl cannot {work}: {error}") from error


def load(path: Path) -> Any:
    """The pypowsybl network in a file, or in a folder of CGMES profiles."""
    network = _import_quietly()
    archive = io.BytesIO()
    with files.os_errors(path), powsybl_errors(path, "load it"):
        with zipfile.ZipFile(archive, "w") as clean:
            for name, data in _members(path):
                if name in clean.namelist():
                    raise file_error(path, f"it holds {name} twice; expected one network")
                clean.writestr(name, _as_utf8(path, name, data))
        if not clean.namelist():
            raise file_error(path, "it holds no file that pypowsybl loads")
        return network.load_from_binary_buffer(archive)


def _import_quietly() -> Any:
    """pypowsybl warns on import about an extra of its own that gridnorm does not use."""
    logger, mute = logging.getLogger("powsybl"), logging.Filter("nothing")
    logger.addFilter(mute)
    try:
        return require("pypowsybl.network", "powsybl")
    finally:
        logger.removeFilter(mute)


def read_live(live: Any, origin: Path | str = LIVE_ORIGIN) -> Network:
    with tempfile.TemporaryDirectory() as folder, powsybl_errors(origin, "export it to AMPL"):
        live.save(Path(folder, "ampl"), "AMPL")
        tables = find_tables(Path(folder))
        assert tables is not None
        transformer_ids = set(live.get_2_windings_transformers(attributes=[]).index)
        try:
            network = read_tables(tables, transformer_ids)
        except FileError as error:
            raise FileError(
                *(
                    attrs.evolve(problem, file=f"{origin}, exported as {Path(problem.file).name}")
                    for problem in error.problems
                )
            ) from None
    network.name = (
        origin.name.partition(".")[0] or origin.name if isinstance(origin, Path) else live.id
    )
    return network


def cgmes_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() in (".xml", ".zip"))


def _members(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.is_dir():
        for file in cgmes_files(path):
            if file.suffix.lower() == ".zip":
                yield from _zip_members(file)
            else:
                yield file.name, files.read_bytes(file)
    elif path.suffix.lower() == ".zip":
        yield from _zip_members(path)
    else:
        yield _single_member(path)


def _zip_members(path: Path) -> Iterator[tuple[str, bytes]]:
    data = files.read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files.check_size(path, sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                name = Path(member.filename).name
                if name.lower().endswith(SUFFIXES) and not name.startswith("._"):
                    yield name, archive.read(member)
    except FileError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise file_error(path, f"not a readable zip archive ({error})") from None


def _single_member(path: Path) -> tuple[str, bytes]:
    name, data = _unpacked(path)
    # Alone, an EQ profile loads without a word, and with every set point missing.
    if name.lower().endswith(".xml") and b"rdf:RDF" in data[:4000].replace(b"\0", b""):
        raise file_error(path, "this is one CGMES profile; name the folder or zip with them all")
    return name, data


def _unpacked(path: Path) -> tuple[str, bytes]:
    data = files.read_bytes(path)
    if path.suffix.lower() not in _PACKED:
        return path.name, data
    try:
        with _PACKED[path.suffix.lower()](io.BytesIO(data)) as stream:  # type: ignore[operator]
            data = stream.read(files.MAX_FILE_BYTES + 1)
    except Exception as error:
        raise file_error(path, f"not a readable {path.suffix} file ({error})") from None
    files.check_size(path, len(data))
    return path.stem, data


def _as_utf8(path: Path, name: str, data: bytes) -> bytes:
    """PowSyBl expects UTF-8 without a byte-order mark."""
    suffix = Path(name).suffix.lower()
    if suffix in (".biidm", ".zip"):
        return data
    if suffix in _XML and (declared := _DECLARED_ENCODING.match(data)):
        with contextlib.suppress(LookupError, UnicodeError):  # editors leave a stale declaration
            data = data.decode(declared[1].decode()).encode()
    file = decode(path, data)
    if suffix in _BY_LINE:
        check_line_length(file)
    text = re.sub(r"\r*\n|\r", "\n", file.original) if "\r" in file.original else file.original
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text).encode()
