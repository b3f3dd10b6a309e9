"""Estimate the empirical game, and solve it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.evolution.discovery import discovered
from experiments.evolution.game import RoleGame, count_profiles
from experiments.evolution.payoffs import Matches, estimated_game
from experiments.evolution.processes import alpha_rank, moran_paths, replicator
from experiments.evolution.result import DEFAULT_SEATS, Evolution
from experiments.markets import Source, checked_source, describe
from experiments.matches.roster import Entrant, repeats_truthful, roster
from experiments.report.result import labels_searches
from experiments.runner import Runner, task_seed
from experiments.settings import Conditions
from sim import InputError, Market
from sim.errors import check_positive, check_whole

DEFAULT_STRATEGIES = ("truthful", "myopic", "overbidder", "geometric", "jumper", "ring")
MAX_PROFILES = 1_000
BOOTSTRAPS = 1_000
MORAN_PATHS = 50


@labels_searches
def evolve(
    market: Source | None = None,
    strategies: Iterable[Entrant] | None = None,
    *,
    plugins: Iterable[str | Path] = (),
    advertisers: int = 2,
    teams: int = 2,
    population: int = 50,
    selection: float = 10.0,
    mutation: float = 0.01,
    generations: int = 200,
    discover: int = 0,
    runner: Runner | None = None,
    **conditions: Any,
) -> Evolution:
    """Estimate the game over strategy mixes in both roles, and predict what is played.

    Args:
        market: A market or a generator; by default the built-in one.
        strategies: Who plays, as for ``tournament``.
        plugins: Files with your own strategies.
        advertisers: Advertiser players. One is a single seat; the others share the remaining seats.
        teams: Speculator players, each a team.
        population: The size of each population, for α-Rank and the Moran process.
        selection: Their strength of selection. It multiplies payoffs that are scaled, in each
            role, to a largest gain from switching of 1.
        mutation: The Moran process's chance of a mutation.
        generations: How long that process runs.
        discover: Rounds that each add, in each role, a responder to the equilibrium so far.
        runner: Where the work runs; by default in this process.
        conditions: The fields of ``Conditions``, with 4 ``seats`` by default.

    Returns:
        The estimated game, its pure equilibria and each strategy's long-run share.
    """
    check_whole("advertisers", advertisers, least=2, most=20)
    check_whole("teams", teams, most=20)
    check_whole("population", population, least=max(advertisers, teams), most=100_000)
    check_whole("generations", generations, most=10**6)
    check_whole("discover", discover, least=0, most=100)
    check_positive("selection", selection)
    if not 0 <= mutation <= 1:
        raise InputError(f"mutation is {mutation}. Give a chance from 0 to 1.")
    files = list(plugins)
    source, entered = checked_source(market, files), roster(strategies, files, DEFAULT_STRATEGIES)
    if twins := [
        field for field in entered.advertisers if repeats_truthful(field, entered, source)
    ]:
        warnings.warn(
            "logged bids as truthful does in this market, so it is left out.", stacklevel=2
        )
        entered.advertisers.remove(twins[0])
    roles = [group for group in entered if group]
    counts = (advertisers, teams)[: len(roles)]
    if (size := count_profiles([len(group) + discover for group in roles], counts)) > MAX_PROFILES:
        raise InputError(
            f"the game {'may grow to' if discover else 'has'} {size:,} profiles, more than "
            f"{MAX_PROFILES:,}. Use fewer --strategies, --advertisers or --teams"
            f"{', or lower --discover' if discover else ''}."
        )

    work = Matches(source, roles, counts, Conditions.of(conditions, seats=DEFAULT_SEATS).on(source))
    names = {str(group[0].role): [player.label for player in group] for group in roles}
    seed, runner, found = work.conditions.seed, runner or Runner(), dict[str, Any]()
    game, samples = estimated_game(work, names, runner)
    if discover:
        game, samples, found = discovered(work, game, samples, discover, runner)
    scaled = game.normalised()

    table = pd.DataFrame(map(game.describe, game.profiles), columns=[f"{role}s" for role in names])
    table["regret"] = game.regrets()
    table[["low", "high", "support"]] = _bootstrap(game, samples, task_seed(seed, "bootstrap"))
    table["equilibrium"] = table["regret"] == 0
    table["tied"] = table["equilibrium"] & np.array(
        [any(gain == 0 for *_, gain in game.deviations(profile)) for profile in game.profiles]
    )
    table["alpha_rank"] = alpha_rank(scaled, population=population, selection=selection)
    process: dict[str, Any] = {
        "population": population,
        "selection": selection,
        "mutation": mutation,
        "generations": generations,
    }
    path, runs = moran_paths(scaled, seed=task_seed(seed, "moran"), paths=MORAN_PATHS, **process)
    return Evolution(
        market=describe(source),
        sampled=isinstance(source, Market),
        rules=source.rules,
        conditions=work.conditions,
        process=process | ({"discover": discover} if discover else {}),
        game=game,
        profiles=table,
        replicator=replicator(scaled),
        moran=path,
        moran_runs=runs,
        **found,
    )


def _bootstrap(game: RoleGame, samples: list[Any], seed: int) -> Any:
    """Resample repetitions: each profile's 95% interval of regret, and how often that is 0."""
    reps = len(samples[0])
    if reps == 1:
        return np.full((len(game.profiles), 3), np.nan)
    # Gains are linear in the payoffs, so each repetition's gains are resampled directly.
    games = [replace(game, payoffs=tables) for tables in zip(*samples, strict=True)]
    draws = np.random.default_rng(seed).multinomial(reps, np.full(reps, 1 / reps), BOOTSTRAPS)
    rows = []
    for profile in game.profiles:
        gains = np.array(
            [[0, *(gain for *_, gain in drawn.deviations(profile))] for drawn in games]
        )
        regrets = (draws @ gains).max(axis=1) / reps
        rows.append([*np.quantile(regrets, [0.025, 0.975]), (regrets == 0).mean()])
    return np.array(rows)
