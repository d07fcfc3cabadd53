"""Rows as aligned text, or as CSV that a spreadsheet will not run."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from gridnorm.model.support.display import printable


def aligned(rows: Iterable[Sequence[object]], indent: str = "") -> list[str]:
    """Whole numbers go to the right, with the heading above them."""
    rows = list(rows)
    table = [[f"{c:,}" if type(c) is int else printable(str(c)) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    pads = [
        str.rjust if any(type(cell) is int for cell in column) else str.ljust
        for column in zip(*rows, strict=True)
    ]
    return [
        (
            indent + "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True))
        ).rstrip()
        for row in table
    ]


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
