"""Slots that lose seats, against a brute force on markets that are dense in ties."""

import math
import pickle
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random

import pytest

from sim import (
    Advertiser,
    Auction,
    AuctionModel,
    Bid,
    Independence,
    InputError,
    LostSeats,
    Market,
    MarketGenerator,
    Mechanism,
    Rules,
    Uniform,
    settle,
)
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.settle import outcome_of, replays_of
from sim.mechanism.stand_ins import ByStandIns
from strategies import Truthful
from tests.lost_seats_oracle import LostSeatsOracle

MARKETS = 20


@dataclass(frozen=True)
class Firm(Mechanism):
    def bump_threshold(self, booking):
        return None if booking.protection else 2 * booking.bid


class Forgetful(Auction):
    """It passes no time on, and keeps a count."""

    calls = 0

    def submit(self, bidder, bid, slots, **options):
        self.calls += 1
        return super().submit(bidder, bid, slots)


@dataclass(frozen=True)
class Own(Mechanism):
    def open(self, market):
        return Forgetful(market.inventory, market.rules)


RULES = {
    "paper": {},
    "reserve": {"reserve": 2},
    "reserve by slot": {"reserve": {"A": 2, "B": 3}},
    "withdrawals": {"withdrawals": "honour"},
    "vesting": {"mechanism": "vesting:period=4"},
    "posted-price": {"mechanism": "posted-price:price=1", "boundary": "accept"},
    "some are firm": {"mechanism": Firm(), "gamma": 1},
    "own auction": {"mechanism": Own()},
}


def drawn(seed, bundles, **rules):
    rng, slots = Random(seed), "ABC"
    seats = {slot: rng.choice([1, 2, 2]) for slot in slots}
    bids = []
    for row, time in enumerate(sorted(Fraction(rng.randrange(6), 2) for _ in range(6))):
        leaves = "withdrawals" in rules and rng.random() < 0.4
        bids.append(
            Bid(
                f"b{row}",
                rng.choice([0, 1, 1, 2, 2, 2, 3, 4]),
                rng.sample(slots, rng.choice([1, 1, 2])),
                value=rng.randrange(4),
                time=time,
                protection=rng.randrange(2),
                withdraw=time + Fraction(rng.randrange(4), 2) if leaves else None,
            )
        )
    lost, left = [], dict(seats)
    for _ in range(rng.choice([1, 2, 2])):
        if named := [slot for slot in rng.sample(slots, rng.choice([1, 2])) if left[slot]]:
            count = rng.choice([1, min(map(left.get, named))])
            left |= {slot: left[slot] - count for slot in named}
            lost.append(LostSeats(named, Fraction(rng.randrange(8), 2), count))
    chosen = {
        "gamma": rng.choice([0, 1]),
        "ties": rng.choice(["newest", "oldest"]),
        "boundary": rng.choice(["accept", "reject"]),
    }
    rules = Rules(**chosen | rules, bundles=bundles)
    return Market.of(bids, rules, slots=slots, capacity=seats, lost_seats=lost)


def oracle_of(market, name):
    rules = market.rules

    def strength(row, bid):
        firm = name == "posted-price" or (name == "some are firm" and market[row].protection)
        return math.inf if firm else (1 + rules.gamma) * bid

    def least(row):
        if name == "posted-price":
            return len(market[row].slots) if rules.bundles else 1
        return 2 if name == "reserve" else 0

    return LostSeatsOracle(market, strength, least)


def curve_of(oracle, name, row):
    """The thresholds, and by bid the status, payment and utility. Fates turn only at halves."""
    bids = [Fraction(quarters, 4) for quarters in range(1, 4 * 17 + 2)]
    fates = {bid: oracle.fate(row, bid) for bid in bids}
    accepted, surviving = (
        next((bid - bid % Fraction(1, 2) for bid in bids if fates[bid][0] in kinds), math.inf)
        for kinds in (("bumped", "survivor", "withdrawn"), ("survivor", "withdrawn"))
    )
    price = surviving if accepted == surviving else surviving * Fraction(3, 4)
    price = oracle.least(row) if name == "posted-price" else price
    value, results = oracle.market.values[row], {0: ("rejected", 0, 0)}
    for bid, (status, _, time) in fates.items():
        results[bid] = (status, price, value - price) if status == "survivor" else (status, 0, 0)
        if status == "bumped":
            share = min(1, (time - oracle.times[row]) / 4) if name == "vesting" else 1
            results[bid] = status, -share * bid / 4, share * (bid - value) / 4
    return (accepted, surviving), results


@pytest.mark.parametrize(
    ("name", "bundles"),
    [(name, b) for name in RULES for b in (False, True) if (name, b) != ("reserve by slot", True)],
)
def test_fates_payments_and_curves_are_those_of_the_definitions(name, bundles):
    unseated = 0
    for seed in range(MARKETS):
        market = drawn(seed, bundles, **RULES[name])
        outcome, oracle = settle(market), oracle_of(market, name)
        fates = oracle.run(oracle.bids)
        found = [(r.status, r.bumped_by and market.row(r.bumped_by)) for r in outcome]
        assert found == [fate[:2] for fate in fates], seed
        unseated += found.count(("bumped", None))
        if not bundles:
            taken = Counter(result.slot for result in outcome if result.status == "survivor")
            taken.update(slot for lost in market.lost_seats for slot in lost.slots * lost.seats)
            assert all(count <= market.capacity_of[slot] for slot, count in taken.items())
        for row in [seed % 6] * (seed < MARKETS // 3):
            thresholds, results = curve_of(oracle, name, row)
            curve, (_, paid, earned) = outcome.curve(row), results[market.bids[row]]
            assert curve.exact
            assert (curve.acceptance, curve.survival) == thresholds, seed
            assert (outcome.payment(row), outcome.utility(row)) == (paid, earned), seed
            for bid, (status, _, utility) in results.items():
                assert (curve.status(bid), curve.utility(bid)) == (status, utility), (seed, bid)
            utilities = [utility for _, _, utility in results.values()]
            # Utility rises by at most α between two bids that are a quarter apart.
            short = outcome.regret(row) - (max(utilities) - earned)
            endless = utilities[-1] > utilities[-2]
            assert short == math.inf if endless else 0 <= short <= Fraction(1, 16), seed
    assert unseated >= 5


@pytest.mark.parametrize("bundles", [False, True])
def test_opt_and_vcg_count_the_seats_that_remain(bundles):
    for seed in range(MARKETS):
        market = drawn(seed, bundles)
        oracle, sold = oracle_of(market, "paper"), settle(market.with_rules(mechanism="vcg"))
        best, totals = oracle.optimum(), settle(market).totals
        winners = sold.totals.survivor_rows.tolist()
        prices = [oracle.optimum(without=row) - best + market.bids[row] for row in winners]
        assert totals.opt_bids == sold.totals.winning_bids == best
        assert list(map(sold.payment, winners)) == prices
        assert (totals.vcg_revenue, sold.totals.bumped) == (sum(prices), 0)
        assert totals.opt_values == oracle_of(market.truthful(), "paper").optimum()
        for row, curve in enumerate(sold.curves()):
            gain = oracle_of(market.with_bid(row, 99), "paper").optimum() - oracle.optimum(row)
            assert curve.survival == (99 - gain if gain else math.inf)


@pytest.mark.parametrize("bundles", [False, True])
@pytest.mark.parametrize("name", ["paper", "vesting", "posted-price"])
def test_an_open_auction_loses_seats_as_a_market_does(name, bundles):
    for seed in range(MARKETS):
        market = drawn(seed, bundles, **RULES[name])
        auction, paid = Auction(market.capacity_of, market.rules), {}
        for event in sorted([*market, *market.lost_seats], key=lambda event: event.time):
            if isinstance(event, LostSeats):
                paid |= auction.lose_seats(event.slots, event.seats, time=event.time)
            else:
                auction.submit(**vars(event))
        outcome = settle(market)
        assert list(auction.close()) == list(outcome)
        unseated = [r for r in outcome if r.status == "bumped" and r.bumped_by is None]
        assert paid == {result.bidder: -result.payment for result in unseated}


@pytest.mark.parametrize("reserve", [0, {"A": 1}])
def test_a_long_open_auction_loses_seats_in_the_kernel(reserve):
    auction = Auction({"A": 300}, Rules(reserve=reserve))
    for number in range(1, 251):
        auction.submit(f"b{number}", number, "A")
    assert auction.lose_seats("A", 50) == {}
    assert auction.lose_seats("A", 2) == {"b1": Fraction(1, 4), "b2": Fraction(1, 2)}
    assert auction.quote("A") == 6


@pytest.mark.parametrize("bundles", [False, True])
@pytest.mark.parametrize("name", ["paper", "reserve", "vesting"])
def test_stand_ins_answer_as_the_loop_and_tracing_do(name, bundles):
    for seed in range(MARKETS):
        market = drawn(seed, bundles, **RULES[name])
        quick = settle(market)
        slow = outcome_of(market, fates=replays_of(mechanism_of(market.rules), market))
        assert type(quick._fates) is ByStandIns
        assert [replace(r, slot=None) for r in quick] == [replace(r, slot=None) for r in slow]
        assert quick._unseated == slow._unseated
        assert quick._fates.thresholds(range(6)) == slow._fates.thresholds(range(6))


@pytest.mark.parametrize("bundles", [False, True])
@pytest.mark.parametrize("policy", ["first-come", "bump-blind"])
def test_a_sellers_policy_charges_bids_and_pays_for_lost_seats(policy, bundles):
    for seed in range(MARKETS):
        market = drawn(seed, bundles, mechanism=policy)
        step = math.inf if policy == "first-come" else 1 + market.rules.gamma
        oracle = LostSeatsOracle(market, lambda _, bid, step=step: step * bid, lambda _: 0)
        shares = {"survivor": 1, "bumped": Fraction(-1, 4), "rejected": 0}
        fates = zip(oracle.run(oracle.bids), oracle.bids, strict=True)
        expected = [(fate[0], shares[fate[0]] * bid) for fate, bid in fates]
        assert [(result.status, result.payment) for result in settle(market)] == expected, seed


def test_the_lowest_firm_bid_goes_first_in_a_long_auction_and_in_a_pickled_one():
    for count in 3, 250:
        auction = Auction({"A": count}, Rules(mechanism="posted-price:price=1"))
        for number in range(1, count + 1):
            auction.submit(f"b{number}", number, "A")
        if count == 3:
            auction = pickle.loads(pickle.dumps(auction))
        assert auction.lose_seats("A", 2) == {"b1": Fraction(1, 4), "b2": Fraction(1, 2)}


@pytest.mark.parametrize("idle", [0, 1])
def test_a_policy_spares_a_stay_that_has_begun_whether_or_not_a_bid_came_since(idle):
    nights = ["1970-01-03", "1970-01-04"]
    bids = [Bid("begun", 1, nights, time=0), Bid("due", 9, nights[1], time=0)]
    bids += [Bid("idle", 1, "other", time=2)] * idle
    rules = Rules(bundles=True, mechanism="bump-blind")
    outcome = settle(Market.of(bids, rules, capacity=2, lost_seats="1970-01-04@2.5"))
    assert (outcome.status("begun"), outcome.status("due")) == ("survivor", "bumped")


def test_a_room_shut_for_two_nights_bumps_one_stay_rather_than_two():
    bids = [Bid("fri", 5, "Fri"), Bid("sat", 5, "Sat"), Bid("both", 8, ["Fri", "Sat"])]
    outcome = settle(Market.of(bids, Rules(bundles=True), capacity=2, lost_seats="Fri|Sat@2"))
    assert [result.status for result in outcome] == ["survivor", "survivor", "bumped"]


def test_the_seller_can_run_a_deficit_so_no_bound_applies():
    outcome = settle(Market.of([Bid("acme", 8, "front")], lost_seats="front@5"))
    assert (outcome.totals.revenue, outcome.totals.speculator_bound) == (-2, None)
    assert [bound.id for bound in outcome.guarantees() if bound.applies] == ["lemma-4-thresholds"]
    refund = settle(outcome.market.with_rules(mechanism="survival-refund"))
    assert refund.payment("acme") == -2


def test_rebuilt_markets_lose_the_same_seats_at_the_same_point():
    bids = [Bid("a", 1, "B"), Bid("b", 4, "A"), Bid("c", 5, "A")]
    market = Market.of(bids, lost_seats="A@1")
    for rebuilt in market.take([1, 2]), market.with_rows(list(market)[1:]), market.truthful():
        assert rebuilt.lost_seats == market.lost_seats
        assert settle(rebuilt).curve("c").acceptance == math.inf
    assert market != Market.of(bids)
    assert MarketGenerator(lost_seats="s1@3").draw().lost_seats == (LostSeats("s1", 3),)


def test_an_owner_may_bid_again_only_after_its_seat_is_lost():
    bids = [Bid("first", 4, "A", owner="acme"), Bid("second", 4, "B", owner="acme")]
    assert settle(Market.of(bids, lost_seats="A@0")).totals.survivors == 1
    with pytest.raises(InputError, match="accepted at once"):
        settle(Market.of(bids, lost_seats="A@1"))


@dataclass(frozen=True)
class Returning(Advertiser, live=True):
    def bid(self, seat, view):
        return seat.value

    def bumped(self, seat, view):
        return seat.value


def test_sealed_and_live_play_report_the_bumps_and_a_live_bidder_may_answer():
    bids = [Bid("acme", 4, "A"), Bid("bolt", 8, "B"), Bid("core", 8, "A")]
    market = Market.of(bids, capacity={"A": 1, "B": 1}, lost_seats=["A@0", "B@9"])
    for strategy, count in (Truthful(), 3), (Returning(), 4):
        model = AuctionModel(market, strategy).run(1)
        bumps = model.event_table().query("event == 'bump'")
        assert bumps[["moment", "bidder", "amount"]].to_numpy().tolist() == [
            [1, "acme", 1],
            [3, "bolt", 2],
        ]
        assert bumps["by"].isna().all()
        assert (len(model.outcome), model.outcome.totals.revenue) == (count, -3)


@pytest.mark.parametrize(
    ("lost", "options", "message"),
    [
        ("front", {}, "as in front@3"),
        ("frnt@1", {}, 'slot "frnt"'),
        ("front:0@1", {}, "number of lost seats"),
        ("front@1,front@2", {"capacity": 2}, "once for each time"),
        ("front@soon", {}, "soon"),
        (["front@1", "front@2"], {}, "has 1 seat, and would lose 2"),
        ("front@1", {"matroid": Uniform(1)}, "matroid"),
        ("front@1", {"matroid": Independence(lambda sets: len(sets) < 2)}, "matroid"),
    ],
)
def test_seats_that_cannot_be_lost_are_refused(lost, options, message):
    with pytest.raises(InputError, match=message):
        Market.of([Bid("acme", 1, "front")], lost_seats=lost, **options)


def test_an_open_auction_refuses_what_a_replay_would_order_otherwise():
    auction = Auction({"A": 3})
    auction.submit("acme", 1, "A", time=5)
    with pytest.raises(InputError, match="5 already"):
        auction.lose_seats("A", time=4)
    auction.lose_seats("A")
    with pytest.raises(InputError, match="later"):
        auction.submit("bolt", 1, "A", time=5)
    assert auction.close().market.lost_seats == (LostSeats("A", 5),)
    with pytest.raises(InputError, match="matroid"):
        Auction(Independence(lambda sets: len(sets) < 2)).lose_seats("A")
