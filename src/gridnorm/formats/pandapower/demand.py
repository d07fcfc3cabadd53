"""What each of pandapower's other tables adds to the demand."""

import math
from collections.abc import Iterator, Sequence

from gridnorm.formats.common.facts import with_facts
from gridnorm.formats.pandapower.tables import Net, Row, characteristic_step
from gridnorm.model import Element
from gridnorm.model.equipment import Exchange, Load, Shunt
from gridnorm.model.parts import BASE_MVA, Terminal
from gridnorm.model.support import fields

_REACTIVE = ("xward", "svc", "ssc")  # each can hold a voltage, and moves no active power
_CONVERTERS = ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc")
_UNUSED_BUT_NEEDED = {  # the model has no place for these, but pandapower stops at an empty one
    "load": [f"const_{part}_{power}_percent" for part in "zi" for power in "pq"],
    "xward": ["r_ohm", "x_ohm", "vm_pu"],
}
_PASSIVE = ("load", "motor", "asymmetric_load", "asymmetric_sgen", "shunt", "ward")
DEMAND_TABLES = (*_PASSIVE, "dcline", *_REACTIVE, *_CONVERTERS)


def demand_of(net: Net, row: Row, ends: Sequence[Terminal]) -> Iterator[Element]:
    """The load, the shunt and the exchanges that one row stands for."""
    if row.table == "dcline":
        yield from _dc_line(row, ends)
        return

    [terminal] = ends
    for column in _UNUSED_BUT_NEEDED.get(row.table, ()):
        row.number(column, 0.0)  # which raises if it is empty

    power = _drawn(row)
    if power is not None:
        yield _load(row, terminal, power)

    if row.table == "shunt":
        mva = _shunt_power(net, row, terminal.nominal_v or 1.0)
        yield Shunt(row.id, terminal, g=mva.real / BASE_MVA, b=-mva.imag / BASE_MVA)
    elif row.table in ("ward", "xward"):
        yield Shunt(row.id, terminal, g=row["pz_mw"] / BASE_MVA, b=-row["qz_mvar"] / BASE_MVA)

    if row.table in _REACTIVE:
        yield Exchange(row.id, terminal, capacity=0)
    elif row.table in _CONVERTERS:
        yield Exchange(row.id, terminal)
    elif row.table == "load" and row.get("controllable") and power is not None:
        yield _leeway_of_a_load(row, terminal, power)


def _load(row: Row, terminal: Terminal, power: complex) -> Load:
    load = Load(row.id, terminal, p=power.real, q=power.imag)
    if row.table == "load" and row.get("controllable"):
        return with_facts(load, p_range=_range(row, "p_mw"), q_range=_range(row, "q_mvar"))
    return load


def _range(row: Row, quantity: str) -> tuple[float, float]:
    """The limits of a quantity. To pandapower, an empty cell is no limit."""
    return row.get(f"min_{quantity}", -math.inf), row.get(f"max_{quantity}", math.inf)


def _leeway_of_a_load(row: Row, terminal: Terminal, power: complex) -> Exchange:
    """An exchange whose capacity is how far an optimal power flow can move the load."""
    low, high = _range(row, "p_mw")
    leeway = max(abs(power.real - low), abs(high - power.real))
    exchange = Exchange(row.id, terminal, capacity=leeway if leeway < math.inf else None)
    return _checked(exchange, row, "p_mw", "q_mvar")


def _drawn(row: Row) -> complex | None:
    """The constant power that a row draws, in MVA; None for a table that has none."""
    scaling: float = row.number("scaling", 1.0)
    match row.table:
        case "load":
            return complex(row["p_mw"], row["q_mvar"]) * scaling
        case "ward" | "xward":
            return complex(row["ps_mw"], row["qs_mvar"])
        case "asymmetric_load" | "asymmetric_sgen":
            total = sum(complex(row[f"p_{phase}_mw"], row[f"q_{phase}_mvar"]) for phase in "abc")
            return total * (scaling if row.table == "asymmetric_load" else -scaling)
        case "motor":
            p = row["pn_mech_mw"] * row["loading_percent"] / row.positive("efficiency_percent")
            tan_phi = abs(1 / row.positive("cos_phi") ** 2 - 1) ** 0.5
            return complex(p, p * tan_phi) * scaling
    return None


def _shunt_power(net: Net, row: Row, nominal: float) -> complex:
    """What it draws at its bus's nominal voltage."""
    factor = 1.0
    if row.get("vn_kv") is not None:
        factor = (nominal / row.divisor("vn_kv", nominal)) ** 2
    if row.get("step_dependency_table"):
        step = characteristic_step(net, "shunt_characteristic_table", row, "step")
        if step:
            return complex(step["p_mw"], step["q_mvar"]) * factor
    return complex(row["p_mw"], row["q_mvar"]) * row["step"] * factor


def _dc_line(row: Row, ends: Sequence[Terminal]) -> Iterator[Exchange]:
    sent = abs(row["p_mw"])
    most = fields.limit(row.get("max_p_mw"), row, "max_p_mw")
    capacity = None if most is None else abs(most)
    delivered = sent * (1 - row.number("loss_percent", 0.0) / 100) - row.number("loss_mw", 0.0)
    powers = (-sent, delivered) if row["p_mw"] > 0 else (delivered, -sent)

    for side, end, p in zip(("from", "to"), ends, powers, strict=True):
        exchange = Exchange(f"{row.id}:{side}", end, p=p, capacity=capacity)
        set_point = fields.limit(row.get(f"vm_{side}_pu"), row, f"vm_{side}_pu")
        exchange = with_facts(exchange, dc_link=row.id, set_point=set_point)
        if side == "from" and end.connected and most is not None and most < 0:
            message = f"max_p_mw {most:g} is under its lower limit of 0; give it as a size"
            exchange = exchange.flag("active.inverted", "error", message)
        yield _checked(exchange, row, f"q_{side}_mvar")


def _checked(exchange: Exchange, row: Row, *quantities: str) -> Exchange:
    """The exchange, flagged for each inverted range. No rule would see those, as it holds none."""
    if not exchange.terminal.connected:
        return exchange
    for quantity in quantities:
        low, high = _range(row, quantity)
        if low > high:
            rule = "active.inverted" if quantity == "p_mw" else "reactive.inverted"
            message = f"min_{quantity} {low:g} > max_{quantity} {high:g}; swap them"
            exchange = exchange.flag(rule, "error", message)
    return exchange
