"""Copies of frozen attrs instances.

`attrs.evolve` sends every value through its converter again, which would shrink a field that a user
converts from kW to MW. These functions convert a value once, when it comes in.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from types import MemberDescriptorType
from typing import Any, TypeVar

import attrs

T = TypeVar("T")

_CACHED_HASH = "_attrs_cached_hash"


def per_class(describe: Callable[[type], T]) -> Callable[[type], T]:
    """Cache a function of a class. This is `functools.cache`, which mypy does not let take one."""
    return functools.cache(describe)


fields_of: "Callable[[type], dict[str, attrs.Attribute[Any]]]" = per_class(attrs.fields_dict)


def held_fields(cls: type) -> "list[attrs.Attribute[Any]]":
    """The fields of a class, without those that a subclass has replaced with a property."""
    return [
        field
        for field in attrs.fields(cls)
        if not isinstance(getattr(cls, field.name, None), property)
    ]


def is_ours(cls: type) -> bool:
    """Whether gridnorm defines the class, and not a user."""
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
    cls = type(instance)
    kept = {name: getattr(instance, name) for name in fields_of(cls) if name not in changes}
    return construct(cls, changes, kept)


def copy_attributes(instance: T) -> T:
    """A copy with all that any subclass holds, but for cached properties: they would go stale."""
    cls = type(instance)
    names = [*vars(instance), *fields_of(cls), *_plain_slots(cls)]
    copy = object.__new__(cls)
    for name in names:
        is_cached = isinstance(getattr(cls, name, None), functools.cached_property)
        if not is_cached and hasattr(instance, name):
            object.__setattr__(copy, name, getattr(instance, name))
    return copy


def _plain_slots(cls: type) -> list[str]:
    """The slots of the class and its bases that attrs did not make."""
    names = []
    for base in cls.__mro__:
        if "__attrs_attrs__" not in vars(base):
            names += [
                name for name, each in vars(base).items() if type(each) is MemberDescriptorType
            ]
    return names


def convert_class(
    instance: object, cls: type[T], arguments: Mapping[str, Any], inputs: Iterable[str]
) -> T:
    """A `cls` with these `inputs` of `instance`, and these arguments of its constructor."""
    new_fields = fields_of(cls)
    old_fields = fields_of(type(instance))
    names = {field.alias: name for name, field in new_fields.items() if field.init}
    unknown = arguments.keys() - names.keys()
    if unknown:
        raise TypeError(f"{cls.__name__} takes no argument {min(unknown)!r}")

    new = {names[alias]: value for alias, value in arguments.items()}
    kept = {}
    for name in inputs:
        if name in new:
            continue
        if new_fields[name].converter is old_fields[name].converter:
            kept[name] = getattr(instance, name)
        else:
            new[name] = getattr(instance, name)
    return construct(cls, new, kept)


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

    _run_validators(instance)
    post_init = getattr(instance, "__attrs_post_init__", None)
    if post_init:
        post_init()
        for name, value in kept.items():  # in case it converts them too
            assign(name, value)
    return instance


def _run_validators(instance: object) -> None:
    for name, field in fields_of(type(instance)).items():
        if field.validator:
            field.validator(instance, field, getattr(instance, name))


@per_class
def _caches_its_hash(cls: type) -> bool:
    """Whether the class has `cache_hash=True`, so that an instance needs room for its hash."""
    # attrs keeps no record of that option, but for the code of the method that it writes.
    code = getattr(cls.__hash__, "__code__", None)
    return code is not None and _CACHED_HASH in code.co_names


def run_converter(owner: object, field: Any, value: Any) -> Any:
    """The value as the field's converter gives it, called in the way that attrs would."""
    converter: Any = field.converter
    if converter is None:
        return value
    if not hasattr(converter, "takes_self"):  # a plain function
        return converter(value)
    if converter.takes_self and converter.takes_field:  # as all of ours do
        return converter.converter(value, owner, field)
    if converter.takes_self:
        return converter.converter(value, owner)
    if converter.takes_field:
        return converter.converter(value, field)
    return converter.converter(value)


def _default(owner: object, field: Any) -> Any:
    default = field.default
    if not hasattr(default, "factory"):
        return default
    if default.takes_self:
        return default.factory(owner)
    return default.factory()
