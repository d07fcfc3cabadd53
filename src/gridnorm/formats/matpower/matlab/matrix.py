"""MATLAB's matrices, as far as case files use them."""

import itertools
from array import array
from collections.abc import Callable, Sequence

import attrs

from gridnorm.formats.matpower.matlab.scanner import UnsupportedError

Column = Sequence[float]
NOT_WRITTEN = -1  # the offset of a row that a statement made


@attrs.frozen
class Matrix:
    """A matrix of numbers, by column.

    A column that unsupported code assigned holds that error, to raise when it is read.
    """

    columns: Sequence[Column | UnsupportedError]
    height: int
    row_offsets: Sequence[int] = ()  # where each row starts in the file, if it is written there
    is_mask: bool = False  # of true and false, which select where numbers would index

    @classmethod
    def row(cls, values: Sequence[float], *, is_mask: bool = False) -> "Matrix":
        return cls([[value] for value in values], 1, is_mask=is_mask)

    @classmethod
    def side_by_side(cls, parts: Sequence["Matrix"]) -> "Matrix":
        """The parts from left to right, as in [a, b]."""
        filled = [part for part in parts if part.size] or parts[:1]
        if len({part.height for part in filled}) > 1:
            raise UnsupportedError("the parts of this row differ in height")
        columns = [column for part in filled for column in part.columns]
        offsets = filled[0].row_offsets if len(filled) == 1 else ()
        return cls(columns, filled[0].height, offsets, all(part.is_mask for part in parts))

    @classmethod
    def stacked(cls, parts: Sequence["Matrix"]) -> "Matrix":
        """The parts from top to bottom, as in [a; b]. Those that are not empty have one width."""
        if not parts:
            return cls([], 0)
        is_mask = all(part.is_mask for part in parts)
        filled = [part for part in parts if part.size] or parts[:1]
        if len(filled) == 1:
            return attrs.evolve(filled[0], is_mask=is_mask)
        columns = [_chained(pieces) for pieces in zip(*(p.columns for p in filled), strict=True)]
        offsets = array("q", itertools.chain.from_iterable(part.offsets for part in filled))
        return cls(columns, len(offsets), offsets, is_mask)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def offsets(self) -> Sequence[int]:
        return self.row_offsets or [NOT_WRITTEN] * self.height

    def column(self, index: int) -> Column:
        column = self.columns[index]
        if isinstance(column, UnsupportedError):
            raise column
        return column

    def cells(self) -> list[float]:
        return [float(cell) for index in range(self.width) for cell in self.column(index)]

    def select(self, rows: Sequence[int], columns: Sequence[int]) -> "Matrix":
        if max(rows, default=-1) >= self.height or max(columns, default=-1) >= self.width:
            raise UnsupportedError(f"a subscript lies outside {self}")
        chosen = [
            column if isinstance(column, UnsupportedError) else [column[row] for row in rows]
            for column in map(self.columns.__getitem__, columns)
        ]
        is_whole = self.row_offsets and list(columns) == list(range(self.width))
        offsets = [self.row_offsets[row] for row in rows] if is_whole else ()
        return Matrix(chosen, len(rows), offsets, self.is_mask)

    def assigned(self, rows: Sequence[int], columns: Sequence[int], value: "Matrix") -> "Matrix":
        """A copy with the value in these cells. One beyond the edge makes it grow, with zeros."""
        if self.is_mask and not value.is_mask:
            raise UnsupportedError("a number assigned among true and false is not supported")
        shape = [side for side in (len(rows), len(columns)) if side != 1]
        if value.size != 1 and shape != [side for side in (value.height, value.width) if side != 1]:
            raise UnsupportedError(f"{value} does not fit {len(rows)} by {len(columns)} cells")
        grown = self._grown(max(rows, default=-1) + 1, max(columns, default=-1) + 1)
        new = list(grown.columns)
        cells = itertools.cycle(value.cells())  # so one number fills them all
        for index in columns:
            values = list(itertools.islice(cells, len(rows)))
            old = new[index]
            if isinstance(old, UnsupportedError):
                continue
            column = list(old)
            for row, cell in zip(rows, values, strict=True):
                column[row] = cell
            new[index] = column
        return attrs.evolve(grown, columns=new, is_mask=self.is_mask)

    def spoiled(self, columns: Sequence[int], error: UnsupportedError) -> "Matrix":
        """The matrix after unsupported code assigned something in these columns."""
        if self.is_mask or max(columns, default=-1) >= self.width:
            raise error
        new = [error if index in columns else column for index, column in enumerate(self.columns)]
        return attrs.evolve(self, columns=new)

    def transposed(self) -> "Matrix":
        columns = [self.column(index) for index in range(self.width)]
        rows = [[column[row] for column in columns] for row in range(self.height)]
        return Matrix(rows, self.width, is_mask=self.is_mask)

    def map(self, function: Callable[[float], float], *, is_mask: bool = False) -> "Matrix":
        columns = map(self.column, range(self.width))
        return Matrix([list(map(function, c)) for c in columns], self.height, is_mask=is_mask)

    def combine(self, operation: Callable[[float, float], float], other: "Matrix") -> "Matrix":
        """The operation applied cell by cell. A single number goes with every cell."""
        if other.size == 1:
            [right] = other.cells()
            return self.map(lambda cell: float(operation(cell, right)))
        if self.size == 1:
            [left] = self.cells()
            return other.map(lambda cell: float(operation(left, cell)))
        if (self.height, self.width) != (other.height, other.width):
            raise UnsupportedError(f"{self} and {other} differ in shape")
        pairs = ((self.column(index), other.column(index)) for index in range(self.width))
        return Matrix([list(map(float, map(operation, *pair))) for pair in pairs], self.height)

    def _grown(self, height: int, width: int) -> "Matrix":
        grown = self
        if width > self.width:
            more = [[0.0] * self.height] * (width - self.width)
            grown = attrs.evolve(self, columns=[*self.columns, *more])
        extra = height - self.height
        if extra > 0:
            columns = [_chained((column, [0.0] * extra)) for column in grown.columns]
            grown = Matrix(columns, height, [*self.offsets, *[NOT_WRITTEN] * extra])
        return grown

    def __str__(self) -> str:
        return f"a {self.height} by {self.width} matrix"


def _chained(pieces: Sequence[Column | UnsupportedError]) -> Column | UnsupportedError:
    cells: list[float] = []
    for piece in pieces:
        if isinstance(piece, UnsupportedError):
            return piece
        cells += piece
    return cells
