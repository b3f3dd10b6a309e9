"""The matches of one repetition, and what is measured in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import compress, product

import numpy as np
from numpy.typing import NDArray

from experiments.markets import Source
from experiments.matches.repetition import (
    Repetition,
    profit_unit,
    share,
    team_profits,
    utility_of,
)
from experiments.settings import Conditions
from sim import Advertiser, AuctionModel, Market, Speculator
from strategies import Truthful

Scores = dict[str, NDArray[np.float64]]

PAIRING_MEASURES = ("profit", "bound", "captured", "revenue", "revenue_share", "efficiency_share")


@dataclass(frozen=True)
class RoundRobin:
    """Who plays. Calling it with a repetition's number plays that repetition."""

    source: Source
    advertisers: Sequence[Advertiser]
    speculators: Sequence[Speculator]
    conditions: Conditions

    def __call__(self, number: int) -> Scores:
        repetition = Repetition(self.source, self.conditions, number)
        gain, regret = deviations(repetition, self.advertisers, self.advertisers)
        group = group_play(repetition, self.advertisers)
        return {
            "gain": gain,
            "regret": regret,
            "foresight": self._repeated_and_fresh(repetition, gain),
            "group": group,
            "group_score": group.mean(axis=1),
            "pairings": pairings(repetition, self.advertisers, self.speculators),
            "duels": duels(repetition, self.speculators),
            "early": np.array(
                [player.label in repetition.early for player in self.advertisers], float
            ),
        }

    def _repeated_and_fresh(
        self, repetition: Repetition, gain: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Each strategy's gain among truthful rivals, on a repeated market and on fresh ones."""
        strategies, fresh = self.advertisers, self.conditions.fresh
        fields = [type(player) is Truthful for player in strategies]
        if any(fields):
            played = gain[:, fields.index(True)]
        else:
            played = deviations(repetition, strategies, [Truthful()])[0, :, 0]
        # A strategy that keeps nothing from round to round cannot tell the two apart.
        other, learners = played.copy(), np.array([not player.steady for player in strategies])
        if isinstance(self.source, Market) and self.conditions.sample == 1:
            other[:] = np.nan
        elif learners.any():
            again = repetition.with_fresh(not fresh)
            learning = list(compress(strategies, learners))
            other[learners] = deviations(again, learning, [Truthful()], regrets=False)[0, :, 0]
        return np.column_stack([other, played] if fresh else [played, other])


def deviations(
    repetition: Repetition,
    strategies: Sequence[Advertiser],
    fields: Sequence[Advertiser],
    regrets: bool = True,
) -> NDArray[np.float64]:
    """One seat plays the row's strategy in a field of the column's: its gain, and its regret.

    The gain is over bidding truthfully in the same seat against the same field.
    """
    results = partial(repetition.deviate, regrets=regrets)
    truthful = next(
        (player for player in (*strategies, *fields) if type(player) is Truthful), Truthful()
    )
    table = np.full((2, len(strategies), len(fields)), np.nan)
    for column, field in enumerate(fields if repetition.deviators else ()):
        baseline = results(truthful, field)
        for row, deviator in enumerate(strategies):
            utility, regret = baseline if deviator is truthful else results(deviator, field)
            table[:, row, column] = (
                np.array([utility - baseline[0], regret]) * repetition.weights
            ).sum(1)
    return table


def group_play(repetition: Repetition, strategies: Sequence[Advertiser]) -> NDArray[np.float64]:
    """Half the seats play the row's strategy and half the column's, and then they change sides.

    The entry is how much more a seat of the row's earns than in a wholly truthful market.
    """
    rows = repetition.shuffled()
    halves = rows[::2], rows[1::2]

    def earnings(first: Advertiser, second: Advertiser) -> NDArray[np.float64]:
        field = repetition.field((first, halves[0]), (second, halves[1]))
        return repetition.play(
            field, (), lambda model: [utility_of(model, half) for half in halves]
        )

    played = np.array([[earnings(first, second) for second in strategies] for first in strategies])
    truthful = earnings(Truthful(), Truthful()).sum()
    return np.asarray(share(played[:, :, 0] + played[:, :, 1].T - truthful, len(rows)))


def pairings(
    repetition: Repetition, fields: Sequence[Advertiser], speculators: Sequence[Speculator]
) -> NDArray[np.float64]:
    """``PAIRING_MEASURES`` for each field with each team alone, and last with no team."""

    def measure(model: AuctionModel) -> list[Fraction]:
        totals, profit = model.outcome.totals, sum(team_profits(model), Fraction(0))
        best = repetition.benchmark_of(model)
        sold = [totals.revenue, totals.efficiency, best.vcg_revenue, best.opt_values]
        return [profit, profit_unit(model), *sold]

    table = np.empty((len(fields), len(speculators) + 1, len(PAIRING_MEASURES)))
    for row, column in np.ndindex(table.shape[:2]):
        field = repetition.field((fields[row], repetition.advertisers))
        teams = speculators[column : column + 1]
        profit, bound, revenue, efficiency, vcg, opt = repetition.play(field, teams, measure)
        if not repetition.conditions.fresh:  # a mean of equal floats may differ from them
            vcg, opt = repetition.benchmark.vcg_revenue, repetition.benchmark.opt_values
        table[row, column] = (
            profit,
            bound,
            share(profit, bound),
            revenue,
            share(revenue, vcg),
            share(efficiency, opt),
        )
    return table


def duels(repetition: Repetition, speculators: Sequence[Speculator]) -> NDArray[np.float64]:
    """The row team's share of the bound against the column's. The advertisers bid truthfully.

    Two sealed teams play in both orders of entry. With a live one, all take turns in random order.
    """
    field = repetition.field((Truthful(), repetition.advertisers))
    shares, played = np.zeros((2, len(speculators), len(speculators)))
    for first, second in product(range(len(speculators)), repeat=2):
        teams = speculators[first], speculators[second]
        if first > second and any(team.live is True for team in teams):
            continue
        *profits, bound = repetition.play(
            field, teams, lambda model: [*team_profits(model), profit_unit(model)]
        )
        for cell, profit in zip([(first, second), (second, first)], profits, strict=True):
            shares[cell] += share(profit, bound)
            played[cell] += 1
    return np.asarray(shares / played)
