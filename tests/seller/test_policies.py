"""The seller's four policies, against a brute force from their definitions."""

import random
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from sim import Bid, InputError, Market, Rules, Status, read_log, settle, write_log
from sim.mechanism.accelerators import prices_in_kernel
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.plain import PLAIN
from sim.mechanism.prices import Prices
from sim.mechanism.variants.policies import BidPrices, BumpBlind, BumpInformed, FirstCome
from tests.bundle_oracle import subsets, tied_bundles

OPENING = date(2024, 7, 1)
DAY_ZERO = (OPENING - date(1970, 1, 1)).days


def priced(seed, dated=False, **options):
    """A market under a random policy, and the price of a seat as a plain function."""
    rng = random.Random(seed)
    market = tied_bundles(seed, withdrawals=rng.choice(["honour", "mechanism"]), **options)
    start = DAY_ZERO - 3 if dated else 0
    names = {s: str(OPENING + timedelta(n)) if dated else s for n, s in enumerate(market.slots)}
    table = np.array(
        [[[0, rng.randint(0, 5), rng.randint(0, 3)] for _ in "ab"] for _ in range(len(names) + 1)]
    )
    text = str(Prices(Fraction(1, 2), table, tuple(names.values()), (Fraction(start + 3),)))
    scale, cap = rng.choice([1, Fraction(1, 2)]), rng.choice([1, 1, Fraction(1, 3), 0])
    policy = rng.choice(
        [FirstCome(), BidPrices(text, scale), BumpBlind(cap), *[BumpInformed(text, scale, cap)] * 3]
    )
    rows = [
        Bid(
            bid.bidder,
            bid.bid,
            [names[slot] for slot in bid.slots],
            time=bid.time + start,
            withdraw=None if bid.withdraw is None else bid.withdraw + start,
        )
        for bid in market
    ]
    seats = {names[slot]: count for slot, count in market.capacity_of.items()}

    def price(slot, time, free):
        if not isinstance(policy, BidPrices | BumpInformed):
            return 0
        return scale * Fraction(
            int(table[[*seats].index(slot) + 1, int(time >= start + 3), free]), 2
        )

    rules = replace(market.rules, mechanism=policy)
    return Market.of(rows, rules, slots=[*seats], capacity=seats), price


def by_definition(market, price, bids=None):
    """Who is accepted, and who bumps whom."""
    rules, policy, seats = market.rules, mechanism_of(market.rules), market.capacity_of
    bids, alive, accepted, bumper = bids or list(market.bids), set(), set(), {}

    def free(rows):
        return {s: seats[s] - sum(s in market[row].slots for row in rows) for s in seats}

    def has_begun(row, time):
        first = min(market[row].slots)
        return first[0].isdigit() and (date.fromisoformat(first) - OPENING).days + DAY_ZERO <= time

    for row, new in enumerate(market):
        if rules.withdrawals == "honour":
            leaves = {old: market[old].withdraw for old in alive}
            alive = {old for old in alive if leaves[old] is None or leaves[old] >= new.time}
        movable = {old for old in alive if not has_begun(old, new.time)}
        ways = [out for out in subsets(movable) if min(free(alive - out | {row}).values()) >= 0]
        spared = sorted(alive, reverse=rules.ties == "oldest")
        if not ways:
            continue
        out = min(ways, key=lambda way: (sum(bids[n] for n in way), [n in way for n in spared]))
        room = free(alive)
        full = sum(not room[slot] for slot in new.slots)
        over = len(bumper) + full > policy.max_bumped * (len(accepted) + 1)
        if out and (isinstance(policy, FirstCome) or (policy.max_bumped < 1 and over)):
            continue
        needed = sum(price(slot, new.time, room[slot]) for slot in new.slots)
        needed += (1 + rules.gamma) * sum(bids[old] for old in out)
        if bids[row] and (
            bids[row] >= needed if rules.boundary == "accept" else bids[row] > needed
        ):
            alive, accepted = alive - out | {row}, accepted | {row}
            bumper |= dict.fromkeys(out, row)
    return accepted, bumper


def decided(outcome):
    rows = range(len(outcome))
    bumpers = enumerate(outcome.allocation.bumped_by.tolist())
    accepted = {row for row in rows if outcome.status(row) is not Status.REJECTED}
    return accepted, {row: by for row, by in bumpers if by >= 0}


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.mostly_slow(but_every=2)
def test_the_kernel_and_the_loop_decide_as_the_definition_does(dated):
    bumps = 0
    for seed in range(300):
        market, price = priced(seed, dated, bids=(3, 9))
        expected = by_definition(market, price)
        assert prices_in_kernel(market)
        assert decided(settle(market)) == decided(settle(market, PLAIN)) == expected, seed
        bumps += len(expected[1])
    assert bumps > 40


def test_a_survivor_pays_its_bid_and_a_bumped_guest_is_paid_its_share():
    for seed in range(60):
        market, _ = priced(seed)
        outcome, share = settle(market), {"survivor": 1, "bumped": -market.rules.alpha}
        for bid in market:
            found = outcome[bid.bidder]
            assert found.payment == share.get(found.status, 0) * bid.bid, seed


def test_a_threshold_is_where_the_definition_changes_its_answer():
    tiny, checked = Fraction(1, 10**6), 0
    for seed in range(40):
        market, price = priced(seed, seed % 2, bids=(3, 6))
        outcome = settle(market)
        for row, bid in enumerate(market):
            if not 0 < (least := outcome.curve(bid.bidder).acceptance) < 10**6:
                continue
            for amount, wins in ((least - tiny, False), (least + tiny, True)):
                bids = [amount if n == row else old for n, old in enumerate(market.bids)]
                assert (row in by_definition(market, price, bids)[0]) == wins, (seed, row)
            checked += 1
    assert checked > 40


def test_later_bids_change_no_earlier_decision():
    for seed in range(60):
        market, _ = priced(seed, seed % 2, bids=(6, 9))
        accepted, bumper = decided(settle(market))
        early = {row for row in accepted if row < 4}, {r: by for r, by in bumper.items() if by < 4}
        assert decided(settle(market.take(range(4)))) == early, seed


def test_the_bumped_share_never_passes_the_cap():
    rows = [Bid(f"b{n}", 3**n, ["A", "B"][: 1 + n % 2]) for n in range(30)]
    for cap, bundles in product([Fraction(1, 4), Fraction(1, 2)], [False, True]):
        rules = Rules(mechanism=BumpBlind(cap), bundles=bundles)
        for count in range(1, len(rows)):
            totals = settle(Market.of(rows[:count], rules, capacity=4)).totals
            assert totals.bumped <= cap * (count - totals.rejected)
        assert totals.bumped


def test_a_bid_for_any_of_several_slots_takes_the_cheapest_seat_that_it_can_reach():
    table = np.array([[[0, 0]], [[0, 5]], [[0, 2]], [[0, 9]]])
    policy = BidPrices(str(Prices(Fraction(1), table, ("A", "B", "C"))))
    rows = [Bid("low", 1, ["A", "B"]), Bid("first", 2, ["A", "B"]), Bid("short", 4, "B")]
    rows += [Bid("mover", 5, "B"), Bid("last", 8, ["A", "C"])]
    outcome = settle(Market.of(rows, Rules(mechanism=policy)))
    assert decided(outcome) == ({1, 3}, {})
    assert (outcome["first"].slot, outcome["mover"].slot) == ("A", "B")


def test_a_saved_log_carries_its_table_of_prices(tmp_path):
    for seed in range(12):
        market, _ = priced(seed, dated=True)
        write_log(market, path := tmp_path / f"{seed}.csv")
        assert decided(settle(again := read_log(path))) == decided(settle(market))
        assert again.rules == market.rules


def test_a_table_that_is_cut_short_is_refused():
    text = str(Prices(Fraction(1), np.array([[[0, 5]]])))
    with pytest.raises(InputError, match="cut short"):
        BidPrices(text[:-40])
