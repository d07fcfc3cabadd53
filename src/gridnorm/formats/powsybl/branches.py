"""Corrected impedances in ohms and siemens, for each thing that the export makes a branch of."""

import decimal
import math
from typing import Any

from gridnorm.formats.changes import changes_of
from gridnorm.formats.powsybl.rows import Rows, rows_of, send
from gridnorm.model import per_unit
from gridnorm.model.branch import Branch
from gridnorm.model.network import Network

_LEGS = {"ONE": "1", "TWO": "2", "THREE": "3"}
_SHUNTS = {"g1", "b1", "g2", "b2"}


def update_branches(network: Network, live: Any) -> None:
    changed = {id: branch for id, branch in network.branches.items() if _is_changed(branch)}
    kv = live.get_voltage_levels()["nominal_v"].to_dict()

    def changed_rows(table: Any) -> Rows:
        return rows_of(table[table.index.isin(list(changed))])

    lines = changed_rows(live.get_lines())
    send(
        live.update_lines, [{"id": id, **_line(changed[id], row, kv)} for id, row in lines.items()]
    )

    halves = rows_of(live.get_boundary_lines())
    boundaries = [
        {"id": id, **_in_ohms(changed[id], kv[row["voltage_level_id"]])}
        for id, row in halves.items()
        if id in changed
    ]
    for id, row in changed_rows(live.get_tie_lines()).items():
        pair = row["boundary_line1_id"], row["boundary_line2_id"]
        whole = _in_ohms(changed[id], kv[halves[pair[0]]["voltage_level_id"]])
        shares = {name: value / 2 for name, value in whole.items() if name in ("r", "x")}
        boundaries += [{"id": half, **shares} for half in pair]
    send(live.update_boundary_lines, boundaries)

    _update_transformers(changed, live, kv)


def _is_changed(branch: Branch) -> bool:
    return bool(branch.trail) and (branch.non_impedant or bool(changes_of(branch)))


def _update_transformers(changed: dict[str, Branch], live: Any, kv: dict[str, float]) -> None:
    two = rows_of(live.get_2_windings_transformers())
    three = rows_of(live.get_3_windings_transformers())
    # By (id, leg), where the leg is "" for a transformer of two windings.
    windings = {(id, ""): (id, row, kv[row["voltage_level2_id"]]) for id, row in two.items()} | {
        (id, leg): (f"{id}_leg{leg}", row, row["rated_u0"])
        for id, row in three.items()
        for leg in _LEGS.values()
    }
    new = {
        key: _in_ohms(changed[name], base_kv)
        for key, (name, _, base_kv) in windings.items()
        if name in changed
    }
    taps = {
        (id, _LEGS.get(side, "")): tap
        for id, side, tap in live.get_phase_tap_changers()[["side", "tap"]].itertuples()
    }
    steps = []
    table = live.get_phase_tap_changer_steps()[["side", "r", "x"]]
    for (id, position), side, r, x in table.itertuples():
        if (key := (id, _LEGS.get(side, ""))) in new:
            name, row, _ = windings[key]
            step = {"id": id, "position": position} | ({"side": side} if key[1] else {})
            for part, percent in (("r", r), ("x", x)):
                if position == taps[key] and (part == "x" or part in new[key]):
                    step[part] = 0.0  # the corrected value is that of the current step
                elif new[key].get(part) and not changed[name].non_impedant:
                    # A step is a percentage of the value that changes; its ohms are to stay.
                    step[part] = (100 + percent) * row[part + key[1]] / new[key][part] - 100
            steps.append(step)
    for legs, update in (
        ([""], live.update_2_windings_transformers),
        (list(_LEGS.values()), live.update_3_windings_transformers),
    ):
        rows = [
            {"id": id} | {part + leg: value for part, value in values.items()}
            for (id, leg), values in new.items()
            if leg in legs
        ]
        send(update, rows)
    send(live.update_phase_tap_changer_steps, [s for s in steps if "r" in s or "x" in s])


def _in_ohms(branch: Branch, kv1: float, kv2: float | None = None) -> dict[str, float]:
    """The changed ones of r, x, g and b, for an element with one shunt."""
    base, changes = per_unit.base_impedance(kv1, kv2 or kv1), changes_of(branch).keys()
    values = {"r": branch.r * base} if "r" in changes else {}
    if "x" in changes:
        values["x"] = (_rounded_up(branch.x) if branch.non_impedant else branch.x) * base
    if _SHUNTS & changes:
        values |= {"g": (branch.g1 + branch.g2) / base, "b": (branch.b1 + branch.b2) / base}
    return values


def _rounded_up(x: float) -> float:
    """To the export's six digits, which must not round it back under the threshold."""
    return float(decimal.Context(prec=6, rounding=decimal.ROUND_UP).create_decimal(repr(x)))


def _line(branch: Branch, row: dict[str, Any], kv: dict[str, float]) -> dict[str, float]:
    kv1, kv2 = kv[row["voltage_level1_id"]], kv[row["voltage_level2_id"]]
    new = _in_ohms(branch, kv1, kv2)
    values = {part: new.get(part, row[part]) for part in ("r", "x")}
    if kv1 == kv2 and "g" not in new:
        return values
    # Between two voltages the per-unit shunts are differences of huge terms that depend on x, and
    # a cancelled one must export as exactly 0. A last digit of x, here or there, gets that.
    reactances = [values["x"] + n * math.ulp(values["x"]) for n in range(20 if "x" in new else 1)]
    trials = (_with_shunts(branch, complex(values["r"], x), kv1, kv2) for x in reactances)
    return min(trials, key=lambda trial: trial[0])[1]


def _with_shunts(
    branch: Branch, series: complex, kv1: float, kv2: float
) -> tuple[float, dict[str, float]]:
    """How far the shunts would export from the branch's, and the line's values."""
    miss, values = 0.0, {"r": series.real, "x": series.imag}
    for side, wanted, voltages in (
        ("1", complex(branch.g1, branch.b1), (kv1, kv2)),
        ("2", complex(branch.g2, branch.b2), (kv2, kv1)),
    ):
        siemens = per_unit.shunt_siemens(wanted, series, *voltages)
        miss += abs(per_unit.shunt_per_unit(siemens, series, *voltages) - wanted)
        values |= {f"g{side}": siemens.real, f"b{side}": siemens.imag}
    return miss, values
