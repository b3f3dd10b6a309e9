import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise, product

import numpy as np
import pytest

from sim import (
    Bid,
    InputError,
    Market,
    MarketGenerator,
    Offer,
    Rules,
    Uniform,
    example,
    ladder,
    settle,
)
from strategies.planning import (
    Plan,
    exact_plan,
    search_plan,
    survivor_bound,
    tightest_bound,
    upper_bound,
)
from strategies.planning.branching import branched_bound
from strategies.planning.layers import Claim, best_layers
from strategies.planning.relaxation import Relaxation, rates
from tests.oracle import Oracle
from tests.speculation.brute import Arena, small_market, subsets
from tests.support import one_slot, tied_market


@pytest.mark.slow
def test_no_walk_over_unrestricted_plans_beats_a_bound_and_half_come_close():
    close = 0
    for seed in range(40):
        market = small_market(seed)
        best = Arena(market).wander(seed, 250)
        for survivors, profit in best.items():
            assert profit <= survivor_bound(market, survivors), seed
        assert max(best.values()) <= tightest_bound(market), seed
        close += max(best.values()) >= tightest_bound(market) * Fraction(99, 100)
    assert close >= 20


@pytest.mark.parametrize(("first", "second"), [(2, 20), (20, 2), (4, 6)])
def test_no_plan_of_three_bids_on_a_grid_beats_a_bound(first, second):
    market = Market.of([Bid("a", first, ["x", "y"]), Bid("b", second, ["x", "y"])])
    arena, best = Arena(market), {}
    amounts = [amount * Arena.UNIT // 2 for amount in (first, second, 2 * min(first, second))]
    for plan in combinations_with_replacement(product((0, 1), amounts, arena.places), 3):
        survivors, profit = arena.play(plan)
        best[survivors] = max(profit, best.get(survivors, 0))
    assert all(profit <= survivor_bound(market, rows) for rows, profit in best.items())
    assert max(best.values()) == tightest_bound(market)


@pytest.mark.slow
def test_the_bounds_are_ordered_and_hold_for_the_best_plans_of_the_family():
    stricter = 0
    for seed in range(120):
        market = small_market(seed, most_bids=5)
        plan, paper = exact_plan(market, min_bid=0.1), settle(market).totals.speculator_bound
        assert plan.profit <= survivor_bound(market, plan.survivors) <= tightest_bound(market)
        assert plan.family_bound <= tightest_bound(market) <= upper_bound(market) <= paper
        stricter += tightest_bound(market) < upper_bound(market) < paper
    assert stricter > 5


def by_definition(market, caps):
    """The bound of the manual's proof, over every set of slots and every seating, without OPT."""
    oracle, rules = Oracle(market), market.rules
    gain = rules.alpha + rules.alpha / rules.gamma
    heights = sorted({0, *market.bids, *caps})
    total = 0
    for below, height in pairwise(heights):
        earnings = [0]
        for rows in subsets([row for row, bid in enumerate(market.bids) if bid >= height]):
            if oracle.fits(rows):
                held = {slot for row in rows for slot in market.choice_sets[row]}
                empty = sum(market.capacity_of[slot] for slot in held) - len(rows)
                earners = sum(caps[row] >= height for row in rows)
                earnings.append(gain * earners - (1 - gain) * empty)
        total += (height - below) * max(earnings)
    return total


def test_the_flow_gives_the_bound_of_the_proof():
    for seed in range(120):
        market = tied_market(seed, most_bids=6, most_slots=4, guaranteed=True)
        caps = [bid / (1 + market.rules.gamma) for bid in market.bids]
        assert upper_bound(market) == by_definition(market, caps), seed


def test_the_flow_gives_the_bound_of_the_proof_with_caps_and_removed_bids():
    for seed in range(80):
        market, rng = small_market(seed, most_bids=7), np.random.default_rng(seed)
        relaxation = Relaxation(market, rates(market.rules))
        caps, allowed = rng.integers(1, relaxation.levels.low + 1), rng.random(len(market)) < 0.8
        left = market.with_bids(
            bid * int(kept) for bid, kept in zip(market.bids, allowed, strict=True)
        )
        expected = by_definition(left, list(relaxation.levels.amounts.take(caps)))
        assert relaxation.solve(caps, allowed).bound == expected, seed


def test_the_levels_are_the_best_of_all():
    for seed in range(60):
        rng = random.Random(seed)
        capacities, cost = [rng.randint(1, 2) for _ in range(3)], rng.randint(0, 4)
        claims = [
            Claim(rng.randint(1, 3), rng.randint(1, 6), slots)
            for slots in rng.choices(list(subsets(range(3))), k=5)
        ]

        def earned(levels, claims=claims, capacities=capacities, cost=cost):
            pay = sum(c.weight * min(c.height, *(levels[s] for s in c.slots)) for c in claims)
            return pay - cost * sum(map(int.__mul__, capacities, levels))

        found = best_layers(claims, capacities, cost)
        assert found.earnings == earned(found.levels)
        assert found.earnings == max(map(earned, product(range(4), repeat=3)))


def test_lemma_6_fails_on_two_bids():
    market = Market.of([Bid("low", 1, ["x", "y"]), Bid("high", 10, ["x", "y"])])
    assert settle(market).totals.speculator_bound == Fraction(11, 4)
    assert survivor_bound(market, ["low", "high"]) == Fraction(3, 4)
    assert upper_bound(market) == Fraction(3, 4)


def test_example_4_provably_prefers_a_suboptimal_matching():
    market = example("example-4")
    plan = exact_plan(market, min_bid=0.0001)
    assert survivor_bound(market, range(5)) == Fraction(5, 4)
    assert plan.survivors == {0, 1, 2, 3}
    assert Fraction(7499, 100) < plan.profit < tightest_bound(market) == 75


def test_profit_has_no_bound_where_a_sacrifice_pays():
    market = one_slot(1, alpha=0.6)
    assert upper_bound(market) is tightest_bound(market) is survivor_bound(market, [0]) is None

    def profit(top):
        rungs = [*ladder(top, 1), Fraction(201, 100) * top, Fraction(401, 100) * top]
        return Plan(market, tuple(Offer(rung, "s", 1) for rung in rungs)).profit

    assert profit(10**6) > 100 * profit(10**3) > 10_000


def test_another_matroid_gets_the_papers_bound():
    market = replace(one_slot(4, 8, 20), matroid=Uniform(2))
    assert tightest_bound(market) == Fraction(28, 4)
    with pytest.raises(InputError, match="Use upper_bound"):
        survivor_bound(market, [0])


def test_survivors_must_fit_and_nothing_is_earned_without_bump_payments():
    with pytest.raises(InputError, match="cannot all survive: a, b"):
        survivor_bound(one_slot(1, 2), [0, 1])
    with pytest.raises(InputError, match="cannot all survive: a"):
        survivor_bound(one_slot(0, 2), [0])
    assert tightest_bound(one_slot(1, 5).with_rules(Rules(0, 0))) == 0


def test_branching_alone_is_true_and_mostly_closes_the_gap():
    gaps = closed = 0
    for seed in range(150):
        market = small_market(seed, most_bids=7, seats=[1])
        bound = branched_bound(market, rates(market.rules), 50, stop=bool)
        best, loose = exact_plan(market, min_bid=1e-6).profit, upper_bound(market)
        assert best <= bound <= loose, seed
        gaps += best < loose * Fraction(999, 1000)
        closed += bound * Fraction(999, 1000) < best < loose * Fraction(999, 1000)
    assert closed > gaps / 2 > 10


def test_a_large_market_is_branched_alike_in_any_unit_until_told_to_stop():
    market = MarketGenerator(30, 6, choices="windows").draw(3)
    bound = tightest_bound(market)
    assert search_plan(market, steps=500).profit <= bound < upper_bound(market)
    assert tightest_bound(market.scaled(10**30)) == bound * 10**30
    assert tightest_bound(market, stop=lambda: True) == upper_bound(market)
