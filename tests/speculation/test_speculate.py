from dataclasses import replace
from fractions import Fraction

import pytest

import experiments
from experiments.speculation import forecast_decay, speculate
from sim import InputError, MarketGenerator, example, read_log
from tests.speculation.brute import replayed
from tests.support import DATA, needs_data, one_slot


@pytest.mark.parametrize("log", ["example-3", "example-4", "generated:bidders=30:slots=6"])
@pytest.mark.mostly_slow(but_every=3)
def test_the_saved_log_replays_to_the_same_numbers(cli, tmp_path, log):
    words = ["--min-bid", 0.5, "--gamma", 2, "--ties", "oldest", "--json", "--exact"]
    found = cli("speculate", log, *words, "--out", tmp_path).json
    totals = cli("run", tmp_path / "attack.csv", "--json", "--exact").json["totals"]
    after = {line["measure"]: line["after"] for line in found["effects"]}
    assert (found["profit"], found["bound"], after["revenue"], after["efficiency"]) == tuple(
        totals[key] for key in ("speculator_profit", "speculator_bound", "revenue", "efficiency")
    )
    assert sum(Fraction(line["profit"]) for line in found["ladders"]) == Fraction(found["profit"])
    assert 0 < Fraction(found["profit"]) <= Fraction(found["upper_bound"])
    assert experiments.load(tmp_path).to_json(exact=True) == found


def test_optimal_is_true_only_where_proved_and_says_over_what():
    exact = speculate(example("example-3"))
    assert exact.optimal
    assert "geometric ladder" in exact.optimal_over
    heuristic = speculate(example("example-3"), steps=200)
    assert (heuristic.profit, heuristic.optimal) == (exact.profit, False)
    assert "A better plan may exist" in str(heuristic)
    supremum = speculate(example("example-4"))
    assert (supremum.profit < supremum.family_bound, supremum.optimal) == (True, False)
    assert "proves this plan within" in str(supremum)
    assert supremum.family in str(supremum)
    assert not speculate(one_slot(8, alpha=0.75)).optimal  # a higher ladder always earns more
    assert speculate(one_slot(1, 5, alpha=0), steps=5).optimal_over == "all plans"
    assert "none may be sacrificed" in speculate(example("example-4"), sacrifice=False).family


@pytest.mark.parametrize("steps", [None, 1000])
def test_a_search_cut_short_says_so_and_still_has_a_good_plan(steps):
    result = speculate(example("example-4"), steps=steps, seconds=1e-9)
    assert (result.finished, result.optimal, result.family_bound) == (False, False, None)
    assert "partial" in result.notes()[0]
    assert result.profit > 70


def test_a_large_market_without_time_for_a_search_gets_safe_ladders(monkeypatch):
    monkeypatch.setattr("experiments.speculation.run._LARGE", 10)
    market = MarketGenerator(300, 60).draw()
    rushed, ample, free = (speculate(market, steps=20, seconds=s) for s in (1e-9, 1e6, None))
    assert (rushed.finished, rushed.sacrifices, rushed.upper_bound) == (False, 0, rushed.bound)
    assert 0 < rushed.profit == rushed.ladders["profit"].sum() < free.profit
    assert (ample.log, ample.upper_bound, ample.finished) == (free.log, free.upper_bound, True)


def test_a_printed_bound_is_rounded_up():
    result = replace(speculate(one_slot(1)), upper_bound=Fraction(1, 3))
    assert result.finding().endswith("No plan earns more than 0.333334.")


def test_the_effects_account_for_all_the_money():
    effects = speculate(example("example-4"), min_bid=1).effects
    shares = effects.loc[["revenue", "given bidders' utility", "coalition's profit"]].sum()
    assert list(shares) == list(effects.loc["efficiency"]) == [401, 400, -1]
    assert list(effects.loc["given bids that survive"]) == [5, 4, -1]


def test_speculators_in_the_log_are_given_bids_like_any_other():
    market = example("example-2")
    result = speculate(market, min_bid=1)
    assert result.profit == replayed(result.log, market) <= result.upper_bound <= result.bound
    assert "placed 2 of the given bids" in str(result)


def test_odd_markets_get_an_answer(cli):
    free = cli("speculate", "example-3", "--gamma", 0, "--json").json
    assert (free["bound"], free["upper_bound"]) == (None, None)
    assert "no bound" in free["finding"]
    assert cli("speculate", "example-3", "--min-bid", 100, "--json").json["profit"] == 0
    assert speculate(one_slot(0)).optimal_over == "all plans"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("speculate example-3 --min-bid 0", "minimum bid"),
        ("speculate example-3 --seconds 0", "seconds is 0"),
        ("speculate example-3 --seconds nan", "seconds is nan"),
        ("speculate example-3 --steps -1", "steps"),
        ("speculate example-3 --seed -1", "seed"),
        ("speculate example-3 --alpha 0.000001 --gamma 0.00001", "Raise gamma"),
        ("decay --noise 0.1,x", "no list of numbers"),
        ("decay --noise -1", "noise is -1"),
        ("decay --strategies truthful,myopic", "one advertiser strategy"),
    ],
)
def test_bad_input(cli, words, complaint):
    cli(*words.split()).assert_refused(complaint)


@pytest.mark.slow
def test_profit_falls_with_noise_but_not_for_the_planner(tmp_path):
    teams = "planner:steps=0,sacrificer,coalition"
    decay = forecast_decay(MarketGenerator(20, 4), teams, noises=[0.6, 0, 0.1], reps=8)
    planner, *forecasters = decay.captured.to_numpy().T
    assert planner[0] == planner[2] == forecasters[0][0]
    assert all(shares[0] > shares[1] > shares[2] for shares in forecasters)
    assert experiments.load(decay.save(tmp_path)).to_json() == decay.to_json()
    with pytest.raises(InputError, match="noises"):
        forecast_decay(noise=0.1)


def test_decay_without_noise_is_the_share_that_the_attack_captures(cli):
    words = ["--sample", 1, "--reps", 2, "--noise", 0, "--strategies", "forecast-planner"]
    (row,) = cli("decay", "example-3", *words, "--jobs", 1, "--json").json["profits"]
    assert row["captured"] == pytest.approx(float(speculate(example("example-3")).captured))


def test_no_interval_is_drawn_across_the_proved_bound():
    result = forecast_decay(MarketGenerator(8, 2), ["geometric"], noises=[0, 0.4], reps=2)
    (band,) = result.plot().collections
    assert result.profits["high"].max() == 1 == band.get_paths()[0].vertices[:, 1].max()


@needs_data
def test_a_short_search_captures_most_of_the_bound_on_ebay():
    result = speculate(read_log(DATA / "ebay-palm.csv"), steps=100)
    assert Fraction(93, 100) < result.captured <= result.upper_bound / result.bound


@needs_data
def test_no_plan_captures_four_fifths_on_snapchat():
    result = speculate(read_log(DATA / "snapchat-2018.csv"), steps=0)
    assert Fraction(3, 4) < result.captured < result.upper_bound / result.bound < Fraction(4, 5)
