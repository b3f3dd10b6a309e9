"""Slots of many seats, which a search takes without a look at every seat."""

import random

import numpy as np
import pytest

from sim import Bid, Market, Rules, settle
from sim.mechanism.kernel import KERNEL, thresholds
from sim.mechanism.kernel.engine import open_book
from sim.mechanism.kernel.searches import stacked_thresholds
from sim.mechanism.plain import PLAIN


def roomy_market(seed, most_seats=7, most_slots=5):
    """Uneven capacities, and rising bids of which many tie or abstain. It may span two words."""
    rng = random.Random(seed)
    boundary, ties = rng.choice(["accept", "reject"]), rng.choice(["newest", "oldest"])
    slots = [f"s{number}" for number in range(rng.choice([9, 70]))]
    used = rng.sample(slots[:3] + slots[-4:], rng.randint(1, most_slots))
    capacity = {slot: rng.randint(1, most_seats) for slot in used}
    count, top = 3 * sum(capacity.values()) + 2, rng.choice([3, 12, 100])
    bids = [
        Bid(
            f"b{row}",
            rng.randint(0, top) * 2 ** rng.randint(0, 3 * row // count),
            rng.sample(used, min(len(used), rng.choice([1, 1, 2, 2, 3]))),
        )
        for row in range(count)
    ]
    rules = Rules(0, rng.choice(["1/10", 1, 1, 3]), boundary, ties)
    return Market.of(bids, rules, slots=slots, capacity=capacity)


@pytest.fixture
def on_bits(monkeypatch):
    """Call it to say whether losers are replayed on bits."""
    monkeypatch.setattr(thresholds, "_ARRIVALS_A_CALL", 500)
    return lambda chosen: monkeypatch.setattr(thresholds, "suits_bits", lambda *_: chosen)


@pytest.mark.slow
def test_thresholds_on_bits_agree_with_the_loop(on_bits):
    on_bits(True)
    for market in map(roomy_market, range(25)):
        rows = range(len(market))
        assert KERNEL.thresholds(market, rows) == PLAIN.thresholds(market, rows)


def test_bits_and_full_replays_agree_on_larger_slots(on_bits):
    for seed in range(150):
        market = roomy_market(seed, 25, 7)
        found = []
        for chosen in (True, False):
            on_bits(chosen)
            found.append(stacked_thresholds(market, len(market), market.bids.numerators))
        np.testing.assert_array_equal(*found)


def test_a_search_that_stops_early_bumps_as_the_loop_does():
    for seed in range(150):
        market = roomy_market(seed, 12, 7)
        ours, loops = (
            [(result.status, result.bumped_by) for result in settle(market, engine)]
            for engine in (KERNEL, PLAIN)
        )
        assert ours == loops


def test_a_market_of_large_slots_needs_no_full_replay(monkeypatch):
    bids = [Bid(f"b{row}", 1 + row % 7, ["left", "right"]) for row in range(200)]
    monkeypatch.setattr(thresholds, "replay_unbeatable", None)
    market = Market.of(bids, capacity=30)
    assert KERNEL.thresholds(market, range(200))[::40] == PLAIN.thresholds(
        market, range(0, 200, 40)
    )


def test_large_slots_do_not_change_how_ties_are_replayed_without_friction():
    bids = [Bid(f"b{row}", 1 + row % 7, ["left", "right"]) for row in range(200)]
    book, capacities, _ = open_book(Market.of(bids, Rules(0, 0), capacity=30))
    assert not thresholds.suits_bits(book, capacities, np.arange(100))
