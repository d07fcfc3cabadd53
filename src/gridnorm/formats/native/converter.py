"""The cattrs converter: strict about types, and aware of subclasses however late they come."""

import contextlib
import enum
import functools
import math
import reprlib
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping, MutableSequence, MutableSet, Sequence, Set
from datetime import date, datetime
from decimal import Decimal
from typing import Any, cast, get_origin

import attrs
from cattrs import BaseConverter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override
from cattrs.preconf.json import make_converter

from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.formats.native.constructors import FROM, PART_KEYS, other_constructor
from gridnorm.model import Config, Convention, Element
from gridnorm.model.history.trail import Correction, Finding
from gridnorm.model.parts import ReactiveDiagram, Terminal
from gridnorm.model.parts.source_facts import SourceFacts
from gridnorm.model.support.copying import construct, is_ours, per_class, run_converter
from gridnorm.model.support.fields import boolean, is_missing, whole

CLASS = "$class"
_NOT_FINITE = {"Infinity": math.inf, "-Infinity": -math.inf, "NaN": math.nan}
_ALIKE: dict[type, Any] = {dict: Mapping, list: (list, tuple), float: (float, int, Decimal)}
_COLLECTIONS = list, tuple, set, frozenset, deque, Sequence, MutableSequence, Set, MutableSet
_SCRIPTS = ("__main__", "__mp_main__")

# Sets are sorted, so that one network always gives one file.
converter = make_converter(unstruct_collection_overrides={Set: functools.partial(sorted, key=repr)})


def class_name(cls: type) -> str:
    """Ours go by their public name, so that stored files survive a move between modules."""
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}:{cls.__qualname__}"


def find_class(name: object, base: type) -> type:
    """The loaded class of that name under `base`. Nothing is ever imported for it."""
    module, _, own_name = expect(name, str, "the name of a class").rpartition(":")

    def could_be(cls: type) -> bool:
        if is_ours(cls) or not module:
            return class_name(cls) == name
        # A script's module has one name when run and another when imported, and a cluster's
        # worker knows a nested class by its last name only.
        same_module = module in (cls.__module__, *_SCRIPTS) or cls.__module__ in _SCRIPTS
        return same_module and own_name in (cls.__qualname__, cls.__name__)

    def likelihood(cls: type) -> tuple[bool, ...]:
        # attrs, cloudpickle and notebooks leave dead or unfinished namesakes behind.
        is_bound = getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is cls
        return cls.__module__ == module, is_bound, "__attrs_attrs__" in vars(cls)

    latest_first = [cls for cls in family(base) if could_be(cls)][::-1]
    if not latest_first:
        names = dict.fromkeys(map(class_name, family(base)))
        near = [known for known in names if known.rpartition(":")[2] == own_name]
        raise InvalidValueError(
            f"the class {name!r} is not loaded, or is no {base.__name__}: import the module that "
            "defines it before reading, as gridnorm imports nothing that a file names "
            "(the command line imports the module of --prepare)"
            + (f"; did you mean {near[0]!r}?" if near else did_you_mean(str(name), names))
        )
    return cast(type, max(latest_first, key=likelihood))


def family(cls: type) -> Iterator[Any]:
    yield cls
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield from family(child)


@per_class
def dumper_of(cls: type) -> Callable[[Any], dict[str, Any]]:
    overrides: dict[str, Any] = {}
    if issubclass(cls, Config):
        overrides["voltage_envelope"] = override(omit_if_default=True)
    if cls in (Correction, Finding):  # an audit has no use for it, and a network stores it shorter
        overrides["origin"] = override(omit=True)
    if issubclass(cls, Element):  # stored apart from the fields, and only if there are any
        overrides["gridnorm_facts"] = override(omit=True)
    sparse = cls in (Terminal, SourceFacts)
    return make_dict_unstructure_fn(cls, converter, _cattrs_omit_if_default=sparse, **overrides)


@per_class
def loader_of(cls: type) -> Callable[[dict[str, Any], type], Any]:
    if not users_converters(cls):
        return make_dict_structure_fn(cls, converter, _cattrs_forbid_extra_keys=True)
    # A twin without converters takes the structured values, and `restored` does the rest.
    inputs = [field for field in attrs.fields(attrs.resolve_types(cls)) if field.init]
    optional = functools.partial(attrs.field, kw_only=True, default=None)
    bare = {field.name: optional(type=field.type, alias=field.alias) for field in inputs}
    twin = attrs.make_class(cls.__name__, bare)
    load = loader_of(twin)

    def structure(data: dict[str, Any], _: type) -> Any:
        values = load(data, twin)
        return restored(cls, {f.alias: getattr(values, f.name) for f in inputs if f.name in data})

    return structure


def users_converters(cls: type) -> "list[attrs.Attribute[Any]]":
    """The inputs that have one. Ours only check a value, so they may run on it again."""

    def is_users(function: Any) -> bool:
        function = getattr(function, "converter", function)  # out of an attrs.Converter
        return not str(getattr(function, "__module__", "")).startswith("gridnorm.")

    return [f for f in attrs.fields(cls) if f.init and f.converter and is_users(f.converter)]


def restored(cls: type, arguments: dict[str, Any]) -> Any:
    """`cls(**arguments)`, but a user's converter does not get to change a stored value again."""
    stored = [(f, arguments[f.alias]) for f in users_converters(cls) if f.alias in arguments]
    kept = {f.name: value for f, value in stored if not _only_changes_the_type(f, value)}
    if not kept:
        return cls(**arguments)
    names = {field.alias: field.name for field in attrs.fields(cls)}
    return construct(cls, {names[alias]: value for alias, value in arguments.items()}, kept)


def _only_changes_the_type(field: Any, value: Any) -> bool:
    """As `tuple` does, which a field without an annotation needs to get its tuple back."""
    try:
        again = run_converter(None, field, value)
        return converter.dumps(again, field.type) == converter.dumps(value, field.type)
    except Exception:  # it takes only what a user gives, such as text to parse
        return False


def expect(value: Any, expected: type, name: str) -> Any:
    """Data from Python may have a tuple for a list, or NumPy's numbers. True is no number."""
    if type(value) is expected:
        return value
    if getattr(value, "shape", None) == () and type(value.item()) is not type(value):
        return expect(value.item(), expected, name)
    if isinstance(value, bool) or not isinstance(value, _ALIKE.get(expected, expected)):
        with contextlib.suppress(KeyError, InvalidValueError):  # 2.0 from pandas, or 1 for a flag
            return {int: whole, bool: boolean}[expected](value)
        raise InvalidValueError(f"expected {name}, found {reprlib.repr(value)}")
    return expected(value) if expected in _ALIKE else value


def _unstructure_instance(declared: type) -> Callable[[Any], dict[str, Any]]:
    def unstructure(value: Any) -> dict[str, Any]:
        data = dumper_of(type(value))(value)
        return data if type(value) is declared else {CLASS: class_name(type(value)), **data}

    return unstructure


def _structure_instance(data: Any, declared: type) -> Any:
    if CLASS in (data := expect(data, dict, "an object")):
        data = dict(data)
        declared = find_class(data.pop(CLASS), declared)
    if FROM in data:
        build, data = other_constructor(declared, data[FROM], PART_KEYS), dict(data)
        keys = PART_KEYS[data.pop(FROM)]
        return build(**attrs.asdict(converter.structure(data, keys)))
    return loader_of(declared)(data, declared)


@attrs.frozen
class _Rectangle:
    q_min: float | None = None
    q_max: float | None = None


def or_rectangle(other: BaseConverter, of_vertices: Callable[..., Any]) -> Callable[..., Any]:
    """A hook that takes a diagram by its vertices, or as a rectangle's `q_min` and `q_max`."""

    def structure(data: Any, cls: Any) -> Any:
        keys = list(map(str, data)) if isinstance(data, Mapping) else []
        others = CLASS, FROM, *attrs.fields_dict(cls)
        if not keys or any(key in others or "_at_" in key for key in keys):
            return of_vertices(data, cls)
        return cls.rectangle(*attrs.astuple(other.structure(data, _Rectangle)))

    return structure


def _is_numpy_scalar(cls: Any) -> bool:
    scalar = getattr(sys.modules.get("numpy"), "generic", ())
    return isinstance(cls, type) and issubclass(cls, scalar)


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
    return cast(float, expect(value, float, "a number"))


def _structure_date(value: Any, cls: type[date]) -> date:
    """TOML and databases have dates of their own, and JSON has text."""
    if isinstance(value, cls) and isinstance(value, datetime) == (cls is datetime):
        return value
    return cls.fromisoformat(expect(value, str, f"a {cls.__name__}"))


def is_collection(declared: Any) -> bool:
    return (get_origin(declared) or declared) in _COLLECTIONS


def _structure_collection(value: Any, declared: Any) -> Any:
    """cattrs would take the letters of a text, or the keys of an object, for the items."""
    if isinstance(value, Mapping):
        raise InvalidValueError(f"expected a list, found {reprlib.repr(value)}")
    return _of_items.structure([value] if isinstance(value, str) else value, declared)


def _as(declared: Any, value: int | str) -> Any:
    """The hooks for numbers and text also get the enums that descend from those."""
    if not isinstance(declared, type) or not issubclass(declared, enum.Enum):
        return value
    try:
        return declared(value)
    except ValueError:
        known = [member.value for member in declared]
        raise InvalidValueError(f"expected one of {known}, found {reprlib.repr(value)}") from None


def _structure_limit(value: Any, declared: Any) -> float | None:
    return None if is_missing(value) else _structure_float(value, declared)


_dump, _load = converter.register_unstructure_hook_func, converter.register_structure_hook
converter.register_unstructure_hook_factory(attrs.has, _unstructure_instance)
_dump(_is_numpy_scalar, lambda value: converter.unstructure(value.item()))
_dump(lambda t: t in (int, bool), lambda v: v.item() if _is_numpy_scalar(type(v)) else v)
_dump(lambda t: t in (float, float | None), _unstructure_float)
_dump(lambda t: t is complex, lambda z: [_unstructure_float(z.real), _unstructure_float(z.imag)])
_dump(lambda t: t is Decimal, str)
converter.register_structure_hook_func(attrs.has, _structure_instance)
converter.register_structure_hook_func(lambda t: t == float | None, _structure_limit)
_load(ReactiveDiagram, or_rectangle(converter, _structure_instance))
_load(float, _structure_float)
_load(complex, lambda pair, _: complex(*converter.structure(pair, tuple[float, float])))
# cattrs would coerce these three, and bool("false") is True.
_load(bool, lambda value, _: expect(value, bool, "true or false"))
_load(int, lambda value, cls: _as(cls, expect(value, int, "a whole number")))
_load(str, lambda value, cls: _as(cls, expect(value, str, "text")))
_load(Convention, lambda value, _: expect(value, str, "text"))  # a Config takes any letter case
_load(Decimal, lambda value, _: Decimal(str(value)))
_load(date, _structure_date)
_load(datetime, _structure_date)
_of_items = converter.copy()
converter.register_structure_hook_func(is_collection, _structure_collection)
