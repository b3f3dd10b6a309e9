"""A run of consecutive tasks: the unit that is handed out, sent back and saved."""

from __future__ import annotations

import pickle
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from experiments.report.codec import encode

LONGEST = 1.0
"""Seconds after which a batch starts no further task, however many it was given."""

_UNPICKLED = threading.local()


class Batch(NamedTuple):
    """The results of the tasks from ``start`` on, and the error that stopped the next one.

    Results are always encoded, so that they come out the same whoever computed them, and whether
    or not they were read from a checkpoint.
    """

    start: int
    results: list[Any]
    seconds: float = 0.0
    error: BaseException | None = None

    @property
    def stop(self) -> int:
        return self.start + len(self.results)


def run_batch(work: Callable[[int], Any], tasks: range) -> Batch:
    """Run at least the first task. What was finished is returned even if a later task fails."""
    began, results = time.perf_counter(), []
    error: BaseException | None = None
    try:
        for task in tasks:
            results.append(encode(work(task)))
            if time.perf_counter() - began > LONGEST:
                break
    except SystemExit:
        error = ChildProcessError(f"task {task} called exit(). Raise an error there instead.")
    except (Exception, KeyboardInterrupt) as raised:
        error = raised
    return Batch(tasks.start, results, time.perf_counter() - began, error)


def run_pickled(pickled: bytes, tasks: range) -> Batch:
    """Run a batch in a worker. Each of its threads unpickles the work once."""
    if getattr(_UNPICKLED, "source", None) != pickled:
        try:
            _UNPICKLED.work, _UNPICKLED.source = pickle.loads(pickled), pickled
        except Exception as error:
            raise ChildProcessError(
                f"a worker cannot load the work ({type(error).__name__}: {error}). "
                "Install there whatever the strategies import."
            ) from None
    batch = run_batch(_UNPICKLED.work, tasks)
    return batch if batch.error is None else batch._replace(error=_portable(batch.error))


def _portable(error: BaseException) -> BaseException:
    """An error that another process can unpickle, with its traceback as a note."""
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In a worker:\n{trace}")
    return error
