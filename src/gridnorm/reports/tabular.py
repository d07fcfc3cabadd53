"""Rows as aligned text, as Markdown, or as CSV that a spreadsheet will not run."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from gridnorm.model.support.display import printable

# An underscore inside a word is none. The last two would start a link.
_MARKUP = re.compile(r"[][\\`*<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def aligned(rows: Iterable[Sequence[object]], indent: str = "") -> list[str]:
    """Whole numbers go to the right, with the heading above them."""
    rows = list(rows)
    table = [[f"{c:,}" if type(c) is int else printable(str(c)) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    pads = [str.rjust if int in map(type, each) else str.ljust for each in zip(*rows, strict=True)]
    padded = (zip(pads, row, widths, strict=True) for row in table)
    return [(indent + "  ".join(pad(c, width) for pad, c, width in row)).rstrip() for row in padded]


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def _csv_cell(value: object) -> object:
    if value is None or (isinstance(value, int | float) and math.isfinite(value)):
        return value
    text = printable(str(value))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_markdown(title: str, *blocks: str | Sequence[Sequence[object]]) -> str:
    """Each block is a paragraph that starts with our own words, or a table with its header."""
    texts = [f"### {_escaped(title)}"]
    for block in blocks:
        if isinstance(block, str):
            texts += [_escaped(block)] if block else []
        elif block[1:]:
            header, *rows = (f"| {' | '.join(map(_escaped, row))} |" for row in block)
            texts.append("\n".join([header, "| --- " * len(block[0]) + "|", *rows]))
    return "\n\n".join(texts) + "\n"


def _escaped(value: object) -> str:
    return _MARKUP.sub(r"\\\g<0>", f"{value:,}" if type(value) is int else printable(str(value)))
