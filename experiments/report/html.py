"""A result as one self-contained page, or as a notebook cell's output."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader

from experiments.report.layout import blocks, columns, detailed_tables, page_tables
from experiments.report.style import render
from experiments.report.values import shown
from sim import __version__

if TYPE_CHECKING:
    from experiments.report.parts import Figure, Shown, Table

_PAGE_ROWS, _CELL_ROWS = 200, 20
"""The most rows of a table that is shown whole. A longer one shows as many as a notebook does."""
_PAGE_CHARACTERS, _CELL_PADDING = 112, 3
"""The width of the page, and of the space around a cell, in digits."""
_PAGE_PIXELS, _CELL_PIXELS = 116, 96
"""Pixels to a figure's inch, so that its text is as large in every figure."""
_TEMPLATES = Environment(
    loader=PackageLoader("experiments.report"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(result: Shown, pictures: Mapping[str, bytes], command: str | None, exact: bool) -> str:
    """The finding, the figures (``pictures`` are their PNG files), the tables and the command."""
    figures = [_figure(figure, pictures[figure.name], _PAGE_PIXELS) for figure in result.figures()]
    short, whole = page_tables(result, _PAGE_ROWS)
    return _render(
        "page.html",
        result,
        exact,
        figures=figures,
        summary=_tables(short, _PAGE_ROWS, exact),
        tables=_tables(whole, _PAGE_ROWS, exact),
        command=command,
        version=__version__,
    )


def fragment(result: Shown) -> str:
    """The finding, the first figure and the short tables, in the notebook's own colours."""
    figures = [
        _figure(figure, render(figure, "png")[0], _CELL_PIXELS) for figure in result.figures()[:1]
    ]
    tables = _tables(detailed_tables(result, _CELL_ROWS), _CELL_ROWS, exact=False)
    return _render("cell.html", result, exact=False, figures=figures, tables=tables)


def _render(template: str, result: Shown, exact: bool, **parts: Any) -> str:
    settings = {key: shown(value, exact) for key, value in result.settings().items()}
    return _TEMPLATES.get_template(template).render(result=result, settings=settings, **parts)


def _figure(figure: Figure, png: bytes, pixels: int) -> dict[str, Any]:
    width = round(figure.size[0] * pixels)
    return {"title": figure.title, "png": base64.b64encode(png).decode(), "width": width}


def _tables(tables: Sequence[Table], most: int, exact: bool) -> list[dict[str, Any]]:
    return [
        {
            "name": table.name,
            "title": table.title,
            "blocks": list(blocks(columns(table, shown, exact), _PAGE_CHARACTERS, _CELL_PADDING))
            or [[]],
            "shown": shown,
            "rows": len(table.frame),
        }
        for table in tables
        for shown in [len(table.frame) if len(table.frame) <= most else _CELL_ROWS]
    ]
