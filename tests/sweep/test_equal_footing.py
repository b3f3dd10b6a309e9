"""Each rule under its strongest attack, with one loss, and against simply paying less."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from experiments import load
from experiments.sweep import sweep
from experiments.sweep.contest import under
from experiments.sweep.measures import MEASURES
from experiments.sweep.recommend import Recommender
from experiments.sweep.tradeoff import over_line
from sim import Bid, Market, MarketGenerator, Mechanism, Rules, settle
from sim.mechanism.catalogue import find_mechanism, pays_without_limit
from tests.support import one_slot

TAKE = "speculator_share_of_opt"
TEN = MarketGenerator(bidders=10, slots=2)
ONCE = {"gamma": 1, "reps": 2, "sample": 1, "noise": 0}


@dataclass(frozen=True)
class Excess(Mechanism, name="excess"):
    """Pays α on the part of the bid above the quote that it faced. A ladder earns nothing."""

    def bump_payment(self, booking):
        return booking.rules.alpha * (booking.bid - booking.acceptance)


def best(found):
    return found.judged().query("role == 'best'").set_index("mechanism")


@pytest.mark.slow
def test_a_users_rule_is_attacked_as_well_as_by_one_plain_bid():
    options = {"gamma": 1, "vary": {"mechanism": [Excess]}, "reps": 30}
    found = sweep(TEN, **options, speculator=["one-bid", "attacker:steps=0"])
    plain, searched = found.cells.query("bidding == 'attack'")[TAKE]
    assert searched >= max(plain, 0.076)
    assert f"≥{searched:.3f}" in str(found)


def test_the_default_attack_finds_the_take_that_ladders_miss():
    """One bid of 4 under the 8 is paid 1."""
    options = ONCE | {"reserve": 0, "mechanisms": [Excess], "min_bid": 1}
    found = best(sweep(one_slot(8), **options)).loc["excess"]
    assert (found[TAKE], found["attacked_by"]) == (pytest.approx(1 / 8), "attacker")
    assert best(sweep(one_slot(8), **options, speculator="coalition"))[TAKE]["excess"] < 0.04


def test_a_rule_whose_revenue_differs_is_kept():
    found = sweep(TEN, gamma=1, reserve=0, mechanisms=[Excess], speculator="one-bid", reps=20)
    assert not found.left_out
    assert best(found)["revenue"]["excess"] > best(found)["revenue"]["paper"]


def test_an_option_that_only_the_later_half_uses_is_kept():
    early = [Bid(f"e{n}", 10, f"day{n}", time=n) for n in range(1, 13)]
    late = [Bid(f"l{n}", 6, f"day{n}", time=n, withdraw=30) for n in range(13, 25)]
    options = ONCE | {"reserve": 0, "speculator": None, "mechanisms": "withdrawal:penalty=0.5"}
    found = sweep(Market.of(early + late), **options)
    assert best(found)["revenue"].to_dict() == {"paper": 0, "withdrawal:penalty=0.5": 12 * 3}


def test_only_a_proved_take_is_printed_as_zero():
    options = ONCE | {"reserve": 8, "speculator": "coalition"}
    found = sweep(one_slot(8), **options, mechanisms="posted-price:price=8")
    table = found.summary()[0].frame
    assert dict(zip(table["mechanism"], table["take"], strict=True)) == {
        "posted-price:price=8": "0",
        "paper": "≥0.000",
    }


def test_the_grid_holds_the_loss_and_says_what_is_left_unpaid():
    """The 4 loses 1. It is held for half of the auction, and pays the fee from a bid of 3.5."""
    rules = ["paper", "vesting", "fee:amount=0.5"]
    options = ONCE | {"speculator": None, "vary": {"mechanism": rules}}
    found = sweep(one_slot(4, 10, 1), **options)
    assert found.cells["out_of_pocket"].tolist() == [0, 0.5, 1 + 0.5 - 3.5 / 4]
    assert found.cells["made_good_share"].tolist() == [1, 0.5, 3.5 / 4 - 0.5]
    assert found.cells["effective_efficiency_share"].tolist()[:2] == [0.9, 0.9]
    assert "made good" in found.summary()[0].frame
    tuned = sweep(one_slot(4, 10, 1), **ONCE, reserve=0, speculator=None, mechanisms=rules[1:])
    assert "unpaid loss: fee 0.62 (38% made good), vesting 0.5 (50%)." in str(tuned)


def test_of_rules_that_earn_the_same_the_more_efficient_is_chosen():
    """A price of 4 serves the 4. Without bump payments the paper's rule sells to the 9 for 4."""
    options = ONCE | {"alpha": 0, "gamma": 0, "reserve": 0, "speculator": None}
    found = best(sweep(one_slot(4, 9), **options, mechanisms="posted-price:price=4"))
    assert found["revenue"].tolist() == [4, 4]
    assert found.query("recommended").index.tolist() == ["paper"]
    recommender = Recommender([Rules(gamma=gamma) for gamma in (0.5, 1)], "truthful", 1, "revenue")
    recommender.add(np.ones((2, 1)), np.zeros((2, 1)), np.array([[0.9], [0.8]]))
    assert recommender.verdict()["gamma"] == 0.5


def test_a_gamma_that_loses_in_the_later_season_is_not_recommended():
    def days(first, values):
        return [Bid(f"{n}-{v}", v, f"day{n}") for n in range(first, first + 24) for v in values]

    log = Market.of(days(1, [10, 16]) + days(25, [10, 25]))
    finding = sweep(log, gamma=[0.5, 1], reps=12, speculator=None).finding()
    assert "the choice does not carry over. It was γ = 0.5" in finding
    assert "recommended" not in finding


def test_the_gap_to_the_line_and_its_interval():
    rng, line = np.random.default_rng(1), np.array([True, True, False, False])
    made_good = np.array([0.2, 1, 0.6, 1.5])[:, None] + np.zeros(400)
    shared, own = rng.normal(0, 1, 400), rng.normal(0, 0.02, 400)
    take = np.array([0.02, 0.18, 0.07, 0.3])[:, None] + shared
    take[2] += own
    gaps = over_line(made_good, take, line)
    mean, reach = 0.07 - 0.1 + own.mean(), 1.96 * own.std() / 20
    assert gaps[2] == pytest.approx([mean, mean - reach, mean + reach], abs=reach / 8)
    assert np.isnan(gaps[[0, 1, 3]]).all()


def test_one_stray_bump_decides_no_compensation_and_no_interval():
    samples = np.full((20, 2, len(MEASURES)), np.nan)
    samples[:, 0], samples[3, 1] = 0.4, 0.08
    assert set(under(samples, "either", "made_good_share")) == {0.4}
    made_good = np.array([np.zeros(20), np.ones(20), samples[:, 1, 0]])
    take = np.random.default_rng(0).random((3, 20))
    gap, low, high = over_line(made_good, take, np.array([True, True, False]))[2]
    assert np.isnan([gap, low, high]).tolist() == [False, True, True]


def test_every_period_of_vesting_meets_the_line_and_a_dropped_alpha_is_named():
    options = {"gamma": 1, "reserve": 0, "reps": 4, "speculator": "coalition"}
    found = sweep(TEN, **options, mechanisms="vesting", against_alpha=[0, 0.9])
    assert found.tradeoff["mechanism"].str.match("vesting").sum() == 4
    assert found.left_out == {"α = 0.9": "unlimited"}
    capped = sweep(TEN, **options, mechanisms="vesting", against_alpha=[0], max_bumped=0.01)
    assert capped.tradeoff.empty


def test_a_choice_that_lost_to_another_mechanism_is_not_called_the_best():
    seasons = [(10, 25, 20, 45)] * 10 + [(50, 60, 55, 58)] * 10
    rows = [
        Bid(f"{day}-{number}", value, f"day-{day:02}")
        for day, values in enumerate(seasons)
        for number, value in enumerate(values)
    ]
    options = {"gamma": 1, "reserve": 0, "reps": 8, "speculator": "none"}
    found = sweep(Market.of(rows), **options, mechanisms="posted-price:price=50")
    assert "no rule that carries over" in found.finding()


@pytest.mark.parametrize(("head_start", "take"), [(0, 1 / 8 * 2 / 3), (1, 1 / 8 * 5 / 6)])
def test_take_against_compensation_by_hand(head_start, take, tmp_path, monkeypatch):
    """The 8 bumps the 3 after a third of the auction, and a speculator's 4 after two thirds."""
    options = ONCE | {"reserve": 0, "min_bid": 3, "speculator": "coalition"}
    options |= {"vary": {"head_start": head_start}, "against_alpha": [0, 0.125]}
    log = Market.of([Bid("z", 1, "t"), *one_slot(3, 8), Bid("y", 1, "t")])
    found = sweep(log, **options, mechanisms="vesting:period=whole")
    line = found.tradeoff.query("mechanism == 'paper'").sort_values("alpha")
    assert line["made_good_share"].tolist() == [0, 0.5, 1]
    assert line[TAKE].tolist() == pytest.approx([0, 0.5 / 9, 1 / 9])
    (row,) = found.tradeoff.query("mechanism == 'vesting'").to_dict("records")
    share = 1 / 3 / (1 + head_start)
    assert (row["made_good_share"], row[TAKE]) == pytest.approx((share, take * 8 / 9))
    assert row["over_line"] == pytest.approx(take * 8 / 9 - share / 9)
    assert "vesting cannot be told from simply paying less" in found.finding()
    assert found.figures()[0].draw(None).has_data()
    monkeypatch.setattr(type(found), "figures", lambda self: [])
    assert load(found.save(tmp_path / "out")).to_json() == found.to_json()


def test_the_answer_says_why_no_rule_meets_the_line():
    options = ONCE | {
        "speculator": "coalition",
        "mechanisms": "vesting:period=whole",
        "against_alpha": 0.2,
    }
    assert "No advertiser loses" in sweep(one_slot(8), **options, reserve=8).finding()
    assert "--against-alpha" in sweep(one_slot(4, 10, 1), **options, reserve=0).finding()


def test_bidders_who_buy_a_higher_alpha_do_so_without_speculators_too():
    """Each buys α at half price, from a bid of 7/8 of its value."""
    options = ONCE | {"speculator": None, "advertiser": "protected"}
    cells = sweep(one_slot(8, 32), **options, vary={"mechanism": "paid-alpha"}).cells
    assert cells["out_of_pocket"].tolist() == [2 + 7 / 8 - 7 / 2] * 2


def test_ladders_buy_a_higher_alpha():
    """Rungs of 1, 2 and 4 under the 8 are each paid 2α, for a premium of α/2."""
    options = ONCE | {"speculator": "coalition", "min_bid": 1, "vary": {"mechanism": "paid-alpha"}}
    assert sweep(one_slot(8), **options).cells[TAKE][1] == 7 * 3 / 8 / 8


@pytest.mark.parametrize(("gamma", "pays"), [("0.45", True), ("0.55", False)])
def test_where_a_ladder_that_buys_alpha_pays_without_limit(gamma, pays):
    step = 1 + Fraction(gamma)
    bids = [Bid(f"x{n}", step**n, "s", 0, protection=1) for n in range(30)]
    # The top is a little high, and a last bid is rejected just under it, to earn the discount.
    top = step**30 * Fraction("1.0002")
    bids += [Bid("top", top, "s", 0), Bid("last", top * step * Fraction("0.9999"), "s", 0)]
    market = Market.of(bids, Rules(0.25, gamma, mechanism="paid-alpha"))
    assert (settle(market).totals.speculator_profit > 0) == pays
    assert pays_without_limit(market.rules) == pays


def test_a_plugins_paid_alpha_is_still_its_own():
    class Own(Excess, name="paid-alpha"):
        pass

    assert type(find_mechanism("paid-alpha", [Own])) is Own


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--against-alpha 0.1 --speculator none", "under attack in one case"),
        ("--against-alpha 0.1 --vary bidders=5,6", "under attack in one case"),
        ("--against-alpha -1", "negative"),
        ("--vary head-start=1 --fresh", "which --fresh replaces"),
    ],
)
def test_bad_input(cli, words, cause):
    cli("sweep", *words.split()).assert_refused(cause)
