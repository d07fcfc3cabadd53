"""A short cut past the evaluator for the rows that are plain numbers, as nearly all are.

Rows that differ only in their digits have one *shape*, so checking each distinct shape checks every
cell. A column that nobody wants can then stay text until it is read.
"""

import functools
import re
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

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
        self._length = length
        self._work = functools.cache(functools.partial(work, *arguments))

    def __getitem__(self, row: Any) -> Any:
        return self._work()[row]

    def __iter__(self) -> Iterator[T]:
        return iter(self._work())

    def __len__(self) -> int:
        return self._length


def read_plain_rows(scanner: Scanner, wanted: Container[int]) -> Matrix | None:
    """The plain rows of one width that come next, if any do."""
    text = scanner.text
    line_end = _LINE_END.match(text, scanner.consumed)
    start = line_end.end() if line_end else scanner.consumed
    first_line = text[start : text.find("\n", start, start + _BLOCK) + 1]
    width = len(_cells(_code(first_line)))
    if not width:
        return None

    eager: dict[int, list[float]] = {index: [] for index in range(width) if index in wanted}
    spans: Spans = []
    height = 0
    for block in _plain_blocks(text, start, width):
        cells = _cells(block.code) if eager else []
        for index, column in eager.items():
            column += convert_column(float, cells[index::width])
        spans.append(block.span)
        height += block.height
    if not height:
        return None

    _, end = spans[-1]
    scanner.seek(end)
    deferred = functools.partial(Deferred, height, _column, text, spans)
    columns = [eager.get(index) or deferred(index, width) for index in range(width)]
    return Matrix(columns, height, Deferred(height, _line_starts, text, spans))


class _Block(NamedTuple):
    """Whole lines of plain rows."""

    span: tuple[int, int]
    code: bytes
    height: int


def _plain_blocks(text: str, start: int, width: int) -> Iterator[_Block]:
    """The lines from `start` on, up to the first that is no plain row of this width."""
    is_plain = re.compile(_ROW % (_NUMBER, _NUMBER, width - 1)).fullmatch
    known: set[bytes] = set()
    size = 1  # it grows, so that a short matrix costs little
    while end := text.find("\n", start + size, start + size + _BLOCK) + 1:
        code = _code(text[start:end])
        shapes = code.translate(_DIGITS_TO_ZERO).split(b"\n")[:-1]
        # Arithmetic, a line of comment, the closing bracket or a fault.
        odd = [shape for shape in set(shapes) - known if not is_plain(shape)]
        if odd:
            height = min(map(shapes.index, odd))
            lines = text[start:end].split("\n")[:height]
            end = start + sum(len(line) + 1 for line in lines)
            if height:
                yield _Block((start, end), _code(text[start:end]), height)
            return

        yield _Block((start, end), code, len(shapes))
        known.update(shapes)
        start = end
        size = min(size * 8, _BLOCK)


def _column(text: str, spans: Spans, index: int, width: int) -> list[float]:
    blocks = (_cells(_code(text[start:end])) for start, end in spans)
    return [float(cell) for cells in blocks for cell in cells[index::width]]


def _line_starts(text: str, spans: Spans) -> list[int]:
    return [line.start() for span in spans for line in _LINE.finditer(text, *span)]


def _code(text: str) -> bytes:
    """The text without comments, as bytes, which convert faster."""
    if "%" in text:
        text = _COMMENT.sub("", text)
    return text.encode(errors="replace")


def _cells(code: bytes) -> list[bytes]:
    return code.translate(_SEPARATORS_TO_BLANKS).split()
