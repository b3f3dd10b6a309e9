"""What a Mesa user expects of a model."""

import gc
import pickle
import weakref

import mesa
import pytest

from sim import AuctionModel, Bid, InputError, MarketGenerator, StrategyError, Team, settle
from strategies import Colluders, Geometric, Logit, Myopic, Truthful
from tests.model.players import advertiser, live_advertiser
from tests.support import one_slot

TRUTHFUL = [Truthful(), live_advertiser(lambda seat, view: seat.value)]
each_path = pytest.mark.parametrize("strategy", TRUTHFUL, ids=["sealed", "live"])


@each_path
def test_a_removed_agent_stops_bidding(strategy):
    model = AuctionModel(one_slot(1, 4, 9), strategy, [Team(Geometric())]).run(1)
    model.bidders[2].remove()
    model.members[0][0].remove()
    model.step()
    assert [bid.bid for bid in model.played[-1]] == [1, 4, 0]
    assert model.outcome.totals.revenue == settle(one_slot(1, 4)).totals.revenue
    assert model.agent_table().loc[2].index.tolist() == ["a", "b"]


def test_a_coalition_outlives_its_first_member():
    model = AuctionModel(one_slot(8), Truthful(), [Team(Colluders(), 3)]).run(1)
    profit = model.outcome.totals.speculator_profit
    model.members[0][0].remove()
    model.step()
    assert [agent.utility for agent in model.members[0]] == [profit / 2] * 2


@each_path
def test_an_added_agent_bids_and_has_its_own_id(strategy):
    model = AuctionModel(one_slot(1, 4), strategy).run(1)
    newcomer = model.add_advertiser(Bid("late", 20, "s"), strategy)
    (member,) = model.add_team(Team(Geometric()))
    bystander = mesa.Agent(model)
    model.step()
    assert len({agent.unique_id for agent in model.agents}) == 5
    assert bystander in model.agents
    assert (newcomer.status, member.utility > 0) == ("survivor", True)
    assert len(model.agent_table().loc[2]) == 4


def test_agents_stay_while_an_auction_is_open():
    model = AuctionModel(one_slot(1, 4), Truthful())
    model.advance()
    with pytest.raises(InputError, match="while an auction is open"):
        model.bidders[1].remove()
    assert model.run(1).bidders[1].status == "survivor"


@pytest.mark.filterwarnings("ignore:.*iterations.*")
def test_each_row_of_batch_run_describes_one_round():
    market = MarketGenerator(6, 2).draw(1)
    varied = {"alpha": [0.1, 0.25], "gamma": [1, 2], "rng": [1, 2]}
    rows = mesa.batch_run(
        AuctionModel,
        {"market": [market], "advertisers": [Logit()], **varied},
        max_steps=3,
        data_collection_period=1,
        display_progress=False,
    )
    groups = {}
    for row in rows:
        groups.setdefault((row["RunId"], row["round"]), []).append(row)
    assert len({run for run, _ in groups}) == 8
    for group in groups.values():
        assert sum(row["payment"] for row in group) == group[0]["revenue"]
    assert len({group[0]["revenue"] for (_, at), group in groups.items() if at == 3}) > 4


@pytest.mark.parametrize("make", [advertiser, live_advertiser])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_the_model_goes_on_after_a_failure(make, error):
    faults = [error]

    def bid(seat, view):
        if view.round == 2 and seat.position and faults:
            raise faults.pop()
        return seat.value * view.round

    model = AuctionModel(one_slot(1, 4), make(bid))
    with pytest.raises(StrategyError if error is ValueError else error):
        model.run(3)
    model.run(2)
    assert [list(played.bids) for played in model.played] == [[1, 4], [2, 8], [3, 12]]
    assert model.steps == 3
    assert model.round_table().index.tolist() == [1, 2, 3]


def test_a_model_pickles_between_rounds():
    model = AuctionModel(MarketGenerator(8, 2).draw(0), Myopic(), [Team(Geometric())]).run(2)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.run(2).agent_table().equals(model.run(2).agent_table())


def test_a_finished_live_model_is_freed():
    model = AuctionModel(one_slot(1, 4), TRUTHFUL[1]).run(1)
    model.add_team(Team(Geometric()))
    gone = weakref.ref(model.run(1))
    del model
    gc.collect()
    assert gone() is None
