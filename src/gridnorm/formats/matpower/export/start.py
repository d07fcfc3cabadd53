"""Starting voltages for an exported case.

From a flat start, Newton's method fails on a large grid, or finds a collapsed solution. A rough
linear estimate is enough to prevent that: set points and ratios spread over the branches, and the
angles are those of a DC flow.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gridnorm.extras import require
from gridnorm.formats.matpower.case import PQ, REFERENCE
from gridnorm.formats.matpower.export.buses import Bus
from gridnorm.model.parts import BASE_MVA

Row = dict[str, float]

_MOST_STEPS = 300  # enough for MATPOWER's case of 70,000 buses


def estimate_start(buses: Sequence[Bus], rows: Mapping[str, list[Row]], *, is_idle: bool) -> None:
    """Set VM and VA in the rows of the buses. If `is_idle`, no power is taken to flow."""
    np = require("numpy", "case")
    places = {bus.number: row for row, bus in enumerate(buses)}
    closed = [row for row in rows["branch"] if row["BR_STATUS"]]

    def column(table: list[Row], name: str) -> Any:
        return np.array([row[name] for row in table], float)

    def ends(name: str) -> Any:
        return np.array([places[int(row[name])] for row in closed], int)

    types = column(rows["bus"], "BUS_TYPE")
    taps = column(closed, "TAP")
    with np.errstate(all="ignore"):
        weights = 1 / np.hypot(column(closed, "BR_R"), column(closed, "BR_X"))
        mesh = _Mesh(np, ends("F_BUS"), ends("T_BUS"), weights)

        # Ratios multiply, so they spread as logarithms.
        drops = np.log(np.where(taps, taps, 1))
        flat = np.log(column(rows["bus"], "VM"))
        sizes = np.exp(mesh.spread(drops, 0, flat, is_free=types == PQ))

        shifts = np.radians(column(closed, "SHIFT"))
        flat = np.radians(column(rows["bus"], "VA"))
        injections = 0 if is_idle else _injections(np, buses)
        angles = mesh.spread(shifts, injections, flat, is_free=types < REFERENCE)

    if not np.isfinite(sizes + angles).all():  # the data is faulty, and no start would help
        return
    for row, size, angle in zip(rows["bus"], sizes, np.degrees(angles), strict=True):
        if row["BUS_TYPE"] == PQ:
            row["VM"] = round(float(size), 6)
        if row["BUS_TYPE"] < REFERENCE:
            row["VA"] = round(float(angle), 4)


def _injections(np: Any, buses: Sequence[Bus]) -> Any:
    """The active power at each bus, per unit. An island's surplus is lost near its loads."""
    islands = np.array([bus.island or 0 for bus in buses])
    drawn = np.array([bus.demand.real + bus.whole_shunt.real * BASE_MVA for bus in buses])
    net = np.array([bus.supply for bus in buses]) - drawn
    loads = np.array([max(bus.demand.real, 0) for bus in buses])
    surplus = np.bincount(islands, net).clip(0)
    total_load = np.bincount(islands, loads)
    loss_share = surplus / np.where(total_load, total_load, 1)
    return (net - loads * loss_share[islands]) / BASE_MVA


class _Mesh(NamedTuple):
    """The closed branches as arrays: the bus at each end, and how strongly they join the two."""

    np: Any
    first: Any
    second: Any
    weights: Any

    def spread(self, drops: Any, injections: Any, values: Any, is_free: Any) -> Any:
        """Values for which the flows, weight * (first - second - drop), balance at each free bus.

        These are conjugate gradients, scaled by each bus's total weight.
        """
        np, first, second, weights = self
        size = len(values)

        def outflow(at_buses: Any, offsets: Any = 0) -> Any:
            flows = weights * (at_buses[first] - at_buses[second] - offsets)
            return is_free * (np.bincount(first, flows, size) - np.bincount(second, flows, size))

        totals = np.bincount(first, weights, size) + np.bincount(second, weights, size) + 1e-300
        lack = is_free * injections - outflow(values, drops)
        direction = 0
        last_error = np.inf
        for _ in range(_MOST_STEPS):
            error = (lack * lack / totals).sum()
            if not error > 1e-12:  # so a NaN ends it too
                break
            direction = lack / totals + error / last_error * direction
            effect = outflow(direction)
            step = error / (direction * effect).sum()
            values = values + step * direction
            lack = lack - step * effect
            last_error = error
        return values
