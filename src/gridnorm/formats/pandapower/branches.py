"""pandapower's lines, transformers and other series elements, as branches."""

import math
from typing import Any

from gridnorm.formats.common.numbers import kv_at, mva_of, ohms_per_unit
from gridnorm.formats.pandapower.tables import Net, Row
from gridnorm.formats.pandapower.windings import Winding
from gridnorm.model import Branch, Transformer
from gridnorm.model.parts import BASE_MVA, Terminal, per_unit
from gridnorm.model.support import fields

_SWITCH_R_OVER_X = 2.0  # pandapower's default
SWITCH_Z_OVER_X = math.hypot(1, _SWITCH_R_OVER_X)
IMPEDANCE_SHUNTS = {"g1": "gf_pu", "g2": "gt_pu", "b1": "bf_pu", "b2": "bt_pu"}


def line(net: Net, row: Row, side1: Terminal, side2: Terminal) -> Branch:
    """A line, which pandapower puts on the base of its first bus, whatever the other's voltage."""
    km = row["length_km"]
    parallel = row.divisor("parallel", 1)
    ohms = complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * km / parallel
    b_per_km = radians_per_second(net) * row["c_nf_per_km"] * 1e-9
    g_per_km = row.number("g_us_per_km", 0.0) * 1e-6
    half = complex(g_per_km, b_per_km) * km * parallel / 2

    kv = kv_at(side1)
    inputs = per_unit.line_per_unit(ohms, half, half, kv, kv)
    rating = _rating(row, mva_of(1000 * row.get("max_i_ka", math.nan), side1))
    return Branch(row.id, side1, side2, **inputs, mva_rating=rating)


def radians_per_second(net: Net) -> float:
    return math.tau * fields.finite(net.values.get("f_hz", math.nan), net, "f_hz")


def transformer(id: str, row: Row, winding: Winding, mva: float, *ends: Terminal) -> Transformer:
    inputs = winding.inputs(*map(kv_at, ends))
    return Transformer(id, *ends, **inputs, mva_rating=_rating(row, mva))


def impedance(row: Row, side1: Terminal, side2: Terminal) -> Branch:
    factor = BASE_MVA / row.positive("sn_mva")
    inputs: dict[str, Any] = {}
    for name, column in IMPEDANCE_SHUNTS.items():
        inputs[name] = row.number(column, 0.0) / factor
    inputs["r"] = row["rft_pu"] * factor
    inputs["x"] = row["xft_pu"] * factor
    branch = Branch(row.id, side1, side2, **inputs, mva_rating=row["sn_mva"])
    if branch.closed and (row["rft_pu"], row["xft_pu"]) != (row["rtf_pu"], row["xtf_pu"]):
        message = "rtf_pu or xtf_pu differs from rft_pu or xft_pu, which alone were read"
        branch = branch.flag("impedance.asymmetric", "warning", message)
    return branch


def series_capacitor(row: Row, side1: Terminal, side2: Terminal) -> Branch:
    """A thyristor-controlled series capacitor, at its firing angle."""
    angle = math.radians(row["thyristor_firing_angle_degree"])
    conduction = (2 * (math.pi - angle) + math.sin(2 * angle)) / math.pi
    ohms = 1 / (conduction / row.divisor("x_l_ohm", 0) + 1 / row.divisor("x_cvar_ohm", 0))
    return Branch(row.id, side1, side2, x=ohms / ohms_per_unit(side1))


def impedant_switch(row: Row, side1: Terminal, side2: Terminal) -> Branch:
    x = row["z_ohm"] / ohms_per_unit(side1) / SWITCH_Z_OVER_X
    return Branch(row.id, side1, side2, r=x * _SWITCH_R_OVER_X, x=x)


def _rating(row: Row, mva: float) -> float | None:
    """The limit of a branch that is built for this many MVA, or None if it has none."""
    percent = row.get("max_loading_percent", 0.0) or 100
    share = percent / 100
    mva *= share * row.get("df", 1.0) * row.get("parallel", 1.0)
    return mva if 0 < mva < math.inf else None
