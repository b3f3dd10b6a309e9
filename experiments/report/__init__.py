"""Results: their tables and figures, on a terminal, in a notebook and in an output folder."""

from experiments.report.parts import Figure, Table
from experiments.report.result import Result, load

__all__ = ["Figure", "Result", "Table", "load"]
