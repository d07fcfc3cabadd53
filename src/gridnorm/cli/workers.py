"""The processes of --jobs."""

import contextlib
import functools
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from queue import SimpleQueue
from typing import Any

from gridnorm.errors import GridnormError

_INTERRUPTS = (signal.SIGINT, signal.SIGTERM)
_SPAWN = get_context("spawn")  # as pypowsybl's threads do not survive a fork


class Workers(ThreadPoolExecutor):
    """An executor whose threads each hand their work on to a process.

    Each process is a pool of its own, as one that dies takes its whole pool with it. Each also
    watches a pipe from this process, and stops when that closes: on an interrupt, or a kill.
    """

    def __init__(self, number: int) -> None:
        super().__init__(number, initializer=_block_interrupts)
        self._their_end, self._our_end = _SPAWN.Pipe(duplex=False)
        self._idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
        for _ in range(number):
            self._idle.put(self._new_process())

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **more: Any) -> Future[Any]:
        return super().submit(self._run, functools.partial(work, *arguments, **more))

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type:
            self._our_end.close()
        self.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().shutdown()
        self._our_end.close()
        self._their_end.close()

    def _run(self, work: Callable[[], Any]) -> Any:
        process = self._idle.get()
        try:
            return process.submit(_run_in_worker, work).result()
        except BrokenExecutor:
            process.shutdown()
            process = self._new_process()
            raise GridnormError("its worker process died, as when memory runs out") from None
        finally:
            self._idle.put(process)

    def _new_process(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, _SPAWN, _start_worker, (self._their_end,))


def _block_interrupts() -> None:
    """Block Ctrl-C in this thread, and so in each process that it starts.

    A new process can ignore a signal only once it runs our code. Until then the block protects it.
    """
    if hasattr(signal, "pthread_sigmask"):  # Windows has none
        signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTS)


def _start_worker(pipe: Any) -> None:
    """Leave Ctrl-C to the parent, and have SIGTERM sent here when its pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_terminate_once_closed, args=(pipe,), daemon=True).start()
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def _terminate_once_closed(pipe: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        pipe.recv()  # nothing is ever sent
    os.kill(os.getpid(), signal.SIGTERM)


def _run_in_worker(work: Callable[[], Any]) -> Any:
    """Do the work. SIGTERM unwinds it before the process ends, so that no draft file stays."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return work()
    except KeyboardInterrupt:
        os._exit(1)  # as the pool would hand any exception to the parent, and wait for more work
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
