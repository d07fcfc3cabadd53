"""Which of pandapower's tables hold units, and how their cells become limits."""

import math
from typing import Any

from gridnorm.formats.common.reactive_limits import with_inversion_flagged
from gridnorm.formats.pandapower.tables import Net, Row
from gridnorm.model import Generator
from gridnorm.model.equipment import Battery
from gridnorm.model.parts import Curve, ReactiveDiagram, Terminal

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")
_HOLD_VOLTAGE = ("ext_grid", "gen")


def sign_of(row: Row) -> int:
    """A storage counts what it takes."""
    return -1 if row.table == "storage" else 1


def limit_columns(row: Row, quantity: str) -> tuple[str, str]:
    """The columns of our lower and upper limit, for "p_mw" or "q_mvar"."""
    low, high = (f"min_{quantity}", f"max_{quantity}")[:: sign_of(row)]
    return low, high


def has_limits(row: Row, quantity: str) -> bool:
    """Otherwise pandapower holds it at its set point, whatever its limits say."""
    if row.table == "gen" and quantity == "p_mw":
        return bool(row.get("controllable", True))
    return row.table in _HOLD_VOLTAGE or bool(row.get("controllable"))


def curve_points(net: Net, row: Row) -> list[tuple[float, float, float]]:
    """`runopp` uses a curve only once a characteristic has been made of it."""
    number = row.get("id_q_capability_characteristic")
    if not (row.get("reactive_capability_curve") and net.rows("q_capability_characteristic")):
        return []
    points = net.where("q_capability_curve_table", id_q_capability_curve=number)
    return [(point["p_mw"], point["q_min_mvar"], point["q_max_mvar"]) for point in points]


def unit_of(net: Net, row: Row, terminal: Terminal) -> Generator:
    inputs, is_flexible = _set_points(row), has_limits(row, "q_mvar")
    p_min, p_max = _limits(row, "p_mw", inputs["p_target"])
    diagram = ReactiveDiagram.rectangle(*_limits(row, "q_mvar", inputs.get("q_target", 0.0)))
    if points := curve_points(net, row) if is_flexible else []:
        # It reads the curve once, before scaling, and keeps those limits at any output.
        diagram = ReactiveDiagram.rectangle(*Curve.through(points).at(row["p_mw"]))
    inputs |= {"p_min": p_min, "p_max": p_max, "diagram": diagram}
    if row.table == "storage":
        return Battery(row.id, terminal, **inputs, regulating=is_flexible)
    unit = Generator(row.id, terminal, **inputs)
    return with_inversion_flagged(unit, Curve.through(points)) if points else unit


def _set_points(row: Row) -> dict[str, Any]:
    if row.table == "ext_grid":
        held = {"v_target": row["vm_pu"], "angle_target": math.radians(row.number("va_degree", 0))}
        return held | {"p_target": 0.0, "is_reference": True}
    factor = sign_of(row) * row.number("scaling", 1.0)
    p = row["p_mw"] * factor + 0.0
    if row.table == "gen":
        return {"p_target": p, "v_target": row["vm_pu"], "is_reference": bool(row.get("slack"))}
    return {"p_target": p, "q_target": row.number("q_mvar", 0.0) * factor + 0.0}


def _limits(row: Row, quantity: str, set_point: float) -> tuple[float, float]:
    """To pandapower, an empty limit is none."""
    if not has_limits(row, quantity):
        return set_point, set_point
    sign, (low, high) = sign_of(row), limit_columns(row, quantity)
    return sign * row.get(low, -sign * math.inf) + 0.0, sign * row.get(high, sign * math.inf) + 0.0
