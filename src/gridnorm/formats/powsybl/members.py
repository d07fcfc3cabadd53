"""The files of an input, unpacked, in the one encoding and with the suffix that PowSyBl takes."""

import bz2
import contextlib
import gzip
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from gridnorm.errors import FileError
from gridnorm.formats.io import files
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.text import check_line_length, decode

_XML = (".xiidm", ".iidm", ".xml")
_BY_LINE = (".uct", ".ucte", ".raw", ".dgs", ".cdf")
_BINARY = (".biidm", ".bin", ".zip")
_PACKED = {".gz": gzip.open, ".bz2": bz2.open}
SUFFIXES = (*_XML, *_BY_LINE, ".rawx", ".jiidm", *_BINARY, *_PACKED)
_ITS_OWN_SUFFIX = {".ucte": ".uct", ".cdf": ".txt"}
_SHARED_SUFFIXES = {".txt": b"BUS DATA FOLLOWS", ".json": b'"caseDate"'}  # and what tells them

_SET_POINT = re.compile(
    rb"(?:RotatingMachine|EnergyConsumer|Injection|SvPowerFlow)\.p\b|Source\.activePower"
)
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\A<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def is_for_powsybl(path: Path) -> bool:
    """Whether a file is in one of PowSyBl's formats, by its suffix or by its first bytes."""
    if path.suffix.lower() not in _SHARED_SUFFIXES or not path.is_file():
        return path.suffix.lower() in SUFFIXES
    with path.open("rb") as file:
        return _is_taken(path.name, file.read(2000))


def _is_taken(name: str, data: bytes) -> bool:
    suffix = Path(name).suffix.lower()
    if suffix not in _SHARED_SUFFIXES:
        return suffix in SUFFIXES
    start = data[:2000].replace(b"\0", b"")  # in case it is UTF-16
    return _SHARED_SUFFIXES[suffix] in start and b'"gridnorm-' not in start


def as_archive(members: Mapping[str, bytes]) -> io.BytesIO:
    """The files as one zip in memory, which is how pypowsybl takes several."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        for name, data in members.items():
            packed.writestr(name, data)
    return archive


def clean_members(path: Path) -> dict[str, bytes]:
    """The contents of a file, an archive or a folder, by name and ready for pypowsybl."""
    members: dict[str, bytes] = {}
    for given_name, given_data in _members(path):
        suffix = Path(given_name).suffix.lower()
        name = Path(given_name).stem + _ITS_OWN_SUFFIX.get(suffix, suffix)
        if name in members:
            raise file_error(path, f"it holds {name} twice; expected one network")
        members[name] = _as_utf8(path, given_name, given_data)
    if not members:
        raise file_error(path, "it holds no file that pypowsybl loads")
    _require_whole_cgmes(path, members)
    return members


def _require_whole_cgmes(path: Path, members: Mapping[str, bytes]) -> None:
    """Refuse CGMES profiles without equipment, or without set points: pypowsybl makes those up."""
    profiles = [
        data
        for name, data in members.items()
        if name.endswith(".xml") and b"rdf:RDF" in data[:4000]
    ]
    if not profiles:
        return
    if not any(_SET_POINT.search(data) for data in profiles):
        part = "set points"
    elif not any(b"BaseVoltage" in data for data in profiles):
        part = "equipment"
    else:
        return
    what = "this is one CGMES profile" if len(profiles) == 1 else "these are CGMES profiles"
    raise file_error(path, f"{what} without {part}; name a folder or zip with EQ and SSH")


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
        yield _unpacked(path)


def _zip_members(path: Path) -> Iterator[tuple[str, bytes]]:
    data = files.read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files.check_size(path, sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                name = Path(member.filename).name
                if name.startswith("._"):  # macOS's metadata twins
                    continue
                content = archive.read(member)
                if _is_taken(name, content):
                    yield name, content
    except FileError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise file_error(path, f"not a readable zip archive ({error})") from None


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
    """The data as UTF-8 with line feeds and no byte-order mark, as PowSyBl expects it."""
    suffix = Path(name).suffix.lower()
    if suffix in _BINARY:
        return data
    declared = _DECLARED_ENCODING.match(data)
    if declared and suffix in _XML:
        with contextlib.suppress(LookupError, UnicodeError):  # editors leave a stale declaration
            data = data.decode(declared[1].decode()).encode()
    file = decode(path, data)
    if suffix in _BY_LINE:
        check_line_length(file)

    text = file.original
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    if suffix in (".cdf", ".txt"):  # where a trailing blank hides a section's start or end
        text = re.sub(r"(?m)(ITEMS|^-9+|^END OF DATA)[ \t]+$", r"\1", text)
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text).encode()
