"""Each leader's exploitability, with an effort that follows the tournament's own."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import pandas as pd

from experiments.matches.exploitability import Challenge
from experiments.matches.fitting import speculator_starts
from experiments.runner import Runner
from experiments.statistics import FEW_REPETITIONS
from experiments.tournament.round_robin import RoundRobin
from sim import Advertiser, Market, Rules, Strategy
from sim.mechanism.accelerators import is_paper
from sim.mechanism.catalogue import mechanism_of
from sim.model.isolation import is_built_in
from strategies import Adaptive, Attacker, Colluders, ForecastPlanner, OneBid
from strategies.advertiser_responder import advertiser_starts

_MOST_MATCHES, _CHEAP_BIDS = 100, 3_000
_PLANNER_STEPS, _ATTACKER_STEPS = 10, 25
"""With fewer, the tournament is too short to pay for that start."""


def exploitability(
    work: RoundRobin,
    fields: Sequence[Advertiser],
    ranking: pd.DataFrame,
    scores: pd.DataFrame,
    effort: int,
    runner: Runner,
) -> pd.DataFrame | None:
    """A row for each role that has a score: what a responder gains over its leader."""
    if not effort:
        return None
    source, reps, rows = work.source, work.conditions.reps, []
    entered = {player.label: player for player in (*work.advertisers, *work.speculators)}
    bidders = len(source) if isinstance(source, Market) else source.bidders
    matches = effort * _matches(work, bidders)
    markets = max(1, effort * min(reps, 100) // 5)
    seats = min(max(1, matches // 16), 4 * effort)
    steps = matches * min(reps, FEW_REPETITIONS) // 40
    for role, label in ranking.dropna(subset="score").groupby("role")["strategy"].first().items():
        leader = entered[label]
        if isinstance(leader, Advertiser):
            starts: Sequence[Strategy] = advertiser_starts(leader, max(bidders, 36))
            tries = steps // 15
        else:
            # A planner lays out every seat that has a reserve of its own, however many there are.
            plans = isinstance(source.rules.reserve, Fraction) or effort > 1
            starts, tries = _teams(leader, source.rules, steps * plans, effort), effort - 1
        scored = () if isinstance(leader, Advertiser) else tuple(scores[label].tolist())
        challenge = Challenge(source, work.conditions, leader, fields, seats, scored)
        responder, gain = challenge.best_response(starts, markets, tries, runner)
        rows.append((role, label, *gain, responder.label, responder.information))
    columns = ["role", "leader", "gain", "low", "high", "responder", "information"]
    return pd.DataFrame(rows, columns=columns)


def _matches(work: RoundRobin, bidders: int) -> int:
    """About the matches of one repetition. Time is not measured, or results would depend on it.

    A small market under a built-in rule is played so fast that a few entrants count as more.
    """
    fields, teams, conditions = len(work.advertisers), len(work.speculators), work.conditions
    played = fields * ((fields - 1) * min(conditions.seats, bidders) + fields + teams) + teams**2
    cheap = is_built_in(mechanism_of(work.source.rules)) and 2 * conditions.reps >= FEW_REPETITIONS
    return min(_MOST_MATCHES, max(played, cheap * _CHEAP_BIDS // max(bidders, 60)))


def _teams(leader: Strategy, rules: Rules, steps: int, effort: int) -> list[Strategy]:
    """The starts that the effort pays for.

    A team is scored alone, so a live one has no rival to watch. The attacker costs as much as eight
    planners, and under the paper's rule it finds no more.
    """
    starts = [leader, OneBid(), Colluders(), Adaptive()]
    if effort > 1 or steps >= _PLANNER_STEPS:
        starts.append(ForecastPlanner(steps))
    if effort > 1:
        starts += speculator_starts()
    elif steps >= _ATTACKER_STEPS and not is_paper(rules):
        starts.append(Attacker(steps))
    return list({start.label: start for start in starts}.values())
