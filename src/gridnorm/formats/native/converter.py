"""The cattrs converter: strict about types, and aware of subclasses however late they come."""

import functools
import math
import reprlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import cattrs
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn
from cattrs.preconf.json import make_converter
from cattrs.v import format_exception

from gridnorm.errors import GridnormError, InvalidValueError
from gridnorm.model.terminal import Terminal

CLASS = "$class"
_NOT_FINITE = {"Infinity": math.inf, "-Infinity": -math.inf, "NaN": math.nan}
_SCRIPTS = ("__main__", "__mp_main__")

converter = make_converter()


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("gridnorm.")


def class_name(cls: type) -> str:
    """Ours go by their public name, so that stored files survive a move between modules."""
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}:{cls.__qualname__}"


def find_class(name: object, base: type) -> type:
    """The loaded class of that name under `base`. Nothing is ever imported for it."""
    loaded = {class_name(cls): cls for cls in sorted(_family(base), key=_is_current)}
    if not isinstance(name, str):
        raise InvalidValueError(f"expected the name of a class, found {reprlib.repr(name)}")
    if name in loaded:
        return loaded[name]
    # A script's classes have one module name when it is run and another when it is imported.
    module, _, own_name = name.rpartition(":")
    alike = [
        cls
        for cls in loaded.values()
        if cls.__qualname__ == own_name
        and not is_ours(cls)
        and (module in _SCRIPTS or cls.__module__ in _SCRIPTS)
    ]
    if len(alike) != 1:
        raise InvalidValueError(
            f"the class {name!r} is not loaded: import the module that defines this "
            f"{base.__name__} before reading, as gridnorm imports nothing that a file names"
        )
    return alike[0]


def _is_current(cls: type) -> tuple[bool, bool]:
    """attrs, cloudpickle and notebooks leave dead namesakes behind. In a tie, the latest wins."""
    in_module = getattr(sys.modules.get(cls.__module__), cls.__qualname__, None)
    return in_module is cls, "__attrs_attrs__" in vars(cls)


def _family(cls: type) -> Iterator[type]:
    yield cls
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield from _family(child)


def faults(error: Exception, path: str) -> list[str]:
    """Each fault of a load, with its path."""

    def describe(fault: BaseException, expected: type | None) -> str:
        return str(fault) if isinstance(fault, GridnormError) else format_exception(fault, expected)

    return cattrs.transform_error(error, path, describe)


def _dumper(cls: type) -> Callable[[Any], dict[str, Any]]:
    return make_dict_unstructure_fn(cls, converter, _cattrs_omit_if_default=cls is Terminal)


def _loader(cls: type) -> Callable[[dict[str, Any], type], Any]:
    return make_dict_structure_fn(cls, converter, _cattrs_forbid_extra_keys=True)


dumper_of: Callable[[type], Callable[[Any], dict[str, Any]]] = functools.cache(_dumper)
loader_of: Callable[[type], Callable[[dict[str, Any], type], Any]] = functools.cache(_loader)


def expect(value: Any, expected: type, name: str) -> Any:
    if type(value) is not expected:
        raise InvalidValueError(f"expected {name}, found {reprlib.repr(value)}")
    return value


def _unstructure_instance(declared: type) -> Callable[[Any], dict[str, Any]]:
    def unstructure(value: Any) -> dict[str, Any]:
        data = dumper_of(type(value))(value)
        return data if type(value) is declared else {CLASS: class_name(type(value)), **data}

    return unstructure


def _structure_instance(data: Any, declared: type) -> Any:
    if CLASS in expect(data, dict, "an object"):
        data = dict(data)
        declared = find_class(data.pop(CLASS), declared)
    return loader_of(declared)(data, declared)


def _unstructure_float(value: Any) -> Any:
    """JSON has no infinity, so it travels as a string."""
    if value is None:
        return None
    if math.isfinite(value):
        return float(value)
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def _structure_float(value: Any, _: object) -> float:
    if isinstance(value, str) and value in _NOT_FINITE:
        return _NOT_FINITE[value]
    return float(value if type(value) is int else expect(value, float, "a number"))


converter.register_unstructure_hook_factory(attrs.has, _unstructure_instance)
converter.register_structure_hook_func(attrs.has, _structure_instance)
converter.register_unstructure_hook_func(lambda t: t in (float, float | None), _unstructure_float)
converter.register_structure_hook(float, _structure_float)
converter.register_structure_hook_func(
    lambda t: t == float | None, lambda v, t: None if v is None else _structure_float(v, t)
)
converter.register_unstructure_hook(
    complex, lambda z: [_unstructure_float(z.real), _unstructure_float(z.imag)]
)
converter.register_structure_hook(
    complex, lambda pair, _: complex(*converter.structure(pair, tuple[float, float]))
)
# cattrs would coerce these, and bool("false") is True.
converter.register_structure_hook(bool, lambda value, _: expect(value, bool, "true or false"))
converter.register_structure_hook(int, lambda value, _: expect(value, int, "a whole number"))
converter.register_structure_hook(str, lambda value, _: expect(value, str, "text"))
