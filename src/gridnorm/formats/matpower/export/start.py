"""Starting voltages for an exported case.

From a flat start, Newton's method fails on a large grid, or finds a collapsed solution. A rough
linear estimate is enough to prevent that: set points and ratios spread over the branches, and the
angles are those of a DC flow.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from gridnorm.extras import require
from gridnorm.formats.matpower.case import PQ, REFERENCE
from gridnorm.formats.matpower.export.buses import Bus
from gridnorm.model.parts import BASE_MVA

Row = dict[str, float]

_MOST_STEPS = 300  # enough for MATPOWER's case of 70,000 buses


def estimate_start(buses: Sequence[Bus], rows: Mapping[str, list[Row]]) -> None:
    """Set VM and VA in the rows of the buses."""
    np, places = require("numpy", "case"), {bus.number: row for row, bus in enumerate(buses)}
    closed = [row for row in rows["branch"] if row["BR_STATUS"]]

    def column(table: list[Row], name: str) -> Any:
        return np.array([row[name] for row in table], float)

    ends = [np.array([places[int(row[n])] for row in closed], int) for n in ("F_BUS", "T_BUS")]
    types, taps = column(rows["bus"], "BUS_TYPE"), column(closed, "TAP")
    with np.errstate(all="ignore"):
        weights = 1 / np.hypot(column(closed, "BR_R"), column(closed, "BR_X"))
        drops, flat = np.log(np.where(taps, taps, 1)), np.log(column(rows["bus"], "VM"))
        sizes = np.exp(_spread(np, ends, weights, drops, 0, flat, types == PQ))
        shifts, flat = np.radians(column(closed, "SHIFT")), np.radians(column(rows["bus"], "VA"))
        angles = _spread(np, ends, weights, shifts, _injections(np, buses), flat, types < REFERENCE)
    if np.isfinite(sizes + angles).all():  # else the data is faulty, and no start would help
        for row, size, angle in zip(rows["bus"], sizes, np.degrees(angles), strict=True):
            if row["BUS_TYPE"] == PQ:
                row["VM"] = round(float(size), 6)
            if row["BUS_TYPE"] < REFERENCE:
                row["VA"] = round(float(angle), 4)


def _injections(np: Any, buses: Sequence[Bus]) -> Any:
    """Per unit. A surplus is the losses, which are near the loads and not at the reference."""
    islands = np.array([bus.island or 0 for bus in buses])
    net = np.array([bus.supply - bus.demand.real - bus.shunt.real * BASE_MVA for bus in buses])
    loads = np.array([max(bus.demand.real, 0) for bus in buses])
    surplus, total = np.bincount(islands, net).clip(0), np.bincount(islands, loads)
    return (net - loads * (surplus / np.where(total, total, 1))[islands]) / BASE_MVA


def _spread(
    np: Any, ends: list[Any], weights: Any, drops: Any, injections: Any, values: Any, is_free: Any
) -> Any:
    """Values for which the flows, weight * (first - second - drop), balance at each free bus.

    These are conjugate gradients, scaled by each bus's total weight.
    """
    (first, second), size = ends, len(values)

    def outflow(at_buses: Any, offsets: Any = 0) -> Any:
        flows = weights * (at_buses[first] - at_buses[second] - offsets)
        return is_free * (np.bincount(first, flows, size) - np.bincount(second, flows, size))

    totals = np.bincount(first, weights, size) + np.bincount(second, weights, size) + 1e-300
    lack, direction, before = is_free * injections - outflow(values, drops), 0, np.inf
    for _ in range(_MOST_STEPS):
        if not (error := (lack * lack / totals).sum()) > 1e-12:
            break
        direction, before = lack / totals + error / before * direction, error
        effect = outflow(direction)
        step = error / (direction * effect).sum()
        values, lack = values + step * direction, lack - step * effect
    return values
