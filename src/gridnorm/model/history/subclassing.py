"""What a new subclass of Element gets, so that it has nothing to register."""

import functools
import inspect
import re
import typing
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.config import Config, as_config
from gridnorm.model.history import passes
from gridnorm.model.history.passes import Rules
from gridnorm.model.history.record import Record
from gridnorm.model.parts import Terminal
from gridnorm.model.support.copying import copy_unchecked, is_ours


def run_as_pass(rules: Rules) -> Rules:
    """Whatever a class writes in `normalize`, a call from outside runs it as a pass."""

    def normalize(self: Any, config: Any = None, *more: Any, **options: Any) -> Any:
        if not isinstance(config, Config):
            config = as_config(config)
        outermost = type(self).normalize  # functools.wraps hands `wrapper` on to a decorator
        if outermost is not normalize and getattr(outermost, "wrapper", None) is not normalize:
            # Through super(), so a pass is under way. A user's rule may read the findings so far.
            outcome = rules(self, config, *more, **options)._gridnorm_refresh_results(config)
            if _is_called_by_ours(type(self).__mro__, normalize):
                return outcome
            if (watched := passes.super_outcomes.get()) is not None:
                watched.append((normalize, outcome))
            return passes.check(outcome, config)
        if more or options:
            return _run_with_arguments(self, rules, config, more, options)
        if self.trail:
            return passes.run_again(self, rules, config)
        return passes.run(self, rules, config)

    return normalize


def _run_with_arguments(element: Any, rules: Rules, config: Config, more: Any, options: Any) -> Any:
    """The config no longer says what the pass does, so neither it nor the next can be skipped."""
    start = copy_unchecked(element, normalized_with=None)
    outcome = passes.run_again(start, lambda e, c: rules(e, c, *more, **options), config)
    return copy_unchecked(outcome, normalized_with=None)


@functools.cache
def _is_called_by_ours(classes: tuple[type, ...], normalize: Rules) -> bool:
    """As Branch's is by Transformer's, whose step has to come before any check."""
    owners = [base for base in classes if "normalize" in vars(base)]
    pairs = [pair for pair in pairwise(owners) if vars(pair[1])["normalize"] is normalize]
    return bool(pairs) and all(map(is_ours, pairs[0]))


def wrap(cls: Any, name: str, wrapper: Callable[[Rules], Rules], root: type) -> None:
    """Wrap a method that a new class defines, or has from `root` or from a plain mixin."""
    for base in cls.__mro__[cls.__mro__.index(root) :]:
        if name in vars(base) and not issubclass(root, base):
            advice = f"list {base.__name__} first among the bases of {cls.__name__}"
            raise InvalidValueError(f"{base.__name__}.{name} would never run; {advice}")
    method = getattr(cls, name)
    if getattr(method, "wrapper", None) is method or method is vars(Record).get(name):
        return
    if name not in vars(cls):
        method = _inherited(cls, name)
    # attrs rebuilds the class, and mends super() only in the functions that it finds on it.
    setattr(cls, f"_unwrapped_{name}", method)
    setattr(cls, f"_undecorated_{name}", inspect.unwrap(method))
    setattr(cls, name, functools.wraps(method)(wrapper(method)))
    getattr(cls, name).wrapper = getattr(cls, name)


def _inherited(cls: Any, name: str) -> Rules:
    """Looked up at each call, as a subclass may put other classes between `cls` and its bases."""

    @functools.wraps(getattr(cls, name))
    def method(self: Any, *more: Any, **options: Any) -> Any:
        return getattr(super(cls, self), name)(*more, **options)

    return method


def assign_kind(cls: Any, root: type) -> None:
    """Give a new class its kind. A mixin, though a direct subclass too, must not lend it its own.

    A kind that a class states comes first; then that of a base with a terminal; then any base's.
    """
    bases = [base for base in cls.__mro__ if "kind" in vars(base) and base is not root]
    if cls in bases:
        return
    lenders = [*filter(states_its_kind, bases)] or [*filter(_has_a_terminal, bases), *bases]
    own_name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
    cls.kind, cls._kind_is_inferred = lenders[0].kind if lenders else own_name, True


def states_its_kind(cls: type) -> bool:
    return "kind" in vars(cls) and "_kind_is_inferred" not in vars(cls)


def _has_a_terminal(cls: type) -> bool:
    try:
        hints = typing.get_type_hints(cls, localns={"Terminal": Terminal})
    except NameError:  # a name that only a type checker knows
        hints = {}
    return attrs.has(cls) and any(is_a_place(hints.get(f.name, f.type)) for f in attrs.fields(cls))


def is_a_place(hint: object) -> bool:
    return hint is Terminal or any(map(is_a_place, typing.get_args(hint)))
