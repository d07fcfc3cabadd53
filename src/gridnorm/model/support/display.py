"""How values and users' text look in a message, a terminal or a notebook."""

import enum
import html
import math
from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import category

import attrs

_CONTEXT = 30  # characters on each side of a difference
_UNBOUNDED = 1e300  # PowSyBl writes the largest float for "no limit", and it may have been scaled


def show(value: object, unit: str = "") -> str:
    """A value as a message has it: a number has six digits, and None is "missing"."""
    if value is None:
        return "missing"
    if isinstance(value, float) and is_unbounded(value):
        return "unbounded"
    if isinstance(value, enum.IntEnum):
        return f"{value.value} ({value.name})"
    text = f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)  # + 0.0: no "-0"
    return f"{text} {unit}" if unit else text


def is_unbounded(value: float) -> bool:
    """Whether a finite number stands for no limit."""
    return _UNBOUNDED < abs(value) < math.inf


def show_pair(first: object, second: object, unit: str = "") -> tuple[str, str]:
    """Two different values, with all their digits where six would make them look alike."""
    if show(first) == show(second) == "unbounded":
        return _with_direction(first), _with_direction(second)
    if show(first) == show(second):
        first, second = _where_they_differ(repr(first), repr(second))
    return show(first, unit), show(second, unit)


def _with_direction(limit: Any) -> str:
    return "unbounded below" if str(limit).startswith("-") else "unbounded above"


def _where_they_differ(first: str, second: str) -> tuple[str, str]:
    """The two texts, cut to the part round their first difference if that comes late."""
    unlike = (place for place, char in enumerate(first) if char != second[place : place + 1])
    place = next(unlike, 0)
    if place <= 2 * _CONTEXT:
        return first, second
    part = slice(place - _CONTEXT, place + _CONTEXT)
    return f"...{first[part]}...", f"...{second[part]}..."


def repr_without_defaults(self: Any) -> str:
    """A `__repr__` that leaves out each field at its default, so that `help` stays readable."""
    given = attrs.asdict(self, recurse=False, filter=lambda field, value: value != field.default)
    arguments = ", ".join(f"{name}={value!r}" for name, value in given.items())
    return f"{type(self).__name__}({arguments})"


def plural(noun: str) -> str:
    if noun.endswith("y"):
        return noun[:-1] + "ies"
    if noun.endswith(("ch", "s")):
        return noun + "es"
    return noun + "s"


def count(number: int, noun: str) -> str:
    """A number with its noun, as in "1 branch" or "2 branches"."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def first_few(items: Sequence[object], shown: int = 1) -> str:
    """The first items and the number of the others, as in "a, b and 4 more"."""
    text = ", ".join(map(str, items[:shown]))
    if len(items) > shown:
        text += f" and {len(items) - shown:,} more"
    return text


def printable(text: str) -> str:
    """Escape whatever could move a terminal's cursor or reorder its text."""
    if text.isprintable():
        return text
    return "".join(map(_escaped, text))


def _escaped(char: str) -> str:
    is_a_space = category(char) == "Zs"
    if char.isprintable() or is_a_space:
        return char
    return repr(char)[1:-1]


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table for a notebook, in which every cell is text."""

    def row(tag: str, cells: Sequence[object]) -> str:
        marked = [f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells]
        return f"<tr>{''.join(marked)}</tr>"

    body = row("th", header) + "".join(row("td", cells) for cells in rows)
    # The class keeps a notebook's MathJax away from a dollar sign in an id.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<caption>{html.escape(caption)}</caption>{body}</table>"
