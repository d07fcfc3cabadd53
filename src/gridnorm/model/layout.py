"""How an element's fields are listed, read and copied. Only the model and its storage need this."""

import functools
import re
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any, TypeVar

import attrs

from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.model.terminal import terminals_in

T = TypeVar("T")

_BOOKKEEPING = ("id", "trail", "normalized_with")
_NEVER_A_TERMINAL = (float, float | None, bool, int, str)

Getter = Callable[[Any], tuple[Any, ...]]


@attrs.frozen
class Layout:
    """Worked out once for a class. Each getter reads many fields in one quick call."""

    names: tuple[str, ...]  # every field
    arguments: dict[str, str]  # the constructor's argument for each field that it takes
    results: tuple[str, ...]  # the fields that it does not take
    units: dict[str, str]  # of each value that `correct` can name
    owners: dict[str, str]  # for a value that is part of a field, as a vertex is, that field
    state: Getter  # by `names`
    inputs: Getter  # by `arguments`
    values: Getter  # by `units`
    terminals: Getter


def _describe(cls: type) -> Layout:
    fields = attrs.fields(cls)
    values = [field for field in fields if field.name not in _BOOKKEEPING]
    opened: Mapping[str, type] = getattr(cls, "_corrected_by_part", {})
    owners = {part.name: name for name, whole in opened.items() for part in attrs.fields(whole)}
    parts = [p for f in values for p in (attrs.fields(opened[f.name]) if f.name in opened else [f])]
    arguments = {field.name: field.alias for field in fields if field.init}
    return Layout(
        names=tuple(field.name for field in fields),
        arguments=arguments,
        results=tuple(field.name for field in values if not field.init),
        units={part.name: part.metadata.get("unit", "") for part in parts},
        owners=owners,
        state=_getter([field.name for field in fields]),
        inputs=_getter(list(arguments)),
        values=_getter(
            [f"{owners[p.name]}.{p.name}" if p.name in owners else p.name for p in parts]
        ),
        terminals=_terminals_getter([field for field in values if field.init]),
    )


layout_of: Callable[[type], Layout] = functools.cache(_describe)


def _getter(paths: list[str]) -> Getter:
    """attrgetter itself gives a tuple only for two paths or more."""
    if len(paths) > 1:
        return attrgetter(*paths)
    if not paths:
        return lambda element: ()
    get = attrgetter(*paths)
    return lambda element: (get(element),)


def _terminals_getter(fields: "list[attrs.Attribute[Any]]") -> Getter:
    """Our own fields say whether they are ends. A user's has to be looked into."""
    places = [
        field for field in fields if field.metadata.get("end", field.type not in _NEVER_A_TERMINAL)
    ]
    get = _getter([field.name for field in places])
    if all(field.metadata.get("end") for field in places):
        return get
    return lambda element: tuple(terminals_in(get(element)))


def overwrite(element: T, **changes: Any) -> T:
    """Set fields past the freeze, as attrs' own __init__ does: only on a copy that is just made."""
    for name, value in changes.items():
        object.__setattr__(element, name, value)
    return element


def copied(element: T, **changes: Any) -> T:
    """A copy without checks, for what the constructor does not take."""
    copy = object.__new__(type(element))
    assign = object.__setattr__.__get__(copy)
    for name in layout_of(type(element)).names:
        assign(name, changes[name] if name in changes else getattr(element, name))
    return copy


def rebuilt(element: T, changes: Mapping[str, Any]) -> T:
    """A copy whose new inputs went through the constructor's checks. The trail is as it was."""
    layout = layout_of(type(element))
    if unknown := [n for n in changes if n not in layout.units and n not in layout.owners.values()]:
        hint = did_you_mean(min(unknown), layout.units)
        raise InvalidValueError(f"{element} has no field {min(unknown)!r} to correct{hint}")
    state = dict(zip(layout.names, layout.state(element), strict=True), **changes)
    for owner in {layout.owners[name] for name in changes if name in layout.owners}:
        parts = {name: state.pop(name) for name in changes if layout.owners.get(name) == owner}
        state[owner] = attrs.evolve(state[owner], **parts)
    copy = type(element)(**{alias: state.pop(name) for name, alias in layout.arguments.items()})
    return overwrite(copy, **state)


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
