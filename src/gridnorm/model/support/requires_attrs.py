"""Tells the author of a subclass, at its first instance, that attrs was not applied to it."""

import inspect
from typing import Any, Self

import attrs

from gridnorm.errors import InvalidValueError, ResultGivenError
from gridnorm.model.support.copying import per_class
from gridnorm.model.support.redeclared import NEW_DEFAULT, is_declaration, keep_checks_of_redeclared


class RequiresAttrs:
    """The base of what users subclass. It refuses a class whose constructor would drop fields."""

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        keep_checks_of_redeclared(cls)

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        fault = _fault_of(cls)
        if fault:
            ways = "@attrs.frozen(kw_only=True), or a Network with @attrs.define(kw_only=True)"
            raise InvalidValueError(f"{cls.__name__} {fault}; decorate it with {ways}")
        for name, instead in _results_of(cls):
            if name in keywords:
                message = f"{name} is a result of normalize; give {instead}"
                raise ResultGivenError(f"{cls.__name__}: {message}", name)
        return object.__new__(cls)


@per_class
def _fault_of(cls: type) -> str | None:
    """Why the constructor of the class would drop a field, or None if it takes them all."""
    if "__dataclass_fields__" in vars(cls):
        return "is a dataclass, which cannot inherit attrs' fields"

    unread = {name: value for name, value in vars(cls).items() if is_declaration(value)}
    defaults = [name for name, value in unread.items() if NEW_DEFAULT in value.metadata]
    if defaults:
        return f"has no constructor with its default for {', '.join(defaults)}"

    declared = set(unread)
    for base in cls.__mro__:
        if attrs.has(base):
            declared.update(attrs.fields_dict(base))
    lost = declared - attrs.fields_dict(cls).keys()
    if lost:
        return f"has no constructor that takes {', '.join(sorted(lost))}"
    return None


@per_class
def _results_of(cls: Any) -> list[tuple[str, str]]:
    """The results that a newcomer takes for inputs, each with what to give instead."""
    taken = inspect.signature(cls.__init__).parameters
    return [
        (field.name, field.metadata["instead"])
        for field in attrs.fields(cls)
        if field.name not in taken and "instead" in field.metadata
    ]
