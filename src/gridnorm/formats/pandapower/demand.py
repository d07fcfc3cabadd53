"""What each of pandapower's other tables adds to the demand."""

from collections.abc import Callable, Iterator
from typing import Any

from gridnorm.formats.pandapower.tables import Row, characteristic_step
from gridnorm.model.element import Element
from gridnorm.model.equipment.exchange import Exchange
from gridnorm.model.equipment.load import Load
from gridnorm.model.equipment.shunt import Shunt
from gridnorm.model.parts.per_unit import BASE_MVA
from gridnorm.model.parts.terminal import Terminal

End = Callable[[Row, str], Terminal]

_REACTIVE = ("xward", "svc", "ssc")  # each can hold a voltage, and moves no active power
_CONVERTERS = ("vsc", "vsc_stacked", "vsc_bipolar")
DEMAND_TABLES = (
    *("load", "motor", "asymmetric_load", "asymmetric_sgen", "shunt", "ward", "dcline"),
    *_REACTIVE,
    *_CONVERTERS,
)


def demand_of(net: Any, row: Row, end: End) -> Iterator[Element]:
    if row.table == "dcline":
        yield from _dc_line(row, end)
        return
    id, terminal = row.id, end(row, "bus")
    if (power := _drawn(row)) is not None:
        yield Load(id, terminal, p=power.real, q=power.imag)
    if row.table == "shunt":
        mva = _shunt_power(net, row, terminal.nominal_v or 1.0)
        yield Shunt(id, terminal, g=mva.real / BASE_MVA, b=-mva.imag / BASE_MVA)
    elif row.table in ("ward", "xward"):
        yield Shunt(id, terminal, g=row["pz_mw"] / BASE_MVA, b=-row["qz_mvar"] / BASE_MVA)
    if row.table in _REACTIVE:
        yield Exchange(id, terminal, capacity=0)
    elif row.table in _CONVERTERS or (row.table == "load" and row.get("controllable")):
        yield Exchange(id, terminal)


def _drawn(row: Row) -> complex | None:
    scaling: float = row.get("scaling", 1.0)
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
            return complex(p, p * abs(1 / row.positive("cos_phi") ** 2 - 1) ** 0.5) * scaling
    return None


def _shunt_power(net: Any, row: Row, nominal: float) -> complex:
    """What it draws at its bus's nominal voltage."""
    factor: float = (nominal / row.get("vn_kv", nominal)) ** 2
    if row.get("step_dependency_table") and (
        step := characteristic_step(net, "shunt_characteristic_table", row, "step")
    ):
        return complex(step["p_mw"], step["q_mvar"]) * factor
    return complex(row["p_mw"], row["q_mvar"]) * row["step"] * factor


def _dc_line(row: Row, end: End) -> Iterator[Exchange]:
    sent = abs(row["p_mw"])
    delivered = sent * (1 - row.get("loss_percent", 0.0) / 100) - row.get("loss_mw", 0.0)
    powers = (-sent, delivered) if row["p_mw"] >= 0 else (delivered, -sent)
    for side, p in zip(("from", "to"), powers, strict=True):
        yield Exchange(
            f"{row.id}:{side}", end(row, f"{side}_bus"), p=p, capacity=row.get("max_p_mw")
        )
