"""Converters that let in what can be right, and name the owner, field and value otherwise."""

import math
import numbers
import reprlib
from collections.abc import Callable
from decimal import Decimal
from typing import Any, SupportsFloat, SupportsIndex

import attrs

from gridnorm.errors import InvalidValueError

# Field metadata: the unit that reports print beside a value.
PU = {"unit": "pu"}
KV = {"unit": "kV"}
MW = {"unit": "MW"}
MVAR = {"unit": "MVAr"}

# That no rule reads a field: it is there for the checks and for a solver.
FOR_SOLVER: dict[str, Any] = {"for_solver": True}
SET_PU = FOR_SOLVER | PU
SET_MVAR = FOR_SOLVER | MVAR
SET_MVA = FOR_SOLVER | {"unit": "MVA"}
SET_RAD = FOR_SOLVER | {"unit": "rad"}

# And whether a field that is no number holds one of the element's ends.
END = {"end": True}
NO_END = {"end": False}

_NUMBER = (numbers.Real, Decimal)

Id = str | SupportsIndex
"""What may be given as an id. A whole number becomes its text."""


def name_the_owner(cls: type, fields: "list[attrs.Attribute[Any]]") -> "list[attrs.Attribute[Any]]":
    """Have attrs pass the owner and the field to each converter that the class declares.

    Writing attrs.Converter on each field does the same, but mypy then loses the field's type.
    """
    changed = []
    for field in fields:
        if callable(field.converter) and not field.inherited:
            converter = attrs.Converter(field.converter, takes_self=True, takes_field=True)
            field = field.evolve(converter=converter)
        changed.append(field)
    return changed


def invalid_value(owner: Any, field: Any, expected: str, value: object) -> InvalidValueError:
    """The error for a value that a field cannot take.

    `owner` is an instance or its class, and `field` an attrs field or its name.
    """
    if isinstance(owner, type):
        who = owner.__name__
    elif hasattr(owner, "id"):
        who = f"{type(owner).__name__} {owner.id!r}"
    else:
        who = type(owner).__name__
    name = getattr(field, "name", field)
    return InvalidValueError(f"{who}: {name} must be {expected}, not {reprlib.repr(value)}", name)


def instance_of(expected: type, *, optional: bool = False) -> Callable[[Any, Any, Any], None]:
    """A validator that takes an instance of this class, and None if it is `optional`."""

    def validate(owner: Any, field: Any, value: Any) -> None:
        if optional and value is None:
            return
        if not isinstance(value, expected):
            raise invalid_value(owner, field, f"a {expected.__name__}", value)

    return validate


def is_missing(value: object) -> bool:
    """Whether the value is None or pandas' NA, which is told without importing pandas."""
    return value is None or type(value).__name__ == "NAType"


def as_id(value: Any) -> Any:
    """A whole number as text, even the float that pandas makes of it. Anything else stays."""
    return str(int(value)) if _is_whole(value) else value


def text(value: Id, owner: Any = None, field: Any = None) -> str:
    """Text that is not empty. A whole number becomes its text."""
    if type(value) is str and value:  # for speed alone
        return value
    name = as_id(value)
    if isinstance(name, str) and name:
        return str(name)
    raise invalid_value(owner, field, "a non-empty string", value)


def boolean(value: bool, owner: Any = None, field: Any = None) -> bool:
    """True or False. It takes a database's 0 and 1 too, and NumPy's booleans."""
    if type(value) is bool:
        return value
    is_numpy_scalar = getattr(value, "shape", None) == ()
    if (isinstance(value, _NUMBER) or is_numpy_scalar) and value in (0, 1):
        return bool(value)
    raise invalid_value(owner, field, "True or False", value)


def whole(value: int, owner: Any = None, field: Any = None) -> int:
    """A whole number, even as the float that pandas makes of it."""
    if not _is_whole(value):
        raise invalid_value(owner, field, "a whole number", value)
    return int(value)


def finite(value: SupportsFloat, owner: Any = None, field: Any = None) -> float:
    """A number that is neither infinite nor NaN."""
    number = value if type(value) is float else _as_float(value, owner, field)
    if math.isfinite(number):
        return number
    raise invalid_value(owner, field, "a finite number", value)


def limit(value: SupportsFloat | None, owner: Any = None, field: Any = None) -> float | None:
    """A number that may be infinite or missing. NaN and pandas' NA mean missing."""
    if type(value) is not float:
        if is_missing(value):
            return None
        value = _as_float(value, owner, field)
    return None if math.isnan(value) else value


def voltage(value: SupportsFloat | None, owner: Any = None, field: Any = None) -> float | None:
    """A nominal voltage, which may be missing."""
    number = limit(value, owner, field)
    if number is None or 0 <= number < math.inf:
        return number
    raise invalid_value(owner, field, "finite and not negative", value)


def _is_whole(value: Any) -> bool:
    if isinstance(value, Decimal):  # whose % raises on an infinite or a long one
        return value.is_finite() and value == int(value)
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0


def _as_float(value: object, owner: Any, field: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, _NUMBER):
        raise invalid_value(owner, field, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise invalid_value(owner, field, "a number", OverflowError("too large")) from None
