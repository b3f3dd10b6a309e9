"""What every strategy must do. A new one is found, and tested, without being listed here."""

import pickle
from dataclasses import replace
from fractions import Fraction

import pytest

import strategies
from sim import AuctionModel, Bid, Graphic, InputError, Market, MarketGenerator, Rules, Team, settle
from strategies import Catalogue, Geometric, OneBid, Truthful, Underbidder
from tests.support import tied_market

CATALOGUE = Catalogue()
each_strategy = pytest.mark.parametrize("name", CATALOGUE)


def play(strategy, market, unit=1, **options):
    sides = (strategy, []) if strategy.role == "advertiser" else (Truthful(), [Team(strategy, 2)])
    amounts = {"min_bid": Fraction(1, 2) * unit, "increment": Fraction(1, 100) * unit}
    return AuctionModel(market.scaled(unit), *sides, noise=0.1, **amounts, **options).run(3)


@each_strategy
def test_it_is_public_and_described(name):
    kind = CATALOGUE[name]
    assert getattr(strategies, kind.__name__) is kind
    assert kind.summary().endswith(".")
    assert kind().label == name


@each_strategy
@pytest.mark.mostly_slow(but_every=3)
def test_a_pickled_copy_and_a_second_run_play_alike_and_the_log_replays(name):
    strategy, market = CATALOGUE.build(name), MarketGenerator(10, 3, choice_size=2).draw(1)
    model = play(strategy, market)
    for again in (strategy, pickle.loads(pickle.dumps(strategy))):
        assert play(again, market, collect=False).played == model.played
    replayed = settle(Market.of(model.played[-1], slots=market.slots)).totals
    assert replayed.total_utility == model.agent_table(exact=True).loc[3, "utility"].sum()
    assert replayed.revenue == model.agent_table(exact=True).loc[3, "payment"].sum()


@each_strategy
@pytest.mark.mostly_slow(but_every=2)
def test_the_unit_of_money_changes_nothing(name):
    market = MarketGenerator(10, 3, choice_size=2).draw(2)
    plain, scaled = (play(CATALOGUE.build(name), market, unit, collect=False) for unit in (1, 1024))
    assert scaled.played[-1] == plain.played[-1].scaled(1024)


@each_strategy
@pytest.mark.mostly_slow(but_every=3)
def test_it_plays_under_any_rules_and_inventory(name):
    market = MarketGenerator(7, 3, choice_size=2).draw(3)
    for odd in (
        market.with_rules(alpha=0, gamma=0),
        market.with_rules(boundary="reject", ties="oldest", alpha=2),
        replace(market, capacities=(2, 1, 3)),
        replace(market, matroid=Graphic()),
        Market.of([Bid("idle", 0, "s"), Bid("spec", 1, "s", value=0)]),
    ):
        played = play(CATALOGUE.build(name), odd, collect=False).played[-1]
        values = played.truthful().values  # one that comes back carries its value again
        assert sorted(filter(None, values)) == sorted(filter(None, odd.values))


def test_with_an_exact_forecast_every_rung_of_a_safe_ladder_is_bumped():
    placed = 0
    for seed in range(150):
        market = tied_market(seed, most_bids=10, most_slots=4, truthful=True)
        model = AuctionModel(
            market, Truthful(), [Team(Geometric())], min_bid=0.3, collect=False
        ).run(1)
        fates = [model.outcome.status(row) for row in model.members[0][0].rows]
        if market.rules.gamma:
            assert set(fates) <= {"bumped"}, seed
        assert "survivor" not in fates or not market.rules.gamma
        placed += len(fates)
    assert placed > 500


def test_ladders_stand_as_high_as_is_safe_and_lower_under_noise():
    market = Market.of([Bid("a", 8, "x"), Bid("b", 40, ["x", "y"]), Bid("c", 24, "z")], Rules())
    team = AuctionModel(market, Truthful(), [Team(Geometric())], min_bid=4).run(1).members[0]
    assert team[0].bids == (4, 4, 6, 12)
    singles = AuctionModel(market, Truthful(), [Team(OneBid(), 4)]).run(1).members[0]
    assert [agent.bids for agent in singles] == [(12,), (4,), (4,), ()]
    noisy = [
        AuctionModel(market, Truthful(), [Team(OneBid())], noise=0.2, seed=seed, collect=False)
        for seed in range(40)
    ]
    assert 7 < sum(model.run(1).members[0][0].bids[0] for model in noisy) / 40 < 10


def test_specs_and_labels_agree():
    strategy = CATALOGUE.build("underbidder:factor=0.8")
    assert strategy == Underbidder(0.8) == CATALOGUE.build(strategy.label)
    for spec, words in [
        ("truthfull", 'Did you mean "truthful"'),
        ("underbidder:share=1", 'unknown parameter of underbidder "share"'),
        ("underbidder:factor=2", "at most 1"),
        ("overbidder:factor=0.5", "at least 1"),
        ("underbidder:0.8", "has no value"),
    ]:
        with pytest.raises(InputError, match=words):
            CATALOGUE.build(spec)
