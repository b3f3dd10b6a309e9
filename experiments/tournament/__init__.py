"""A round robin of strategies, ranked within each role."""

from experiments.settings import Conditions
from experiments.tournament.result import Tournament
from experiments.tournament.run import tournament

__all__ = ["Conditions", "Tournament", "tournament"]
