"""A MATPOWER case's AC optimal power flow, with its costs and with hard limits, in Ipopt.

It judges gridnorm, `feasibility` too, so it works on the case's own tables and shares no equation.
"""

import casadi
import numpy as np

from gridnorm.formats.matpower.columns import INDEX

PIECEWISE, MOST_ITERATIONS, MOST_SECONDS = 1, 500, 180


class Table:
    """The rows that are in service, with each column as an attribute."""

    def __init__(self, rows):
        self.rows = rows

    def __getattr__(self, name):
        return self.rows[:, INDEX[name]]


class Program:
    def __init__(self):
        self.parts = {"x": [], "g": []}
        self.numbers = {name: [] for name in ("x0", "lbx", "ubx", "lbg", "ubg")}

    def variable(self, low, high, start):
        self._add("x", variable := casadi.MX.sym("x", len(start)), lbx=low, ubx=high, x0=start)
        return variable

    def require(self, low, expression, high):
        self._add("g", expression, lbg=low, ubg=high)

    def _add(self, part, expression, **numbers):
        self.parts[part].append(expression)
        for name, values in numbers.items():
            self.numbers[name].append(np.broadcast_to(values, expression.shape[0]))

    def minimum_of(self, cost):
        numbers = {name: np.concatenate(pieces) for name, pieces in self.numbers.items()}
        if not (numbers["lbx"] <= numbers["ubx"]).all():  # inverted, or NaN
            return None
        problem = {part: casadi.vertcat(*pieces) for part, pieces in self.parts.items()}
        options = {"print_level": 0, "sb": "yes", "max_iter": MOST_ITERATIONS, "tol": 1e-6}
        options["max_wall_time"] = MOST_SECONDS
        quiet = {"print_time": False, "show_eval_warnings": False, "ipopt": options}
        solver = casadi.nlpsol("opf", "ipopt", problem | {"f": cost}, quiet)
        result = solver(**numbers)
        return float(result["f"]) if solver.stats()["success"] else None


def optimal_cost(case):
    """The least cost, from the case's own state; None if Ipopt finds none or cannot start."""
    base, bus = case["baseMVA"], Table(case["bus"][Table(case["bus"]).BUS_TYPE != 4])
    gen, branch = Table(case["gen"]), Table(case["branch"])
    on = (gen.GEN_STATUS > 0) & np.isin(gen.GEN_BUS, bus.BUS_I)
    closed = (branch.BR_STATUS > 0) & np.isin(branch.rows[:, :2], bus.BUS_I).all(axis=1)
    gen, branch = Table(gen.rows[on]), Table(branch.rows[closed])
    if not (branch.BR_R + 1j * branch.BR_X).all():
        return None

    program, size = Program(), len(bus.rows)
    free = np.where(bus.BUS_TYPE == 3, 0, np.inf)
    angle = program.variable(
        np.radians(bus.VA) - free, np.radians(bus.VA) + free, np.radians(bus.VA)
    )
    v = program.variable(bus.VMIN, bus.VMAX, bus.VM)
    p = program.variable(gen.PMIN / base, gen.PMAX / base, gen.PG / base)
    q = program.variable(gen.QMIN / base, gen.QMAX / base, gen.QG / base)
    row_of = dict(zip(bus.BUS_I, range(size), strict=True))
    at_unit, at_start, at_end = (
        casadi.DM.triplet([row_of[n] for n in c], range(len(c)), np.ones(len(c)), size, len(c))
        for c in (gen.GEN_BUS, branch.F_BUS, branch.T_BUS)
    )
    p_balance = at_unit @ p - (bus.PD + v**2 * bus.GS) / base
    q_balance = at_unit @ q - (bus.QD - v**2 * bus.BS) / base
    rating = np.where(branch.RATE_A > 0, branch.RATE_A / base, np.inf)
    for near, far, own, mutual in _admittances(branch, at_start, at_end):
        v_near, both = near.T @ v, (near.T @ v) * (far.T @ v)
        across = near.T @ angle - far.T @ angle - np.angle(mutual)
        p_out = v_near**2 * own.real + both * abs(mutual) * casadi.cos(across)
        q_out = -(v_near**2) * own.imag + both * abs(mutual) * casadi.sin(across)
        p_balance, q_balance = p_balance - near @ p_out, q_balance - near @ q_out
        if rated := np.flatnonzero(branch.RATE_A > 0).tolist():
            program.require(-np.inf, (p_out**2 + q_out**2)[rated], rating[rated] ** 2)
    program.require(0, casadi.vertcat(p_balance, q_balance), 0)
    _limit_angles(program, branch, at_start.T @ angle - at_end.T @ angle)
    return program.minimum_of(_cost(program, p * base, case["gencost"][: len(on)][on]))


def _admittances(branch, at_start, at_end):
    """For each end: its buses, the far ones, and the two entries of the branch's matrix."""
    series = 1 / (branch.BR_R + 1j * branch.BR_X)
    tap = np.where(branch.TAP, branch.TAP, 1) * np.exp(1j * np.radians(branch.SHIFT))
    own = series + 0.5j * branch.BR_B
    yield at_start, at_end, own / abs(tap) ** 2, -series / tap.conj()
    yield at_end, at_start, own, -series / tap


def _limit_angles(program, branch, across):
    """As in MATPOWER, a pair of zeros is no limit, and nor is a whole turn."""
    if branch.rows.shape[1] <= INDEX["ANGMAX"]:
        return
    low, high = branch.ANGMIN, branch.ANGMAX
    is_given = (low != 0) | (high != 0)
    limited = np.flatnonzero(is_given & ((low > -360) | (high < 360))).tolist()
    if limited:
        program.require(np.radians(low[limited]), across[limited], np.radians(high[limited]))


def _cost(program, mw, table):
    cubic = np.zeros((len(table), 4))
    total = 0
    for unit, (model, _, _, count, *cells) in enumerate(table):
        count = int(count)
        if model != PIECEWISE:
            cubic[unit, 4 - count :] = cells[:count]
            continue
        powers, costs = np.reshape(cells[: 2 * count], (count, 2)).T
        slopes = np.diff(costs) / np.diff(powers)
        cost = program.variable(-np.inf, np.inf, [costs.max()])
        program.require(0, cost - costs[:-1] - slopes * (mw[unit] - powers[:-1]), np.inf)
        total += cost
    polynomial = ((mw * cubic[:, 0] + cubic[:, 1]) * mw + cubic[:, 2]) * mw + cubic[:, 3]
    return total + casadi.sum1(polynomial)
