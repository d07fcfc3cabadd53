"""Converters that let in what can be right, and name the owner, field and value otherwise."""

import inspect
import math
import numbers
import reprlib
from collections.abc import Callable
from decimal import Decimal
from typing import Any, Self, SupportsFloat, SupportsIndex

import attrs

from gridnorm.errors import InvalidValueError, ResultGivenError
from gridnorm.model.support.copying import per_class
from gridnorm.model.support.redeclared import NEW_DEFAULT, is_declaration, keep_checks_of_redeclared

# Field metadata: the unit that reports print beside a value.
PU, KV, MW, MVAR = ({"unit": unit} for unit in ("pu", "kV", "MW", "MVAr"))
# That no rule reads a field: it is there for the checks and for a solver.
FOR_SOLVER: dict[str, Any] = {"for_solver": True}
SET_PU, SET_MVAR = FOR_SOLVER | PU, FOR_SOLVER | MVAR
SET_MVA, SET_RAD = FOR_SOLVER | {"unit": "MVA"}, FOR_SOLVER | {"unit": "rad"}
# And whether a field that is no number holds one of the element's ends.
END, NO_END = {"end": True}, {"end": False}

_NUMBER = numbers.Real, Decimal

Id = str | SupportsIndex
"""What may be given as an id. A whole number becomes its text."""


class RequiresAttrs:
    """The base of what users subclass. It refuses a class whose constructor would drop fields."""

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        keep_checks_of_redeclared(cls)

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if fault := _fault_of(cls):
            ways = "@attrs.frozen(kw_only=True), or a Network with @attrs.define(kw_only=True)"
            raise InvalidValueError(f"{cls.__name__} {fault}; decorate it with {ways}")
        for name, instead in _results_of(cls):
            if name in keywords:
                message = f"{name} is a result of normalize; give {instead}"
                raise ResultGivenError(f"{cls.__name__}: {message}", name)
        return object.__new__(cls)


@per_class
def _fault_of(cls: type) -> str | None:
    if "__dataclass_fields__" in vars(cls):
        return "is a dataclass, which cannot inherit attrs' fields"
    declared = {name for base in filter(attrs.has, cls.__mro__) for name in attrs.fields_dict(base)}
    unread = {name: value for name, value in vars(cls).items() if is_declaration(value)}
    if defaults := [name for name, value in unread.items() if NEW_DEFAULT in value.metadata]:
        return f"has no constructor with its default for {', '.join(defaults)}"
    lost = (declared | unread.keys()) - attrs.fields_dict(cls).keys()
    return f"has no constructor that takes {', '.join(sorted(lost))}" if lost else None


@per_class
def _results_of(cls: Any) -> list[tuple[str, str]]:
    """Those that a newcomer takes for inputs, each with what to give instead."""
    taken = inspect.signature(cls.__init__).parameters
    results = [field for field in attrs.fields(cls) if field.name not in taken]
    return [(f.name, f.metadata["instead"]) for f in results if "instead" in f.metadata]


def name_the_owner(cls: type, fields: "list[attrs.Attribute[Any]]") -> "list[attrs.Attribute[Any]]":
    """Have attrs pass the owner and the field to each converter that the class declares.

    Writing attrs.Converter on each field does the same, but mypy then loses the field's type.
    """
    return [
        field.evolve(converter=attrs.Converter(field.converter, takes_self=True, takes_field=True))
        if callable(field.converter) and not field.inherited
        else field
        for field in fields
    ]


def invalid_value(owner: Any, field: Any, expected: str, value: object) -> InvalidValueError:
    """`owner` is an instance or its class, and `field` an attrs field or its name."""
    who, field = type(owner).__name__, getattr(field, "name", field)
    if isinstance(owner, type):
        who = owner.__name__
    elif hasattr(owner, "id"):
        who += f" {owner.id!r}"
    return InvalidValueError(f"{who}: {field} must be {expected}, not {reprlib.repr(value)}", field)


def instance_of(expected: type, *, optional: bool = False) -> Callable[[Any, Any, Any], None]:
    def validate(owner: Any, field: Any, value: Any) -> None:
        if not isinstance(value, expected) and not (optional and value is None):
            raise invalid_value(owner, field, f"a {expected.__name__}", value)

    return validate


def is_missing(value: object) -> bool:
    """None, or pandas' NA, told without importing pandas."""
    return value is None or type(value).__name__ == "NAType"


def as_id(value: Any) -> Any:
    """A whole number as text, even the float that pandas makes of it. Anything else stays."""
    return str(int(value)) if _is_whole(value) else value


def text(value: Id, owner: Any = None, field: Any = None) -> str:
    if type(value) is str and value:
        return value
    if isinstance(name := as_id(value), str) and name:
        return str(name)
    raise invalid_value(owner, field, "a non-empty string", value)


def boolean(value: bool, owner: Any = None, field: Any = None) -> bool:
    """Even a database's 0 and 1, and NumPy's booleans, which have the shape () and are no bool."""
    if type(value) is bool:
        return value
    if (isinstance(value, _NUMBER) or getattr(value, "shape", None) == ()) and value in (0, 1):
        return bool(value)
    raise invalid_value(owner, field, "True or False", value)


def whole(value: int, owner: Any = None, field: Any = None) -> int:
    """Even the float that pandas makes of one."""
    if not _is_whole(value):
        raise invalid_value(owner, field, "a whole number", value)
    return int(value)


def finite(value: SupportsFloat, owner: Any = None, field: Any = None) -> float:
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
