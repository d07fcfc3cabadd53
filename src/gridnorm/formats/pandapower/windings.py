"""pandapower's transformers as pi models at their current taps."""

import cmath
import math
from typing import Any, NamedTuple

from gridnorm.errors import InvalidValueError
from gridnorm.formats.pandapower.tables import Net, Row, characteristic_step
from gridnorm.model.parts import BASE_MVA, TapChanger, TapStep
from gridnorm.model.parts.per_unit import pi_model

SIDES = ("hv", "mv", "lv")
_PAIRS = {"hv": ("hv", "mv"), "mv": ("mv", "lv"), "lv": ("hv", "lv")}  # what each vk is between


class Winding(NamedTuple):
    """A transformer, or one leg of it, on its own rated voltages.

    Those carry the taps: their angle is the phase shift that the taps add.
    """

    kv1: complex
    kv2: complex
    shift_degree: float
    impedance: complex  # per unit on 100 MVA and the rated voltage
    admittance: complex  # likewise, for the iron

    def impedance_factor(self, nominal2: float) -> float:
        """The factor from per unit on the rated voltage to per unit on the nominal one."""
        return (abs(self.kv2) / nominal2) ** 2

    def inputs(self, nominal1: float, nominal2: float) -> dict[str, Any]:
        """The inputs of a Transformer between buses of these nominal voltages."""
        factor = self.impedance_factor(nominal2)
        series = self.impedance * factor
        half = self.admittance / factor / 2
        angle = -math.radians(self.shift_degree) - cmath.phase(self.kv1 / self.kv2)
        shifter = TapChanger([TapStep(angle=angle)]) if angle else None
        ratio = abs(self.kv2) / nominal2 / (abs(self.kv1) / nominal1)
        return pi_model(series, half, half) | {"ratio": ratio, "phase_changer": shifter}


def two_windings(net: Net, row: Row) -> Winding:
    step = tabulated_step(net, row)
    parallel = row.divisor("parallel", 1)
    kv = {side: complex(row.positive(f"vn_{side}_kv")) for side in ("hv", "lv")}
    if row.get("tap_side") in kv:
        kv[row.get("tap_side")] *= _tap_factor(row, "tap", step)
    if row.get("tap2_side") in kv:
        kv[row.get("tap2_side")] *= _tap_factor(row, "tap2", None)

    mva = row.positive("sn_mva")
    impedance = _short_circuit(step or row, "") * BASE_MVA / mva / parallel
    iron = _iron(row, mva) * parallel
    return Winding(kv["hv"], kv["lv"], row.number("shift_degree", 0.0), impedance, iron)


def three_windings(net: Net, row: Row) -> dict[str, Winding]:
    """The legs by side. The high-voltage one runs to the star point, and the other two from it."""
    step = tabulated_step(net, row)
    mva = {side: row.positive(f"sn_{side}_mva") for side in SIDES}
    between = {}  # the impedance between each pair of windings
    for name, pair in _PAIRS.items():
        z = _short_circuit(step or row, f"_{name}") * BASE_MVA / min(mva[side] for side in pair)
        between[pair] = complex(z.real, abs(z.imag))  # pandapower drops that sign
    loss_side = row.get("loss_side") if "loss_side" in row.cells else "hv"

    legs = {}
    for side in SIDES:
        outer = complex(row.positive(f"vn_{side}_kv"))
        star = complex(row.positive("vn_hv_kv"))
        if row.get("tap_side") == side and row.get("tap_at_star_point"):
            star /= _tap_factor(row, "tap", step)
        elif row.get("tap_side") == side:
            outer *= _tap_factor(row, "tap", step)

        impedance = sum(z if side in pair else -z for pair, z in between.items()) / 2
        iron = _iron(row, mva[side]) if side == loss_side else 0j
        if side == "hv":
            legs[side] = Winding(outer, star, 0.0, impedance, iron)
        else:
            shift = row.number(f"shift_{side}_degree", 0.0)
            legs[side] = Winding(star, outer, shift, impedance, iron)
    return legs


def short_circuit_cells(
    row: Row, old: dict[str, complex], new: dict[str, complex]
) -> dict[str, float]:
    """The voltages between windings that change where some legs get a `new` impedance."""
    cells = {}
    for name, pair in _PAIRS.items():
        was = sum(old[side] for side in pair)
        now = sum(new.get(side, old[side]) for side in pair)
        percent = 100 * min(row[f"sn_{side}_mva"] for side in pair) / BASE_MVA
        if now.imag < 0:  # pandapower would drop that sign, and so move all three legs
            return {}
        if now != was:
            cells[f"vk_{name}_percent"] = abs(now) * percent
        if now.real != was.real:
            cells[f"vkr_{name}_percent"] = now.real * percent
    return cells


def tabulated_step(net: Net, row: Row) -> Row | None:
    """The row of the characteristic table, for a transformer that takes its values from one."""
    if not row.get("tap_dependency_table"):
        return None
    step = characteristic_step(net, "trafo_characteristic_table", row, "tap_pos")
    if step:
        return step
    raise InvalidValueError("trafo_characteristic_table has no row for its tap position")


def _tap_factor(row: Row, tap: str, step: Row | None) -> complex:
    """What the tap multiplies its side's rated voltage by."""
    if step:
        return cmath.rect(step.positive("voltage_ratio"), math.radians(step.get("angle_deg", 0.0)))
    if row.get(f"{tap}_pos") is None or row.get(f"{tap}_neutral") is None:
        return 1
    steps = row[f"{tap}_pos"] - row[f"{tap}_neutral"]
    rise = steps * row.get(f"{tap}_step_percent", 0.0) / 100
    angle = math.radians(row.get(f"{tap}_step_degree", 0.0))
    kind = changer_type(row, tap)
    if kind == "Ideal":  # it only shifts: by its degrees, or else by the chord of its percent
        half_chord = max(min(rise / 2, 1), -1)
        return cmath.rect(1, steps * angle or 2 * math.asin(half_chord))
    if kind not in ("Ratio", "Symmetrical"):
        return 1
    factor = 1 + cmath.rect(rise, angle)
    if not factor:
        raise InvalidValueError(f"{tap}_pos and {tap}_step_percent leave no winding")
    return factor


def changer_type(row: Row, tap: str) -> Any:
    if f"{tap}_changer_type" not in row.cells:  # a net from before pandapower 3
        return "Ideal" if row.get(f"{tap}_phase_shifter") else "Ratio"
    return row.get(f"{tap}_changer_type")


def _short_circuit(row: Row, pair: str) -> complex:
    """The short-circuit impedance, per unit on the transformer's own rating."""
    whole = row[f"vk{pair}_percent"]
    resistive = row[f"vkr{pair}_percent"]
    if abs(resistive) > abs(whole):
        message = f"vkr{pair}_percent {resistive:g} is above vk{pair}_percent {whole:g}"
        raise InvalidValueError(message)
    reactive = math.copysign(math.sqrt(whole**2 - resistive**2), whole)
    return complex(resistive, reactive) / 100


def _iron(row: Row, mva: float) -> complex:
    """The admittance of the core, per unit on 100 MVA."""
    mw = row.number("pfe_kw", 0.0) / 1000
    apparent = row.number("i0_percent", 0.0) / 100 * mva
    mvar = math.sqrt(max(apparent**2 - mw**2, 0))
    return complex(mw, -mvar) / BASE_MVA
