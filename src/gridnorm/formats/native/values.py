"""The hooks for numbers, text, flags and dates, which are stricter than those of cattrs."""

import contextlib
import enum
import math
import reprlib
import sys
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, cast

from cattrs import BaseConverter

from gridnorm.errors import InvalidValueError
from gridnorm.model import Convention
from gridnorm.model.support.fields import boolean, is_missing, whole

_NOT_FINITE = {"Infinity": math.inf, "-Infinity": -math.inf, "NaN": math.nan}
_ALIKE: dict[type, Any] = {dict: Mapping, list: (list, tuple), float: (float, int, Decimal)}


def expect(value: Any, expected: type, name: str) -> Any:
    """The value as the expected type, or an error that calls that type `name`.

    Data from Python may have a tuple for a list, or NumPy's numbers. True is no number.
    """
    if type(value) is expected:
        return value
    is_numpy_scalar = getattr(value, "shape", None) == () and type(value.item()) is not type(value)
    if is_numpy_scalar:
        return expect(value.item(), expected, name)
    if not isinstance(value, bool) and isinstance(value, _ALIKE.get(expected, expected)):
        return expected(value) if expected in _ALIKE else value

    with contextlib.suppress(InvalidValueError):
        if expected is int:
            return whole(value)  # 2.0 from pandas
        if expected is bool:
            return boolean(value)  # 1 from a database
    raise InvalidValueError(f"expected {name}, found {reprlib.repr(value)}")


def register_value_hooks(converter: BaseConverter) -> None:
    dump = converter.register_unstructure_hook_func
    dump(_is_numpy_scalar, lambda value: converter.unstructure(value.item()))
    dump(lambda cls: cls in (int, bool), _without_numpy)
    dump(lambda cls: cls in (float, float | None), _unstructure_float)
    dump(lambda cls: cls is complex, _unstructure_complex)
    dump(lambda cls: cls is Decimal, str)

    converter.register_structure_hook_func(lambda cls: cls == float | None, _structure_limit)
    load = converter.register_structure_hook
    load(float, _structure_float)
    load(complex, lambda pair, _: complex(*converter.structure(pair, tuple[float, float])))
    # cattrs would coerce these three, and bool("false") is True.
    load(bool, lambda value, _: expect(value, bool, "true or false"))
    load(int, lambda value, cls: _or_member(cls, expect(value, int, "a whole number")))
    load(str, lambda value, cls: _or_member(cls, expect(value, str, "text")))
    load(Convention, lambda value, _: expect(value, str, "text"))  # a Config takes any letter case
    load(Decimal, lambda value, _: Decimal(str(value)))
    load(date, _structure_date)
    load(datetime, _structure_date)


def _is_numpy_scalar(cls: Any) -> bool:
    scalar = getattr(sys.modules.get("numpy"), "generic", ())
    return isinstance(cls, type) and issubclass(cls, scalar)


def _without_numpy(value: Any) -> Any:
    return value.item() if _is_numpy_scalar(type(value)) else value


def _unstructure_float(value: Any) -> Any:
    """A number for JSON. That has no infinity and no NaN, so those travel as text."""
    if value is None:
        return None
    if math.isfinite(value):
        return float(value)
    if math.isnan(value):
        return "NaN"
    return "Infinity" if value > 0 else "-Infinity"


def _unstructure_complex(value: complex) -> list[Any]:
    return [_unstructure_float(value.real), _unstructure_float(value.imag)]


def _structure_float(value: Any, _: object) -> float:
    if isinstance(value, str) and value in _NOT_FINITE:
        return _NOT_FINITE[value]
    return cast(float, expect(value, float, "a number"))


def _structure_limit(value: Any, declared: Any) -> float | None:
    return None if is_missing(value) else _structure_float(value, declared)


def _structure_date(value: Any, cls: type[date]) -> date:
    """A date from the text of JSON, or as TOML and databases give it."""
    if isinstance(value, cls) and isinstance(value, datetime) == (cls is datetime):
        return value
    return cls.fromisoformat(expect(value, str, f"a {cls.__name__}"))


def _or_member(declared: Any, value: int | str) -> Any:
    """The value, or its member if the hook for numbers or text was called for an enum of those."""
    if not isinstance(declared, type) or not issubclass(declared, enum.Enum):
        return value
    try:
        return declared(value)
    except ValueError:
        known = [member.value for member in declared]
        raise InvalidValueError(f"expected one of {known}, found {reprlib.repr(value)}") from None
