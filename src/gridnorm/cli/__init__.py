"""The command line."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from gridnorm.cli import console
from gridnorm.cli.arguments import parse
from gridnorm.errors import GridnormError, described
from gridnorm.solvers.opf import ipopt

_SIGNALLED = 128  # to which shells add the signal's number


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which winds the work up as Ctrl-C does."""


def _terminate(*_: object) -> NoReturn:
    raise _Terminated


def as_a_process() -> int:
    """Run `main` in a process that ends with it."""
    signal.signal(signal.SIGTERM, _terminate)
    status = main()
    if ipopt.is_still_running():
        os._exit(status)  # or Python would wait for it
    gc.freeze()  # or Python would search a whole grid for garbage on its way out
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id must not crash an ASCII terminal
    options = None
    try:
        options = parse(arguments)
        status: int = options.run(options)
    except SystemExit:  # argparse has printed its help or its complaint
        console.emit("")
        raise
    except GridnormError as error:
        console.tell(str(error), "error")
        return console.UNUSABLE
    except BrokenPipeError:  # a report may be cut short, but a copy may not
        console.tell("a pipe was closed before the work was done", "error")
        return console.UNUSABLE
    except MemoryError:
        console.tell("out of memory", "error")
        return console.UNUSABLE
    except KeyboardInterrupt as stop:
        console.tell("interrupted")
        number = signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT
        return _SIGNALLED + number
    except Exception as error:
        if not getattr(options, "prepare", None):  # else it is most likely in the user's own rules
            raise
        console.tell(f"with --prepare: {described(error)}", "error")
        return console.UNUSABLE
    return status
