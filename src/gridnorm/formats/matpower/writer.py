"""A copy of a .m file in which only the corrected cells differ."""

import math
import operator
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gridnorm.formats.changes import changes_of, check_source, not_written
from gridnorm.formats.files import atomic_file
from gridnorm.formats.matpower.case import Case
from gridnorm.formats.matpower.columns import COLUMNS, CURVE, INDEX
from gridnorm.formats.matpower.m_file import case_of, variable_names
from gridnorm.formats.matpower.mapping import diagram_of, to_network
from gridnorm.formats.matpower.scanner import UnsupportedError
from gridnorm.formats.matpower.script import Script
from gridnorm.formats.text import Edit, TextFile, read_text
from gridnorm.model.generator import Generator
from gridnorm.model.network import Network

_MOST_ATTEMPTS = 6


class Cell(NamedTuple):
    table: str
    row: int
    column: int

    def of(self, case: Case) -> float:
        return case.tables[self.table].column(self.column)[self.row]


def write_m_file(network: Network, path: Path, source: Path) -> list[str]:
    copy, case = _corrected_copy(network, source)
    notes = not_written(network, to_network(case))
    with atomic_file(path) as stream:
        stream.write(copy.encode())
    return notes


def _corrected_copy(network: Network, source: Path) -> tuple[TextFile, Case]:
    script = Script(read_text(source))
    case = case_of(script)
    return _with_cells(script, case, _wanted_cells(network, case))


def _wanted_cells(network: Network, case: Case) -> dict[Cell, float]:
    """The cells that must load differently. The source's own network is freed on return."""
    original = to_network(case)
    check_source(network, original, case.origin)
    return {
        cell: value
        for table, row, values in _corrected_rows(network, original, case)
        for name, value in values.items()
        if not _same(value, (cell := Cell(table, row, INDEX[name])).of(case))
    }


def _corrected_rows(
    network: Network, original: Network, case: Case
) -> Iterator[tuple[str, int, dict[str, float]]]:
    """The values that MATLAB should load, by column, for each row with a correction."""
    for row, id in enumerate(original.substations):
        if changes_of(site := network.substations[id]):
            yield (
                "bus",
                row,
                {"VMIN": _nan_if_missing(site.v_min), "VMAX": _nan_if_missing(site.v_max)},
            )
    factor = case.impedance_factor
    for row, id in enumerate(original.branches):
        branch = network.branches[id]
        if branch.trail and (changes := changes_of(branch)):
            x = branch.x / factor
            while abs(x * factor) < abs(branch.x):  # it must not round back under the threshold
                x = math.nextafter(x, math.copysign(math.inf, branch.x))
            values = {"BR_X": x} if "x" in changes else {}
            values |= {"BR_R": branch.r / factor} if "r" in changes else {}
            values |= (
                {"BR_B": (branch.b1 + branch.b2) * factor} if {"b1", "b2"} & {*changes} else {}
            )
            yield "branch", row, values
    for row, id in enumerate(original.generators):
        if changes_of(unit := network.generators[id]):
            given = {
                name: Cell("gen", row, INDEX[name]).of(case) for name in case.used_columns("gen")
            }
            yield "gen", row, _unit_cells(unit, given)


def _unit_cells(unit: Generator, given: dict[str, float]) -> dict[str, float]:
    """The least change that gives the unit's diagram, or else the bounds at its target."""
    wanted = [_nan_if_missing(q) for q in unit.diagram._vertices]
    lowers, uppers = wanted[::2], wanted[1::2]
    p_min, p_max = _nan_if_missing(unit.p_min), _nan_if_missing(unit.p_max)
    cells = given | {"PMIN": p_min, "PMAX": p_max}
    lowest, highest = {"QMIN": min(lowers)}, {"QMAX": max(uppers)}
    flat = {"PC1": 0.0, "PC2": 0.0} if given.get("PC1") != given.get("PC2") else {}
    options = [{}, lowest, highest, lowest | highest, lowest | highest | flat]
    if "PC1" in given and all(map(math.isfinite, (p_min, p_max, *wanted))):
        curve = (p_min, p_max, lowers[0], uppers[0], lowers[-1], uppers[-1])
        options.append(lowest | highest | dict(zip(CURVE, curve, strict=True)))
    for option in options:
        trial = cells | option
        lines = [trial[name] for name in CURVE if name in trial]
        diagram = diagram_of(trial["QMIN"], trial["QMAX"], p_min, p_max, *lines)
        vertices = [_nan_if_missing(q) for q in diagram._vertices]
        # Rounding can cross two lines that should just meet.
        crossed = unit.q_case and any(map(operator.gt, vertices[::2], vertices[1::2]))
        if not crossed and all(_same(*pair, 1e-12) for pair in zip(vertices, wanted, strict=True)):
            return trial
    if unit.q_min is None or unit.q_max is None:
        return cells
    return cells | flat | {"QMIN": unit.q_min, "QMAX": unit.q_max}


def _with_cells(script: Script, case: Case, wanted: dict[Cell, float]) -> tuple[TextFile, Case]:
    """The file edited so that the wanted values load, whatever statements follow its tables.

    A statement that converts ohms scales a column, so a cell that loads wrong is scaled back and
    tried again. What no cell can achieve is assigned in a line at the end.
    """
    file, spans = script.scanner.file, _spans(script, case, wanted)
    written = {cell: wanted[cell] for cell in spans}
    for _ in range(_MOST_ATTEMPTS):
        edits = {cell: Edit(*spans[cell], _literal(value)) for cell, value in written.items()}
        copy = file.edited(edits.values())
        loaded = case_of(Script(copy))
        misses = [cell for cell in written if not _loads_well(cell.of(loaded), wanted[cell])]
        if not misses:
            break
        for cell in misses:
            written[cell] = _next_try(written[cell], cell.of(loaded), wanted[cell])
    else:
        edits = {cell: edit for cell, edit in edits.items() if cell not in misses}
        copy = file.edited(edits.values())
        loaded = case_of(Script(copy))
    if remaining := dict(_differences(case, loaded, wanted)):
        names, end = variable_names(script), file.line_end
        lines = "".join(
            f"{end}{names[table]}({row + 1}, {column + 1}) = {_literal(value)};  % gridnorm"
            for (table, row, column), value in remaining.items()
        )
        copy = file.edited([*edits.values(), Edit(script.end, script.end, lines + end)])
        loaded = case_of(Script(copy))
    return copy, loaded


def _spans(script: Script, case: Case, cells: dict[Cell, float]) -> dict[Cell, tuple[int, int]]:
    """Where the cells are written in the file, for those that are."""
    spans = {}
    for cell in cells:
        if offsets := case.tables[cell.table].row_offsets:
            try:
                spans[cell] = script.cell_spans(offsets[cell.row])[cell.column]
            except UnsupportedError:  # a variable in the row has changed since
                continue
    return spans


def _differences(
    case: Case, loaded: Case, wanted: dict[Cell, float]
) -> Iterator[tuple[Cell, float]]:
    """Wanted values that did not load, and other cells that a statement changed along with ours."""
    for cell, value in wanted.items():
        if not _loads_well(cell.of(loaded), value):
            yield cell, value
    for table in COLUMNS:
        before, after = case.tables[table], loaded.tables[table]
        for index, (old, new) in enumerate(zip(before.columns, after.columns, strict=True)):
            if old != new and not isinstance(old, UnsupportedError):
                for row, value in enumerate(old):
                    cell = Cell(table, row, index)
                    if cell not in wanted and not _same(value, cell.of(loaded)):
                        yield cell, value


def _loads_well(loaded: float, wanted: float) -> bool:
    """Scaling cannot hit every float; err away from zero, where the threshold is safe."""
    return _same(loaded, wanted, 1e-14) and not abs(loaded) < abs(wanted)


def _next_try(written: float, loaded: float, wanted: float) -> float:
    if _same(loaded, wanted, 1e-14):
        return math.nextafter(written, math.copysign(math.inf, written))
    return written * (wanted / loaded) if loaded else written


def _same(first: float, second: float, tolerance: float = 0.0) -> bool:
    both_nan = math.isnan(first) and math.isnan(second)
    return both_nan or math.isclose(first, second, rel_tol=tolerance)


def _nan_if_missing(value: float | None) -> float:
    return math.nan if value is None else value


def _literal(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
