from fractions import Fraction

import pytest

from sim import AuctionModel, Bid, InputError, Market, Team, example
from strategies import Colluders, ForecastPlanner, Planner, Sacrificer, Shill, Truthful
from tests.support import one_slot, tied_market


def profit(market, strategy, **options):
    model = AuctionModel(market, Truthful(), [Team(strategy)], collect=False, **options).run(1)
    return model.members[0][0].utility


@pytest.mark.parametrize("strategy", [Planner(), ForecastPlanner(), Sacrificer()])
def test_a_sacrifice_beats_safe_ladders_in_example_4(strategy):
    market = example("example-4")
    assert profit(market, Colluders()) < 2 < 74 < profit(market, strategy)


def test_only_the_planner_is_untouched_by_noise_and_the_others_take_care():
    market = one_slot(8)
    assert profit(market, Planner(), noise=0.3) == profit(market, Planner())
    for strategy in (ForecastPlanner(), Sacrificer()):
        profits = [profit(market, strategy, noise=0.3, seed=seed) for seed in range(40)]
        assert 0.8 < sum(profits) / 40 < 1.6
        assert sum(one < 0 for one in profits) < 8


def test_steps_are_checked():
    with pytest.raises(InputError, match="steps"):
        Planner(steps=-1)


def shilled(market, row, rounds=4):
    field = [Shill() if seat == row else Truthful() for seat in range(len(market))]
    model = AuctionModel(market, field, collect=False, increment=0.01)
    return [(model.run(1).bidders[row].utility, model.bidders[row].bids) for _ in range(rounds)]


def test_the_shill_probes_and_then_gets_the_discount():
    discounted = 100 - Fraction(3, 4) * Fraction(4001, 200), (100, Fraction(4001, 100))
    assert shilled(one_slot(10, 100), 1) == [(80, (100,)), (80, (100, 0)), discounted, discounted]


def test_the_shill_keeps_out_where_it_would_be_accepted_or_is_not_needed():
    crowded = Market.of([Bid("a", 10, "s"), Bid("b", 12, "s"), Bid("c", 100, "s")], capacity=2)
    assert shilled(crowded, 2)[-1] == (80, (100, 0))
    assert shilled(one_slot(10, 100, 60), 1)[-1][1] == (100,)
    assert shilled(one_slot(10, 100, discount="always"), 1)[-1][1] == (100,)


def test_against_fixed_bids_the_shill_never_does_worse_than_truth():
    gains = 0
    for seed in range(100):
        market = tied_market(seed, truthful=True).scaled(Fraction(1, 10 ** (seed % 4)))
        truth, *later = (utility for utility, _ in shilled(market, len(market) - 1))
        assert min(later) >= truth, seed
        gains += later[-1] > truth
    assert gains > 5
