"""A copy of a .m file in which only the corrected cells differ."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from gridnorm.errors import FileError
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.io.text import Edit, TextFile, read_text
from gridnorm.formats.matpower.case import USED, Case
from gridnorm.formats.matpower.cells import Cell, Plan, added_columns, same
from gridnorm.formats.matpower.m_file import evaluate, variable_names
from gridnorm.formats.matpower.matlab.matrix import NOT_WRITTEN
from gridnorm.formats.matpower.matlab.plain_rows import Deferred
from gridnorm.formats.matpower.matlab.scanner import UnsupportedError, literal
from gridnorm.formats.matpower.matlab.script import Script
from gridnorm.model import Network

_Cells = dict[Cell, float]
_MOST_ATTEMPTS = 6


def write_m_file(network: Network, path: Path, source: Path) -> list[str]:
    script, case = evaluate(read_text(source), demand=has_demand(network))
    plan = Plan(network, case)
    copy, loaded = _with_cells(script, case, plan.cells)
    del script, case  # a large case is not to be in memory three times over
    notes = plan.not_written(loaded)
    with atomic_file(path) as stream:
        stream.write(copy.encode())
    return notes


def _with_cells(script: Script, case: Case, wanted: _Cells) -> tuple[TextFile, Case]:
    """The file edited so that the wanted values load, whatever statements follow its tables.

    A statement that converts ohms scales a column, so a cell that loads wrong is scaled back and
    tried again. What no cell can achieve is assigned in a line at the end.
    """
    file = script.scanner.file

    def loaded_with(edits: Iterable[Edit]) -> tuple[TextFile, Case]:
        copy = file.edited(edits)
        _, loaded = evaluate(copy, demand=case.demand)
        return copy, loaded

    spans = _spans(script, case, wanted)
    written = {cell: wanted[cell] for cell in spans}
    for _ in range(_MOST_ATTEMPTS):
        edits = {cell: Edit(*spans[cell], literal(value)) for cell, value in written.items()}
        copy, loaded = loaded_with(edits.values())
        misses = [cell for cell in written if not _loads_well(cell.of(loaded), wanted[cell])]
        if not misses:
            break
        for cell in misses:
            written[cell] = _next_try(written[cell], cell.of(loaded), wanted[cell])
    if misses:
        edits = {cell: edit for cell, edit in edits.items() if cell not in misses}
        copy, loaded = loaded_with(edits.values())

    differences = dict(_differences(case, loaded, wanted))
    statements = list(_statements(script, case, differences))
    if not statements:
        return copy, loaded
    end = file.line_end
    lines = "".join(f"{end}{statement};  % gridnorm" for statement in statements)
    return loaded_with([*edits.values(), Edit(script.end, script.end, lines + end)])


def _statements(script: Script, case: Case, cells: _Cells) -> Iterator[str]:
    """An assignment for each cell, and for each column that the bus table lacks."""
    names = variable_names(script)
    buses = range(case.tables["bus"].height)
    for (table, row, column), value in cells.items():
        if column < case.tables[table].width:
            yield f"{names[table]}({row + 1}, {column + 1}) = {literal(value)}"
    for column in added_columns(case, "bus", cells):
        values = [literal(cells.get(Cell("bus", row, column), math.nan)) for row in buses]
        listed = values[0] if len(set(values)) == 1 else f"[{'; '.join(values)}]"
        yield f"{names['bus']}(:, {column + 1}) = {listed}"


def _spans(script: Script, case: Case, cells: _Cells) -> dict[Cell, tuple[int, int]]:
    """Where the cells are written in the file, for those that are."""
    spans = {}
    for cell in cells:
        offsets = case.tables[cell.table].row_offsets
        if offsets and offsets[cell.row] != NOT_WRITTEN:
            # A variable in the row may have changed since, in value or in width.
            with contextlib.suppress(UnsupportedError, FileError, IndexError):
                spans[cell] = script.cell_spans(offsets[cell.row])[cell.column]
    uses = Counter(spans.values())  # a statement can repeat a row
    return {cell: span for cell, span in spans.items() if span and uses[span] == 1}


def _differences(case: Case, loaded: Case, wanted: _Cells) -> Iterator[tuple[Cell, float]]:
    """Wanted values that did not load, and other cells that a statement changed along with ours."""
    for cell, value in wanted.items():
        if not _loads_well(cell.of(loaded), value):
            yield cell, value
    for table in USED:
        pairs = zip(case.tables[table].columns, loaded.tables[table].columns, strict=True)
        for index, (old, new) in enumerate(pairs):
            is_untouched = isinstance(old, Deferred) and isinstance(new, Deferred)
            if is_untouched or old == new or isinstance(old, UnsupportedError):
                continue
            for row, value in enumerate(old):
                cell = Cell(table, row, index)
                if cell not in wanted and not same(value, cell.of(loaded)):
                    yield cell, value


def _loads_well(loaded: float, wanted: float) -> bool:
    """Whether a value is close enough. Scaling cannot hit every float, so it may be larger."""
    is_nearer_zero = abs(loaded) < abs(wanted)  # and so may be under the threshold again
    return same(loaded, wanted, 1e-14) and not is_nearer_zero


def _next_try(written: float, loaded: float, wanted: float) -> float:
    """What to write next in a cell that loaded wrong."""
    if same(loaded, wanted, 1e-14):
        return math.nextafter(written, math.copysign(math.inf, written))
    return written * (wanted / loaded) if loaded else written
