"""The one runner behind tournaments, sweeps and hunts."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from sim.errors import InputError, StrategyError, check_whole, printable

if TYPE_CHECKING:
    from experiments.runner.checkpoints import Checkpoints
    from experiments.runner.workers import Workers

Answer = TypeVar("Answer")

MAX_JOBS = 61 if sys.platform == "win32" else 1_024


class Runner:
    """Where a study's tasks run. The results never depend on it.

    Args:
        jobs: Processes on this machine; None for one a core. A short job starts none.
        scheduler: The address of a Dask scheduler, whose workers are used in their place.
        folder: An output folder. Finished work is saved there, and not done again.
        progress: Whether to show progress on standard error, where that is a terminal.
        eager: Whether to start workers at once and leave every task to them, so that not even a
            strategy that crashes Python can end this process.
    """

    def __init__(
        self,
        jobs: int | None = 1,
        scheduler: str | None = None,
        folder: str | Path | None = None,
        progress: bool = False,
        eager: bool = False,
    ) -> None:
        if jobs is not None:
            check_whole("jobs", jobs, most=MAX_JOBS)
        if scheduler is not None and not str(scheduler).strip():
            raise InputError("the scheduler is empty. Give one such as tcp://127.0.0.1:8786.")
        self.jobs, self.scheduler, self.progress, self.eager = jobs, scheduler, progress, eager
        self.folder = None if folder is None else Path(folder)
        self._admitted = False

    def map(
        self,
        work: Callable[[int], Answer],
        count: int,
        *,
        label: str,
        identity: Mapping[str, object],
    ) -> Generator[Answer, None, None]:
        """``work(0)``, ``work(1)``, … in order, computed a bounded way ahead.

        ``work`` must give the same answer whenever and wherever it runs, and one that an output
        folder can store. ``identity`` is everything that shapes the answers: saved work is used
        only if it is the same. Close the generator to stop early.
        """
        from experiments.report.codec import decode
        from experiments.runner.progress import progress_bar
        from experiments.runner.schedule import Schedule

        check_whole("the number of tasks", count, least=0)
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
                hire=self._hire(work) if done < count else None,
                eager=self.eager or self.scheduler is not None,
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
                    yield from map(decode, batch.results)
                except GeneratorExit:
                    if checkpoints is not None:
                        checkpoints.end()
                    raise
            if checkpoints is not None:
                checkpoints.end()
        # All is closed by now, since a caller that counts never asks for more than the last.
        yield from map(decode, last)

    def _say_what_is_kept(self, checkpoints: Checkpoints, failure: type | None, *_: object) -> None:
        if failure not in (None, GeneratorExit) and checkpoints.done:
            note = f"{checkpoints.done:,} finished tasks are kept in {self.folder}."
            if failure not in (InputError, StrategyError):  # those would only happen again
                note += " The same command goes on from there."
            print(printable(note), file=sys.stderr)

    def _checkpoints(
        self, stack: ExitStack, count: int, label: str, identity: Mapping[str, object]
    ) -> Checkpoints | None:
        if self.folder is None:
            return None
        from experiments.report.manifest import product_version
        from experiments.report.ownership import hold
        from experiments.runner.checkpoints import Checkpoints
        from experiments.runner.fingerprint import fingerprint

        run = fingerprint([product_version(), label, count, sorted(identity.items())])[:24]
        settings = {name: str(value)[:500] for name, value in identity.items()}
        about = {"label": label, "tasks": int(count), "settings": settings}
        folder = stack.enter_context(hold(self.folder))
        checkpoints = Checkpoints(folder, run, about, first=not self._admitted)
        self._admitted = True
        return stack.enter_context(closing(checkpoints))

    def _hire(self, work: Callable[[int], Any]) -> Callable[[int], Workers] | None:
        from experiments.runner.own_code import pickle_work

        address, needed = self.scheduler, self.eager or self.scheduler is not None
        jobs = self.jobs or _cores()
        if jobs == 1 and not needed:
            return None
        try:
            pickled = pickle_work(work, far=address is not None)
        except Exception as error:
            cause = f"the work cannot be sent to other processes ({error})"
            if needed:
                raise InputError(
                    f"{cause}. Open files, locks and the like inside a strategy's method."
                ) from error
            warnings.warn(f"{cause}, so it runs in this one.", RuntimeWarning, stacklevel=3)
            return None
        if address is not None:
            from experiments.runner.cluster import ClusterWorkers

            return lambda tasks: ClusterWorkers(pickled, address)
        return partial(_local_workers, pickled, jobs)


def _cores() -> int:
    from loky import cpu_count

    return min(int(cpu_count()), MAX_JOBS)


def _local_workers(pickled: bytes, jobs: int, tasks: int) -> Workers:
    from experiments.runner.local import LocalWorkers

    return LocalWorkers(pickled, max(1, min(jobs, tasks)))
