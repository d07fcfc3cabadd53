"""A copy of the tables in which only the corrected cells differ."""

import shutil
from collections import Counter
from pathlib import Path
from typing import Any

import attrs

from gridnorm.formats.ampl.columns import BRANCH_COLUMNS, LIMIT_COLUMNS, UNIT_COLUMNS
from gridnorm.formats.ampl.folder import PARAMETERS, TableSet, tables_by_prefix
from gridnorm.formats.ampl.reader import NONE, read_tables
from gridnorm.formats.ampl.table import Table
from gridnorm.formats.common.changes import changes_of, check_source, has_demand
from gridnorm.formats.common.copy_check import Lack, not_written
from gridnorm.formats.common.numbers import MISSING, bounded
from gridnorm.formats.io.files import atomic_folder, os_errors
from gridnorm.formats.io.problems import Problems, file_error
from gridnorm.model import Network, Transformer

_CORRECTED = (
    ("substations", "substation", LIMIT_COLUMNS),
    ("branches", "branch", BRANCH_COLUMNS),
    ("generators", "generator", UNIT_COLUMNS | {"p_target": "targetP"}),
    ("batteries", "battery", UNIT_COLUMNS | {"p_target": "p0"}),
)

_CHANGER_TABLES = {"phase": "ptc", "ratio": "rtc"}

NewCells = dict[int, dict[str, str] | None]


def check_folder(folder: Path, source: TableSet) -> None:
    """Refuse a folder whose files would mix with the copy's."""
    with os_errors(folder):
        if not folder.exists():
            return
        if not folder.is_dir():
            raise file_error(folder, "this is a file; a copy of AMPL tables is a folder")
        present = sorted(folder.iterdir())
    tables = tables_by_prefix(present).get(source.prefix, {}).values()
    copied = {file.name for file in source.files}
    for file in (*tables, *(file for file in present if file.name == PARAMETERS)):
        if file.name not in copied:
            raise file_error(file, "this would be read as part of the copy; pick an empty folder")


def write_tables(network: Network, folder: Path, source: TableSet) -> list[str]:
    demand = has_demand(network)
    check_source(network, read_tables(source, demand=demand), source.folder)
    with atomic_folder(folder) as draft:
        for file in source.files:
            shutil.copyfile(file, draft / file.name)
        copy = attrs.evolve(source, tables={n: draft / f.name for n, f in source.tables.items()})
        for name, kind, columns in _CORRECTED:
            changes = {id: changes_of(e) for id, e in network.of_kind(kind).items() if e.trail}
            if any(changes.values()):
                table = _open(copy, name)
                _save(table, _corrected_cells(table, changes, columns))
        if network.config and "substations_override" in copy.tables:  # they are folded in by now
            table = _open(copy, "substations_override")
            _save(table, dict.fromkeys(line for (line,) in table.rows()))
        notes = [note for kind in _CHANGER_TABLES for note in _align_steps(network, copy, kind)]
        return notes + not_written(network, read_tables(copy, demand=demand))


def _corrected_cells(table: Table, changes: dict[str, Any], columns: dict[str, str]) -> NewCells:
    return {
        line: {columns[f]: _cell(value) for f, value in changes[id].items() if f in columns}
        for line, id in table.rows("id")
        if changes.get(id)
    }


def _needs_new_step(transformer: Transformer, kind: str) -> bool:
    """A ratio step that `repair` mended, or a phase step from which T2 would undo Z1."""
    changes, changer = changes_of(transformer), transformer.phase_changer
    if kind == "ratio":
        return "ratio_changer" in changes
    is_off = changer and (transformer.given.phase_changer or changer).step.x != transformer.x
    return bool(is_off and (transformer.non_impedant or "x" in changes))


def _align_steps(network: Network, tables: TableSet, kind: str) -> list[str]:
    """Give such a transformer's current step its new x."""
    reactances = {id: t.x for id, t in network.transformers.items() if _needs_new_step(t, kind)}
    if not reactances:
        return []
    table = _open(tables, _CHANGER_TABLES[kind])
    changers = {row[1]: row[2:] for row in table.rows("num", "table", "tap")}
    branches = _open(tables, "branches").rows("id", f"{kind} tc")
    step_of = {id: changers[number] for _, id, number in branches if number != NONE}
    wanted = {(step, network.branches[id].x) for id, step in step_of.items()}
    values_wanted = Counter(step for step, _ in wanted)
    new = {step_of[id]: x for id, x in reactances.items() if values_wanted[step_of[id]] == 1}
    steps = _open(tables, "tct")
    rows = steps.rows("num", "tap")
    _save(steps, {row[0]: {"x": _cell(new[row[1:]])} for row in rows if row[1:] in new})
    text = f"its {kind} step keeps its x, as another transformer shares that step"
    return [Lack(f"branch {id!r}: {text}") for id in reactances if step_of[id] not in new]


def _cell(value: float | None) -> str:
    """Every digit: six could round a reactance back under the threshold."""
    return repr(MISSING if value is None else bounded(value))


def _open(tables: TableSet, name: str) -> Table:
    return Table(name, tables.tables[name], Problems())


def _save(table: Table, cells: NewCells) -> None:
    table.file.path.write_bytes(table.file.edited(table.edits(cells)).encode())
