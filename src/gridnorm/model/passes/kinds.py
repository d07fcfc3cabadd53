"""The kind that a new subclass of Element gets."""

import re
import typing
from typing import Any

import attrs

from gridnorm.model.parts import Terminal


def assign_kind(cls: Any, root: type) -> None:
    """Give a new class its kind, unless it states one. `root` is Element."""
    if "kind" in vars(cls):
        return
    bases = [base for base in cls.__mro__ if "kind" in vars(base) and base is not root]
    cls.kind = _inferred_kind(cls, bases)
    cls._kind_is_inferred = True


def _inferred_kind(cls: type, bases: list[Any]) -> str:
    """The kind of the base that is least likely to be a mixin, or else the class's own name."""
    for base in bases:
        if states_its_kind(base):
            return str(base.kind)
    for base in bases:
        if _has_a_terminal(base):
            return str(base.kind)
    if bases:
        return str(bases[0].kind)
    return _snake_case(cls.__name__)


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def states_its_kind(cls: type) -> bool:
    """Whether `kind` is written in the body of this very class."""
    return "kind" in vars(cls) and "_kind_is_inferred" not in vars(cls)


def _has_a_terminal(cls: type) -> bool:
    try:
        hints = typing.get_type_hints(cls, localns={"Terminal": Terminal})
    except NameError:  # a name that only a type checker knows
        hints = {}
    return any(is_a_place(hints.get(field.name, field.type)) for field in attrs.fields(cls))


def is_a_place(hint: object) -> bool:
    """Whether an annotation is Terminal, or holds it as `tuple[Terminal, ...]` does."""
    return hint is Terminal or any(map(is_a_place, typing.get_args(hint)))
