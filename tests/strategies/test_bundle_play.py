"""The model and the strategies under bundles, against the brute force and against doing nothing."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from sim import (
    AuctionModel,
    Bid,
    Market,
    MarketGenerator,
    Offer,
    Prior,
    Rules,
    Team,
    read_log,
    settle,
    write_log,
)
from strategies import Catalogue, Colluders, Geometric, Myopic, Rebidder, Truthful, bayesian, blind
from strategies.beliefs.draws import Draws
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.solver import solved
from tests.bundle_oracle import BundleOracle, tied_bundles
from tests.model.players import advertiser

CATALOGUE, BUNDLES, CENT = Catalogue(), Rules(bundles=True), Fraction(1, 100)
each_kind = pytest.mark.parametrize("choices", ["windows", "random"])


@pytest.fixture(params=CATALOGUE)
def strategy(request, monkeypatch):
    monkeypatch.setattr(bayesian, "_BIDDERS_A_PASS", 100)
    monkeypatch.setattr(blind, "_BIDS_DRAWN", 100)
    quick = {"bayes": ":passes=2", "attacker": ":steps=10"}.get(request.param, "")
    return CATALOGUE.build(request.param + quick)


def test_every_strategy_earns_more_than_by_staying_away(strategy):
    source, earned = MarketGenerator(20, 4, rules=BUNDLES), 0
    for seed in range(6):
        market = source.draw(seed)
        if strategy.role == "advertiser":
            place = max(range(20), key=lambda row: market.values[row] / len(market[row].slots))
            sides = [[strategy if row == place else Truthful() for row in range(20)]]
        else:
            place, sides = 20, [Truthful(), [Team(strategy)]]
        model = AuctionModel(market, *sides, min_bid=0.5, prior=source, collect=False)
        earned += model.run(3).bidders[place].utility
    assert earned > 0


@each_kind
@pytest.mark.mostly_slow(but_every=5)
def test_every_strategy_plays_and_its_log_replays(strategy, choices, tmp_path):
    source = MarketGenerator(14, 4, choices=choices, rules=BUNDLES)
    sides = (strategy, []) if strategy.role == "advertiser" else (Truthful(), [Team(strategy, 2)])
    model = AuctionModel(source.draw(1), *sides, min_bid=0.5, prior=source).run(3)
    write_log(model.played[-1], tmp_path / "log.csv")
    replayed, agents = settle(read_log(tmp_path / "log.csv")), model.agent_table(exact=True).loc[3]
    assert replayed.totals.total_utility == agents["utility"].sum()
    assert replayed.totals.revenue == agents["payment"].sum()
    events = model.event_table().query("round == 3 and event == 'bump'")
    bumps = {result.bidder: result.bumped_by for result in replayed if result.bumped_by}
    assert dict(zip(events["bidder"], events["by"], strict=True)) == bumps
    assert replayed.totals.speculator_profit <= replayed.totals.speculator_bound


@pytest.mark.parametrize("bumper", [Truthful(), Rebidder(opening=1)])
def test_all_whom_one_bid_bumps_answer_in_order(bumper):
    bids = [Bid("a", 100, "x"), Bid("b", 90, "y"), Bid("c", 20, ["x", "y"])]
    timid = Rebidder(opening=Fraction(1, 100))
    events = AuctionModel(Market.of(bids, BUNDLES), [timid, timid, bumper]).run(1).event_table()
    assert events.query("event == 'bump'")[["bidder", "by"]].to_numpy().tolist() == [
        ["a", "c"],
        ["b", "c"],
        ["c", "a#2"],
    ]
    assert events.query("event == 'accept'")["owner"].tolist() == ["a", "b", "c", "a", "b"]


def test_live_play_tells_the_brute_forces_bumps():
    several = 0
    for seed in range(80):
        market = tied_bundles(seed, bids=(4, 7))
        model = AuctionModel(market, Rebidder(opening=Fraction(1, 8))).run(1)
        log, events = model.played[-1], model.event_table().query("event == 'bump'")
        _, bumped_by = BundleOracle(log).run(list(log.bids))
        bumps = {log.bidders[row]: log.bidders[by] for row, by in bumped_by.items()}
        assert dict(zip(events["bidder"], events["by"], strict=True)) == bumps
        several += len(set(bumps.values())) < len(bumps)
    assert several >= 5


@pytest.mark.parametrize(("named", "utility"), [("x", 0), ("xy", 7), ("xyz", 7)])
def test_a_survivor_has_its_value_if_it_named_all_that_it_wants(named, utility):
    market = Market.of([Bid("a", 7, ["x", "y"])], BUNDLES, slots=["x", "y", "z"])
    model = AuctionModel(market, advertiser(lambda seat, view: [Offer(1, list(named))])).run(1)
    assert model.bidders[0].utility == utility


@each_kind
def test_with_an_exact_forecast_every_rung_is_bumped(choices):
    shares = []
    for seed in range(12):
        rules = Rules(Fraction(1, 4), [1, Fraction(1, 2), 3][seed % 3], bundles=True)
        market = MarketGenerator(30, 6, choices=choices, capacity=1 + seed % 2, rules=rules)
        model = AuctionModel(market.draw(seed), Truthful(), [Team(Geometric())], collect=False)
        outcome = model.run(1).outcome
        assert {outcome.status(row) for row in model.members[0][0].rows} == {"bumped"}
        shares.append(outcome.totals.speculator_profit / outcome.totals.speculator_bound)
    assert sum(shares) / len(shares) > 0.5


def test_tops_on_neighbouring_nights_share_the_stay_that_bumps_them():
    market = Market.of([Bid("stay", 20, list("vwxyz"))], BUNDLES)
    model = AuctionModel(market, Truthful(), [Team(Colluders())], min_bid=1).run(1)
    assert sorted(model.played[-1].bids) == [1] * 5 + [2] * 5 + [20]
    assert model.outcome.totals.speculator_profit == Fraction(15, 4)


def test_opt_is_exact_where_its_prices_just_pass_a_machine_word():
    market = MarketGenerator(14, 4, choices="random", rules=BUNDLES).draw(1)
    for bits in range(26, 32):
        scale = 2**bits + 1
        large = settle(market.scaled(scale)).totals
        assert large.vcg_revenue == scale * settle(market).totals.vcg_revenue


@each_kind
def test_a_myopic_bidder_beats_the_truth_by_its_regret(choices):
    market = MarketGenerator(20, 5, choices=choices, rules=BUNDLES).draw(3)
    truthful = settle(market)
    row = max(range(20), key=truthful.regret)
    field = [Myopic() if seat == row else Truthful() for seat in range(20)]
    gain = AuctionModel(market, field, collect=False).run(2).bidders[row].utility
    assert truthful.regret(row) - CENT <= gain - truthful.utility(row) > 0


@each_kind
@pytest.mark.parametrize("rules", [{}, {"boundary": "reject", "ties": "oldest", "reserve": 6}])
def test_what_a_prior_expects_is_what_the_auction_pays(choices, rules):
    source = MarketGenerator(8, 4, choices=choices, rules=Rules(bundles=True, **rules))
    draws = Draws(Prior(source), source.rules, Fraction(2), 6, 0)
    faced = draws.prospects(draws.truthful)
    for bids in (faced.accepted - 1, faced.accepted, faced.survives - 1, faced.survives):
        expected = faced.utility(draws.values, bids)
        for row in range(48):
            market = draws.market(row // 8, draws.truthful).with_bid(row % 8, 2 * int(bids[row]))
            market = replace(market, values=draws.market(row // 8, draws.truthful).bids)
            assert 2 * expected[row] == pytest.approx(settle(market).utility(row % 8))


@each_kind
def test_a_reply_to_the_prior_beats_the_truth_on_other_markets(choices):
    source = MarketGenerator(20, 5, choices=choices, rules=BUNDLES)
    functions = solved(prior := Prior(source), BUNDLES, CENT, 24_000, False, 1)
    others = Draws(prior, BUNDLES, CENT, 400, 7)
    bids = [functions.bids(others, functions.types.of_rows(others)), others.truthful]
    replied, truthful = others.earned(others.truthful, np.arange(8_000), np.array(bids))
    assert replied.sum() > truthful.sum()


def test_bundles_too_many_to_tell_apart_are_told_by_size():
    source = MarketGenerator(20, 40, choices="random", popularity=0, rules=BUNDLES)
    functions = solved(Prior(source), BUNDLES, CENT, 100, False, 1)
    types = BidFunctions.from_data(functions.to_data()).types
    one, other, two = (types.of(slots, 0, 20) for slots in [("s1",), ("s9",), ("s1", "s9")])
    assert None is not one == other != two is not None


def test_a_logs_prior_knows_that_longer_stays_are_worth_more():
    log = MarketGenerator(400, 30, spread=0.2, choice_size=7, rules=BUNDLES).draw(0)
    drawn = Prior(log).stack(5)
    for nights in (1, 4, 7):
        assert drawn.values.floats()[drawn.choices.sizes == nights].mean() == pytest.approx(
            10 * nights, rel=0.1
        )


def test_without_a_margin_to_bump_a_coalition_still_allows_for_noise():
    source, profit = MarketGenerator(20, 6, rules=Rules(gamma=0, bundles=True)), 0
    for seed in range(12):
        teams = [Team(Colluders(), 3)]
        model = AuctionModel(source.draw(seed), Truthful(), teams, noise=0.1, seed=seed).run(1)
        profit += model.outcome.totals.speculator_profit
    assert profit > 0
