"""What every kind of file gives: a header, and the cells below it by position."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sim.logs.header import Positions
from sim.logs.preamble import Preamble
from sim.logs.sheet import Mask, Places, Texts


class Cells(NamedTuple):
    """One column of a file.

    Attributes:
        texts: The cells as text.
        typed: Which of them were numbers; None if none was.
        flaws: Why each cell cannot be read, or empty text; None if all can.
    """

    texts: Texts
    typed: Mask | None = None
    flaws: Texts | None = None


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows below a header, whole. A column is converted only when it is asked for.

    Attributes:
        names: The header's cells.
        positions: Where the format's columns are.
        places: Where each row stands.
        cells: The column at a position.
        occupied: Which rows have anything in any column.
        first_row: The text cells of the first row, which hint at what the other columns hold.
        preamble: What the log says above its header.
        maybe_european: Whether ``1.234`` may be a whole number, as where semicolons part cells.
        flaws: Why each row cannot be split into cells, or empty text; None if all can.
        hidden: Which rows a workbook hides; None for other files.
    """

    names: Sequence[str]
    positions: Positions
    places: Places
    cells: Callable[[int], Cells]
    occupied: Callable[[], Mask]
    first_row: Sequence[str]
    preamble: Preamble = field(default_factory=Preamble)
    maybe_european: bool = False
    flaws: Texts | None = None
    hidden: Mask | None = None
