"""A row of the gen table: the diagram that it means, and what MATPOWER refuses in it."""

import math
from collections.abc import Mapping

from gridnorm.errors import InvalidValueError
from gridnorm.formats.matpower.columns import CURVE
from gridnorm.model.parts import Curve
from gridnorm.model.parts.reactive_diagram import VERTICES, ReactiveDiagram

Row = Mapping[str, float]


def diagram_of(
    q_min: float, q_max: float, p_min: float, p_max: float, *curve: float
) -> ReactiveDiagram:
    """The rectangle of QMIN and QMAX, cut by the two capability lines where there are any."""
    if not curve or not curve[0] < curve[1]:
        return ReactiveDiagram.rectangle(q_min, q_max)
    if not all(map(math.isfinite, curve)):
        raise InvalidValueError("expected finite numbers in the capability curve", "diagram")
    p1, p2, low1, high1, low2, high2 = curve
    vertices: list[float] = []
    for p in (p_min, 0.0, p_max):
        if math.isfinite(p):
            share = (p - p1) / (p2 - p1)
            low = low1 + share * (low2 - low1)
            high = high1 + share * (high2 - high1)
            vertices += max(low, q_min), min(high, q_max)  # in this order, a NaN limit cuts nothing
        else:
            vertices += q_min, q_max
    return ReactiveDiagram(**dict(zip(VERTICES, vertices, strict=True)))


def curve_with_knees(
    q_min: float, q_max: float, p_min: float, p_max: float, *curve: float
) -> Curve:
    """The curve from PMIN to PMAX, with a point wherever a line crosses QMIN or QMAX."""
    p1, p2, low1, high1, low2, high2 = curve
    knees = []
    for limit, q1, q2 in ((q_min, low1, low2), (q_max, high1, high2)):
        if q1 != q2:
            knees.append(p1 + (p2 - p1) * (limit - q1) / (q2 - q1))

    points = {}
    for p in (p_min, p1, *knees, p2, p_max):
        if math.isfinite(p) and p_min <= p <= p_max:
            low, high = diagram_of(q_min, q_max, p, p, *curve).at("p_min")
            points[p] = (low or 0.0, high or 0.0)
    return Curve(points)


def is_dispatchable_load(row: Row) -> bool:
    return row["PMIN"] < 0 and row["PMAX"] == 0


def curve_fault(q_min: float, q_max: float, *curve: float) -> str | None:
    """Why MATPOWER's optimal power flow stops at these capability columns, if it does."""
    if not any(curve[:2]) or all(q == q_min for q in (q_max, *curve[2:])):
        return None
    p1, p2, low1, high1, low2, high2 = curve
    if not p1 < p2:
        relation = ">" if p1 > p2 else "is not below"
        return f"PC1 {p1:g} {relation} PC2 {p2:g}, which is no curve"
    if high1 <= low1 and high2 <= low2:
        return "its capability curve leaves no room at PC1 or at PC2"
    return None


def load_fault(row: Row, tolerance: float = 1e-6) -> str | None:
    """Why MATPOWER refuses a dispatchable load, which has to start at its limits' power factor."""
    if not is_dispatchable_load(row):
        return None
    low, high = row["QMIN"], row["QMAX"]
    if low and high:
        return f"QMIN {low:g} and QMAX {high:g} give it no one power factor; set one of them to 0"
    q = row["PG"] * (low + high) / row["PMIN"] + 0.0
    if (low or high) and not abs(row["QG"] - q) <= tolerance:
        return f"its QG {row['QG']:g} is off the power factor of its limits; set QG to {q:.10g}"
    return None


def faults(row: Row) -> set[str]:
    """The parts of a row at which MATPOWER stops."""
    found = {
        "active range": row["PMIN"] > row["PMAX"],
        "reactive range": row["QMIN"] > row["QMAX"],
        "curve": curve_fault(row["QMIN"], row["QMAX"], *(row[n] for n in CURVE if n in row)),
        "dispatchable load": load_fault(row),
    }
    return {part for part, is_faulty in found.items() if is_faulty}
