"""The processes of --jobs."""

import functools
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from queue import SimpleQueue
from typing import Any

from gridnorm.errors import GridnormError

_INTERRUPTS = (signal.SIGINT, signal.SIGTERM)


class Workers(ThreadPoolExecutor):
    """An executor whose threads each hand their work on to a process.

    Each process is a pool of its own, as one that dies takes its whole pool with it.
    """

    def __init__(self, number: int) -> None:
        super().__init__(number, initializer=_block_interrupts)
        self._idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
        for _ in range(number):
            self._idle.put(_process())

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **more: Any) -> Future[Any]:
        return super().submit(self._run, functools.partial(work, *arguments, **more))

    def __exit__(self, *_: object) -> None:
        self.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().shutdown()

    def _run(self, work: Callable[[], Any]) -> Any:
        process = self._idle.get()
        try:
            return process.submit(work).result()
        except BrokenExecutor:
            process = _process()
            raise GridnormError("its worker process died, as when memory runs out") from None
        finally:
            self._idle.put(process)


def _process() -> ProcessPoolExecutor:
    # Spawned, as pypowsybl's threads do not survive a fork.
    return ProcessPoolExecutor(1, get_context("spawn"), _finish_the_file_when_interrupted)


def _block_interrupts() -> None:
    """Block Ctrl-C in this thread, and so in each process that it starts.

    A new process can ignore a signal only once it runs our code. Until then the block protects it.
    """
    if hasattr(signal, "pthread_sigmask"):  # Windows has none
        signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTS)


def _finish_the_file_when_interrupted() -> None:
    for number in _INTERRUPTS:
        signal.signal(number, signal.SIG_IGN)
