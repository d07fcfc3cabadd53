"""Corrected voltage, active and reactive limits, in IIDM's units."""

import math
from collections.abc import Container

from gridnorm.formats.common.changes import changed, changes_of
from gridnorm.formats.common.numbers import scaled
from gridnorm.formats.powsybl.curves import InvertedPoints, corrected_curve, curves_of
from gridnorm.formats.powsybl.edits import Edits, ReactiveLimits
from gridnorm.formats.powsybl.sites import VOLTAGE_COLUMNS
from gridnorm.formats.powsybl.tables import Row, rows
from gridnorm.model import Generator, Network
from gridnorm.model.parts import Curve, Limits
from gridnorm.model.parts.reactive_diagram import VERTICES


def edit_voltage_limits(network: Network, edits: Edits, unset: Container[str]) -> None:
    """The levels in `unset` hold neither of their given limits, so each gets both."""
    if not (sites := changed(network.substations)):
        return
    columns = f"nominal_v {' '.join(VOLTAGE_COLUMNS.values())}"
    for row in rows(edits.live, "voltage_levels", columns):
        if site := sites.get(row["id"]):
            changes = site.field_values() if site.id in unset else changes_of(site)
            low, high = cells = [
                in_kv(changes[field], row["nominal_v"]) if field in changes else row[column]
                for field, column in VOLTAGE_COLUMNS.items()
            ]
            if low > high or min(cells) < 0:
                edits.reasons[site.kind, site.id] = "IIDM takes no inverted or negative limits"
            else:
                edits.set("voltage_levels", row, low_voltage_limit=low, high_voltage_limit=high)


def in_kv(limit: float | None, nominal: float) -> float:
    if limit is None:
        return math.nan
    return scaled(limit, nominal, lambda kv: kv / nominal, away_from=2 * limit - 1)


def edit_units(network: Network, edits: Edits, inverted: InvertedPoints) -> None:
    for table, everyone in (("generators", network.generators), ("batteries", network.batteries)):
        if not (units := changed(everyone)):
            continue
        curves = curves_of(edits.live)
        in_file = curves_of(edits.live, inverted) if inverted else curves
        for row in rows(edits.live, table, "target_p min_p max_p min_q max_q"):
            if unit := units.get(row["id"]):
                p_range = _active_range(unit, row)
                edits.set(table, row, min_p=p_range[0], max_p=p_range[1], target_p=unit.p_target)
                if changes_of(unit).keys() & VERTICES:
                    old = curves.get(unit.id) or (row["min_q"], row["max_q"])
                    new = _reactive_limits(unit, in_file.get(unit.id, old), p_range)
                    if unit.id in inverted and isinstance(new, Curve):  # it holds none inverted
                        new = Curve({p: (min(q), max(q)) for p, q in new.points.items()})
                    edits.set_reactive_limits(unit.id, old, new)


def _active_range(unit: Generator, row: Row) -> Limits:
    """IIDM takes no missing or inverted range, so that stays as given and is listed."""
    if unit.p_min is None or unit.p_max is None or unit.p_min > unit.p_max:
        return row["min_p"], row["max_p"]
    return unit.p_min, unit.p_max


def _reactive_limits(unit: Generator, old: ReactiveLimits, p_range: Limits) -> ReactiveLimits:
    given = old if isinstance(old, Curve) else Curve({0.0: old})
    curve = corrected_curve(unit, given, p_range)
    first = next(iter(curve.points.values()))
    if any(low > high for low, high in {*curve.points.values()} - {*given.points.values()}):
        return old
    is_flat = all(all(map(math.isclose, first, limits)) for limits in curve.points.values())
    return first if is_flat and not isinstance(old, Curve) else curve
