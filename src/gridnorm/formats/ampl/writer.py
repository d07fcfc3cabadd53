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


def _new_steps(transformer: Transformer, kind: str) -> dict[int, float]:
    """The reactances that the steps of one changer need beside a corrected x, by position."""
    changer = getattr(transformer.given, f"{kind}_changer")
    changes = changes_of(transformer)
    if changer is None or getattr(transformer, f"{kind}_changer") is None:
        return {}

    if kind == "phase":  # whose current step would undo the corrected x
        is_needed = transformer.non_impedant or "x" in changes
        return {changer.position: transformer.x} if is_needed else {}
    if "ratio_changer" in changes:  # `repair` has mended that step
        return {changer.position: transformer.x}
    if "x" not in changes:
        return {}

    # A ratio step's x counts as a factor on the transformer's own, so it follows that.
    given_x = transformer.given.x
    if not given_x:
        return {changer.position: transformer.x}
    steps = enumerate(changer.steps)
    return {place: transformer.x * (step.x / given_x) for place, step in steps if step.x}


def _align_steps(network: Network, tables: TableSet, kind: str) -> list[str]:
    """Give the steps their new reactances, and note the transformers that cannot have them."""
    new = {id: _new_steps(each, kind) for id, each in network.transformers.items() if each.trail}
    if not any(new.values()):
        return []
    steps = _open(tables, "tct")
    old = dict(steps.rows("x"))
    lines_of = _lines_of_the_steps(tables, steps, kind)

    wanted = defaultdict(set)  # by line, the reactances of the transformers that have that step
    for id, lines in lines_of.items():
        for position, line in enumerate(lines):
            if position in new.get(id, ()):
                wanted[line].add(new[id][position])
            elif position == getattr(network.branches[id].given, f"{kind}_changer").position:
                wanted[line].add(old[line])
    agreed = {line: min(values) for line, values in wanted.items() if len(values) == 1}
    _save(steps, {line: {"x": _cell(x)} for line, x in agreed.items() if x != old[line]})

    text = f"its {kind} step keeps its x, as another transformer shares that step"
    ids = [id for id in new if any(lines_of[id][position] not in agreed for position in new[id])]
    return [Lack(f"branch {id!r}: {text}") for id in ids]


def _lines_of_the_steps(tables: TableSet, steps: Table, kind: str) -> dict[str, list[int]]:
    """For each branch with such a changer, the lines of its steps in their order."""
    lines = defaultdict(list)
    for line, table, _ in sorted(steps.rows("num", "tap"), key=lambda row: row[2]):
        lines[table].append(line)
    changers = _open(tables, _CHANGER_TABLES[kind]).rows("num", "table")
    table_of = {number: table for _, number, table in changers}
    branches = _open(tables, "branches").rows("id", f"{kind} tc")
    return {id: lines[table_of[number]] for _, id, number in branches if number != NONE}


def _cell(value: float | None) -> str:
    """A number with every digit, as six could round a reactance back under the threshold."""
    return repr(MISSING if value is None else bounded(value))


def _open(tables: TableSet, name: str) -> Table:
    return Table(name, tables.tables[name], Problems())


def _save(table: Table, cells: NewCells) -> None:
    edited = table.file.edited(table.edits(cells))
    table.file.path.write_bytes(edited.encode())
