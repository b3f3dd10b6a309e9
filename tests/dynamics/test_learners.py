"""Each learner against its definition, on the brute-force auction."""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import cache

import pytest
from scipy.stats import chisquare

from experiments.tournament import tournament
from sim import AuctionModel, Bid, InputError, Market, MarketGenerator, Rules, Team
from strategies import (
    Catalogue,
    FictitiousPlay,
    Logit,
    MyopicSpeculator,
    RegretMatching,
    Truthful,
)
from tests.dynamics.reference import Script, Seen, against
from tests.support import one_slot, tied_market

INCREMENT = Fraction(1, 10)
LEARNERS = ["logit", "fictitious", "regret-matching"]


@cache
def seen(bids, value, rules):
    """The learner's lot between an earlier and a later rival."""
    return Seen(one_slot(bids[0], value, bids[1], **vars(rules)), 1)


def history(played):
    return [seen((one.bids[0], one.bids[2]), one.values[1], one.rules) for one in played]


def test_logit_draws_with_the_chances_of_the_formula():
    # The thresholds are 2 and 4, so the menu runs from the value, 1, to 8.
    played = against(Logit(points=8, temperature=0.1), 1, [[1], [8]], 1200, Rules())
    weights = [math.exp(history(played[:1])[0].earns(bid) / (0.1 * 8)) for bid in range(1, 9)]
    counts = Counter(market.bids[1] for market in played[1:])
    assert sorted(counts) == list(range(1, 9))
    expected = [weight / sum(weights) * 1199 for weight in weights]
    assert chisquare([counts[bid] for bid in range(1, 9)], expected).pvalue > 0.01


@pytest.mark.filterwarnings("error")
def test_a_cold_logit_draws_among_the_best_bids_without_overflow():
    cold = Logit(points=8, temperature=1e-300)
    assert {one.bids[1] for one in against(cold, 1, [[1], [8]], 20, Rules())[1:]} == {4}
    assert len({one.bids[1] for one in against(cold, 7, [[1], [8]], 80, Rules())[1:]}) == 8


@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("unit", [10**6, Fraction(1, 10**6)])
def test_the_unit_of_money_changes_no_choice(name, unit):
    game = Catalogue().build(name), 2, [[1, 2], [9, 14, 5]], 25, Rules()
    plain = [market.bids[1] for market in against(*game)]
    assert len(set(plain)) > 1
    assert [market.bids[1] / unit for market in against(*game, unit=unit)] == plain


def test_fictitious_play_comes_within_the_increment_of_the_best_real_bid_in_hindsight():
    moves, hair = 0, Fraction(1, 10**9)
    for seed in range(70):
        rng, rules = random.Random(seed), tied_market(seed).rules
        amounts = [0, 1, 2, 3, 4, 6, 8, Fraction(81, 10), Fraction(41, 10), Fraction(41, 20)]
        rivals = [rng.choices(amounts[:4], k=7), rng.choices(amounts, k=7)]
        played = against(FictitiousPlay(), rng.choice(amounts[:5]), rivals, 7, rules)
        past = history(played)
        points = {point for one in past for point in one.oracle.breakpoints()}
        tried = {point + nudge for point in points for nudge in (-hair, 0, hair)} - {-hair}
        totals = dict.fromkeys(tried | {market.bids[1] for market in played}, 0)
        for count, latest in enumerate(past[:-1], 1):
            totals = {bid: total + latest.earns(bid) for bid, total in totals.items()}
            old, new = played[count - 1].bids[1], played[count].bids[1]
            bumped = sum(one.fate(new) == "bumped" for one in past[:count])
            assert max(totals.values()) - totals[new] <= bumped * rules.alpha * INCREMENT, seed
            assert new == old or totals[new] > totals[old], seed
            moves += new != old
    assert moves > 60


def test_fictitious_play_weighs_all_rounds_and_takes_the_lowest_of_equal_bids():
    # Being bumped earns 2 at a bid of 8 and 1/2 at a bid of 2; surviving at 8 costs 3/2.
    played = against(FictitiousPlay(), 0, [[0], [16, 16, 4, 4, 4, 4]], 6, Rules())
    assert [market.bids[1] for market in played] == [0, 8, 8, 8, 2, 2]
    played = against(FictitiousPlay(), 9, [[0], [20, 19]], 3, Rules(ties="oldest"))
    assert [market.bids[1] for market in played] == [9, Fraction(101, 10), Fraction(101, 10)]


def test_fictitious_play_at_the_edges():
    def bids(value, rivals, rounds, **rules):
        played = against(FictitiousPlay(), value, rivals, rounds, Rules(**rules))
        return [market.bids[1] for market in played[1:]]

    # After four rounds of 16 and three of 4, bids of 8 and of 2 have both earned 7/2.
    assert bids(0, [[0], [16] * 4 + [4] * 5], 9) == [8] * 7 + [2]
    # Only bids between 2 and 2.05 are bumped, which is less than an increment.
    assert bids(0, [[1], [Fraction("4.1")]], 2, boundary="reject") == [Fraction("2.025")]
    # Its value is just bumped, and a little more survives at a discount.
    assert bids(8, [[0], [16]], 2) == [8 + INCREMENT]


def test_a_menu_reaches_beyond_a_logged_overbid():
    model = AuctionModel(Market.of([Bid("a", 4, "s", value=2)]), Logit(points=4), collect=False)
    assert {market.bids[0] for market in model.run(30).played[1:]} == {2, 4, 6, 8}


def test_regret_matching_is_not_at_rest_while_a_regret_is_on_its_way_up():
    strategy = RegretMatching(points=3)
    field = [Truthful(), strategy, Script((0,) * 5 + (24,) * 20)]
    model = AuctionModel(one_slot(3, 4, 0), field, collect=False)
    view = model.bidders[1].view
    for rounds, rests in ((4, True), (3, False)):
        assert model.run(rounds).played[-1].bids[1] == 4
        assert strategy.rests(view.last_curves[0], 4, view) is rests
    assert model.run(15).played[-1].bids[1] > 4


def test_regret_matching_draws_in_proportion_to_positive_regret():
    game = RegretMatching(points=8), 1, [[1], [8]], 2, Rules()
    counts = Counter(against(*game, seed=seed)[1].bids[1] for seed in range(400))
    regrets = {bid: seen((1, 8), 1, Rules()).earns(bid) for bid in range(1, 9)}
    regrets = {bid: float(regret) for bid, regret in regrets.items() if regret > 0}
    assert sorted(counts) == list(regrets) == [2, 3, 4]
    expected = [400 * regret / sum(regrets.values()) for regret in regrets.values()]
    assert chisquare([counts[bid] for bid in regrets], expected).pvalue > 0.01


def test_regret_matching_has_vanishing_regret_where_myopic_bidding_has_not():
    # The late rival's bid alternates, so a reply to the last round is always wrong.
    def average_regret(strategy, rounds):
        played = against(strategy, 0, [[0], [16, 6]], rounds, Rules())
        earns, regrets = cache(Seen.earns), [0] * 17
        for market, lot in zip(played, history(played), strict=True):
            for bid in range(17):
                regrets[bid] += earns(lot, bid) - earns(lot, market.bids[1])
        return max(regrets) / rounds

    assert average_regret(Catalogue().build("myopic"), 100) > 1
    early, late = (average_regret(RegretMatching(), rounds) for rounds in (40, 640))
    assert late < early / 4
    assert late < 0.05


def test_regret_matching_only_ever_moves_to_a_bid_it_regrets():
    for seed in range(15):
        rng, rules = random.Random(seed), tied_market(seed, guaranteed=True).rules
        rivals = [[1], [16, *rng.choices([2, 4, 6, 9, 16], k=24)]]
        played = against(RegretMatching(points=9), 1, rivals, 25, rules, seed)
        past = history(played)
        top = 2 * past[0].thresholds[1]
        regrets = {1 + (top - 1) * place / 8: 0 for place in range(9)}
        for market, following, lot in zip(played, played[1:], past, strict=False):
            earned = lot.earns(market.bids[1])
            regrets = {bid: regret + lot.earns(bid) - earned for bid, regret in regrets.items()}
            regretted = [bid for bid, regret in regrets.items() if regret > 0]
            assert following.bids[1] in (regretted or [market.bids[1]]), seed


@pytest.mark.parametrize("name", LEARNERS)
def test_a_learner_waits_for_a_stake_and_can_give_up_an_unwanted_slot(name):
    strategy = Catalogue().build(name + ":temperature=0.0001" * (name == "logit"))
    bids = [one.bids[1] for one in against(strategy, 0, [[0], [0, 0, *[8] * 30]], 30, Rules())]
    assert (bids[:3], bids[-1]) == ([0, 0, 0], 4)
    liar = Market.of([Bid("rival", 1, "s"), Bid("liar", 5, "s", wants="t")])
    assert AuctionModel(liar, [Truthful(), strategy]).run(3).bidders[1].status == "rejected"


def test_myopic_speculators_spread_over_the_dearest_slots_and_then_best_respond():
    market = Market.of([Bid("a", 8, "x"), Bid("b", 40, "y"), Bid("c", 3, "x")])
    played = AuctionModel(market, Truthful(), [Team(MyopicSpeculator(), 3)]).run(2).played
    assert played[0] == market
    assert [(bid.bid, *bid.slots) for bid in played[1]][:3] == [(20, "y"), (4, "x"), (20, "y")]

    moves = 0
    for seed in range(80):
        market, team = tied_market(seed, most_bids=4), Team(MyopicSpeculator(), 2)
        model = AuctionModel(market, Truthful(), [team], increment=INCREMENT, collect=False)
        before, after = model.run(3).played[1:]
        for row in range(len(before) - len(market)):
            assert after[row].slots == before[row].slots
            assert after.bids[row] == Seen(before, row).myopic(INCREMENT), seed
            moves += after.bids[row] != before.bids[row]
    assert moves > 15


def test_all_of_them_play_in_a_tournament():
    names = [*LEARNERS, "myopic-speculator"]
    result = tournament(MarketGenerator(8, 2), names, reps=2, seats=2, team_size=1).to_json()
    scores = {row["strategy"]: row["score"] for row in result["ranking"]}
    assert sorted(scores) == sorted(names)
    assert all(map(math.isfinite, scores.values()))


@pytest.mark.parametrize(
    "spec", ["logit:temperature=0", "logit:points=1", "logit:reach=1", "regret-matching:points=0"]
)
def test_a_bad_parameter_is_named(spec):
    name, _, given = spec.partition(":")
    with pytest.raises(InputError, match=f"{given.split('=')[0]} of {name} is"):
        Catalogue().build(spec)
