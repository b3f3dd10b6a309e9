"""Worker processes on this machine, and the interface that a cluster shares with them.

A starting worker imports this module while its parent waits, so it imports nothing heavy.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, NamedTuple

from experiments.runner import progress

if TYPE_CHECKING:
    from experiments.runner.batch import Batch

POLL_SECONDS = 0.25
"""How often workers report, and how often they are checked."""
_ENVIRONMENT = {
    # Keeps the working folder, with any strategies.py or random.py in it, off the import path.
    "PYTHONSAFEPATH": "1",
    # loky replaces a worker that has grown by so many bytes. Its 300 MB are met without any leak.
    "LOKY_MAX_MEMORY_LEAK_SIZE": os.environ.get("LOKY_MAX_MEMORY_LEAK_SIZE", "2e9"),
    **dict.fromkeys(["MKL_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"),
}


class Job(NamedTuple):
    """What a worker is given once.

    Attributes:
        pickled: The function of a task's number.
        task_seconds: The time limit for one task, if there is one.
        track_files: Whether batches list the user's files that their tasks opened.
    """

    pickled: bytes
    task_seconds: float | None = None
    track_files: bool = False


class Workers(ABC):
    """Processes that hold one job, and run batches of its tasks."""

    @abstractmethod
    def size(self) -> int:
        """How many batches can run at once. It is polled, and raises if the run cannot go on."""

    @abstractmethod
    def submit(self, tasks: range) -> Future[Batch]:
        """Start a batch of these tasks."""

    @abstractmethod
    def result(self, future: Future[Batch]) -> Batch | None:
        """The batch of a future that is done, or None if it was lost with its worker."""

    @abstractmethod
    def close(self) -> None:
        """Stop at once, leaving nothing running."""


class _Status(NamedTuple):
    """A worker's report: its task, since when and where in the user's code, and new matches."""

    process: int
    task: int | None
    began: float
    place: str
    matches: int


class LocalWorkers(Workers):
    """A loky pool whose processes end with their parent, however that ends.

    Args:
        job: The work.
        size: The number of processes.
        on_matches: Told how many matches have just been played.
    """

    def __init__(
        self, job: Job, size: int, on_matches: Callable[[int], None] = progress.count_matches
    ) -> None:
        from loky import ProcessPoolExecutor

        self._size, self._task_seconds = size, job.task_seconds
        self._statuses: dict[int, _Status] = {}
        from_parent, to_workers = multiprocessing.Pipe(duplex=False)
        from_workers, to_parent = multiprocessing.Pipe(duplex=False)
        self._pipe_ends = from_parent, to_workers, to_parent
        self._pool = ProcessPoolExecutor(
            size, initializer=_start, initargs=(job, from_parent, to_parent), env=_ENVIRONMENT
        )
        threading.Thread(target=self._listen, args=(from_workers, on_matches), daemon=True).start()

    def _listen(self, from_workers: Connection, on_matches: Callable[[int], None]) -> None:
        with from_workers, suppress(EOFError, OSError):
            while True:
                status = from_workers.recv()
                self._statuses[status.process] = status
                on_matches(status.matches)

    def size(self) -> int:
        limit = self._task_seconds
        for _, task, began, place, _ in list(self._statuses.values()):
            if limit is not None and task is not None and time.monotonic() - began > limit:
                raise TimeoutError(
                    f"task {task:,} was stopped at its time limit of {limit:g} s{place}. "
                    "Mend a strategy that never ends, or raise --task-seconds."
                )
        return self._size

    def submit(self, tasks: range) -> Future[Batch]:
        from loky import BrokenProcessPool

        future: Future[Batch] = Future()
        try:
            with _interrupts_blocked():
                future = self._pool.submit(_run, tasks)
        except BrokenProcessPool as error:
            future.set_exception(error)
        return future

    def result(self, future: Future[Batch]) -> Batch | None:
        from loky import BrokenProcessPool

        try:
            return future.result()
        except BrokenProcessPool:
            return None

    def close(self) -> None:
        try:
            self._pool.shutdown(kill_workers=True)
        finally:
            for end in self._pipe_ends:
                end.close()


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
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


class _Worker:
    """The state of a worker process. The parent enforces the time limit, from its reports."""

    def __init__(self, job: Job, to_parent: Connection) -> None:
        self._job, self._to_parent, self._lock = job, to_parent, threading.Lock()
        self._work: Callable[[int], object] | None = None
        self._task: int | None = None
        self._began, self._reported_matches = 0.0, 0

    def run(self, tasks: range) -> Batch:
        from experiments.runner.batch import load_work, portable, run_batch

        if self._work is None:
            self._work = load_work(self._job.pickled)
        return portable(run_batch(self._timed, tasks, self._job.track_files))

    def _timed(self, task: int) -> object:
        assert self._work is not None
        if self._job.task_seconds is None:
            return self._work(task)
        self._begin(task)
        try:
            return self._work(task)
        finally:
            self._begin(None)

    def _begin(self, task: int | None) -> None:
        """Report at once, since a task that holds the interpreter lock stops all other reports."""
        with self._lock:
            self._task, self._began = task, time.monotonic()
            self._report("")

    def report_until_orphaned(self, from_parent: Connection) -> None:
        from experiments.runner.own_code import running_at

        with suppress(EOFError, OSError):
            # The parent sends nothing, so the pipe is readable only once its end has closed.
            while not from_parent.poll(POLL_SECONDS):
                with self._lock:
                    if _is_compiling():
                        self._began = time.monotonic()
                    self._report("" if self._task is None else running_at())
        os._exit(1)

    def _report(self, place: str) -> None:
        matches = progress.matches_played() - self._reported_matches
        self._reported_matches += matches
        self._to_parent.send(_Status(os.getpid(), self._task, self._began, place, matches))


_worker: _Worker


def _start(job: Job, from_parent: Connection, to_parent: Connection) -> None:
    global _worker
    _worker = _Worker(job, to_parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    gc.set_threshold(100_000)  # as the command does: matches make many short-lived objects
    threading.Thread(target=_worker.report_until_orphaned, args=(from_parent,), daemon=True).start()


def _run(tasks: range) -> Batch:
    return _worker.run(tasks)


def _is_compiling() -> bool:
    """Whether another thread of this process is compiling the kernel, or loading its code."""
    # Importing that module would load numba, which a small job never needs.
    ask = getattr(sys.modules.get("sim.compiled.events"), "is_compiling", None)
    return ask is not None and bool(ask())
