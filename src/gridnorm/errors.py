"""Everything gridnorm raises."""

import difflib
import traceback
from collections.abc import Iterable

import attrs


class GridnormError(Exception):
    """The base of all our errors."""


class InvalidValueError(GridnormError, ValueError):
    """A value that can never be right. `field` names it, where one field is at fault."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class ResultGivenError(InvalidValueError, TypeError):
    """A constructor was given a result. It is a TypeError too, as for any unknown keyword."""


class AuditError(GridnormError):
    """The audit holds entries that the caller does not accept."""


@attrs.frozen
class Problem:
    """One fault in a file, and where it is."""

    file: str = attrs.field(converter=str)
    message: str
    line: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = self.file
        if self.line:
            place += f", line {self.line}"
        if self.column:
            place += f", column {self.column}"
        return f"{place}: {self.message}"


class FileError(GridnormError):
    """A file cannot be read or written. `problems` holds each fault."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NotWrittenWarning(UserWarning):
    """A format could not take every correction."""


class NarrowingWarning(UserWarning):
    """A copy got narrower limits or a tiny reactance, on which another solver may fail."""


def did_you_mean(name: str, known: Iterable[str], likeness: float = 0.5) -> str:
    """The end of a message about an unknown name: the nearest known ones, if any is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    near = difflib.get_close_matches(name.casefold(), by_folded, n=3, cutoff=likeness)
    if not near:
        return ""
    names = " or ".join(repr(by_folded[match]) for match in near)
    return f"; did you mean {names}?"


def described(error: BaseException) -> str:
    """Our own message, or for a fault in other code its type, text and place."""
    if isinstance(error, GridnormError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    text = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if frames and not isinstance(error, SyntaxError | ImportError):  # those two name their place
        text += f" ({frames[-1].filename}, line {frames[-1].lineno})"
    return text
