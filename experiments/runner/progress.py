"""Progress on standard error, where that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sim.errors import printable

_ENDLESS = 10**8
"""A run of this many tasks is a search that will stop early, so it has no share done."""
_matches = 0


def count_matches(played: int = 1) -> None:
    """Note finished matches, so that progress moves within one long task, wherever it runs.

    Args:
        played: How many have just ended.
    """
    global _matches
    _matches += played


def matches_played() -> int:
    """The matches that this process and its workers have played."""
    return _matches


@contextmanager
def progress_bar(
    label: str, count: int, done: int, wanted: bool
) -> Iterator[Callable[[int], None]]:
    """Show a bar during the block. Call what it gives with the number of tasks just finished.

    Args:
        label: What is being done.
        count: The number of tasks.
        done: How many were finished before.
        wanted: Whether the caller asked for progress.
    """
    if not (wanted and sys.stderr.isatty()):
        yield lambda finished: None
        return
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    earlier = _matches

    class MatchesColumn(progress.ProgressColumn):
        def render(self, task: progress.Task) -> Text:
            return Text(f"matches: {_matches - earlier:,}" if _matches > earlier else "")

    ends = count < _ENDLESS
    left = [progress.TextColumn("left:"), progress.TimeRemainingColumn()] if ends else []
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        MatchesColumn(),
        progress.TimeElapsedColumn(),
        *left,
        console=Console(stderr=True),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(printable(label), total=count if ends else None, completed=done)
        yield lambda finished: bar.advance(task, finished)
