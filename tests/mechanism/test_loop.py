"""The one loop: what drives it, what a mechanism is shown, withdrawals, and other inventories."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import pytest

from sim import (
    Auction,
    AuctionModel,
    Bid,
    Independence,
    InputError,
    Market,
    MarketGenerator,
    Mechanism,
    Rules,
    StrategyError,
    Team,
    settle,
)
from sim.mechanism.catalogue import find_mechanism
from sim.mechanism.loop import Ledger
from sim.mechanism.seating import Seating
from sim.mechanism.terms import Terms
from strategies import Jumper, Truthful
from tests.mechanism.test_seller_rules import BruteForce, random_market, saved
from tests.support import one_slot


def opening(kind, **methods):
    methods["open"] = lambda self, market: kind(market.inventory, market.rules)
    return type("Own", (Mechanism,), methods)()


def test_live_play_and_settle_make_the_same_calls():
    auctions = []

    class Listening(Auction):
        def __init__(self, *given):
            super().__init__(*given)
            auctions.append(calls := [])
            self.heard = calls.append

        def submit(self, bidder, *given, **options):
            found = self.time, self.quote("s1")
            receipt = super().submit(bidder, *given, **options)
            self.heard((found, given, options, receipt.accepted, receipt.bump_payment))
            return receipt

    rule = opening(Listening, survivor_price=lambda self, booking: booking.bid)
    market = MarketGenerator(10, 2).draw().with_rules(mechanism=rule).with_bid(3, 0)
    market = replace(market, values=market.bids)
    model = AuctionModel(market, Truthful(), [Team(Jumper(), 2)], collect=False).run(1)
    live, replayed = auctions[0], auctions[-1]
    assert live is not replayed
    assert live == replayed
    assert len(live) == model.outcome.market.bids.positive.sum() > 10


def test_a_submit_may_refuse_a_bid_by_itself_but_not_add_one():
    class Capped(Auction):
        def submit(self, bidder, bid, *given, **options):
            return None if bid > 10 else super().submit(bidder, bid, *given, **options)

    outcome = settle(one_slot(2, 30, 5, mechanism=opening(Capped)))
    assert [result.status for result in outcome] == ["bumped", "rejected", "survivor"]
    assert (outcome.curve(1).status(10), outcome.curve(1).status("10.01")) == (
        "survivor",
        "rejected",
    )

    class Doubled(Auction):
        def submit(self, bidder, *given, **options):
            super().submit(f"{bidder}'", *given, **options)
            return super().submit(bidder, *given, **options)

    with pytest.raises(StrategyError, match="at most once"):
        settle(one_slot(2, mechanism=opening(Doubled)))


@dataclass(frozen=True)
class LastMinute(Mechanism, name="last-minute"):
    """The front is safe, as is a bid just before the close. Refunds fall with time."""

    def bump_threshold(self, booking):
        safe = "front" in booking.slots or booking.close - booking.time <= 1
        return None if safe else 2 * booking.bid

    def bump_payment(self, booking):
        return booking.close - booking.time + len(booking.slots)


def test_a_booking_knows_its_slots_and_the_close():
    rows = [(1, "front", 0), (9, "front", 1), (1, "back", 2), (2, "back", 9), (50, "back", 10)]
    bids = [Bid(str(row), bid, slot, time=time) for row, (bid, slot, time) in enumerate(rows)]
    market = Market.of(bids, Rules(mechanism=LastMinute()))
    live = AuctionModel(market, Truthful())
    while live.advance().event != "close":
        pass
    for outcome in (settle(market), live.outcome):
        statuses = [result.status for result in outcome]
        assert statuses == ["survivor", "rejected", "bumped", "survivor", "rejected"]
        assert outcome.payment(2) == -9
    with pytest.raises(StrategyError, match=r"booking\.close is not known"):
        Auction(["back"], market.rules).submit("a", 1, "back")


class Stays(Seating):
    """Each bid needs all that it names, and each slot has one seat."""

    def _search(self, slots):
        if "closed" in slots:
            return None
        return tuple(row for row, (named, _) in self.held.items() if {*named} & {*slots})


def test_the_loop_bumps_whatever_set_the_inventory_names():
    def fit(sets):
        return sum(map(len, sets)) == len(set().union(*sets))

    several = 0
    for seed in range(100):
        rng, held, gone = random.Random(seed), {}, {}
        ledger = Ledger(Stays(newest=True), Terms(find_mechanism("paper"), Rules(gamma="1/2")))
        for row in range(8):
            bid = Bid(str(row), rng.randint(0, 4 * row), rng.sample("abcd", rng.randint(1, 3)))
            cheapest = min(
                (
                    leavers
                    for size in range(len(held) + 1)
                    for leavers in combinations(held, size)
                    if fit([bid.slots, *(held[old].slots for old in held if old not in leavers)])
                ),
                key=lambda leavers: sum(held[old].bid for old in leavers),
            )
            quote = sum(held[old].bid for old in cheapest) * Fraction(3, 2)
            assert ledger.quote(bid.slots) == quote
            bumped = ledger.offer(bid, row, quote)
            if bid.bid >= quote and bid.bid:
                held = {old: held[old] for old in held if old not in cheapest} | {row: bid}
                gone |= dict.fromkeys(cheapest, row)
            several += len(bumped) > 1
            assert (ledger.held, ledger.bumped_by) == (held, gone)
        assert ledger.quote(("closed",)) == float("inf")
        ledger.offer(Bid("any", 10**9, "closed"), 8, 0)
        assert ledger.status(8) == "rejected"
    assert several > 10


@pytest.mark.parametrize("amounts", [(3, 3, 100), (4, 3, 3)])
@pytest.mark.parametrize("mechanism", ["paper", "fee"])
def test_a_function_that_is_no_matroid_is_refused(amounts, mechanism):
    disjoint = Independence(lambda sets: sum(map(len, sets)) == len(set().union(*sets)))
    sets = ["mon", "tue", ("mon", "tue")][:: 1 if amounts[0] == 3 else -1]
    bids = [Bid(str(row), *bid) for row, bid in enumerate(zip(amounts, sets, strict=True))]
    with pytest.raises(InputError, match=r"no matroid.*bundles"):
        settle(Market.of(bids, Rules(mechanism=mechanism), matroid=disjoint))
    auction = Auction(disjoint, Rules(mechanism=mechanism))
    with pytest.raises(InputError, match=r"no matroid.*bundles"):
        [auction.submit(bid.bidder, bid.bid, bid.slots) for bid in bids] + [auction.close()]


@pytest.mark.parametrize("mechanism", ["paper", "fee:amount=1/3", "vesting", "protection"])
def test_withdrawals_that_are_honoured_equal_brute_force(mechanism):
    withdrawn = 0
    for seed in range(40):
        market = random_market(seed, mechanism.replace("protection", "protection:premium=1/5"))
        market = market.with_rules(withdrawals="honour", reserve=seed % 3)
        brute, outcome = BruteForce(market), settle(saved(market))
        for row, (bid, result) in enumerate(zip(market.bids, outcome, strict=True)):
            curve, thresholds = outcome.curve(row), brute.thresholds(row)
            assert (curve.acceptance, curve.survival) == thresholds
            assert (result.status, result.payment, result.utility) == brute.result(
                row, bid, thresholds
            )
        withdrawn += outcome.totals.withdrawn
        assert not any(bound.applies for bound in outcome.guarantees())
    assert withdrawn > 10


def test_an_offline_seller_chooses_among_those_who_stay():
    bids = [Bid("a", 9, "s", withdraw=2), Bid("b", 5, "s"), Bid("c", 3, "s")]
    outcome = settle(Market.of(bids, Rules(mechanism="vcg", withdrawals="honour")))
    results = [(result.status, result.payment) for result in outcome]
    assert results == [("withdrawn", 0), ("survivor", 3), ("rejected", 0)]
    assert [curve.best_utility for curve in outcome.curves()] == [0, 2, 0]


class Forgetful(Auction):
    """It has rules of its own, looks before it submits, and passes no option on."""

    def __init__(self, inventory, rules):
        super().__init__(inventory, Rules(gamma=2))

    def submit(self, bidder, bid, slots, **options):
        return super().submit(bidder, bid, slots) if bid >= self.quote(slots) else None


def test_a_users_auction_cannot_overlook_a_withdrawal():
    bids = [Bid("a", 10, "s", time=0, withdraw=1), Bid("b", 5, "s", time=2)]
    outcome = settle(Market.of(bids, Rules(mechanism=opening(Forgetful), withdrawals="honour")))
    assert [result.status for result in outcome] == ["withdrawn", "survivor"]


def test_an_auction_that_overbooks_seats_its_survivors():
    outcome = settle(one_slot(1, 1, mechanism=opening(lambda _, rules: Auction({"s": 2}, rules))))
    assert [result.slot for result in outcome] == ["s", "s"]
