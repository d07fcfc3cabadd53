"""Per-unit values in kV, ohms and microsiemens, as pypowsybl's own tables have them."""

from typing import Any, Literal, NamedTuple, get_args

from gridnorm.errors import InvalidValueError
from gridnorm.formats.powsybl.branches import siemens_of
from gridnorm.model import Branch, Element, Generator, Substation, Transformer
from gridnorm.model.equipment import Shunt
from gridnorm.model.history.trail import Correction, differs
from gridnorm.model.parts import TapChanger
from gridnorm.model.parts.per_unit import base_impedance
from gridnorm.model.support.copying import copy_unchecked
from gridnorm.model.support.display import is_unbounded, show

Units = Literal["pu", "physical"]

_VOLTAGES = ("v_min", "v_max", "v_min_override", "v_max_override")
_SHUNTS = ("g1", "b1", "g2", "b2")
_MICRO = 1e6


class Quantity(NamedTuple):
    value: Any
    unit: str


def are_physical(units: str) -> bool:
    if units not in get_args(Units):
        raise InvalidValueError(f"units must be pu or physical, not {units!r}")
    return units == "physical"


def physical(element: Element, field: str, value: Any, unit: str) -> Quantity:
    """A value of this field of the element. It stays as it is if its base is unknown."""
    if isinstance(value, TapChanger):
        return Quantity(_current_step(element, value), unit)

    base = _base(element, field)
    if base is None:
        return Quantity(value, unit)
    if not isinstance(value, float) or is_unbounded(value):
        return Quantity(value, base.unit)
    if field in _SHUNTS and _is_a_line_between_voltages(element):
        return Quantity(_own_siemens(element, field, value) * _MICRO, base.unit)
    return Quantity(_rounded(value * base.value), base.unit)


def in_physical_units(entry: Correction, element: Element) -> Correction:
    """A copy of the element's correction, for display alone."""
    # A line's shunts go with its impedance, so a given one goes with the given impedance.
    given = element.given
    is_given = not differs(entry.before, given.field_values().get(entry.field))
    before = physical(given if is_given else element, entry.field, entry.before, entry.unit)
    after = physical(element, entry.field, entry.after, entry.unit)
    return copy_unchecked(entry, before=before.value, after=after.value, unit=after.unit)


def _base(element: Element, field: str) -> Quantity | None:
    """What 1 pu of a field is, or None if that is unknown."""
    if isinstance(element, Substation) and field in _VOLTAGES:
        return _kilovolts(element.nominal_v)
    if isinstance(element, Generator) and field == "v_target":
        return _kilovolts(element.terminal.nominal_v)

    ohms = _base_ohms(element)
    if not ohms:
        return None
    if isinstance(element, Branch) and field in ("r", "x"):
        return Quantity(ohms, "ohm")
    if field in (_SHUNTS if isinstance(element, Branch) else ("g", "b")):
        return Quantity(_MICRO / ohms, "uS")
    return None


def _kilovolts(nominal_v: float | None) -> Quantity | None:
    return Quantity(nominal_v, "kV") if nominal_v else None


def _base_ohms(element: Element) -> float:
    """The base impedance of a branch or a shunt; 0 for any other, and where it is unknown."""
    if isinstance(element, Shunt):
        kv = element.terminal.nominal_v or 0
        return base_impedance(kv, kv)
    if not isinstance(element, Branch):
        return 0

    kv1 = element.side1.nominal_v or 0
    kv2 = element.side2.nominal_v or 0
    if isinstance(element, Transformer):
        return base_impedance(kv2, kv2)
    if element.gridnorm_facts.is_tie_line:
        return base_impedance(kv1, kv1)
    return base_impedance(kv1, kv2)


def _is_a_line_between_voltages(element: Any) -> bool:
    if isinstance(element, Transformer) or element.gridnorm_facts.is_tie_line:
        return False
    return bool(element.side1.nominal_v != element.side2.nominal_v)


def _own_siemens(line: Any, field: str, value: float) -> float:
    """A shunt of a line between two voltages, without the part that stands for their ratio."""
    near, far = line.side1.nominal_v, line.side2.nominal_v
    if field.endswith("2"):
        near, far = far, near
    ohms = complex(line.r, line.x) * base_impedance(near, far)
    siemens = siemens_of(complex(value, value), ohms, near, far)

    own = siemens.real if field.startswith("g") else siemens.imag
    is_rounding = abs(own) < 1e-12 * abs(value) / base_impedance(near, near)
    return 0.0 if is_rounding else own


def _current_step(transformer: Element, changer: TapChanger) -> TapChanger | str:
    """The changer as its text, with the reactance in ohms."""
    x = changer.step.x
    ohms = _base_ohms(transformer)
    if x is None or not ohms:
        return changer
    return str(changer).replace(show(x, "pu"), show(x * ohms, "ohm"))


def _rounded(value: float) -> float:
    """Without the last digits, which the way to per unit and back has disturbed."""
    return float(f"{value:.14g}")
