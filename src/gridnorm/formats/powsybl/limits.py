"""Corrected voltage, active and reactive limits, in IIDM's units.

What IIDM would refuse, such as an inverted range, is left out here and listed by the caller.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

from gridnorm.formats.changes import changes_of
from gridnorm.formats.powsybl.rows import Rows, rows_of, send
from gridnorm.model.generator import Generator
from gridnorm.model.network import Network

Ranges = dict[str, tuple[float, float]]


def update_voltage_limits(network: Network, live: Any) -> None:
    columns = "low_voltage_limit", "high_voltage_limit"
    ranges: Ranges = {}
    for id, row in rows_of(live.get_voltage_levels()).items():
        changes = changes_of(network.substations[id]) if id in network.substations else {}
        kv: dict[str, float] = {
            field: changes[field] * row["nominal_v"]
            for field in ("v_min", "v_max")
            if changes.get(field) is not None
        }
        if kv:
            low, high = (float(row[column]) for column in columns)
            ranges[id] = kv.get("v_min", low), kv.get("v_max", high)
    _set_ranges(
        live.update_voltage_levels, columns, {i: r for i, r in ranges.items() if not r[0] < 0}
    )


def update_units(network: Network, live: Any) -> None:
    curves: dict[str, list[dict[str, Any]]] = {}
    for (id, _), point in rows_of(live.get_reactive_capability_curve_points()).items():
        curves.setdefault(id, []).append(point)
    for units, table, update in (
        (network.generators, live.get_generators(), live.update_generators),
        (network.batteries, live.get_batteries(), live.update_batteries),
    ):
        ranges: Ranges = {}
        rectangles: list[dict[str, Any]] = []
        points: list[dict[str, Any]] = []
        for id, row in rows_of(table).items():
            if id not in units or not (changes := changes_of(units[id])):
                continue
            p_min, p_max = changes.get("p_min", row["min_p"]), changes.get("p_max", row["max_p"])
            if p_min is None or p_max is None or p_min > p_max:
                p_min, p_max = row["min_p"], row["max_p"]
            ranges[id] = p_min, p_max
            is_curve = row["reactive_limits_kind"] == "CURVE"
            if is_curve or any("_at_" in field for field in changes):
                curve = _curve(units[id], p_min, p_max, curves.get(id, []))
                if not is_curve and _is_flat(curve):
                    rectangles.append({"id": id, **curve[0.0]})
                else:
                    points += [{"id": id, "p": p, **limits} for p, limits in sorted(curve.items())]
        _set_ranges(update, ("min_p", "max_p"), ranges)
        send(live.create_minmax_reactive_limits, rectangles)
        send(live.create_curve_reactive_limits, points)


def _curve(unit: Generator, p_min: float, p_max: float, given: list[dict[str, Any]]) -> Rows:
    """The given points, with those of the corrected diagram laid over them."""
    pairs = {point["p"]: (point["min_q"], point["max_q"]) for point in given}
    pairs[0.0] = unit.diagram.at("zero")  # first: G5 reads a limit's own vertices, even at 0
    pairs[p_min], pairs[p_max] = unit.diagram.at("p_min"), unit.diagram.at("p_max")
    if p_min == p_max and unit.q_min is not None:  # one point cannot hold two pairs of vertices
        pairs[p_min] = unit.q_min, unit.q_max
    if len(pairs) == 1:  # IIDM wants two points
        pairs[1.0] = pairs[0.0]
    if any(low is None or high is None or low > high for low, high in pairs.values()):
        return {}
    return {p: {"min_q": low, "max_q": high} for p, (low, high) in pairs.items()}


def _is_flat(curve: Rows) -> bool:
    return bool(curve) and all(
        math.isclose(limits[side], curve[0.0][side]) for limits in curve.values() for side in limits
    )


def _set_ranges(update: Callable[..., None], columns: tuple[str, str], ranges: Ranges) -> None:
    """IIDM checks low <= high after each single change, so the high end makes way first."""
    low, high = columns
    valid = {id: ends for id, ends in ranges.items() if not ends[0] > ends[1]}
    send(update, [{"id": id, high: sys.float_info.max} for id in valid])
    send(update, [{"id": id, low: ends[0]} for id, ends in valid.items()])
    send(update, [{"id": id, high: ends[1]} for id, ends in valid.items()])
