"""What a bid earns against the others' mixes: a weighted sum of curves, in exact arithmetic."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias

import numpy as np

from experiments.equilibria.game import Game
from experiments.equilibria.mixed.logit import Floats
from sim import Curve, settle
from sim.market.amounts import ZERO
from sim.mechanism.terms import NEVER
from sim.mechanism.traced_curve import Piece, pieces_of
from sim.tracing import Position

Mix: TypeAlias = dict[Fraction, Fraction]
"""The chance of each bid, in rising order of bids."""
Bids: TypeAlias = tuple[Fraction, ...]
Grids: TypeAlias = list[list[Fraction]]
_NEAR = Fraction(1, 2**20)


class Reply(NamedTuple):
    """A bid and its utility; or else a bid in an open interval, and the supremum there."""

    utility: Fraction
    is_point: bool
    bid: Fraction


class Judged(NamedTuple):
    """Mixes on grids, with the replies and expected utilities of some or all players."""

    epsilon: Fraction
    mixes: list[Mix]
    grids: Grids
    replies: dict[int, list[Reply]]
    utilities: dict[int, Fraction]


def profiles(mixes: Sequence[Mix]) -> Iterator[tuple[Bids, Fraction]]:
    """Each combination of bids, and its chance."""
    for chosen in product(*(mix.items() for mix in mixes)):
        yield (
            tuple(bid for bid, _ in chosen),
            math.prod((share for _, share in chosen), start=Fraction(1)),
        )


class Payoffs:
    """The curves of a game, each found once. ``exact`` is false once one comes from a search."""

    def __init__(self, game: Game) -> None:
        self.game, self.exact = game, True
        self._known: dict[tuple[int, Bids], list[Piece] | Curve] = {}
        self._closed_form = cache(pieces_of)

    def _curve(self, player: int, rivals: Bids) -> list[Piece] | Curve:
        """Its pieces where it has any, since a traced curve keeps its whole auction in memory."""
        self.game.deadline.enforce()
        if (known := self._known.get((player, rivals))) is None:
            profile = self.game.played([*rivals[:player], ZERO, *rivals[player:]])
            curve = settle(profile).curve(self.game.rows[player])
            pieces = self._closed_form(curve) if type(curve) is Curve else pieces_of(curve)
            known = self._known[player, rivals] = pieces or curve
            self.exact &= curve.exact
        return known

    def table(self, player: int, grids: Grids) -> Floats:
        """The player's utilities, with an axis for each one's rising bids; 0 without a choice."""
        own, others = grids[player], [*grids[:player], *grids[player + 1 :]]
        table, bids = np.zeros((math.prod(map(len, others)), len(own))), np.array(own, float)
        for line, rivals in zip(table, product(*others), strict=True) if len(own) > 1 else ():
            if isinstance(curve := self._curve(player, rivals), Curve):
                line[:] = [curve.utility(bid) for bid in own]
                continue
            for (point, above), _, _, base, slope in curve:
                first = (bisect_right if above else bisect_left)(own, point)
                line[first:] = float(base) + float(slope) * bids[first:]
        return np.moveaxis(table.reshape(*map(len, others), -1), -1, player)

    def judge(self, mixes: list[Mix], grids: Grids, slack: Fraction, everyone: bool) -> Judged:
        """Find the largest regret of everyone, or else of those whose grid leaves a choice."""
        players = [player for player, grid in enumerate(grids) if everyone or len(grid) > 1]
        replies = {n: self._replies(n, mixes, grids[n], slack) for n in players}
        earned = {
            player: sum((mixes[player].get(bid, 0) * utility for utility, _, bid in own), ZERO)
            for player, own in replies.items()
        }
        epsilon = max(max(replies[player]).utility - earned[player] for player in players)
        return Judged(epsilon, mixes, grids, replies, earned)

    def _replies(
        self, player: int, mixes: list[Mix], grid: list[Fraction], slack: Fraction
    ) -> list[Reply]:
        """Cut all real bids at the grid, and wherever expected utility jumps or bends.

        Each cut is a reply. So is each interval's middle, moved to within ``slack`` of its
        supremum. A searched curve is only tried there and near the interval's ends.
        """
        changes: dict[Position, tuple[Fraction, Fraction]] = defaultdict(lambda: (ZERO, ZERO))
        searched, cuts = [], {ZERO, self.game.floor(self.game.rows[player]), *grid}
        alike: dict[int, tuple[list[Piece] | Curve, Fraction]] = {}
        for rivals, chance in profiles([*mixes[:player], *mixes[player + 1 :]]):
            curve = self._curve(player, rivals)
            alike[id(curve)] = curve, chance + alike.get(id(curve), (curve, ZERO))[1]
        for curve, chance in alike.values():
            if isinstance(curve, Curve):
                searched.append((curve, chance))
                best = curve.best_response(self.game.unit * _NEAR)
                cuts |= {curve.acceptance, curve.survival, best if curve.attained else ZERO}
                continue
            base = slope = ZERO
            for piece in curve:
                jump, bend = changes[piece.start]
                jump += chance * (piece.base - base)
                bend += chance * (piece.slope - slope)
                changes[piece.start], base, slope = (jump, bend), piece.base, piece.slope
        cuts = cuts - {NEVER} | {start.point for start, change in changes.items() if any(change)}

        def utility(bid: Fraction) -> Fraction:
            self.game.deadline.enforce()
            return base + slope * bid + sum(share * tried.utility(bid) for tried, share in searched)

        replies, base, slope = [], ZERO, ZERO
        # No traced curve rises beyond the last cut, so any end will do there.
        for low, high in pairwise([*sorted(cuts), 2 * max(cuts) or self.game.unit]):
            jump, bend = changes[Position(low, False)]
            base, slope = base + jump, slope + bend
            replies.append(Reply(utility(low), True, low))
            jump, bend = changes[Position(low, True)]
            base, slope = base + jump, slope + bend
            bid, end = (low + high) / 2, high if slope > 0 else low
            while slope * (end - bid) > slack:
                bid = (bid + end) / 2
            inside = (high - low) * _NEAR * bool(searched)
            replies.append(Reply(max(map(utility, (low + inside, bid, high - inside))), False, bid))
        return replies
