"""Tells the format of an input, and reads it with its own settings."""

import contextlib
import enum
import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, overload

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats import settings
from gridnorm.formats.ampl.folder import PARAMETERS, TableSet, find_tables
from gridnorm.formats.ampl.reader import read_tables
from gridnorm.formats.files import StrPath, os_errors
from gridnorm.formats.matpower.arrays import read_dict
from gridnorm.formats.matpower.m_file import read_m_file
from gridnorm.formats.matpower.mat_file import read_mat_file
from gridnorm.formats.native.document import read_json
from gridnorm.formats.powsybl import reader as powsybl
from gridnorm.formats.problems import file_error
from gridnorm.formats.settings import C, Setting
from gridnorm.model.config import Config
from gridnorm.model.network import Network


class Format(enum.Enum):
    AMPL = "AMPL tables"
    MATPOWER = "a MATPOWER .m file"
    MAT = "a .mat file"
    JSON = "gridnorm's JSON"
    POWSYBL = "a PowSyBl network"


_BY_SUFFIX = {".m": Format.MATPOWER, ".mat": Format.MAT, ".json": Format.JSON} | dict.fromkeys(
    powsybl.SUFFIXES, Format.POWSYBL
)
_EXPECTED = (
    "expected AMPL tables (<prefix>_network_substations.txt), a folder of CGMES files, "
    f"or a file ending in {', '.join(_BY_SUFFIX)}"
)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """A reader makes few garbage cycles, yet the collector would keep searching its output."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.collect(1)  # one search, where its own schedule would make three
            gc.enable()


@attrs.frozen
class Source:
    """An input on disk."""

    path: Path
    format: Format
    tables: TableSet | None = None

    @classmethod
    def at(cls, place: StrPath) -> "Source":
        path = Path(place)
        with os_errors(path):
            if tables := find_tables(path):
                return cls(path, Format.AMPL, tables)
            if not path.exists():
                raise file_error(path, "no such file or folder")
            if path.is_dir():
                if powsybl.cgmes_files(path):
                    return cls(path, Format.POWSYBL)
            elif path.suffix.lower() in _BY_SUFFIX:
                return cls(path, _BY_SUFFIX[path.suffix.lower()])
        raise file_error(path, f"unknown format: {_EXPECTED}")

    @property
    def files(self) -> list[Path]:
        """What must never be overwritten."""
        if self.tables:
            return [self.tables.folder, *self.tables.inputs]
        if self.path.is_dir():
            return [self.path, *powsybl.cgmes_files(self.path)]
        return [self.path]

    @_collector_paused()
    def read(self) -> Network:
        if self.tables:
            return read_tables(self.tables)
        if self.format is Format.POWSYBL:
            return powsybl.read_live(powsybl.load(self.path), self.path)
        readers = {Format.MATPOWER: read_m_file, Format.MAT: read_mat_file, Format.JSON: read_json}
        return readers[self.format](self.path)

    def own_settings(self) -> list[Setting]:
        parameters = self.tables and self.tables.parameters
        return settings.from_file(parameters) if parameters else []

    def config_for(self, network: Network, later: Iterable[Setting]) -> Config:
        """The defaults, then the input's own settings, then the `later` ones."""
        return settings.configured(network.config or Config(), [*self.own_settings(), *later])


def read(source: StrPath | Mapping[str, Any] | Any) -> Network:
    """The network in a file or folder, a PYPOWER-style dict or a pypowsybl network."""
    if powsybl.is_live(source):
        return powsybl.read_live(source)
    if isinstance(source, Mapping):
        return read_dict(source)
    if not isinstance(source, str | os.PathLike):
        raise InvalidValueError(
            f"expected a path, a dict or a pypowsybl network, not a {type(source).__name__}"
        )
    return Source.at(source).read()


@overload
def read_config(path: StrPath) -> Config: ...
@overload
def read_config(path: StrPath, base: C) -> C: ...
def read_config(path: StrPath, base: Config | None = None) -> Config:
    """`base`, or the defaults, changed by a config file or by a folder's param_algo.txt."""
    return settings.configured(Config() if base is None else base, settings_at(Path(path)))


def settings_at(path: Path) -> list[Setting]:
    with os_errors(path):
        if tables := find_tables(path):
            return Source(path, Format.AMPL, tables).own_settings()
        if path.is_dir():
            parameters = path / PARAMETERS
            return settings.from_file(parameters) if parameters.exists() else []
    return settings.from_file(path)
