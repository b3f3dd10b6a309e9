"""A result as one self-contained page, or as a notebook cell's output."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader

from experiments.report.values import flat, numeric, shown

if TYPE_CHECKING:
    from experiments.report.result import Result, Table

_PAGE_ROWS, _CELL_ROWS = 200, 20
_TEMPLATES = Environment(
    loader=PackageLoader("experiments.report"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(result: Result, pictures: Mapping[str, bytes], command: str | None, exact: bool) -> str:
    """The finding, the figures (``pictures`` are their PNG files), the tables and the command."""
    figures = [
        {"title": figure.title, "png": base64.b64encode(pictures[figure.name]).decode()}
        for figure in result.figures()
    ]
    tables = [_table(table, _PAGE_ROWS, exact) for table in result.tables()]
    return _render("page.html", result, figures=figures, tables=tables, command=command)


def fragment(result: Result) -> str:
    tables = [_table(table, _CELL_ROWS, exact=False) for table in result.summary()]
    return _render("result.html", result, figures=[], tables=tables)


def _render(template: str, result: Result, **parts: Any) -> str:
    settings = {key: shown(value) for key, value in result.settings().items()}
    return _TEMPLATES.get_template(template).render(
        result=result, settings=settings, version=version("bumpsim"), **parts
    )


def _table(table: Table, most: int, exact: bool) -> dict[str, Any]:
    frame = flat(table.frame.head(most))
    return {
        "name": table.name,
        "title": table.title,
        "header": [shown(name).replace("_", " ") for name in frame.columns],
        "numeric": [numeric(column) for _, column in frame.items()],
        "rows": [[shown(cell, exact) for cell in row] for row in frame.itertuples(index=False)],
        "more": len(table.frame) - len(frame),
    }
