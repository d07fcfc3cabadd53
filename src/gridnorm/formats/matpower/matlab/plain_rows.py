"""A short cut past the evaluator for the rows that are plain numbers, as nearly all are.

Rows that differ only in their digits have one *shape*, so checking each distinct shape checks every
cell. A column that nobody wants can then stay text until it is read.
"""

import functools
import itertools
import re
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any, TypeVar

from gridnorm.formats.io.text import convert_column
from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.formats.matpower.matlab.scanner import Scanner

T = TypeVar("T")
Spans = list[tuple[int, int]]

_NUMBER = rb"[-+]?+(?:(?:0++\.?+0*+|\.0++)(?:[eE][-+]?+0++)?+|Inf|NaN)"
_ROW = rb"[ \t]*+%b(?:(?:[ \t]*+,[ \t]*+|[ \t]++)%b){%d}+[ \t]*+,?[ \t]*+;?[ \t]*+"
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_SEPARATORS_TO_BLANKS = bytes.maketrans(b";,", b"  ")
_COMMENT = re.compile(r"%[^\n]*")
_LINE = re.compile(r"[^\n]*\n")
_LINE_END = re.compile(r"[ \t]*+\n")
_BLOCK = 16_000  # characters: few enough to stay in the processor's cache


class Deferred(Sequence[T]):
    """A list that is worked out when it is first read."""

    def __init__(self, length: int, work: Callable[..., list[T]], *arguments: object) -> None:
        self._length, self._work = length, functools.cache(functools.partial(work, *arguments))

    def __getitem__(self, row: Any) -> Any:
        return self._work()[row]

    def __iter__(self) -> Iterator[T]:
        return iter(self._work())

    def __len__(self) -> int:
        return self._length


def read_plain_rows(scanner: Scanner, wanted: Container[int]) -> Matrix | None:
    """The plain rows of one width that come next, if any do."""
    text, start = scanner.text, scanner.consumed
    if line_end := _LINE_END.match(text, start):
        start = line_end.end()
    first_line = _code(text[start : text.find("\n", start, start + _BLOCK) + 1])
    if not (width := len(_cells(first_line))):
        return None
    is_plain = re.compile(_ROW % (_NUMBER, _NUMBER, width - 1)).fullmatch
    eager: dict[int, list[float]] = {index: [] for index in range(width) if index in wanted}
    spans: Spans = []
    height, known, size = 0, set[bytes](), 1
    while end := text.find("\n", start + size, start + size + _BLOCK) + 1:
        code, size = _code(text[start:end]), min(size * 8, _BLOCK)
        shapes = code.translate(_DIGITS_TO_ZERO).split(b"\n")[:-1]
        new = set(shapes) - known
        known |= new
        # Arithmetic, a line of comment, the closing bracket or a fault.
        if odd := set(itertools.filterfalse(is_plain, new)):
            del shapes[min(map(shapes.index, odd)) :]
            end = start + sum(len(line) + 1 for line in text[start:end].split("\n")[: len(shapes)])
            code = _code(text[start:end])
        if shapes:
            cells = _cells(code) if eager else []
            for index, column in eager.items():
                column += convert_column(float, cells[index::width])
            spans.append((start, end))
        start, height = end, height + len(shapes)
        if odd:
            break
    if not height:
        return None
    scanner.seek(start)
    deferred = functools.partial(Deferred, height, _column, text, spans)
    columns = [eager.get(index) or deferred(index, width) for index in range(width)]
    return Matrix(columns, height, Deferred(height, _line_starts, text, spans))


def _column(text: str, spans: Spans, index: int, width: int) -> list[float]:
    blocks = (_cells(_code(text[start:end])) for start, end in spans)
    return [float(cell) for cells in blocks for cell in cells[index::width]]


def _line_starts(text: str, spans: Spans) -> list[int]:
    return [line.start() for span in spans for line in _LINE.finditer(text, *span)]


def _code(text: str) -> bytes:
    """Bytes convert faster than text."""
    return (_COMMENT.sub("", text) if "%" in text else text).encode(errors="replace")


def _cells(code: bytes) -> list[bytes]:
    return code.translate(_SEPARATORS_TO_BLANKS).split()
