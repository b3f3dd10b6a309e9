import gc
import pickle
import weakref
from fractions import Fraction

import mesa
import numpy as np
import pytest

from sim import (
    Advertiser,
    AuctionModel,
    Bid,
    Coalition,
    InputError,
    Market,
    MarketGenerator,
    Offer,
    StrategyError,
    Team,
    settle,
)
from strategies import Colluders, Geometric, Logged, Myopic, Overbidder, Truthful, Underbidder
from tests.model.players import advertiser, speculator
from tests.oracle import Oracle
from tests.support import one_slot, tied_market


def test_it_is_a_mesa_model_that_acts_in_arrival_order():
    order = []
    model = AuctionModel(
        one_slot(3, 1, 2),
        advertiser(lambda seat, view: order.append(seat.bidder) or seat.value),
        [Team(speculator(lambda view: order.append(view.member) or []), 2)],
    ).run(2)
    assert order == [0, 1, "a", "b", "c"] * 2
    assert isinstance(model, mesa.Model)
    assert model.schedule is model.agents  # Mesa's own AgentSet, whose class varies by version
    assert isinstance(model.datacollector, mesa.DataCollector)
    assert model.steps == model.rounds == 2


def test_collectors_hold_figures_worked_by_hand():
    model = AuctionModel(one_slot(9, 20), Myopic()).run(3)
    agents = model.agent_table(exact=True)
    assert agents.loc[1, "status"].tolist() == ["bumped", "survivor"]
    assert agents.loc[1, "payment"].tolist() == [Fraction(-9, 4), 18]
    assert agents.loc[1, "regret"].tolist() == [Fraction(3, 2), 0]
    assert agents.loc[2, "bids"].tolist() == [(Fraction("10.01"),), (20,)]
    assert agents.loc[2, "utility"].tolist() == [Fraction(3, 2), 0]
    rounds = model.round_table()
    assert rounds["bids_changed"].tolist() == [0, 1, 0]
    assert rounds["revenue"].tolist() == [15.75, 7.5, 7.5]
    assert rounds["efficiency"].tolist() == [20, 9, 9]
    assert rounds["total_regret"].tolist() == [1.5, 0, 0]
    first = rounds.loc[
        1, ["vcg_revenue", "opt_values", "effective_efficiency", "bumped", "speculator_bound"]
    ]
    assert first.tolist() == [9, 20, 17.75, 1, 5]


def test_a_myopic_agent_moves_to_a_best_bid_and_only_for_a_strict_gain():
    step, moved = Fraction(1, 10**6), 0
    for seed in range(90):
        market = tied_market(seed, most_bids=5)
        oracle = Oracle(market)
        model = AuctionModel(market, Myopic(), increment=step, collect=False).run(2)
        assert list(model.played[0].bids) == oracle.bids
        for row, (old, new) in enumerate(zip(oracle.bids, model.played[1].bids, strict=True)):
            thresholds = oracle.thresholds(row)
            probes = [
                max(0, point + shift)
                for point in oracle.breakpoints()
                for shift in (-step, 0, step)
            ]
            before, after, *others = (
                oracle.utility(row, bid, thresholds) for bid in [old, new, *probes]
            )
            assert after == max(before, *others)
            assert (new != old) == (after > before)
            moved += new != old
    assert moved > 20


def test_offers_arrive_when_and_where_they_say():
    market = Market.of([Bid("a", 4, "x"), Bid("b", 6, ["x", "y"]), Bid("c", 9, "y")])
    shilling = advertiser(lambda seat, view: [Offer(7, "y", before=3), Offer(1), Offer(2, "x", 0)])
    team = speculator(lambda view: [Offer(3, "x", before=2), Offer(view.member + 0.5, ["y", "x"])])
    model = AuctionModel(market, [Truthful(), shilling, Truthful()], [Team(team, 2)]).run(1)
    assert list(model.played[0]) == [
        Bid("b#3", 2, "x", 0, "b"),
        Bid("spec-1#2", 0.5, ["y", "x"], 0, "spec-1"),
        Bid("spec-2#2", 1.5, ["y", "x"], 0, "spec-2"),
        Bid("a", 4, "x"),
        Bid("b#2", 1, ["x", "y"], 0, "b"),
        Bid("spec-1#1", 3, "x", 0, "spec-1"),
        Bid("spec-2#1", 3, "x", 0, "spec-2"),
        Bid("c", 9, "y"),
        Bid("b", 7, "y", 6, wants=["x", "y"]),
    ]
    table = model.agent_table(exact=True).loc[1]
    assert table["utility"].to_dict() == settle(Market.of(model.played[0])).owner_utilities()
    assert table["regret"].isna().to_dict() == {
        "spec-1": True,
        "spec-2": True,
        "a": False,
        "b": True,
        "c": False,
    }


def test_made_up_names_never_clash_with_the_log():
    market = Market.of([Bid("geometric-1", 8, "s"), Bid("geometric-1'#1", 1, "s")])
    model = AuctionModel(market, Truthful(), [Team(Geometric())]).run(1)
    assert Market.of(model.played[0]).speculators.sum() == len(model.played[0]) - 2 > 0


def test_a_coalition_plans_once_deals_out_the_slots_and_shares_equally():
    asked = []
    counting = speculator(lambda view: asked.append(1) or [], base=Coalition)
    model = AuctionModel(
        MarketGenerator().draw(3), Truthful(), [Team(Colluders(), 3), Team(counting, 4)]
    ).run(1)
    members, sets = model.members[0], model.outcome.market.choice_sets
    slots = [{sets[row] for row in agent.rows} for agent in members]
    assert list(map(len, slots)) == [4, 4, 4]
    assert len(set.union(*slots)) == 12
    profit = model.outcome.totals.speculator_profit
    assert [agent.utility for agent in members] == [profit / 3] * 3
    assert -sum(agent.payment for agent in members) == profit > 0
    assert asked == [1]


@pytest.mark.parametrize("level", ["seat", "history", "forecast", "full"])
@pytest.mark.parametrize(
    ("what", "needs"),
    [
        ("last_curves", "history"),
        ("history", "history"),
        ("forecast", "forecast"),
        ("noise", "forecast"),
        ("market", "full"),
    ],
)
def test_a_strategy_sees_only_what_it_declares(level, what, needs):
    model = AuctionModel(
        one_slot(1), advertiser(lambda seat, view: (getattr(view, what), 1)[1], level)
    )
    if level in (needs, "full"):
        assert model.run(2).rounds == 2
    else:
        with pytest.raises(StrategyError, match=f'view.{what} is hidden.*information="{needs}"'):
            model.step()


def test_history_and_forecast_show_bids_and_hide_values():
    seen = []
    watcher = speculator(
        lambda view: seen.append((view.history, view.forecast, view.market)) or [], "full"
    )
    AuctionModel(one_slot(10, 20), Underbidder(), [Team(watcher)]).run(2)
    (no_history, first, _), ((past,), second, full) = seen
    assert no_history == ()
    assert list(first.bids) == [10, 20]
    assert (
        list(past.values) == list(second.values) == list(second.bids) == list(full.bids) == [9, 18]
    )
    assert list(full.values) == [10, 20]


def test_forecasts_err_as_stated_and_a_coalition_pools_them():
    market, errors = MarketGenerator(3000).draw(), []

    def watch(view):
        errors.append(np.log(view.forecast.bids.floats() / market.bids.floats()))
        return []

    teams = [
        Team(speculator(watch, "forecast"), 2),
        Team(speculator(watch, "forecast", Coalition), 4),
    ]
    AuctionModel(market, Truthful(), teams, noise=0.2, collect=False).run(2)
    assert np.std(errors[:3], axis=1) == pytest.approx([0.2, 0.2, 0.1], rel=0.05)
    assert abs(np.corrcoef(errors[:2])[0, 1]) < 0.1
    assert np.array_equal(errors[:3], errors[3:])


def test_a_steady_speculator_plans_again_when_the_bids_move():
    model = AuctionModel(one_slot(8), Overbidder(2), [Team(Geometric())], min_bid=3).run(3)
    assert model.agent_table()["bids"].xs("geometric-1", level="agent").tolist() == [
        (4,),
        (4, 8),
        (4, 8),
    ]


def test_only_movers_change_their_bids():
    rising = advertiser(lambda seat, view: view.round)
    model = AuctionModel(one_slot(1, 1), rising, movers=lambda model: {model.rounds % 2}).run(4)
    assert [list(market.bids) for market in model.played] == [[1, 1], [1, 2], [3, 2], [3, 4]]


def test_state_is_fresh_for_each_agent_and_run():
    class Counting(Advertiser):
        calls = 0

        def bid(self, seat, view):
            self.calls += 1
            view.memory["sum"] = view.memory.get("sum", 0) + sum(view.last_bids)
            return self.calls + 10 * view.memory["sum"]

    strategy = Counting()
    for _ in range(2):
        assert list(AuctionModel(one_slot(1, 1), strategy).run(2).played[1].bids) == [12, 12]


def test_chance_follows_the_seed_and_differs_between_agents():
    gambler = advertiser(lambda seat, view: view.rng.uniform(1, 2))
    one, same, other = (
        list(AuctionModel(one_slot(1, 1), gambler, seed=seed).run(1).played[0].bids)
        for seed in (5, np.int64(5), 6)
    )
    assert one == same != other
    assert one[0] != one[1]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda seat, view: float("nan"), 'the bid "nan" is not a number'),
        (lambda seat, view: -1, "the bid -1 is negative"),
        (lambda seat, view: None, "method bid returned None"),
        (lambda seat, view: 1 / 0, r"ZeroDivisionError.*\(test_model.py, line \d+\)"),
        (lambda seat, view: [], "no offer"),
        (lambda seat, view: [3], "3 where an Offer belongs"),
        (lambda seat, view: [Offer(1, "nowhere")], 'unknown slot "nowhere"'),
        (lambda seat, view: Offer(1, before=0), "before is 0"),
        (lambda seat, view: [Offer(1), Offer(1, before=3)], "before is 3"),
    ],
)
def test_a_failing_strategy_is_named_with_its_seed(answer, words):
    model = AuctionModel(one_slot(1, 2), [Logged(), advertiser(answer)], seed=77)
    with pytest.raises(
        StrategyError, match=f'"custom" failed as bidder "b" in round 1 .*seed 77: .*{words}'
    ):
        model.step()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"advertisers": [Truthful()]}, "1 strategies were given for 2"),
        ({"advertisers": Geometric()}, "needs an Advertiser"),
        ({"advertisers": Truthful(), "noise": float("nan")}, "noise is nan"),
        ({"advertisers": Truthful(), "increment": 0}, "increment is 0"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        AuctionModel(one_slot(1, 2), **arguments)


def test_a_model_pickles_and_a_finished_one_is_freed():
    model = AuctionModel(
        MarketGenerator(10, 3).draw(), Myopic(), [Team(Geometric())], noise=0.1
    ).run(2)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.run(2).round_table().equals(model.run(2).round_table())
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
