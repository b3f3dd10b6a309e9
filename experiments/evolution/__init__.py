"""From a ranking to a prediction: the empirical game, and what populations end up playing."""

from experiments.evolution.entry import FreeEntry, free_entry
from experiments.evolution.game import RoleGame
from experiments.evolution.processes import alpha_rank, moran, replicator
from experiments.evolution.result import Evolution
from experiments.evolution.run import evolve

__all__ = [
    "Evolution",
    "FreeEntry",
    "RoleGame",
    "alpha_rank",
    "evolve",
    "free_entry",
    "moran",
    "replicator",
]
