"""A table as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.report.values import converted, flat, fraction_text, missing
from sim.logs.cells import not_a_date, spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd


def table_csv(frame: pd.DataFrame, exact: bool) -> bytes:
    """Amounts are floats, or with ``exact`` fractions. No text can run as a formula."""
    frame = flat(frame)
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(_cell(name, exact) for name in frame.columns)
    columns = (converted(column, partial(_cell, exact=exact)) for _, column in frame.items())
    writer.writerows(zip(*columns, strict=True))
    text = stream.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _cell(value: object, exact: bool) -> str:
    text = _text(value, exact)
    if isinstance(value, int | float | Fraction | np.number):
        return not_a_date(text)
    return spreadsheet_safe(text)


def _text(value: object, exact: bool) -> str:
    if missing(value):
        return ""
    if isinstance(value, tuple | list):
        return "|".join(_text(item, exact) for item in value)
    if isinstance(value, Fraction):
        return fraction_text(value) if exact else str(float(value))
    return str(value)
