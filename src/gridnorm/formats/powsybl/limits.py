"""Corrected voltage, active and reactive limits, in IIDM's units."""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

from gridnorm.formats.common.changes import changed, changes_of
from gridnorm.formats.common.numbers import scaled
from gridnorm.formats.powsybl.curves import InvertedPoints, corrected_curve, curves_of
from gridnorm.formats.powsybl.edits import Edits, ReactiveLimits
from gridnorm.formats.powsybl.sites import VOLTAGE_COLUMNS
from gridnorm.formats.powsybl.tables import Row, rows
from gridnorm.model import Generator, Network
from gridnorm.model.parts import Curve, Limits
from gridnorm.model.parts.reactive_diagram import VERTICES


class LevelLimits(NamedTuple):
    """The limits of a voltage level, which IIDM may not be able to hold as they are."""

    low: float | None
    high: float | None
    of_buses: str = ""  # where they differ, those of each bus

    @property
    def are_refused(self) -> bool:
        """Whether they are negative or inverted, which IIDM does not take."""
        low = self.low or 0
        high = math.inf if self.high is None else self.high
        return not 0 <= low <= high


def edit_voltage_limits(network: Network, edits: Edits, unset: Container[str]) -> None:
    """Add the corrected voltage limits to the edits.

    The levels in `unset` hold neither of their given limits, so each gets both.
    """
    sites = changed(network.substations)
    if not sites:
        return
    columns = f"nominal_v {' '.join(VOLTAGE_COLUMNS.values())}"
    for row in rows(edits.live, "voltage_levels", columns):
        site = sites.get(row["id"])
        if site is None:
            continue
        changes = site.field_values() if site.id in unset else changes_of(site)
        low = row["low_voltage_limit"]
        high = row["high_voltage_limit"]
        if "v_min" in changes:
            low = in_kv(site.v_min, row["nominal_v"])
        if "v_max" in changes:
            high = in_kv(site.v_max, row["nominal_v"])

        if low > high or low < 0 or high < 0:
            edits.reasons[site.kind, site.id] = "IIDM takes no inverted or negative limits"
        else:
            edits.set("voltage_levels", row, low_voltage_limit=low, high_voltage_limit=high)


def in_kv(limit: float | None, nominal: float) -> float:
    """A voltage limit in kV, which errs towards 1 pu if no float is exact; NaN if it is missing."""
    if limit is None:
        return math.nan
    return scaled(limit, nominal, lambda kv: kv / nominal, away_from=2 * limit - 1)


def edit_units(network: Network, edits: Edits, inverted: InvertedPoints) -> None:
    """Add the corrected targets and limits of the generators and batteries to the edits."""
    _edit_table("generators", changed(network.generators), edits, inverted)
    _edit_table("batteries", changed(network.batteries), edits, inverted)


def _edit_table(
    table: str, units: Mapping[str, Generator], edits: Edits, inverted: InvertedPoints
) -> None:
    if not units:
        return
    curves = curves_of(edits.live)
    in_file = curves_of(edits.live, inverted) if inverted else curves
    for row in rows(edits.live, table, "target_p min_p max_p min_q max_q"):
        unit = units.get(row["id"])
        if unit is None:
            continue
        p_min, p_max = _active_range(unit, row)
        edits.set(table, row, min_p=p_min, max_p=p_max, target_p=unit.p_target)
        if changes_of(unit).keys().isdisjoint(VERTICES):
            continue

        old = curves.get(unit.id) or (row["min_q"], row["max_q"])
        new = _reactive_limits(unit, in_file.get(unit.id, old), (p_min, p_max))
        if unit.id in inverted and isinstance(new, Curve):  # it holds none inverted
            new = Curve({p: (min(q), max(q)) for p, q in new.points.items()})
        edits.set_reactive_limits(unit.id, old, new)


def _active_range(unit: Generator, row: Row) -> Limits:
    """The range to write. IIDM takes no missing or inverted one, so that stays as given."""
    if unit.p_min is None or unit.p_max is None or unit.p_min > unit.p_max:
        return row["min_p"], row["max_p"]
    return unit.p_min, unit.p_max


def _reactive_limits(unit: Generator, old: ReactiveLimits, p_range: Limits) -> ReactiveLimits:
    """The corrected limits or curve; the old ones, if a corrected point would be inverted."""
    given = old if isinstance(old, Curve) else Curve({0.0: old})
    curve = corrected_curve(unit, given, p_range)
    new_pairs = set(curve.points.values()) - set(given.points.values())
    if any(low > high for low, high in new_pairs):
        return old

    first = next(iter(curve.points.values()))
    is_flat = all(all(map(math.isclose, first, limits)) for limits in curve.points.values())
    if is_flat and not isinstance(old, Curve):
        return first
    return curve
