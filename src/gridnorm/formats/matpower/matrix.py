"""MATLAB's matrices, as far as case files use them."""

import itertools
from collections.abc import Callable, Sequence

import attrs

from gridnorm.formats.matpower.scanner import UnsupportedError

Column = Sequence[float]


@attrs.frozen
class Matrix:
    """A column that unsupported code assigned holds that error, to raise when it is read."""

    columns: Sequence[Column | UnsupportedError]
    height: int
    row_offsets: Sequence[int] = ()  # where each row starts in the file, if it is written there

    @classmethod
    def row(cls, values: Sequence[float]) -> "Matrix":
        return cls([[value] for value in values], 1 if values else 0)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def size(self) -> int:
        return self.height * self.width

    def column(self, index: int) -> Column:
        column = self.columns[index]
        if isinstance(column, UnsupportedError):
            raise column
        return column

    def cells(self) -> list[float]:
        return [float(cell) for index in range(self.width) for cell in self.column(index)]

    def select(self, rows: Sequence[int], columns: Sequence[int]) -> "Matrix":
        chosen = map(self.column, columns)
        return Matrix([[column[row] for row in rows] for column in chosen], len(rows))

    def assigned(
        self, rows: Sequence[int], columns: Sequence[int], value: "Matrix | UnsupportedError"
    ) -> "Matrix":
        new = list(self.columns)
        if isinstance(value, UnsupportedError):
            for index in columns:
                new[index] = value
            return attrs.evolve(self, columns=new)
        shape = len(rows), len(columns)
        both_vectors = 1 in shape and 1 in (value.height, value.width)
        same = (value.height, value.width) == shape or (
            both_vectors and value.size == len(rows) * len(columns)
        )
        if value.size != 1 and not same:
            raise UnsupportedError(f"{value} does not fit {shape[0]} by {shape[1]} cells")
        cells = itertools.cycle(value.cells())
        for index in columns:
            new[index] = column = list(self.column(index))
            for row in rows:
                column[row] = next(cells)
        return attrs.evolve(self, columns=new)

    def map(self, function: Callable[[float], float]) -> "Matrix":
        columns = map(self.column, range(self.width))
        return Matrix([list(map(function, column)) for column in columns], self.height)

    def combine(self, operation: Callable[[float, float], float], other: "Matrix") -> "Matrix":
        """Cell by cell; a single number goes with every cell."""
        if other.size == 1:
            [right] = other.cells()
            return self.map(lambda cell: operation(cell, right))
        if self.size == 1:
            [left] = self.cells()
            return other.map(lambda cell: operation(left, cell))
        if (self.height, self.width) != (other.height, other.width):
            raise UnsupportedError(f"{self} and {other} differ in shape")
        pairs = ((self.column(index), other.column(index)) for index in range(self.width))
        return Matrix([list(map(operation, *pair)) for pair in pairs], self.height)

    def __str__(self) -> str:
        return f"a {self.height} by {self.width} matrix"
