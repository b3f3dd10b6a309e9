"""The workers of a Dask scheduler.

Dask cannot cancel a task that is running. So each of its threads runs batches in a child process,
which it kills when the batch is no longer wanted or is past the time limit.
"""

from __future__ import annotations

import logging
import multiprocessing
import sys
import threading
import time
import uuid
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from experiments.runner.batch import Batch
from experiments.runner.progress import count_matches
from experiments.runner.workers import POLL_SECONDS, Job, LocalWorkers, Workers
from sim import __version__
from sim.errors import InputError, printable

CONNECT_SECONDS = 10.0
NOTICE_SECONDS = 3.0
"""How long a study waits for a worker before it says so."""
EMPTY_SECONDS = 120.0
"""How long a scheduler may have no workers, as while a batch queue starts or replaces them."""
IDLE_SECONDS = 15.0
"""How long a child process is kept for its study's next batch."""
_GONE = "the scheduler has gone"


class ClusterWorkers(Workers):
    """A Dask client. Dask itself moves the tasks of a dead worker to another.

    Args:
        job: The work.
        address: The scheduler's address.
    """

    def __init__(self, job: Job, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a scheduler needs Dask. Install it: pip install "dask[distributed]"'
            ) from None
        self._address, self._study = address, f"bumpsim-{uuid.uuid4().hex}"
        with ExitStack() as stack:
            # Dask logs a traceback for each broken connection. Here a failure raises one error.
            for log in map(logging.getLogger, ["distributed", "distributed.client"]):
                stack.callback(log.setLevel, log.level)
                log.setLevel(logging.CRITICAL + 1)
            try:
                self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {address} ({_one_line(error)}). "
                    "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
                ) from None
            self._restore_log = stack.pop_all()
        self._client.subscribe_topic(self._study, lambda event: count_matches(event[1]))
        self._executor = self._client.get_executor(pure=False)
        # The result of a task, unlike scattered data, comes back if the worker holding it dies.
        self._pickled = self._client.submit(bytes, job.pickled, pure=False)
        self._options = job.task_seconds, job.track_files
        self._threads, self._polled_at, self._notice = 0, -float("inf"), ""
        self._had_workers_at = self._served_at = time.monotonic()

    def size(self) -> int:
        now = time.monotonic()
        if now - self._polled_at > 1:
            if self._client.status != "running":
                raise self._failure(_GONE)
            try:
                threads = self._client.nthreads(callback_timeout=CONNECT_SECONDS)
            except Exception as error:
                raise self._failure(_GONE) from error
            self._threads, self._polled_at = sum(threads.values()), now
            self._check_waiting(now)
        return max(1, self._threads)

    def _check_waiting(self, now: float) -> None:
        remedy = f"Start some with `dask worker {self._address}`"
        if self._threads:
            self._had_workers_at = now
        elif now - self._had_workers_at > EMPTY_SECONDS:
            raise self._failure(f"it has had no workers for {EMPTY_SECONDS:g} s. {remedy}")
        if self._threads and self._pickled.done():
            self._served_at, self._notice = now, ""
        elif now - self._served_at > NOTICE_SECONDS:
            cause = "all are busy with other work" if self._threads else f"it has none. {remedy}"
            if cause != self._notice:
                self._notice = cause
                notice = f"Waiting for a worker of {self._address}: {cause}."
                print(printable(notice), file=sys.stderr)

    def submit(self, tasks: range) -> Future[Batch]:
        try:
            future: Future[Batch] = self._executor.submit(
                _run,
                _versions(),
                self._study,
                tasks.start,
                tasks.stop,
                self._pickled,
                *self._options,
            )
        except Exception as error:
            raise self._failure(_GONE) from error
        return future

    def result(self, future: Future[Batch]) -> Batch | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._failure(_GONE)
        try:
            return future.result()
        except KilledWorker:
            raise self._failure("one task has killed several workers in turn") from None
        except Exception as error:
            if self._client.status != "running":
                raise self._failure(_GONE) from error
            raise self._failure(
                f"{_one_line(error)}. The scheduler and every worker need {_versions()}"
            ) from error

    def close(self) -> None:
        with self._restore_log, suppress(OSError):
            self._client.close(timeout=0.5)

    def _failure(self, cause: str) -> ConnectionError:
        if cause == _GONE:  # the client goes on logging after it is closed, so it stays silenced
            self._restore_log.pop_all()
        return ConnectionError(f"the cluster at {self._address} failed: {cause}.")


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__


def _versions() -> str:
    """Users' code travels compiled, and another Python could crash on it."""
    return f"Python {sys.version_info.major}.{sys.version_info.minor} and bumpsim {__version__}"


_idle: dict[tuple[str, int], tuple[LocalWorkers, threading.Timer]] = {}
"""On a Dask worker, the child process of each study and thread, between two batches."""


def _run(versions: str, study: str, start: int, stop: int, *job: Any) -> Batch | None:
    """Run a batch from a Dask thread. None if its process died, or it is no longer wanted."""
    from distributed import get_worker

    if versions != _versions():
        raise RuntimeError(f"a worker has {_versions()}")
    worker, key = get_worker(), (study, threading.get_ident())
    if (found := _idle.pop(key, None)) is not None:
        child, timer = found
        timer.cancel()
    else:
        # Dask marks its workers as daemons, which may have no children. Ours end with the parent.
        multiprocessing.current_process().daemon = False
        child = LocalWorkers(Job(*job), 1, partial(_forward_matches, worker, study))
    with ExitStack() as unless_finished:
        unless_finished.callback(child.close)
        future = child.submit(range(start, stop))
        while not wait([future], POLL_SECONDS).done:
            if _is_cancelled(worker):
                return None
            try:
                child.size()
            except TimeoutError as error:
                return Batch(start, [], error=error)
        if (batch := child.result(future)) is not None:
            unless_finished.pop_all()
            timer = threading.Timer(IDLE_SECONDS, _end_idle, [key])
            timer.daemon, _idle[key] = True, (child, timer)
            timer.start()
        return batch


def _forward_matches(worker: Any, study: str, played: int) -> None:
    if played:
        worker.log_event(study, played)


def _is_cancelled(worker: Any) -> bool:
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")


def _end_idle(key: tuple[str, int]) -> None:
    if (found := _idle.pop(key, None)) is not None:
        found[0].close()
