"""The paper, checked claim by claim."""

from experiments.paper.deterministic import (
    Duel,
    OnlineRule,
    c_limit,
    c_n,
    play_adversary,
)
from experiments.paper.figure import figure_1_table, plot_figure_1
from experiments.paper.result import Review
from experiments.paper.run import check_paper
from experiments.paper.verdict import CheckedClaim, Part
from sim.mechanism.guarantees import best_gamma

__all__ = [
    "CheckedClaim",
    "Duel",
    "OnlineRule",
    "Part",
    "Review",
    "best_gamma",
    "c_limit",
    "c_n",
    "check_paper",
    "figure_1_table",
    "play_adversary",
    "plot_figure_1",
]
