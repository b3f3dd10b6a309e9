"""Other mechanisms and the open auction, against brute force from their definitions."""

import math
import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import pytest

from sim import Auction, InputError, MarketGenerator, Mechanism, StrategyError, settle
from sim.mechanism.settle import open_auction
from tests.oracle import Oracle
from tests.support import one_slot, tied_market


@dataclass(frozen=True)
class PayAsBid(Mechanism, name="pay-as-bid"):
    def survivor_price(self, booking):
        return booking.bid


@dataclass(frozen=True)
class FlatStep(Mechanism, name="flat-step"):
    """Bids start at 1, and bumping takes 1 more than the rival's bid."""

    def opening_price(self, rules):
        return 1

    def bump_threshold(self, booking):
        return booking.bid + 1


class _RisingAuction(Auction):
    def quote(self, slots):
        return max(super().quote(slots), Fraction(len(self.held), 2))


@dataclass(frozen=True)
class Rising(Mechanism, name="rising"):
    """Every held seat adds 1/2 to the least bid."""

    def open(self, market):
        return _RisingAuction(market.inventory, market.rules)

    def survivor_price(self, booking):
        return booking.acceptance


class OtherOracle(Oracle):
    """``needed`` gives the quote from the held bids and the cheapest rival's bid, or None."""

    def __init__(self, market, needed):
        super().__init__(market)
        self.needed = needed

    def run(self, bids):
        alive, bumped_by, self.quotes = set(), {}, []
        for row, bid in enumerate(bids):
            victim = None
            if not self.fits(alive | {row}):
                rivals = [old for old in alive if self.fits(alive - {old} | {row})]
                sign = -1 if self.rules.ties == "newest" else 1
                victim = min(rivals, key=lambda old: (bids[old], sign * old))
            quote = self.needed(len(alive), None if victim is None else bids[victim])
            self.quotes.append(quote)
            if bid and (bid > quote or (bid == quote and self.rules.boundary == "accept")):
                alive = alive - {victim} | {row}
                bumped_by[victim] = row
        fates = dict.fromkeys(bumped_by, "bumped") | dict.fromkeys(alive, "survivor")
        return [fates.get(row, "rejected") for row in range(len(bids))], bumped_by

    def breakpoints(self):
        shifted = {max(0, bid + step) for bid in self.bids for step in (-1, 0, 1)}
        return sorted({*super().breakpoints(), *shifted, Fraction(1), max(shifted) + 9})


def statuses(outcome):
    return [outcome.status(row) for row in range(len(outcome))]


def payments(outcome):
    return [outcome.payment(row) for row in range(len(outcome))]


@pytest.mark.parametrize("seed", range(0, 400, 100))
def test_the_compiled_open_auction_quotes_and_answers_as_the_definitions_do(seed):
    for market in map(tied_market, range(seed, seed + 100)):
        step = 1 + market.rules.gamma
        oracle = OtherOracle(market, lambda _, rival, step=step: step * (rival or 0))
        expected, bumped_by = oracle.run(oracle.bids)
        auction = open_auction(market)
        for row, bid in enumerate(market):
            assert auction.quote(bid.slots) == oracle.quotes[row]
            receipt = auction.submit(bid.bidder, bid.bid, bid.slots)
            assert receipt.accepted == (expected[row] != "rejected")
            victims = [f"b{old}" for old, by in bumped_by.items() if by == row and old is not None]
            assert [receipt.bumped] == (victims or [None])
        assert payments(auction.close()) == payments(settle(market))


def test_bids_one_at_a_time_equal_the_batch_on_larger_markets():
    for seed, choices in enumerate(["windows", "random", "all"]):
        market = MarketGenerator(600, 40, choices=choices, capacity=1 + seed).draw(seed)
        market = market.with_rules(gamma="1/10", alpha="1/20")
        auction, outcome = open_auction(market), settle(market)
        for bid in market:
            auction.submit(bid.bidder, bid.bid, bid.slots)
        held = {bid.bidder for bid in auction.held}
        assert held == {market.bidders[row] for row in outcome.totals.survivor_rows}


def test_payment_rules_change_payments_alone():
    for market in map(tied_market, range(150)):
        oracle, alpha = Oracle(market), market.rules.alpha
        fates = oracle.run(oracle.bids)[0]
        as_bid, refund = (
            settle(market.with_rules(mechanism=one)) for one in (PayAsBid(), "survival-refund")
        )
        assert statuses(as_bid) == statuses(refund) == fates
        for row, (fate, bid) in enumerate(zip(fates, oracle.bids, strict=True)):
            assert as_bid.payment(row) == {"survivor": bid, "bumped": -alpha * bid}.get(fate, 0)
            if fate == "bumped":
                assert refund.payment(row) == -alpha * oracle.thresholds(row)[1]
        assert as_bid.totals.revenue == sum(payments(as_bid))


def test_other_acceptance_rules_have_the_thresholds_of_their_definition():
    for market in map(tied_market, range(200)):
        oracle = OtherOracle(market, lambda _, rival: 1 if rival is None else rival + 1)
        outcome = settle(market.with_rules(mechanism=FlatStep()))
        assert statuses(outcome) == oracle.run(oracle.bids)[0]
        for row in range(len(market)):
            curve, found = outcome.curve(row), oracle.thresholds(row)
            assert (curve.acceptance, curve.survival) == found
            assert outcome.utility(row) == oracle.utility(row, oracle.bids[row], found)


def test_an_auction_with_its_own_quote():
    for market in map(tied_market, range(100)):
        step = 1 + market.rules.gamma
        oracle = OtherOracle(
            market, lambda held, rival, step=step: max(step * (rival or 0), Fraction(held, 2))
        )
        fates, outcome = oracle.run(oracle.bids)[0], settle(market.with_rules(mechanism=Rising()))
        assert statuses(outcome) == fates
        for row, fate in enumerate(fates):
            if fate == "survivor":
                assert outcome.payment(row) == oracle.quotes[row]


def test_vcg_charges_each_winner_the_harm_to_the_others():
    for market in map(tied_market, range(150)):
        oracle, outcome = Oracle(market), settle(market.with_rules(mechanism="vcg"))
        best = oracle.optimum(oracle.bids)
        assert outcome.totals.winning_bids == best
        for row, bid in enumerate(oracle.bids):
            won = outcome.status(row) == "survivor"
            harm = oracle.optimum(oracle.bids, without=row) - (best - bid)
            assert outcome.payment(row) == (harm if won else 0)


def test_a_posted_price_serves_the_first_who_meet_it():
    for market in map(tied_market, range(100)):
        oracle, served = Oracle(market), set()
        for row, bid in enumerate(oracle.bids):
            if bid >= 2 and oracle.fits(served | {row}):
                served.add(row)
        outcome = settle(market.with_rules(mechanism="posted-price:price=2"))
        assert payments(outcome) == [2 * (row in served) for row in range(len(market))]


@pytest.mark.parametrize(
    "mechanism",
    ["vcg", "always-discount", "survival-refund", "posted-price:price=2", PayAsBid(), FlatStep()],
    ids=str,
)
def test_a_curve_is_what_replays_give_and_no_bid_beats_its_best(mechanism):
    for seed in range(40):
        market = tied_market(seed, most_bids=5).with_rules(mechanism=mechanism)
        row = random.Random(seed).randrange(len(market))
        curve, points = settle(market).curve(row), OtherOracle(market, None).breakpoints()
        bids = points + [(low + high) / 2 for low, high in pairwise(points)]
        earned = [settle(market.with_bid(row, bid)).utility(row) for bid in bids]
        assert list(map(curve.utility, bids)) == earned
        assert curve.exact
        assert curve.best_utility >= max(earned)


def test_time_held_reaches_a_mechanism():
    @dataclass(frozen=True)
    class Rent(Mechanism):
        def bump_payment(self, booking):
            return booking.held

    auction = Rent().open(one_slot(1))
    auction.submit("a", 1, "s", time=3)
    assert auction.submit("b", 2, "s", time=10).bump_payment == 7
    assert auction.close().payment("a") == -7


def test_a_bid_that_is_never_bumped_quotes_infinity():
    auction = open_auction(one_slot(1, mechanism="posted-price:price=1"))
    auction.submit("a", 1, "s")
    assert auction.quote("s") == math.inf


@pytest.mark.parametrize(
    ("method", "answer", "cause"),
    [
        ("survivor_price", lambda booking: None, "survivor_price returned None"),
        ("survivor_price", lambda booking: "lots", "lots"),
        ("bump_payment", lambda booking: 1 / 0, "ZeroDivisionError.*test_mechanisms.py"),
        ("bump_threshold", lambda booking: booking.bid / 2, "Return at least the bid"),
        ("bump_threshold", lambda booking: booking.survival, "not known yet"),
        ("opening_price", lambda rules: -1, "opening_price"),
        ("open", lambda market: 3, "must return an empty Auction"),
    ],
)
def test_a_malformed_mechanism_gets_one_line(method, answer, cause):
    broken = type("Broken", (Mechanism,), {method: lambda self, given: answer(given)})
    with pytest.raises(StrategyError, match=f'^mechanism "broken" failed.*{cause}') as caught:
        payments(settle(one_slot(1, 5, mechanism=broken())))
    assert "\n" not in str(caught.value)


def test_a_rule_without_prices_cannot_be_played():
    with pytest.raises(InputError, match="only has a method sell"):
        settle(one_slot(1, mechanism="randomised"))
