"""No state passes between agents, the minimum bid binds, and owners stay hidden."""

from dataclasses import dataclass, field
from typing import ClassVar

import pytest

from sim import Advertiser, AuctionModel, MarketGenerator, Offer, Team
from strategies import Colluders, Geometric, Myopic, Truthful
from tests.model.players import advertiser, live_speculator, speculator
from tests.support import one_slot


@dataclass(frozen=True)
class InField(Advertiser):
    notes: list = field(default_factory=list)

    def bid(self, seat, view):
        self.notes.append(1)
        return len(self.notes)


class InObject(Advertiser):
    def __init__(self):
        self.calls = 0

    def bid(self, seat, view):
        self.calls += 1
        return self.calls


@dataclass(frozen=True)
class InClass(Advertiser):
    notes: ClassVar[dict] = {"calls": []}

    def bid(self, seat, view):
        self.notes["calls"].append(1)
        return len(self.notes["calls"])


class Rebinding(Advertiser):
    def bid(self, seat, view):
        type(self).calls = getattr(self, "calls", 0) + 1
        return self.calls


class Undecorated(Myopic):
    def bid(self, seat, view):
        self.calls = getattr(self, "calls", 0) + 1
        return self.calls


class InSlots(Advertiser):
    __slots__ = ("notes",)

    def __init__(self):
        self.notes = []

    def bid(self, seat, view):
        self.notes.append(1)
        return len(self.notes)


@pytest.mark.parametrize("kind", [InField, InObject, InClass, Rebinding, Undecorated, InSlots])
def test_each_agent_counts_only_its_own_calls(kind):
    strategy = kind()
    for _ in range(2):
        model = AuctionModel(one_slot(5, 6, 7), strategy).run(2)
        assert [list(played.bids) for played in model.played] == [[1, 1, 1], [2, 2, 2]]


@pytest.mark.parametrize(
    ("field", "teams"),
    [
        (Truthful(), [speculator(lambda view: [Offer(0.5, "s")])]),
        (Truthful(), [live_speculator(lambda view: None if view.moment else Offer(0.5, "s"))]),
        (advertiser(lambda seat, view: [Offer(seat.value), Offer(0.5, before=0)]), []),
    ],
    ids=["sealed", "live", "shill"],
)
def test_a_bid_below_the_minimum_abstains(field, teams):
    with pytest.warns(UserWarning, match="below the minimum bid of 1"):
        model = AuctionModel(one_slot(9), field, map(Team, teams), min_bid=1).run(1)
    assert model.outcome.totals.bump_payments == 0


def test_an_advertisers_own_bid_may_be_below_the_minimum():
    model = AuctionModel(one_slot(0.5), Truthful(), min_bid=1).run(1)
    assert model.bidders[0].status == "survivor"


def test_nothing_seen_gives_owners_away():
    seen = []

    def bid(seat, view):
        for market in (*view.history, view.forecast):
            seen.extend([*market.bidders, *(market.owners or ())])
        seen.extend(str(result.bumped_by) for result in view.last_results)
        return 1

    shill = advertiser(lambda seat, view: [Offer(seat.value), Offer(1)])
    late = speculator(lambda view: [Offer(500, "s", before=1)])
    teams = [Team(Colluders(), 2), Team(late)]
    AuctionModel(one_slot(1, 2000), [advertiser(bid, "full"), shill], teams, min_bid=0.5).run(2)
    assert len(seen) > 10
    assert {name for name in seen if not name.startswith("bid-")} <= {"a", "b", "None"}


def test_models_on_one_market_share_no_offers_that_should_differ():
    market = MarketGenerator(12, 3).draw()
    settings = [{}, {"seed": 1}, {"noise": 0.3}, {"min_bid": 1}]
    teams = [[Team(Geometric(), 2)], [Team(Colluders(), 2)], [Team(Colluders(), 3)]]
    teams += [[Team(Colluders(), 2), Team(Geometric(), 2)]]
    runs = [(one, {"noise": 0.1} | changes) for one in teams for changes in settings]

    def played(market, teams, keywords):
        return list(AuctionModel(market, Truthful(), teams, **keywords).run(1).played[0])

    shared = [played(market, *run) for run in runs * 2]
    assert shared == [played(market.with_rules(), *run) for run in runs] * 2
    assert len(set(map(tuple, shared))) == len(runs)
