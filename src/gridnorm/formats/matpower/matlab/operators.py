"""The operators, functions and constants that a case file may use. There are no others."""

import math
import operator
from collections.abc import Callable

import attrs

from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.formats.matpower.matlab.scanner import UnsupportedError


def is_true(value: float) -> bool:
    if math.isnan(value):
        raise UnsupportedError("NaN is neither true nor false")
    return bool(value)


def _divide(left: float, right: float) -> float:
    return left / right if right else left * math.copysign(math.inf, right)


def _power(base: float, exponent: float) -> float:
    if base < 0 and exponent % 1 != 0:  # complex in MATLAB, even where C has an answer
        raise ValueError
    return math.pow(base, exponent)


def _either(left: float, right: float) -> float:
    return is_true(left) | is_true(right)


def _both(left: float, right: float) -> float:
    return is_true(left) & is_true(right)


# Precedences, of which a higher one binds tighter.
COMPARISON = 5
RANGE = 6
SIGN = 9
POWER = 10

OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (1, _either),
    "&&": (2, _both),
    "|": (3, _either),
    "&": (4, _both),
    "==": (COMPARISON, operator.eq),
    "~=": (COMPARISON, operator.ne),
    "!=": (COMPARISON, operator.ne),
    "<": (COMPARISON, operator.lt),
    "<=": (COMPARISON, operator.le),
    ">": (COMPARISON, operator.gt),
    ">=": (COMPARISON, operator.ge),
    "+": (7, operator.add),
    "-": (7, operator.sub),
    "*": (8, operator.mul),
    ".*": (8, operator.mul),
    "/": (8, _divide),
    "./": (8, _divide),
    "^": (POWER, _power),
    ".^": (POWER, _power),
}
"""Each operator's precedence, and what it does to two cells."""

SIGNS = ("-", "+", "~", "!")
CONSTANTS = {name: Matrix.row([float(name)]) for name in ("Inf", "inf", "NaN", "nan")} | {
    "pi": Matrix.row([math.pi]),
    "true": Matrix.row([1.0], is_mask=True),
    "false": Matrix.row([0.0], is_mask=True),
}
_CELLWISE: dict[str, Callable[[float], float]] = {"abs": abs} | {
    name: getattr(math, name)
    for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")
}
_FILLS = {"zeros": 0.0, "ones": 1.0}
FUNCTIONS = {*_CELLWISE, *_FILLS, "size", "length", "numel"}


def signed(sign: str, operand: Matrix) -> Matrix:
    if sign in ("~", "!"):
        return operand.map(lambda cell: float(not is_true(cell)), is_mask=True)
    return operand.map(operator.neg if sign == "-" else operator.pos)


def operated(symbol: str, left: Matrix, right: Matrix) -> Matrix:
    precedence, operation = OPERATORS[symbol]
    if not _works_by_cell(symbol, left, right):
        raise UnsupportedError(f"{symbol} between {left} and {right} is not supported")
    return attrs.evolve(left.combine(operation, right), is_mask=precedence <= COMPARISON)


def _works_by_cell(symbol: str, left: Matrix, right: Matrix) -> bool:
    """Whether MATLAB applies the operator cell by cell to operands of these sizes."""
    if symbol == "*":
        return left.size == 1 or right.size == 1
    if symbol == "/":
        return right.size == 1
    if symbol in ("^", "||", "&&"):
        return left.size == 1 and right.size == 1
    if symbol in ("|", "&"):
        # In a condition these two look at their left side first, which an empty right side shows.
        return left.size > 0 and right.size > 0
    return True


def called(name: str, arguments: list[Matrix], charge: Callable[[int], None]) -> Matrix:
    """The result of a function. `charge` is told how many cells it is about to compute."""
    match name, arguments:
        case _, [matrix] if name in _CELLWISE and not matrix.is_mask:
            charge(matrix.size)
            return matrix.map(_CELLWISE[name])
        case "numel", [matrix]:
            return Matrix.row([float(matrix.size)])
        case "length", [matrix]:
            return Matrix.row([float(max(matrix.height, matrix.width) if matrix.size else 0)])
        case "size", [matrix]:
            return Matrix.row([float(matrix.height), float(matrix.width)])
        case "size", [matrix, axis] if axis.cells() in ([1], [2]):
            return Matrix.row([float(matrix.height if axis.cells() == [1] else matrix.width)])
        case _ if name in _FILLS and (len(arguments) == 1 or all(a.size == 1 for a in arguments)):
            sides = [side for argument in arguments for side in argument.cells()]
            if len(sides) in (1, 2) and all(side >= 0 and side % 1 == 0 for side in sides):
                height, width = int(sides[0]), int(sides[-1])
                charge((height + 10) * (width + 1))
                return Matrix([[_FILLS[name]] * height] * width, height)
    raise UnsupportedError(f"{name} with these arguments is not supported")
