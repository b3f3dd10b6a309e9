"""Matches played on columns of bids equal those of the Mesa model."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from experiments.matches.batch import BatchMatch
from experiments.matches.repetition import Repetition
from experiments.settings import Conditions
from sim import settle
from sim.market.amounts import Amounts
from sim.mechanism.curves import myopic_bids, regrets
from strategies import Logged, Myopic, Overbidder, Truthful, Underbidder
from strategies.myopic import myopic_bid
from strategies.rescaled import rescaled
from tests.support import tied_market


def varied(seed):
    rng = random.Random(seed)
    rules = {"loss": [None, None, 0, "2/3"], "reserve": [0, 0, 2], "discount": ["always", None]}
    changes = {name: rng.choice(options) for name, options in rules.items()}
    market = tied_market(seed, most_bids=10).scaled(rng.choice([1, 1, 10**17, "1/7"]))
    return market.with_rules(**{name: one for name, one in changes.items() if one is not None})


def test_columns_of_responses_and_regrets_equal_those_from_each_curve():
    moved = 0
    for seed in range(400):
        rng, market = random.Random(seed), varied(seed)
        market = market.with_rows(
            replace(bid, wants=("s0",)) if rng.random() < 0.1 else bid for bid in market
        )
        values = [rng.choice([value, value, value / 2]) for value in market.values]
        step, expected = Fraction(rng.choice([1, 100]), 30), []
        for curve, value, old in zip(settle(market).curves(), values, market.bids, strict=True):
            anew = rescaled(curve, value).best_response(step)
            expected.append(myopic_bid(curve, old, step) if value == curve.value else anew)
        rows = np.arange(len(market))
        assert list(myopic_bids(settle(market), rows, Amounts.of(values), step)) == expected
        each = [settle(market).regret(row) for row in range(len(market))]
        assert list(regrets(settle(market), rows)) == each
        moved += expected != list(market.bids)
    assert moved > 200


@pytest.mark.parametrize("fresh", [False, True])
def test_a_match_on_columns_equals_one_of_agents(fresh):
    kinds = [Truthful(), Logged(), Myopic(), Myopic(), Underbidder(), Underbidder(0), Overbidder()]
    for seed in range(80):
        market, seen = varied(seed), []
        conditions = Conditions(seed=seed, fresh=fresh, rounds=5, warmup=seed % 2)
        repetition, batched = (Repetition(market, conditions.on(market), 0, one) for one in (0, 1))
        rng = random.Random(seed)
        field = repetition.field(*((rng.choice(kinds), [row]) for row in repetition.advertisers))

        def measure(match, seen=seen):
            seats = [match.bidders[row] for row in range(len(match.market))]
            results = [(one.utility, one.regret) for one in seats]
            seen.append((type(match) is BatchMatch, (match.outcome.market, results)))
            return [sum(utility for utility, _ in results)]

        assert repetition.play(field, (), measure) == batched.play(field, (), measure)
        assert [one for batch, one in seen if batch] == [one for batch, one in seen if not batch]


def test_a_lone_deviation_read_off_its_curve_equals_the_match():
    kinds = [Truthful(), Logged(), Underbidder(), Underbidder(0), Overbidder(2)]
    for seed in range(150):
        rng, market = random.Random(seed), varied(seed)
        conditions = Conditions(seed=seed, rounds=3, warmup=seed % 3, sample=1).on(market)
        played, read = (Repetition(market, conditions, 0, one) for one in (False, True))
        read.play = None
        pair = rng.choice([*kinds, Myopic(), Myopic()]), rng.choice(kinds)
        if played.deviators:
            assert read.deviate(*pair, True).tolist() == played.deviate(*pair, True).tolist()
