"""Gathers the faults of one load, so that the user can mend many at once."""

from pathlib import Path

from gridnorm.errors import FileError, Problem

MOST_PROBLEMS = 20


def file_error(
    file: Path | str, message: str, line: int | None = None, column: str | None = None
) -> FileError:
    return FileError(Problem(file, message, line, column))


class Problems:
    def __init__(self) -> None:
        self._found: list[Problem] = []

    def add(
        self, file: Path | str, message: str, line: int | None = None, column: str | None = None
    ) -> None:
        if len(self._found) == MOST_PROBLEMS:
            last = Problem(file, f"more faults follow; these are the first {MOST_PROBLEMS}")
            raise FileError(*self._in_order(), last)
        self._found.append(Problem(file, message, line, column))

    def raise_any(self) -> None:
        if self._found:
            raise FileError(*self._in_order())

    def _in_order(self) -> list[Problem]:
        files = [problem.file for problem in self._found]
        return sorted(self._found, key=lambda found: (files.index(found.file), found.line or 0))
