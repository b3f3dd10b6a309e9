"""Both engines against the shared cases, the brute force and each other."""

import math
import pickle
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sim import Bid, Market, MarketGenerator, Rules, settle
from sim.mechanism.kernel import thresholds
from sim.mechanism.kernel.arrivals import arrive
from sim.mechanism.kernel.engine import KERNEL, open_book
from sim.mechanism.kernel.state import empty_state
from sim.mechanism.plain import PLAIN
from tests.oracle import Oracle
from tests.support import cases, one_slot, rules_of, tied_market

both_engines = pytest.mark.parametrize("engine", [PLAIN, KERNEL], ids=["plain", "kernel"])


def assert_valid_seating(outcome):
    market = outcome.market
    for bid, result in zip(market, outcome, strict=True):
        assert result.slot in (bid.slots if result.status == "survivor" else [None])
    seated = Counter(result.slot for result in outcome if result.slot)
    assert all(count <= market.capacity_of[slot] for slot, count in seated.items())


def decisions(outcome):
    return outcome.to_frame(exact=True).drop(columns="slot").fillna("").values.tolist()


@both_engines
def test_shared_cases(engine):
    for case in cases("auctions.jsonl"):
        rows = [Bid(str(row), bid["bid"], bid["slots"]) for row, bid in enumerate(case["bids"])]
        outcome = settle(Market.of(rows, rules_of(case)), engine)
        for bid, result, curve in zip(case["bids"], outcome, outcome.curves(), strict=True):
            assert result.status == bid["status"]
            assert result.bumped_by == (None if bid["bumped_by"] is None else str(bid["bumped_by"]))
            assert result.payment == Fraction(bid["payment"])
            assert curve.acceptance == Fraction(bid["acceptance"])
            assert curve.survival == Fraction(bid["survival"])
        assert outcome.totals.opt_bids == Fraction(case["opt_bids"])
        assert outcome.totals.vcg_revenue == Fraction(case["vcg_revenue"])
        assert outcome.totals.revenue == sum(Fraction(bid["payment"]) for bid in case["bids"])
        assert_valid_seating(outcome)


@both_engines
def test_curves_match_the_brute_force(engine):
    tiny = Fraction(1, 10**9)
    for seed in range(120):
        market = tied_market(seed, most_bids=6)
        oracle, outcome = Oracle(market), settle(market, engine)
        assert [result.status for result in outcome] == oracle.run(oracle.bids)[0]
        points = oracle.breakpoints()
        probes = points + [following - tiny for _, following in pairwise(points)]
        for row, curve in enumerate(outcome.curves()):
            thresholds = oracle.thresholds(row)
            assert (curve.acceptance, curve.survival) == thresholds, seed
            assert outcome.utility(row) == oracle.utility(row, oracle.bids[row], thresholds)
            utilities = [oracle.utility(row, bid, thresholds) for bid in probes]
            assert [curve.utility(bid) for bid in probes] == utilities, seed
            assert curve.status(curve.survival) == oracle.status(row, curve.survival)
            shortfall = curve.best_utility - max(utilities)
            assert shortfall == (0 if curve.attained else market.rules.alpha * tiny)
            assert oracle.utility(row, curve.best_response(tiny), thresholds) == max(utilities)


def test_kernel_equals_plain_auction_on_tied_markets():
    for seed in range(250):
        market = tied_market(seed, most_bids=16, most_slots=6)
        plain, kernel = settle(market, PLAIN), settle(market, KERNEL)
        assert decisions(kernel) == decisions(plain), seed
        assert kernel.totals.to_dict() == plain.totals.to_dict(), seed
        assert kernel.curves() == plain.curves(), seed
        assert_valid_seating(kernel)


@pytest.mark.parametrize("choices", ["windows", "random", "all"])
@pytest.mark.parametrize("arrivals", ["random", "rising"])
@pytest.mark.parametrize("capacity", [1, 3])
def test_kernel_equals_plain_auction_on_longer_logs(choices, arrivals, capacity):
    for seed, size in enumerate([2, 3]):
        generator = MarketGenerator(
            300,
            60 // capacity,
            choices=choices,
            choice_size=size,
            popularity=0.3,
            arrivals=arrivals,
            capacity=capacity,
            rules=Rules(0.05, 0.1),
        )
        market = generator.draw(seed)
        kernel = settle(market, KERNEL)
        assert decisions(kernel) == decisions(settle(market, PLAIN))
        assert_valid_seating(kernel)
        rows = range(0, len(market), 7)
        by_replay = super(type(KERNEL), KERNEL).thresholds(market, rows)
        assert KERNEL.thresholds(market, rows) == by_replay


@pytest.mark.parametrize("factor", [10**6, Fraction(1, 10**6), 10**40, Fraction(7**30, 11**40)])
def test_the_unit_of_money_changes_nothing(factor):
    for seed in range(40):
        market = tied_market(seed, most_bids=10)
        plain, scaled = settle(market), settle(market.scaled(factor))
        assert [result.status for result in scaled] == [result.status for result in plain]
        assert scaled.totals.revenue == plain.totals.revenue * factor
        assert scaled.regrets() == [regret * factor for regret in plain.regrets()]


@pytest.mark.parametrize("bits", range(56, 64))
def test_amounts_at_the_edge_of_a_machine_word(bits):
    for gamma in (1, 3, 0.5):
        market = one_slot(2 ** (bits - 3), 2**bits - 1, 2**bits - 2, 2**bits, gamma=gamma)
        assert settle(market, KERNEL).curves() == settle(market, PLAIN).curves()


def test_a_slot_with_more_seats_than_takers_and_one_that_nobody_names():
    market = Market.of([Bid("a", 1, "x"), Bid("b", 5, "x")], slots=["y"], capacity=10**6)
    assert settle(market, KERNEL).curves() == settle(market, PLAIN).curves()
    roomy = Market.of([Bid("idle", 0, "x"), Bid("a", 1, ["y", "x"])], slots=["z"], capacity=9)
    assert decisions(settle(roomy, KERNEL)) == decisions(settle(roomy, PLAIN))


def test_opt_on_values_goes_by_the_true_choice_sets():
    totals = settle(Market.of([Bid("a", 3, "x"), Bid("liar", 2, "x", wants="y")])).totals
    assert (totals.opt_bids, totals.opt_values) == (3, 5)


@pytest.mark.parametrize("size", [2, 3])
def test_long_searches_equal_the_plain_auction_and_keep_the_pool_closed(size):
    drawn = MarketGenerator(900, 150, choices="random", choice_size=size, popularity=0).draw(1)
    market = drawn.with_bids(math.ceil(bid / 4) for bid in drawn.bids).with_rules(gamma=0.5)
    assert decisions(settle(market, KERNEL)) == decisions(settle(market, PLAIN))
    pooled = 0
    for arrivals in range(150, 900, 5):
        book, capacities, _ = open_book(market.take(range(arrivals)))
        arrive(book, state := empty_state(book, capacities), 0, len(book.mid))
        links, inside = state.links[: state.clock["links"][0]], state.slots["pooled"]
        held = links[links["seat"] >= 0]
        assert not (inside[held["home"]] & ~inside[held["slot"]]).any()
        pooled += inside.any()
    assert pooled > 50


def test_optimum_matches_scipy():
    for seed in range(10):
        market = MarketGenerator(150, 40, choices="random").draw(seed)
        weights = np.zeros((150, 40), np.int64)
        for row in range(150):
            weights[row, market.choices[row]] = market.bids[row] * 100
        best = weights[linear_sum_assignment(weights, maximize=True)].sum()
        assert settle(market).totals.opt_bids == Fraction(int(best), 100)


@both_engines
def test_without_frictions_prices_are_vcg(engine):
    for seed in range(100):
        market = tied_market(seed).with_rules(alpha=0, gamma=0)
        oracle, outcome = Oracle(market), settle(market, engine)
        best = oracle.optimum(oracle.bids)
        assert outcome.totals.winning_bids == outcome.totals.opt_bids == best
        assert outcome.totals.revenue == outcome.totals.vcg_revenue
        for row, result in enumerate(outcome):
            if result.status == "survivor":
                others = best - oracle.bids[row]
                assert result.payment == oracle.optimum(oracle.bids, without=row) - others


@both_engines
def test_a_market_without_bids_settles(engine):
    assert settle(Market.of([]), engine).totals.revenue == 0


def test_replaying_on_bits_equals_replaying_in_full(monkeypatch):
    markets = [tied_market(seed, most_bids=30, most_slots=6) for seed in range(400)]
    markets = [one for one in markets if one.rules.gamma]
    markets += [MarketGenerator(400, 140, choice_size=size).draw() for size in (2, 9, 70)]
    monkeypatch.setattr(thresholds, "_ARRIVALS_A_CALL", 100)
    monkeypatch.setattr(thresholds, "suits_bits", lambda *_: False)
    asked = [(one, range(0, len(one), 1 + place % 2)) for place, one in enumerate(markets)]
    replayed = [KERNEL.thresholds(*one) for one in asked]
    monkeypatch.setattr(thresholds, "suits_bits", lambda *_: True)
    monkeypatch.setattr(thresholds, "replay_unbeatable", None)
    assert [KERNEL.thresholds(*one) for one in asked] == replayed


def test_a_pickled_outcome_does_not_change_with_later_auctions():
    outcome = settle(tied_market(1))
    before = pickle.dumps(outcome)
    settle(tied_market(2))
    assert pickle.dumps(outcome) == before


def test_a_few_wide_losers_do_not_turn_a_large_market_into_bits():
    narrow = [Bid(f"n{row}", 9, str(row)) for row in range(1_000)]
    wide = [Bid(f"w{row}", 1, list(map(str, range(40)))) for row in range(16)]
    for others, suits in ((narrow, False), (narrow[:40], True)):
        book, capacities, _ = open_book(Market.of([*others, *wide]))
        assert thresholds.suits_bits(book, capacities, len(others) + np.arange(16)) is suits
