"""Work that makes many objects and little garbage is quicker while nothing searches for that."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def gc_paused() -> Iterator[None]:
    """Only who found it on turns it off, and turns it on again, so no thread can leave it off."""
    was_enabled = gc.isenabled()
    try:
        if was_enabled:
            gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()
