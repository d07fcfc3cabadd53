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
    folder: Path
    prefix: str
    tables: dict[str, Path]
    files: list[Path]  # the tables and what belongs with them: all that a copy takes

    @property
    def name(self) -> str:
        return (self.folder.resolve().name or "ampl") if self.prefix == "ampl" else self.prefix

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
        folder, prefix = path, None
    elif path.exists() and (match := _TABLE_FILE.fullmatch(path.name)):
        folder, prefix = path.parent, match[1]
    elif not path.exists() and path.parent.is_dir():
        folder, prefix = path.parent, path.name.removesuffix("_").removesuffix("_network")
    else:
        return None
    # One folder can hold a year of snapshots, so look closely only at the names that can matter.
    starts = (prefix.lower(), "ampl_network_", "param_") if prefix else ""
    names = sorted(each.name for each in os.scandir(folder) if each.name.lower().startswith(starts))
    files = [folder / name for name in names if not (folder / name).is_dir()]
    sets = tables_by_prefix(files)
    prefix = _only_prefix(folder, sets) if prefix is None else prefix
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


def tables_by_prefix(files: list[Path]) -> dict[str, dict[str, Path]]:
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
