"""The second ε, for a bidder that may add bids without value."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from experiments.bayes import bayes
from sim import AuctionModel, MarketGenerator, Rules
from strategies import Catalogue

SOURCE = MarketGenerator(12, 3, choice_size=1)


@pytest.mark.slow
def test_the_responder_gains_as_much_on_yet_other_markets(tmp_path):
    result = bayes(SOURCE, passes=6, markets=1_000)
    further = result.further_bids
    assert further["low"] > result.epsilon
    assert "for one bid each" in result.finding()
    assert "With further bids allowed, one gains" in result.finding()

    result.export_strategy(tmp_path / "bids.py")
    responder, usual = (
        Catalogue([tmp_path / "bids.py"]).build(further["responder"]),
        result.strategy(),
    )

    def utility(strategy, seed):
        seat, players = seed % 12, [usual] * 12
        players[seat] = strategy
        options = {"prior": SOURCE, "min_bid": Fraction(1, 100), "collect": False}
        return AuctionModel(SOURCE.draw(seed), players, **options).run(1).bidders[seat].utility

    gains = np.array(
        [utility(responder, seed) - utility(usual, seed) for seed in range(360)], float
    )
    error = 2 * gains.std() / len(gains) ** 0.5
    assert 0 < gains.mean() - error < further["high"]
    assert gains.mean() + error > further["low"]


def test_without_bump_payments_it_is_the_first_epsilon():
    result = bayes(replace(SOURCE, rules=Rules(alpha=0, gamma=0)), passes=2, markets=100)
    assert result.data()["further_bids"] == {**result.epsilons.iloc[0], "responder": None}
    assert "Further bids were not shown to gain more" in result.finding()


@pytest.mark.slow
def test_on_a_log_the_responder_does_not_learn_its_bidders():
    """Fitted on these six, one shaded bid would seem to gain far more than the first ε allows."""
    result = bayes(MarketGenerator(6, 2).draw(3), passes=8, markets=640)
    assert "height=0:" not in f"{result.further_bids['responder']}:"
