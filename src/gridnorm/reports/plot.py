"""A generator's P/Q diagram, before and after."""

import io
import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gridnorm.errors import InvalidValueError
from gridnorm.extras import require
from gridnorm.formats.io.files import atomic_file, check_writable
from gridnorm.formats.io.problems import file_error
from gridnorm.model import Generator
from gridnorm.model.parts.reactive_diagram import Point
from gridnorm.model.support.display import printable, show

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GIVEN = "#666666"
_CORRECTED = "#0072b2"
_TARGET = "#222222"
_BOUNDS = "#d55e00"
_SIZE = (6.4, 4.8)
_SYMBOLS = {"p_min": "p", "zero": "p0", "p_max": "P"}  # as published: qp, Qp, qp0 and so on
_HUGE = 1e7  # never sets the scale
_FAR = 5  # a given value this many times the largest corrected one is drawn at the edge


class _Scale(NamedTuple):
    """The range of one axis that is drawn true; what lies beyond it goes into the margin."""

    low: float
    high: float

    @classmethod
    def around(cls, needed: list[float | None], optional: list[float | None]) -> "_Scale":
        """The scale that holds the `needed` values, and the `optional` ones that are not far."""
        values = [value for value in needed if value is not None and abs(value) < _HUGE]
        reach = _FAR * max([100.0, *map(abs, values)])
        values += [value for value in optional if value is not None and abs(value) <= reach]
        low = min(values, default=0.0)
        high = max(values, default=0.0)
        if high - low < 1e-6:
            return cls(low - 1, high + 1)
        return cls(low, high)

    def holds(self, value: float | None) -> bool:
        return value is not None and self.low <= value <= self.high

    def place(self, value: float | None, missing_side: int) -> float:
        """Where a value is drawn. A missing limit bounds nothing, so it goes to its own margin."""
        low, high = self.widened(0.18)
        if value is None:
            return low if missing_side < 0 else high
        if value < self.low:
            return low
        if value > self.high:
            return high
        return value

    def widened(self, share: float) -> tuple[float, float]:
        margin = share * (self.high - self.low)
        return self.low - margin, self.high + margin


class _Column(NamedTuple):
    """The two vertices at one active power, as drawn."""

    p: float
    lower: float
    upper: float
    point: Point


def plot_diagram(unit: Generator, ax: "Axes | None" = None) -> "Axes":
    """Draw a normalized unit: the given and corrected hexagons, the target and the bounds."""
    if not isinstance(unit, Generator):
        raise InvalidValueError(f"only a generator or a battery has a P/Q diagram, not {unit}")
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(figsize=_SIZE, layout="constrained")[1]

    given = unit.given
    has_bounds = unit.q_case is not None
    powers: list[float | None] = [0.0, unit.p_target]
    reactive: list[float | None] = []
    if has_bounds:
        powers += [unit.p_min, unit.p_max]
        reactive += [unit.q_min, unit.q_max, *unit.diagram.vertices]
    p_scale = _Scale.around(powers, [given.p_min, given.p_max])
    q_scale = _Scale.around(reactive, list(given.diagram.vertices))

    ax.axhline(0, color="#dddddd", linewidth=0.8, zorder=0)
    ax.axvline(0, color="#dddddd", linewidth=0.8, zorder=0)
    if has_bounds:
        _draw_corrected(ax, unit, p_scale, q_scale)
    _draw_given(ax, given, p_scale, q_scale)
    _label(ax, _columns(unit if has_bounds else given, p_scale, q_scale))

    target = p_scale.place(unit.p_target, 0)
    label = f"target t = {show(unit.p_target, 'MW')}"
    ax.axvline(target, color=_TARGET, linestyle=":", linewidth=1.2, label=label)
    if has_bounds:
        _draw_bounds(ax, unit, target, q_scale)

    ax.set(xlim=p_scale.widened(0.25), ylim=q_scale.widened(0.25))
    ax.set(xlabel="Active power P (MW)", ylabel="Reactive power Q (MVAr)")
    ax.set_title(_title(unit, given, p_scale, q_scale), loc="left", fontsize=9, parse_math=False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, fontsize=8, frameon=False)
    return ax


def _columns(unit: Generator, p_scale: _Scale, q_scale: _Scale) -> list[_Column]:
    """The three columns of a unit's diagram, from left to right."""

    def column(p: float, point: Point) -> _Column:
        lower, upper = unit.diagram.at(point)
        return _Column(p, q_scale.place(lower, -1), q_scale.place(upper, +1), point)

    first = column(p_scale.place(unit.p_min, -1), "p_min")
    zero = column(0.0, "zero")
    last = column(p_scale.place(unit.p_max, +1), "p_max")
    # Where a limit is 0, G5 reads its own vertices and not those at zero, which so go outside.
    ordered = [zero, first, last] if first.p + last.p > 0 else [first, last, zero]
    return sorted(ordered, key=lambda column: column.p)


def _outline(columns: list[_Column]) -> tuple[list[float], list[float]]:
    """The P and the Q of each corner, once round the hexagon."""
    path = [(column.p, column.lower) for column in columns]
    path += [(column.p, column.upper) for column in reversed(columns)]
    path.append(path[0])
    return [p for p, _ in path], [q for _, q in path]


def _draw_corrected(ax: "Axes", unit: Generator, p_scale: _Scale, q_scale: _Scale) -> None:
    columns = _columns(unit, p_scale, q_scale)
    ax.plot(*_outline(columns), color=_CORRECTED, marker="o", markersize=4, label="corrected")
    first, last = sorted((p_scale.place(unit.p_min, -1), p_scale.place(unit.p_max, +1)))
    in_range = [column for column in columns if first <= column.p <= last]
    ax.fill(*_outline(in_range), color=_CORRECTED, alpha=0.15, linewidth=0, label="p_min to p_max")


def _draw_given(ax: "Axes", unit: Generator, p_scale: _Scale, q_scale: _Scale) -> None:
    powers, reactive = _outline(_columns(unit, p_scale, q_scale))
    ax.plot(powers, reactive, color=_GIVEN, linestyle=(0, (4, 3)), zorder=3, label="given")
    for p, q in set(zip(powers, reactive, strict=True)):
        marker = "o"
        if not q_scale.holds(q):
            marker = "^" if q > q_scale.high else "v"
        elif not p_scale.holds(p):
            marker = ">" if p > p_scale.high else "<"
        ax.plot([p], [q], marker=marker, markersize=8, color=_GIVEN, fillstyle="none")


def _draw_bounds(ax: "Axes", unit: Generator, target: float, q_scale: _Scale) -> None:
    ax.plot(
        [target, target],
        [q_scale.place(unit.q_min, -1), q_scale.place(unit.q_max, +1)],
        color=_BOUNDS,
        linewidth=3,
        zorder=5,
        label=f"bounds [{show(unit.q_min)}, {show(unit.q_max)}] MVAr",
        marker="_",
        markersize=16,
        markeredgewidth=3,
    )


def _label(ax: "Axes", columns: list[_Column]) -> None:
    """Write each vertex's symbol and the active limits, on the side that has more room."""
    first, middle, last = (column.p for column in columns)
    side_of_middle = 1 if middle - first <= last - middle else -1
    sides = (-1, side_of_middle, 1)
    for (p, lower, upper, point), side in zip(columns, sides, strict=True):
        style: dict[str, Any] = {"textcoords": "offset points", "va": "center"}
        style["ha"] = "left" if side > 0 else "right"
        ax.annotate(f"q{_SYMBOLS[point]}", (p, lower), (6 * side, -9), **style)
        ax.annotate(f"Q{_SYMBOLS[point]}", (p, upper), (6 * side, 9), **style)
        if point != "zero":
            foot = ax.get_xaxis_transform()
            ax.vlines(p, 0, 0.05, transform=foot, color=_TARGET)
            ax.annotate(point, (p, 0), (3 * side, 9), xycoords=foot, **style)


def _title(unit: Generator, given: Generator, p_scale: _Scale, q_scale: _Scale) -> str:
    label = unit.gridnorm_facts.name or unit.id  # there is no room for both
    name = printable(label if len(label) <= 45 else f"{label[:42]}...")
    note = _in_the_margin(given, p_scale, q_scale)
    are_powers_held = p_scale.holds(unit.p_min) and p_scale.holds(unit.p_max)
    are_vertices_held = all(map(q_scale.holds, unit.diagram.vertices))
    if unit.q_case is not None and not (are_powers_held and are_vertices_held):
        note = f"Unbounded limits are drawn in the margin. {note}"
    return "\n".join([f"{unit.kind} {name}: {_state(unit)}", *textwrap.wrap(note, 80)])


def _state(unit: Generator) -> str:
    """Where the unit's bounds come from, or why it has none."""
    if unit.q_case is not None:
        return f"row {unit.q_case:d} of G5"
    for found in unit.findings:
        if found.rule == "generator.excluded":
            return found.message
    if not unit.terminal.connected:
        return "it is disconnected"
    return "not normalized"


def _in_the_margin(given: Generator, p_scale: _Scale, q_scale: _Scale) -> str:
    """The given values that are drawn as arrowheads, as they are beyond the scales."""
    limits = {"p_min": given.p_min, "p_max": given.p_max}
    notes = [f"{field} {show(p)}" for field, p in limits.items() if not p_scale.holds(p)]
    beyond = [show(q) for q in given.diagram.vertices if not q_scale.holds(q)]
    if beyond:
        notes.append(f"vertices {', '.join(dict.fromkeys(beyond))}")
    return f"Arrowheads: given {'; '.join(notes)}" if notes else ""


def new_figure(units: list[Generator]) -> "Figure":
    """A figure that needs no window, with a diagram for each unit."""
    size = _SIZE[0] * len(units), _SIZE[1]
    figure: Figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    for position, unit in enumerate(units, 1):
        plot_diagram(unit, figure.add_subplot(1, len(units), position))
    return figure


def check_picture_path(path: Path) -> None:
    require("matplotlib", "plot")
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise file_error(path, "cannot write this format: a plot is .png, .svg, .pdf or .jpg")
    check_writable(path)


def save_diagrams(units: list[Generator], path: Path) -> None:
    with atomic_file(path) as stream:
        new_figure(units).savefig(stream, format=path.suffix[1:].lower(), dpi=120)


def inline_svg(unit: Generator, key: str) -> str:
    """An svg element for a web page; `key` keeps its ids apart from those of the others."""
    buffer = io.StringIO()
    with require("matplotlib", "html").rc_context({"svg.fonttype": "none", "svg.hashsalt": key}):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        new_figure([unit]).savefig(buffer, format="svg", metadata=metadata)

    # HTML needs neither the XML prologue nor the namespaces, and no group is referred to.
    document = buffer.getvalue()
    svg = document[document.index("<svg") :]
    return re.sub(r' xmlns(?::xlink)?="[^"]*"|(?<=<g) id="[^"]*"', "", svg)
