"""A result on a terminal. Users' text is never read as markup or as a control sequence."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.report.layout import MOST_ROWS, Column, blocks, columns, detailed_tables, widths
from experiments.report.values import shown
from experiments.settings import Conditions
from sim import MarketGenerator, Rules
from sim.errors import printable
from sim.market.tick import CENT

if TYPE_CHECKING:
    from experiments.report.parts import Shown

_SCREEN_WIDTH, _DETAILS_WIDTH = 80, 160
"""The room for a table in a pipe or a file, where a sentence is never wrapped."""
_MOST_LISTED = 4
_ALWAYS = ("alpha", "gamma", "reserve", "loss", "withdrawals")
_SYMBOLS = {"alpha": "α", "gamma": "γ"}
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
        console.width = _DETAILS_WIDTH if details else _SCREEN_WIDTH

    lines = [_line(result.finding(), "bold")]
    for table in detailed_tables(result, MOST_ROWS) if details else result.summary():
        lines += [Text(), _line(table.title, "bold cyan")]
        parts = blocks(columns(table, MOST_ROWS, exact), console.width, _GAP)
        for number, block in enumerate(parts):
            lines += [Text()] * bool(number) + list(_block_lines(console, block))
        if (more := len(table.frame) - MOST_ROWS) > 0:
            lines.append(_line(f"… and {more:,} more rows, in --json and --out", "dim"))
    settings = "; ".join(f"{key} {shown(value, exact)}" for key, value in result.settings().items())
    if not details:
        settings = f"{'; '.join(_main_settings(result, exact)) or settings}. --details shows more."
    ending = [*map(_line, result.notes()), _line(f"Settings: {settings}", "dim")]
    height = sum(len(line.wrap(console, console.width)) for line in lines + ending)
    if not (console.is_terminal and height == console.height):  # or the finding would scroll away
        lines.append(Text())
    for line in lines + ending:
        console.print(line, soft_wrap=not console.is_terminal)


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _main_settings(result: Shown, exact: bool) -> Iterator[str]:
    """The market, α and γ, and the other rules and conditions that are not at their defaults."""
    usual = vars(Conditions()) | vars(Rules()) | {"min_bid": CENT, "increment": CENT}
    usual |= result._default_settings()  # noqa: SLF001
    for key, value in result.settings().items():
        if key == "market":
            yield _without_defaults(shown(value))
        elif key in _ALWAYS or (key in usual and shown(value) != shown(usual[key])):
            if isinstance(value, tuple | list) and len(value) > _MOST_LISTED:
                value = f"{shown(value[0], exact)}, …, {shown(value[-1], exact)}"
            yield f"{_SYMBOLS.get(key, key)} {shown(value, exact)}"


def _without_defaults(market: str) -> str:
    """A generator's description, without the distributions that are the default ones."""
    if not market.startswith("generated: "):
        return market
    _bidders, _slots, *defaults = str(MarketGenerator()).split(", ")
    return ", ".join(part for part in market.split(", ") if part not in defaults)


def as_text(result: Shown) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, highlight=False, force_terminal=False, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _block_lines(console: Console, block: Sequence[Column]) -> Iterator[Text]:
    rule = _RULED_IN_ASCII if console.options.ascii_only else _RULED
    grid = Grid(box=rule, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False, border_style="dim")
    for column, width in zip(block, widths(block, console.width, _GAP), strict=True):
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
        yield line
