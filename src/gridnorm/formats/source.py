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
from gridnorm.formats.common.look_alikes import HOW_TO_LOAD, refuse_power_models
from gridnorm.formats.io.files import StrPath, os_errors
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.arrays import is_case, read_dict
from gridnorm.formats.matpower.m_file import read_m_file
from gridnorm.formats.matpower.mat_file import read_mat_file
from gridnorm.formats.native.document import IN_MEMORY, KEYS, read_document, structure_network
from gridnorm.formats.native.typed import LISTS
from gridnorm.formats.pandapower.json_file import is_pandapower_json, read_net_file
from gridnorm.formats.pandapower.reader import is_pandapower, read_net
from gridnorm.formats.pandapower.tables import Net
from gridnorm.formats.powsybl import loader as powsybl, members
from gridnorm.formats.powsybl.reader import read_live
from gridnorm.formats.powsybl.tables import is_live
from gridnorm.formats.settings import C, Setting
from gridnorm.model import Config, Network
from gridnorm.model.support.garbage_collector import gc_paused


class Format(enum.Enum):
    AMPL = "AMPL tables"
    MATPOWER = "a MATPOWER .m file"
    MAT = "a .mat file"
    OURS = "gridnorm's JSON or TOML"
    PANDAPOWER = "pandapower's JSON"
    POWSYBL = "a PowSyBl network"


_BY_SUFFIX = {".m": Format.MATPOWER, ".mat": Format.MAT, ".json": Format.OURS, ".toml": Format.OURS}
_PYPOWER_CASE = (
    "gridnorm runs no Python file; if this is a PYPOWER case, call its function in Python, "
    "and pass the dict that it returns to gridnorm.read"
)
_EXPECTED = (
    "expected AMPL tables (<prefix>_network_substations.txt), a folder of CGMES files, "
    f"or a file ending in {', '.join([*_BY_SUFFIX, *members.SUFFIXES])}"
)


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    """Pause the garbage collector, and keep it from searching a reader's output afterwards."""
    with gc_paused():
        yield
        # These two calls move all objects to the oldest generation. They would also undo a freeze
        # of the user's own.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()


@attrs.define
class Source:
    """An input on disk."""

    path: Path
    format: Format
    tables: TableSet | None = None
    _loaded: powsybl.Loaded | None = attrs.field(default=None, init=False)

    @classmethod
    def at(cls, place: StrPath) -> "Source":
        """The input at a path, whose format is told by its name and its first bytes."""
        path = Path(place)
        with os_errors(path):
            tables = find_tables(path)
            if tables:
                return cls(path, Format.AMPL, tables)
            return cls(path, _format_of(path))

    @property
    def files(self) -> list[Path]:
        """What must never be overwritten."""
        if self.tables:
            return [self.tables.folder, *self.tables.inputs]
        if self.path.is_dir():
            return [self.path, *members.cgmes_files(self.path)]
        return [self.path]

    @_reading()
    def read(self, *, demand: bool = False) -> Network:
        """Read the network. Our own forms hold what they hold, with or without `demand`."""
        if self.tables:
            return read_tables(self.tables, demand=demand)
        if self.format is Format.OURS:
            return read_document(self.path)
        if self.format is Format.POWSYBL:
            loaded = powsybl.load(self.path)
            network = loaded.read(demand=demand)
            self._loaded = loaded._replace(network=network.copy())
            return network
        if self.format is Format.PANDAPOWER:
            return read_net_file(self.path, demand=demand)
        if self.format is Format.MAT:
            return read_mat_file(self.path, demand=demand)
        return read_m_file(self.path, demand=demand)

    def take_loaded(self) -> powsybl.Loaded:
        """A pypowsybl network to change: the one that `read` loaded, as loading is slow."""
        loaded = self._loaded
        self._loaded = None
        return loaded or powsybl.load(self.path)

    def own_settings(self) -> list[Setting]:
        """The settings of its param_algo.txt, if it has one."""
        if self.tables and self.tables.parameters:
            return settings.from_file(self.tables.parameters)
        return []

    def config_with(self, later: Iterable[Setting], stored: Config | None = None) -> Config:
        """The defaults or the `stored` config, then the input's own settings, then `later`."""
        return settings.configured(stored or Config(), [*self.own_settings(), *later])


def _format_of(path: Path) -> Format:
    """The format of an input that is no set of AMPL tables."""
    if not path.exists():
        raise file_error(path, "no such file or folder")
    if path.is_dir():
        if members.cgmes_files(path):
            return Format.POWSYBL
        raise file_error(path, f"unknown format: {_EXPECTED}")

    suffix = path.suffix.lower()
    if is_pandapower_json(path):
        return Format.PANDAPOWER
    if members.is_for_powsybl(path):
        return Format.POWSYBL
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if suffix == ".py":
        raise file_error(path, _PYPOWER_CASE)
    if suffix in (".p", ".xlsx", ".sqlite"):
        raise file_error(path, f"unknown format: if it is pandapower's, {HOW_TO_LOAD}")
    raise file_error(path, f"unknown format: {_EXPECTED}")


def read(source: StrPath | Mapping[str, Any] | Any, *, demand: bool = False) -> Network:
    """The network in a file or folder, a dict, or a pypowsybl or pandapower network.

    A dict is a PYPOWER-style case, or a grid in our typed or stored form. With `demand` the loads
    and shunts are read too; our own forms always give all that they hold.
    """
    if is_live(source):
        return read_live(source, demand=demand)
    if is_pandapower(source):
        return read_net(Net.live(source), demand=demand)
    if isinstance(source, Mapping):
        refuse_power_models(source, IN_MEMORY)
        if any(key in source for key in ("name", *KEYS, *LISTS)) and not is_case(source):
            return structure_network(source)
        return read_dict(source, demand=demand)
    if not isinstance(source, str | os.PathLike):
        expected = "a path, a dict, or a pypowsybl or pandapower network"
        raise InvalidValueError(f"expected {expected}, not a {type(source).__name__}")
    return Source.at(source).read(demand=demand)


@overload
def read_config(path: StrPath) -> Config: ...
@overload
def read_config(path: StrPath, base: C) -> C: ...
def read_config(path: StrPath, base: Config | None = None) -> Config:
    """`base`, or the defaults, changed by a config file or by a folder's param_algo.txt."""
    return settings.configured(Config() if base is None else base, settings_at(Path(path)))


def settings_at(path: Path) -> list[Setting]:
    """The settings in a config file, or in the param_algo.txt of a folder or a set of tables."""
    with os_errors(path):
        tables = find_tables(path)
        if tables:
            return Source(path, Format.AMPL, tables).own_settings()
        if path.is_dir():
            parameters = path / PARAMETERS
            return settings.from_file(parameters) if parameters.exists() else []
    return settings.from_file(path)
