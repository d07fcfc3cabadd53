"""Evaluates arithmetic on numbers and matrices. It knows no function beyond the list below."""

import math
import operator
from array import array
from collections.abc import Callable, Sequence

from gridnorm.formats.matpower.matrix import Matrix
from gridnorm.formats.matpower.plain_rows import read_plain_rows
from gridnorm.formats.matpower.scanner import MAX_NESTING, Scanner, Token, UnsupportedError

MAX_COMPUTED_CELLS = 20_000_000

Value = Matrix | str
Variables = dict[str, Value | UnsupportedError]


def _divide(left: float, right: float) -> float:
    return left / right if right else left * math.copysign(math.inf, right)


# Each operator's precedence, and what it does to two cells.
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (1, lambda left, right: bool(left or right)),
    "&&": (2, lambda left, right: bool(left and right)),
    "==": (3, operator.eq),
    "~=": (3, operator.ne),
    "<": (3, operator.lt),
    "<=": (3, operator.le),
    ">": (3, operator.gt),
    ">=": (3, operator.ge),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    ".*": (6, operator.mul),
    "/": (6, _divide),
    "./": (6, _divide),
    "^": (8, math.pow),
    ".^": (8, math.pow),
}
_RANGE, _SIGN = 4, 7
_SIGNS: dict[str, Callable[[float], float]] = {
    "-": operator.neg,
    "+": operator.pos,
    "~": lambda value: float(not value),
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {"abs": abs} | {
    name: getattr(math, name)
    for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")
}
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0} | {
    name: float(name) for name in ("Inf", "inf", "NaN", "nan")
}


class Evaluator:
    """Parses and evaluates in one pass. Inside square brackets, a blank can end an expression."""

    def __init__(self, scanner: Scanner, variables: Variables) -> None:
        self._scanner, self._variables = scanner, variables
        self._depth = self._computed = 0

    def expression(self, above: int = 0, *, bracketed: bool = False) -> Value:
        """The longest expression whose operators bind tighter than `above`."""
        start = self._scanner.next.start
        self._depth += 1
        try:
            if self._depth > MAX_NESTING:
                raise self._scanner.too_deep(start)
            return self._operations(above, bracketed)
        except (ValueError, OverflowError):
            raise UnsupportedError("this gives no real number", start) from None
        except UnsupportedError as error:
            error.offset = start if error.offset is None else error.offset
            raise
        finally:
            self._depth -= 1

    def subscripts(self, matrix: Matrix) -> tuple[Sequence[int], Sequence[int]]:
        """The rows and columns of `(rows, columns)`, counted from 0."""
        self._scanner.expect("(")
        rows = self._subscript(matrix.height)
        self._scanner.expect(",")
        columns = self._subscript(matrix.width)
        self._scanner.expect(")")
        self._charge(max(len(rows), matrix.height) * len(columns) + matrix.width)
        return rows, columns

    def row(self) -> list[tuple[float, int, int]]:
        """Each cell up to the end of a matrix row, with where it starts and ends."""
        scanner, cells = self._scanner, []
        while scanner.next.text not in (";", "\n", "]", ""):
            start = scanner.next.start
            cells.append((number(self.expression(bracketed=True), start), start, scanner.consumed))
            after = scanner.next
            if not (scanner.accept(",") or after.spaced or after.text in (";", "\n", "]", "")):
                raise UnsupportedError(f"expected a number, found {after} in one", after.start)
        return cells

    def _operations(self, above: int, bracketed: bool) -> Value:
        scanner = self._scanner
        if sign := scanner.accept(*_SIGNS):
            operand = as_matrix(self.expression(max(above, _SIGN), bracketed=bracketed))
            self._charge(operand.size)
            left: Value = operand.map(_SIGNS[sign.text])
        else:
            left = self._operand(bracketed)
        while True:
            token = scanner.next
            if token.text == ":" and above < _RANGE:
                scanner.take()
                left = self._range(left, self.expression(_RANGE, bracketed=bracketed))
                continue
            precedence, operation = _OPERATORS.get(token.text, (0, operator.add))
            if precedence <= above or (bracketed and self._starts_a_cell(token)):
                return left
            scanner.take()
            left, right = (
                as_matrix(left),
                as_matrix(self.expression(precedence, bracketed=bracketed)),
            )
            _check_is_cellwise(token, left, right)
            self._charge(max(left.size, right.size))
            left = left.combine(operation, right)

    def _starts_a_cell(self, token: Token) -> bool:
        """[1 -2] has two cells, and [1 - 2] has one."""
        attached = not self._scanner.text[token.end : token.end + 1].isspace()
        return token.text in ("+", "-") and token.spaced and attached

    def _operand(self, bracketed: bool) -> Value:
        token = self._scanner.take()
        if token.kind == "number":
            return Matrix.row([float(token.text.lower().replace("d", "e"))])
        if token.kind == "text":
            return token.text[1:-1]
        if token.kind == "name":
            following = self._scanner.next
            return self._named(
                token, following.text == "(" and not (bracketed and following.spaced)
            )
        if token.text == "[":
            return self._matrix(token)
        if token.text == "(":
            value = self.expression()
            self._scanner.expect(")")
            return value
        raise UnsupportedError(f"expected a number, found {token}", token.start)

    def _named(self, name: Token, has_arguments: bool) -> Value:
        value = self._variables.get(name.text)
        if isinstance(value, UnsupportedError):
            raise value
        if value is not None:
            matrix = as_matrix(value) if has_arguments else None
            return matrix.select(*self.subscripts(matrix)) if matrix else value
        if name.text in _CONSTANTS and not has_arguments:
            return Matrix.row([_CONSTANTS[name.text]])
        if name.text in _FUNCTIONS and has_arguments:
            argument = as_matrix(self._operand(bracketed=False))
            self._charge(argument.size)
            return argument.map(_FUNCTIONS[name.text])
        message = f"{name} is no number, variable or function that gridnorm knows"
        raise UnsupportedError(message, name.start)

    def _matrix(self, opening: Token) -> Matrix:
        scanner = self._scanner
        columns: list[list[float]] = []
        offsets, plain_from = array("q"), 0
        while True:
            if columns and scanner.consumed >= plain_from:
                plain_from = read_plain_rows(scanner, columns, offsets)
            start = scanner.next.start
            if row := self.row():
                columns = columns or [[] for _ in row]
                if len(row) != len(columns):
                    message = f"expected {len(columns)} cells as in the first row, found {len(row)}"
                    raise UnsupportedError(message, start)
                for column, (value, _, _) in zip(columns, row, strict=True):
                    column.append(value)
                offsets.append(start)
            if scanner.next.kind == "eof":
                raise scanner.error("this [ is never closed; is the file cut short?", opening.start)
            if scanner.take().text == "]":
                return Matrix(columns, len(offsets), offsets)

    def _range(self, first: Value, last: Value) -> Matrix:
        low, high = number(first), number(last)
        length = max(math.floor(high - low) + 1, 0)
        if self._scanner.next.text == ":":
            raise UnsupportedError("a range with a step is not supported")
        self._charge(10 * length)  # a column for each cell costs that much more
        return Matrix.row([low + step for step in range(length)])

    def _subscript(self, size: int) -> Sequence[int]:
        start = self._scanner.next.start
        if self._scanner.accept(":"):
            return range(size)
        indices = as_matrix(self.expression()).cells()
        if not all(1 <= index <= size and index % 1 == 0 for index in indices):
            raise UnsupportedError(f"expected subscripts from 1 to {size}", start)
        return [int(index) - 1 for index in indices]

    def _charge(self, cells: int) -> None:
        self._computed += cells
        if self._computed > MAX_COMPUTED_CELLS:
            message = f"too much arithmetic: the limit is {MAX_COMPUTED_CELLS:,} computed cells"
            raise self._scanner.error(message, self._scanner.next.start)


def as_matrix(value: Value, offset: int | None = None) -> Matrix:
    if isinstance(value, str):
        raise UnsupportedError(f"expected a number, found the text {value[:40]!r}", offset)
    return value


def number(value: Value, offset: int | None = None) -> float:
    matrix = as_matrix(value, offset)
    if matrix.size != 1:
        raise UnsupportedError(f"expected one number, found {matrix}", offset)
    return float(matrix.column(0)[0])


def _check_is_cellwise(token: Token, left: Matrix, right: Matrix) -> None:
    """Refuse linear algebra, and masks, which would pass for subscripts."""
    cellwise = {
        "*": 1 in (left.size, right.size),
        "/": right.size == 1,
    }.get(token.text, token.text[0] in ".+-" or left.size == right.size == 1)
    if not cellwise:
        raise UnsupportedError(f"{token} between matrices is not supported", token.start)
