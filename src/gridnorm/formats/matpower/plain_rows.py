"""A short cut past the evaluator for the rows that are plain numbers, as nearly all are.

Rows that differ only in their digits have one *shape*, so checking each distinct shape checks every
cell. A column that nobody wants can then stay text until it is read.
"""

import functools
import itertools
import re
from array import array
from collections.abc import Container, Iterator, Sequence
from typing import Any

from gridnorm.formats.matpower.matrix import Column, Matrix
from gridnorm.formats.matpower.scanner import Scanner
from gridnorm.formats.text import convert_column

_NUMBER = rb"[-+]?+(?:(?:0++\.?+0*+|\.0++)(?:[eE][-+]?+0++)?+|Inf|NaN)"
_ROW = rb"[ \t]*+%b(?:(?:[ \t]*+,[ \t]*+|[ \t]++)%b){%d}+[ \t]*+,?[ \t]*+;?[ \t]*+"
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_SEPARATORS_TO_BLANKS = bytes.maketrans(b";,", b"  ")
_COMMENT = re.compile(r"%[^\n]*")
_LINE_END = re.compile(r"[ \t]*+\n")
_BLOCK = 16_000  # characters: few enough to stay in the processor's cache


class Deferred(Sequence[float]):
    """A column that is still text."""

    def __init__(self, text: str, spans: list[tuple[int, int]], index: int, width: int) -> None:
        self._text, self._spans, self._cells = text, spans, slice(index, None, width)

    @functools.cached_property
    def _numbers(self) -> list[float]:
        blocks = (_code(self._text[start:end]) for start, end in self._spans)
        return [float(cell) for block in blocks for cell in _cells(block)[self._cells]]

    def __getitem__(self, row: Any) -> Any:
        return self._numbers[row]

    def __iter__(self) -> Iterator[float]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)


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
    offsets, spans, known, size = array("q"), list[tuple[int, int]](), set[bytes](), 1
    while end := text.find("\n", start + size, start + size + _BLOCK) + 1:
        block, size = text[start:end], min(size * 8, _BLOCK)
        shapes = (code := _code(block)).translate(_DIGITS_TO_ZERO).split(b"\n")[:-1]
        new = set(shapes) - known
        odd = set(itertools.filterfalse(is_plain, new))
        known |= new
        lines = block.split("\n")[:-1]
        if odd:  # arithmetic, a comment line, the closing bracket or a fault
            del lines[min(map(shapes.index, odd)) :]
            end = start + sum(map(len, lines)) + len(lines)
            code = _code(text[start:end])
        if lines:
            cells = _cells(code) if eager else []
            for index, column in eager.items():
                column += convert_column(float, cells[index::width])
            offsets.extend(itertools.accumulate([len(n) + 1 for n in lines[:-1]], initial=start))
            spans.append((start, end))
        start = end
        if odd:
            break
    if not offsets:
        return None
    scanner.seek(start)
    columns: list[Column] = [eager.get(n) or Deferred(text, spans, n, width) for n in range(width)]
    return Matrix(columns, len(offsets), offsets)


def _code(text: str) -> bytes:
    """Bytes convert faster than text."""
    return (_COMMENT.sub("", text) if "%" in text else text).encode(errors="replace")


def _cells(code: bytes) -> list[bytes]:
    return code.translate(_SEPARATORS_TO_BLANKS).split()
