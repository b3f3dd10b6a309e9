"""The one runner behind tournaments, sweeps and hunts, and the seeds of its tasks."""

from __future__ import annotations

import hashlib
import json
import sys
import warnings
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from sim import __version__
from sim.errors import InputError, StrategyError, check_positive, check_whole, printable
from sim.files import user_path
from sim.tracing import note_search, searches

if TYPE_CHECKING:
    from experiments.runner.checkpoints import Checkpoints
    from experiments.runner.workers import Workers

Answer = TypeVar("Answer")

MAX_JOBS = 61 if sys.platform == "win32" else 1_024


def task_seed(seed: int, *identity: int | str) -> int:
    """A task's own seed, whoever runs it. It never changes between releases.

    Args:
        seed: The study's random seed.
        identity: What tells the task from the study's others.

    Returns:
        A number below 2**48, so that JSON and spreadsheets hold it exactly.
    """
    check_whole("seed", seed, least=0)
    parts = [part if isinstance(part, str) else int(part) for part in (seed, *identity)]
    return int.from_bytes(hashlib.sha256(json.dumps(parts).encode()).digest()[:6], "big")


class Runner:
    """Where a study's tasks run. The results never depend on it.

    Args:
        jobs: Processes on this machine; None for one a core. A short job uses none.
        scheduler: The address of a Dask scheduler, whose workers are used in their place.
        folder: An output folder. Finished work is saved there, and not done again.
        progress: Whether to show progress on standard error, where that is a terminal.
        eager: Whether to start workers at once and leave every task to them, so that not even a
            strategy that crashes Python can end this process.
        task_seconds: A time limit for one task, such as a repetition, compiling aside. A task that
            passes it is killed, and the run raises ``TimeoutError``. It implies ``eager``.
    """

    def __init__(
        self,
        jobs: int | None = 1,
        scheduler: str | None = None,
        folder: str | Path | None = None,
        progress: bool = False,
        eager: bool = False,
        task_seconds: float | None = None,
    ) -> None:
        if jobs is not None:
            check_whole("jobs", jobs, most=MAX_JOBS)
        if scheduler is not None and not str(scheduler).strip():
            raise InputError("the scheduler is empty. Give one such as tcp://127.0.0.1:8786.")
        if task_seconds is not None:
            check_positive("task_seconds", task_seconds)
        self.task_seconds = task_seconds
        self.jobs, self.scheduler, self.progress, self.eager = jobs, scheduler, progress, eager
        self.folder = None if folder is None else user_path(folder)
        self._admitted = False

    def map(
        self,
        work: Callable[[int], Answer],
        count: int,
        *,
        label: str,
        identity: Mapping[str, object],
    ) -> Generator[Answer, None, None]:
        """The answers of ``work(0)``, ``work(1)``, … in order, computed a bounded way ahead.

        Close the generator to stop early.

        Args:
            work: The function of a task's number. It must give the same answer whenever and
                wherever it runs, and one that an output folder can store.
            count: The number of tasks.
            label: What the progress bar calls the run.
            identity: Everything that shapes the answers. Saved work is used only if it is the same.
        """
        from experiments.runner.progress import progress_bar
        from experiments.runner.schedule import Schedule

        check_whole("the number of tasks", count, least=0)
        work = partial(_with_searches, work)
        with ExitStack() as stack:
            checkpoints = self._checkpoints(stack, count, label, identity)
            done = checkpoints.done if checkpoints else 0
            if done and self.progress:
                note = f"Resuming in {self.folder}: {done:,} tasks are done ({label})."
                print(printable(note), file=sys.stderr)
            if checkpoints is not None and self.progress:
                stack.push(partial(self._say_what_is_kept, checkpoints))
            schedule = Schedule(
                work,
                count,
                start_workers=self._worker_starter(work) if done < count else None,
                eager=self._needs_workers,
                checkpoints=checkpoints,
                report=stack.enter_context(progress_bar(label, count, done, self.progress)),
            )
            stack.callback(schedule.close)
            last = []
            for batch in schedule.batches():
                if batch.stop == count:
                    last = batch.results
                    break
                try:
                    yield from map(_answer, batch.results)
                except GeneratorExit:
                    if checkpoints is not None:
                        checkpoints.end()
                    raise
            if checkpoints is not None:
                checkpoints.end()
        # All is closed by now, since a caller that counts never asks for more than the last.
        yield from map(_answer, last)

    def _say_what_is_kept(self, checkpoints: Checkpoints, failure: type | None, *_: object) -> None:
        if failure not in (None, GeneratorExit) and checkpoints.done:
            note = f"{checkpoints.done:,} finished tasks are kept in {self.folder}."
            if failure not in (InputError, StrategyError, TimeoutError):  # those would recur
                note += " The same command goes on from there."
            print(printable(note), file=sys.stderr)

    def _checkpoints(
        self, stack: ExitStack, count: int, label: str, identity: Mapping[str, object]
    ) -> Checkpoints | None:
        if self.folder is None:
            return None
        import numpy

        from experiments.report.ownership import hold
        from experiments.runner.checkpoints import Checkpoints
        from experiments.runner.fingerprint import fingerprint

        versions = __version__, numpy.__version__  # NumPy's random streams may change
        run = fingerprint([versions, label, count, sorted(identity.items())])[:24]
        settings = {name: str(value)[:500] for name, value in identity.items()}
        about = {"label": label, "tasks": int(count), "settings": settings}
        folder = stack.enter_context(hold(self.folder))
        checkpoints = Checkpoints(folder, run, about, first=not self._admitted)
        self._admitted = True
        return stack.enter_context(closing(checkpoints))

    @property
    def _needs_workers(self) -> bool:
        return self.eager or self.scheduler is not None or self.task_seconds is not None

    def _worker_starter(self, work: Callable[[int], Any]) -> Callable[[int], Workers] | None:
        """A function that starts workers for so many tasks, or None if all run in this process."""
        from experiments.runner.own_code import pickle_work
        from experiments.runner.workers import Job, LocalWorkers

        address, needed = self.scheduler, self._needs_workers
        jobs = self.jobs or cores()
        if jobs == 1 and not needed:
            return None
        try:
            pickled = pickle_work(work, remote=address is not None)
        except Exception as error:
            cause = f"the work cannot be sent to other processes ({error})"
            if needed:
                raise InputError(
                    f"{cause}. Open files, locks and the like inside a strategy's method."
                ) from error
            warnings.warn(f"{cause}, so it runs in this one.", RuntimeWarning, stacklevel=3)
            return None
        job = Job(pickled, self.task_seconds, track_files=self.folder is not None)
        if address is not None:
            from experiments.runner.cluster import ClusterWorkers

            return lambda tasks: ClusterWorkers(job, address)
        return lambda tasks: LocalWorkers(job, max(1, min(jobs, tasks)))


def cores() -> int:
    """The default number of jobs."""
    from loky import cpu_count

    return min(int(cpu_count()), MAX_JOBS)


def _with_searches(work: Callable[[int], Any], task: int) -> Any:
    """A task's answer, and why any of it rests on a search, which a worker could not tell."""
    with searches(pass_on=False) as reasons:
        return [work(task), *sorted(reasons)]


def _answer(encoded: Any) -> Any:
    from experiments.report.codec import decode

    answer, *reasons = decode(encoded)
    for reason in reasons:
        note_search(reason)
    return answer
