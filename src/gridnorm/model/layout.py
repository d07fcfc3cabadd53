"""How an element's fields are listed, read and copied. Only the model and its storage need this."""

import functools
import re
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import attrs

from gridnorm.errors import InvalidValueError, did_you_mean

T = TypeVar("T")

_BOOKKEEPING = ("id", "trail", "normalized_with")
_NEVER_A_TERMINAL = (float, float | None, bool, int, str)


class Layout(NamedTuple):
    names: tuple[str, ...]  # every field
    arguments: dict[str, str]  # the constructor's argument for each field that it takes
    results: tuple[str, ...]  # the fields that it does not take
    places: tuple[str, ...]  # the fields that could hold a Terminal
    owners: dict[str, str]  # for a value that is part of a field, as a vertex is, that field
    getters: dict[str, Callable[[Any], Any]]  # for each value that `correct` can name
    units: dict[str, str]  # and its unit


def _describe(cls: type) -> Layout:
    fields = attrs.fields(cls)
    values = [field for field in fields if field.name not in _BOOKKEEPING]
    opened: Mapping[str, type] = getattr(cls, "_corrected_by_part", {})
    owners, getters, units = {}, dict[str, Callable[[Any], Any]](), {}
    for field in values:
        for part in attrs.fields(opened[field.name]) if field.name in opened else [field]:
            path = part.name
            if part is not field:
                owners[part.name], path = field.name, f"{field.name}.{part.name}"
            getters[part.name], units[part.name] = attrgetter(path), part.metadata.get("unit", "")
    return Layout(
        names=tuple(field.name for field in fields),
        arguments={field.name: field.alias for field in fields if field.init},
        results=tuple(field.name for field in values if not field.init),
        places=tuple(f.name for f in values if f.init and f.type not in _NEVER_A_TERMINAL),
        owners=owners,
        getters=getters,
        units=units,
    )


layout_of: Callable[[type], Layout] = functools.cache(_describe)


def copied(element: T, **changes: Any) -> T:
    """A copy without checks, for what the constructor does not take."""
    copy = object.__new__(type(element))
    assign = object.__setattr__.__get__(copy)  # past the freeze, as attrs' own __init__ goes
    for name in layout_of(type(element)).names:
        assign(name, changes[name] if name in changes else getattr(element, name))
    return copy


def rebuilt(element: T, changes: Mapping[str, Any]) -> T:
    """A copy whose new inputs went through the constructor's checks. The trail is as it was."""
    layout = layout_of(type(element))
    if unknown := changes.keys() - layout.units.keys() - {*layout.owners.values()}:
        hint = did_you_mean(min(unknown), layout.units)
        raise InvalidValueError(f"{element} has no field {min(unknown)!r} to correct{hint}")
    state = {name: getattr(element, name) for name in layout.names} | dict(changes)
    for part in changes.keys() & layout.owners.keys():
        owner = layout.owners[part]
        state[owner] = attrs.evolve(state[owner], **{part: state.pop(part)})
    copy = type(element)(**{alias: state.pop(name) for name, alias in layout.arguments.items()})
    for name, value in state.items():
        object.__setattr__(copy, name, value)
    return copy


def settle_kind(cls: Any, root: type) -> None:
    """Give a new class its kind. A mixin, though a direct subclass too, must not lend it its own.

    A kind that a class states comes first; then that of a base with a terminal; then any base's.
    """
    bases = [base for base in cls.__mro__ if "kind" in vars(base) and base is not root]
    if cls in bases:
        return
    stated = [base for base in bases if "_kind_is_inferred" not in vars(base)]
    placed = [base for base in bases if _has_a_terminal(base)]
    own_name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
    cls.kind = next((base.kind for base in (*stated, *placed, *bases)), own_name)
    cls._kind_is_inferred = True


def _has_a_terminal(cls: type) -> bool:
    return attrs.has(cls) and any("Terminal" in str(field.type) for field in attrs.fields(cls))
