"""Results to standard output or a file, messages to standard error."""

import contextlib
import io
import os
import sys
from pathlib import Path
from typing import TextIO

from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.io.problems import file_error
from gridnorm.model.support.display import printable

# The exit statuses.
FINE = 0
REFUSED = 1
UNUSABLE = 2


def tell(message: str, label: str = "") -> None:
    """Print a message on standard error, with our name and the label on each of its lines."""
    prefix = f"gridnorm: {label}: " if label else "gridnorm: "
    lines = [f"{prefix}{printable(line)}\n" for line in message.split("\n")]
    _print("".join(lines), sys.stderr)


def emit(text: str, path: Path | None = None, *, utf8: bool = False) -> None:
    """Write a result to a file, or else to standard output.

    With `utf8`, the text is a document, which must not depend on the terminal's encoding.
    """
    if path:
        with contextlib.suppress(BrokenPipeError), atomic_file(path) as stream:
            stream.write(text.encode(errors="backslashreplace"))
        return
    if utf8 and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    _print(text, sys.stdout)


def _print(text: str, stream: TextIO) -> None:
    """Print and flush. A reader that has gone away, as `head` does, is no fault."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        # Python flushes once more as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise file_error(stream.name, error.strerror or str(error)) from error
