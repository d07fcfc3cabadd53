"""Converters that let in what can be right, and name the owner, field and value otherwise."""

import inspect
import math
import numbers
import reprlib
from collections.abc import Callable
from typing import Any, SupportsFloat

import attrs

from gridnorm.errors import InvalidValueError

# Field metadata: the unit that reports print beside a value.
PU = {"unit": "pu"}
KV = {"unit": "kV"}
MW = {"unit": "MW"}
MVAR = {"unit": "MVAr"}


def with_context(cls: type, fields: "list[attrs.Attribute[Any]]") -> "list[attrs.Attribute[Any]]":
    """Have attrs pass the owner and the field to each converter that takes them.

    Writing attrs.Converter on each field does the same, but mypy then loses the field's type.
    """
    return [
        field.evolve(converter=attrs.Converter(field.converter, takes_self=True, takes_field=True))
        if inspect.isfunction(field.converter) and field.converter.__code__.co_argcount == 3
        else field
        for field in fields
    ]


def refusal(owner: Any, field: Any, expected: str, value: object) -> InvalidValueError:
    name = type(owner).__name__
    if hasattr(owner, "id"):
        name += f" {owner.id!r}"
    message = f"{name}: {field.name} must be {expected}, not {reprlib.repr(value)}"
    return InvalidValueError(message, field.name)


def instance_of(expected: type, *, optional: bool = False) -> Callable[[Any, Any, Any], None]:
    def validate(owner: Any, field: Any, value: Any) -> None:
        if not isinstance(value, expected) and not (optional and value is None):
            raise refusal(owner, field, f"a {expected.__name__}", value)

    return validate


def text(value: str, owner: Any = None, field: Any = None) -> str:
    if isinstance(value, str) and value:
        return value if type(value) is str else str(value)
    raise refusal(owner, field, "a non-empty string", value)


def boolean(value: bool, owner: Any = None, field: Any = None) -> bool:
    if type(value) is bool:
        return value
    # NumPy's booleans are no instances of bool; like all its scalars, they have the shape ().
    if getattr(value, "shape", None) == () and value in (0, 1):
        return bool(value)
    raise refusal(owner, field, "True or False", value)


def whole(value: int, owner: Any = None, field: Any = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise refusal(owner, field, "a whole number", value)
    return int(value)


def finite(value: SupportsFloat, owner: Any = None, field: Any = None) -> float:
    number = value if type(value) is float else _as_float(value, owner, field)
    if math.isfinite(number):
        return number
    raise refusal(owner, field, "a finite number", value)


def limit(value: SupportsFloat | None, owner: Any = None, field: Any = None) -> float | None:
    """A number that may be infinite or missing. NaN means missing."""
    if value is None:
        return None
    number = value if type(value) is float else _as_float(value, owner, field)
    return None if math.isnan(number) else number


def voltage(value: SupportsFloat | None, owner: Any = None, field: Any = None) -> float | None:
    number = limit(value, owner, field)
    if number is None or 0 <= number < math.inf:
        return number
    raise refusal(owner, field, "finite and not negative", value)


def _as_float(value: object, owner: Any, field: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise refusal(owner, field, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise refusal(owner, field, "a number", OverflowError("too large")) from None
