"""Attacks under rules whose best attack is known by hand, or by trying every plan of a grid."""

from dataclasses import dataclass, replace
from fractions import Fraction as F
from itertools import combinations_with_replacement, product
from random import Random

import pytest

from experiments.matches.repetition import Repetition, team_profits
from experiments.report import load
from experiments.settings import Conditions
from experiments.speculation import forecast_decay, speculate
from sim import (
    Auction,
    AuctionModel,
    Bid,
    Market,
    MarketGenerator,
    Mechanism,
    Offer,
    Rules,
    StrategyError,
    Team,
    Uniform,
    settle,
)
from sim.mechanism.trials import Rung, Trials
from strategies import Attacker, Catalogue, Logged, OneBid
from strategies.planning import Plan


@dataclass(frozen=True)
class AboveQuote(Mechanism, name="attacked-excess"):
    def bump_payment(self, booking):
        return booking.rules.alpha * (booking.bid - booking.acceptance)


@dataclass(frozen=True)
class Narrow(Mechanism, name="attacked-band"):
    def bump_payment(self, booking):
        return booking.rules.alpha * booking.bid if F(69, 10) <= booking.bid <= 7 else 0


@dataclass(frozen=True)
class NarrowInFloats(Mechanism, name="attacked-floats"):
    def bump_payment(self, booking):
        return 1 if 6.9 <= float(booking.bid) <= 7 else 0


@dataclass(frozen=True)
class TwoBands(Mechanism, name="attacked-bands"):
    def bump_payment(self, booking):
        return 1 if 2 < booking.bid < F(201, 100) or 7 < booking.bid < F(701, 100) else 0


@dataclass(frozen=True)
class OneTime(Mechanism, name="attacked-time"):
    def bump_payment(self, booking):
        return 1 if booking.time == 5 and booking.bid >= 12 else 0


@dataclass(frozen=True)
class Flexible(Mechanism, name="attacked-slots"):
    def bump_payment(self, booking):
        return 1 if len(booking.slots) == 2 and 12 <= booking.bid <= 13 else 0


@dataclass(frozen=True)
class Insured(Mechanism, name="attacked-protection"):
    def bump_payment(self, booking):
        return min(booking.protection, F(3, 10)) * (12 <= booking.bid <= 13)

    def upfront_payment(self, booking):
        return booking.protection / 2


@dataclass(frozen=True)
class AfterQuote(Mechanism, name="attacked-acceptance"):
    def bump_payment(self, booking):
        return 1 if F(69, 10) <= booking.acceptance <= 7 else 0


@dataclass(frozen=True)
class OneProtection(Mechanism, name="attacked-five"):
    def bump_payment(self, booking):
        return 1 if booking.protection == 5 and 12 <= booking.bid <= 13 else 0


@dataclass(frozen=True)
class Generous(Mechanism, name="attacked-generous"):
    def bump_payment(self, booking):
        return 100 if F(69, 10) <= booking.bid <= 7 else 0


@dataclass(frozen=True)
class CappedMargin(Mechanism, name="attacked-margin"):
    def bump_threshold(self, booking):
        return min(2 * booking.bid, booking.bid + 5)

    def bump_payment(self, booking):
        return 1 if booking.bid >= 5 and booking.survival <= 50 else 0


@dataclass(frozen=True)
class Faulty(Mechanism, name="attacked-faulty"):
    def bump_payment(self, booking):
        return booking.bid / booking.held


@dataclass(frozen=True)
class ForStaying(Mechanism, name="attacked-stay"):
    def bump_payment(self, booking):
        return 1 if booking.held >= 20 and booking.bid < 64 else 0

    def survivor_price(self, booking):
        return 100


class Surcharged(Auction):
    def quote(self, slots):
        return super().quote(slots) + 1


@dataclass(frozen=True)
class Surcharge(Mechanism, name="attacked-surcharge"):
    def open(self, market):
        return Surcharged(market.inventory, market.rules)


def apart(mechanism, capacity=1, **rules):
    """Three slots that nobody shares. Low bids come first, and then 30, 40 and 50 for each seat."""
    low = [(F(1 + n, 4), "abc"[n % 3]) for n in range(6)]
    high = [pair for pair in zip((30, 40, 50), "abc", strict=True) for _ in range(capacity)]
    rows = [Bid(f"given-{n}", *pair) for n, pair in enumerate(low + high)]
    return Market.of(rows, Rules(mechanism=mechanism, **rules), capacity=capacity)


def alone(mechanism, *bids, **rules):
    """One seat, with bids at the times 0, 100, …"""
    rows = [Bid(f"given-{n}", bid, "a", time=100 * n) for n, bid in enumerate(bids)]
    return Market.of(rows, Rules(mechanism=mechanism, **rules))


BY_HAND = {
    # One bid of half the last bid; lower rungs only raise its quote.
    "excess": (apart(AboveQuote()), F(15 + 20 + 25, 4)),
    "excess, two seats": (apart(AboveQuote(), 2), F(15 + 20 + 25, 2)),
    "excess, γ = 1/2": (apart(AboveQuote(), gamma=F(1, 2)), F(30 + 40 + 50, 6)),
    "excess, strict": (apart(AboveQuote(), boundary="reject"), F(15 + 20 + 25, 4)),
    "excess, reserve": (apart(AboveQuote(), reserve=16), F(4 + 9, 4)),
    # A seat's quotes only rise, so it holds one bid of each band.
    "band": (apart(Narrow()), 3 * F(7, 4)),
    "band, three seats": (apart(Narrow(), 3), 9 * F(7, 4)),
    "band in floats": (apart(NarrowInFloats()), 3),
    "two bands": (apart(TwoBands()), 6),
    # From 12 to 25 there is room for two rungs.
    "one time": (apart(OneTime()), 4),
    "two slots": (apart(Flexible()), 3),
    "protection": (apart(Insured()), 3 * F(3, 20)),
    "one protection": (apart(OneProtection()), 3),
    "acceptance": (apart(AfterQuote()), 3),
    # It bumps its own 6.9, and a losing bid earns it the discount on the 13.8 that takes.
    "sacrifice": (alone(Generous(), 1, 5), 100 - F(3, 4) * F(138, 10)),
    # 5, 10, … 45
    "capped margin": (alone(CappedMargin(), 1, 50), 9),
    # A whole ladder, between the times of the two bids.
    "between times": (alone("vesting:period=5", 0, 64), 16),
    "stairs": (alone(ForStaying(), 0, 64), 5),
    # Each rung is (b − 1)/2 under the next, down to the first quote of 1.
    "surcharge": (
        apart(Surcharge()),
        sum(
            rung for top in (30, 40, 50) for n in range(1, 9) if (rung := F(top + 1, 2**n) - 1) >= 1
        )
        / 4,
    ),
}


@pytest.mark.parametrize("case", BY_HAND)
@pytest.mark.mostly_slow(but_every=10)
def test_the_best_attack_that_is_known_by_hand_is_reached(case):
    market, best = BY_HAND[case]
    found = speculate(market, steps=1_500)
    assert F(97, 100) * best <= found.profit <= best
    assert settle(found.log).totals.speculator_profit == found.profit
    assert (found.upper_bound, found.bound, found.optimal) == (None, None, False)
    assert "at least" in found.finding()


RULES = [AboveQuote(), Narrow(), "vesting", "fee:amount=0.5", "protection", "withdrawal"]


@pytest.mark.parametrize("mechanism", RULES, ids=str)
@pytest.mark.mostly_slow(but_every=6)
def test_no_plan_of_two_bids_on_a_grid_earns_more(mechanism):
    rng = Random(str(mechanism))
    rows = [
        Bid(f"given-{n}", 4 * rng.randint(2, 6), rng.choice(["a", "b", ("a", "b")]))
        for n in range(3)
    ]
    market = Market.of(rows, Rules(mechanism=mechanism), slots="ab")
    grid = [Offer(*bid) for bid in product((2, 4, 6, 7, 8, 10, 12), "ab", (0, 2))]
    best = max(Plan(market, pair).profit for pair in combinations_with_replacement(grid, 2))
    assert speculate(market, steps=400).profit >= best * F(999, 1_000) > 0


@pytest.mark.parametrize("mechanism", [*RULES, Surcharge()], ids=str)
@pytest.mark.mostly_slow(but_every=7)
def test_no_built_in_speculator_that_knows_the_bids_earns_more(mechanism):
    market = MarketGenerator(8, 3).draw(2).with_rules(mechanism=mechanism)
    found = speculate(market, steps=0).profit
    for kind in Catalogue().values():
        if kind.role == "speculator":
            model = AuctionModel(market, Logged(), [Team(kind(), 3)]).run(1)
            assert sum(team_profits(model)) <= found, kind.name


@pytest.mark.parametrize("mechanism", [*RULES, Surcharge(), Insured(), "survival-refund"], ids=str)
@pytest.mark.parametrize("reserve", [0, 3, "s1=5"])
def test_remembered_earnings_are_those_of_a_replay(mechanism, reserve):
    rng = Random(f"{mechanism}{reserve}")
    market = MarketGenerator(8, 2).draw(1).with_rules(mechanism=mechanism, reserve=reserve)
    leaves = [None] * 3 + [6] * (reserve != "s1=5")
    pool = [
        Rung(F(rng.randint(1, 28), 2), (n % 2,), rng.randint(0, 5), F(n % 3, 4), rng.choice(leaves))
        for n in range(9)
    ]
    trials = Trials([market], [1], sacrifice=True)
    for _ in range(15):
        rungs = sorted(rng.sample(pool, 5), key=lambda rung: rung.order)
        offers = [
            Offer(
                r.amount,
                market.slots[r.slots[0]],
                r.moment,
                protection=r.protection,
                withdraw=r.withdraw,
            )
            for r in rungs
        ]
        plan = Plan(market, tuple(offers))
        replayed = [plan.outcome.utility(row) / trials.unit for row in plan.members.nonzero()[0]]
        assert trials.earnings(rungs) == pytest.approx(replayed)


def test_the_limits_on_the_coalition_hold():
    market = MarketGenerator(12, 4).draw(3).with_rules(mechanism="always-discount")
    assert speculate(market, steps=100).sacrifices
    found = speculate(market, steps=300, sacrifice=False, min_bid=2)
    assert not found.sacrifices
    assert min(bid.bid for bid in found.log if not bid.value) >= 2


def test_a_seed_fixes_the_plan_and_a_time_limit_is_owned_up_to():
    market = MarketGenerator(12, 3).draw(3).with_rules(mechanism="vesting")
    assert speculate(market, steps=100).log == speculate(market, steps=100).log
    hurried = speculate(market, steps=10**8, seconds=0.3)
    assert not hurried.finished
    assert "partial" in hurried.notes()[0]


def test_profit_without_a_limit_is_pointed_out():
    found = speculate(apart("survival-refund"), steps=500)
    assert any("may have no bound" in note for note in found.notes())
    assert not any("no bound" in note for note in speculate(apart("fee"), steps=100).notes())


def test_a_bound_is_given_only_where_it_is_proved():
    rows = [Bid("nobody", 0, "a"), Bid("last", 8, "a")]
    bounds = {"vesting": 1, "vcg": 0, "posted-price:price=2": 0, "vesting:period=0.5": None}
    for mechanism, bound in bounds.items():
        found = speculate(Market.of(rows, Rules(mechanism=mechanism)), steps=50)
        assert (found.upper_bound, found.optimal) == (bound, bound is not None)
    leaving = Market.of(rows, Rules(mechanism="vesting", withdrawals="honour"))
    found = speculate(leaving, steps=300)
    assert found.upper_bound is None
    assert found.profit > 1


def test_no_payment_tempts_it_into_a_forbidden_sacrifice():
    assert speculate(alone(Generous(), 1, 5), steps=300, sacrifice=False).profit == 0
    assert speculate(alone(Generous(), 1, 14), steps=300, sacrifice=False).profit == 100


def test_a_built_in_plan_that_the_rules_forbid_is_left_out():
    assert speculate(alone("withdrawal", 1, 8, reserve="a=2"), steps=50).profit > 0


def test_a_fault_of_the_rule_names_the_bid_that_met_it():
    with pytest.raises(StrategyError, match=r'^mechanism "attacked-faulty".*bumped bid of .* on a'):
        speculate(alone(Faulty(), 0, 8), steps=50)


def test_another_matroid_is_attacked():
    rows = [Bid(f"given-{n}", bid, "any") for n, bid in enumerate((1, 30, 40))]
    market = Market.of(rows, Rules(mechanism=Narrow()), matroid=Uniform(2))
    assert speculate(market, steps=300).profit == 2 * F(7, 4)


def test_a_saved_attack_opens_with_its_profit(tmp_path):
    found = speculate(apart("vesting"), steps=50)
    found.save(tmp_path / "attack")
    assert load(tmp_path / "attack").profit == found.profit > 0


def test_with_a_forecast_the_attacker_beats_one_bid_on_other_markets():
    source = replace(MarketGenerator(10, 2), rules=Rules(mechanism=AboveQuote()))
    conditions, earned = Conditions.of({}).on(source), {Attacker(20): 0, OneBid(): 0}
    for number, team in product(range(10), earned):
        repetition = Repetition(source, conditions, number)
        earned[team] += repetition.play(repetition.field(), [team], team_profits)[0]
    assert earned[Attacker(20)] > earned[OneBid()] > 0


def test_decay_brings_the_attacker_to_another_rule():
    source = replace(MarketGenerator(6, 2), rules=Rules(mechanism=AboveQuote()))
    found = forecast_decay(source, noises=[0.1], reps=3)
    assert found.captured.iloc[0].idxmax() == "attacker"
    assert "at least" in found.finding()
