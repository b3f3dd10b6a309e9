"""A log's prior knows the demand behind the log, and not the bidders who play."""

from fractions import Fraction

import numpy as np
import pytest

from sim import Bid, Graphic, Market, MarketGenerator, Prior, settle
from tests.market.odds import MARKETS, SameBidders, earnings


@pytest.mark.parametrize(
    ("strategy", "market", "logs"),
    [
        ("blind", "thin", 6),
        ("blind", "popular", 6),
        ("blind", "thick", 6),
        ("prior", "thin", 4),
        ("prior-quote", "thin", 4),
        ("bayes", "thin", 4),
    ],
)
@pytest.mark.slow
def test_a_log_tells_no_more_than_the_true_odds(strategy, market, logs):
    true, lead, error = earnings(strategy, market, logs)
    assert -true / 2 < lead <= 2 * error
    _, lead, error = earnings(strategy, market, logs, SameBidders)
    assert lead > 2 * error


@pytest.mark.parametrize("market", ["built-in", "thin", "popular"])
def test_a_bidder_finds_itself_about_as_rarely_as_in_the_true_odds(market):
    def found(prior):
        own = {(bid.value, bid.slots) for bid in log}
        return np.mean([(bid.value, bid.slots) in own for bid in prior.stack(20)])

    log = MARKETS[market].draw(0)
    assert found(Prior(log)) < found(Prior(MARKETS[market])) + 0.01
    assert found(SameBidders(log)) == 1


def drawn_from(value, slot, size=1_200):
    """Places in the order, slots and values, from a log whose slots are named out of order."""
    rng, bids = np.random.default_rng(0), []
    for row in range(size):
        wanted = slot(row / size, rng)
        cents = round(1_000 * value(row / size, wanted) * rng.lognormal(0, 0.3))
        bids.append(Bid(str(row), Fraction(cents, 100), f"day {wanted}"))
    prior = Prior(Market.of(bids))
    stack = prior.stack(20)
    days = np.array([int(name[4:]) for name in stack.slots])[stack.choices.slots]
    return np.arange(len(stack)) % prior.arrivals / prior.arrivals, days, stack.values.floats()


def test_dear_slots_stay_dear():
    _, days, values = drawn_from(lambda _, day: 1 + 2 * (day % 2), lambda _, rng: rng.integers(20))
    assert 2.4 < np.median(values[days % 2 == 1]) / np.median(values[days % 2 == 0]) < 3.6


def test_values_that_rise_with_time_still_do():
    times, _, values = drawn_from(lambda time, _: 9**time, lambda _, rng: rng.integers(400))
    assert 2.5 < np.median(values[times >= 0.5]) / np.median(values[times < 0.5]) < 3.5


def test_a_season_of_a_thin_market_stays_popular():
    _, days, _ = drawn_from(lambda *_: 1, lambda _, rng: rng.integers(rng.choice([100, 600])))
    # Smoothing blurs the edge at day 100. Without the season, the share would be 1/4.
    assert np.mean(days < 150) == pytest.approx(5 / 8, abs=0.06)


def test_popular_slots_stay_popular():
    def slot(_, rng):
        return rng.integers(20) * 2 + (rng.random() < 0.1)

    assert np.mean(drawn_from(lambda *_: 1, slot)[1] % 2) == pytest.approx(0.1, abs=0.04)


def test_bidders_still_want_the_days_just_ahead():
    times, days, _ = drawn_from(lambda *_: 1, lambda time, rng: int(400 * time + rng.integers(20)))
    assert np.corrcoef(times, days)[0, 1] > 0.97


def test_the_inventory_stays_and_a_matroid_gets_only_the_logs_sets():
    log = Market.of([Bid(str(n), n + 1, [*["ab", "bc", "ca", "cd"][n % 4]]) for n in range(40)])
    rooms = Prior(Market.of(log, capacity={"a": 3})).draw(0)
    assert rooms.capacity_of == {"a": 3, "b": 1, "c": 1, "d": 1}
    assert all(len(set(rooms.choices[row])) == len(rooms.choices[row]) for row in range(32))
    graph = Prior(Market.of(log, matroid=Graphic())).draw(0)
    assert {*graph.choice_sets} <= {*log.choice_sets}
    assert settle(graph).totals.survivors == 3


@pytest.mark.parametrize("factor", [1_000, 10**30])
def test_the_unit_of_money_changes_nothing(factor):
    log = MarketGenerator().draw(1)
    assert Prior(log.scaled(factor)).draw(0) == Prior(log).draw(0).scaled(factor)


@pytest.mark.parametrize("size", range(5))
def test_the_shortest_logs_have_a_prior(size):
    prior = Prior(Market.of([Bid(str(n), 5, "s") for n in range(size)]))
    assert [*prior.draw(0).values, *prior.stack(2).values] == [5] * 3 * prior.arrivals


def test_the_rounds_that_are_played_hold_the_logs_own_bidders():
    log = MarketGenerator().draw(1)
    assert all(bid == log[bid.bidder] for bid in Prior(log)._played(0, 1))
