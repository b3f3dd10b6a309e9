"""A result on a terminal. Users' text is never read as markup or as a control sequence."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.report.layout import Column, blocks, columns, narrowest
from experiments.report.values import shown
from experiments.settings import Conditions
from sim import Rules
from sim.errors import printable
from sim.market.tick import CENT

if TYPE_CHECKING:
    from experiments.report.parts import Shown

MOST_ROWS = 40
_PIPE_WIDTH = 160
_GAP = 2
_STYLES = {"good": "bright_blue", "mixed": "yellow", "bad": "bold red", "quiet": "dim", "": ""}
_RULED = box.Box("    \n    \n ── \n    \n    \n    \n    \n    \n")
_RULED_IN_ASCII = box.Box(str(_RULED).replace("─", "-"), ascii=True)


def show(
    result: Shown, console: Console | None = None, exact: bool = False, details: bool = True
) -> None:
    """Print the finding, the tables, the notes and the settings."""
    console = console or Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH

    def say(line: str = "", style: str = "") -> None:
        console.print(Text(printable(line), style), soft_wrap=not console.is_terminal)

    say(result.finding(), "bold")
    for table in [*result.summary(), *(result.details() if details else ())]:
        say()
        say(table.title, "bold cyan")
        parts = blocks(columns(table, MOST_ROWS, exact), console.width, _GAP)
        for number, block in enumerate(parts):
            if number:
                say()
            _print_block(console, block)
        if (more := len(table.frame) - MOST_ROWS) > 0:
            say(f"… and {more:,} more rows, in --json and --out", "dim")
    say()
    for note in result.notes():
        say(note)
    settings = result.settings() if details else _main_settings(result.settings())
    line = "; ".join(f"{key} {shown(value, exact)}" for key, value in settings.items())
    say(f"Settings: {line}{'' if details else '. --details shows more.'}", "dim")


def _main_settings(settings: Mapping[str, object]) -> dict[str, object]:
    """The market, α and γ, and the other rules and conditions that are not at their defaults."""
    usual = vars(Conditions()) | vars(Rules()) | {"min_bid": CENT, "increment": CENT}
    return {
        key: value
        for key, value in settings.items()
        if key in ("market", "alpha", "gamma", "reserve", "loss")
        or (key in usual and shown(value) != shown(usual[key]))
    } or dict(settings)


def as_text(result: Shown) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, highlight=False, force_terminal=False, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _widest(column: Column) -> int:
    return max(1, cell_len(column.header), *(cell_len(c.text) + c.pad for c in column.cells))


def _widths(block: Sequence[Column], width: int) -> list[int]:
    """Take from whichever column has the most to spare, until all fit."""
    least, widths = list(map(narrowest, block)), [min(_widest(c), width) for c in block]
    while sum(widths) + _GAP * (len(block) - 1) > width:
        spare = [now - floor for now, floor in zip(widths, least, strict=True)]
        roomiest = spare if max(spare) > 0 else widths
        widths[roomiest.index(max(roomiest))] -= 1
    return widths


def _print_block(console: Console, block: Sequence[Column]) -> None:
    rule = _RULED_IN_ASCII if console.options.ascii_only else _RULED
    grid = Grid(box=rule, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False, border_style="dim")
    for column, width in zip(block, _widths(block, console.width), strict=True):
        header = Text(column.header, justify="right" if column.numeric else "left")
        grid.add_column(header, width=width, overflow="fold")
    for row in zip(*(column.cells for column in block), strict=True):
        texts = [
            cell.text.rjust(place.width - cell.pad) if column.numeric and place.width else cell.text
            for cell, column, place in zip(row, block, grid.columns, strict=True)
        ]
        grid.add_row(*(Text(t, _STYLES[cell.tone]) for t, cell in zip(texts, row, strict=True)))
    for segments in console.render_lines(grid, pad=False):
        line = Text.assemble(*((part.text, part.style or "") for part in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)
