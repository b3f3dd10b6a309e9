"""A progress bar on standard error, where that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sim.errors import printable

_ENDLESS = 10**8
"""A run of this many tasks is a search that will stop early, so it has no share done."""


@contextmanager
def progress_bar(
    label: str, count: int, done: int, wanted: bool
) -> Iterator[Callable[[int], None]]:
    """A function to call with the number of tasks just finished."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda finished: None
        return
    from rich import progress
    from rich.console import Console

    ends = count < _ENDLESS
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn() if ends else progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(printable(label), total=count if ends else None, completed=done)
        yield lambda finished: bar.advance(task, finished)
