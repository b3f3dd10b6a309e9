"""Find mixes with little regret, by solving a grid game and refining its grid.

A round solves the finite game in floats, rounds the chances to fractions, and judges those over
all real bids. Then every gap in a player's grid that holds a good reply gets one more bid. Where
no bid attains that reply, the new one keeps well short of it, so that undercutting bisects.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import pandas as pd

from experiments.deadline import DEFAULT_SECONDS, Deadline, LimitError
from experiments.equilibria.existence.survey import SMALL
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game, Players, with_seller_bids, without_seller_bids
from experiments.equilibria.mixed.expectation import Judged, Mix, Payoffs, profiles
from experiments.equilibria.mixed.logit import Floats, solve
from experiments.equilibria.mixed.result import MixedEquilibrium
from experiments.runner.progress import progress_bar
from sim import InputError, Market, settle
from sim.market.amounts import ZERO, AmountLike, amount
from sim.market.tick import tick_of
from sim.tracing import searches

_MOST_ROUNDS, _STALLED_ROUNDS, _IDLE_ROUNDS, _FEW_PROFILES = 60, 10, 3, 100
_MOST_TRACED = 5
"""Among more players, ruling out a pure equilibrium by tracing would take much of the time."""
_MOST_ARRIVALS, _OVERHEAD = 3 * 10**6, 50
"""The most bids to replay for one grid, and how many of them setting up an auction counts as."""


def mixed_equilibrium(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    epsilon: AmountLike | None = None,
    seconds: float | None = DEFAULT_SECONDS,
    progress: bool = False,
) -> MixedEquilibrium:
    """Look for mixes of a few players in which no expected regret exceeds ``epsilon``.

    It takes any mechanism. Unless time runs out, the machine's speed does not affect the answer.

    Args:
        market: The bidders and the rules.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid below their values even where that earns no more.
        epsilon: The regret to aim at. By default, a tenth of the market's tick.
        seconds: The time limit. None is no limit.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The best mixes found, with their exact ε over all real bids, revenue and efficiency.

    Examples:
        >>> from experiments.equilibria import mixed_equilibrium
        >>> from sim import example
        >>> mixed = mixed_equilibrium(example("example-2"), players=["s1", "s2"], epsilon=0.05)
        >>> 0 < mixed.epsilon <= 0.05
        True
    """
    deadline, game = Deadline(seconds), Game.of(market, players, allow_underbids)
    tolerance = tick_of(market) / 10 if epsilon is None else amount(epsilon, "epsilon")
    most = next(count for count in range(1, 99) if _too_large(game, [4] * (count + 1)))
    if len(game.rows) > most:
        raise InputError(
            f"mixes for {len(game.rows):,} players among {len(market):,} bids are too much work: "
            f"with only 4 bids each, they have 4^{len(game.rows)} profiles. Name at most {most} "
            "with --players, or drop --mixed to look for a pure equilibrium."
        )
    payoffs, limit, revenue, efficiency = Payoffs(game), None, None, None
    with searches(pass_on=False), progress_bar("rounds", _MOST_ROUNDS, 0, progress) as advance:
        best = _pure(payoffs, game.logged)
        payoffs.game = replace(game, deadline=deadline.share(0.8))  # The rest is for the totals.
        try:
            attempts = _attempts(payoffs, tolerance)
            while best.epsilon and (judged := next(attempts, None)):
                best = judged if judged.epsilon < best.epsilon else best
                advance(1)
        except LimitError as error:
            limit = str(error)
        with suppress(LimitError):
            revenue, efficiency = _totals(game, best.mixes, deadline)
    mixes, lines = [], []
    for player, (name, mix) in enumerate(zip(game.names, best.mixes, strict=True)):
        value, earned = market.values[game.rows[player]], best.utilities[player]
        regret = max(best.replies[player]).utility - earned
        mixes += [(name, *chosen) for chosen in mix.items()]
        lines.append((name, value, len(mix), min(mix), max(mix), earned, regret))
    columns = ["bidder", "value", "bids", "lowest", "highest", "utility", "regret"]
    chances = pd.DataFrame(mixes, columns=["bidder", "bid", "chance"], dtype=object)
    table, exact = pd.DataFrame(lines, columns=columns, dtype=object), payoffs.exact
    return MixedEquilibrium(
        market, allow_underbids, tolerance, chances, table, revenue, efficiency, exact, limit
    )


def _too_large(game: Game, sizes: Sequence[int]) -> bool:
    """Count the curves, and the auctions for the totals if a quarter of the profiles is used."""
    count = math.prod(sizes)
    auctions = sum(count // size for size in sizes) + count // 4
    return auctions * (len(game.market) + _OVERHEAD) > _MOST_ARRIVALS


def _pure(payoffs: Payoffs, profile: Market) -> Judged:
    grids = [[profile.bids[row]] for row in payoffs.game.rows]
    return payoffs.judge([{bid: Fraction(1)} for (bid,) in grids], grids, payoffs.game.unit, True)


def _attempts(payoffs: Payoffs, tolerance: Fraction) -> Iterator[Judged]:
    """Pure profiles, and then mixes. ``LimitError`` says why they stop short."""
    game = payoffs.game
    yield (truthful := _pure(payoffs, game.truthful))
    if len(game.market) <= SMALL and (game.has_formula or len(game.rows) <= _MOST_TRACED):
        with suppress(LimitError):  # A rule that cannot be traced still gets its mixes.
            solver = Solver(with_seller_bids(game), game.deadline, ZERO)
            if (found := solver.find()) is not None:
                yield _pure(payoffs, without_seller_bids(solver.simplified(found), game.market))
        game.deadline.enforce()
    if truthful.epsilon > tolerance:
        yield from _rounds(payoffs, truthful, tolerance)


def _rounds(payoffs: Payoffs, judged: Judged, tolerance: Fraction) -> Iterator[Judged]:
    game, best, checked, lowest = payoffs.game, judged, 0, []
    last_used = [dict.fromkeys(grid, math.inf) for grid in judged.grids]
    limit = f"it ends after {_MOST_ROUNDS} rounds"
    for round_ in range(_MOST_ROUNDS):
        # While ε is far off, a smaller regret may be what holds it up. Later it only adds work.
        least = best.epsilon / 16 if best.epsilon > 4 * tolerance else tolerance
        added = {player: _new_bids(game, judged, player, least) for player in judged.replies}
        # An idle bid is dropped. One that is needed again stays, so that rounds cannot cycle.
        for player, used in enumerate(last_used):
            used |= {bid: math.inf if bid in used else round_ for bid in added.get(player, ())}
            used |= {bid: max(used[bid], round_) for bid in judged.mixes[player]}
        grids = [sorted(b for b in used if round_ - used[b] < _IDLE_ROUNDS) for used in last_used]
        if (stuck := not any(added.values())) or _too_large(game, list(map(len, grids))):
            limit = "it found no bid to add" if stuck else "a finer grid would be too much work"
            break
        tables = [payoffs.table(player, grids) for player in range(len(grids))]
        mixes = list(map(_rounded, grids, solve(tables, float(best.epsilon) / 100, game.deadline)))
        judged, count = payoffs.judge(mixes, grids, best.epsilon, False), math.prod(map(len, mixes))
        # A player with one bid needs a curve for every profile, so it is judged only now and then.
        if judged.epsilon <= tolerance or not _FEW_PROFILES < count < 8 * checked:
            judged, checked = payoffs.judge(mixes, grids, best.epsilon, True), count
            yield judged
        if judged.epsilon <= tolerance:
            return
        best = judged if judged.epsilon < best.epsilon else best
        lowest.append(best.epsilon)
        if round_ >= _STALLED_ROUNDS and lowest[-1] > lowest[-1 - _STALLED_ROUNDS] * 19 / 20:
            limit = "finer grids no longer lower ε"
            break
    yield payoffs.judge(best.mixes, best.grids, best.epsilon, True)
    raise LimitError(limit)


def _new_bids(game: Game, judged: Judged, player: int, least: Fraction) -> list[Fraction]:
    """The best reply in each gap of the player's grid, where it gains half as much as any."""
    replies, grid, earned = judged.replies[player], judged.grids[player], judged.utilities[player]
    allowed = [reply for reply in replies if reply.bid >= game.floor(game.rows[player])]
    if game.underbids_at_need:
        best = max(allowed).utility
        allowed += [reply for reply in replies if reply.utility > best]
    enough = earned + max(least, (max(allowed).utility - earned) / 2)
    rising = sorted(allowed, key=lambda reply: (reply.utility, reply.is_point, -reply.bid))
    good = (bid for utility, _, bid in rising if utility > enough and bid not in grid)
    return list({bisect_left(grid, bid): bid for bid in good}.values())


def _rounded(grid: Sequence[Fraction], chances: Floats) -> Mix:
    """Simple fractions where those fit, and otherwise millionths. They add up to exactly 1."""
    shares = [Fraction(chance).limit_denominator(1000) for chance in chances]
    if abs(chances - list(map(float, shares))).max() > 1e-8:
        shares = [Fraction(round(max(chance, 0) * 10**6), 10**6) for chance in chances]
    shares[chances.argmax()] += 1 - sum(shares)
    return {bid: share for bid, share in zip(grid, shares, strict=True) if share}


def _totals(game: Game, mixes: Sequence[Mix], deadline: Deadline) -> tuple[Fraction, Fraction]:
    """Expected revenue and efficiency. A pure profile gets them whatever the time."""
    revenue = efficiency = ZERO
    for bids, chance in profiles(mixes):
        if chance < 1:
            deadline.enforce()
        totals = settle(game.played(bids)).totals
        revenue += chance * totals.revenue
        efficiency += chance * totals.efficiency
    return revenue, efficiency
