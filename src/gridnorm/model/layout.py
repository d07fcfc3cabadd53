"""The fields of an element class, sorted once by the part that they play."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import attrs

_BOOKKEEPING = ("id", "trail", "_last_pass")


class Layout(NamedTuple):
    names: tuple[str, ...]  # every field
    arguments: dict[str, str]  # the constructor's argument for each field that it takes
    results: tuple[str, ...]
    units: dict[str, str]  # of the inputs and the results


def _describe(cls: type) -> Layout:
    fields = attrs.fields(cls)
    values = [field for field in fields if field.name not in _BOOKKEEPING]
    return Layout(
        names=tuple(field.name for field in fields),
        arguments={field.name: field.alias for field in fields if field.init},
        results=tuple(field.name for field in values if not field.init),
        units={field.name: field.metadata.get("unit", "") for field in values},
    )


layout_of: Callable[[type], Layout] = functools.cache(_describe)
