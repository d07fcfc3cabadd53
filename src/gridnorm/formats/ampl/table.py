"""One table: its header, its rows, and the place of each fault."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridnorm.formats.ampl import columns
from gridnorm.formats.io.problems import Problems, file_error
from gridnorm.formats.io.text import Edit, read_text

_ROWS_AT_ONCE = 200  # few enough to stay in the processor's cache
# Either a reference into it fails, or most grids have no rows for it.
_MAY_BE_EMPTY = ("substations", "substations_override", "buses", "batteries", "tct", "rtc", "ptc")
_CELL = re.compile(r'"[^"]*"(?!\S)|\S+')
_BETWEEN_TEXTS = re.compile(r'"(?=\s+")')


class Table:
    """A table's file. Its faults go to `problems`, and its sound rows are still given."""

    def __init__(self, name: str, path: Path, problems: Problems) -> None:
        self.name = name
        self.file = read_text(path)
        self._problems = problems
        if name not in _MAY_BE_EMPTY and (self.file.text.isspace() or not self.file.text):
            advice = f"with no {name}, delete it"
            raise file_error(path, f"empty, as a failed export leaves it; {advice}")
        self.has_faults = False
        self._lines = self.file.text.split("\n")
        starts = enumerate((line.lstrip()[:1] for line in self._lines), 1)
        self._row_lines = [number for number, start in starts if start not in ("", "#")]
        self.columns = self._header() or self._likeliest_layout()
        self._converters = [columns.converter_for(name, column) for column in self.columns]

    def rows(self, *wanted: str) -> Iterator[tuple[Any, ...]]:
        """The line number and the wanted cells of each sound row. The others are reported."""
        for name in wanted:
            if name not in self.columns and name not in columns.OPTIONAL:
                raise file_error(self.file.path, f'the header has no column "{name}"')
        for start in range(0, len(self._row_lines), _ROWS_AT_ONCE):
            lines = self._row_lines[start : start + _ROWS_AT_ONCE]
            try:
                yield from self._convert(lines, wanted)
            except ValueError:
                yield from self._convert([line for line in lines if self._is_sound(line)], wanted)

    def report(self, line: int, column: str, message: str) -> None:
        self.has_faults = True
        place = f'{self.columns.index(column) + 1} "{column}"'
        self._problems.add(self.file.path, message, line, place)

    def edits(self, cells: dict[int, dict[str, str] | None]) -> Iterator[Edit]:
        """The edits that give each line its new cells by column, or with None remove it."""
        starts = [0, *itertools.accumulate(len(line) + 1 for line in self._lines)]
        for number, new in cells.items():
            if new is None:
                yield Edit(starts[number - 1], starts[number], "")
                continue
            line = self._lines[number - 1]
            position = starts[number - 1]
            for column, cell in zip(self.columns, _split(line, self.columns), strict=True):
                start = self.file.text.index(cell, position)
                position = start + len(cell)
                if column in new:
                    yield Edit(start, position, new[column])

    def _convert(self, lines: list[int], wanted: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
        """Convert these lines a column at a time. A ValueError says that some cell is faulty."""
        if not lines:
            return iter(())
        rows = [_split(self._lines[line - 1], self.columns) for line in lines]
        by_column = zip(*rows, strict=True)

        values = {}
        for name, convert, cells in zip(self.columns, self._converters, by_column, strict=True):
            # A column that we do not use is checked all the same: a fault there may be a shift.
            values[name] = convert(cells if name in wanted else list(set(cells)))
        if set(values.get("variant", ())) - {1}:
            raise ValueError

        absent = [None] * len(lines)
        return zip(lines, *(values.get(name, absent) for name in wanted), strict=True)

    def _is_sound(self, line: int) -> bool:
        """Go through a row cell by cell, and report its first fault."""
        cells = _split(self._lines[line - 1], self.columns, careful=True)
        fault = _shape_fault(self._lines[line - 1], cells, self.columns)
        if fault:
            self.report(line, *fault)
            return False
        for name, convert, cell in zip(self.columns, self._converters, cells, strict=True):
            try:
                [value] = convert([cell])
            except ValueError as error:
                self.report(line, name, str(error))
                return False
            if name == "variant" and value != 1:
                self.report(line, name, f"only variant 1 is supported, found variant {value}")
                self._problems.raise_any()
        return True

    def _header(self) -> list[str] | None:
        """The columns that the header names, or None if there is no header."""
        first_row = self._row_lines[0] if self._row_lines else len(self._lines)
        for number, line in enumerate(self._lines[:first_row], 1):
            names = columns.header_names(self.name, line)
            if not names:
                continue
            if len(set(names)) < len(names):
                raise file_error(self.file.path, "the header names a column twice", number)
            if self._row_lines[:1] == [number]:  # a header that lost its "#"
                del self._row_lines[0]
            return names
        return None

    def _likeliest_layout(self) -> list[str]:
        """Of the known layouts, the one that most of the first rows fit."""
        rows = [self._lines[line - 1] for line in self._row_lines[:50]]

        def rows_that_fit(names: list[str]) -> int:
            sizes = [len(_split(row, names, careful=True)) for row in rows]
            return sizes.count(len(names))

        return max(columns.layouts(self.name), key=rows_that_fit)


def _split(line: str, names: list[str], *, careful: bool = False) -> list[str]:
    """The cells of a row, quotes kept: as many as `names` if the row can be read one way only."""
    if not careful:
        cells = line.split()
        if len(cells) == len(names):
            return cells

    cells = _CELL.findall(line)
    if len(cells) == len(names) and not (careful and _has_open_quote(cells)):
        return cells

    around = _around_the_id(line, names)
    if not around:
        return cells
    before, texts, after = around
    if "description" not in names:
        return [*before, texts, *after]
    cuts = [match.end() for match in _BETWEEN_TEXTS.finditer(texts, 1, len(texts) - 1)]
    if len(cuts) != 1:
        return cells
    return [*before, texts[: cuts[0]], texts[cuts[0] :].lstrip(), *after]


def _has_open_quote(cells: list[str]) -> bool:
    return any((cell[0] == '"') != (cell[-1] == '"') for cell in cells)


def _around_the_id(line: str, names: list[str]) -> tuple[list[str], str, list[str]] | None:
    """The cells before the id, the text of the id and the description, and the cells after that.

    Quotes inside text are not escaped, so the cells are counted from both ends.
    """
    if "id" not in names:
        return None
    leading = names.index("id")
    trailing = len([name for name in names[leading + 1 :] if name != "description"])
    cells = line.strip().split(None, leading)
    if len(cells) <= leading:
        return None
    texts, *after = cells.pop().rsplit(None, trailing)
    quoted = texts[0] == texts[-1] and texts[0] in "\"'"
    return (cells, texts, after) if quoted and len(after) == trailing else None


def _shape_fault(line: str, cells: list[str], names: list[str]) -> tuple[str, str] | None:
    """The column and the message for a row that does not split into its columns."""
    if len(cells) == len(names):
        return None
    if len(cells) > len(names) and _around_the_id(line, names):
        return "id", "ambiguous: the quotes in the id and the description split in several ways"
    message = f"expected {len(names)} cells, found {len(cells)}"
    if len(cells) < 3 and re.search("[;,]", line):
        message += "; cells are separated by spaces or tabs"
    return names[min(len(cells), len(names) - 1)], message
