"""Agents who act while the auction is open."""

import random
from fractions import Fraction

import numpy as np
import pytest

from sim import (
    AuctionModel,
    Coalition,
    InputError,
    Offer,
    StrategyError,
    Team,
    read_log,
    settle,
    write_log,
)
from strategies import Colluders, Geometric, Logged, Myopic, MyopicSpeculator, Shill, Truthful
from tests.model.players import advertiser, live_advertiser, live_speculator, speculator
from tests.oracle import Oracle
from tests.support import one_slot, tied_market

COMEBACK = live_advertiser(
    lambda seat, view: seat.value / 2,
    lambda seat, view: seat.value if view.quote(seat.slots) < seat.value else None,
)


def climbing(limit):
    def turn(view):
        slot = sorted(view.capacities)[view.member % len(view.capacities)]
        bid = max(view.quote(slot) * Fraction(11, 10), Fraction(1, 2))
        return Offer(bid, slot) if bid <= limit else None

    return live_speculator(turn)


def events(model):
    return [tuple(row) for row in model.event_table(exact=True).itertuples(index=False)]


def by_events(model, rounds):
    while model.rounds < rounds:
        model.advance()
    return model


@pytest.mark.filterwarnings("ignore:.*below the minimum bid")
@pytest.mark.parametrize("mechanism", ["paper", "survival-refund", "posted-price:price=2", "vcg"])
@pytest.mark.slow
def test_sealed_strategies_fare_alike_in_a_batch_and_bid_by_bid(mechanism):
    for seed in range(100 if mechanism == "paper" else 15):
        rng, market = random.Random(seed), tied_market(seed).with_rules(mechanism=mechanism)
        late = advertiser(lambda seat, view: [Offer(seat.value, before=view.arrivals), Offer(1)])
        field = rng.choices([Truthful(), Logged(), Myopic(), Shill(), late], k=len(market))
        middle = speculator(lambda view: [Offer(1, "s0", view.arrivals // 2), Offer(2, "s0")])
        kinds = rng.sample([Geometric(), Colluders(), MyopicSpeculator(), middle], seed % 3)
        batch, live = (
            AuctionModel(
                market, field, [Team(one, 2) for one in kinds], noise=0.1, seed=seed, min_bid=0.25
            )
            for _ in range(2)
        )
        batch.run(3), by_events(live, 3)
        assert [list(one) for one in live.played] == [list(one) for one in batch.played]
        assert live.agent_table(exact=True).equals(batch.agent_table(exact=True))
        assert events(live) == events(batch)


def test_a_bumped_advertiser_comes_back_at_once_and_loses_a_share_each_time():
    market = one_slot(10, 6, 12, gamma="1/5", alpha="1/10")
    model = AuctionModel(market, [COMEBACK, Truthful(), Truthful()]).run(1)
    played = model.played[-1]
    assert [(bid.owner, bid.bid, bid.value) for bid in played] == [
        ("a", 5, 10),
        ("b", 6, 6),
        ("a", 10, 10),
        ("c", 12, 12),
    ]
    assert model.bidders[0].utility == Fraction(5 + 10, 10) - 2 * 1
    table = model.event_table()
    assert table.loc[table["moment"] == 1, "event"].tolist() == [
        *("bid", "accept", "bump"),
        *("quote", "bid", "accept", "bump"),
    ]


def test_a_live_auction_agrees_with_brute_force_and_its_saved_log(tmp_path):
    for seed in range(80):
        market = tied_market(seed, most_bids=4, truthful=True, guaranteed=True)
        model = AuctionModel(market, COMEBACK, [Team(climbing(1), 2)], seed=seed).run(1)
        write_log(model.played[-1], path := tmp_path / f"{seed}.csv")
        saved = read_log(path)
        oracle, replayed, earned = Oracle(saved), settle(saved), {}
        for row, bid in enumerate(saved):
            utility = oracle.utility(row, bid.bid, oracle.thresholds(row)) if seed < 20 else None
            assert utility in (None, replayed.utility(row))
            earned[bid.owner] = earned.get(bid.owner, 0) + replayed.utility(row)
        assert [agent.utility for agent in model.bidders] == [
            earned.get(agent.owner, 0) for agent in model.bidders
        ]


def test_an_advertiser_waits_for_the_moment_that_it_asked_for():
    asked = []

    def bid(seat, view):
        asked.append((view.moment, view.quote("s")))
        if view.moment == seat.position:
            view.wake(view.arrivals)
            return 0
        return seat.value

    model = AuctionModel(one_slot(9, 1, 3), [live_advertiser(bid), Truthful(), Truthful()]).run(1)
    assert asked == [(0, 0), (3, 6)]
    assert list(model.played[-1].bidders) == ["b", "c", "a"]
    assert model.bidders[0].utility == 3


@pytest.mark.parametrize("moment", [0, 1, 4, 1.5])
def test_waking_needs_a_later_moment(moment):
    early = live_advertiser(lambda seat, view: view.wake(moment) or 0)
    with pytest.raises(StrategyError, match="moment to wake at"):
        AuctionModel(one_slot(1, 2, 3), [Truthful(), early, Truthful()]).run(1)


def test_speculators_take_turns_in_a_seeded_order_after_the_sealed_offers():
    def owners(seed):
        teams = [Team(climbing(40), 2), Team(speculator(lambda view: [Offer(1, "s")]))]
        model = AuctionModel(one_slot(100), Truthful(), teams, seed=seed).run(1)
        return tuple(model.played[-1].owners)

    orders = {owners(seed) for seed in range(8)}
    assert orders == {
        ("spec2-1", "spec-1", "spec-2", "spec-1", "spec-2", "a"),
        ("spec2-1", "spec-2", "spec-1", "spec-2", "spec-1", "a"),
    }
    assert owners(3) == owners(3)


def test_a_coalition_takes_its_turns_as_one_and_shares():
    turns = []

    def turn(view):
        turns.append((view.moment, view.member))
        return None if view.receipts else Offer(4, "s")

    model = AuctionModel(one_slot(8), Truthful(), [Team(live_speculator(turn, Coalition), 2)])
    model.run(1)
    assert turns == [(0, 0), (0, 0), (1, 0)]
    assert [agent.utility for agent in model.members[0]] == [Fraction(1, 2)] * 2


def test_receipts_show_ones_own_fate_and_no_name():
    seen = []

    def turn(view):
        seen[:] = view.receipts
        return Offer(2, "s") if view.moment == 1 and not seen else None

    AuctionModel(one_slot(1, 4), Truthful(), [Team(live_speculator(turn))]).run(1)
    (receipt,) = seen
    assert (receipt.accepted, receipt.acceptance, receipt.held) == (True, 2, False)
    assert receipt.bumped is None


def test_advance_gives_one_event_and_step_finishes_the_auction():
    model = AuctionModel(one_slot(1, 4, 5), Truthful())
    kinds = [model.advance().event for _ in range(5)]
    assert (kinds, model.rounds) == (["bid", "accept", "bid", "accept", "bump"], 0)
    model.step()
    assert (model.rounds, model.steps) == (1, 1)
    assert model.event_table()["event"].tolist() == [*kinds, "bid", "reject"]


@pytest.mark.parametrize(
    "turn",
    [lambda view: Offer(1, "s"), lambda view: Offer(2 * view.quote("s") + 1, "s")],
    ids=["rejected", "rising"],
)
@pytest.mark.slow
def test_endless_bidding_names_the_strategy(turn):
    with pytest.raises(StrategyError, match=r'strategy "spec".*without end'):
        AuctionModel(one_slot(1), Truthful(), [Team(live_speculator(turn))]).run(1)


def test_a_sealed_strategy_sees_no_quote():
    with pytest.raises(StrategyError, match="live=True"):
        AuctionModel(one_slot(1), advertiser(lambda seat, view: view.quote("s"))).run(1)


def test_an_advertiser_cannot_hold_two_slots_with_its_value():
    def bid(seat, view):
        if not view.moment:
            view.wake(1)
        return 1 + 9 * view.moment

    with pytest.warns(UserWarning, match="while it held a slot"):
        model = AuctionModel(one_slot(5), live_advertiser(bid)).run(1)
    assert list(model.played[-1].bids) == [1]


def test_a_played_auction_with_comebacks_is_no_market():
    market = one_slot(10, 6, gamma="1/5", alpha="1/10")
    played = AuctionModel(market, [COMEBACK, Truthful()]).run(1).played[-1]
    with pytest.raises(InputError, match="--merge"):
        AuctionModel(played, Truthful())


@pytest.mark.parametrize("take_turns", [False, True])
def test_sealed_speculators_may_take_turns(take_turns):
    rungs = speculator(lambda view: [Offer(1, "s"), Offer(2, "s"), Offer(9, "s", 1), Offer(4, "s")])
    model = AuctionModel(one_slot(3, 40), Truthful(), [Team(rungs, 2)], take_turns=take_turns)
    played = list(model.run(1).played[-1])
    first = [1, 1, 2, 2, 4, 4] if take_turns else [1, 2, 4, 1, 2, 4]
    assert [bid.bid for bid in played] == [*first, 3, 9, 9, 40]
    for agent in model.members[0]:
        assert agent.bids == (1, 2, 9, 4)
        assert {played[row].owner for row in agent.rows} == {agent.owner}


def test_an_offer_is_read_when_it_is_given_and_a_subclass_may_carry_notes():
    class Tagged(Offer):
        pass

    def rising(view):
        bid = np.array(1.0)
        for _ in range(2):
            (offer := Tagged(bid, "s")).tag = "mine"
            yield offer
            bid += 1

    model = AuctionModel(one_slot(9), Truthful(), [Team(speculator(rising))]).run(1)
    assert list(model.played[-1].bids) == [1, 2, 9]
    with pytest.raises(AttributeError, match="cannot be changed"):
        Offer(1, "s").withdraw = 1
