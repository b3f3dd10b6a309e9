"""The one runner behind tournaments, sweeps and hunts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from experiments.runner.batch import run_batch, unpack

Answer = TypeVar("Answer")


class Runner:
    """Where tasks run. The results never depend on it."""

    def __init__(
        self,
        jobs: int | None = 1,
        scheduler: str | None = None,
        folder: str | Path | None = None,
        progress: bool = False,
        eager: bool = False,
    ) -> None:
        self.jobs, self.scheduler, self.folder, self.progress = jobs, scheduler, folder, progress

    def map(
        self,
        work: Callable[[int], Answer],
        count: int,
        *,
        label: str,
        identity: Mapping[str, object],
    ) -> Iterator[Answer]:
        """``work(0)``, ``work(1)``, … in order."""
        for task in range(count):
            batch = run_batch(work, range(task, task + 1))
            if batch.error is not None:
                raise batch.error
            yield unpack(batch.results[0])
