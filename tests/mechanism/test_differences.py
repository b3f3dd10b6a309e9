"""Replays that follow only their differences from the real run, beside full ones."""

import random

import numpy as np
import pytest

from sim import MarketGenerator, Rules, settle
from sim.mechanism.kernel import KERNEL, RankedAuction, differences, thresholds
from sim.mechanism.plain import PLAIN
from tests.support import tied_market


def crowded_market(seed):
    """Large enough for a replay to differ in several bids at once. Some bids tie or abstain."""
    rng = random.Random(seed)
    rules = Rules(
        0,
        rng.choice(["1/10", 1, 1, 3]),
        rng.choice(["accept", "reject"]),
        rng.choice(["newest", "oldest"]),
    )
    market = MarketGenerator(
        rng.choice([60, 300]),
        rng.choice([15, 60]),
        choices=rng.choice(["windows", "random"]),
        choice_size=rng.choice([2, 3]),
        arrivals=rng.choice(["random", "random", "rising"]),
        capacity=rng.choice([1, 1, 2]),
        rules=rules,
    ).draw(seed)
    step = rng.choice([1, 4])
    return market.with_bids([bid // step * (rng.random() < 0.95) for bid in market.bids])


def everyones(market):
    return KERNEL.thresholds(market, range(len(market)))


@pytest.fixture
def follow(monkeypatch):
    """Call it to follow differences at so many steps a replay. It lists which were given up."""
    monkeypatch.setattr(thresholds, "suits_bits", lambda *_: False)
    monkeypatch.setattr(thresholds, "_FEWEST_TRACED", 10**12)

    def start(steps=10**6):
        given_up = []

        def noted(*arguments):
            left = differences.follow_differences(*arguments)
            given_up.extend(left)
            return left

        monkeypatch.setattr(thresholds, "follow_differences", noted)
        monkeypatch.setattr(thresholds, "_FEWEST_TRACED", 0)
        monkeypatch.setattr(differences, "_STEPS_A_REPLAY", steps)
        return given_up

    return start


def test_tied_markets_agree_with_the_bid_by_bid_auction(follow):
    markets = [tied_market(seed, most_bids=20, most_slots=6) for seed in range(60)]
    given_up = follow()
    for market in filter(lambda one: one.rules.gamma, markets):
        assert everyones(market) == PLAIN.thresholds(market, range(len(market)))
    assert len(given_up) > 50
    assert not any(given_up)


@pytest.mark.parametrize("steps", [10**6, 0])
def test_following_differences_equals_replaying_in_full(follow, steps):
    markets = [crowded_market(seed) for seed in range(100)]
    markets += [tied_market(seed, most_bids=60, most_slots=12) for seed in range(100)]
    markets = [one for one in markets if one.rules.gamma]
    replayed = list(map(everyones, markets))
    given_up = follow(steps)
    assert list(map(everyones, markets)) == replayed
    assert given_up.count(False) > 1_000
    assert any(given_up) == (steps == 0)


def test_so_it_does_where_each_bid_has_its_own_strength(follow):
    def faced(seed):
        market, rng = crowded_market(seed), np.random.default_rng(seed)
        bids = rng.integers(0, 30, len(market))
        strengths = (bids + rng.integers(1, 20, len(market))) * (bids > 0)
        auction = RankedAuction(market, bids, strengths, np.zeros((0, 2), np.int64))
        found = auction.highest(range(len(market)))
        # A bid that is accepted is stronger than its rival, so only a higher pressure counts.
        return [faced[1:] if faced and faced[1] > faced[0] else None for faced in found]

    replayed = list(map(faced, range(60)))
    given_up = follow()
    assert list(map(faced, range(60))) == replayed
    assert given_up.count(False) > 1_000


@pytest.mark.parametrize("rules", [{}, {"reserve": 8}, {"loss": "1/2"}, {"mechanism": "vesting"}])
def test_everyones_regrets_at_once_equal_those_from_each_curve(rules):
    market = MarketGenerator(80, 15).draw().with_rules(**rules)
    market = market.with_bids([bid * (row % 4) / 2 for row, bid in enumerate(market.bids)])
    each = zip(settle(market).curves(), market.bids, strict=True)
    assert settle(market).regrets() == [curve.regret(bid) for curve, bid in each]
