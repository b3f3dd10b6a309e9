"""Results: their tables and figures, on a terminal, in a notebook and in an output folder."""

from experiments.report.folder import load
from experiments.report.result import Figure, Result, Table

__all__ = ["Figure", "Result", "Table", "load"]
