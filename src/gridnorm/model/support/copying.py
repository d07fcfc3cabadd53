"""Copies of frozen attrs instances.

`attrs.evolve` sends every value through its converter again, which would shrink a field that a user
converts from kW to MW. These functions convert a value once, when it comes in.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import attrs

T = TypeVar("T")

_CACHED_HASH = "_attrs_cached_hash"


def per_class(describe: Callable[[type], T]) -> Callable[[type], T]:
    """`functools.cache`, which mypy does not let take a class."""
    return functools.cache(describe)


fields_of: "Callable[[type], dict[str, attrs.Attribute[Any]]]" = per_class(attrs.fields_dict)


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("gridnorm.")


def copy_unchecked(instance: T, **changes: Any) -> T:
    """A copy that takes the changes as they are."""
    cls = type(instance)
    copy = object.__new__(cls)
    assign = object.__setattr__.__get__(copy)  # past the freeze, as in attrs' own __init__
    for name in fields_of(cls):
        assign(name, changes[name] if name in changes else getattr(instance, name))
    if _caches_its_hash(cls):
        assign(_CACHED_HASH, None)
    return copy


def copy_validated(instance: T, **changes: Any) -> T:
    """A copy whose changes went through the constructor's converters and checks."""
    names = fields_of(type(instance)).keys() - changes.keys()
    return construct(type(instance), changes, {name: getattr(instance, name) for name in names})


def convert_class(
    instance: object, cls: type[T], arguments: Mapping[str, Any], inputs: Iterable[str]
) -> T:
    """A `cls` with these `inputs` of `instance`, and these arguments of its constructor."""
    ours, theirs = fields_of(cls), fields_of(type(instance))
    names = {field.alias: name for name, field in ours.items() if field.init}
    if unknown := arguments.keys() - names.keys():
        raise TypeError(f"{cls.__name__} takes no argument {min(unknown)!r}")
    values = {name: getattr(instance, name) for name in inputs}
    new = {names[alias]: value for alias, value in arguments.items()}
    converted_alike = [name for name in values if ours[name].converter is theirs[name].converter]
    return construct(cls, values | new, {n: values[n] for n in converted_alike if n not in new})


def construct(cls: type[T], new: Mapping[str, Any], kept: Mapping[str, Any]) -> T:
    """What the constructor gives, where the `kept` values have been converted already."""
    instance = cls.__new__(cls)
    assign = object.__setattr__.__get__(instance)
    if _caches_its_hash(cls):
        assign(_CACHED_HASH, None)
    for name, field in fields_of(cls).items():
        if name in kept:
            assign(name, kept[name])
        elif name in new:
            assign(name, run_converter(instance, field, new[name]))
        elif field.default is not attrs.NOTHING:
            assign(name, run_converter(instance, field, _default(instance, field)))
        elif field.init:
            raise TypeError(f"{cls.__name__} needs a value for {field.alias}")
    for name, field in fields_of(cls).items():
        if field.validator:
            field.validator(instance, field, getattr(instance, name))
    if finish := getattr(instance, "__attrs_post_init__", None):
        finish()
        for name, value in kept.items():  # in case it converts them too
            assign(name, value)
    return instance


@per_class
def _caches_its_hash(cls: type) -> bool:
    """With `cache_hash=True`, attrs' own __init__ would make room for the hash."""
    code = getattr(cls.__hash__, "__code__", None)
    return code is not None and _CACHED_HASH in code.co_names


def run_converter(owner: object, field: Any, value: Any) -> Any:
    converter: Any = field.converter
    if not hasattr(converter, "takes_self"):  # a plain function, or none
        return converter(value) if converter else value
    if converter.takes_self and converter.takes_field:  # as all of ours do
        return converter.converter(value, owner, field)
    context = [owner] * converter.takes_self + [field] * converter.takes_field
    return converter.converter(value, *context)


def _default(owner: object, field: Any) -> Any:
    if not hasattr(field.default, "factory"):
        return field.default
    return field.default.factory(owner) if field.default.takes_self else field.default.factory()
