from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest

from benchmarks.rows.responders import CASES, Take
from experiments.matches.fitting import fit_responder
from experiments.matches.repetition import Repetition
from experiments.runner import Runner
from experiments.settings import Conditions
from experiments.statistics import estimate
from sim import AuctionModel, Bid, InputError, Market, MarketGenerator, Offer, Speculator, Team
from strategies import Geometric, JointResponder, Jumper, OneBid, Responder, Truthful
from strategies.responder import _Draws
from tests.support import one_slot

ONE_ROUND = Conditions(rounds=1, warmup=0, noise=0)


@dataclass(frozen=True)
class Flat(Speculator):
    amount: int = 1

    def offers(self, view):
        return [Offer(self.amount, view.capacities.popitem()[0])]

    def _neighbours(self):
        return [Flat(self.amount + step) for step in (-1, 1) if self.amount + step]


def test_fitting_climbs_to_the_highest_bid_that_is_bumped_within_its_tries():
    market = one_slot(16)
    conditions = replace(ONE_ROUND, sample=1).on(market)
    found = [
        fit_responder([Flat()], Take(1), market, conditions, markets=1, tries=tries)
        for tries in (0, 3, 20)
    ]
    assert found == [Flat(1), Flat(4), Flat(8)]


def test_fitting_plays_no_scored_market_and_gives_all_strategies_the_same_luck():
    source, seen = MarketGenerator(5, 2), []

    def score(strategy, repetition):
        seen.append((repetition.market, repetition.rng.random()))
        return 0

    conditions = ONE_ROUND.on(source)
    assert fit_responder([Flat(3), Flat()], score, source, conditions, markets=6, tries=0) == Flat(
        3
    )
    assert len(seen) == 12
    assert seen[::2] == seen[1::2]
    scored = [Repetition(source, conditions, number).market for number in range(30)]
    assert not any(market in scored for market, _ in seen)


@pytest.mark.slow
def test_fitting_does_not_depend_on_the_workers():
    source = MarketGenerator(8, 2)
    here, there = (
        fit_responder([Flat()], Take(1), source, ONE_ROUND, markets=4, tries=1, runner=runner)
        for runner in (None, Runner(2, eager=True))
    )
    assert here == there != Flat()


def test_draws_side_by_side_earn_what_they_earn_one_by_one():
    for seed in range(10):
        market = MarketGenerator(12, 3, choice_size=2).draw(seed).with_rules(reserve=seed % 3)
        market = replace(market, capacities=(1, 2, 1))
        own, others = (
            tuple(Offer(Fraction(amount), (slot,)) for slot in market.slots[first:])
            for amount, first in ((4 + seed, 0), (3, 1))
        )
        stacked, apart = (_Draws(market, 0.3, Fraction(1), 7) for _ in range(2))
        apart._stacked = False
        assert stacked.profit(own, others) == apart.profit(own, others) != 0


def test_with_an_exact_forecast_it_finds_the_best_ladder_by_hand():
    def bids(market, **parameters):
        team = Team(Responder(Fraction(1), **parameters))
        return AuctionModel(market, Truthful(), [team]).run(1).members[0][0].bids

    assert bids(one_slot(16)) == (8,)
    assert bids(one_slot(16), rungs=3) == (2, 4, 8)
    # No bid there earns its fee back.
    assert bids(Market.of([Bid("a", 16, "s")]).with_rules(mechanism="fee:amount=3")) == ()


@pytest.mark.slow
def test_beside_two_jumpers_it_beats_a_third():
    source, take, _ = CASES["beside two jumpers"]
    conditions = Conditions(rounds=1, warmup=0).on(source)
    repetitions = [Repetition(source, conditions, number) for number in range(60)]
    gains = np.array([take(Responder(), drawn) - take(Jumper(), drawn) for drawn in repetitions])
    assert estimate(gains).low > 0


@pytest.mark.slow
def test_under_excess_it_matches_one_bid_on_each_slot():
    source, take, _ = CASES["under excess"]
    conditions = Conditions(rounds=1, warmup=0).on(source)
    starts = [Geometric(), JointResponder()]
    found = fit_responder(starts, take, source, conditions, markets=6, tries=0)
    repetitions = [Repetition(source, conditions, number) for number in range(30)]
    assert sum(take(found, drawn) - take(OneBid(), drawn) for drawn in repetitions) > 0


def test_bad_parameters_are_named():
    with pytest.raises(InputError, match="trust of responder"):
        Responder(0)
    with pytest.raises(InputError, match="rungs of responder"):
        Responder(rungs=0)
