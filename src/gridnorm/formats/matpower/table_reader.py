"""What the mapping of every table needs: its columns, its ends, and the places of its faults."""

import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.bulk import build_all
from gridnorm.formats.io.problems import Problems, file_error
from gridnorm.formats.matpower.case import Case
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.matpower.matlab.matrix import Column
from gridnorm.model.parts import Terminal

T = TypeVar("T")

_COLUMN_OF_FIELD = {
    "nominal_v": "BASE_KV",
    "p": "PD",
    "q": "QD",
    "g": "GS",
    "b": "BS",
    "r": "BR_R",
    "x": "BR_X",
    "b1": "BR_B",
    "ratio": "TAP",
    "angle": "SHIFT",
    "p_target": "PG",
    "diagram": "PC1",
}
_OPTIONAL = ("VMAX", "VMIN")  # a power flow needs no voltage limits


class TableReader:
    """Gives a case's columns, and gathers the faults that are found in them."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.problems = Problems()
        self.terminals: dict[float, Terminal] = {}  # by bus number, once the buses are read

    def columns(self, table: str) -> dict[str, Column]:
        """The columns that we use, by name."""
        matrix = self.case.tables[table]
        names = self.case.used_columns(table)
        if not matrix.height:
            return dict.fromkeys(names, ())
        needed = max(INDEX[name] for name in names if name not in _OPTIONAL) + 1
        if matrix.width < needed:
            message = f"the {table} table needs {needed} columns, not {matrix.width}"
            raise file_error(self.case.origin, message, self.case.line_of(table, 0))
        return {name: self.case.cells(table, INDEX[name]) for name in names}

    def in_service(self, table: str, column: str) -> list[bool]:
        """Whether each row is in service, by its status."""
        statuses = self.columns(table)[column]
        for row in rows_where(map(math.isnan, statuses)):
            self.report(table, row, column, "expected a status, found NaN")
        return [status > 0 for status in statuses]

    def ends(self, table: str, column: str, closed: list[bool]) -> list[Terminal]:
        """For each row, the one shared Terminal of the bus in a column, or an open twin of it."""
        buses = self.columns(table)[column]
        try:
            ends = [self.terminals[bus] for bus in buses]
        except KeyError:
            for row, bus in enumerate(buses):
                if bus not in self.terminals:
                    self.report(table, row, column, f"bus {bus:.15g} is not in the bus table")
            ends = [Terminal("unknown")] * len(buses)  # to go on and find the other faults
        for row in rows_where(map(operator.not_, closed)):
            ends[row] = attrs.evolve(ends[row], connected=False)
        return ends

    def build(self, cls: type[T], table: str, rows: Sequence[int], /, **columns: Any) -> list[T]:
        """An instance for each of these rows of a table, from a column for each argument."""

        def refused(position: int, error: InvalidValueError) -> None:
            self.refuse(table, rows[position], error)

        return build_all(cls, refused, **columns)

    def refuse(self, table: str, row: int, error: InvalidValueError) -> None:
        """Note a value that the model refuses, at the cell that it came from."""
        self.report(table, row, _COLUMN_OF_FIELD[error.field or ""], str(error))

    def report(self, table: str, row: int, column: str, message: str) -> None:
        line = self.case.line_of(table, row)
        place = f"{INDEX[column] + 1} {column}"
        self.problems.add(self.case.origin, f"{table} row {row + 1}: {message}", line, place)


def rows_where(flags: Iterable[object]) -> list[int]:
    """The positions at which a column of flags is true."""
    return list(itertools.compress(itertools.count(), flags))


def only(rows: Sequence[int], columns: dict[str, Sequence[Any]]) -> dict[str, list[Any]]:
    """The columns, with these rows alone."""
    return {name: [cells[row] for row in rows] for name, cells in columns.items()}


def row_ids(size: int) -> list[str]:
    """The ids of a table's rows, which are their numbers from 1."""
    return list(map(str, range(1, size + 1)))
