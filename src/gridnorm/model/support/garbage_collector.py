"""Work that makes many objects and little garbage is quicker while nothing searches for that."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def gc_paused() -> Iterator[None]:
    """Turn the garbage collector off for a while.

    A caller that finds it off never touches it, so no race of threads can leave it off.
    """
    was_enabled = gc.isenabled()
    try:
        if was_enabled:
            gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()
