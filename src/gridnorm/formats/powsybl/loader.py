"""Hands a file to pypowsybl, in the one encoding and under the suffix that it expects."""

import bz2
import contextlib
import gzip
import io
import logging
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from gridnorm.errors import FileError
from gridnorm.extras import require
from gridnorm.formats.io import files
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.text import check_line_length, decode
from gridnorm.formats.powsybl import psse, releases
from gridnorm.formats.powsybl.curves import InvertedPoints
from gridnorm.formats.powsybl.inverted_points import inverted_points
from gridnorm.formats.powsybl.reader import InFile, read_live
from gridnorm.formats.powsybl.tables import powsybl_errors
from gridnorm.formats.powsybl.xiidm import Form
from gridnorm.model import Network
from gridnorm.model.support.copying import copy_validated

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


class Loaded(NamedTuple):
    live: Any
    origin: Path | str
    form: Form = Form()
    unfit_limits: Mapping[str, psse.LevelLimits] = {}
    was_per_unit: bool = False
    inverted: InvertedPoints = MappingProxyType({})
    network: Network | None = None  # what was read from it, if it has not changed since

    def read(self, *, demand: bool) -> Network:
        file = InFile(self.was_per_unit, self.inverted)
        network = read_live(self.live, self.origin, file, demand=demand)
        for id, (low, high, of_buses) in self.unfit_limits.items():
            site = copy_validated(network.substations[id], v_min=low, v_max=high)
            if of_buses:
                message = f"it has one pair of limits, which are the widest of {of_buses}"
                site = site.flag("voltage.shared-level", "info", message)
            network.replace(site)
        return network


def is_for_powsybl(path: Path) -> bool:
    if path.suffix.lower() not in _SHARED_SUFFIXES or not path.is_file():
        return path.suffix.lower() in SUFFIXES
    with path.open("rb") as file:
        return _is_taken(path.name, file.read(2000))


def _is_taken(name: str, data: bytes) -> bool:
    suffix, start = Path(name).suffix.lower(), data[:2000].replace(b"\0", b"")
    if suffix in _SHARED_SUFFIXES:
        return _SHARED_SUFFIXES[suffix] in start and b'"gridnorm-' not in start
    return suffix in SUFFIXES


def load(path: Path) -> Loaded:
    """The pypowsybl network in a file, or in a folder of CGMES profiles."""
    network = import_quietly()
    with files.os_errors(path), powsybl_errors(path, "load it"):
        is_xiidm = path.suffix == ".xiidm" and path.is_file()
        if is_xiidm and _is_plain_xml(data := files.read_bytes(path)):
            form = Form.of(data)
            releases.check_version(path, form.version)
            inverted, parameters = _points_to_swap(data)
            del data  # before pypowsybl needs the memory
            # This saves a copy of a large file. Java does not follow a change of working folder.
            return Loaded(network.load(path.absolute(), parameters), path, form, inverted=inverted)
        members = _clean_members(path)
        name, data = next(iter(members.items()))
        is_psse = name.endswith((".raw", ".rawx"))
        form = Form.of(data) if len(members) == 1 else Form()
        releases.check_version(path, form.version)
        inverted, parameters = _points_to_swap(*members.values())
        try:
            live = network.load_from_binary_buffer(_archive(members), parameters)
        except Exception:
            if is_psse:
                psse.name_the_fault(path, name, data)
            raise
        unfit_limits = psse.set_voltage_limits(live, name, data) if is_psse else {}
        was_per_unit = is_psse or name.endswith(".txt")
        return Loaded(live, path, form, unfit_limits, was_per_unit, inverted)


def _points_to_swap(*contents: bytes) -> tuple[InvertedPoints, dict[str, str]]:
    """Those that pypowsybl will swap, and its parameters: it may swap only what we have seen."""
    if not releases.is_from_1_17():
        return {}, {}
    points = {id: powers for data in contents for id, powers in inverted_points(data).items()}
    return points, releases.SWAP_INVERTED_POINTS if points else {}


def _is_plain_xml(data: bytes) -> bool:
    return data.startswith(b'<?xml version="1.0" encoding="UTF-8"?>') and data.isascii()


def _archive(members: Mapping[str, bytes]) -> io.BytesIO:
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as packed:
        for name, data in members.items():
            packed.writestr(name, data)
    return archive


def _clean_members(path: Path) -> dict[str, bytes]:
    members, profiles = dict[str, bytes](), []
    for given_name, given_data in _members(path):
        suffix, data = Path(given_name).suffix.lower(), _as_utf8(path, given_name, given_data)
        name = Path(given_name).stem + _ITS_OWN_SUFFIX.get(suffix, suffix)
        if name in members:
            raise file_error(path, f"it holds {name} twice; expected one network")
        if suffix == ".xml" and b"rdf:RDF" in data[:4000]:
            profiles.append((bool(_SET_POINT.search(data)), b"BaseVoltage" in data))
        members[name] = data
    if not members:
        raise file_error(path, "it holds no file that pypowsybl loads")
    # Without them, pypowsybl makes set points up.
    for part, found in zip(("set points", "equipment"), zip(*profiles, strict=True), strict=False):
        if not any(found):
            what = "this is one CGMES profile" if len(profiles) == 1 else "these are CGMES profiles"
            raise file_error(path, f"{what} without {part}; name a folder or zip with EQ and SSH")
    return members


def import_quietly() -> Any:
    """pypowsybl warns on import about an extra of its own that gridnorm does not use."""
    logger, mute = logging.getLogger("powsybl"), logging.Filter("nothing")
    logger.addFilter(mute)
    try:
        return require("pypowsybl.network", "powsybl")
    finally:
        logger.removeFilter(mute)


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
                if not name.startswith("._") and _is_taken(name, content := archive.read(member)):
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
    """PowSyBl expects UTF-8 without a byte-order mark."""
    suffix = Path(name).suffix.lower()
    if suffix in _BINARY:
        return data
    if suffix in _XML and (declared := _DECLARED_ENCODING.match(data)):
        with contextlib.suppress(LookupError, UnicodeError):  # editors leave a stale declaration
            data = data.decode(declared[1].decode()).encode()
    file = decode(path, data)
    if suffix in _BY_LINE:
        check_line_length(file)
    text = re.sub(r"\r*\n|\r", "\n", file.original) if "\r" in file.original else file.original
    if suffix in (".cdf", ".txt"):  # where a trailing blank hides a section's start or end
        text = re.sub(r"(?m)(ITEMS|^-9+|^END OF DATA)[ \t]+$", r"\1", text)
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text).encode()
