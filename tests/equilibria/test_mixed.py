"""Mixed equilibria, against expected utilities from plain runs of the auction, and Gambit."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

import experiments
from experiments.deadline import Deadline, LimitError
from experiments.equilibria import check, mixed_equilibrium
from experiments.equilibria.game import Game
from experiments.equilibria.mixed import logit, refinement
from experiments.equilibria.mixed.expectation import Payoffs
from experiments.report.parts import SEARCHED
from sim import Bid, InputError, Market, MarketGenerator, Mechanism, Rules, example, settle
from tests.equilibria.games import awkward_game, payoff_table, played
from tests.support import one_slot

SPECULATORS = ["s1", "s2"]
TINY = Fraction(1, 10**9)


@dataclass(frozen=True)
class Excess(Mechanism, name="mixed-excess"):
    """Pays α on the part of a bid above its quote."""

    def bump_payment(self, booking):
        return booking.rules.alpha * (booking.bid - booking.acceptance)


@dataclass(frozen=True)
class FirstPrice(Mechanism, name="mixed-first-price"):
    """A survivor pays its bid."""

    def survivor_price(self, booking):
        return booking.bid


@dataclass(frozen=True)
class Square(Mechanism, name="mixed-square"):
    """Pays α on the square of a bid, which cannot be traced."""

    def bump_payment(self, booking):
        return booking.rules.alpha * booking.bid * booking.bid


def mixes_of(found):
    groups = found.mixes.groupby("bidder", sort=False)
    return {
        found.market.row(name): dict(zip(own["bid"], own["chance"], strict=True))
        for name, own in groups
    }


def expected(market, mixes, measure):
    return sum(
        math.prod(mix[bid] for mix, bid in zip(mixes.values(), bids, strict=True))
        * measure(settle(played(market, list(mixes), bids)))
        for bids in product(*mixes.values())
    )


def brute_regret(market, mixes, row):
    """Utility is linear between the others' bids, times or over 1+γ, so extrapolate to those."""

    def earns(mix):
        return expected(market, mixes | {row: mix}, lambda outcome: outcome.utility(row))

    amounts = {*market.bids, *(bid for mix in mixes.values() for bid in mix)}
    factor = 1 + market.rules.gamma
    points = {amount * factor**power for amount in amounts for power in (-1, 0, 1)}
    best = 0
    for low, high in pairwise(sorted({0, *points, 2 * max(points) + 1})):
        first, second = (earns({low + (high - low) * Fraction(n, 3): 1}) for n in (1, 2))
        best = max(best, earns({high: 1}), 2 * first - second, 2 * second - first)
    return best - earns(mixes[row])


def assert_exact(found):
    market, mixes = found.market, mixes_of(found)
    assert all(sum(mix.values()) == 1 and min(mix.values()) > 0 for mix in mixes.values())
    regrets = [brute_regret(market, mixes, row) for row in mixes]
    assert (list(found.players["regret"]), found.epsilon) == (regrets, max(regrets))
    assert found.revenue == expected(market, mixes, lambda outcome: outcome.totals.revenue)
    assert found.efficiency == expected(market, mixes, lambda outcome: outcome.totals.efficiency)


@pytest.mark.slow
def test_example_2_reaches_a_thousandth_by_default():
    found = mixed_equilibrium(example("example-2"), players=SPECULATORS, seconds=None)
    assert 0 < found.epsilon <= Fraction(1, 1000)
    assert found.limit is None
    assert found.mixes["bid"].between(Fraction(1, 2), 1).all()
    assert 0.83 < max(found.mixes["chance"][found.mixes["bid"] == Fraction(1, 2)]) < 0.85


@pytest.mark.parametrize(
    ("rules", "players"),
    [
        ({}, None),
        ({"boundary": "reject", "ties": "oldest"}, SPECULATORS),
        ({"mechanism": Excess}, SPECULATORS),
        ({"mechanism": "vesting"}, SPECULATORS),
    ],
)
def test_all_that_is_reported_is_exact(rules, players):
    market = example("example-2").with_rules(**rules)
    found = mixed_equilibrium(market, players=players, epsilon="0.05", seconds=None)
    assert not found.pure
    assert found.epsilon <= Fraction(1, 20)
    assert_exact(found)


def test_three_players_mix():
    bids = [Bid(f"b{n}", value, ["a", "b"]) for n, value in enumerate((0, 0, 0, 2, 8))]
    market = Market.of(bids, Rules(gamma="1/2", ties="oldest"))
    found = mixed_equilibrium(market, players=range(3), epsilon="0.1", seconds=None)
    assert min(found.players["bids"]) > 1
    assert found.epsilon <= Fraction(1, 10)
    assert_exact(found)


@pytest.mark.parametrize("seed", range(12))
def test_any_mixes_are_judged_exactly_at_ties(seed):
    market, rows = awkward_game(seed)
    game, rng = Game.of(market, rows[:2]), np.random.default_rng(seed)
    grids = [sorted(Fraction(int(n), 2) for n in rng.choice(9, 2, False)) for _ in game.rows]
    mixes = [dict(zip(grid, (Fraction(1, 3), Fraction(2, 3)), strict=True)) for grid in grids]
    judged = Payoffs(game).judge(mixes, grids, Fraction(1), True)
    by_row = dict(zip(game.rows, mixes, strict=True))
    for player, row in enumerate(game.rows):
        regret = max(judged.replies[player]).utility - judged.utilities[player]
        assert regret == brute_regret(market, by_row, row)


def test_gambit_solves_the_grid_game_alike():
    gambit = pytest.importorskip("pygambit")
    market = example("example-2")
    found = mixed_equilibrium(market, players=SPECULATORS, epsilon="0.02", seconds=None)
    mixes = list(mixes_of(found).values())
    table = payoff_table(market, [0, 1], mixes)
    payoffs = np.array(list(table.values()), object).reshape(*map(len, mixes), 2)
    game = gambit.StrategicGame.from_arrays(payoffs[..., 0], payoffs[..., 1])
    ours = [float(chance) for mix in mixes for chance in mix.values()]
    theirs = [
        [float(profile[name][bid]) for name in game.players for bid in game.get_strategies(name)]
        for profile in gambit.nash.enummixed_solve(game, rational=True).equilibria
    ]
    assert len(ours) > 8
    assert any(chances == pytest.approx(ours, abs=1e-5) for chances in theirs)


@pytest.mark.parametrize("shape", [(9, 7), (4, 4, 4), (3, 2, 3, 3)])
def test_gambit_finds_no_regret_in_the_solution_of_a_random_game(shape):
    gambit = pytest.importorskip("pygambit")
    for seed in range(4):
        tables = np.random.default_rng(seed).integers(0, 100, (len(shape), *shape))
        mixes = logit.solve(list(tables.astype(float)), 1e-4, Deadline(None))
        game = gambit.StrategicGame.from_arrays(*tables)
        assert game.mixed_strategy_profile([mix.tolist() for mix in mixes]).max_regret() < 1e-3


@pytest.mark.parametrize("rules", [{}, {"reserve": "1/8"}])
def test_a_pure_equilibrium_is_returned_where_there_is_one(rules):
    market = example("example-2", first="high").with_rules(**rules)
    found = mixed_equilibrium(market, players=SPECULATORS, seconds=None)
    assert (found.pure, found.epsilon) == (True, 0)
    assert found.finding().startswith("An exact pure equilibrium")
    assert check(found.logs()["likeliest"], players=SPECULATORS).is_equilibrium


def test_underbids_are_made_only_where_they_earn_more():
    found = mixed_equilibrium(one_slot(1, 10).with_rules(mechanism=FirstPrice), players=[1])
    assert (list(found.mixes["bid"]), found.epsilon) == ([2], 0)
    assert "below value" in found.notes()[0]
    costly = one_slot(2, 10, loss=1)
    barred, free = (
        mixed_equilibrium(costly, players=[0], allow_underbids=x) for x in (False, True)
    )
    assert barred.epsilon > free.epsilon == 0
    assert "--allow-underbids" in barred.notes()[-1]


def test_a_searched_epsilon_is_called_a_lower_bound():
    market = example("example-2").with_rules(mechanism=Square)
    found = mixed_equilibrium(market, players=SPECULATORS, epsilon="0.05", seconds=None)
    assert "lower bound" in found.finding()
    assert SEARCHED in found.notes()
    mixes = mixes_of(found)
    for row, earned, regret in zip(
        mixes, *found.players[["utility", "regret"]].T.values, strict=True
    ):
        bids = {bid - TINY * n for mix in mixes.values() for bid in (*mix, 1) for n in (0, 1)}
        tried = [
            expected(market, mixes | {row: {bid: 1}}, lambda outcome, row=row: outcome.utility(row))
            for bid in bids
        ]
        assert float(regret) == pytest.approx(max(tried) - earned, abs=1e-5)


def test_the_unit_of_money_only_scales_the_answer():
    market = example("example-2")
    dear = Market.of([Bid(b.bidder, 1000 * b.value, b.slots) for b in market], market.rules)
    small = mixed_equilibrium(market, players=SPECULATORS, epsilon="0.01", seconds=None)
    large = mixed_equilibrium(dear, players=SPECULATORS, epsilon=10, seconds=None)
    assert list(large.mixes["bid"]) == list(1000 * small.mixes["bid"])
    assert large.epsilon == 1000 * small.epsilon


def test_a_hopeless_size_is_refused():
    with pytest.raises(InputError, match=r"40 players.*Name at most 7 with --players"):
        mixed_equilibrium(MarketGenerator(40, 4).draw(seed=0))


def test_a_search_that_is_cut_short_says_why(monkeypatch):
    market = example("example-2")
    late = mixed_equilibrium(market, seconds=1e-9)
    assert late.finding().startswith("A partial search missed")
    assert "time ran out" in late.notes()[0]
    assert_exact(late)

    def too_late(*_):
        raise LimitError

    monkeypatch.setattr(refinement, "_MOST_ARRIVALS", 1000)
    monkeypatch.setattr(refinement, "_totals", too_late)
    coarse = mixed_equilibrium(market, players=SPECULATORS, seconds=None).to_json()
    assert (coarse["partial"], coarse["revenue"]) == (True, None)
    assert 0.001 < coarse["epsilon"] < 1 / 16
    assert "too much work" in coarse["notes"][0]
    assert "unknown" in coarse["notes"][1]


def test_a_search_that_stalls_ends(monkeypatch):
    monkeypatch.setattr(refinement, "_STALLED_ROUNDS", 3)
    market = example("example-2").with_rules(mechanism="vesting")
    found = mixed_equilibrium(market, players=SPECULATORS, epsilon="0.01", seconds=None)
    assert found.limit == "finer grids no longer lower ε"


def test_the_command_saves_a_folder_that_reopens(cli, tmp_path):
    flags = ["--epsilon", "0.02", "--json", "--exact", "--out", tmp_path / "out"]
    printed = cli("nash", "example-2", "--mixed", *flags).json
    assert printed["mixes"][0].keys() == {"bidder", "bid", "chance"}
    assert Fraction(printed["epsilon"]) <= Fraction(1, 50)
    reopened = experiments.load(tmp_path / "out")
    assert reopened.to_json(exact=True) == printed
    lines = reopened.plot_mixes().get_lines()
    assert [line.get_label() for line in lines] == SPECULATORS
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([1, 1])
