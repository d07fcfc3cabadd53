"""What a new subclass of Element gets, so that it has nothing to register."""

import functools
import re
import typing
from collections.abc import Callable
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.config import Config, as_config
from gridnorm.model.history import passes
from gridnorm.model.history.passes import Rules
from gridnorm.model.parts.terminal import Terminal


def run_as_pass(rules: Rules) -> Rules:
    """Whatever a class writes in `normalize`, a call from outside runs it as a pass."""

    def normalize(self: Any, config: Any = None) -> Any:
        if not isinstance(config, Config):
            config = as_config(config)
        if type(self).normalize is not normalize:  # through super(), so a pass is under way
            return passes.check(rules(self, config)._refresh_results(config), config)
        if self.trail:
            return passes.run_again(self, rules, config)
        return passes.run(self, rules, config)

    return normalize


def wrap(cls: Any, name: str, wrapper: Callable[[Rules], Rules], root: type) -> None:
    """Wrap a method that a new class defines, or has from `root` or from a plain mixin."""
    for base in cls.__mro__[cls.__mro__.index(root) :]:
        if name in vars(base) and not issubclass(root, base):
            raise InvalidValueError(
                f"{base.__name__}.{name} would never run; "
                f"list {base.__name__} first among the bases of {cls.__name__}"
            )
    method = getattr(cls, name)
    if hasattr(method, "is_wrapped") or method is root.prepare:  # type: ignore[attr-defined]
        return
    if name not in vars(cls):
        method = _inherited(cls, name)
    # attrs rebuilds the class, and mends super() only in the functions that it finds on it.
    setattr(cls, f"_unwrapped_{name}", method)
    setattr(cls, name, functools.wraps(method)(wrapper(method)))
    getattr(cls, name).is_wrapped = True


def _inherited(cls: Any, name: str) -> Rules:
    """Looked up at each call, as a subclass may put other classes between `cls` and its bases."""
    return lambda self, config: getattr(super(cls, self), name)(config)


def assign_kind(cls: Any, root: type) -> None:
    """Give a new class its kind. A mixin, though a direct subclass too, must not lend it its own.

    A kind that a class states comes first; then that of a base with a terminal; then any base's.
    """
    bases = [base for base in cls.__mro__ if "kind" in vars(base) and base is not root]
    if cls in bases:
        return
    stated = [base for base in bases if "_kind_is_inferred" not in vars(base)]
    lenders = stated or [*filter(_has_a_terminal, bases), *bases]
    own_name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
    cls.kind, cls._kind_is_inferred = lenders[0].kind if lenders else own_name, True


def _has_a_terminal(cls: type) -> bool:
    try:
        hints = typing.get_type_hints(cls, localns={"Terminal": Terminal})
    except NameError:  # a name that only a type checker knows
        hints = {}
    return attrs.has(cls) and any(_is_a_place(hints.get(f.name, f.type)) for f in attrs.fields(cls))


def _is_a_place(hint: object) -> bool:
    return hint is Terminal or any(map(_is_a_place, typing.get_args(hint)))
