"""Sweeps over bundles: fair rivals, and no guarantee that does not hold."""

from collections import Counter

import numpy as np
import pytest

from experiments.rivals import Paper, PostedPrice, Randomised, Sale
from experiments.sweep import sweep
from experiments.sweep.holdout import halves
from experiments.sweep.rivals import checked_sale
from sim import Bid, InputError, Market, MarketGenerator, Mechanism, Rules, StrategyError, settle
from sim.mechanism.settle import open_auction
from tests.bundle_oracle import tied_bundles

STAYS = MarketGenerator(24, 6, rules=Rules(bundles=True))


@pytest.mark.parametrize("seed", range(40))
def test_a_posted_price_is_for_each_slot(seed):
    market = tied_bundles(seed, mechanism="posted-price:price=2")
    taken, served, auction = Counter(), [], open_auction(market)
    for row, bid in enumerate(market):
        auction.submit(bid.bidder, bid.bid, bid.slots)
        room = all(taken[slot] < market.capacity_of[slot] for slot in bid.slots)
        if room and bid.bid >= 2 * len(bid.slots):
            taken.update(bid.slots)
            served.append(row)
    for outcome in (settle(market), auction.close()):
        assert outcome.totals.survivor_rows.tolist() == served
        assert outcome.totals.revenue == 2 * taken.total()


def test_the_clearing_price_is_a_value_for_each_slot():
    market = STAYS.draw(0)
    sale = PostedPrice().sell(market, np.random.default_rng(0))
    price = sale.revenue / sum(len(market[row].slots) for row in sale.survivors)
    assert price in {bid.value / len(bid.slots) for bid in market}


def test_only_the_take_keeps_its_guarantee_and_randomised_is_left_out():
    result = sweep(
        STAYS, gamma=1, reserve=0, mechanisms="vcg,randomised", speculator="planner", reps=2
    )
    bounds = result.cells.filter(like="_bound").dropna(axis="columns")
    assert bounds.to_dict("list") == {"speculator_share_of_opt_bound": [0.25, 0.25]}
    assert 0.2 < result.cells["speculator_share_of_opt"].max() <= 0.25
    assert result.left_out == {"randomised": "bundles"}
    assert result.mechanisms == ("paper", "vcg")
    assert Paper().worst_case(STAYS.rules) is Randomised().worst_case(STAYS.rules) is None
    with pytest.raises(InputError, match="cannot sell bundles"):
        Randomised().sell(STAYS.draw(0), np.random.default_rng(0))


def test_a_sale_must_seat_whole_bundles():
    class Both(Mechanism):
        def sell(self, market, rng):
            return Sale([0, 1])

    twice = Market.of([Bid(name, 1, ("a", "b")) for name in "xy"], STAYS.rules)
    with pytest.raises(StrategyError, match="cannot all be seated"):
        checked_sale(Both(), twice, 0)


def test_a_log_is_split_between_stays_and_varies_in_capacity():
    log = MarketGenerator(60, 12, rules=STAYS.rules).draw(0)
    split = halves(log)
    stays = sorted((bid.bidder, bid.slots) for half in split[:2] for bid in half)
    assert stays == sorted((bid.bidder, bid.slots) for bid in log)
    assert "later" in split.held_out
    cells = sweep(log, gamma=1, vary={"capacity": [1, 60]}, speculator=None, reps=2).cells
    assert cells["efficiency_share"].tolist()[0] < cells["efficiency_share"].tolist()[1] == 1
