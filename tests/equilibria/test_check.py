from dataclasses import replace
from fractions import Fraction as F
from itertools import combinations

import pytest

from experiments.equilibria import check
from sim import Bid, Graphic, InputError, Market, Uniform, example, read_log, settle
from tests.equilibria.games import CASES, Player, awkward_game, market_of
from tests.oracle import Oracle
from tests.support import DATA, REAL_LOGS, needs_data, one_slot, tied_market

LATER_PAYS = Market.of(
    [Bid("a", 5, "y"), Bid("b", 5, "y"), Bid("c", 10, ["y", "z"]), Bid("d", 20, "z")]
)
"""A rare market: b can be bumped at a profit only if c is already there."""


def assert_deviations_replay(checked):
    for line in checked.players.itertuples():
        if line.regret:
            earned = settle(checked.deviation(line.bidder)).utility(line.bidder)
            assert earned == line.deviation_utility >= line.utility + line.regret / 2
            assert (earned == line.best_utility) == line.attained
        else:
            assert line.deviation_bid is None


def test_truthful_regrets_of_the_sixty_games():
    for case in CASES:
        checked = check(market_of(case))
        regrets = [F(row["truthful_regret"]) for row in case["bidders"]]
        assert list(checked.players["regret"]) == regrets
        assert checked.is_equilibrium == (not any(regrets))


def test_best_utilities_and_deviations_against_brute_force():
    suprema = 0
    for seed in range(120):
        market, rows = awkward_game(seed, most_bids=5)
        checked = check(market, players=rows, increment=1)
        found = list(zip(checked.players["best_utility"], checked.players["attained"], strict=True))
        assert found == [Player(market, row).best() for row in rows], seed
        assert_deviations_replay(checked)
        suprema += not all(checked.players["attained"])
    assert suprema > 5


def best_over_options(market, row, kinds, independent=None, sizes=None):
    own, others = market[row], [bid for bid in market if bid != market[row]]
    sizes = sizes or range(1, len(market.slots) + 1)
    sets = [slots for size in sizes for slots in combinations(market.slots, size)]
    places = [
        place
        for place in range(len(market))
        if place == row or ("earlier" if place < row else "later") in kinds
    ]
    found = []
    for place in places:
        for slots in sets if "slots" in kinds else [own.slots]:
            moved = market.with_rows([*others[:place], replace(own, slots=slots), *others[place:]])
            found.append(Player(moved, place, Oracle(moved, independent)).best())
    return max(found)


@pytest.mark.parametrize(
    "kinds", [["slots"], ["earlier"], ["later"], ["slots", "later", "earlier"]]
)
def test_other_sets_and_times_against_brute_force(kinds):
    gains = 0
    games = [(LATER_PAYS, [1]), *(awkward_game(seed, most_bids=4) for seed in range(24))]
    games.append(awkward_game(25, most_bids=5))  # another option attains a player's supremum
    for seed, (market, rows) in enumerate(games):
        checked = check(market, players=rows, deviations=kinds)
        for row, line in zip(rows, checked.players.itertuples(), strict=True):
            assert (line.best_utility, line.attained) == best_over_options(market, row, kinds), seed
        assert checked.complete
        assert_deviations_replay(checked)
        gains += sum(checked.players["regret"]) > sum(check(market, players=rows).players["regret"])
    assert gains


def test_other_sets_in_a_graphic_matroid():
    edges = [["x", "y"], ["y", "z"], ["x", "z"]]
    for seed in range(6):
        drawn = tied_market(seed, most_bids=4, sets=lambda rng: rng.choice(edges))
        market = Market.of(drawn, drawn.rules, matroid=Graphic())
        checked = check(market, deviations=["slots", "later"])

        def forest(sets):
            return len({frozenset(edge) for edge in sets}) == len(sets) < 3

        assert list(checked.players["best_utility"]) == [
            best_over_options(market, row, ["slots", "later"], forest, [2])[0]
            for row in range(len(market))
        ]


def test_example_6_gains_only_by_naming_another_slot():
    market = example("example-6")
    assert check(market, players="star", deviations="slots").epsilon == F(6, 100)
    assert check(market, players="star").epsilon < F(6, 100)
    assert check(market, deviations="slots").deviation("star")["star"].slots == ("i1",)


def test_epsilon_is_compared_exactly():
    market = one_slot(9, 20)  # the first gains 3/2 by overbidding to survive
    assert check(market, epsilon="3/2").is_equilibrium is True
    assert check(market, epsilon=F(3, 2) - F(1, 10**30)).is_equilibrium is False


def test_a_logged_underbid_is_judged_as_it_is():
    market = Market.of([Bid("a", 0, "s", value=5)], matroid=Uniform(1))
    assert check(market).epsilon == 5


def test_a_partial_search_never_claims_an_equilibrium():
    wide = Market.of([Bid(f"b{n}", 1, f"s{n}") for n in range(9)])
    for checked in (
        check(wide, deviations="slots"),
        check(one_slot(2, 1).take([0]), deviations="later", seconds=1e-9),
    ):
        assert (checked.is_equilibrium, checked.complete) == (None, False)
        assert "Partial search" in checked.notes()[-1]
    assert check(wide.take(range(8)), deviations="later").is_equilibrium is True
    assert check(one_slot(9, 20), deviations="later", seconds=1e-9).is_equilibrium is False


def test_only_a_player_with_regret_has_a_deviation():
    with pytest.raises(InputError, match="no regret"):
        check(one_slot(9, 20)).deviation("b")
    with pytest.raises(InputError, match="unknown player"):
        check(one_slot(9, 20), players="b").deviation("a")


@needs_data
@pytest.mark.parametrize("name", REAL_LOGS)
def test_the_largest_regrets_in_a_real_log_replay(name):
    market = read_log(DATA / name, capacity=REAL_LOGS[name])
    checked = check(market)
    worst = list(checked.summary()[0].frame["bidder"][:2])
    assert len(checked.players) == len(market)
    assert len(worst) == 2
    assert_deviations_replay(check(market, players=worst))
    for kinds in ("slots", "later"):
        assert_deviations_replay(check(market, players=worst, deviations=kinds))
