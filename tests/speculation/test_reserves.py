"""Attacks under a reserve, against plans that know nothing of ladders."""

import random
from fractions import Fraction

import pytest

from experiments.speculation import speculate
from sim import Bid, Market, Offer, Rules, Uniform, settle
from strategies.planning import Plan, tightest_bound, upper_bound
from tests.speculation.brute import small_market, subsets
from tests.support import one_slot


@pytest.mark.parametrize(
    ("reserve", "boundary", "rungs"),
    [(2, "accept", 8 + 4 + 2), (3, "accept", 8 + 4), (2, "reject", 8 + 4), (9, "accept", 0)],
)
def test_a_ladder_starts_at_the_reserve(reserve, boundary, rungs):
    found = speculate(one_slot(16, reserve=reserve, boundary=boundary))
    assert found.profit == pytest.approx(Fraction(rungs, 4), rel=1e-4)
    assert found.after.totals.rejected == 0
    assert found.optimal == (boundary == "accept")


def test_each_slot_has_its_own_reserve_and_the_sellers_bids_pay_nobody():
    bids = [Bid("a", 16, "x"), Bid("b", 16, "y"), Bid("c", 3, "z")]
    found = speculate(Market.of(bids, Rules(reserve="x=4,y=1,z=40")), min_bid=1)
    assert found.profit == Fraction(8 + 4 + 8 + 4 + 2 + 1, 4)
    assert found.upper_bound <= Fraction(16 + 16 + 3, 4)


def test_another_matroid_takes_a_reserve():
    market = Market.of([Bid("a", 16, "x")], Rules(reserve=4), matroid=Uniform(1))
    assert speculate(market).profit == Fraction(8 + 4, 4)


def wander(market, rng):
    """The best profit of a random walk over any amounts, choice sets and times."""
    step, places = 1 + market.rules.gamma, list(subsets(market.slots))
    amounts = [bid / step**k for bid in market.bids for k in (0, 1, 1, 2)] + [1, 2, 3]
    best = Plan(market, ())
    for _ in range(60):
        amount = rng.choice(amounts) * rng.choice([1, Fraction(999, 1000)])
        new = Offer(amount, rng.choice(places), rng.choice([0, rng.randint(0, len(market))]))
        offers = sorted([*(one for one in best.offers if rng.random() < 0.9), new])
        best = max(Plan(market, tuple(offers)), best, key=lambda plan: plan.profit)
    return best.profit


@pytest.mark.slow
def test_no_walk_beats_the_bound_and_few_beat_the_plan():
    beaten = earning = 0
    for seed in range(40):
        rng, market = random.Random(seed), small_market(seed)
        by_slot = {slot: rng.choice([0, 1, 3, 9]) for slot in market.slots}
        market = market.with_rules(reserve=by_slot if seed % 2 else rng.choice([1, 2, 3]))
        found, walked = speculate(market, steps=60, sacrifice=seed % 3 > 0), wander(market, rng)
        bound = settle(market).totals.speculator_bound
        assert max(found.profit, walked) <= tightest_bound(market) <= upper_bound(market) <= bound
        assert found.profit >= 0
        assert seed % 3 or not found.sacrifices
        earning += walked > 0
        beaten += seed % 3 > 0 and walked > found.profit * Fraction(101, 100)
    assert earning >= 20
    assert beaten <= 2
