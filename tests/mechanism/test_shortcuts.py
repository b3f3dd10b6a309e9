"""Each shortcut against the general method: the loop, and tracing."""

import random
import re
from dataclasses import dataclass, replace
from fractions import Fraction

import pytest

from sim import (
    Auction,
    Laminar,
    Market,
    MarketGenerator,
    Matroid,
    Mechanism,
    Partition,
    Rules,
    Uniform,
    settle,
)
from sim.mechanism import accelerators
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.curve import Curve
from sim.mechanism.plain import PLAIN
from sim.mechanism.settle import outcome_of, replays_of
from sim.mechanism.traced_curve import TracedCurve
from tests.support import ROOT, tied_market


@dataclass(frozen=True)
class Dip(Mechanism, name="dip"):
    """Bids from 2 to 3 are easy to bump, and bids of 8 and more never are."""

    def opening_price(self, rules):
        return Fraction(1, 2)

    def bump_threshold(self, booking):
        if booking.bid >= 8:
            return None
        return booking.bid if 2 <= booking.bid <= 3 else 2 * booking.bid + booking.protection

    def bump_payment(self, booking):
        return booking.held * booking.bid / 20


def with_options(market, seed, **rules):
    rng, time, bids = random.Random(seed), 0, []
    for bid in market:
        time += rng.choice([0, 1, 2])
        withdraw = rng.choice([None, None, None, time, time + 2, time + 7])
        protection = rng.choice([0, 0, 1, Fraction(1, 2)])
        bids.append(replace(bid, time=time, protection=protection, withdraw=withdraw))
    return market.with_rows(bids).with_rules(**rules)


def by_the_loop(market):
    """The outcome with no shortcut, and each bidder's traced curve."""
    outcome = outcome_of(market, fates=replays_of(mechanism_of(market.rules), market))
    rows = range(len(market))
    return outcome, [
        TracedCurve(
            market.values[row], found, market.rules, True, lambda b, row=row: outcome._try(row, b)
        )
        for row, found in zip(rows, outcome._fates.thresholds(rows), strict=True)
    ]


def facts(outcome, curves):
    results = [replace(result, slot=None) for result in outcome]
    names = ("acceptance", "survival", "at_survival", "best_utility", "best_status", "attained")
    names += ("bumped_utility", "surviving_utility", "exact")
    return results, [[getattr(curve, name) for name in names] for curve in curves]


def assert_as_the_loop(market):
    quick, (general, curves) = settle(market), by_the_loop(market)
    assert facts(quick, quick.curves()) == facts(general, curves)
    assert quick.totals.to_dict() == general.totals.to_dict()
    for ours, theirs in zip(quick.curves(), curves, strict=True):
        if type(ours) is not Curve:
            assert ours._pieces == theirs._pieces


@pytest.mark.parametrize(
    "mechanism",
    ["paper", "always-discount", "survival-refund", "vesting", "protection", "posted-price", Dip()],
    ids=str,
)
@pytest.mark.parametrize("withdrawals", ["mechanism", "honour"])
@pytest.mark.mostly_slow(but_every=5)
def test_the_kernel_and_the_closed_form(mechanism, withdrawals):
    for seed in range(40):
        market, rng = tied_market(seed, most_bids=12, most_slots=5), random.Random(seed)
        by_slot = {slot: rng.choice([0, 1, 2, 3]) for slot in market.slots}
        reserve = rng.choice([0, 0, 2] + [by_slot] * (withdrawals != "honour"))
        rules = {"mechanism": mechanism, "withdrawals": withdrawals, "reserve": reserve}
        assert_as_the_loop(with_options(market, seed, **rules))


@pytest.mark.parametrize("mechanism", ["withdrawal", "vesting", Dip()], ids=str)
@pytest.mark.parametrize("choices", ["windows", "random"])
def test_on_markets_long_enough_for_floors_and_copies(mechanism, choices):
    for seed in range(2):
        market = MarketGenerator(50, 7, choices=choices, choice_size=2, capacity=1 + seed).draw(
            seed
        )
        market = market.with_bids(bid // 3 for bid in market.bids)
        assert_as_the_loop(with_options(market, seed, mechanism=mechanism, gamma="1/2"))


@pytest.mark.parametrize("mechanism", ["paper", "withdrawal", "vcg", Dip()], ids=str)
@pytest.mark.parametrize(
    ("matroid", "sets"),
    [
        (Uniform(3), lambda rng: rng.sample("abc", rng.randint(1, 2))),
        (Partition({"a": 1, "b": 2, "c": 10**12}), lambda rng: rng.choice("aabbc")),
    ],
)
@pytest.mark.mostly_slow(but_every=3)
def test_a_matroid_that_is_written_as_slots(mechanism, matroid, sets):
    for seed in range(30):
        bids = tied_market(seed, most_bids=10, sets=sets)
        market = Market.of(bids, bids.rules, matroid=matroid)
        market = with_options(market, seed, mechanism=mechanism, reserve=seed % 2)
        quick, plain = settle(market), settle(market, PLAIN)
        assert list(quick) == list(plain)
        assert facts(quick, quick.curves()) == facts(plain, plain.curves())
        assert quick.totals.to_dict() == plain.totals.to_dict()


def test_a_laminar_matroid_names_the_rivals_of_the_definition():
    matroid, rng = (
        Laminar([("a", 1), ("b", 3), (["a", "b"], 3), ("abc", 9), ("c", 2)]),
        random.Random(0),
    )
    held = []
    for _ in range(300):
        newcomer = (rng.choice("abc"),)
        rivals = matroid.rivals(held, newcomer)
        assert rivals == Matroid.rivals(matroid, held, newcomer)
        held = [*held, newcomer] if rivals is None else rng.sample(held, len(held) - 1)


@pytest.mark.parametrize("mechanism", ["paper", "withdrawal", Dip()], ids=str)
def test_an_open_auction_that_moves_to_the_kernel(mechanism, monkeypatch):
    def receipts(market, after):
        monkeypatch.setattr(accelerators, "_WORTH_COMPILING", after)
        auction = Auction(market.inventory, market.rules)
        options = (
            {"time": b.time, "protection": b.protection, "withdraw": b.withdraw} for b in market
        )
        return [
            auction.submit(bid.bidder, bid.bid, bid.slots, **given)
            for bid, given in zip(market, options, strict=True)
        ]

    for seed in range(60):
        market = tied_market(seed, most_bids=20, most_slots=5)
        reserve = {"s0": 2} if seed % 2 and mechanism != "withdrawal" else 0
        market = with_options(market, seed, mechanism=mechanism, reserve=reserve)
        assert receipts(market, seed % 5) == receipts(market, 10**6)


@pytest.mark.parametrize("ties", ["newest", "oldest"])
def test_reserved_seats_that_open_as_they_are_needed(ties):
    rules = Rules(ties=ties, reserve={"s1": 4, "s2": 4, "s3": 9})
    market = MarketGenerator(400, 4, choice_size=2, capacity=70, rules=rules).draw(1)
    market = market.with_bids(bid // 1 for bid in market.bids)
    auction, outcome = Auction(market.inventory, rules), settle(market)
    for bid, curve in zip(market, outcome.curves(), strict=True):
        assert auction.submit(bid.bidder, bid.bid, bid.slots).acceptance == curve.acceptance
    assert outcome.totals.bumped
    assert len(auction.held) == outcome.totals.survivors


def test_a_million_reserved_seats_are_not_all_opened():
    auction = Auction({"x": 10**6}, Rules(reserve="x=1"))
    assert [auction.submit(str(row), 1, "x").accepted for row in range(40)] == [True] * 40
    assert len(auction._core_ledger.seating.held) < 100


def test_no_question_or_strategy_asks_by_itself_what_mechanism_or_inventory_it_has():
    asks = re.compile(r"""mechanism\)? [!=]= "paper"|\.matroid is |"matroid", None""")
    files = [
        path
        for top in ("sim/model", "strategies", "experiments")
        for path in (ROOT / top).rglob("*.py")
    ]
    assert asks.search((ROOT / "sim/mechanism/accelerators.py").read_text("utf-8"))
    assert [path.name for path in files if asks.search(path.read_text("utf-8"))] == []


def test_choice_sets_that_are_trimmed_to_the_number_of_bids(monkeypatch):
    def sets(rng):
        return rng.sample("abcdefghi"[: rng.choice([2, 9])], 2) + rng.choices(
            "abcdefghi", k=rng.choice([0, 0, 12])
        )

    markets = [tied_market(seed, sets=sets) for seed in range(100)]
    whole = [(list(outcome), outcome.curves()) for outcome in map(settle, markets)]
    monkeypatch.setattr("sim.mechanism.kernel.engine._MANY_CHOICES", 0)
    assert [(list(outcome), outcome.curves()) for outcome in map(settle, markets)] == whole
    assert sum(market.choices.sizes.max() > len(market) for market in markets) > 20
