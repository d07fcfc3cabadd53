"""What is wrong with plain data: every fault, with its path and the nearest known name."""

import reprlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import cattrs
from cattrs.v import format_exception

from gridnorm.errors import GridnormError, InvalidValueError, did_you_mean
from gridnorm.formats.io.problems import MOST_PROBLEMS, Problems


def faults(error: Exception, path: str) -> list[str]:
    """Each fault of a load, with its path."""

    def describe(fault: BaseException, expected: type | None) -> str:
        if isinstance(fault, cattrs.ForbiddenExtraKeysError):
            keys = sorted(map(str, fault.extra_fields))
            known = attrs.fields_dict(fault.cl)
            hints = "".join(did_you_mean(key, known) for key in keys)
            return f"extra fields found ({', '.join(keys)}){hints}"
        if isinstance(fault, GridnormError) or (expected is None and type(fault) is ValueError):
            return str(fault)  # the latter is from a user's validator
        return format_exception(fault, expected)

    return cattrs.transform_error(error, path, describe)


class Faults:
    """Gathers the faults of one load, so that they can be raised together."""

    def __init__(self, origin: Path | str) -> None:
        self._origin = origin
        self._problems = Problems()
        self.count = 0

    def raise_any(self) -> None:
        self._problems.raise_any()

    def add(self, path: str, error: Exception | str) -> None:
        if isinstance(error, str):
            error = InvalidValueError(error)
        for fault in faults(error, path):
            self.count += 1
            self._problems.add(self._origin, fault)

    def add_unknown(self, path: str, key: object, known: list[str]) -> None:
        hint = did_you_mean(str(key), known) or f"; the keys are {', '.join(known)}"
        self.add(path, f"unknown key {reprlib.repr(key)}{hint}")

    def attempt(self, path: str, load: Callable[..., Any], *arguments: Any) -> Any:
        """What `load` returns, or None if it fails."""
        try:
            return load(*arguments)
        except Exception as error:  # users' classes can raise anything
            if self.count > MOST_PROBLEMS:  # this is our own word that the list is full
                raise
            self.add(path, error)
            return None
