"""Builds many instances of one of our attrs classes, twice as fast as calling it for each."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat, starmap
from typing import Any, TypeVar

import attrs

from gridnorm.errors import InvalidValueError

T = TypeVar("T")

_ROWS_AT_ONCE = 1000  # few enough to stay in the processor's cache


def build_all(
    cls: type[T], refused: Callable[[int, InvalidValueError], None], /, **columns: Sequence[Any]
) -> list[T]:
    """What `cls(**row)` gives for each row. If it refuses any, `refused` gets each such row."""
    size = len(next(iter(columns.values())))
    built: list[T] = []
    try:
        for start in range(0, size, _ROWS_AT_ONCE):
            part = {name: cells[start : start + _ROWS_AT_ONCE] for name, cells in columns.items()}
            built += _field_by_field(cls, part, min(size - start, _ROWS_AT_ONCE))
    except InvalidValueError:
        for row, cells in enumerate(zip(*columns.values(), strict=True)):
            try:
                cls(**dict(zip(columns, cells, strict=True)))
            except InvalidValueError as error:
                refused(row, error)
    return built


def _field_by_field(cls: Any, columns: dict[str, Sequence[Any]], size: int) -> list[Any]:
    """Do the work of attrs' __init__, with each field's own converter, validator and default."""
    # Each loop over the rows is a `map`, which runs in C. That is where the time is saved.
    instances: list[Any] = list(map(object.__new__, repeat(cls, size)))
    for field in attrs.fields(cls):
        values: Iterable[Any] = repeat(field.default)
        if field.name in columns:
            values = columns[field.name]
            if field.converter and not _pass_as_they_are(field, columns[field.name], instances[0]):
                values = list(map(field.converter.converter, values, instances, repeat(field)))
            if field.validator:
                _run(map(field.validator, instances, repeat(field), values))
        # starmap reuses one tuple for the arguments, where map would make one for each call.
        set_slot = getattr(cls, field.name).__set__
        _run(starmap(set_slot, zip(instances, values, strict=False)))
    return instances


def _pass_as_they_are(field: Any, values: Sequence[Any], owner: object) -> bool:
    """Whether the field's converter would leave every value as it is, told from a few of them.

    Our converters judge the type, and floats and text by a range. A NaN or an infinity anywhere
    shows in the sum, and an empty text is the least.
    """
    types = set(map(type, values))
    if len(types) > 1:
        return False
    probes = [values[0]]
    if types == {float}:
        probes = [min(values), sum(values)]
    elif types == {str}:
        probes = [min(values)]
    try:
        return all(field.converter.converter(probe, owner, field) is probe for probe in probes)
    except InvalidValueError:
        return False


def _run(calls: Iterable[object]) -> None:
    """Run an iterator to its end, and keep nothing."""
    deque(calls, maxlen=0)
