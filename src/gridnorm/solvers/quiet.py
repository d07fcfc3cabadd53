"""Keeps the logs, warnings and prints of another tool from the user."""

import contextlib
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

_ONE_AT_A_TIME = threading.Lock()  # as a process has one set of streams
_STDOUT = 1
_STDERR = 2


@contextlib.contextmanager
def no_logs() -> Iterator[None]:
    """Turn off logs and warnings. Another thread that comes here waits meanwhile."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        level = logging.root.manager.disable
        logging.disable()
        try:
            yield
        finally:
            logging.disable(level)


@contextlib.contextmanager
def no_output() -> Iterator[None]:
    """Send standard output and standard error nowhere."""
    with (
        Path(os.devnull).open("w") as sink,
        contextlib.redirect_stdout(sink),
        contextlib.redirect_stderr(sink),
        _redirected(_STDOUT, sink),  # Java writes past Python's streams
        _redirected(_STDERR, sink),
    ):
        yield


@contextlib.contextmanager
def _redirected(descriptor: int, sink: TextIO) -> Iterator[None]:
    try:
        original = os.dup(descriptor)
    except OSError:  # it is closed, so nothing reaches the user by it
        yield
        return

    os.dup2(sink.fileno(), descriptor)
    try:
        yield
    finally:
        os.dup2(original, descriptor)
        os.close(original)
