"""Compiled searches that run the kernel's auction many times without returning to Python.

``annealing`` looks for profiles of low regret, with ``estimates`` and ``moves``. ``grid`` visits
the profiles of a grid game, with ``grid_curves``. ``ladders`` serves the speculators' search, and
``stacks`` settles many draws from a prior.
"""

from sim.mechanism.kernel.searches.annealing import Annealing
from sim.mechanism.kernel.searches.grid import GridSearch, Tally
from sim.mechanism.kernel.searches.grid_curves import GridTables
from sim.mechanism.kernel.searches.ladders import LadderAuctions, floor_changes
from sim.mechanism.kernel.searches.stacks import (
    Faced,
    QuotePolicy,
    answer_quotes,
    stacked_thresholds,
)

__all__ = [
    "Annealing",
    "Faced",
    "GridSearch",
    "GridTables",
    "LadderAuctions",
    "QuotePolicy",
    "Tally",
    "answer_quotes",
    "floor_changes",
    "stacked_thresholds",
]
