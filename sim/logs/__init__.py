"""The bid-log format: a market as a table with a row for each bid."""

from sim.logs.reader import read_log
from sim.logs.writer import write_log

__all__ = ["read_log", "write_log"]
