"""Cut a result's tables down to one screen, and leave the rest for ``--details``."""

from __future__ import annotations

from experiments.report import Result, Table

ROWS_OF_TWO, ROWS_OF_ONE = 6, 10
"""The most rows of a table that shares the screen with another, and of one that is alone."""


def first_rows(table: Table, most: int) -> Table:
    """Return the table with at most so many rows, and a title that says if it was cut."""
    if (count := len(table.frame)) <= most:
        return table
    title = f"{table.title}: the first {most} of {count:,}"
    return Table(table.name, title, table.frame.head(most))


def not_in_summary(result: Result) -> list[Table]:
    """Return the result's tables that its summary does not show whole."""
    shown = [table.frame for table in result.summary()]
    return [table for table in result.tables() if not any(map(table.frame.equals, shown))]
