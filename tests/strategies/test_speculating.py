"""The advertisers' responder plays its base unchanged, and adds bids from its arrival on."""

from dataclasses import dataclass
from fractions import Fraction

import pytest

from sim import Advertiser, AuctionModel, Bid, InputError, Market, MarketGenerator, Offer, Rules
from strategies import Catalogue, Speculating, Truthful, Underbidder
from tests.oracle import Oracle

CATALOGUE = Catalogue()
BASES = [
    name
    for name, kind in CATALOGUE.items()
    if kind.role == "advertiser" and kind is not Speculating
]
SOURCE = MarketGenerator(10, 3, choice_size=1)


def play(strategy, seats, market=None, rounds=3):
    market = SOURCE.draw(1) if market is None else market
    players = [strategy if row in seats else Truthful() for row in range(len(market))]
    return AuctionModel(market, players, prior=SOURCE, noise=0.1, collect=False).run(rounds)


@pytest.mark.parametrize("name", BASES)
def test_without_further_bids_it_earns_what_its_base_earns(name):
    base = CATALOGUE.build(name)
    plain, wrapped = (play(s, range(10)) for s in (base, Speculating(base, height=0)))
    assert [agent.utility for agent in wrapped.bidders] == [a.utility for a in plain.bidders]
    assert Speculating(base).information == base.information.replace("seat", "prior")


@pytest.mark.parametrize("name", ["truthful", "myopic", "prior-quote", "waiter", "rebidder"])
def test_further_bids_have_no_value_and_never_come_before_its_arrival(name):
    model = play(Speculating(CATALOGUE.build(name), own=True), [4])
    log = model.played[-1]
    further = [row for row in model.bidders[4].own_rows if not log.values[row]]
    assert len(further) >= 3
    assert min(further) > log.row(model.market.bidders[3])
    assert not model.early_bidders()


def test_a_ladder_under_last_rounds_bid_earns_what_the_definitions_say():
    market = Market.of([Bid("me", 5, "x"), Bid("late", 16, "y")], Rules())
    model = play(CATALOGUE.build("speculating:base=myopic"), [0], market, rounds=2)
    assert model.bidders[0].bids == (5, 2, 4, 8)
    oracle = Oracle(log := model.played[-1])
    earned = [oracle.utility(row, log.bids[row], oracle.thresholds(row)) for row in range(4)]
    assert model.bidders[0].utility == sum(earned) == 5 + Fraction(2 + 4 + 8, 4)


@pytest.mark.parametrize("live", [False, True])
def test_the_base_sees_only_its_own_bids(live):
    @dataclass(frozen=True)
    class Strict(Advertiser, information="history", live=live):
        def bid(self, seat, view):
            assert set(view.memory) <= {"seen"}
            view.memory["seen"] = True
            if live and view.moment > seat.position:
                assert len(view.receipts) == 2
                return 0
            if view.round > 1:
                assert view.last_bids == (seat.value, Fraction(1, 7))
                assert [curve.value for curve in view.last_curves] == [seat.value, 0]
                assert len(view.last_results) == 2
            if live:
                view.wake(view.arrivals)
            return [Offer(seat.value), Offer(Fraction(1, 7))]

    assert len(play(Speculating(Strict()), [0]).bidders[0].bids) > 2


def test_agents_share_no_state_through_a_users_base():
    class Counter(Advertiser):
        calls = 0

        def bid(self, seat, view):
            Counter.calls += 1
            return Counter.calls

    assert set(play(Speculating(Counter(), height=0), range(10)).played[-1].bids) == {3}


def test_its_label_builds_it_again():
    strategy = Speculating(Underbidder(0.8), height=Fraction(2, 3), own=True)
    assert strategy.label == "speculating:base=underbidder@factor=0.8:height=2/3:own=True"
    assert CATALOGUE.build(strategy.label) == strategy
    for spec, words in [("base=blind", "another advertiser"), ("base=myopc", 'mean "myopic"')]:
        with pytest.raises(InputError, match=words):
            CATALOGUE.build(f"speculating:{spec}")


def test_a_tiny_gamma_does_not_lengthen_its_ladders():
    market = SOURCE.draw(1).with_rules(gamma="0.00001")
    assert len(play(Speculating(), [0], market).bidders[0].bids) == 1 + 2 * 3
