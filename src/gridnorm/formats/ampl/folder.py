"""Finds a set of tables from its folder, its prefix or one of its files."""

import os
import re
from pathlib import Path

import attrs

from gridnorm.formats.io.problems import file_error

_TABLE_FILE = re.compile(r"(.+)_(?:network_(\w+)|headers)\.txt", re.IGNORECASE)
PARAMETERS = "param_algo.txt"


@attrs.frozen
class TableSet:
    """The files of one network's tables, by the name of the table."""

    folder: Path
    prefix: str
    tables: dict[str, Path]
    files: list[Path]  # the tables and what belongs with them: all that a copy takes

    @property
    def name(self) -> str:
        """Its prefix, or its folder's name where the prefix is OpenReac's and says nothing."""
        if self.prefix == "ampl":
            return self.folder.resolve().name or "ampl"
        return self.prefix

    @property
    def inputs(self) -> list[Path]:
        """The files that OpenReac reads, without whatever else lies in the folder."""
        tables = {file for file in self.files if _TABLE_FILE.fullmatch(file.name)}
        return [file for file in self.files if file in tables or file.name.startswith("param_")]

    @property
    def parameters(self) -> Path | None:
        return next((file for file in self.files if file.name.lower() == PARAMETERS), None)


def find_tables(path: Path) -> TableSet | None:
    """The tables that `path` points at, or None if it points at none."""
    if path.is_dir():
        folder = path
        files = _files_in(folder)
        prefix = _only_prefix(folder, tables_by_prefix(files))
    else:
        folder = path.parent
        prefix = _prefix_in(path)
        if not prefix:
            return None
        # One folder can hold a year of snapshots, so look only at the names that can matter.
        files = _files_in(folder, (prefix.lower(), "ampl_network_", "param_"))

    sets = tables_by_prefix(files)
    if prefix not in sets:
        return None
    tables = sets[prefix]
    if "substations" not in tables:
        raise file_error(folder, f"the table {prefix}_network_substations.txt is missing")
    # OpenReac's override file keeps its own name, whatever the network was exported as.
    if sets.get("ampl", {}).keys() == {"substations_override"}:
        tables = sets["ampl"] | tables
    if path != folder:
        beside = (f"{prefix.lower()}_headers", "param_")
        files = [f for f in files if f in tables.values() or f.name.lower().startswith(beside)]
    return TableSet(folder, prefix, tables, files)


def _prefix_in(path: Path) -> str:
    """The prefix that a path is, or that the name of a table's file has; else nothing."""
    if path.exists():
        match = _TABLE_FILE.fullmatch(path.name)
        return match[1] if match else ""
    if path.parent.is_dir():
        return path.name.removesuffix("_").removesuffix("_network")
    return ""


def _files_in(folder: Path, starts: tuple[str, ...] = ("",)) -> list[Path]:
    names = sorted(each.name for each in os.scandir(folder) if each.name.lower().startswith(starts))
    return [folder / name for name in names if not (folder / name).is_dir()]


def tables_by_prefix(files: list[Path]) -> dict[str, dict[str, Path]]:
    """For each prefix among the files, its tables by name."""
    sets: dict[str, dict[str, Path]] = {}
    for file in files:
        match = _TABLE_FILE.fullmatch(file.name)
        if match and match[2] and not file.name.startswith("._"):  # macOS's metadata twins
            sets.setdefault(match[1], {})[match[2].lower()] = file
    return sets


def _only_prefix(folder: Path, sets: dict[str, dict[str, Path]]) -> str:
    whole = [prefix for prefix, tables in sets.items() if "substations" in tables]
    if len(whole) > 1:
        message = f"it holds several networks ({', '.join(whole)}); name one, as in "
        raise file_error(folder, message + str(folder / whole[0]))
    return next(iter(whole or sets), "")
