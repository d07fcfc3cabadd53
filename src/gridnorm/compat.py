"""What exists only so that programs written for an earlier release keep working."""

import functools
from collections.abc import Callable, Iterator, Mapping, ValuesView
from typing import Any

import attrs


def _find_solver_fields(cls: type) -> frozenset[str]:
    held = [f for f in attrs.fields(cls) if not isinstance(getattr(cls, f.name, None), property)]
    return frozenset(field.name for field in held if "for_solver" in field.metadata)


solver_fields: Callable[[type], frozenset[str]] = functools.cache(_find_solver_fields)
"""For a subclass with its own `v_target`, `mva_rating` or the like: those that are still ours."""


def solver_input(element: Any, name: str) -> Any:
    """For such a subclass: our value of that name, which is None where the name is its own."""
    return getattr(element, name) if name in solver_fields(type(element)) else None


def namesakes(source: type, target: type) -> tuple[frozenset[str], frozenset[str]]:
    """For `from_element` with such a subclass: the names that the target, and the source, took."""
    theirs, ours = solver_fields(source), solver_fields(target)
    return theirs - ours, ours - theirs


def allow_namesake_properties(cls: Any) -> None:
    """For a subclass with a property named `mva_rating` or the like, which attrs would assign."""
    for field in attrs.fields(cls):
        own = getattr(cls, field.name, None)
        if "for_solver" in field.metadata and isinstance(own, property):
            setattr(cls, field.name, own.setter(lambda element, value: None))


def prepare_only_once(rules: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """For a `normalize` that calls `prepare` itself, though the pass has done so."""

    def prepare(self: Any, config: Any) -> Any:
        has_run = any(entry.origin == (config, "prepare") for entry in self.trail)
        return self if has_run else rules(self, config)

    return prepare


class WithPostInit:
    """For a subclass of Network that calls this method through super()."""

    def __attrs_post_init__(self) -> None:
        pass


class WithDictMethods(Mapping[str, Any]):
    """For a program that uses `Network.generators` and its like as views of a dict."""

    def copy(self) -> dict[str, Any]:
        return dict(self)

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**other, **self}

    def __reversed__(self) -> Iterator[str]:
        return reversed(list(self))


class ReversibleValues(ValuesView[Any]):
    """For the same program, when it reverses their values."""

    def __reversed__(self) -> Iterator[Any]:
        yield from reversed(list(self))
