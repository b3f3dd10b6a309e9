"""A run of consecutive tasks: the unit that is handed out, sent back and saved."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

import cloudpickle

from experiments.deadline import now
from experiments.report.codec import encode
from sim.files import opened_files

MAX_BATCH_SECONDS = 1.0
"""Seconds after which a batch starts no further task, however many it was given."""


class Batch(NamedTuple):
    """The results of the tasks from ``start`` on, and the error that stopped the next one.

    Results are always encoded, so that they come out the same whoever computed them, and whether
    or not they were read from a checkpoint. ``files`` are the user's files that the tasks opened,
    each with whether it was written. ``seconds`` leaves out compiling.
    """

    start: int
    results: list[Any]
    seconds: float = 0.0
    error: BaseException | None = None
    files: dict[str, bool] | None = None

    @property
    def stop(self) -> int:
        return self.start + len(self.results)


def run_batch(work: Callable[[int], Any], tasks: range, track_files: bool = False) -> Batch:
    """Run at least the first task. What was finished is returned even if a later task fails.

    Args:
        work: The function of a task's number.
        tasks: The numbers.
        track_files: Whether to list the user's files that the tasks open.
    """
    began, results = now(), []
    error: BaseException | None = None
    with opened_files() if track_files else nullcontext() as files:
        try:
            for task in tasks:
                results.append(encode(work(task)))
                if now() - began > MAX_BATCH_SECONDS:
                    break
        except SystemExit:
            error = ChildProcessError(f"task {task} called exit(). Raise an error there instead.")
        except (Exception, KeyboardInterrupt) as raised:
            error = raised
    return Batch(tasks.start, results, now() - began, error, files)


def load_work(pickled: bytes) -> Any:
    """Unpickle the work in a worker.

    Args:
        pickled: What ``pickle_work`` gave.
    """
    try:
        return pickle.loads(pickled)
    except Exception as error:
        raise ChildProcessError(
            f"a worker cannot load the work ({type(error).__name__}: {error}). "
            "Install there whatever the strategies import."
        ) from None


def portable(batch: Batch) -> Batch:
    """A batch whose error another process can unpickle, with its traceback as a note.

    Args:
        batch: A batch that a worker has run.
    """
    if (error := batch.error) is None:
        return batch
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In a worker:\n{trace}")
    return batch._replace(error=error)
