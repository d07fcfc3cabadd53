"""A copy of the tables in which only the corrected cells differ."""

import shutil
from collections import defaultdict
from pathlib import Path
from typing import Any

import attrs

from gridnorm.formats.ampl.columns import BRANCH_COLUMNS, LIMIT_COLUMNS, UNIT_COLUMNS
from gridnorm.formats.ampl.folder import PARAMETERS, TableSet, tables_by_prefix
from gridnorm.formats.ampl.reader import NONE, read_tables
from gridnorm.formats.ampl.table import Table
from gridnorm.formats.common.changes import changed, changes_of, check_source, has_demand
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
    parameters = [file for file in present if file.name == PARAMETERS]
    for file in (*tables, *parameters):
        if file.name not in copied:
            raise file_error(file, "this would be read as part of the copy; pick an empty folder")


def write_tables(network: Network, folder: Path, source: TableSet) -> list[str]:
    demand = has_demand(network)
    check_source(network, read_tables(source, demand=demand), source.folder)
    with atomic_folder(folder) as draft:
        for file in source.files:
            shutil.copyfile(file, draft / file.name)
        copied = {name: draft / file.name for name, file in source.tables.items()}
        copy = attrs.evolve(source, tables=copied)

        for name, kind, columns in _CORRECTED:
            elements = changed(network.of_kind(kind))
            if elements:
                table = _open(copy, name)
                _save(table, _corrected_cells(table, elements, columns))
        if network.config and "substations_override" in copy.tables:  # they are folded in by now
            table = _open(copy, "substations_override")
            _save(table, {line: None for (line,) in table.rows()})

        notes = _align_steps(network, copy, "phase") + _align_steps(network, copy, "ratio")
        return notes + not_written(network, read_tables(copy, demand=demand))


def _corrected_cells(table: Table, elements: dict[str, Any], columns: dict[str, str]) -> NewCells:
    """The new cells of each line whose element was corrected."""
    cells: NewCells = {}
    for line, id in table.rows("id"):
        if id in elements:
            changes = changes_of(elements[id]).items()
            cells[line] = {
                columns[name]: _cell(value) for name, value in changes if name in columns
            }
    return cells


def _needs_new_step(transformer: Transformer, kind: str) -> bool:
    """Whether `repair` mended its ratio step, or its phase step would undo its corrected x."""
    changes = changes_of(transformer)
    if kind == "ratio":
        return "ratio_changer" in changes
    if transformer.phase_changer is None:
        return False
    in_the_table = transformer.given.phase_changer or transformer.phase_changer
    return in_the_table.step.x != transformer.x and (transformer.non_impedant or "x" in changes)


def _align_steps(network: Network, tables: TableSet, kind: str) -> list[str]:
    """Give each such transformer's current step its new x, and note those that cannot have it."""
    reactances = {id: t.x for id, t in network.transformers.items() if _needs_new_step(t, kind)}
    if not reactances:
        return []
    step_of = _current_steps(tables, kind)
    wanted = defaultdict(set)  # by step, the reactances of the transformers that are on it
    for id, step in step_of.items():
        wanted[step].add(network.branches[id].x)
    new = {step_of[id]: x for id, x in reactances.items() if len(wanted[step_of[id]]) == 1}

    steps = _open(tables, "tct")
    cells: NewCells = {}
    for line, number, tap in steps.rows("num", "tap"):
        if (number, tap) in new:
            cells[line] = {"x": _cell(new[number, tap])}
    _save(steps, cells)

    text = f"its {kind} step keeps its x, as another transformer shares that step"
    return [Lack(f"branch {id!r}: {text}") for id in reactances if step_of[id] not in new]


def _current_steps(tables: TableSet, kind: str) -> dict[str, tuple[int, int]]:
    """For each branch with such a changer, the table and the tap of its current step."""
    changers = _open(tables, _CHANGER_TABLES[kind]).rows("num", "table", "tap")
    steps = {number: (table, tap) for _, number, table, tap in changers}
    branches = _open(tables, "branches").rows("id", f"{kind} tc")
    return {id: steps[number] for _, id, number in branches if number != NONE}


def _cell(value: float | None) -> str:
    """A number with every digit, as six could round a reactance back under the threshold."""
    return repr(MISSING if value is None else bounded(value))


def _open(tables: TableSet, name: str) -> Table:
    return Table(name, tables.tables[name], Problems())


def _save(table: Table, cells: NewCells) -> None:
    edited = table.file.edited(table.edits(cells))
    table.file.path.write_bytes(edited.encode())
