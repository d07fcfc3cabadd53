"""A short cut past the evaluator for the rows that are plain numbers, as nearly all are."""

import itertools
import re
from collections.abc import MutableSequence

from gridnorm.formats.matpower.scanner import Scanner
from gridnorm.formats.text import convert_column

_PLAIN_LINES = re.compile(
    r"(?: [ \t]*+ [-0-9.] [-+0-9.eEInfNa \t,]*+ ;? [ \t]*+ (?:%[^\n]*+)? \n ){1,100}+", re.VERBOSE
)
_SEPARATORS_TO_BLANKS = bytes.maketrans(b";,", b"  ")
_COMMENT = re.compile(r"%[^\n]*")


def read_plain_rows(
    scanner: Scanner, columns: list[list[float]], offsets: MutableSequence[int]
) -> int:
    """Append the plain rows that come next. Returns the offset from which to try again."""
    start = end = scanner.consumed
    while block := _PLAIN_LINES.match(scanner.text, start):
        text, end = block[0], block.end()
        lines = text.split("\n")[:-1]
        try:
            numbers = _by_column(text, len(lines), len(columns))
        except ValueError:  # arithmetic or a fault, and the evaluator will tell which
            break
        for column, more in zip(columns, numbers, strict=True):
            column += more
        offsets.extend(itertools.accumulate([len(line) + 1 for line in lines[:-1]], initial=start))
        start = end
    scanner.seek(start)
    return end


def _by_column(text: str, height: int, width: int) -> list[list[float]]:
    code = (_COMMENT.sub("", text) if "%" in text else text).encode()  # bytes convert faster
    # Each row ends in a ";" cell, so in a row of another width one lands among the numbers.
    cells = code.translate(_SEPARATORS_TO_BLANKS).replace(b"\n", b" ; ").split()
    if len(cells) != height * (width + 1):
        raise ValueError
    return [convert_column(float, cells[index :: width + 1]) for index in range(width)]
