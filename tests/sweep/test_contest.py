"""Mechanisms tuned on one half and judged on the other, against answers worked out by hand."""

import textwrap
from fractions import Fraction

import numpy as np
import pytest

from experiments import load
from experiments.matches.repetition import Repetition
from experiments.sweep.holdout import halves
from experiments.tournament import Conditions
from sim import Bid, Market, MarketGenerator, Rules, settle
from sim.mechanism.catalogue import pays_without_limit
from tests.support import one_slot
from tests.sweep.quick import sweep

ONE_SLOT = MarketGenerator(bidders=6, slots=1, choice_size=1)
TINY = "generated:bidders=8:slots=2"
OWN = """
from experiments.rivals import Mechanism, Sale

class Own(Mechanism, name="{}"):
    def survivor_price(self, booking):
        return booking.bid

class Idle(Mechanism, name="idle"):
    def sell(self, market, rng):
        return Sale([], [], 7)
"""


def markets(numbers):
    return [Repetition(ONE_SLOT, Conditions(), number).market for number in numbers]


def posted_revenue(price, numbers):
    return np.mean([float(price) * (max(one.values) >= price) for one in markets(numbers)])


@pytest.fixture(scope="module")
def contest():
    return sweep(ONE_SLOT, gamma=[0.5, 1], reserve=[0, 10, 20], reps=4, mechanisms="all", rounds=1)


def test_a_price_is_chosen_on_the_first_half_and_judged_on_the_second():
    prices = [4, 9, 13, 17, 25, 40]
    named = [f"posted-price:price={price}" for price in prices]
    found = sweep(ONE_SLOT, gamma=1, reserve=0, reps=6, speculator=None, mechanisms=named)
    best = max(prices, key=lambda price: posted_revenue(price, range(3)))
    (row,) = found.choices.query("role == 'best' and mechanism != 'paper'").itertuples()
    assert row.mechanism == f"posted-price:price={best}"
    assert row.revenue == pytest.approx(posted_revenue(best, range(3, 6)))
    assert row.revenue != pytest.approx(posted_revenue(best, range(3)))


@pytest.mark.slow
def test_the_undominated_rules_are_those_that_nothing_beats_on_both(contest):
    rows = list(contest.judged().query("online").itertuples())
    for row in rows:
        beaten = any(
            one.revenue >= row.revenue
            and one.efficiency_share >= row.efficiency_share
            and (one.revenue, one.efficiency_share) != (row.revenue, row.efficiency_share)
            for one in rows
        )
        assert row.undominated != beaten
    assert {row.undominated for row in rows} == {True, False}
    assert len(contest.plot_frontier().lines[0].get_xdata()) == sum(r.undominated for r in rows)


def test_only_rules_that_nobody_uses_or_that_pay_without_limit_are_left_out(contest):
    assert contest.left_out == {"protection": "unused", "survival-refund": "unlimited"}
    # Only speculators withdraw. A reserve that nobody can double does not hide vesting.
    options = {"reps": 2, "sample": 1, "speculator": None, "gamma": 1}
    found = sweep(one_slot(4, 10, 1, 1), **options, mechanisms="withdrawal,vesting")
    assert found.left_out == {"withdrawal": "unused"}


def test_a_posted_price_that_ties_wins_and_a_fee_gains_nothing_from_finer_prices():
    options = {"reps": 2, "sample": 1, "speculator": None, "gamma": 1}
    found = sweep(one_slot(10), **options, mechanisms="fee,posted-price")
    assert "the best rule is posted-price:price=10," in found.finding()
    # The fee's best is 0.1 over a reserve of 10. No round price reaches that.
    found = sweep(one_slot("10.15"), **options, mechanisms="fee,posted-price")
    assert "the best rule is posted-price:price=10.1," in found.finding()


def test_a_cap_on_bumping_binds_the_choice():
    def chosen(cap):
        options = {"reps": 2, "sample": 1, "speculator": None, "objective": "efficiency"}
        found = sweep(one_slot(2, 3), gamma=[0.4, 2], reserve=0, max_bumped=cap, **options)
        return found.recommendations[["gamma", "held_out"]].iloc[0].tolist()

    assert chosen(0.5) == [Fraction("0.4"), 1]
    assert chosen(0.4) == [Fraction("0.838"), pytest.approx(2 / 3)]
    capped = sweep(ONE_SLOT, gamma=[0.5, 1], reps=1, mechanisms="paper", max_bumped=0)
    assert capped.judged().query("recommended")["bumped_share"].tolist() == [0]


def test_a_log_is_judged_on_other_bidders_and_slots():
    early = [Bid(f"e{n}", 10, f"day{n}") for n in range(1, 13)]
    log = Market.of([*early, *(Bid(f"l{n}", 6, f"day{n}") for n in range(13, 25))])
    split = halves(log)
    assert [{bid.bid for bid in half} for half in split[:2]] == [{10}, {6}]
    options = {"gamma": 1, "reps": 2, "sample": 1, "speculator": None}
    found = sweep(log, **options, mechanisms="posted-price")
    (row,) = found.choices.query("recommended").itertuples()
    assert (row.mechanism, row.revenue) == ("posted-price:price=10", 0)
    assert "12 other bidders on the later 12 of 24 slots" in str(found)


def test_the_answer_says_when_the_untuned_rule_beats_the_chosen_one():
    # Early slots sell for 10. Later ones draw a 3 and a 7, which no price of 10 serves.
    early = [Bid(f"e{n}", 10, f"day{n}") for n in range(1, 25)]
    late = [Bid(f"l{n}-{v}", v, f"day{n}") for n in range(25, 37) for v in (3, 7)]
    options = {"gamma": 1, "reps": 8, "speculator": None, "mechanisms": "posted-price"}
    finding = sweep(Market.of([*early, *late]), **options).finding()
    assert "tuning found no rule that carries over" in finding
    assert "(untuned) beats its choice, posted-price:price=10, by" in finding
    assert "best rule" not in finding


def test_with_one_gamma_and_reserve_the_least_take_is_named():
    options = {"gamma": 1, "reps": 2, "sample": 1, "noise": 0, "min_bid": 1}
    named = ["posted-price:price=8", "withdrawal:penalty=1"]
    found = sweep(one_slot(3, 8), **options, reserve=0, mechanisms=named)
    # Rungs of 1, 2 and 4 earn 7/4 of an OPT of 8. Truthful bids pay 6, less 3/4 for the bump.
    assert found.notes()[0] == (
        "These speculators take least under posted-price:price=8: nothing, against at least 21.9% "
        "of OPT under paper, with revenue +52% and efficiency +0%."
    )
    assert "take least" not in str(sweep(one_slot(3, 8), **options, mechanisms=named))


def test_each_objective_is_compared_with_its_own_worst_case_gamma():
    def paper(objective):
        found = sweep(ONE_SLOT, gamma=[0.5, 2], reps=1, speculator=None, objective=objective)
        return found.recommendations["paper_gamma"][0]

    assert (paper("revenue"), paper("effective-efficiency")) == (1, Fraction("0.81"))


def test_the_answer_fits_one_screen_and_is_saved_whole(contest, tmp_path, monkeypatch):
    table = str(contest).split("\n\n")[1].splitlines()
    assert len(table) <= 11
    assert max(map(len, table)) <= 80
    assert sum(len(textwrap.wrap(note, 80)) for note in contest.notes()) <= 5
    monkeypatch.setattr(type(contest), "figures", lambda self: [])  # drawing them is slow
    assert load(contest.save(tmp_path / "out")).to_json() == contest.to_json()


@pytest.mark.parametrize("name", ["own", "fee"])
def test_a_users_mechanism_runs_is_swept_and_is_hunted(cli, tmp_path, name):
    (tmp_path / "own.py").write_text(OWN.format(name))
    (tmp_path / "log.csv").write_text("bidder,value,slots\na,4,s\nb,10,s\n")
    own = ["--plugin", tmp_path / "own.py", "--json"]
    log = [tmp_path / "log.csv", *own]
    assert cli("run", *log, "--mechanism", name).json["totals"]["revenue"] == 10 - 1
    quick = [*log, "--sample", 1, "--reps", 2, "--speculator", "none", "--jobs", 1]
    cells = cli("sweep", *quick, "--mechanism", name, "--gamma", "1,2").json["cells"]
    assert [cell["revenue"] for cell in cells] == [10 - 1, 4]
    found = cli("sweep", *quick, "--gamma", 1, "--mechanisms", f"{name},idle").json
    assert [row["revenue"] for row in found["rivals"]] == [8 - 1, 10 - 1, 7]
    assert f"the best rule is {name} " in found["finding"]
    hunted = cli("hunt", "theorem-1", *own, "--mechanism", name, "--tries", 50, "--jobs", 1).json
    assert hunted["found"]
    assert hunted["mechanism"] == name


def test_fresh_rounds_are_other_markets():
    def attack(fresh, rounds):
        options = {"gamma": 1, "reps": 1, "warmup": 0, "advertiser": "overbidder"}
        found = sweep(ONE_SLOT, **options, speculator=None, fresh=fresh, rounds=rounds)
        return found.cells["vcg_revenue"][1]

    (market,) = markets([0])
    assert attack(False, 3) == pytest.approx(float(sorted(market.values)[-2]))
    assert attack(True, 3) != pytest.approx(attack(False, 3))


@pytest.mark.parametrize("advertiser", ["prior", "bayes:passes=2"])
def test_gamma_is_chosen_for_bidders_who_know_the_odds(advertiser):
    options = {"alpha": 0, "reps": 4, "speculator": None, "advertiser": advertiser}
    found = sweep(ONE_SLOT, gamma=[0, 1], objective="efficiency", **options)
    # At α = γ = 0 the auction is VCG, and truth is the best reply.
    cells = found.cells.query("bidding == 'attack'")
    assert cells["revenue"].iloc[0] == pytest.approx(cells["vcg_revenue"].iloc[0], rel=0.01)
    assert found.recommendations["gamma"].tolist() == [0, 0, 0]
    paid = sweep(ONE_SLOT, gamma=1, **options | {"alpha": 0.25}).cells["revenue"]
    assert paid[0] != paid[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [("--max-bumped 2", "at most 1"), ("--mechanisms fee:amount=-1", "negative")],
)
def test_bad_input(cli, words, cause):
    cli("sweep", TINY, *words.split()).assert_refused(cause)


@pytest.mark.parametrize("mechanism", ["paper", "vesting", "paid-alpha", "fee", "posted-price"])
def test_a_free_withdrawal_makes_the_take_unlimited_where_bumps_are_paid(mechanism):
    rules = Rules(mechanism=mechanism, withdrawals="honour")

    def take(top):
        rungs = [Bid("low", top, "s", 0), Bid("high", 2 * top, "s", 0, withdraw=1)]
        return settle(Market.of([*rungs, Bid("guest", 10, "s")], rules)).totals.speculator_profit

    assert pays_without_limit(rules) == (take(10**6) > 100 * max(1, take(10**3)))
    assert not pays_without_limit(Rules(mechanism=mechanism))
