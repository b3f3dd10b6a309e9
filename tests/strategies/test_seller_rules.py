"""The strategies for the seller's other rules, sealed and live."""

import io
from dataclasses import dataclass
from fractions import Fraction

import pytest

from sim import (
    Advertiser,
    AuctionModel,
    Bid,
    Market,
    MarketGenerator,
    Offer,
    Prior,
    Rules,
    StrategyError,
    Team,
    read_log,
    settle,
    write_log,
)
from strategies import Adaptive, Colluders, Fickle, NetValue, Protected, Ring, Truthful
from strategies.bayesian import PriorReply
from strategies.beliefs.draws import Draws
from tests.support import one_slot

MARKET = MarketGenerator(20, 4).draw(1)


def played(market, advertiser, *speculators, **options):
    return AuctionModel(market, advertiser, list(map(Team, speculators)), **options).run(1)


def take(speculator, market=MARKET, **rules):
    return played(
        market.with_rules(**rules), Truthful(), speculator
    ).outcome.totals.speculator_profit


@dataclass(frozen=True)
class Live(Advertiser, live=True):
    sealed: Advertiser

    def bid(self, seat, view):
        return self.sealed.bid(seat, view)


@pytest.mark.parametrize(
    "rules",
    [
        {"mechanism": "fee"},
        {"mechanism": "vesting:period=3"},
        {"mechanism": "protection", "reserve": "4,s1=9"},
        {"mechanism": "withdrawal", "reserve": 4},
    ],
)
@pytest.mark.parametrize("advertiser", [Fickle(0.5), Protected(), NetValue()], ids=repr)
def test_live_and_sealed_play_agree_and_the_saved_log_replays(rules, advertiser):
    market = MARKET.with_rules(**rules)
    sealed, live = (played(market, one, Adaptive()) for one in (advertiser, Live(advertiser)))
    write_log(live.played[-1], stream := io.StringIO())
    replayed = settle(read_log(io.StringIO(stream.getvalue())))
    assert list(sealed.outcome) == list(live.outcome)
    assert [one.payment for one in replayed] == [one.payment for one in live.outcome]
    assert sealed.event_table().equals(live.event_table())


def test_a_withdrawal_frees_the_seat_and_shows_in_the_events():
    logged = [Bid("a", 9, "s", withdraw=1), Bid("b", 5, "s"), Bid("c", 1, "s")]
    model = played(Market.of(logged, Rules(mechanism="withdrawal")), Live(Truthful()))
    assert [agent.status for agent in model.bidders] == ["withdrawn", "rejected", "survivor"]
    left = model.event_table().query("event == 'withdraw'")
    assert left[["moment", "bidder"]].values.tolist() == [[2, "a"]]


def test_protection_keeps_a_slot_for_its_premium():
    outcome = played(one_slot(10, 25, mechanism="protection"), [Protected(), Truthful()]).outcome
    assert outcome.status("a") == "survivor"
    assert outcome.payment("a") == Fraction(25, 3) * Fraction(3, 4) + Fraction(9, 10)


def test_plans_fall_through_at_the_given_rate():
    market = MarketGenerator(600, 4).draw(0).with_rules(mechanism="withdrawal")
    leaving = played(market, Fickle(0.25), collect=False).played[-1].withdrawals
    assert 120 < sum(time is not None for time in leaving) < 180


def test_adaptive_speculators_beat_plain_ladders_under_other_rules_and_equal_them_otherwise():
    assert take(Adaptive()) == take(Colluders())
    for mechanism in ("fee:amount=1/2", "withdrawal:penalty=1/10"):
        assert take(Adaptive(), mechanism=mechanism) > max(
            0, take(Colluders(), mechanism=mechanism)
        )
    late = Market.of(
        [
            Bid("a", "0.001", "s", time=0),
            *(Bid(f"t{t}", 0, "s", time=t) for t in range(1, 9)),
            Bid("z", 16, "s", time=9),
        ]
    )
    assert take(Colluders(), late, mechanism="vesting:period=3") == 2
    assert take(Adaptive(), late, mechanism="vesting:period=3") == 2 + 1 + Fraction(1, 2)
    assert take(Adaptive(), mechanism="posted-price:price=1") == 0


def test_the_reply_to_the_prior_heeds_the_reserve():
    source = MarketGenerator(4, 1, choice_size=1)
    for reserve in (8, "s1=8"):
        market = source.draw(0).with_rules(reserve=reserve)
        draws = Draws(Prior(source), market.rules, Fraction(1, 100), 30, 0)
        faced = draws.prospects(draws.truthful)
        curves = [c for n in range(30) for c in settle(draws.market(n, draws.truthful)).curves()]
        expected = [float(100 * curve.utility(curve.value + 3)) for curve in curves]
        assert faced.utility(draws.values, draws.values + 300) == pytest.approx(expected)


def test_the_reply_to_the_prior_is_the_same_where_a_rule_changes_nothing_for_it():
    source = MarketGenerator(6, 2, choice_size=1)
    bids = [
        AuctionModel(source.draw(0).with_rules(mechanism=name), PriorReply(), prior=Prior(source))
        .run(1)
        .outcome.market.bids
        for name in ("paper", "withdrawal", "protection", "fee:amount=0", "fee:amount=1000")
    ]
    assert bids[0] == bids[1] == bids[2] == bids[3] != source.draw(0).values
    assert not bids[4].positive.all()


def test_an_offer_still_unpacks_into_three_and_cannot_withdraw_before_it_is_placed():
    offer = Offer(1, "s", 1, withdraw=0)
    assert (*offer, offer._replace(amount=2).withdraw) == (1, "s", 1, 0)

    class Early(Advertiser):
        def bid(self, seat, view):
            return [offer]

    with pytest.raises(StrategyError, match="an offer's withdraw is 0"):
        played(one_slot(1, 2), Early())


@pytest.mark.parametrize("reserve", [3, "a=3"])
def test_a_ring_does_not_take_the_reserve_for_a_rival(reserve):
    market = Market.of([Bid("late", 32, "a")], Rules(reserve=reserve))
    model = AuctionModel(market, Truthful(), [Team(Ring())]).run(1)
    assert list(model.played[-1].bids) == [4, 8, 16, 32]
