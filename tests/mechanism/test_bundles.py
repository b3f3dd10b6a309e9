"""Bundles, against the shared cases, a brute force and SciPy."""

import json
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from benchmarks.harness import DATA
from sim import (
    Auction,
    Bid,
    InputError,
    Market,
    Mechanism,
    Rules,
    Uniform,
    read_log,
    settle,
    write_log,
)
from sim.market.stays import stays_of
from sim.mechanism import offline, packing
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.kernel import KERNEL
from sim.mechanism.plain import PLAIN
from sim.mechanism.settle import outcome_of, replays_of
from tests.bundle_oracle import BundleOracle, tied_bundles
from tests.support import cases, needs_data, rules_of

BUNDLES = Rules(bundles=True)


def thresholds(outcome):
    return [(curve.acceptance, curve.survival, curve.at_survival) for curve in outcome.curves()]


def fates(outcome):
    return outcome.allocation.status.tolist(), outcome.allocation.bumped_by.tolist()


def by_loop(market):
    return outcome_of(market, fates=replays_of(mechanism_of(market.rules), market))


@pytest.mark.parametrize("run", [settle, lambda market: settle(market, PLAIN), by_loop])
def test_the_shared_cases(run):
    for case in cases("bundles.jsonl"):
        bids = [Bid(str(row), bid["bid"], bid["slots"]) for row, bid in enumerate(case["bids"])]
        rules = replace(rules_of(case), bundles=True)
        outcome = run(Market.of(bids, rules, capacity=case["capacity"]))
        for result, curve, bid in zip(outcome, outcome.curves(), case["bids"], strict=True):
            bumper = None if result.bumped_by is None else int(result.bumped_by)
            assert (result.status, bumper) == (bid["status"], bid["bumped_by"])
            found = curve.acceptance, curve.survival, result.payment
            assert found == tuple(
                Fraction(bid[key]) for key in ("acceptance", "survival", "payment")
            )
        assert outcome.totals.opt_bids == Fraction(case["opt_bids"])
        assert outcome.totals.vcg_revenue == Fraction(case["vcg_revenue"])


@needs_data
def test_the_resort():
    for case in json.loads((DATA / "stays.json").read_text()):
        market = read_log(DATA / case["log"], capacity=case["capacity"])
        totals = settle(
            market.with_rules(alpha=case["alpha"], gamma=case["gamma"], bundles=True)
        ).totals
        expected = {name: Fraction(total) for name, total in case["totals"].items()}
        assert {name: getattr(totals, name) for name in expected} == expected


@pytest.mark.parametrize("rules", [{}, {"reserve": 2}, {"withdrawals": "honour"}])
@pytest.mark.mostly_slow(but_every=3)
def test_fates_and_thresholds_are_the_brute_forces(rules):
    several = 0
    for seed in range(120):
        market = tied_bundles(seed, bids=(3, 8), **rules)
        outcome, oracle = settle(market), BundleOracle(market)
        statuses, bumped_by = oracle.run(oracle.bids)
        several += len(set(bumped_by.values())) < len(bumped_by)
        for row, (result, curve) in enumerate(zip(outcome, outcome.curves(), strict=True)):
            assert result.status.replace("withdrawn", "survivor") == statuses[row]
            assert result.bumped_by == (f"b{bumped_by[row]}" if row in bumped_by else None)
            assert (curve.acceptance, curve.survival) == oracle.thresholds(row), seed
            assert curve.at_survival == oracle.status(row, curve.survival)
            if result.status == "survivor":
                assert (result.acceptance, result.survival) == oracle.thresholds(row)
    assert several >= 3


@dataclass(frozen=True)
class Sticky(Mechanism):
    """Long stays are dearer to bump, and those of four nights never are."""

    def bump_threshold(self, booking):
        return None if len(booking.slots) > 3 else booking.bid + len(booking.slots) - 1

    def bump_payment(self, booking):
        return booking.held / 8


@pytest.mark.parametrize("mechanism", ["paper", "vesting:period=3", "posted-price:price=2", Sticky])
@pytest.mark.parametrize("rules", [{}, {"withdrawals": "honour", "reserve": 1}])
@pytest.mark.parametrize("runs", [True, False])
@pytest.mark.mostly_slow(but_every=3)
def test_compiled_bundles_are_the_loop(mechanism, rules, runs):
    for seed in range(12):
        sizes = {"bids": (15, 35), "slots": (3, 9), "seats": (1, 2, 3)}
        market = tied_bundles(seed, **sizes, runs=runs, mechanism=mechanism, **rules)
        quick, slow = settle(market), by_loop(market)
        assert fates(quick) == fates(slow)
        assert list(quick) == list(slow)
        assert thresholds(quick) == thresholds(slow)
        assert quick.regrets() == slow.regrets()


def test_amounts_beyond_a_machine_word_scale_exactly():
    scale = Fraction(10**30 + 7, 3)
    for seed in range(10):
        market = tied_bundles(seed, bids=(20, 30), slots=(4, 7))
        small, large = settle(market), settle(market.scaled(scale))
        assert thresholds(large) == [(a * scale, s * scale, f) for a, s, f in thresholds(small)]
        for name in ("revenue", "opt_bids", "vcg_revenue"):
            assert getattr(large.totals, name) == scale * getattr(small.totals, name)


def scipy_optimum(market, without=None):
    needs = [[slot in bundle for bundle in market.choice_sets] for slot in market.slots]
    weights = market.bids.numerators * (np.arange(len(market)) != without)
    fit = LinearConstraint(np.array(needs, float), ub=market.capacities)
    found = milp(
        -weights, constraints=fit, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    return Fraction(round(-found.fun), market.bids.denominator)


@pytest.mark.parametrize("runs", [True, False])
def test_opt_and_vcg_are_scipys(runs):
    for seed in range(15):
        market = tied_bundles(seed, bids=(13, 40), slots=(3, 8), seats=(1, 2, 4), runs=runs)
        best, weight = settle(market).totals.optimum, scipy_optimum(market)
        assert (best.weight, best.weight_at_most, best.revenue_at_most) == (weight, None, None)
        assert BundleOracle(market).fits(best.winners)
        assert sum(market.bids[row] for row in best.winners) == weight
        prices = [scipy_optimum(market, row) - weight + market.bids[row] for row in best.winners]
        assert list(best.prices) == prices


def hard_bundles(count=80):
    rng = np.random.default_rng(1)
    sets = [rng.choice(15, 4, replace=False) for _ in range(count)]
    return Market.from_arrays(rng.integers(900, 1000, count), sets, BUNDLES, capacity=2)


def test_an_optimum_that_is_not_proved_is_bracketed_and_says_so(monkeypatch):
    monkeypatch.setattr(packing, "WORK", 10_000)
    market = hard_bundles()
    with pytest.warns(UserWarning, match="not proved in time"):
        least = settle(market).totals.opt_bids
    totals = settle(market).totals.to_dict()
    assert totals["opt_bids"] == least
    assert totals["speculator_bound_at_most"] == totals["opt_bids_at_most"] / 4
    assert totals["winning_bids"] <= totals["opt_bids"] <= scipy_optimum(market)
    assert scipy_optimum(market) <= totals["opt_bids_at_most"] > totals["opt_bids"]
    assert totals["opt_values_at_most"] == totals["opt_bids_at_most"]
    assert totals["vcg_revenue"] < totals["vcg_revenue_at_most"]
    with pytest.raises(InputError, match="vcg needs the exact optimum"):
        settle(market.with_rules(mechanism="vcg"))


def test_prices_that_are_not_proved_are_bracketed(monkeypatch):
    market = hard_bundles(30)
    exact = settle(market).totals.optimum
    monkeypatch.setattr(offline, "WORK", 10_000)
    rough = settle(market).totals.optimum
    assert (rough.weight, rough.weight_at_most, exact.revenue_at_most) == (exact.weight, None, None)
    assert rough.revenue <= exact.revenue <= rough.revenue_at_most > rough.revenue
    monkeypatch.setattr(packing, "WORK", 1)
    rough = settle(market).totals.optimum
    assert exact.revenue <= rough.revenue_at_most <= rough.weight_at_most > rough.weight


@pytest.mark.parametrize("bids", [(1, 7), (13, 18)])
def test_vcg_serves_opt_and_each_threshold_is_where_a_bid_starts_to_win(bids):
    for seed in range(8):
        market = tied_bundles(seed, bids=bids, mechanism="vcg")
        outcome = settle(market)
        assert outcome.totals.winning_bids == scipy_optimum(market)
        assert outcome.totals.revenue == outcome.totals.vcg_revenue
        for row, curve in list(enumerate(outcome.curves()))[:5]:
            near = [curve.survival + Fraction(step, 100) for step in (-1, 0, 1)]
            for bid in filter(lambda bid: bid > 0, near):
                assert settle(market.with_bid(row, bid)).status(row) == curve.status(bid)


def test_a_receipt_tells_all_whom_a_bid_bumped():
    auction = Auction(["mon", "tue", "wed"], BUNDLES)
    auction.submit("a", 4, ["mon"])
    auction.submit("b", 8, ["tue", "wed"])
    assert auction.quote(["mon", "tue"]) == 24
    receipt = auction.submit("c", 24, ["mon", "tue"])
    assert receipt.bumps == {"a": 1, "b": 2}
    assert (receipt.bumped, receipt.bump_payment) == ("a", 1)
    assert auction.quote("wed") == 0
    assert [result.bumped_by for result in auction.close()] == ["c", "c", None]


def test_a_survivor_has_its_value_if_it_named_all_that_it_wants():
    bids = [Bid("more", 3, ["a", "b"], wants="a"), Bid("less", 5, "c", wants=["c", "d"])]
    assert settle(Market.of(bids, BUNDLES)).totals.efficiency == 3
    assert settle(Market.of(bids)).totals.efficiency == 5


def test_guarantees_that_need_a_matroid_say_so_and_the_others_hold():
    for seed in range(150):
        market = tied_bundles(seed).with_rules(alpha="1/4", gamma=1)
        bids = [replace(bid, value=0) if row % 2 else bid for row, bid in enumerate(market)]
        bounds = settle(market.with_rows(bids)).guarantees()
        kept = {bound.id: bound.holds for bound in bounds if bound.applies}
        assert kept == dict.fromkeys(
            ("lemma-4-bumped", "lemma-4-thresholds", "proposition-2"), True
        )
        assert all("one slot a bid" in bound.unmet for bound in bounds if not bound.applies)


def test_a_saved_log_is_of_bundles_and_says_so_in_a_word_that_older_releases_refuse(tmp_path):
    market = tied_bundles(3)
    write_log(market, path := tmp_path / "log.csv")
    assert "bundles=" in path.read_text().splitlines()[0]
    assert read_log(path) == market != market.with_rules(bundles=False)


def test_other_rules_and_a_rebuilt_market_keep_the_bundles():
    market = tied_bundles(1)
    assert Market.of(market, matroid=market.inventory).rules.bundles
    assert tied_bundles(0).with_rules(Rules(gamma=2)).rules == Rules(gamma=2, bundles=True)


@pytest.mark.parametrize(
    ("bundles", "runs"),
    [
        (["s10 s9", "s8 s9", "s10 s11"], True),
        (["Fri Sat Sun", "Thu Fri", "Sun Mon"], True),
        (["a b", "b c", "c a"], False),
    ],
)
def test_stays_are_known_by_their_names_or_their_listing(bundles, runs):
    market = Market.of([Bid(names, 1, names.split()) for names in bundles], BUNDLES)
    assert (stays_of(market) is not None) == runs


def test_a_padded_bundle_takes_one_seat_of_each_slot():
    sets = [[0, 0, 2], [0, 1, 1], [1, 2, 2], [0, 0, 0]]
    outcome = settle(Market.from_arrays([1, 1, 1, 1], sets, BUNDLES, capacity=2))
    assert (outcome.totals.survivors, outcome.totals.opt_bids) == (3, 3)


def test_what_bundles_cannot_do_gets_one_line():
    one = [Bid("a", 1, "s")]
    for cause, attempt in {
        "give one reserve": lambda: Rules(reserve="1,s=2", bundles=True),
        "this market has a matroid": lambda: settle(Market.of(one, BUNDLES, matroid=Uniform(1))),
        "this auction has a matroid": lambda: Auction(Uniform(1), BUNDLES),
        "cannot settle bundles": lambda: settle(Market.of(one, BUNDLES), KERNEL),
        'bidder "a": a bundle of 401': lambda: settle(
            Market.of([Bid("a", 1, range(401))], BUNDLES)
        ),
    }.items():
        with pytest.raises(InputError, match=cause):
            attempt()


def test_an_open_auction_takes_a_long_stay_whose_nights_are_shuffled():
    nights = [f"n{night}" for night in range(60)]
    bids = [Bid(first, 1, [first, second]) for first, second in pairwise(nights)]
    bids.append(Bid("long", 60, np.random.default_rng(0).permutation(nights)))
    capacity = dict.fromkeys(nights[1:-1], 2)
    auction = Auction(dict.fromkeys(nights, 1) | capacity, BUNDLES)
    receipts = [auction.submit(bid.bidder, bid.bid, bid.slots) for bid in bids]
    assert list(receipts[-1].bumps) == nights[::2]
