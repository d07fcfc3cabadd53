"""attrs forgets all about a field that a subclass declares again, if only to change its default."""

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
    annotated = set(vars(cls))
    with contextlib.suppress(NameError):  # from Python 3.14, one may name a class yet to come
        annotated = set(inspect.get_annotations(cls))
    bases = [base for base in reversed(cls.__mro__) if is_ours(base) and attrs.has(base)]
    for name, ours in {f.name: f for base in bases for f in attrs.fields(base)}.items():
        given = vars(cls).get(name, attrs.NOTHING)
        if not ours.init or "for_solver" in ours.metadata or hasattr(given, "__get__"):
            continue  # a result, or a name that is the subclass's own: see compat.py
        if name in annotated or is_declaration(given):
            setattr(cls, name, _with_checks_of(ours, given))
        elif given is not attrs.NOTHING:
            message = f"{cls.__name__}.{name} sets no default: annotate it, as `{name}: type = ...`"
            warnings.warn(message, stacklevel=3)


def _with_checks_of(ours: "attrs.Attribute[Any]", field: Any) -> Any:
    if not is_declaration(field):
        marks = {} if field is attrs.NOTHING else {NEW_DEFAULT: True}
        field = attrs.field(default=field, metadata=marks)
    if ours.converter:
        own = field.converter
        field.converter = attrs.converters.pipe(own, ours.converter) if own else ours.converter
    if ours.validator:
        field.validator(ours.validator)
    field.metadata = {**ours.metadata, **field.metadata}
    return field
