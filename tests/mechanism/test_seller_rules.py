"""Reserves, the loss and the four further mechanisms, against the shared cases and brute force."""

import io
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import pytest

from sim import Auction, Bid, InputError, Market, Rules, Uniform, read_log, settle, write_log
from sim.mechanism.plain import PLAIN
from sim.mechanism.settle import open_auction
from sim.mechanism.variants.protection import Protection
from tests.oracle import seatable
from tests.support import cases, one_slot, rules_of, tied_market

MECHANISMS = [
    "paper",
    "fee:amount=1/3",
    "vesting",
    "vesting:period=2",
    "protection:premium=1/5",
    "withdrawal:penalty=1/3",
    "paid-alpha:premium=1/3",
]


class BruteForce:
    """The rules from their definitions. Reserves by slot are bids of the seller's, rows below 0."""

    def __init__(self, market):
        self.rules, self.rows = market.rules, dict(enumerate(market))
        self.name, _, given = market.rules.mechanism.partition(":")
        self.number = Fraction(given.partition("=")[2] or 0)
        self.test, self.known = seatable(market.capacity_of), {}
        self.least, self.step = market.rules.reserve, 1 + market.rules.gamma
        if not isinstance(self.least, Fraction):
            seats = [slot for slot, size in market.capacity_of.items() for _ in range(size)]
            for row, slot in enumerate(seats, -len(seats)):
                self.rows[row] = Bid("own", self.least.get(slot, 0) / self.step, slot, time=-1)
            self.least = 0

    def fits(self, rows):
        if (key := frozenset(rows)) not in self.known:
            self.known[key] = self.test([self.rows[row].slots for row in key])
        return self.known[key]

    def run(self, changed=None, amount=None):
        """Each accepted row's fate, and when it was bumped."""
        strengths, fates, protects = {}, {}, self.name == "protection"
        sign = -1 if self.rules.ties == "newest" else 1

        honoured = self.name == "withdrawal" or self.rules.withdrawals == "honour"

        def leave(now):
            for old in list(strengths) if honoured else ():
                if self.rows[old].withdraw is not None and self.rows[old].withdraw < now:
                    fates[old] = "withdrawn", None
                    del strengths[old]

        for row, entry in sorted(self.rows.items()):
            leave(entry.time)
            bid, victim, needed = amount if row == changed else entry.bid, None, self.least
            if not self.fits({*strengths, row}):
                rivals = [old for old in strengths if self.fits({*strengths, row} - {old})]
                victim = min(rivals, key=lambda old: (strengths[old], sign * old))
                needed = max(needed, strengths[victim])
            if bid > needed or (bid == needed > 0 and self.rules.boundary == "accept"):
                if strengths.pop(victim, None):
                    fates[victim] = "bumped", entry.time
                strengths[row] = (self.step + entry.protection * protects) * bid
                fates[row] = "survivor", None
        leave(float("inf"))
        return fates

    def breakpoints(self, row):
        own = self.step + self.rows[row].protection
        needed = {
            one.bid * factor
            for one in self.rows.values()
            for factor in (1, self.step, self.step + one.protection)
        }
        points = {0, self.least, *needed, *(x / by for x in needed for by in (own, self.step))}
        return sorted({*map(Fraction, points), max(points) + 1})

    def thresholds(self, row):
        """The infima of the bids that are accepted, and of those that are never bumped."""
        found = []
        for low, high in pairwise(self.breakpoints(row)):
            fate = self.run(row, (low + high) / 2).get(row, ["rejected"])[0]
            found += [low] * (fate != "rejected")
            if fate in ("survivor", "withdrawn"):
                return found[0], low
        raise AssertionError

    def result(self, row, bid, thresholds):
        """The status, the payment and the utility."""
        entry, alpha, (acceptance, survival) = self.rows[row], self.rules.alpha, thresholds
        fate, bumped_at = self.run(row, bid).get(row, ("rejected", None))
        if fate == "rejected":
            return fate, 0, 0
        paid = self.number * {"fee": 1, "protection": entry.protection * bid}.get(self.name, 0)
        bought = min(entry.protection, alpha) * bid * (self.name == "paid-alpha")
        paid += self.number * bought - bought * (fate == "bumped")
        if fate == "withdrawn":
            paid += self.number * bid * (self.name == "withdrawal")
            return fate, paid, -paid
        if fate == "survivor":
            paid += survival * (1 - alpha * (acceptance < survival))
            return fate, paid, entry.value - paid
        if self.name == "vesting":
            period = self.number or self.rows[max(self.rows)].time - self.rows[0].time or 1
            alpha *= min(1, (bumped_at - entry.time) / period)
        loss = alpha if self.rules.loss is None else self.rules.loss
        return fate, paid - alpha * bid, alpha * bid - paid - loss * entry.value


def random_market(seed, mechanism):
    rng, market, time, bids = random.Random(seed), tied_market(seed, most_bids=6), 0, []
    for bid in market:
        time += rng.choice([0, 1, 2])
        withdraw = rng.choice([None, None, time, time + 1, time + 3])
        protection = rng.choice([0, 0, 1, Fraction(1, 2)])
        bids.append(replace(bid, time=time, protection=protection, withdraw=withdraw))
    by_slot = {slot: rng.choice([0, 1, 2, 3]) for slot in market.slots}
    reserves = [0, 1, 2] + [by_slot] * 2 * ("withdrawal" not in mechanism)
    rules = {"reserve": rng.choice(reserves), "loss": rng.choice([None, 0, Fraction(2, 3)])}
    return market.with_rows(bids).with_rules(mechanism=mechanism, **rules)


def saved(market):
    write_log(market, stream := io.StringIO())
    return read_log(io.StringIO(stream.getvalue()))


def test_the_shared_cases():
    for case in cases("variants.jsonl"):
        flag, setting = case["flags"]
        known = ("bid", "slots", "time", "protection", "withdraw")
        bids = [
            Bid(str(row), **{key: one[key] for key in known if key in one})
            for row, one in enumerate(case["bids"])
        ]
        market = Market.of(bids, rules_of(case)).with_rules(**{flag[2:]: setting})
        expected = [(one["status"], Fraction(one["payment"])) for one in case["bids"]]
        for outcome in (settle(market), settle(market, PLAIN), settle(saved(market))):
            assert [(one.status, one.payment) for one in outcome] == expected


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.mostly_slow(but_every=4)
def test_results_thresholds_and_curves_equal_brute_force(mechanism):
    for seed in range(60):
        market = random_market(seed, mechanism)
        brute, outcome, results = BruteForce(market), settle(market), []
        for row, bid in enumerate(market.bids):
            curve, thresholds = outcome.curve(row), brute.thresholds(row)
            assert (curve.acceptance, curve.survival) == thresholds
            results.append(brute.result(row, bid, thresholds))
            tried = (*thresholds, sum(thresholds) / 2, thresholds[1] + 1)
            earned = [brute.result(row, other, thresholds)[2] for other in tried]
            assert list(map(curve.utility, tried)) == earned
            assert curve.exact
            assert curve.best_utility >= max(earned)
            assert curve.utility(curve.best_response("1e-9")) >= curve.best_utility - 1e-8
        assert [(one.status, one.payment, one.utility) for one in outcome] == results
        assert outcome.totals.revenue == sum(one[1] for one in results)
        assert outcome.totals.total_utility == sum(one[2] for one in results)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_the_open_auction_answers_as_the_batch_does(mechanism):
    for seed in range(100, 140):
        market = random_market(seed, mechanism)
        outcome, auction = settle(market), open_auction(market)
        for row, bid in enumerate(market):
            options = {key: getattr(bid, key) for key in ("time", "protection", "withdraw")}
            receipt = auction.submit(bid.bidder, bid.bid, bid.slots, **options)
            assert receipt.acceptance == outcome.curve(row).acceptance
            assert receipt.accepted == (outcome.status(row) != "rejected")
        assert [one.payment for one in auction.close()] == [one.payment for one in outcome]


def test_a_saved_log_keeps_the_rules_and_columns():
    for seed in range(12):
        market = random_market(seed, MECHANISMS[seed % 6])
        assert saved(market) == market
    odd = Market.of([Bid("a", 1, "a b:c")], Rules(reserve={"a b:c": "1/3", "*": 2}))
    assert saved(odd) == odd


def test_guarantees_hold_where_they_are_said_to_apply():
    applied = set()
    for seed in range(200):
        market = random_market(seed, "paper")
        for bound in settle(market).guarantees():
            assert bound.holds or not bound.applies
            if bound.applies and market.rules.reserve:
                applied.add(bound.id)
    assert applied == {"lemma-4-bumped", "lemma-4-thresholds", "proposition-2"}


def test_a_reserve_under_other_mechanisms_and_matroids():
    def paid(market, **rules):
        return [one.payment for one in settle(market.with_rules(**rules))]

    assert paid(one_slot(2, 9, 3), mechanism="vcg", reserve=5) == [0, 5, 0]
    assert paid(one_slot(2, 9, 7), mechanism="vcg", reserve="s=5") == [0, 7, 0]
    assert paid(one_slot(2, 9, 30), mechanism="posted-price:price=1", reserve="s=5") == [0, 5, 0]
    two = Market.of(one_slot(2, 9, 7), matroid=Uniform(2))
    assert paid(two, reserve=5) == [0, 5, 5]
    assert one_slot(9, reserve=5).scaled(100).rules.reserve == 500


def test_a_mechanism_may_both_protect_and_let_bids_withdraw():
    @dataclass(frozen=True)
    class Both(Protection):
        def withdrawal_payment(self, booking):
            return booking.held

    bids = [Bid("a", 4, "s", protection=1, withdraw=1), Bid("b", 11, "s"), Bid("c", 1, "s")]
    outcome = settle(Market.of(bids, Rules(mechanism=Both())))
    assert [(one.status, one.payment) for one in outcome] == [
        ("withdrawn", Fraction(7, 5)),
        ("rejected", 0),
        ("survivor", 0),
    ]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"reserve": -1}, "reserve -1 is negative"),
        ({"reserve": "s=1,s=2"}, "Name each slot once"),
        ({"reserve": "t=1"}, 'slot in the reserve "t"'),
        ({"loss": "much"}, 'loss "much" is not a number'),
        ({"mechanism": "fee:amount=-1"}, "amount of fee -1 is negative"),
        ({"mechanism": "vesting:period=0"}, "period of vesting is 0"),
        ({"mechanism": "protection:price=1"}, "parameter of protection"),
        ({"mechanism": "withdrawal"}, 'bidder "a" withdraws 2 before'),
        ({"mechanism": "withdrawal", "reserve": "s=1"}, "one reserve for all slots"),
    ],
)
def test_bad_rules_get_one_line(rules, cause):
    with pytest.raises(InputError, match=cause) as caught:
        settle(Market.of([Bid("a", 1, "s", time=5, withdraw=3)], Rules(**rules)))
    assert "\n" not in str(caught.value)


def test_an_open_auction_refuses_an_early_withdrawal_and_goes_on():
    auction = Auction(["s"], Rules(mechanism="withdrawal"))
    with pytest.raises(InputError, match="withdraws 1 before"):
        auction.submit("a", 1, "s", time=5, withdraw=4)
    assert auction.submit("a", 1, "s", time=5).accepted


def test_dates_count_in_days_and_a_foreign_column_bars_only_its_mechanism():
    log = (
        "value,slots,time,withdraw,protection\n4,s,2024-03-01,2024-03-02,yes\n1,s,2024-03-03,,no\n"
    )
    market = read_log(io.StringIO(log))
    statuses = [one.status for one in settle(market.with_rules(mechanism="withdrawal"))]
    assert statuses == ["withdrawn", "survivor"]
    with pytest.raises(InputError, match='line 2: protection "yes"'):
        settle(market.with_rules(mechanism="protection"))
    numbered = read_log(io.StringIO(log.replace("2024-03-02", "7")))
    with pytest.raises(InputError, match='withdraw "7" is no date'):
        settle(numbered.with_rules(mechanism="withdrawal"))


def test_a_bid_at_its_survival_threshold_fares_as_told_where_others_have_no_margin():
    # At γ = 0 an equal bid bumps an unprotected one, and the newest of equals goes first.
    for seed in range(150):
        rng = random.Random(seed)
        slots = [rng.sample("ABC", rng.randint(1, 2)) for _ in range(9)]
        bids = [
            Bid(str(row), rng.choice([1, 2, 4]), named, protection=rng.choice([0, 0, 1]))
            for row, named in enumerate(slots)
        ]
        market = Market.of(bids, Rules(0, 0, mechanism="protection"))
        for row, curve in enumerate(settle(market).curves()):
            assert curve.at_survival == settle(market.with_bid(row, curve.survival)).status(row)


def test_a_withdrawn_bid_has_no_share_in_the_survivors_thresholds():
    bids = [
        Bid("a", 3, "s", time=0, withdraw=2),
        Bid("b", 2, "s", time=1),
        Bid("c", 1, "s", time=3),
    ]
    outcome = settle(Market.of(bids, Rules(gamma=1, mechanism="withdrawal")))
    assert [result.status.value for result in outcome] == ["withdrawn", "rejected", "survivor"]
    assert outcome.curve("a").survival == 1
    assert outcome.totals.survival_thresholds == outcome["c"].survival == 0
