"""Players who best-respond one at a time, and the cycles that they run into."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import pandas as pd

from experiments.deadline import Deadline
from experiments.equilibria.game import Game
from experiments.equilibria.steps import best_in_steps
from sim import Curve, Market, Outcome, settle

_CYCLE_INCREMENTS = (Fraction(1, 10), Fraction(1, 100), Fraction(1, 1000))
_CYCLE_SWEEPS = 150


class Move(NamedTuple):
    """One player's change of bid, between two auctions."""

    row: int
    before: Outcome
    after: Outcome


def best_response(game: Game, curve: Curve, increment: Fraction) -> Fraction:
    """A best bid that the step allows; without one, a real bid within ``increment`` of the best."""
    return curve.best_response(increment) if game.step is None else best_in_steps(curve, game.step)


def sweep(
    game: Game, outcome: Outcome, rows: Sequence[int], increment: Fraction, deadline: Deadline
) -> Iterator[Move]:
    """Give each of the rows one turn, in order."""
    for row in rows:
        deadline.enforce()
        old, curve, floor = outcome.market.bids[row], outcome.curve(row), game.floor(row)
        new = best_response(game, curve, increment)
        if new == old or curve.utility(new) <= curve.utility(old):
            continue
        if new < floor and not game.has_formula:
            new = game.reply(curve, curve.utility(new), floor, or_equal=True) or new
        if new >= floor or game.underbids_at_need:
            move = Move(row, outcome, settle(outcome.market.with_bid(row, new)))
            outcome = move.after
            yield move


@dataclass(frozen=True, eq=False)
class Cycle:
    """Strictly gainful best responses that lead back to where they began.

    Attributes:
        start: The bids before the first move, and after the last.
        moves: A row for each move: the bidder, its old and new bid, its gain, and whether the new
            bid is ``exact``ly best or only within ``increment`` of a supremum.
        increment: How near a response goes to a supremum that no bid attains.
    """

    start: Market
    moves: pd.DataFrame
    increment: Fraction


def find_cycle(game: Game, starts: Iterable[Market], deadline: Deadline) -> Cycle | None:
    """The first cycle reached by turns in arrival order or its reverse, coarse steps first."""
    profiles = list(starts)
    for share in _CYCLE_INCREMENTS[: 1 if game.step else None]:
        increment = share * game.unit
        for start in profiles:
            for rows in (game.rows, game.rows[::-1]):
                if moves := _repeating_moves(game, start, rows, increment, deadline):
                    table = pd.DataFrame(_described(game, move) for move in moves)
                    return Cycle(moves[0].before.market, table, increment)
    return None


def _repeating_moves(
    game: Game, start: Market, rows: Sequence[int], increment: Fraction, deadline: Deadline
) -> list[Move]:
    outcome, seen = settle(start), {tuple(start.bids): 0}
    moves: list[Move] = []
    for _ in range(_CYCLE_SWEEPS):
        before = outcome
        for move in sweep(game, before, rows, increment, deadline):
            moves.append(move)
            outcome = move.after
            first = seen.setdefault(tuple(outcome.market.bids), len(moves))
            if first < len(moves):
                return moves[first:]
        if outcome is before:
            break
    return []


def _described(game: Game, move: Move) -> dict[str, object]:
    row, before, after = move
    return {
        "bidder": before.market.bidders[row],
        "old_bid": before.market.bids[row],
        "new_bid": after.market.bids[row],
        "gain": after.utility(row) - before.utility(row),
        "exact": after.utility(row) == game.best_utility(before.curve(row)),
    }
