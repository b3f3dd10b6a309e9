"""Worker processes on this machine.

A starting worker imports this module while its parent waits, so it imports nothing heavy.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from loky import BrokenProcessPool, ProcessPoolExecutor

from experiments.runner.workers import Workers

if TYPE_CHECKING:
    from experiments.runner.batch import Batch

_ENVIRONMENT = {
    # Keeps the working folder, with any strategies.py or random.py in it, off the import path.
    "PYTHONSAFEPATH": "1",
    **dict.fromkeys(["MKL_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"),
}
_pickled = b""


class LocalWorkers(Workers):
    """A loky pool whose processes end with their parent, however that ends."""

    def __init__(self, pickled: bytes, size: int) -> None:
        self._size = size
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            size, initializer=_start, initargs=(pickled, self._lifeline[0]), env=_ENVIRONMENT
        )

    def size(self) -> int:
        return self._size

    def submit(self, tasks: range) -> Future[Batch]:
        future: Future[Batch] = Future()
        try:
            with _children_deaf_to_interrupts():
                future = self._pool.submit(_run, tasks)
        except BrokenProcessPool as error:
            future.set_exception(error)
        return future

    def result(self, future: Future[Batch]) -> Batch | None:
        try:
            return future.result()
        except BrokenProcessPool:
            return None

    def close(self) -> None:
        try:
            self._pool.shutdown(kill_workers=True)
        finally:
            for end in self._lifeline:
                end.close()


@contextmanager
def _children_deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal. A child inherits a blocked signal from birth."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(pickled: bytes, lifeline: Connection) -> None:
    global _pickled
    _pickled = pickled
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    gc.set_threshold(100_000)  # as the command does: matches make many short-lived objects
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()  # nothing is ever sent: it ends when the parent's end closes
    os._exit(1)


def _run(tasks: range) -> Batch:
    from experiments.runner.batch import run_pickled

    return run_pickled(_pickled, tasks)
