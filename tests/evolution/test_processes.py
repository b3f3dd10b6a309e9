"""The solution concepts against QuantEcon, OpenSpiel and closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from experiments.evolution import RoleGame, alpha_rank, moran, replicator
from experiments.evolution.game import all_but_one, count_profiles
from sim import InputError


def random_game(seed, sizes=(3, 2), players=(2, 2), levels=None):
    rng = np.random.default_rng(seed)
    shapes = [
        (count_profiles(sizes, all_but_one(players, role)), size) for role, size in enumerate(sizes)
    ]
    payoffs = tuple(
        rng.integers(0, levels, shape) * 1.0 if levels else rng.random(shape) for shape in shapes
    )
    return RoleGame(
        {role: "xyz"[:size] for role, size in zip("ab", sizes, strict=True)}, players, payoffs
    )


def written_out(game):
    """The ordinary table, with the players last, and the profile that each cell belongs to."""
    roles = [role for role, count in enumerate(game.players) for _ in range(count)]

    def profile(cell, without=None):
        return tuple(
            tuple(sorted(own for at, own in enumerate(cell) if roles[at] == role and at != without))
            for role in range(len(game.players))
        )

    cells = list(product(*(range(game.sizes[role]) for role in roles)))
    table = [
        [
            game.payoffs[role][game.others(role).index(profile(cell, at)), cell[at]]
            for at, role in enumerate(roles)
        ]
        for cell in cells
    ]
    return np.reshape(table, (*(game.sizes[role] for role in roles), -1)), {
        cell: profile(cell) for cell in cells
    }


def matrix_game(rows):
    """Two players of one role; ``rows[own][other]`` is a payoff."""
    return RoleGame({"a": "xyz"[: len(rows)]}, (2,), (np.array(rows, float).T,))


def test_equilibria_match_quantecon():
    from quantecon.game_theory import NormalFormGame, pure_nash_brute

    counts = set()
    for seed in range(25):
        game = random_game(seed, levels=4)
        table, profile_of = written_out(game)
        expected = {profile_of[cell] for cell in pure_nash_brute(NormalFormGame(table), tol=0)}
        assert {
            one for one, regret in zip(game.profiles, game.regrets(), strict=True) if not regret
        } == expected
        counts.add(len(expected))
    assert {0, 1, 2} <= counts


def test_regret_is_the_best_gain():
    assert matrix_game([[3, 0], [5, 1]]).regrets().tolist() == [2, 1, 0]


@pytest.mark.parametrize("selection", [0.05, 0.5])
def test_alpha_rank_matches_openspiel(selection):
    from open_spiel.python.egt import alpharank

    for seed, players in enumerate([(1, 1), (2, 1), (2, 2)]):
        game = random_game(seed, players=players)
        table, profile_of = written_out(game)
        masses = alpharank.compute(list(np.moveaxis(table, -1, 0)), m=20, alpha=selection)[2]
        expected = dict.fromkeys(game.profiles, 0)
        for profile, mass in zip(profile_of.values(), masses, strict=True):
            expected[profile] += mass
        assert alpha_rank(game, population=20, selection=selection) == pytest.approx(
            list(expected.values())
        )


def test_the_replicator_follows_the_logistic_curve_and_finds_the_mixed_equilibrium():
    path = replicator(matrix_game([[2, 2], [1, 1]]), time=5)
    assert path["a", "x"].to_numpy() == pytest.approx(
        1 / (1 + np.exp(-path.index.to_numpy())), rel=1e-5
    )
    hawk_dove = matrix_game([[-1, 2], [0, 0]])
    assert replicator(hawk_dove, [0.01, 0.99]).iloc[-1].tolist() == pytest.approx(
        [2 / 3, 1 / 3], rel=1e-5
    )


def test_the_replicator_weighs_the_others_profiles_by_their_chances():
    game, shares = random_game(4, players=(3, 2)), [np.array([0.5, 0.3, 0.2]), np.array([0.9, 0.1])]
    table, _ = written_out(game)
    x, y = shares
    payoffs = np.einsum("abcde,b,c,d,e->a", table[..., 0], x, x, y, y)
    fastest = max(np.ptp(role, axis=1).max() for role in game.payoffs)
    step = replicator(game, np.concatenate(shares), time=1e-4, points=2).diff().iloc[1]["a"] / 1e-4
    assert step.to_numpy() == pytest.approx(x * (payoffs - x @ payoffs) / fastest, rel=1e-3)


@pytest.mark.slow
def test_the_moran_process_matches_its_exact_stationary_law():
    rows, size, selection, mutation = [[-1, 2], [0, 0]], 5, 1.5, 0.2

    def born_x(count):
        payoff = (rows[0][0] * (count - 1) + rows[0][1] * (size - count)) / (size - 1)
        weight = count * np.exp(selection * payoff)
        return (1 - mutation) * weight / (weight + size - count) + mutation / 2

    law = np.cumprod(
        [1] + [born_x(k) * (size - k) / ((1 - born_x(k + 1)) * (k + 1)) for k in range(size)]
    )
    path = moran(
        matrix_game(rows), population=size, selection=selection, mutation=mutation, generations=3000
    )
    visits = np.bincount((path["a", "x"] * size).round().astype(int), minlength=size + 1) / len(
        path
    )
    assert visits == pytest.approx(law / law.sum(), abs=0.025)


@pytest.mark.filterwarnings("error")
def test_large_payoffs_overflow_nothing():
    game = random_game(1)
    huge = replace(game, payoffs=tuple(table * 1e12 for table in game.payoffs))
    assert replicator(huge).to_numpy() == pytest.approx(replicator(game).to_numpy(), abs=1e-5)
    assert alpha_rank(huge.normalised()) == pytest.approx(alpha_rank(game.normalised()))
    dilemma = matrix_game([[3e12, 0], [5e12, 1e12]])
    assert alpha_rank(dilemma).tolist() == [0, 0, 1]
    assert moran(dilemma, mutation=0, generations=30).iloc[-1].tolist() == [0, 1]


def test_a_table_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match=r"shape \(2, 2\)"):
        RoleGame({"a": "xy"}, (2,), (np.zeros((3, 2)),))
