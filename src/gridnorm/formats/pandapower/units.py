"""Which of pandapower's tables hold units, and how their cells become limits."""

import math
from typing import Any

from gridnorm.formats.pandapower.tables import Row, rows
from gridnorm.model.equipment.battery import Battery
from gridnorm.model.generator import Generator
from gridnorm.model.parts.reactive_diagram import ReactiveDiagram
from gridnorm.model.parts.terminal import Terminal

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")


def sign_of(row: Row) -> int:
    """A storage counts what it takes."""
    return -1 if row.table == "storage" else 1


def limit_columns(row: Row, quantity: str) -> tuple[str, str]:
    """The columns of our lower and upper limit, for "p_mw" or "q_mvar"."""
    low, high = (f"min_{quantity}", f"max_{quantity}")[:: sign_of(row)]
    return low, high


def has_limits(row: Row) -> bool:
    """Otherwise pandapower holds it at its set points, whatever its limits say."""
    return row.table in ("ext_grid", "gen") or bool(row.get("controllable"))


def curve_points(net: Any, row: Row) -> list[tuple[float, float, float]]:
    if not row.get("reactive_capability_curve"):
        return []
    return [
        (point["p_mw"], point["q_min_mvar"], point["q_max_mvar"])
        for point in rows(net, "q_capability_curve_table")
        if point.get("id_q_capability_curve") == row.get("id_q_capability_characteristic")
    ]


def unit_of(net: Any, row: Row, terminal: Terminal) -> Generator:
    factor = sign_of(row) * row.get("scaling", 1.0)
    p = 0.0 if row.table == "ext_grid" else row["p_mw"] * factor + 0.0
    if has_limits(row):
        (p_min, p_max), (q_min, q_max) = _limits(row, "p_mw"), _limits(row, "q_mvar")
    else:
        p_min, p_max = p, p
        q_min = q_max = row.get("q_mvar", 0.0) * factor
    diagram = ReactiveDiagram.rectangle(q_min, q_max)
    if has_limits(row) and (points := curve_points(net, row)):
        diagram = ReactiveDiagram.from_curve(points, p_min, p_max)
    unit = Generator(row.id, terminal, p_target=p, p_min=p_min, p_max=p_max, diagram=diagram)
    return (
        Battery.from_element(unit, regulating=has_limits(row)) if row.table == "storage" else unit
    )


def _limits(row: Row, quantity: str) -> tuple[float, float]:
    """To pandapower, an empty limit is none."""
    sign, (low, high) = sign_of(row), limit_columns(row, quantity)
    return sign * row.get(low, -sign * math.inf) + 0.0, sign * row.get(high, sign * math.inf) + 0.0
