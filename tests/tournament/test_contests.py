"""Speculators who compete, fresh markets, and the unit of money."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from experiments.evolution import evolve, free_entry
from experiments.statistics import Running, estimate, significant
from experiments.tournament import tournament
from sim import Advertiser, AuctionModel, InputError, MarketGenerator, Prior, StrategyError, Team
from sim.market.tick import tick_of
from strategies import (
    Climber,
    Empirical,
    ForecastPlanner,
    Geometric,
    Jumper,
    LivePlanner,
    Logit,
    Outbidder,
    Ring,
    Truthful,
)
from tests.model.players import advertiser
from tests.support import one_slot, tied_market

SMALL = MarketGenerator(8, 2, choice_size=1)
UNITS = "bidder,value,slots\nash,{},mon|tue\nbirch,{},mon\ncedar,{},tue\ndill,{},mon|tue\n"


def profit(market, *teams, **options):
    model = AuctionModel(market, Truthful(), teams, collect=False, **options).run(1)
    return model.outcome.totals.speculator_profit


@pytest.mark.parametrize(("alpha", "gamma"), [("1/4", 1), ("1/10", "1/2")])
def test_competition_costs_speculators_their_lower_rungs(alpha, gamma):
    market = one_slot(64, alpha=alpha, gamma=gamma)
    alpha, gamma = market.rules.alpha, market.rules.gamma
    assert profit(market, Team(Jumper(), 2)) == alpha * 64 / (1 + gamma)
    tail = alpha * 64 / gamma - profit(market, Team(Ring(), 2), min_bid="1/100")
    assert 0 < tail < alpha * (1 + gamma) / gamma / 100


def test_alone_an_outbidder_builds_the_geometric_ladders():
    for market in (tied_market(seed, truthful=True, guaranteed=True) for seed in range(60)):
        live, sealed = (
            profit(market, Team(one), min_bid=0.3) for one in (Outbidder(), Geometric())
        )
        assert live == sealed


def test_climbers_meet_the_quote():
    model = AuctionModel(one_slot(20), Truthful(), [Team(Climber(), 2)], min_bid=1).run(1)
    assert list(model.played[-1].bids) == [1, 2, 4, 8, 20]
    assert len(set(model.played[-1].owners[:2])) == 2


@pytest.mark.slow
def test_an_outbidder_goes_above_the_safe_top_only_where_that_pays_on_average():
    market = one_slot(100, alpha="1/25", gamma="1/20")
    gains = []
    for seed in range(1500):
        teams = [Team(Geometric()), Team(Outbidder())]
        model = AuctionModel(
            market, Truthful(), teams, noise=0.2, seed=seed, min_bid=40, collect=False
        )
        gains.append(float(model.run(1).members[1][0].utility))
    assert sum(map(bool, gains)) > 150
    assert np.mean(gains) > 0


def test_a_second_entrant_lowers_the_total():
    totals = free_entry(SMALL, most=2, reps=4, noise=0).profits["total"]
    assert totals[2] < 0.6 * totals[1]


def test_colluding_is_measured_on_equal_information():
    result = tournament(SMALL, "jumper,ring,geometric", reps=4, team_size=2, seats=1)
    assert result.scores["ring"].equals(
        tournament(SMALL, "geometric", reps=4, team_size=1).scores["geometric"]
    )
    competing, colluding, worth = result.collusion["captured"]
    assert worth == pytest.approx(colluding - competing)
    assert "take 41% of αOPT/γ, and a colluding ring 85%" in result.finding()
    alone = result.pairings.set_index("team")["captured"]
    assert result.ranking.set_index("strategy").loc["jumper", "score"] == pytest.approx(
        alone["jumper"]
    )


def test_fresh_rounds_redraw_the_market_and_agents_keep_place_and_memory():
    seen = []

    def bid(seat, view):
        view.memory.setdefault("values", []).append(seat.value)
        if seat.position == 3:
            seen[:] = view.memory["values"]
        return seat.value

    teams = [Team(Geometric())]
    model = AuctionModel(SMALL.draw(0), advertiser(bid), teams, prior=SMALL, fresh=True).run(4)
    assert seen == [market["4"].value for market in model.played]
    assert len(set(seen)) == 4
    assert model.round_table()["speculator_profit"].gt(0).all()
    assert model.agent_table(exact=True).xs("4", level="agent")["value"].tolist() == seen


def test_a_row_without_a_value_keeps_its_logged_bid_in_fresh_rounds():
    log = tied_market(11, most_bids=12).with_bids([7] * len(tied_market(11, most_bids=12)))
    assert not log.values.positive.all()
    prior = Prior(log, 0.6)
    model = AuctionModel(prior.draw(0), Truthful(), prior=prior, fresh=True).run(8)
    assert all(bid.bid == (bid.value or 7) for market in model.played for bid in market)


def test_a_strategy_cannot_draw_the_market_that_is_played():
    drawn = []
    peek = advertiser(lambda seat, view: drawn.extend(map(view.prior.draw, range(5))) or 1, "prior")
    model = AuctionModel(SMALL.draw(1), [peek] + [Truthful()] * 7, prior=SMALL, fresh=True).run(3)
    assert not any(one.values == played.values for one in drawn for played in model.played)
    with pytest.raises(StrategyError, match='information="prior"'):
        AuctionModel(SMALL.draw(1), advertiser(lambda seat, view: view.prior)).run(1)
    with pytest.raises(InputError, match="needs a prior"):
        AuctionModel(SMALL.draw(1), Truthful(), fresh=True)


@pytest.mark.slow
def test_a_learner_finds_the_first_bidders_overbid_on_fresh_markets():
    two = MarketGenerator(2, 1, values="uniform")
    model = AuctionModel(
        two.draw(0), [Empirical(600), Truthful()], prior=two, fresh=True, collect=False
    )
    firsts = [market[0] for market in model.run(600).played[400:]]
    markups = [float(bid.bid - bid.value) for bid in firsts if bid.value < 7]
    assert np.mean(markups) == pytest.approx(2, abs=0.5)


def test_a_menu_learner_scales_its_bids_with_its_value():
    model = AuctionModel(SMALL.draw(0), Logit(), prior=SMALL, fresh=True, collect=False).run(6)
    assert all(bid.bid >= bid.value for market in model.played for bid in market)


@pytest.mark.slow
def test_foresight_is_worth_something_only_where_the_market_repeats():
    names, source = "truthful,myopic,prior", MarketGenerator(12, 2, choice_size=1)
    repeated, fresh = (
        tournament(source, names, reps=12, seats=4, fresh=flag) for flag in (False, True)
    )
    gains = repeated.foresight.set_index("strategy")
    assert gains.loc["myopic", "repeated_low"] > 0 > gains.loc["myopic", "fresh"]
    assert fresh.foresight.iloc[1].equals(repeated.foresight.iloc[1])


def test_logged_does_not_double_the_truthful_field():
    plain, doubled = (
        tournament(SMALL, names, reps=2) for names in ("truthful,myopic", "truthful,logged,myopic")
    )
    assert doubled.scores["myopic"].equals(plain.scores["myopic"])
    with pytest.warns(UserWarning, match="logged"):
        game = evolve(SMALL, "truthful,logged,myopic", reps=2, generations=2).game
    assert game.strategies == {"advertiser": ("truthful", "myopic")}


def test_an_exact_tie_is_called_one():
    finding = evolve(SMALL, ["truthful", "overbidder:factor=1"], reps=3, generations=2).finding()
    assert "exact tie" in finding
    assert "100%" not in finding


def test_chance_from_the_global_generators_repeats():
    @dataclass(frozen=True)
    class Dice(Advertiser):
        def bid(self, seat, view):
            import random

            return float(seat.value) * random.uniform(1, 2) * np.random.uniform(1, 2)

    before = np.random.get_state()[1].tolist()
    first, second = (tournament(SMALL, ["truthful", Dice], reps=2, seats=2) for _ in range(2))
    assert first.scores.equals(second.scores)
    assert np.random.get_state()[1].tolist() == before


def test_the_tick_is_a_thousandth_of_the_median_to_the_nearest_power_of_ten():
    for median, power in [("3.16", -3), ("3.17", -2), (10, -2), (31, -2), (32, -1), ("0.0002", -7)]:
        assert tick_of(one_slot(median)) == Fraction(10) ** power


@pytest.mark.parametrize(
    ("words", "read"),
    [
        (["speculate"], lambda answer: answer["profit"] / answer["bound"]),
        (["dynamics"], lambda answer: len(answer["rounds"])),
        (["nash", "--check"], lambda answer: answer["is_equilibrium"]),
        (
            ["tournament", "--reps", 2, "--jobs", 1, "--strategies", "geometric,climber,blind"],
            lambda answer: [row["score"] for row in answer["ranking"]],
        ),
    ],
)
@pytest.mark.slow
def test_no_conclusion_depends_on_the_unit_of_money(cli, tmp_path, words, read):
    answers = []
    for unit in ("e-6", "", "e2"):
        log = tmp_path / f"unit{unit}.csv"
        log.write_text(UNITS.format(*(f"{value}{unit}" for value in (120, 200, 310, 450))))
        answers.append(read(cli(words[0], log, *words[1:], "--json").json))
    assert answers[0] == pytest.approx(answers[1]) == answers[2]


def test_running_intervals_equal_those_of_the_samples_and_lean_with_the_skew():
    samples = np.random.default_rng(0).lognormal(size=(20, 3)) * [1, -1, 0]
    running = Running((3,))
    for row in samples:
        running.add(row)
    assert running.estimates() == pytest.approx(np.array(list(map(estimate, samples.T))))
    mean, low, high = estimate(samples[:, 0])
    assert high - mean > 1.2 * (mean - low)


def test_many_comparisons_of_equals_seldom_find_a_difference():
    rng = np.random.default_rng(0)
    found = [significant(dict(enumerate(rng.normal(size=(15, 20))))) for _ in range(200)]
    assert sum(map(bool, found)) <= 14
    assert significant({"clear": rng.normal(3, size=20), "none": [-1, 1] * 10}) == {"clear"}


def test_a_live_planner_plans_as_the_sealed_one_but_loses_nothing_to_a_rival():
    def earned(market, *teams):
        return AuctionModel(market, Truthful(), teams).run(1).bidders[-1].utility

    markets = [MarketGenerator(20, 4).draw(seed) for seed in range(6)]
    sealed, live = Team(ForecastPlanner()), Team(LivePlanner())
    assert [earned(one, live) for one in markets] == [earned(one, sealed) for one in markets]
    second = [[earned(one, Team(Geometric()), team) for one in markets] for team in (sealed, live)]
    assert min(second[0]) < 0 <= min(second[1])


def test_in_a_duel_a_sealed_ladder_takes_turns_with_a_live_rival():
    # The rungs under 8 are 1, 2 and 4, and the bound is 2. A jump to 4 shuts out the later rungs.
    market, exact = one_slot(8), {"sample": 1, "noise": 0, "team_size": 1, "min_bid": 1}
    result = tournament(market, ["truthful", "geometric", "jumper"], reps=1, rounds=42, **exact)
    duel = result.pairwise("speculator")
    assert duel.loc["jumper", "geometric"] == 1 / 2
    # It is paid for its first rung in those rounds in which it has the first turn.
    assert 0 < duel.loc["geometric", "jumper"] < 1 / 8
    assert result.scores["geometric"].item() == 7 / 8


def test_a_reply_to_the_prior_refuses_an_increment_that_it_cannot_count_in():
    with pytest.raises(StrategyError, match="Raise --increment"):
        tournament(MarketGenerator(8, 2), ["truthful", "prior"], increment="1e-19", reps=1)
