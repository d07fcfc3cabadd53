"""The cattrs converter: strict about types, and aware of subclasses however late they come."""

import functools
import reprlib
from collections import deque
from collections.abc import Callable, Mapping, MutableSequence, MutableSet, Sequence, Set
from typing import Any, get_origin

import attrs
from cattrs import BaseConverter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override
from cattrs.preconf.json import make_converter

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.classes import CLASS, class_name, find_class
from gridnorm.formats.native.constructors import FROM, PART_KEYS, other_constructor
from gridnorm.formats.native.values import expect, register_value_hooks
from gridnorm.model import Config, Element
from gridnorm.model.history.trail import Correction, Finding
from gridnorm.model.parts import ReactiveDiagram, Terminal
from gridnorm.model.parts.source_facts import SourceFacts
from gridnorm.model.support.copying import construct, per_class, run_converter

_COLLECTIONS = (list, tuple, set, frozenset, deque, Sequence, MutableSequence, Set, MutableSet)

# Sets are sorted, so that one network always gives one file.
converter = make_converter(unstruct_collection_overrides={Set: functools.partial(sorted, key=repr)})


@per_class
def dumper_of(cls: type) -> Callable[[Any], dict[str, Any]]:
    """The function that turns an instance of this very class into a dict."""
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
    """The function that turns a dict into an instance of this very class."""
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
        given = [field for field in inputs if field.name in data]
        return restored(cls, {field.alias: getattr(values, field.name) for field in given})

    return structure


def users_converters(cls: type) -> "list[attrs.Attribute[Any]]":
    """The inputs that have a converter of the user's. Ours only check, so they may run again."""

    def is_users(function: Any) -> bool:
        function = getattr(function, "converter", function)  # out of an attrs.Converter
        return not str(getattr(function, "__module__", "")).startswith("gridnorm.")

    return [f for f in attrs.fields(cls) if f.init and f.converter and is_users(f.converter)]


def restored(cls: type, arguments: dict[str, Any]) -> Any:
    """`cls(**arguments)`, but a user's converter does not get to change a stored value again."""
    kept = {}
    for field in users_converters(cls):
        if field.alias in arguments and not _only_changes_the_type(field, arguments[field.alias]):
            kept[field.name] = arguments[field.alias]
    if not kept:
        return cls(**arguments)
    names = {field.alias: field.name for field in attrs.fields(cls)}
    return construct(cls, {names[alias]: value for alias, value in arguments.items()}, kept)


def _only_changes_the_type(field: Any, value: Any) -> bool:
    """Whether the converter leaves the value as JSON has it.

    `tuple` does, and a field without an annotation needs it to get its tuple back.
    """
    try:
        again = run_converter(None, field, value)
        return converter.dumps(again, field.type) == converter.dumps(value, field.type)
    except Exception:  # it takes only what a user gives, such as text to parse
        return False


def _unstructure_instance(declared: type) -> Callable[[Any], dict[str, Any]]:
    def unstructure(value: Any) -> dict[str, Any]:
        data = dumper_of(type(value))(value)
        if type(value) is declared:
            return data
        return {CLASS: class_name(type(value)), **data}

    return unstructure


def _structure_instance(data: Any, declared: type) -> Any:
    """An attrs instance, of the subclass in "$class" and by the constructor in "$from", if any."""
    data = dict(expect(data, dict, "an object"))
    if CLASS in data:
        declared = find_class(data.pop(CLASS), declared)
    if FROM not in data:
        return loader_of(declared)(data, declared)

    way = data.pop(FROM)
    build = other_constructor(declared, way, PART_KEYS)
    arguments: Any = converter.structure(data, PART_KEYS[way])
    return build(**attrs.asdict(arguments))


@attrs.frozen
class _Rectangle:
    q_min: float | None = None
    q_max: float | None = None


def or_rectangle(other: BaseConverter, of_vertices: Callable[..., Any]) -> Callable[..., Any]:
    """A hook that takes a diagram by its vertices, or as a rectangle's `q_min` and `q_max`."""

    def structure(data: Any, cls: Any) -> Any:
        keys = list(map(str, data)) if isinstance(data, Mapping) else []
        others = (CLASS, FROM, *attrs.fields_dict(cls))
        if not keys or any(key in others or "_at_" in key for key in keys):
            return of_vertices(data, cls)
        rectangle = other.structure(data, _Rectangle)
        return cls.rectangle(rectangle.q_min, rectangle.q_max)

    return structure


def is_collection(declared: Any) -> bool:
    return (get_origin(declared) or declared) in _COLLECTIONS


def _structure_collection(value: Any, declared: Any) -> Any:
    """A collection, where one text is one item. cattrs would take its letters, or a dict's keys."""
    if isinstance(value, Mapping):
        raise InvalidValueError(f"expected a list, found {reprlib.repr(value)}")
    items = [value] if isinstance(value, str) else value
    return _of_items.structure(items, declared)


converter.register_unstructure_hook_factory(attrs.has, _unstructure_instance)
converter.register_structure_hook_func(attrs.has, _structure_instance)
converter.register_structure_hook(ReactiveDiagram, or_rectangle(converter, _structure_instance))
register_value_hooks(converter)
_of_items = converter.copy()  # without the next hook, which would otherwise call itself
converter.register_structure_hook_func(is_collection, _structure_collection)
