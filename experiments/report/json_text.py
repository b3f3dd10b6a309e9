"""JSON text in pieces, so that a long table is never held whole as rows or as text."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from json.encoder import encode_basestring_ascii as quoted
from typing import TYPE_CHECKING, Any

from experiments.report.values import converted, flat, jsonable

if TYPE_CHECKING:
    import pandas as pd

_BATCH = 50_000


def json_pieces(data: Mapping[str, Any], exact: bool) -> Iterator[str]:
    """Joined, they are ``json.dumps(jsonable(data, exact))``."""
    yield "{"
    for number, (key, value) in enumerate(data.items()):
        yield f"{', ' if number else ''}{json.dumps(key)}: "
        if hasattr(value, "columns") and value.size:
            yield from _rows(flat(value), exact)
        else:
            yield json.dumps(jsonable(value, exact))
    yield "}"


def _rows(frame: pd.DataFrame, exact: bool) -> Iterator[str]:
    def text(cell: object) -> str:
        return quoted(cell) if type(cell) is str else json.dumps(jsonable(cell, exact))

    keys = (json.dumps(str(name)).replace("%", "%%") for name in frame.columns)
    row = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    for start in range(0, len(frame), _BATCH):
        cells = (
            converted(column, text) for _, column in frame.iloc[start : start + _BATCH].items()
        )
        yield ", " if start else "["
        yield ", ".join(map(row.__mod__, zip(*cells, strict=True)))
    yield "]"
