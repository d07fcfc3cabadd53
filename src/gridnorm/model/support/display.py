"""How values and users' text look in a message, a terminal or a notebook."""

import enum
import html
from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import category

import attrs


def show(value: object, unit: str = "") -> str:
    if value is None:
        return "missing"
    if isinstance(value, enum.IntEnum):
        return f"{value.value} ({value.name})"
    text = f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)  # + 0.0: no "-0"
    return f"{text} {unit}" if unit else text


def show_pair(first: object, second: object, unit: str = "") -> tuple[str, str]:
    """Two different values, with all their digits where six would make them look alike."""
    if show(first) == show(second):
        first, second = a, b = repr(first), repr(second)
        start = next((n for n in range(len(a)) if a[n] != b[n : n + 1]), 0) - 30
        if start > 30:  # as in two tap changers, of which only that part is of interest
            first, second = (f"...{text[start : start + 60]}..." for text in (a, b))
    return show(first, unit), show(second, unit)


def repr_without_defaults(self: Any) -> str:
    """For a value that is the default of a field, and would fill the signature in `help`."""
    given = attrs.asdict(self, recurse=False, filter=lambda field, value: value != field.default)
    return f"{type(self).__name__}({', '.join(f'{name}={v!r}' for name, v in given.items())})"


def plural(noun: str) -> str:
    if noun.endswith("y"):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("ch", "s")) else "s")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def first_few(items: Sequence[object], shown: int = 1) -> str:
    """As in "a, b and 4 more"."""
    more = f" and {len(items) - shown:,} more" if items[shown:] else ""
    return ", ".join(map(str, items[:shown])) + more


def printable(text: str) -> str:
    """Escape whatever could move a terminal's cursor or reorder its text."""
    if text.isprintable():
        return text
    unsafe = {char for char in text if not (char.isprintable() or category(char) == "Zs")}
    return "".join(repr(char)[1:-1] if char in unsafe else char for char in text)


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(c))}</{tag}>" for c in cells) + "</tr>"

    body = row("th", header) + "".join(row("td", cells) for cells in rows)
    # The class keeps a notebook's MathJax away from a dollar sign in an id.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<caption>{html.escape(caption)}</caption>{body}</table>"
