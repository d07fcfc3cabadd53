"""Keeps our checks on a field that a subclass declares again, if only to change its default.

attrs itself forgets all about the inherited field.
"""

import contextlib
import inspect
import warnings
from typing import Any

import attrs

from gridnorm.model.support.copying import is_ours

NEW_DEFAULT = "new_default"


def is_declaration(value: object) -> bool:
    """Whether it is an `attrs.field(...)` that no decorator has read yet."""
    return type(value) is type(attrs.field())


def keep_checks_of_redeclared(cls: type) -> None:
    """Before attrs reads a user's class, give each such field our converter, validator and unit."""
    if is_ours(cls) or "__attrs_attrs__" in vars(cls):
        return
    annotated = _annotated_names(cls)
    for name, ours in _our_fields(cls).items():
        given = vars(cls).get(name, attrs.NOTHING)
        is_its_own_name = "for_solver" in ours.metadata or hasattr(given, "__get__")  # compat.py
        if not ours.init or is_its_own_name:
            continue
        if name in annotated or is_declaration(given):
            setattr(cls, name, _with_checks_of(ours, given))
        elif given is not attrs.NOTHING:
            message = f"{cls.__name__}.{name} sets no default: annotate it, as `{name}: type = ...`"
            warnings.warn(message, stacklevel=3)


def _annotated_names(cls: type) -> set[str]:
    names = set(vars(cls))
    with contextlib.suppress(NameError):  # from Python 3.14, one may name a class yet to come
        names = set(inspect.get_annotations(cls))
    return names


def _our_fields(cls: type) -> "dict[str, attrs.Attribute[Any]]":
    """The fields that the class has from gridnorm's classes."""
    fields = {}
    for base in reversed(cls.__mro__):
        if is_ours(base) and attrs.has(base):
            fields.update(attrs.fields_dict(base))
    return fields


def _with_checks_of(ours: "attrs.Attribute[Any]", field: Any) -> Any:
    """A user's declaration or bare default, as a declaration that checks what ours does."""
    if not is_declaration(field):
        marks = {} if field is attrs.NOTHING else {NEW_DEFAULT: True}
        field = attrs.field(default=field, metadata=marks)

    if ours.converter and field.converter:
        field.converter = attrs.converters.pipe(field.converter, ours.converter)
    elif ours.converter:
        field.converter = ours.converter
    if ours.validator:
        field.validator(ours.validator)
    field.metadata = {**ours.metadata, **field.metadata}
    return field
