"""A result on a terminal. Users' text is never read as markup or as a control sequence."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.report.values import flat, numeric, shown
from sim.errors import printable

if TYPE_CHECKING:
    from experiments.report.result import Result, Table

MOST_ROWS = 40
_PIPE_WIDTH = 160


def show(result: Result, console: Console | None = None, exact: bool = False) -> None:
    """Print the finding, the short tables, the notes and the settings."""
    console = console or Console(highlight=False)
    wrap = console.is_terminal
    if not wrap:
        console.width = _PIPE_WIDTH
    console.print(Text(printable(result.finding()), "bold"), soft_wrap=not wrap)
    for table in result.summary():
        console.print()
        console.print(Text(printable(table.title), "italic"), soft_wrap=not wrap)
        console.print(_grid(table, exact))
        if (more := len(table.frame) - MOST_ROWS) > 0:
            console.print(Text(f"… and {more:,} more rows, in --json and --out", "dim"))
    console.print()
    for note in result.notes():
        console.print(Text(printable(note)), soft_wrap=not wrap)
    settings = "; ".join(f"{key} {shown(value, exact)}" for key, value in result.settings().items())
    console.print(Text(printable(f"Settings: {settings}"), "dim"), soft_wrap=not wrap)


def as_text(result: Result) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, highlight=False, force_terminal=False, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _grid(table: Table, exact: bool) -> Grid:
    frame = flat(table.frame.head(MOST_ROWS))
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in frame.items():
        header = Text(printable(shown(name).replace("_", " ")))
        grid.add_column(header, justify="right" if numeric(column) else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        grid.add_row(*(Text(printable(shown(cell, exact))) for cell in row))
    return grid
