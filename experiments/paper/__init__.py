"""The paper, checked claim by claim."""

from experiments.paper.deterministic import (
    Duel,
    OnlineRule,
    best_gamma,
    c_limit,
    c_n,
    play_adversary,
)

__all__ = ["Duel", "OnlineRule", "best_gamma", "c_limit", "c_n", "play_adversary"]
