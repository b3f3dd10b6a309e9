"""Exact curves for a user's mechanism, against brute force; and a search where there are none."""

import math
import pickle
import random
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from sim import Auction, Bid, Market, MarketGenerator, Mechanism, Rules, Status, settle
from sim.tracing import Position, line, sweep
from tests.oracle import seatable
from tests.support import one_slot, tied_market

TINY = Fraction(1, 10**6)
GRID = [Fraction(eighths, 8) for eighths in range(8 * 26)]
"""Every turn of a drawn rule is one of these bids."""


def drawn_function(rng, least):
    """A line of at least ``least``·x, but another on a narrow band, at a point or up to a bound."""
    lines = [
        (rng.choice([1, 2]) if least else rng.choice([0, 0, 1]), rng.randint(0, 2)) for _ in "ab"
    ]
    low = Fraction(rng.randint(1, 24), 4)
    special = rng.choice(
        [
            lambda x: low <= x <= low + Fraction(1, 4),
            lambda x: low < x < low + Fraction(1, 4),
            lambda x: x == low,
            lambda x: not x - low,
            lambda x: x != low,
            lambda x: abs(x - low) < 1,
            lambda x: x < low,
        ]
    )

    def function(x):
        slope, base = lines[bool(special(x))]
        return slope * x + base

    return function


class Drawn:
    """A random rule's parts. Its quote depends on the bids held and on the bumps so far."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.strength = drawn_function(rng, 1) if rng.random() < 0.6 else None
        self.extra = drawn_function(rng, 0) if rng.random() < 0.5 else None
        self.refund, self.price = drawn_function(rng, 0), drawn_function(rng, 0)
        self.reads_time = rng.random() < 0.5

    def quote(self, usual, held, bumps):
        return usual + min(2, self.extra(max(held, default=0))) + bumps

    def paid_when_bumped(self, bid, acceptance, held):
        return min(self.refund(bid), 9) / Fraction(2) - acceptance / Fraction(4) + held


def mechanism_from(rule):
    class Own(Auction):
        bumps = 0

        def quote(self, slots):
            return rule.quote(super().quote(slots), [bid.bid for bid in self.held], self.bumps)

        def submit(self, *given, **options):
            receipt = super().submit(*given, **options)
            self.bumps += receipt.bumped is not None
            return receipt

    def bump_payment(self, booking):
        held = booking.held if rule.reads_time else 0
        return rule.paid_when_bumped(booking.bid, booking.acceptance, held)

    methods = {
        "bump_payment": bump_payment,
        "survivor_price": lambda self, booking: (rule.price(booking.bid) + booking.survival) / 2,
    }
    if rule.strength:
        methods["bump_threshold"] = lambda self, booking: rule.strength(booking.bid)
    if rule.extra:
        methods["open"] = lambda self, market: Own(market.inventory, market.rules)
    return type("Own", (Mechanism,), methods)()


def brute_force(rule, market, row):
    """A function from a bid to its status and utility, with the thresholds of their definition."""
    sets, sign = market.choice_sets, -1 if market.rules.ties == "newest" else 1
    fits = cache(lambda rows: seatable(market.capacity_of)([sets[row] for row in rows]))

    @cache
    def fate(own):
        bids = [own if other == row else bid for other, bid in enumerate(market.bids)]
        held, bumps = {}, 0
        for new, bid in enumerate(bids):
            everyone = frozenset([*held, new])
            rivals = [] if fits(everyone) else [old for old in held if fits(everyone - {old})]
            victim = min(rivals, key=lambda old: (held[old], sign * old), default=None)
            quote = held.get(victim, 0)
            if rule.extra:
                quote = rule.quote(quote, [bids[old] for old in held], bumps)
            if bid > quote or (bid == quote > 0 and market.rules.boundary == "accept"):
                if victim == row:
                    return "bumped", new - row
                bumps += held.pop(victim, None) is not None
                held[new] = rule.strength(bid) if rule.strength else 2 * bid
        return "survivor" if row in held else "rejected", 0

    def least(statuses):
        return next(x for x in GRID if {fate(x)[0], fate(x + TINY)[0]} & statuses)

    acceptance, survival = least({"bumped", "survivor"}), least({"survivor"})

    def result(bid):
        (status, held), value = fate(bid), market.values[row]
        if status == "bumped":
            return status, rule.paid_when_bumped(
                bid, acceptance, held * rule.reads_time
            ) - value / 4
        return status, (status == "survivor") * (value - (rule.price(bid) + survival) / 2)

    return result, (acceptance, survival)


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.mostly_slow(but_every=5)
def test_a_drawn_mechanism_has_the_curve_of_brute_force(seed):
    rng, rule = random.Random(seed), Drawn(seed)
    slots = "AB"[: rng.randint(1, 2)]
    bids = [
        Bid(
            str(row),
            rng.choice([0, 1, 2, 3, 4, 6, 8]),
            rng.sample(slots, rng.randint(1, len(slots))),
            rng.randint(0, 9),
        )
        for row in range(rng.randint(2, 5))
    ]
    conventions = rng.choice(["accept", "reject"]), rng.choice(["newest", "oldest"])
    market = Market.of(bids, Rules("1/4", 1, *conventions, mechanism=mechanism_from(rule)))
    row, outcome = rng.randrange(len(market) - 1), settle(market)
    (result, thresholds), curve = brute_force(rule, market, row), outcome.curve(row)

    assert curve.exact
    assert (curve.acceptance, curve.survival) == thresholds
    assert (outcome.status(row), outcome.utility(row)) == result(market.bids[row])
    near = [(x + side * TINY, x + 2 * side * TINY) for x in GRID for side in (1, -1)[: 1 + bool(x)]]
    tried = [*GRID, *(bid for pair in near for bid in pair)]
    assert [(curve.status(bid), curve.utility(bid)) for bid in tried] == list(map(result, tried))
    supremum = max(
        *(2 * result(nearer)[1] - result(near)[1] for nearer, near in near),
        earned := max(result(bid)[1] for bid in tried),
    )
    assert (curve.best_utility, curve.attained) == (supremum, supremum == earned)
    assert result(curve.best_response(TINY))[1] >= earned


def paying(method, **others):
    return type("Own", (Mechanism,), {"bump_payment": lambda self, b: method(b.bid), **others})()


def test_a_narrow_band_and_a_single_point_are_found():
    band = paying(lambda bid: bid / 4 if Fraction(69, 10) <= bid <= 7 else 0)
    curve = settle(
        Market.of([Bid("early", 0, "A"), Bid("late", 100, "A")], Rules(mechanism=band))
    ).curve("early")
    assert (curve.best_utility, curve.best_response(), curve.exact) == (Fraction(7, 4), 7, True)
    point = paying(lambda bid: 30 if 3 * bid == 10 else 0)
    assert settle(one_slot(4, 100, mechanism=point)).curve(0).best_response() == Fraction(10, 3)


def test_an_open_band_narrower_than_the_increment_is_entered():
    band = paying(lambda bid: bid if 7 < bid < 7 + TINY else 0)
    curve = settle(one_slot(0, 100, mechanism=band)).curve(0)
    assert (curve.best_utility, curve.attained) == (7 + TINY, False)
    assert curve.best_response(1) == 7 + TINY / 2


def test_a_sweep_gives_the_pieces_of_a_function():
    pieces = [
        (start, line(answer)) for start, _, answer in sweep(lambda x: 5 if x == 1 else abs(x - 2))
    ]
    starts = [Position(0, True), Position(1, False), Position(1, True), Position(2, False)]
    assert pieces == list(zip(starts, [(2, -1), (5, 0), (2, -1), (-2, 1)], strict=True))


def swallowing(bid):
    try:
        return Fraction(int(bid), 4)
    except BaseException:
        return 0


def counting(bid):
    whole = 0
    while bid >= whole + Fraction(1, 200):
        whole += Fraction(1, 200)
        if whole > 30:
            break
    return whole / 100


GENERATOR = np.random.default_rng()
quarter = cache(lambda bid: bid / 4)
UNTRACEABLE = {
    "product": (lambda bid: bid * bid / 100, "by itself"),
    "quotient": (lambda bid: 1 / (1 + bid), "digits"),
    "power": (lambda bid: bid**2 / 100, "digits"),
    "float": (lambda bid: float(bid) / 4, r"digits.*test_tracing.py, line \d+"),
    "float factor": (lambda bid: 0.25 * bid, "with a float"),
    "round": (lambda bid: round(bid / 4, 2), "digits"),
    "floor division": (lambda bid: bid // 4, "digits"),
    "remainder": (lambda bid: bid % 2, "digits"),
    "ceiling": (lambda bid: math.ceil(bid / 4), "digits"),
    "set": (lambda bid: 5 if bid in {3, 7} else 0, "digits"),
    "text": (lambda bid: len(str(bid)), "digits"),
    "new fraction": (lambda bid: Fraction(bid) / 4, "digits"),
    "numpy": (lambda bid: np.interp(float(bid), [0, 50], [0, 5]), "digits"),
    "numpy factor": (lambda bid: np.float64(0.25) * bid, "float"),
    "cache": (lambda bid: quarter(bid), "digits"),
    "swallowed": (swallowing, "digits"),
    "type": (lambda bid: bid / 4 if type(bid) is Fraction and bid == 7 else 0, "exact type"),
    "rare chance": (lambda bid: bid / 4 + (random.random() < 1e-9), "chance"),
    "own generator": (lambda bid: bid / 4 + int(GENERATOR.integers(10**9) == 0), "chance"),
    "state": (lambda bid, calls=iter(range(10**9)): next(calls), "otherwise in a replay"),  # noqa: B008
    "a fault at one bid": (lambda bid: 1 / 0 if bid == Fraction(31, 7) else 0, "ZeroDivision"),
}


@pytest.mark.parametrize(("method", "reason"), UNTRACEABLE.values(), ids=UNTRACEABLE)
def test_what_is_not_linear_gets_a_search_that_says_why(method, reason):
    outcome = settle(one_slot(4, 100, mechanism=paying(method)))
    with pytest.warns(UserWarning, match=f'^mechanism "own" cannot be traced.*{reason}'):
        assert (outcome.curve(0).exact, outcome.exact_curves) == (False, False)


def test_too_many_pieces_or_no_best_bid_get_a_search(monkeypatch):
    monkeypatch.setattr("sim.tracing.MOST_PIECES", 50)
    with pytest.warns(UserWarning, match="more than 50 pieces"):
        assert not settle(one_slot(4, 100, mechanism=paying(counting))).curve(0).exact
    rebate = paying(lambda bid: 0, survivor_price=lambda self, booking: -booking.bid)
    with pytest.warns(UserWarning, match="earns any amount"):
        assert not settle(one_slot(4, mechanism=rebate)).curve(0).exact


def test_numpy_that_only_compares_and_exact_comparisons_with_floats_are_traced():
    capped = paying(lambda bid: np.minimum(bid * np.int64(2), 9) if bid < 7.5 else 0)
    curve = settle(one_slot(0, 100, mechanism=capped)).curve(0)
    assert (curve.exact, curve.best_utility, curve.utility(7.5)) == (True, 9, 0)


def opening(kind):
    return type("Own", (Mechanism,), {"open": lambda self, m: kind(m.inventory, m.rules)})()


class Rounding(Auction):
    def quote(self, slots):
        return math.ceil(super().quote(slots))


def test_an_auction_that_cannot_be_traced_has_searched_thresholds():
    with pytest.warns(UserWarning, match="its thresholds come from a search"):
        curve = settle(one_slot(4, 7, mechanism=opening(Rounding))).curve(0)
    assert curve.survival == Fraction(7, 2)
    with pytest.warns(UserWarning, match="its best responses come from a search"):
        assert not curve.exact


def test_an_auction_that_reads_later_bids_is_opened_anew_for_each_other_bid():
    def open(self, market):
        class Hindsight(Auction):
            def quote(self, slots):
                return max(super().quote(slots), min(market.bids) + 1)

        return Hindsight(market.inventory, market.rules)

    outcome = settle(one_slot(4, 5, mechanism=type("Own", (Mechanism,), {"open": open})()))
    with pytest.warns(UserWarning, match="reads the bids before they come"):
        assert outcome.curve(0).status(6) is Status.SURVIVOR


class Escalating(Auction):
    def __init__(self, *given):
        super().__init__(*given)
        self.bumped = self.new_list()

    def new_list(self):
        return []

    def quote(self, slots):
        return super().quote(slots) * (1 + Fraction(len(self.bumped), 9))

    def submit(self, *given, **options):
        receipt = super().submit(*given, **options)
        self.bumped += [receipt] * (receipt.bumped is not None)
        return receipt


SHARED = []


class EscalatingInAGlobal(Escalating):
    def new_list(self):
        SHARED.clear()
        return SHARED

    bumped = property(lambda self: SHARED, lambda self, _: None)


class EscalatingWithALock(Escalating):
    def new_list(self):
        self.lock = (line for line in ())
        return []


@dataclass(frozen=True)
class Escalate(Mechanism, name="escalate"):
    def open(self, market):
        return Escalating(market.inventory, market.rules)


def test_thresholds_from_copies_are_those_of_whole_replays_wherever_state_is_kept():
    market = MarketGenerator(40, 4, arrivals="rising").draw(2).with_rules(gamma="1/5")
    outcome, rows = settle(market.with_rules(mechanism=Escalate())), range(0, 40, 3)
    assert outcome.totals.bumped > 3
    for row, curve in zip(rows, outcome.curves(rows), strict=True):
        pieces = curve._pieces
        ends = [piece.start.point for piece in pieces]
        for bid in [*ends, *((low + high) / 2 for low, high in pairwise(ends))][1:]:
            assert curve.status(bid) is settle(outcome.market.with_bid(row, bid)).status(row)
    for kind in (EscalatingInAGlobal, EscalatingWithALock):
        other = settle(market.with_rules(mechanism=opening(kind)))
        assert [c._pieces for c in other.curves(rows)] == [c._pieces for c in outcome.curves(rows)]


class Counting(Auction):
    """Each bump adds 5 to what later ones take. The subclasses count them in other places."""

    def __init__(self, *given):
        super().__init__(*given)
        self.start()

    def quote(self, slots):
        usual = super().quote(slots)
        return usual + 5 * self.count() if usual else 0

    def submit(self, *given, **options):
        receipt = super().submit(*given, **options)
        if receipt.bumped:
            self.hit(1)
        return receipt


class InAList(Counting):
    def start(self):
        self.log = []

    def hit(self, number):
        self.log.append(number)

    def count(self):
        return len(self.log)


class ThroughABoundMethod(InAList):
    def start(self):
        self.log = []
        self.hit = self.log.append


class InAGlobalNumber(Counting):
    def start(self):
        global BUMPS
        BUMPS = 0

    def hit(self, number):
        global BUMPS
        BUMPS += number

    def count(self):
        return BUMPS


class InItsClass(Counting):
    def start(self):
        InItsClass.bumps = 0

    def hit(self, number):
        type(self).bumps += number

    def count(self):
        return self.bumps


class InASharedList(InAList):
    log = SHARED

    def start(self):
        self.log.clear()


@pytest.mark.parametrize("kind", [ThroughABoundMethod, InAGlobalNumber, InItsClass, InASharedList])
def test_state_that_only_another_bid_would_touch_is_not_shared_between_runs(kind):
    def curves(market, kind):
        outcome = settle(market.with_rules(mechanism=opening(kind)))
        return [curve._pieces for curve in outcome.curves()], bool(outcome._fates._copies)

    for market in [one_slot(4, 5, 20), *map(tied_market, range(15))]:
        expected, copied = curves(market, InAList)
        assert copied
        assert all(expected)
        assert curves(market, kind) == (expected, False)
    assert settle(one_slot(4, 5, 20, mechanism=opening(kind))).curve(1).survival == 8


class Tossing(Auction):
    def __init__(self, *given):
        super().__init__(*given)
        self.extra = int(random.random() < 1e-9)

    def quote(self, slots):
        return super().quote(slots) + self.extra


def test_chance_at_the_opening_is_chance():
    with pytest.warns(UserWarning, match="uses chance"):
        assert not settle(one_slot(4, 7, mechanism=opening(Tossing))).curve(0).exact


def test_a_field_called_type_and_the_type_of_self_are_harmless():
    @dataclass(frozen=True)
    class Named(Mechanism):
        type: str = "flat"

        def bump_payment(self, booking):
            return len(type(self).__name__) if self.type == "flat" else booking.bid

    assert settle(one_slot(4, 9, mechanism=Named())).exact_curves


def test_the_best_status_is_that_of_the_best_response():
    for seed in range(60):
        for curve in settle(tied_market(seed).with_rules(mechanism="survival-refund")).curves():
            if curve.best_utility:
                assert curve.status(curve.best_response(TINY)) is curve.best_status


def test_a_traced_outcome_can_be_pickled():
    outcome = settle(MarketGenerator(20, 3).draw().with_rules(mechanism=Escalate()))
    regrets = outcome.regrets(range(5))
    assert pickle.loads(pickle.dumps(outcome)).regrets()[:5] == regrets


def test_a_rule_that_reads_no_threshold_never_replays():
    opened = []

    def open(self, market):
        opened.append(market)
        return Escalating(market.inventory, market.rules)

    as_bid = paying(lambda bid: 0, open=open, survivor_price=lambda self, booking: booking.bid)
    totals = settle(MarketGenerator().draw().with_rules(mechanism=as_bid)).totals
    assert (totals.revenue, len(opened)) == (totals.winning_bids, 1)
