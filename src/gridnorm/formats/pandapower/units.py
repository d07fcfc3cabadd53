"""Which of pandapower's tables hold units, and how their cells become limits."""

import math
from collections.abc import Iterator
from typing import Any

from gridnorm.formats.common.reactive_limits import with_inversion_flagged
from gridnorm.formats.pandapower.tables import Net, Row
from gridnorm.model import Generator
from gridnorm.model.equipment import Battery
from gridnorm.model.parts import Curve, ReactiveDiagram, Terminal

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")
_HOLD_VOLTAGE = ("ext_grid", "gen")
_LIMIT_COLUMNS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")


def sign_of(row: Row) -> int:
    """-1 for a storage, which counts what it takes, and 1 for any other unit."""
    return -1 if row.table == "storage" else 1


def limit_columns(row: Row, quantity: str) -> tuple[str, str]:
    """The columns of our lower and upper limit, for "p_mw" or "q_mvar"."""
    if sign_of(row) < 0:
        return f"max_{quantity}", f"min_{quantity}"
    return f"min_{quantity}", f"max_{quantity}"


def has_limits(row: Row, quantity: str) -> bool:
    """Whether `runopp` may move this quantity. Otherwise it holds the set point."""
    if row.table == "gen" and quantity == "p_mw":
        return bool(row.get("controllable", True))
    return row.table in _HOLD_VOLTAGE or bool(row.get("controllable"))


def missing_limit_columns(net: Net) -> Iterator[tuple[Row, list[str]]]:
    """For each table that lacks a column which `runopp` needs, a controllable row and those."""
    for table in ("gen", "sgen", "load", "storage"):
        rows = [row for row in net.rows(table) if row.get("controllable", table == "gen")]
        missing = [name for name in _LIMIT_COLUMNS if rows and name not in rows[0].cells]
        if missing:
            yield rows[0], missing


def curve_points(net: Net, row: Row) -> list[tuple[float, float, float]]:
    """The points of a unit's curve, if `runopp` uses it: a characteristic has to be made of it."""
    number = row.get("id_q_capability_characteristic")
    if not (row.get("reactive_capability_curve") and net.rows("q_capability_characteristic")):
        return []
    points = net.where("q_capability_curve_table", id_q_capability_curve=number)
    return [(point["p_mw"], point["q_min_mvar"], point["q_max_mvar"]) for point in points]


def unit_of(net: Net, row: Row, terminal: Terminal) -> Generator:
    inputs = _set_points(row)
    is_flexible = has_limits(row, "q_mvar")
    p_min, p_max = _limits(row, "p_mw", inputs["p_target"])
    q_min, q_max = _limits(row, "q_mvar", inputs.get("q_target", 0.0))
    points = curve_points(net, row) if is_flexible else []
    if points:  # it reads the curve once, before scaling, and keeps those limits at any output
        q_min, q_max = Curve.through(points).at(row["p_mw"])
    inputs |= {"p_min": p_min, "p_max": p_max, "diagram": ReactiveDiagram.rectangle(q_min, q_max)}

    if row.table == "storage":
        return Battery(row.id, terminal, **inputs, regulating=is_flexible)
    unit = Generator(row.id, terminal, **inputs)
    return with_inversion_flagged(unit, Curve.through(points)) if points else unit


def _set_points(row: Row) -> dict[str, Any]:
    if row.table == "ext_grid":
        return {
            "p_target": 0.0,
            "v_target": row["vm_pu"],
            "is_reference": True,
            "angle_target": math.radians(row.number("va_degree", 0)),
        }
    factor = sign_of(row) * row.number("scaling", 1.0)
    p = row["p_mw"] * factor + 0.0  # + 0.0: no "-0"
    if row.table == "gen":
        return {"p_target": p, "v_target": row["vm_pu"], "is_reference": bool(row.get("slack"))}
    return {"p_target": p, "q_target": row.number("q_mvar", 0.0) * factor + 0.0}


def _limits(row: Row, quantity: str, set_point: float) -> tuple[float, float]:
    """Our lower and upper limit of a quantity. To pandapower, an empty cell is no limit."""
    if not has_limits(row, quantity):
        return set_point, set_point
    sign = sign_of(row)
    low_column, high_column = limit_columns(row, quantity)
    low = sign * row.get(low_column, -sign * math.inf)
    high = sign * row.get(high_column, sign * math.inf)
    return low + 0.0, high + 0.0
