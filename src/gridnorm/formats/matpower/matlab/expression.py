"""Evaluates one expression on numbers and matrices."""

import re
from collections.abc import Container, Sequence
from typing import NamedTuple

import attrs

from gridnorm.formats.io.text import excerpt
from gridnorm.formats.matpower.matlab import operators
from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.formats.matpower.matlab.operators import OPERATORS, POWER, RANGE, SIGN
from gridnorm.formats.matpower.matlab.plain_rows import read_plain_rows
from gridnorm.formats.matpower.matlab.scanner import MAX_NESTING, Scanner, Token, UnsupportedError

MAX_COMPUTED_CELLS = 20_000_000

Value = Matrix | str
Variables = dict[str, Value | UnsupportedError]

_ENDS_ROW = (";", "\n", "]", "")
_REST_OF_CELL = re.compile(r"[^\s,;\]]*")


class Part(NamedTuple):
    """One item in a row between square brackets, and where it is written."""

    value: Matrix
    start: int
    end: int


class Evaluator:
    """Parses and evaluates in one pass."""

    def __init__(self, scanner: Scanner, variables: Variables) -> None:
        self._scanner = scanner
        self._variables = variables
        self._depth = 0
        self._computed = 0
        self._ends: list[int] = []  # what `end` means in each subscript that is being read
        self.wanted: Container[int] = ()  # the columns of a table to convert as it is read

    def expression(self, above: int = 0) -> Value:
        """The longest expression whose operators bind tighter than `above`."""
        start = self._scanner.next.start
        self._depth += 1
        try:
            if self._depth > MAX_NESTING:
                raise self._scanner.too_deep(start)
            return self._operations(above)
        except (ValueError, OverflowError):
            raise UnsupportedError("this gives no real number", start) from None
        except UnsupportedError as error:
            error.place_at(start)
            raise
        finally:
            self._depth -= 1

    def subscript(self, size: int) -> Sequence[int]:
        """The positions that one subscript selects, from 0: a range for a bare colon alone."""
        start = self._scanner.next.start
        if self._scanner.accept(":"):
            return range(size)
        self._ends.append(size)
        try:
            chosen = as_matrix(self.expression())
        finally:
            self._ends.pop()
        if chosen.is_mask:
            return [position for position, cell in enumerate(chosen.cells()) if cell]
        if not all(index >= 1 and index % 1 == 0 for index in chosen.cells()):
            raise UnsupportedError("expected whole subscripts from 1", start)
        return [int(index) - 1 for index in chosen.cells()]

    def row(self) -> list[Part]:
        """Each item up to the end of a matrix row."""
        scanner = self._scanner
        parts = []
        while scanner.next.text not in _ENDS_ROW:
            start = scanner.next.start
            value = as_matrix(self.expression(), start)
            parts.append(Part(value, start, scanner.consumed))
            after = scanner.next
            if not (scanner.accept(",") or after.spaced or after.text in _ENDS_ROW):
                rest = _REST_OF_CELL.match(scanner.text, after.start)
                cell = excerpt(scanner.text[start : rest.end() if rest else after.end])
                raise UnsupportedError(f"expected a number, found {cell}", after.start)
        return parts

    def charge(self, cells: int) -> None:
        """Count cells that are about to be computed, and stop a file that asks for too many."""
        self._computed += cells
        if self._computed > MAX_COMPUTED_CELLS:
            message = f"too much arithmetic: the limit is {MAX_COMPUTED_CELLS:,} computed cells"
            raise self._scanner.error(message, self._scanner.next.start)

    def _operations(self, above: int) -> Value:
        """An operand, and each operation after it that binds tighter than `above`."""
        left = self._signed_operand(above)
        while True:
            token = self._scanner.next
            if token.text == ":" and above < RANGE:
                left = self._range(left)
            elif token.text in ("'", ".'") and above < POWER:
                self._scanner.take()
                self.charge(10 * as_matrix(left).size)
                left = as_matrix(left).transposed()
            elif _precedence(token) > above and not self._starts_a_cell(token):
                self._scanner.take()
                left = as_matrix(left)
                right = as_matrix(self.expression(_precedence(token)))
                self.charge(max(left.size, right.size))
                left = operators.operated(token.text, left, right)
            else:
                return left

    def _signed_operand(self, above: int) -> Value:
        sign = self._scanner.accept(*operators.SIGNS)
        if not sign:
            return self._operand()
        operand = as_matrix(self.expression(max(above, SIGN)))
        self.charge(operand.size)
        return operators.signed(sign.text, operand)

    def _starts_a_cell(self, token: Token) -> bool:
        """Whether an operator is the sign of the next cell: [1 -2] has two, and [1 - 2] one."""
        attached = self._scanner.text[token.end : token.end + 1] not in (" ", "\t")
        return self._scanner.in_list and token.text in ("+", "-") and token.spaced and attached

    def _operand(self) -> Value:
        scanner = self._scanner
        token = scanner.next
        if token.kind not in ("number", "text", "name") and token.text not in ("[", "("):
            raise UnsupportedError(f"expected a number, found {token}", token.start)
        scanner.take()
        if token.kind == "number":
            return Matrix.row([float(token.text.lower().replace("d", "e"))])
        if token.kind == "text":
            return token.text[1:-1]
        if token.kind == "name":
            is_next_cell = scanner.next.spaced and scanner.in_list  # as in [a (1)]
            return self._named(token, scanner.next.text == "(" and not is_next_cell)
        if token.text == "[":
            return self._matrix()
        value = self.expression()
        scanner.expect(")")
        return value

    def _named(self, name: Token, has_arguments: bool) -> Value:
        """The value of a variable, a call or a constant."""
        value = self._variables.get(name.text)
        if isinstance(value, UnsupportedError):
            raise value
        if value is not None:
            return self._selection(as_matrix(value)) if has_arguments else value
        if name.text in operators.FUNCTIONS and has_arguments:
            arguments: list[Matrix] = []
            while self._scanner.accept("," if arguments else "("):
                arguments.append(as_matrix(self.expression()))
            self._scanner.expect(")")
            return operators.called(name.text, arguments, self.charge)
        if name.text in operators.CONSTANTS and not has_arguments:
            return operators.CONSTANTS[name.text]
        if name.text == "end" and self._ends and not has_arguments:
            return Matrix.row([float(self._ends[-1])])
        message = f"{name} is no number, variable or function that gridnorm knows"
        raise UnsupportedError(message, name.start)

    def _selection(self, matrix: Matrix) -> Matrix:
        scanner = self._scanner
        scanner.expect("(")
        start = scanner.mark()
        if not has_two_subscripts(scanner):
            scanner.reset(start)
            return self._single_cell(matrix)
        scanner.reset(start)
        rows = self.subscript(matrix.height)
        scanner.expect(",")
        columns = self.subscript(matrix.width)
        scanner.expect(")")
        self.charge((len(rows) + 1) * (len(columns) + 1))
        return matrix.select(rows, columns)

    def _single_cell(self, matrix: Matrix) -> Matrix:
        """The cell of one subscript, which counts down the columns. Several have too many rules."""
        positions = self.subscript(matrix.size)
        self._scanner.expect(")")
        if len(positions) != 1 or not matrix.size:
            raise UnsupportedError("one subscript for several cells is not supported")
        column, row = divmod(positions[0], matrix.height)
        return matrix.select([row], [column])

    def _matrix(self) -> Matrix:
        """The matrix whose opening bracket has just been read."""
        scanner = self._scanner
        parts: list[Matrix] = []
        width = 0
        while True:
            start = scanner.next.start
            plain = read_plain_rows(scanner, self.wanted)
            part = plain or self._one_row()
            if part is None:  # the end of a row, or of the matrix
                if scanner.take().text == "]":
                    return Matrix.stacked(parts)
                continue

            if part.size and not width:
                width = part.width
            if part.size and part.width != width:
                message = f"expected {width} cells as in the first row, found {part.width}"
                raise UnsupportedError(message, plain.row_offsets[0] if plain else start)
            parts.append(part)

    def _one_row(self) -> Matrix | None:
        """The items of the next row side by side, or None if it has none."""
        start = self._scanner.next.start
        items = self.row()
        if not items:
            return None
        row = Matrix.side_by_side([item.value for item in items])
        if row.size > len(items):
            self.charge(row.size)
        if row.height == 1 and not row.row_offsets:
            return attrs.evolve(row, row_offsets=[start])
        return row

    def _range(self, first: Value) -> Matrix:
        """A range of whole numbers. With fractions, MATLAB's last one depends on a tolerance."""
        ends = [number(first)]
        while len(ends) < 3 and self._scanner.accept(":"):
            ends.append(number(self.expression(RANGE)))
        if not all(abs(end) < 2**53 and end.is_integer() for end in ends):
            raise UnsupportedError("a range of other than whole numbers is not supported")
        step = int(ends[1]) if len(ends) == 3 else 1
        beyond_last = int(ends[-1]) + (1 if step > 0 else -1)
        values = range(int(ends[0]), beyond_last, step)
        self.charge(10 * len(values))  # a column for each cell costs that much more
        return Matrix.row(list(map(float, values)))


def _precedence(token: Token) -> int:
    """How tightly a binary operator binds; 0 for any other token."""
    precedence, _ = OPERATORS.get(token.text, (0, None))
    return precedence


def has_two_subscripts(scanner: Scanner) -> bool:
    """Whether the parenthesis that has just been opened has a comma. It skips to that comma."""
    depth = len(scanner.opened)
    while len(scanner.opened) > depth or scanner.next.text not in (",", ")"):
        scanner.take()
    return scanner.next.text == ","


def as_matrix(value: Value, offset: int | None = None) -> Matrix:
    if isinstance(value, str):
        raise UnsupportedError(f"expected a number, found the text {value[:40]!r}", offset)
    return value


def number(value: Value, offset: int | None = None) -> float:
    matrix = as_matrix(value, offset)
    if matrix.size != 1:
        raise UnsupportedError(f"expected one number, found {matrix}", offset)
    return float(matrix.column(0)[0])
