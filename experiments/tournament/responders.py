"""Each leader's exploitability, with an effort that follows the tournament's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.matches.exploitability import Challenge
from experiments.matches.fitting import speculator_starts
from experiments.matches.repetition import Repetition
from experiments.runner import Runner
from experiments.statistics import FEW_REPETITIONS
from experiments.tournament.round_robin import RoundRobin
from sim import Advertiser
from sim.mechanism.accelerators import is_paper
from strategies.advertiser_responder import Speculating, advertiser_starts

_MOST_MATCHES, _CHEAP_BIDS = 100, 3_000


def exploitability(
    work: RoundRobin,
    fields: Sequence[Advertiser],
    ranking: pd.DataFrame,
    effort: int,
    runner: Runner,
) -> pd.DataFrame | None:
    """A row for each role that has a score: what a responder gains over its leader."""
    if not effort:
        return None
    conditions, rows = work.conditions, []
    entered = {player.label: player for player in (*work.advertisers, *work.speculators)}
    bidders = len(Repetition(work.source, conditions, 0).market)
    budget = effort * _matches(work, bidders)
    markets = max(1, effort * min(conditions.reps, 100) // 5)
    tries = budget * min(conditions.reps, FEW_REPETITIONS) // 400
    for role, label in ranking.dropna(subset="score").groupby("role")["strategy"].first().items():
        leader = entered[label]
        starts: list[Any]
        if isinstance(leader, Advertiser):
            starts = advertiser_starts(leader, max(Speculating.most, bidders))
            matches = max(1, budget // 16)
        else:
            others = (_within(start, 10 * tries) for start in speculator_starts())
            starts, matches = [leader, *(start for start in others if start != leader)], effort
        challenge = Challenge(work.source, conditions, leader, fields, matches)
        responder, gain = challenge.best_response(starts, markets, tries, runner)
        rows.append((role, label, *gain, responder.label, responder.information))
    columns = ["role", "leader", "gain", "low", "high", "responder", "information"]
    return pd.DataFrame(rows, columns=columns)


def _matches(work: RoundRobin, bidders: int) -> int:
    """About the matches of one repetition. Time is not measured, or results would depend on it.

    A small market under the paper's rule is played so fast that a few entrants count as more.
    """
    fields, teams, conditions = len(work.advertisers), len(work.speculators), work.conditions
    played = fields * ((fields - 1) * min(conditions.seats, bidders) + fields + teams) + teams**2
    cheap = is_paper(work.source.rules) and conditions.reps >= FEW_REPETITIONS
    return min(_MOST_MATCHES, max(played, cheap * _CHEAP_BIDS // max(bidders, 60)))


def _within(start: Any, steps: int) -> Any:
    """A start that searches is given so many steps."""
    return replace(start, steps=steps) if hasattr(start, "steps") else start
