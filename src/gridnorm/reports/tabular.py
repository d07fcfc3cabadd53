"""Rows as aligned text, as Markdown, or as CSV that a spreadsheet will not run."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from gridnorm.model.history.trail import Finding, Item, level_of
from gridnorm.model.support.display import printable

# An underscore inside a word is none. The last two would start a link.
_MARKUP = re.compile(r"[][\\`*<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def entry_table(entries: Iterable[Item]) -> list[tuple[str, ...]]:
    """A header, and a row for each entry."""
    rows: list[tuple[str, ...]] = [("level", "rule", "element", "what")]
    for entry in entries:
        what = entry.message if isinstance(entry, Finding) else f"{entry.change} ({entry.reason})"
        rows.append((level_of(entry), entry.rule, f"{entry.kind} {entry.element_id}", what))
    return rows


def aligned(rows: Iterable[Sequence[object]], indent: str = "") -> list[str]:
    """The rows as lines of text. A column of whole numbers goes to the right, heading and all."""
    columns = []
    for cells in zip(*rows, strict=True):
        texts = [_text(cell) for cell in cells]
        width = max(map(len, texts))
        if any(type(cell) is int for cell in cells):
            columns.append([text.rjust(width) for text in texts])
        else:
            columns.append([text.ljust(width) for text in texts])
    return [(indent + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]


def _text(cell: object) -> str:
    return f"{cell:,}" if type(cell) is int else printable(str(cell))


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
    if text.lstrip().startswith(("=", "+", "-", "@")):  # a spreadsheet would take it for a formula
        return f"'{text}"
    return text


def as_markdown(title: str, *blocks: str | Sequence[Sequence[object]]) -> str:
    """A heading and its blocks. One that is empty is left out.

    Each block is a paragraph that starts with our own words, or a table with its header.
    """
    texts = [f"### {_escaped(title)}"]
    for block in blocks:
        if isinstance(block, str):
            texts.append(_escaped(block))
        elif len(block) > 1:
            texts.append(_markdown_table(block))
    return "\n\n".join(filter(None, texts)) + "\n"


def _markdown_table(rows: Sequence[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(_escaped, row))} |" for row in rows]
    rule = "| --- " * len(rows[0]) + "|"
    return "\n".join([lines[0], rule, *lines[1:]])


def _escaped(value: object) -> str:
    return _MARKUP.sub(r"\\\g<0>", _text(value))
