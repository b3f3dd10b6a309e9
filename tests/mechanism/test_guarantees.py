"""The paper's theorems, on slots and on every other matroid, against the brute force."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest

from sim import (
    Auction,
    AuctionModel,
    Bid,
    Graphic,
    Independence,
    InputError,
    Laminar,
    Market,
    Partition,
    Rules,
    Team,
    Uniform,
    ladder,
    settle,
)
from strategies import Geometric, Myopic, Truthful
from tests.oracle import Oracle
from tests.support import one_slot, tied_market


def within(*quotas):
    return lambda sets: all(
        sum(item in group for (item,) in sets) <= most for group, most in quotas
    )


def forest(sets):
    return not sets or nx.is_forest(nx.MultiGraph(list(sets)))


def linearly_independent(sets):
    """Each set is a vector over the field of two elements."""
    span = {frozenset()}
    for vector in map(frozenset, sets):
        if vector in span:
            return False
        span |= {vector ^ other for other in span}
    return True


def one_of(rng):
    return rng.choice("abc")


# For each: the matroid, an independence test of the tests' own, and how to draw a bid's set.
MATROIDS = {
    "slots": (None, None, None),
    "uniform": (Uniform(2), lambda sets: len(sets) <= 2, one_of),
    "partition": (
        Partition({"a": 1, "b": 2, "c": 1}),
        within(("a", 1), ("b", 2), ("c", 1)),
        one_of,
    ),
    "laminar": (
        Laminar([("a", 1), (["a", "b"], 2), (["a", "b", "c"], 3), ("c", 2)]),
        within(("a", 1), ("ab", 2), ("abc", 3), ("c", 2)),
        one_of,
    ),
    "graphic": (Graphic(), forest, lambda rng: rng.sample("abcd", 2)),
    "own": (
        Independence(linearly_independent),
        linearly_independent,
        lambda rng: rng.sample("abc", rng.randint(1, 3)),
    ),
}
each_matroid = pytest.mark.parametrize("kind", MATROIDS)


def markets(kind, count, **options):
    matroid, independent, sets = MATROIDS[kind]
    for seed in range(count):
        market = tied_market(seed, guaranteed=True, sets=sets, **options)
        market = replace(market, matroid=matroid)
        yield market, Oracle(market, independent)


@each_matroid
def test_each_bound_matches_the_definitions_and_holds(kind):
    applied = Counter()
    for market, oracle in markets(kind, 60):
        alpha, gamma, bids, values = (
            market.rules.alpha,
            market.rules.gamma,
            oracle.bids,
            oracle.values,
        )
        statuses, _ = oracle.run(bids)
        rows = range(len(bids))
        won, bumped = (
            [row for row in rows if statuses[row] == fate] for fate in ("survivor", "bumped")
        )
        thresholds = {row: oracle.thresholds(row) for row in won}
        utility = [oracle.utility(row, bids[row], thresholds.get(row, (0, 0))) for row in rows]
        winning, lost = sum(bids[row] for row in won), sum(bids[row] for row in bumped)
        survival = sum(sv for _, sv in thresholds.values())
        efficiency = sum(values[row] for row in won)
        opt, opt_values = oracle.optimum(bids), oracle.optimum(values)
        vcg = sum(
            oracle.optimum(bids, without=row) - (opt - bids[row])
            for row in settle(market).totals.optimum.winners
        )
        slack = 1 - alpha - alpha / gamma
        expected = {
            "theorem-2": (efficiency, slack / ((1 + slack) * (1 + gamma)) * opt_values),
            "lemma-4-bumped": (lost, survival / gamma),
            "lemma-4-thresholds": (survival, winning),
            "lemma-4-optimum": (winning, opt / (1 + gamma)),
            "effective-efficiency": (
                winning - alpha * lost,
                (1 - alpha / gamma) / (1 + gamma) * opt,
            ),
            "theorem-4": (
                sum(values[row] - utility[row] for row in won) - alpha * lost,
                slack / (1 + gamma) * vcg,
            ),
            "proposition-1": (efficiency, slack / ((1 - alpha) * (1 + gamma)) * opt_values),
            "proposition-2": (
                sum(utility[row] for row in rows if not values[row]),
                alpha
                / gamma
                * oracle.optimum([w if v else 0 for w, v in zip(bids, values, strict=True)]),
            ),
        }
        outcome = settle(market)
        assert outcome.totals.total_utility == sum(utility)
        found = outcome.guarantees()
        assert {bound.id: (bound.value, bound.bound) for bound in found} == expected
        assert found[0].applies == (sum(utility) >= 0)
        assert all(bound.holds for bound in found if bound.applies)
        applied.update(bound.id for bound in found if bound.applies and bound.bound)
    assert len(applied) == 8
    assert min(applied.values()) >= 5


@each_matroid
def test_theorem_1_and_best_responses(kind):
    tiny = Fraction(1, 10**9)
    for market, oracle in markets(kind, 25, most_bids=5, truthful=True):
        outcome, points = settle(market), oracle.breakpoints()
        probes = points + [following - tiny for _, following in pairwise(points)]
        for row, value in enumerate(oracle.values):
            thresholds = oracle.thresholds(row)
            utilities = {bid: oracle.utility(row, bid, thresholds) for bid in probes}
            assert utilities[value] == outcome.utility(row) >= 0
            assert all(
                utility <= utilities[value] for bid, utility in utilities.items() if bid < value
            )
            if outcome.status(row) == "survivor":
                assert utilities[value] == max(utilities.values())
            response = outcome.curve(row).best_response(tiny)
            assert oracle.utility(row, response, thresholds) == max(utilities.values())


@each_matroid
def test_the_model_runs_and_safe_ladders_never_lose(kind):
    earned = 0
    for market, oracle in markets(kind, 12, truthful=True):
        model = AuctionModel(market, Myopic()).run(2)
        assert (
            model.round_table(exact=True)["opt_values"].tolist()
            == [oracle.optimum(oracle.values)] * 2
        )
        attacked = AuctionModel(market, Truthful(), [Team(Geometric())], min_bid=0.4, collect=False)
        (speculator,) = attacked.run(1).members[0]
        assert speculator.status != "survivor"
        earned += speculator.utility
    assert earned > 0


def test_a_bound_is_reported_as_broken_where_its_assumption_fails():
    market = Market.of([Bid("a", 50, "s", value=9), Bid("b", 50, "s")], Rules(0.25, 4))
    bound = {bound.id: bound for bound in settle(market).guarantees()}["proposition-1"]
    assert (bound.value, bound.bound, bound.holds) == (9, Fraction(55, 6), False)
    assert (bound.applies, bound.unmet) == (False, ("truthful survivors",))


def test_underbids_and_lies_void_the_efficiency_bound():
    for bid, unmet in [
        (Bid("a", 1, "s", value=2), "no underbids"),
        (Bid("a", 2, "s", wants=["s", "t"]), "true choice sets"),
    ]:
        assert settle(Market.of([bid])).guarantees()[0].unmet == (unmet,)


@pytest.mark.parametrize(("alpha", "gamma"), [(0.5, 1), (0, 0), (1, 1)])
def test_outside_the_region_nothing_applies(alpha, gamma):
    outcome = settle(one_slot(1, 5, alpha=alpha, gamma=gamma))
    assert not any(bound.applies for bound in outcome.guarantees())
    assert (outcome.totals.speculator_bound is None) == (gamma == 0)


def test_a_ladder_before_one_bidder_captures_the_bound_less_its_tail():
    rules = Rules(0.05, 0.1)
    rungs = ladder(Fraction(100, 11), rules.gamma, 0.01)
    assert rungs[0] / Fraction(11, 10) < Fraction(1, 100) <= rungs[0]
    model = AuctionModel(one_slot(10, alpha=0.05, gamma=0.1), Truthful(), [Team(Geometric())]).run(
        1
    )
    totals = model.outcome.totals
    assert model.members[0][0].bids == tuple(rungs)
    assert totals.speculator_bound == 5
    assert totals.speculator_profit == 5 - rules.alpha * rungs[0] / rules.gamma


def test_an_auction_answers_bid_by_bid():
    auction = Auction({"front": 1, "sports": 1}, Rules(alpha=0.25, gamma=1))
    assert auction.submit("acme", 10, ["front", "sports"]).accepted
    assert auction.quote("front") == 0
    auction.submit("bolt", 12, "front")
    assert auction.quote("front") == 24
    assert auction.quote("sports") == 20
    assert not auction.submit("crux", "19.99", "sports").accepted
    receipt = auction.submit("dart", 20, "sports")
    assert (receipt.bumped, receipt.bump_payment) == ("acme", Fraction(5, 2))
    assert [result.payment for result in auction.close()] == [-2.5, 7.5, 0, 20]
    auction.submit("fern", 40, "sports", value=1)
    assert auction.submit("gale", 80, "sports").bump_payment == 10  # on the bid, not the value
    with pytest.raises(InputError, match="has bid already"):
        auction.submit("acme", 1, "front")
    with pytest.raises(InputError, match='Did you mean "front"'):
        auction.submit("echo", 1, "fronts")


def test_the_shill_discount_and_the_rule_that_always_gives_it():
    assert settle(one_slot(10, 100)).payment("b") == 20
    assert settle(one_slot(10, 100, 41)).payment("b") == Fraction("15.375")
    always = settle(one_slot(10, 100, discount="always"))
    assert (
        always.payment("b")
        == always.curve("b").price
        == always.totals.revenue + Fraction(5, 2)
        == 15
    )


def test_owners_lies_and_shills():
    rows = [
        Bid("liar", 8, ["a", "b"], wants="a"),
        Bid("shill", 2, "c", value=0, owner="liar"),
        Bid("spec", 4, "c", value=0),
        Bid("late", 8, "c"),
    ]
    outcome = settle(Market.of(rows))
    assert outcome.owner_utilities() == {"liar": Fraction(1, 2), "spec": 1, "late": 0}
    totals = outcome.totals
    assert (totals.efficiency, totals.opt_values, totals.speculator_profit) == (8, 16, 1)
    assert outcome.curve("liar").surviving_utility == 0


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Laminar([(["a", "b"], 1), (["b", "c"], 1)]), "overlap without nesting"),
        (lambda: Market.of([Bid("x", 1, "a")], matroid=Graphic()), 'bidder "x".*no edge'),
        (lambda: Market.of([Bid("x", 1, "z")], matroid=Partition({"a": 1})), 'unknown item "z"'),
        (
            lambda: Market.of([Bid("x", 1, "a")], matroid=Independence(lambda s: not s)),
            "even alone",
        ),
        (lambda: Uniform(0), "the rank is 0"),
    ],
)
def test_bad_matroids_are_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()
