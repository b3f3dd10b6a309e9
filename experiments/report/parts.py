"""What a result is shown as: sentences, tables and figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from sim import Market

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

SEARCHED = (
    "This mechanism's utility curves were not traced, so best responses and regrets come from a "
    "search over bids. A regret can be too low."
)
"""The note of every result that rests on such a search."""


@dataclass(frozen=True, eq=False)
class Table:
    """A titled DataFrame.

    Attributes:
        name: The stem of its file.
        title: Its caption.
        frame: The data. A named index is shown and saved too.
    """

    name: str
    title: str
    frame: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Figure:
    """A titled plot.

    Attributes:
        name: The stem of its files.
        title: Its caption.
        draw: Draws it on the axes given.
        size: Its width and height in inches.
    """

    name: str
    title: str
    draw: Callable[[Axes], object]
    size: tuple[float, float] = (6.4, 4.0)


class Shown(Protocol):
    """What terminals, pages and folders need of a ``Result``."""

    def finding(self) -> str: ...
    def settings(self) -> Mapping[str, object]: ...
    def _default_settings(self) -> Mapping[str, object]: ...
    def data(self) -> Mapping[str, object]: ...
    def notes(self) -> Sequence[str]: ...
    def tables(self) -> Sequence[Table]: ...
    def summary(self) -> Sequence[Table]: ...
    def details(self) -> Sequence[Table]: ...
    def figures(self) -> Sequence[Figure]: ...
    def logs(self) -> Mapping[str, Market]: ...
