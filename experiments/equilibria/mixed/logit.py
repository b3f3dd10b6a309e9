"""An approximate equilibrium of a finite game with any number of players, in floats.

In a logit equilibrium each chance is proportional to exp(λ·utility). We follow these from λ = 0
until little regret is left. Linear programmes then remove most of the rest, and the strategies
that are not needed. ``tables[i]`` holds player i's payoffs, with an axis for each player.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.optimize import linprog
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from experiments.deadline import Deadline

Floats: TypeAlias = NDArray[np.float64]
_MOST_STEPS, _CORRECTIONS, _SWEEPS = 500, 5, 2


def solve(tables: Sequence[Floats], regret: float, deadline: Deadline) -> list[Floats]:
    """Each player's chances. It aims at this ``regret``, but promises nothing."""
    scale = max(np.ptp(table, axis=player).max() for player, table in enumerate(tables)) or 1
    tables = [table / scale for table in tables]
    with np.errstate(all="ignore"):
        mixes = _logit_path(tables, max(regret / scale, 1e-9), deadline)
    for player in [*range(len(tables))] * _SWEEPS:
        mixes[player] = _least_regret(tables, mixes, player)
    return mixes


def _expected(table: Floats, mixes: Sequence[Floats], *kept: int) -> Floats:
    """Average over all players but those kept, whose axes come in the order given."""
    table = np.moveaxis(table, kept, range(len(kept)))
    for player in reversed(range(len(mixes))):
        table = table if player in kept else np.einsum("...i,i", table, mixes[player])
    return table


def _solved(matrix: Floats, sides: Floats) -> Floats:
    """NaN if singular. NumPy's solver would start threads, which crawl on a busy machine."""
    try:
        return np.asarray(splu(csc_array(matrix), "NATURAL").solve(sides))
    except RuntimeError:
        return sides * np.nan


def _logit_path(tables: Sequence[Floats], regret: float, deadline: Deadline) -> list[Floats]:
    """Predict along the tangent and correct by Newton's method, so that the path may turn back.

    A point holds log(1 − log chance) for each strategy, and then log(1 + λ). In these terms the
    path is nearly straight, also where a chance vanishes.
    """
    sizes = tables[0].shape
    ends = np.cumsum([0, *sizes])
    own = [slice(*ends[player : player + 2]) for player in range(len(sizes))]

    def equations(point: Floats) -> tuple[Floats, Floats, float]:
        """Their errors and derivatives, and the largest regret."""
        logs, noise = -np.expm1(point[:-1]), np.exp(-point[-1])
        chances, slopes = np.exp(logs), np.zeros((len(logs), len(logs)))
        mixes = [chances[part] for part in own]
        for player, other in permutations(range(len(own)), 2):
            slopes[own[player], own[other]] = _expected(tables[player], mixes, player, other)
        earned = np.concatenate([_expected(table, mixes, n) for n, table in enumerate(tables)])
        by_chance = (noise * np.eye(len(logs)) - (1 - noise) * slopes * chances) * (logs - 1)
        rows = np.c_[by_chance, -noise * (logs + earned), noise * logs - (1 - noise) * earned]
        for part in own:  # Only differences count, which frees a row for the sum of the chances.
            rows[part] -= rows[part.start].copy()
            rows[part.start, part] = chances[part] * (logs[part] - 1)
            rows[part.start, -1] = chances[part].sum() - 1
        left = max(earned[part].max() - earned[part] @ chances[part] for part in own)
        return rows[:, -1], rows[:, :-1], left

    point = np.append(np.log1p(np.log(np.repeat(sizes, sizes))), 0)
    last = np.eye(len(point))[-1]
    tangent, step = _solved(np.vstack([equations(point)[1], last]), last), 0.1
    for _ in range(_MOST_STEPS):
        deadline.enforce()
        tangent /= np.abs(tangent).max()
        trial = point + step * tangent
        for _ in range(_CORRECTIONS):
            errors, slopes, left = equations(trial)
            sides = np.c_[np.append(errors, 0), last]
            change, onward = _solved(np.vstack([slopes, tangent]), sides).T
            trial, size = trial - change, np.abs(change).max()
            if not 1e-4 * step < size < step / 2:
                break
        if not size <= 1e-4 * step:
            step /= 2
            continue
        point, tangent, step = trial, onward, min(1.5 * step, 1)
        if left <= regret:
            break
    return [np.exp(-np.expm1(point[part])) for part in own]


def _least_regret(tables: Sequence[Floats], mixes: Sequence[Floats], player: int) -> Floats:
    """The player's chances that leave the least sum of regrets. Each regret is linear in them."""
    earned = _expected(tables[player], mixes, player)
    others = [other for other in range(len(mixes)) if other != player]
    if not others:
        return np.asarray(np.eye(len(earned))[earned.argmax()])
    payoffs = [_expected(tables[other], mixes, other, player) for other in others]
    gains = [
        table - np.einsum("i,ij", mixes[other], table)
        for other, table in zip(others, payoffs, strict=True)
    ]
    regrets = block_diag(*(np.ones((len(gain), 1)) for gain in gains))
    found = linprog(
        np.append(earned.max() - earned, np.ones(len(others))),
        A_ub=np.c_[np.vstack(gains), -regrets],
        b_ub=np.zeros(len(regrets)),
        A_eq=[[1] * len(earned) + [0] * len(others)],
        b_eq=[1],
    )
    return mixes[player] if found.x is None else found.x[: len(earned)]
