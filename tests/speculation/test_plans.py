from dataclasses import replace
from fractions import Fraction
from itertools import count, product

import pytest

from sim import Bid, Graphic, InputError, Market, MarketGenerator, Uniform, example, ladder
from strategies.planning import exact_is_feasible, exact_plan, search_plan, upper_bound
from tests.speculation.brute import Arena, replayed, small_market
from tests.support import one_slot, tied_market

NEAR = 1 - Fraction(1, 10_000)


def test_the_profit_is_the_oracles_and_all_but_reaches_the_familys_bound():
    sacrifices = 0
    for seed in range(150):
        market = tied_market(seed, most_bids=5)
        plan = exact_plan(market, min_bid=0.7)
        assert plan.profit == replayed(plan.log, market), seed
        assert plan.family_bound * NEAR <= plan.profit <= plan.family_bound, seed
        assert all(offer.amount >= Fraction(7, 10) for offer in plan.offers)
        assert [bid for bid in plan.log if bid.bidder in market.rows] == list(market)
        sacrifices += plan.sacrifices
    assert sacrifices > 10


@pytest.mark.slow
def test_no_choice_of_one_ladder_a_slot_beats_the_exact_search():
    equal = 0
    for seed in range(25):
        market = small_market(seed, most_slots=2, seats=[1]).with_rules(boundary="accept")
        gamma = market.rules.gamma
        tops = {0, *market.bids, *(bid / (1 + gamma) for bid in market.bids)}
        best = 0
        for chosen in product(tops, repeat=len(market.slots)):
            rungs = [
                Bid(f"{slot}{rung}", rung, slot, value=0)
                for slot, top in zip(market.slots, chosen, strict=True)
                for rung in ladder(top, gamma, 1)
            ]
            best = max(best, replayed(market.with_rows([*rungs, *market]), market))
        found = exact_plan(market, min_bid=1).family_bound
        assert best <= found, seed
        equal += best == found
    assert equal > 15


@pytest.mark.slow
def test_no_walk_over_unrestricted_plans_beats_the_exact_search():
    for seed in range(100, 125):
        market = small_market(seed)
        best = max(Arena(market).wander(seed, 200).values())
        assert exact_plan(market, min_bid=1e-6).profit >= best * NEAR, seed


def test_the_heuristic_finds_what_the_exact_search_does():
    for seed in range(60):
        market = small_market(seed, most_bids=6, seats=[1])
        best = exact_plan(market, min_bid=0.1).family_bound
        assert best * NEAR <= search_plan(market, min_bid=0.1, steps=400).profit <= best, seed


@pytest.mark.parametrize("search", [exact_plan, search_plan])
def test_the_papers_examples(search):
    assert search(example("example-3"), min_bid=0.0001).profit > Fraction(324, 100)
    plan = search(example("example-4"), min_bid=0.0001)
    assert (plan.profit > Fraction(749, 10), plan.sacrifices) == (True, 1)
    plain = search(example("example-4"), min_bid=0.0001, sacrifice=False)
    assert (round(plain.profit, 2), plain.sacrifices) == (Fraction(5, 4), 0)


def test_ladders_that_share_a_slot_climb_between_arrivals():
    bids = [Bid("elsewhere", 1, "t"), Bid("a", 2, "s"), Bid("b", 4, "s")]
    plan = exact_plan(Market.of(bids, capacity=2), min_bid=0.4)
    placed = [(round(offer.amount, 4), offer.before) for offer in plan.offers]
    assert placed == [(0.5, 0), (0.5, 0), (1, 0), (1, 0), (2, 2)]
    assert round(plan.profit, 4) == Fraction(5, 4)


def test_separate_parts_add_up_and_do_not_count_against_the_exact_search():
    markets = [small_market(seed).with_rules(example("example-3").rules) for seed in range(12)]
    renamed = [
        [Bid(f"{n}{b.bidder}", b.bid, [f"{n}{slot}" for slot in b.slots]) for b in market]
        for n, market in enumerate(markets)
    ]
    mixed = [part[row] for row in range(4) for part in renamed if row < len(part)]
    whole = Market.of(mixed, capacity=2)
    alone = sum(exact_plan(Market.of(part, capacity=2), min_bid=1).profit for part in renamed)
    assert exact_plan(whole, min_bid=1).profit == alone
    assert not exact_is_feasible(whole, split=False)


def test_a_filter_picks_the_survivors():
    market = example("example-3")
    plan = exact_plan(market, min_bid=0.0001, where=lambda rows: rows == {0, 1})
    assert plan.survivors == {0, 1}
    assert 2.99 < plan.profit <= 3
    assert exact_plan(market, where=lambda rows: len(rows) == 3) is None


@pytest.mark.parametrize("search", [exact_plan, search_plan])
def test_a_uniform_matroid_is_attacked_as_a_slot_of_several_seats(search):
    for bids in ([2, 4], [8, 3, 8], [9, 9, 1]):
        seats = Market.of(one_slot(*bids), capacity=2)
        plan = search(replace(seats, matroid=Uniform(2)), min_bid=0.5)
        assert plan.profit == exact_plan(seats, min_bid=0.5).profit
        assert plan.profit == replayed(plan.log, seats, lambda sets: len(sets) <= 2)


def test_a_graphic_matroid_is_attacked_up_to_the_papers_bound():
    edges = [Bid("a", 4, ["x", "y"]), Bid("b", 6, ["y", "z"]), Bid("c", 1, ["x", "z"])]
    market = Market.of(edges, matroid=Graphic())
    assert 0.99 * upper_bound(market) < exact_plan(market, min_bid=0.001).profit


@pytest.mark.parametrize("capacity", [1, 3])
def test_more_steps_earn_more_and_a_seed_fixes_the_plan_in_any_unit(capacity):
    market = MarketGenerator(120, 24 // capacity, capacity=capacity).draw(2)
    start, plan = (search_plan(market, steps=steps, seed=5) for steps in (0, 1000))
    assert 0 < start.profit < plan.profit <= upper_bound(market)
    scaled = search_plan(market.scaled(7), min_bid=0.07, steps=1000, seed=5)
    assert scaled.log == plan.log.scaled(7)
    assert not search_plan(market, steps=1000, sacrifice=False).sacrifices


def test_a_search_that_is_stopped_says_so():
    market, calls = example("example-4"), count()
    stopped = exact_plan(market, stop=lambda: True)
    assert (stopped.finished, stopped.family_bound) == (False, None)
    assert not search_plan(market, steps=10**6, stop=lambda: next(calls) > 3).finished
    assert search_plan(market, steps=10).finished


def test_a_large_market_is_refused_by_the_exact_search():
    with pytest.raises(InputError, match="too large for the exact search"):
        exact_plan(MarketGenerator().draw(0))
