"""Replies to a prior, against exact auctions and against calculus."""

from fractions import Fraction

import numpy as np
import pytest

from experiments import load
from experiments.bayes import bayes
from experiments.tournament import tournament
from sim import AuctionModel, MarketGenerator, Prior, Rules, settle
from strategies.beliefs.draws import Draws
from strategies.beliefs.functions import BidFunctions
from tests.oracle import Oracle

TWO = MarketGenerator(2, 1, values="uniform")
THREE = MarketGenerator(3, 1, values="uniform")


@pytest.mark.parametrize(
    "rules",
    [
        Rules(),
        Rules(0, 0),
        Rules(0.25, 0, "reject", "oldest"),
        Rules(0.1, 0.5, "reject"),
        Rules(0.2, 1, ties="oldest"),
        Rules(mechanism="survival-refund"),
        Rules(reserve=8, loss=0.5),
        Rules(mechanism="fee:amount=3", reserve=8),
        Rules(mechanism="withdrawal"),
        Rules(mechanism="protection"),
    ],
    ids=str,
)
def test_sampled_utilities_are_those_of_exact_auctions(rules):
    """Values are rounded to a few whole numbers, so ties are everywhere."""
    source = MarketGenerator(5, 3, values="uniform", choice_size=2)
    draws = Draws(Prior(source), rules, Fraction(4), 25, 0)
    faced = draws.prospects(draws.truthful)
    tried = np.random.default_rng(0).integers(0, 9, len(draws.values))
    earned = faced.utility(draws.stack.values.floats() / 4, tried)
    for row, bid in enumerate(tried.tolist()):
        market = draws.market(row // 5, draws.truthful)
        if rules.mechanism == "paper" and not rules.reserve:
            oracle = Oracle(market)
            exact = oracle.utility(row % 5, Fraction(4 * bid), oracle.thresholds(row % 5))
        else:
            exact = settle(market.with_bid(row % 5, 4 * bid)).utility(row % 5)
        if rules != Rules(0, 0) or abs(bid - faced.survives[row] + 0.5) > 1:
            assert 4 * earned[row] == pytest.approx(float(exact))


@pytest.mark.slow
def test_two_bidders_bid_as_calculus_says():
    found = bayes(TWO, passes=12)
    first, second = (found.bids[found.bids["position"] == place] for place in (1, 2))
    expected = np.maximum(first["value"], np.minimum(first["value"] + 2, 10))
    assert abs(first["bid"] - expected).max() <= 0.005 * 20
    assert (second["bid"] == second["value"]).all()
    # Half the bidders come first. They gain 1/80 of the range below the cap, and less up to it.
    gain = 20 * (0.4 / 80 + 1.25 * (0.1**2 * 0.1 - 0.1**3 / 3)) / 2
    assert found.truthful_epsilon == pytest.approx(gain, rel=0.05)
    assert found.settled


@pytest.mark.parametrize("quotes", [False, True])
def test_without_bumping_costs_truth_is_an_equilibrium(quotes):
    source = MarketGenerator(5, 2, choice_size=1, rules=Rules(0, 0))
    found = bayes(source, quotes=quotes, passes=2, markets=300)
    assert (found.bids["bid"] == found.bids["value"]).all()
    assert found.finding().startswith("Truthful bidding is an equilibrium")


def test_it_says_when_it_has_not_settled():
    found = bayes(MarketGenerator(12, 2, choice_size=1), passes=1, markets=150)
    assert not found.settled
    assert "did not settle" in found.finding()


@pytest.mark.parametrize("quotes", [False, True])
@pytest.mark.slow
def test_the_strategy_makes_the_bids_that_the_solver_assumed(quotes):
    source = MarketGenerator(6, 2, choice_size=1)
    found = bayes(source, quotes=quotes, passes=3, markets=400)
    functions = BidFunctions.from_data(found.functions)
    draws = Draws(Prior(source), Rules(), functions.unit, 30, 7)
    assumed = functions.bids(draws, functions.types.of_rows(draws))
    assert (assumed != draws.truthful).any()
    for number in range(30):
        model = AuctionModel(draws.market(number, draws.truthful), found.strategy(), collect=False)
        assert model.run(1).played[-1].bids == draws.market(number, assumed).bids


def test_the_command_saves_a_folder_and_a_plugin(cli, tmp_path):
    plugin, market = tmp_path / "found.py", "generated:bidders=3:slots=1:values=uniform"
    words = ["bayes", market, "--passes", 4, "--markets", 2000, "--export-strategy", plugin]
    answer = cli(*words, "--out", tmp_path / "out", "--json").json
    assert set(answer["bids"][0]) == {"position", "value", "bid"}
    assert answer["epsilon"] < answer["truthful_epsilon"] / 5
    loaded = load(tmp_path / "out")
    assert loaded.to_json() == answer
    entered = tournament(THREE, ["truthful", "equilibrium"], plugins=[plugin], reps=3)
    direct = tournament(THREE, ["truthful", loaded.strategy()], reps=3)
    assert entered.scores.equals(direct.scores)
    cli(*words).assert_refused("exists")
    cli("bayes", "--mechanism", "randomised").assert_refused("sweep")


@pytest.mark.slow
def test_under_a_reserve_a_second_price_auction_earns_what_myerson_says():
    """Two values uniform up to V, and a reserve of V/2, give a mean revenue of 5V/12."""
    source = MarketGenerator(2, 1, values="uniform", rules=Rules(0, 0, reserve=10))
    found = bayes(source, passes=2, markets=4_000)
    revenue = found.outcomes.loc["equilibrium"]
    assert revenue["revenue_low"] < 5 * 20 / 12 < revenue["revenue_high"]
    assert (found.epsilon, found.to_json()["guarantees"]) == (0, {})
