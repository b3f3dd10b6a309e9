"""A run of consecutive tasks: the unit that is handed out, sent back and saved."""

from __future__ import annotations

import json
import pickle
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from experiments.report.codec import decode, encode

LONGEST = 1.0
"""Seconds after which a batch starts no further task, however many it was given."""


class Batch(NamedTuple):
    """The results of the tasks from ``start`` on, and the error that stopped the next one.

    Results are always held as JSON, so that they are the same whoever computed them and whether
    or not they came from a checkpoint.
    """

    start: int
    results: list[str]
    seconds: float = 0.0
    error: BaseException | None = None

    @property
    def stop(self) -> int:
        return self.start + len(self.results)


def unpack(result: str) -> Any:
    return decode(json.loads(result))


def run_batch(work: Callable[[int], Any], tasks: range) -> Batch:
    """Run at least the first task. What was finished is returned even if a later task fails."""
    began, results = time.perf_counter(), []
    error: BaseException | None = None
    try:
        for task in tasks:
            results.append(json.dumps(encode(work(task)), separators=(",", ":")))
            if time.perf_counter() - began > LONGEST:
                break
    except SystemExit:
        error = ChildProcessError(f"task {task} called exit(). Raise an error there instead.")
    except (Exception, KeyboardInterrupt) as raised:
        error = raised
    return Batch(tasks.start, results, time.perf_counter() - began, error)


def portable(batch: Batch) -> Batch:
    """The batch with an error that another process can unpickle, traceback included."""
    error = batch.error
    if error is None:
        return batch
    trace = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"In a worker:\n{trace}")
    return batch._replace(error=copy)
