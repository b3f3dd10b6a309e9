"""Replies to a prior under other mechanisms, against whole auctions and against calculus."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

import numpy as np
import pytest

from experiments import load
from experiments.bayes import bayes
from experiments.bayes.epsilon import epsilon
from sim import (
    AuctionModel,
    Bid,
    Market,
    MarketGenerator,
    Mechanism,
    Prior,
    Rules,
    Uniform,
    settle,
)
from strategies import Empirical, FictitiousPlay, Myopic
from strategies.beliefs.draws import Draws
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.replies import truthful_functions
from strategies.beliefs.types import Types
from tests.promises.numbers import OWN
from tests.promises.numbers.own_rules import Cents, Crowding
from tests.support import one_slot

TWO = MarketGenerator(2, 1, values="uniform")
CENT = Fraction(1, 100)


@dataclass(frozen=True)
class Band(Mechanism):
    low: Fraction = Fraction("6.9")
    high: Fraction = Fraction(7)

    def bump_payment(self, booking):
        return booking.rules.alpha * booking.bid if self.low <= booking.bid <= self.high else 0


@dataclass(frozen=True)
class Excess(Mechanism):
    def bump_payment(self, booking):
        return booking.rules.alpha * (booking.bid - booking.acceptance)


@dataclass(frozen=True)
class PayYourBid(Mechanism):
    def survivor_price(self, booking):
        return booking.bid


def measured(rules, factor, markets):
    """ε of two uniform bidders who bid this multiple of their values."""
    draws = (Draws(Prior(TWO), rules, CENT, markets, number) for number in count())
    first = next(draws)
    blank = truthful_functions(
        first, first.prospects(first.truthful), Types.fitted(first, 1), 9, False
    )
    markups = blank.policy.markups + (factor - 1) * blank.policy.values
    return epsilon(blank.with_markups(markups), draws, lambda done: None)


@pytest.mark.parametrize(
    "mechanism", ["vesting", "vcg", Band(4, 8), Excess(), PayYourBid(), Crowding()], ids=str
)
def test_pieces_give_the_utility_of_any_value_and_bid(mechanism):
    source = MarketGenerator(5, 2, values="uniform", choice_size=1)
    draws = Draws(Prior(source), Rules(mechanism=mechanism), Fraction(2), 12, 0)
    values, bids = np.random.default_rng(0).integers(0, 10, (2, len(draws.values)))
    earned = draws.prospects(draws.truthful).utility(values, bids)
    for row, (value, bid) in enumerate(zip(values.tolist(), bids.tolist(), strict=True)):
        rows = list(market := draws.market(row // 5, draws.truthful))
        rows[row % 5] = replace(rows[row % 5], value=2 * value, bid=2 * bid)
        assert 2 * earned[row] == pytest.approx(settle(market.with_rows(rows)).utility(row % 5))


@pytest.mark.parametrize("mechanism", ["vesting", "protection", "withdrawal"])
def test_samples_of_a_log_keep_its_times_protection_and_withdrawals(mechanism):
    bids = [
        Bid(str(n), 3**n, "s", time=n * n, protection=n % 2 * 2, withdraw=20 if n == 3 else None)
        for n in range(6)
    ]
    rules = Rules(mechanism=mechanism)
    draws = Draws(Prior(Market.of(bids, rules)), rules, Fraction(1), 6, 0)
    earned = draws.prospects(draws.truthful).utility(draws.values, draws.truthful + 1)
    for number, values in enumerate(draws.values.reshape(6, -1)):
        kept = [bids[int(name)] for name in draws.market(number, draws.truthful).bidders]
        pairs = zip(kept, values.astype(int).tolist(), strict=True)
        market = Market.of([replace(bid, bid=value, value=value) for bid, value in pairs], rules)
        exact = [settle(market.with_bid(r, market.bids[r] + 1)).utility(r) for r in range(5)]
        assert earned.reshape(6, -1)[number] == pytest.approx(exact)


@pytest.mark.slow
def test_epsilon_in_a_first_price_auction_is_what_calculus_says():
    """Against a rival who bids k of its value, v/2 is best up to kV. At k = 1 it earns V/12."""
    rules = Rules(0, 0, mechanism=PayYourBid())
    truthful, halves = measured(rules, 1, 150), measured(rules, 0.5, 60)
    assert truthful.low < 20 / 12 < truthful.high < 2
    assert halves.mean < 0.02


@pytest.mark.slow
def test_epsilon_sees_a_band_between_two_cents():
    """Only the first bidder can gain. It is bumped if the second has over twice its bid."""
    band = Band(Fraction("6.902"), Fraction("6.903"))
    value, bid = np.meshgrid(np.arange(0.05, 20, 0.1), [*np.arange(0, 20, 0.05), 6.903])

    def earned(bid):
        stays = np.minimum(bid / 10, 1)
        paid = (bid == 6.903) * bid / 4
        return stays * (value - 3 / 4 * 5 * stays) + (1 - stays) * (paid - value / 4)

    found = measured(Rules(mechanism=band), 1, 200)
    without, gain = (
        (earned(b).max(axis=0) - earned(value)[0]).mean() / 2 for b in (bid.round(2), bid)
    )
    assert without < found.low < gain < found.high


@pytest.mark.slow
def test_under_a_fee_the_last_bidder_takes_it_off_and_low_values_abstain():
    found = bayes(replace(TWO, rules=Rules(mechanism="fee:amount=3")), passes=6, markets=3_000)
    first, second = (found.bids[found.bids["position"] == place] for place in (1, 2))
    assert (first[first["value"] < 2.5]["bid"] == 0).all()
    deciding = second[second["value"] > 17]
    assert abs(deciding["value"] - 3 - deciding["bid"]).max() < 0.2
    assert found.epsilon < found.truthful_epsilon / 5
    assert found.to_json()["guarantees"] == {}


@pytest.mark.slow
def test_bidders_answer_the_quotes_of_the_mechanisms_own_auction():
    source = MarketGenerator(3, 2, choice_size=1, rules=Rules(mechanism=Crowding()))
    found = bayes(source, quotes=True, passes=1, markets=8)
    functions = BidFunctions.from_data(found.functions)
    draws = Draws(Prior(source), source.rules, functions.unit, 20, 7)
    assumed = functions.bids(draws, functions.types.of_rows(draws))
    assert (assumed != draws.truthful).any()
    for number in range(20):
        model = AuctionModel(draws.market(number, draws.truthful), found.strategy(), collect=False)
        assert model.run(1).played[-1].bids == draws.market(number, assumed).bids


def test_vcg_is_truthful_on_a_matroid():
    log = Market.of(one_slot(3, 9, 4, 7, 5), Rules(mechanism="vcg"), matroid=Uniform(2))
    assert (
        bayes(log, passes=2, markets=4).finding().startswith("Truthful bidding is an equilibrium")
    )


def test_it_says_when_curves_were_not_traced():
    with pytest.warns(UserWarning, match="search"):
        found = bayes(replace(TWO, rules=Rules(mechanism=Cents())), passes=1, markets=4)
    assert "A regret can be too low" in " ".join(found.notes())


def test_the_command_takes_a_plugins_mechanism_and_its_folder_opens(cli, tmp_path):
    words = [
        "generated:bidders=2:slots=1",
        "--passes",
        1,
        "--markets",
        5,
        "--out",
        tmp_path / "out",
    ]
    answer = cli("bayes", *words, "--mechanism", "half-and-half", "--plugin", OWN, "--json").json
    assert answer["settings"]["mechanism"] == "half-and-half"
    assert load(tmp_path / "out").to_json() == answer


def test_empirical_finds_a_band():
    model = AuctionModel(one_slot(1, 20, mechanism=Band()), Empirical()).run(2)
    assert model.played[-1].bids[0] == 7


@pytest.mark.parametrize("underbids", [False, True])
@pytest.mark.parametrize("mechanism", ["fee", Band(), Excess(), PayYourBid()], ids=str)
def test_fictitious_play_beats_every_bid_on_a_grid_in_hindsight(mechanism, underbids):
    market = one_slot(1, 5, 15, mechanism=mechanism)
    strategies = [Myopic(), FictitiousPlay(underbids), Myopic()]
    *past, last = AuctionModel(market, strategies, collect=False).run(4).played
    earned = {
        bid: sum(settle(played.with_bid(1, bid)).utility(1) for played in past)
        for bid in {last.bids[1], *(Fraction(n, 2) for n in range(0 if underbids else 10, 24))}
    }
    assert earned[last.bids[1]] >= max(earned.values()) - len(past) * CENT
    assert underbids or last.bids[1] >= 5


@pytest.mark.parametrize("column", ["time", "protection", "withdraw"])
def test_logs_that_differ_in_one_column_do_not_share_their_replies(column):
    def prior(number):
        second = Bid("b", 2, "s", **{"time": 1, column: number})
        return Prior(Market.of([Bid("a", 1, "s", time=0), second]))

    assert prior(2) == prior(2) != prior(3)
