"""Regrets found for a whole column of bids equal those from each bidder's curve."""

import random
from dataclasses import replace

from sim import Curve, settle
from tests.support import tied_market


def varied(seed):
    rng = random.Random(seed)
    rules = {"loss": [None, None, 0, "2/3"], "reserve": [0, 0, 2], "discount": ["always", None]}
    changes = {name: rng.choice(options) for name, options in rules.items()}
    market = tied_market(seed, most_bids=10).scaled(rng.choice([1, 1, 10**17, "1/7"]))
    return market.with_rules(**{name: one for name, one in changes.items() if one is not None})


def test_a_column_of_regrets_equals_those_from_each_curve(monkeypatch):
    monkeypatch.setattr("sim.mechanism.closed_form._FEW_BIDS", 0)
    for seed in range(400):
        rng, market = random.Random(seed), varied(seed)
        market = market.with_rows(
            replace(bid, wants=("s0",)) if rng.random() < 0.1 else bid for bid in market
        )
        each = list(map(Curve.regret, settle(market).curves(), market.bids))
        assert settle(market).regrets() == each
