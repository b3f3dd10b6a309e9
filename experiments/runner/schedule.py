"""Who runs which tasks, and when.

This process starts on the tasks alone. That compiles the kernel once for all workers, and a short
job needs none. Once the rest is worth it, workers start, and from then on this process only hands
out batches and saves what comes back.
"""

from __future__ import annotations

import heapq
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import redirect_stdout
from typing import Any

from experiments.runner.batch import Batch, run_batch
from experiments.runner.checkpoints import Checkpoints
from experiments.runner.workers import POLL_SECONDS, Workers

BATCH_SECONDS = 0.2
MAX_BATCH_TASKS = 250
"""With ``MAX_BATCHES_AHEAD``, it bounds the results that are held at once."""
MAX_BATCHES_AHEAD = 8
"""Batches for each worker that may be running, or finished and waiting for an earlier one."""
MIN_PARALLEL_SECONDS = 4.0
"""Work left for which starting workers pays."""
SLOW_TASK_SECONDS = 2.0
"""More than imports take, so that a first task this slow does tell the pace."""
MAX_WORKER_DEATHS = 3


class Schedule:
    """One run of tasks.

    Args:
        work: The function of a task's number.
        count: The number of tasks.
        start_workers: Starts workers for so many tasks; None if there are to be none.
        eager: Whether to leave every task to the workers.
        checkpoints: Where finished batches are saved, if anywhere.
        report: Told how many tasks have just finished.
    """

    def __init__(
        self,
        work: Callable[[int], Any],
        count: int,
        *,
        start_workers: Callable[[int], Workers] | None,
        eager: bool,
        checkpoints: Checkpoints | None,
        report: Callable[[int], None],
    ) -> None:
        self._work, self._count, self._start_workers = work, count, start_workers
        self._checkpoints, self._report = checkpoints, report
        self._in_process = start_workers is None or not eager
        self._waiting = _gaps(count, checkpoints.saved if checkpoints else [])
        self._running: dict[Future[Batch], range] = {}
        self._finished: dict[int, Batch] = {}
        self._workers: Workers | None = None
        self._next, self._limit = 0, count
        self._batch_size, self._seconds_per_task = 1, 0.0
        self._batches_done, self._deaths = 0, 0

    def batches(self) -> Iterator[Batch]:
        """The finished batches in order. Of several failures, the earliest task's is raised."""
        while self._next < self._count:
            batch = self._finished.pop(self._next, None)
            if batch is None and self._checkpoints is not None:
                batch = self._checkpoints.read(self._next)
            if batch is None:
                self._advance()
                continue
            self._next, self._deaths = batch.stop, 0
            yield batch
            if batch.error is not None:
                raise batch.error

    def close(self) -> None:
        workers, self._workers = self._workers, None
        if workers is not None:
            workers.close()

    def _advance(self) -> None:
        self._in_process = self._in_process and not self._workers_would_pay()
        if self._in_process:
            self._run_in_process()
        else:
            self._submit_batches()
            self._collect()

    def _workers_would_pay(self) -> bool:
        pace_known = self._batches_done > 1 or self._seconds_per_task > SLOW_TASK_SECONDS
        return (
            self._start_workers is not None
            and pace_known
            and self._tasks_left > 1
            and self._tasks_left * self._seconds_per_task > MIN_PARALLEL_SECONDS
        )

    @property
    def _tasks_left(self) -> int:
        return sum(stop - start for start, stop in self._waiting)

    def _started_workers(self) -> Workers:
        if self._workers is None:
            assert self._start_workers is not None
            self._workers = self._start_workers(self._tasks_left)
        return self._workers

    def _run_in_process(self) -> None:
        tasks = self._take(self._batch_size)
        # What a strategy prints must not spoil a command's JSON.
        with redirect_stdout(sys.stderr):
            batch = run_batch(self._work, tasks, self._checkpoints is not None)
        self._record(tasks, batch)

    def _submit_batches(self) -> None:
        workers = self._started_workers()
        size = workers.size()
        while self._waiting and self._waiting[0][0] < self._limit:
            held = len(self._running) + len(self._finished)
            full = len(self._running) >= 2 * size or held >= MAX_BATCHES_AHEAD * size
            if full and self._waiting[0][0] != self._next:
                break
            # Batches shrink towards the end, so that the workers finish together.
            tasks = self._take(min(self._batch_size, 1 + self._tasks_left // (2 * size)))
            self._running[workers.submit(tasks)] = tasks

    def _collect(self) -> None:
        workers, lost = self._started_workers(), False
        wait(self._running, timeout=POLL_SECONDS, return_when=FIRST_COMPLETED)
        for future in [future for future in self._running if future.done()]:
            batch = workers.result(future)
            if batch is None:
                lost = True
            else:
                self._record(self._running.pop(future), batch)
        if lost:
            self._restart_workers()

    def _restart_workers(self) -> None:
        """A worker has died. Tasks go singly at first, in case one of them is the cause."""
        self.close()
        for tasks in self._running.values():
            self._put_back(tasks.start, tasks.stop)
        self._running.clear()
        self._batch_size, self._deaths = 1, self._deaths + 1
        if self._deaths >= MAX_WORKER_DEATHS:
            raise ChildProcessError(
                f"workers died {MAX_WORKER_DEATHS} times in a row, at task {self._next:,} or soon "
                "after. Either a strategy crashes Python, or memory ran out: try fewer jobs."
            )

    def _take(self, most: int) -> range:
        start, stop = heapq.heappop(self._waiting)
        self._put_back(start + most, stop)
        return range(start, min(stop, start + most))

    def _put_back(self, start: int, stop: int) -> None:
        if start < stop:
            heapq.heappush(self._waiting, (start, stop))

    def _record(self, tasks: range, batch: Batch) -> None:
        if batch.results:
            if self._checkpoints is not None:
                self._checkpoints.write(batch)
            self._report(len(batch.results))
            self._seconds_per_task = batch.seconds / len(batch.results)
            self._batches_done += 1
            fitting = int(BATCH_SECONDS / max(self._seconds_per_task, 1e-9))
            self._batch_size = max(1, min(fitting, 2 * self._batch_size, MAX_BATCH_TASKS))
        if isinstance(batch.error, KeyboardInterrupt):
            raise batch.error
        if batch.error is None:
            self._put_back(batch.stop, tasks.stop)
        else:
            self._limit = min(self._limit, batch.stop)
        self._finished[batch.start] = batch


def _gaps(count: int, saved: list[range]) -> list[tuple[int, int]]:
    """The stretches of tasks that are not saved, in order."""
    gaps, start = [], 0
    for tasks in [*sorted(saved, key=lambda tasks: tasks.start), range(count, count)]:
        if start < tasks.start:
            gaps.append((start, tasks.start))
        start = tasks.stop
    return gaps
