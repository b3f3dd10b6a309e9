from fractions import Fraction as F

import pytest

from experiments.equilibria import check, search
from sim import Bid, Market, Uniform, example, read_log
from tests.equilibria.games import CASES, awkward_game, largest_regret, market_of
from tests.support import DATA, needs_data, one_slot


def test_the_sixty_games():
    found = 0
    for case in CASES:
        result = search(market_of(case), restarts=3, seconds=None)
        assert result.epsilon == largest_regret(result.best)
        assert result.epsilon <= max(F(row["truthful_regret"]) for row in case["bidders"])
        assert result.verdict == ("unknown" if result.epsilon else "exists")
        assert case["exists"] or result.log is None
        found += result.verdict == "exists"
    assert found >= 42  # of the 43 that have one


def test_only_players_move_and_never_below_value():
    for seed in range(30):
        market, rows = awkward_game(seed, most_bids=5)
        result = search(market, players=rows, restarts=3, seconds=None)
        assert result.epsilon == largest_regret(result.best, rows)
        for row, (old, new) in enumerate(zip(market, result.best, strict=True)):
            assert new == old if row not in rows else new.bid >= new.value or new.wants != new.slots


def test_cautious_steps_come_near_the_least_regret_of_example_2():
    result = search(example("example-2"), restarts=6, seconds=None)
    assert F(1, 16) <= result.epsilon < F(1, 12)
    assert list(result.trace["start"]) == [1, 2, 3, 4, 5, 6]
    assert list(result.trace["lowest"]) == sorted(result.trace["lowest"], reverse=True)
    assert result.trace["lowest"].iloc[-1] == result.epsilon
    assert "Partial search" in result.notes()[0]


def test_it_stops_at_the_tolerance():
    result = search(example("example-2"), epsilon="0.1", seconds=None)
    assert result.verdict == "exists"
    assert 0 < largest_regret(result.log) <= F(1, 10)
    assert len(result.trace) < result.restarts


@pytest.mark.parametrize("factor", [F(1), F(10**6), F(1, 10**6)])
def test_a_seed_fixes_the_answer_in_any_unit(factor):
    market = example("example-2")
    plain, scaled = (search(m, restarts=3, seed=5) for m in (market, market.scaled(factor)))
    assert scaled.best == plain.best.scaled(factor)
    assert search(market, restarts=3, seed=6).best != plain.best


def test_another_matroid_and_the_rival_discount():
    bids = [Bid("a", 9, "x"), Bid("b", 3, "y"), Bid("c", 20, "z")]
    market = Market.of(bids, matroid=Uniform(2)).with_rules(discount="always")
    assert check(market).epsilon
    assert largest_regret(search(market).log, independent=lambda sets: len(sets) <= 2) == 0


def test_running_out_of_time_is_reported():
    result = search(one_slot(9, 20), seconds=1e-9)
    assert (result.verdict, result.epsilon, result.out_of_time) == ("unknown", F(3, 2), True)
    assert "time ran out" in str(result)
    assert not search(one_slot(9, 20)).out_of_time


@needs_data
def test_a_real_log_comes_nearer_to_equilibrium():
    market = read_log(DATA / "hotel-2016-08.csv", capacity=3)
    result = search(market, restarts=1, seconds=None)
    assert check(result.best).epsilon == result.epsilon < check(market).epsilon
