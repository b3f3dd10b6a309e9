"""Three models of selection. All work in logarithms, so no payoff is too large.

Payoffs are used as they are given. ``RoleGame.normalised`` frees them from the unit of money.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp
from scipy.special import gammaln, xlogy

from experiments.evolution.game import RoleGame
from sim import InputError
from sim.errors import check_positive, check_whole

Floats = NDArray[np.float64]
_LEAST_SHARE = 0.01
_NEVER = -1e4
"""Stands for the logarithm of 0 where that is multiplied by 0."""


def _columns(game: RoleGame) -> pd.MultiIndex:
    pairs = [(role, name) for role, names in game.strategies.items() for name in names]
    return pd.MultiIndex.from_tuples(pairs, names=["role", "strategy"])


def _parts(game: RoleGame) -> list[slice]:
    ends = np.cumsum(game.sizes).tolist()
    return [slice(end - size, end) for end, size in zip(ends, game.sizes, strict=True)]


def _softmax(logarithms: Floats) -> Floats:
    weights = np.exp(logarithms - logarithms.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def replicator(
    game: RoleGame, start: ArrayLike | None = None, *, time: float = 1000.0, points: int = 200
) -> pd.DataFrame:
    """Follow replicator dynamics: a share grows at the rate by which it beats its role's mean.

    Args:
        game: The game.
        start: Positive shares, role after role; by default all are equal.
        time: For how long. The game's largest gain from switching counts as a rate of 1.
        points: How many times are kept. They lie closer at the beginning.

    Returns:
        A row of shares for each of those times.
    """
    check_positive("time", time)
    check_whole("points", points, least=2)
    shares = np.ones(sum(game.sizes)) if start is None else np.asarray(start, np.float64)
    if shares.shape != (sum(game.sizes),) or not ((shares > 0) & np.isfinite(shares)).all():
        raise InputError(
            f"the start needs {sum(game.sizes)} positive shares, one for each strategy."
        )
    parts = _parts(game)
    fastest = max(float(np.ptp(table, axis=1).max()) for table in game.payoffs) or 1.0
    orderings = [-gammaln(counts + 1).sum(axis=1) for counts in game.counts]

    def growth(_: float, logarithms: Any) -> Floats:
        rates = np.empty(len(logarithms))
        for role, part in enumerate(parts):
            chances = _softmax(orderings[role] + game.counts[role] @ logarithms)
            payoffs = chances @ game.payoffs[role] / fastest
            rates[part] = payoffs - _softmax(logarithms[part]) @ payoffs
        return rates

    times = time * np.linspace(0, 1, points) ** 3
    path = solve_ivp(growth, (0, time), np.log(shares), t_eval=times, rtol=1e-7, atol=1e-9).y.T
    rows = [np.concatenate([_softmax(row[part]) for part in parts]) for row in path]
    return pd.DataFrame(rows, pd.Index(times, name="time"), _columns(game))


def equilibrium_mix(game: RoleGame) -> list[Floats]:
    """Each role's shares in a symmetric equilibrium, or as near to one as was found.

    It is the point of least regret among the replicator's path and that path's running means, which
    settle where the path cycles. Shares below 1% are dropped.
    """
    scaled, parts = game.normalised(), _parts(game)
    path = replicator(scaled)
    points, spans = path.to_numpy()[1:], np.diff(path.index)[:, None]
    means = np.cumsum(points * spans, axis=0) / np.cumsum(spans, axis=0)

    def rounded(shares: Floats) -> Floats:
        kept = np.where(shares >= min(_LEAST_SHARE, shares.max()), shares, 0)
        return np.asarray(kept / kept.sum())

    def regret(mix: list[Floats]) -> float:
        gains, shares = [], np.concatenate(mix)
        for own, counts, table in zip(mix, game.counts, scaled.payoffs, strict=True):
            payoffs = _softmax(xlogy(counts, shares).sum(1) - gammaln(counts + 1).sum(1)) @ table
            gains.append(payoffs.max() - own @ payoffs)
        return float(max(gains))

    return min(([rounded(row[part]) for part in parts] for row in [*points, *means]), key=regret)


def moran(
    game: RoleGame,
    *,
    population: int = 50,
    selection: float = 10.0,
    mutation: float = 0.01,
    generations: int = 200,
    seed: int = 0,
    paths: int = 1,
) -> pd.DataFrame:
    """A Moran process with one population for each role, from an even start.

    In each step one member of each population is replaced at random. The newcomer copies a member
    drawn with weight exp(selection × payoff), or with chance ``mutation`` picks any strategy.
    Payoffs are expectations over opponents drawn without replacement.

    Args:
        game: The payoffs.
        population: The members of each role's population.
        selection: Multiplies the payoffs.
        mutation: The chance that a newcomer picks any strategy.
        generations: How many. Each is ``population`` steps.
        seed: Random seed.
        paths: How many independent runs to average.

    Returns:
        The strategies' mean shares after each generation.
    """
    return moran_paths(game, population, selection, mutation, generations, seed, paths)[0]


def moran_paths(
    game: RoleGame,
    population: int,
    selection: float,
    mutation: float,
    generations: int,
    seed: int,
    paths: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """``moran``, and for each run its mean shares over the later half of the generations."""
    check_whole("paths", paths, most=100_000)
    check_whole("population", population, least=max(2, *game.players), most=100_000)
    check_whole("generations", generations, most=10**6)
    check_positive("selection", selection)
    if not 0 <= mutation <= 1:
        raise InputError(f"mutation is {mutation}. Give a chance from 0 to 1.")
    rng, parts = np.random.default_rng(seed), _parts(game)
    start = np.concatenate(
        [np.bincount(np.arange(population) % n, minlength=n) for n in game.sizes]
    )
    members, runs, chosen = np.tile(start, (paths, 1)), np.arange(paths), max(game.players) + 1
    ways = [[math.comb(n, k) for k in range(chosen)] for n in range(population + 1)]
    logs = np.array([[math.log(count) if count else _NEVER for count in row] for row in ways])
    # These pick, for each profile, the logarithm that belongs to each strategy's count in it.
    picks = [np.eye(chosen)[counts].reshape(len(counts), -1).T for counts in game.counts]
    each = np.eye(len(start), dtype=np.int64)
    history, later = [start / population], np.zeros(members.shape)
    for generation in range(1, generations + 1):
        for draws in rng.random((population, len(parts), 2, paths)):
            for role, (part, (birth, death)) in enumerate(zip(parts, draws, strict=True)):
                own = members[:, part]
                rest = logs.take(np.maximum(members[:, None] - each[part], 0), axis=0)
                chances = _softmax(rest.reshape(own.size, -1) @ picks[role]).reshape(*own.shape, -1)
                payoffs = np.einsum("psr,rs->ps", chances, game.payoffs[role])
                fitness = np.where(own > 0, logs[own, 1] + selection * payoffs, -np.inf)
                born = mutation / own.shape[1] + (1 - mutation) * _softmax(fitness)
                dying = _pick(own, death)
                own[runs, _pick(born, birth)] += 1
                own[runs, dying] -= 1
        history.append(members.mean(axis=0) / population)
        later += members * (generation >= (generations + 1) // 2)
    index, columns = pd.RangeIndex(len(history), name="generation"), _columns(game)
    later /= population * (generations // 2 + 1)
    return pd.DataFrame(history, index, columns), pd.DataFrame(later, columns=columns)


def _pick(weights: NDArray[Any], uniforms: Floats) -> Any:
    """For each row, a column drawn with these weights."""
    reached = weights.cumsum(axis=1)
    return (reached <= uniforms[:, None] * reached[:, -1:]).sum(axis=1)


def alpha_rank(game: RoleGame, *, population: int = 50, selection: float = 10.0) -> Floats:
    """Rank profiles by α-Rank (Omidshafiei and others, 2019).

    Each player is a population, in which a mutant that gains Δ takes over with chance
    (1 − exp(−sΔ)) / (1 − exp(−m·sΔ)), for selection s and population m. Orderings of one profile
    are added up.

    Args:
        game: The game.
        population: The size of each player's population.
        selection: The strength of selection.

    Returns:
        The long-run mass of each of ``game.profiles``.
    """
    check_whole("population", population, least=2)
    check_positive("selection", selection)
    number = {profile: row for row, profile in enumerate(game.profiles)}
    rates = np.full((len(number), len(number)), -np.inf)
    for profile, row in number.items():
        for _, _, moved, gain in game.deviations(profile):
            fixation = _log_fixation(selection * gain, population)
            rates[row, number[moved]] = np.logaddexp(rates[row, number[moved]], fixation)
    return _stationary(rates)


def _log_fixation(advantage: float, population: int) -> float:
    size = abs(advantage)
    if not size:
        return -math.log(population)
    winning = math.log(-math.expm1(-size)) - math.log(-math.expm1(-population * size))
    return winning if advantage > 0 else winning - (population - 1) * size


def _stationary(rates: Floats) -> Floats:
    """Grassmann, Taksar and Heyman's elimination, which never subtracts, on logarithms of rates."""
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] -= np.logaddexp.reduce(rates[last, :last])
        through = rates[:last, last, None] + rates[last, :last]
        rates[:last, :last] = np.logaddexp(rates[:last, :last], through)
    mass = np.zeros(len(rates))
    for state in range(1, len(rates)):
        mass[state] = np.logaddexp.reduce(mass[:state] + rates[:state, state])
    return _softmax(mass)
