"""Attacks on bundles, against a brute force, the proved bound and the built-in ladders."""

from fractions import Fraction

import pytest

from experiments.speculation import forecast_decay, speculate
from sim import Bid, Market, MarketGenerator, Mechanism, Rules, settle
from sim.logs import read_log, write_log
from sim.market.stays import stays_of
from sim.mechanism.trials import Rung, Trials
from strategies.ladders import ladder_offers, safe_targets
from strategies.planning import Plan, search_plan, upper_bound
from tests.bundle_oracle import BundleOracle, subsets, tied_bundles
from tests.speculation.bundle_brute import LEAST, best_take, tiny_stays

BUNDLES = Rules(bundles=True)


def market_of(*bids, capacity=1, **rules):
    rows = [Bid(f"b{row}", value, tuple(slots)) for row, (value, slots) in enumerate(bids)]
    return Market.of(rows, Rules(bundles=True, **rules), capacity=capacity)


@pytest.mark.parametrize("seed", [14, 22, 25, 36])
@pytest.mark.mostly_slow(but_every=4)
def test_the_attack_reaches_the_best_of_all_plans_in_whole_bids(seed):
    market = tiny_stays(seed)
    assert speculate(market, min_bid=LEAST, steps=400).profit >= 0.97 * best_take(market) > 0


def test_a_top_stays_under_the_holders_that_its_winner_could_bump_instead():
    market = market_of((8, "a"), (16, "b"), (400, "ab"), capacity=2)
    plan = search_plan(market, min_bid=1, steps=0)
    tops = {
        slots: max(o.amount for o in plan.offers if o.slots == slots) for _, slots, _ in plan.offers
    }
    assert tops == {("a",): 4, ("b",): 8, ("a", "b"): pytest.approx(8 + 16, rel=1e-5)}
    assert plan.survivors == {0, 1, 2}
    assert not plan.sacrifices


@pytest.mark.parametrize("seed", range(60))
def test_a_plan_earns_what_the_definition_pays_it_and_keeps_to_the_bound(seed):
    market = tied_bundles(seed, bids=(1, 5), slots=(1, 3), reserve=seed % 3 // 2)
    plan = search_plan(market, min_bid=1, steps=10, sacrifice=False)
    oracle, rules = BundleOracle(plan.log), market.rules
    own = [row for row in range(len(plan.log)) if plan.members[row]]
    statuses = oracle.run(oracle.bids)[0]
    assert all(statuses[row] != "survivor" and oracle.bids[row] >= 1 for row in own)
    assert plan.profit == rules.alpha * sum(oracle.bids[r] for r in own if statuses[r] == "bumped")
    if rules.guaranteed:
        given = BundleOracle(market)
        allowed = [row for row, bid in enumerate(given.bids) if bid >= rules.reserve]
        best = max(
            sum(given.bids[r] for r in rows) for rows in subsets(allowed) if given.fits(rows)
        )
        assert plan.profit <= upper_bound(market) <= rules.alpha / rules.gamma * best


@pytest.mark.parametrize("choices", [{}, {"choices": "random"}])
def test_aimed_ladders_beat_a_safe_ladder_on_every_seat(choices):
    market = MarketGenerator(150, 10, capacity=8, rules=BUNDLES, **choices).draw(1)
    least = Fraction(1, 100)
    safe = Plan(market, tuple(ladder_offers(safe_targets(market), market, least)))
    plan = search_plan(market, min_bid=least, steps=300)
    assert plan.profit > max(safe.profit, 0.8 * upper_bound(market))


def test_an_attack_on_stays_bids_on_stays_and_replays(tmp_path):
    market = MarketGenerator(20, 6, capacity=2, rules=BUNDLES).draw(0)
    attack = speculate(market, steps=200)
    assert stays_of(attack.log) is not None
    assert attack.upper_bound == attack.bound == settle(market).totals.opt_bids / 4
    write_log(attack.log, tmp_path / "attack.csv")
    assert settle(read_log(tmp_path / "attack.csv")).totals.speculator_profit == attack.profit > 0


def test_each_payment_is_credited_to_the_stay_that_bumps_its_chain():
    attack = speculate(market_of((16, "a"), (64, "bc"), (32, "def")), min_bid=4, steps=20)
    short, long = (8 + 4) / 4, (32 + 16 + 8 + 4 + 16 + 8 + 4) / 4
    assert attack.lengths.index.tolist() == ["1", "2-3"]
    assert attack.lengths.to_numpy().tolist() == [
        [1, short, short, short, short / 16, short / 16],
        [2, long, long / 2, long / 5, long / 96, long / 96],
    ]


def test_a_remembered_payment_follows_the_sum_of_the_bumped_rivals():
    class PaysQuote(Mechanism):
        def bump_payment(self, booking):
            return booking.acceptance

    market = market_of((100, "ab"), mechanism=PaysQuote())
    trials, last = Trials([market], [1], True), Rung(Fraction(2), (1,))
    top = Rung(Fraction(20), (0, 1))
    for first in (1, 1, 3):
        rungs = [Rung(Fraction(first), (0,)), last, top]
        assert trials.earnings(rungs)[-1] == pytest.approx(2 * (first + 2) / 100)


def test_noise_costs_a_forecaster_and_not_the_planner():
    market = MarketGenerator(30, 6, rules=BUNDLES)
    shares = forecast_decay(market, ["planner", "sacrificer"], noises=[0, 0.4], reps=3).captured
    assert 0.9 < shares["planner"][0] == shares["planner"][0.4] <= 1
    assert 0 < shares["sacrificer"][0.4] < 0.9 * shares["sacrificer"][0]


def test_under_a_reserve_only_the_bids_that_can_bump_count_towards_the_ceiling():
    market = market_of((19, "a"), (20, "bc"), (5, "c")).with_rules(reserve=10)
    attack = speculate(market, steps=20)
    assert 10 / 4 == attack.profit < attack.upper_bound == 20 / 4
    assert attack.lengths["per_unit_offered"].tolist() == [0, 2.5 / 20]
