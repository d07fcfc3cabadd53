"""Faults to put into a sound case, which is a dict of NumPy tables. Each edits it in place."""

import numpy as np

from gridnorm.formats.matpower.columns import INDEX


def _loaded_bus(case):
    """The row of the largest load that has no unit."""
    bus = case["bus"]
    has_unit = np.isin(bus[:, INDEX["BUS_I"]], case["gen"][:, INDEX["GEN_BUS"]])
    return bus[np.argmax(np.where(has_unit, -np.inf, bus[:, INDEX["PD"]]))]


def _largest_unit(case):
    gen = case["gen"]
    return gen[np.argmax(gen[:, INDEX["PMAX"]] * (gen[:, INDEX["GEN_STATUS"]] > 0))]


def _set(row, **cells):
    for name, value in cells.items():
        row[INDEX[name]] = value


def zero_impedance(case):
    """A load is fed through a coupler with r = x = 0."""
    old = _loaded_bus(case)
    new, coupler = old.copy(), np.zeros(case["branch"].shape[1])
    _set(new, BUS_I=case["bus"][:, INDEX["BUS_I"]].max() + 1, GS=0, BS=0)
    _set(old, PD=0, QD=0)
    _set(coupler, F_BUS=old[0], T_BUS=new[0], BR_STATUS=1, ANGMIN=-360, ANGMAX=360)
    case["bus"] = np.append(case["bus"], [new], axis=0)
    case["branch"] = np.append(case["branch"], [coupler], axis=0)


def voltage_limits_swapped(case):
    bus = _loaded_bus(case)
    _set(bus, VMIN=bus[INDEX["VMAX"]], VMAX=bus[INDEX["VMIN"]])


def voltage_limits_in_kv(case):
    bus = _loaded_bus(case)
    kv = max(bus[INDEX["BASE_KV"]], 20)
    _set(bus, BASE_KV=kv, VMIN=bus[INDEX["VMIN"]] * kv, VMAX=bus[INDEX["VMAX"]] * kv)


def voltage_limits_zero(case):
    _set(_loaded_bus(case), VMIN=0, VMAX=0)


def voltage_limits_missing(case):
    _set(_loaded_bus(case), VMIN=np.nan, VMAX=np.nan)


def reactive_limits_swapped(case):
    unit = _largest_unit(case)
    _set(unit, QMIN=unit[INDEX["QMAX"]], QMAX=unit[INDEX["QMIN"]])


def reactive_limits_swapped_at_no_output(case):
    reactive_limits_swapped(case)
    _set(_largest_unit(case), PG=0)


def reactive_limits_missing(case):
    _set(_largest_unit(case), QMIN=np.nan, QMAX=np.nan)


def active_limit_missing(case):
    _set(_largest_unit(case), PMAX=np.nan)


def ratings_in_per_unit(case):
    case["branch"][:, INDEX["RATE_A"]] /= case["baseMVA"]


def small_ratings_in_a_mesh(case):
    """The branches of the largest load with several neighbours can bring it 80% of its power."""
    bus, branch = case["bus"], case["branch"]
    ends = branch[:, [INDEX["F_BUS"], INDEX["T_BUS"]]]
    for row in bus[np.argsort(-bus[:, INDEX["PD"]], kind="stable")]:
        number = row[INDEX["BUS_I"]]
        is_at_it = (ends == number).any(axis=1)
        neighbours = set(ends[is_at_it].flat) - {number}
        if len(neighbours) > 1 and number not in case["gen"][:, INDEX["GEN_BUS"]]:
            branch[is_at_it, INDEX["RATE_A"]] = 0.8 * row[INDEX["PD"]] / is_at_it.sum()
            return


def tight_angle_limits(case):
    """The usual 30 degrees are typed in radians."""
    case["branch"][:, INDEX["ANGMIN"]] = -0.52
    case["branch"][:, INDEX["ANGMAX"]] = 0.52


def narrow_voltage_band(case):
    case["bus"][:, INDEX["VMIN"]] = 0.99
    case["bus"][:, INDEX["VMAX"]] = 1.01


def no_reactive_range(case):
    case["gen"][:, [INDEX["QMIN"], INDEX["QMAX"]]] = 0


def load_up_by_30_percent(case):
    case["bus"][:, [INDEX["PD"], INDEX["QD"]]] *= 1.3


# `repair` has a rule for each of these.
FAULTS = [
    zero_impedance,
    voltage_limits_swapped,
    voltage_limits_in_kv,
    voltage_limits_zero,
    voltage_limits_missing,
    reactive_limits_swapped,
    reactive_limits_swapped_at_no_output,
    reactive_limits_missing,
    active_limit_missing,
]

# Each of these leaves well-formed data, so no rule mends it.
UNMENDABLE = [
    ratings_in_per_unit,
    small_ratings_in_a_mesh,
    tight_angle_limits,
    narrow_voltage_band,
    no_reactive_range,
    load_up_by_30_percent,
]
