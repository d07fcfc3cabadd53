"""Text files as people save them: the one place that knows encodings and line ends."""

import codecs
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import AnyStr, NamedTuple, TypeVar

import attrs

from gridnorm.formats.io.files import read_bytes
from gridnorm.formats.io.problems import file_error

T = TypeVar("T")

MAX_LINE_LENGTH = 4_000_000

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class Edit(NamedTuple):
    start: int
    end: int
    text: str


@attrs.frozen
class TextFile:
    """A file's text, and what it takes to write it back alike.

    `text` ends every line with a line feed, at the offsets that `original` has.
    """

    path: Path
    original: str
    text: str
    encoding: str
    mark: bytes

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def column_at(self, offset: int) -> int:
        return offset - self.text.rfind("\n", 0, offset)

    @property
    def line_end(self) -> str:
        found = re.search(r"\r\n?|\n", self.original)
        return found[0] if found else "\n"

    def edited(self, edits: Iterable[Edit]) -> "TextFile":
        """The file with each edit's text in the place of its span."""
        pieces = []
        position = 0
        for start, end, text in sorted(edits):
            pieces += [self.original[position:start], text]
            position = end
        original = "".join([*pieces, self.original[position:]])
        return attrs.evolve(self, original=original, text=_with_line_feeds(original))

    def encode(self) -> bytes:
        return self.mark + self.original.encode(self.encoding)


def read_text(path: Path, *, any_line_length: bool = False) -> TextFile:
    file = decode(path, read_bytes(path))
    if not any_line_length:
        check_line_length(file)
    return file


def decode(path: Path, data: bytes) -> TextFile:
    mark, encodings = _encodings(data)
    for encoding in encodings:
        try:
            original = data[len(mark) :].decode(encoding)
        except UnicodeDecodeError:
            continue
        file = TextFile(path, original, _with_line_feeds(original), encoding, mark)
        if "\0" in original:
            line = file.line_at(original.index("\0"))
            raise file_error(path, "expected text, and found a NUL character", line)
        return file
    raise file_error(path, f"it starts as {encodings[0]}, and is cut short or damaged")


def check_line_length(file: TextFile) -> None:
    start = 0
    while len(file.text) - start > MAX_LINE_LENGTH:
        end = file.text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if end < 0:
            message = f"too long: the limit on a line is {MAX_LINE_LENGTH:,} characters"
            raise file_error(file.path, message, file.line_at(start))
        start = end + 1


def _encodings(data: bytes) -> tuple[bytes, tuple[str, ...]]:
    """The byte-order mark, and the encodings to try in turn."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return mark, (encoding,)
    # Each of our formats starts with an ASCII character, which UTF-16 pairs with a zero.
    if data[1:2] == b"\0":
        return b"", ("utf-16-le",)
    if data[:1] == b"\0":
        return b"", ("utf-16-be",)
    return b"", ("utf-8", "cp1252", "latin-1")  # Windows-1252 leaves five bytes undefined


def _with_line_feeds(text: str) -> str:
    """The text with a line feed for each line end, padded so that no offset moves."""
    if "\r" in text:
        text = text.replace("\r\r\n", "  \n").replace("\r\n", " \n").replace("\r", "\n")
    return text[:-1] + "\n" if text.endswith("\x1a") else text  # DOS's end-of-file mark


def parse_number(text: str) -> float:
    """A number as files write it. The ValueError says what is wrong with anything else."""
    try:
        if "_" not in text:  # Python alone reads 1_000
            return float(text)
    except ValueError:
        pass
    comma = re.fullmatch(r"[-+]?[\d.]{0,40},\d+([eE][-+]?\d+)?", text)
    hint = "; write a decimal point, not a comma" if comma else ""
    raise ValueError(f"expected a number, found {excerpt(text)}{hint}")


def convert_column(convert: Callable[[AnyStr], T], cells: Sequence[AnyStr]) -> list[T]:
    """Convert each cell. Most columns repeat a few values, and each of those is converted once."""
    if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
        return [convert(cells[0])] * len(cells)
    seldom_repeats = len(set(cells[:10])) > 5
    if seldom_repeats:
        return list(map(convert, cells))
    distinct = set(cells)
    values = dict(zip(distinct, map(convert, distinct), strict=True))
    return list(map(values.__getitem__, cells))


def excerpt(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
