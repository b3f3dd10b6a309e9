"""The game in a market: each player picks one bid, and the others keep their logged bids."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from experiments.deadline import Deadline, now
from experiments.equilibria.steps import best_in_steps
from sim import Curve, InputError, Market, Outcome, settle
from sim.market.amounts import ZERO, AmountLike, Amounts, Times, positive_amount
from sim.market.check import check_market
from sim.mechanism.accelerators import (
    Accelerators,
    has_paper_rule,
    has_slots,
    in_parts,
    is_paper,
    require_fixed_seats,
)
from sim.mechanism.catalogue import mechanism_for
from sim.mechanism.reserve import seller_first
from sim.mechanism.traced_curve import pieces_of
from sim.tracing import Position

Players: TypeAlias = Iterable[int | str] | str | None
"""Bidders by name or position; None is everyone."""
_FIRST_ARRIVALS, _FIRST_PLAIN_ARRIVALS = 4 * 10**6, 2_000
"""The first batch of curves replays about this many bids, whatever the time left."""
_LARGE = 2_000
"""Beyond so many bids an arrival's search may grow with the market, so that batch shrinks."""


@dataclass(frozen=True, eq=False)
class Game:
    """A market, the rising rows of its players, and whether they may bid below value.

    Where regrets take several batches, ``deadline`` may end them with ``LimitError``. The first
    ``seller_bids`` rows stand for a reserve, and are never charged or paid. With a ``step``, each
    bid is a whole multiple of it, or the player's value.
    """

    market: Market
    rows: tuple[int, ...]
    allow_underbids: bool = False
    deadline: Deadline = field(default_factory=lambda: Deadline(None))
    seller_bids: int = 0
    step: Fraction | None = None

    @classmethod
    def of(
        cls,
        market: Market,
        players: Players = None,
        allow_underbids: bool = False,
        step: AmountLike | None = None,
    ) -> Game:
        """Set up the game in a market.

        Args:
            market: The bidders and the rules.
            players: Who plays, by name or position. By default, all.
            allow_underbids: Whether players may bid below their values.
            step: If given, each bid is a whole multiple of it, or the player's value.

        Returns:
            The game, without a time limit.
        """
        check_market(market)
        require_fixed_seats(market, "nash")
        if players is None:
            rows, players = set(range(len(market))), ()
        else:
            rows = set()
        for player in [players] if isinstance(players, str) else players:
            try:
                rows.add(market.row(player))
            except IndexError:
                raise InputError(
                    f"player {player} is past the market's {len(market):,} bidders. "
                    "Give a name, or a position from 0."
                ) from None
        if not rows:
            raise InputError("the game has no players. Name at least one bidder.")
        whole = None if step is None else positive_amount(step, "the step")
        return cls(market, tuple(sorted(rows)), allow_underbids, step=whole)

    @property
    def names(self) -> tuple[str, ...]:
        """The players' names."""
        return tuple(self.market.bidders[row] for row in self.rows)

    @cached_property
    def _playing(self) -> frozenset[int]:
        return frozenset(self.rows)

    def plays(self, row: int) -> bool:
        """Return whether the row is a player."""
        return row in self._playing

    @cached_property
    def unit(self) -> Fraction:
        """The power of ten at or below the largest amount that the players cannot change.

        Searches measure their steps in it, so that they run alike in any decimal unit of money.
        """
        values, bids = self.market.values, self.market.bids
        fixed = bids.take(np.setdiff1d(np.arange(len(bids)), self.rows))
        highest = [
            Fraction(column.largest_numerator, column.denominator)
            for column in (values, fixed, bids)
        ]
        return power_of_ten(max(highest[:2]) or highest[2] or 1)

    def floor(self, row: int) -> Fraction:
        """The lowest bid open to a player. Underbids are dominated only on slots it wants."""
        dominated = self.market.wanted[row] and not self.allow_underbids
        return self.market.values[row] if dominated else ZERO

    def in_steps(self, row: int, bid: Fraction) -> Fraction:
        """The bid, rounded down to a multiple of the step unless it is the player's value."""
        return bid if self.step is None or bid == self.market.values[row] else bid - bid % self.step

    def allowed(self, row: int, bid: Fraction) -> Fraction:
        """The bid in steps, raised to the player's floor."""
        return max(self.in_steps(row, bid), self.floor(row))

    @property
    def has_formula(self) -> bool:
        """Whether the paper's formula describes it. Any other game is solved by tracing."""
        return is_paper(self.market.rules) and self.step is None

    @property
    def underbids_at_need(self) -> bool:
        """Whether a player may go below its floor where that earns more than any bid above it.

        Under another mechanism than the paper's, underbids may not be dominated.
        """
        return not (self.allow_underbids or has_paper_rule(self.market.rules))

    def needless_underbids(self, outcome: Outcome) -> list[int]:
        """The players below their floors who would earn as much from there up."""
        return list(self._raises(outcome))

    def without_needless_underbids(self, outcome: Outcome) -> Outcome:
        """The auction once such players have moved up, and then any others who now may."""
        while self.underbids_at_need and (raises := self._raises(outcome)):
            bids = (raises.get(row, bid) for row, bid in enumerate(outcome.market.bids))
            outcome = settle(outcome.market.with_bids(bids))
        return outcome

    def _raises(self, outcome: Outcome) -> dict[int, Fraction]:
        bids = outcome.market.bids
        low = replace(self, rows=tuple(row for row in self.rows if bids[row] < self.floor(row)))
        replies = {
            row: self.reply(curve, curve.utility(bids[row]), self.floor(row), or_equal=True)
            for row, curve in low.curves(outcome)
        }
        return {row: bid for row, bid in replies.items() if bid is not None}

    def reply(
        self, curve: Curve, utility: Fraction, least: Fraction = ZERO, or_equal: bool = False
    ) -> Fraction | None:
        """A bid from ``least`` up that earns more than ``utility``; None if there is none."""
        if self.step is not None:
            bids = [best_in_steps(curve, self.step, least)]
        else:
            pieces = (p for p in pieces_of(curve) if not p.end.reached_by(least))
            start = Position(least, not least)
            cut = [piece._replace(start=max(piece.start, start)) for piece in pieces]
            bids = [least] if curve.exact else [least, max(least, curve.best_response())]
            for piece in cut:
                spare = (piece.peak - utility) / (abs(piece.slope) or 1)
                bids.append(piece.best_bid(spare / 2 if spare > 0 else self.unit))
        best = max(bids, key=curve.utility)
        gain = curve.utility(best) - utility
        return best if gain > 0 or (or_equal and not gain) else None

    def played(self, bids: Sequence[Fraction]) -> Market:
        """The market in which the players bid these amounts."""
        column = list(self.market.bids)
        for row, bid in zip(self.rows, bids, strict=True):
            column[row] = bid
        return self.market.with_bids(column)

    @cached_property
    def logged(self) -> Market:
        """The logged bids, in steps, and raised to value where underbids are left out."""
        if self.market.bids == self.market.values:
            return self.market
        return self.played([self.allowed(row, self.market.bids[row]) for row in self.rows])

    @cached_property
    def truthful(self) -> Market:
        """The profile in which the players bid their values."""
        if len(self.rows) == len(self.market):
            return self.market.with_bids(self.market.values)
        return self.played([self.market.values[row] for row in self.rows])

    def curves(self, outcome: Outcome) -> Iterator[tuple[int, Curve]]:
        """Each player's row and curve. They come in batches that fit the time left."""
        compiled = has_paper_rule(self.market.rules) and (
            has_slots(self.market) or Accelerators(self.market).stays
        )
        first = _FIRST_ARRIVALS if compiled else _FIRST_PLAIN_ARRIVALS
        first = first * _LARGE // max(_LARGE, len(self.market))
        start, size = 0, max(1, first // len(self.market) // (1 if self.market.rules.gamma else 4))
        while batch := self.rows[start : start + size]:
            if start:
                self.deadline.enforce()
            began = now()
            yield from zip(batch, outcome.curves(batch), strict=True)
            growth = min(4, self.deadline.left / 2 / max(now() - began, 1e-9))
            start, size = start + size, max(1, int(size * growth))

    def regrets(self, outcome: Outcome) -> list[Fraction]:
        """Each player's regret over all real bids, or over all that the step allows."""
        bids = outcome.market.bids
        return [self._regret(curve, bids[row]) for row, curve in self.curves(outcome)]

    def _regret(self, curve: Curve, bid: Fraction) -> Fraction:
        if self.step is None:
            return curve.regret(bid)
        if type(curve) is Curve and not curve.regret(bid):  # no real bid earns more, as is usual
            return ZERO
        return max(ZERO, self.best_utility(curve) - curve.utility(bid))

    def best_utility(self, curve: Curve) -> Fraction:
        """The supremum of utility over all real bids, or over all that the step allows."""
        step = self.step
        return curve.best_utility if step is None else curve.utility(best_in_steps(curve, step))

    def epsilon(self, profile: Market) -> Fraction:
        """The largest regret, by the auction itself."""
        return max(self.regrets(settle(profile)))

    def parts(self) -> list[list[int]]:
        """The rows of each group that the others cannot affect, and has a player."""
        market = self.market
        labels = (
            market.choices.components() if in_parts(market) else np.zeros(len(market), np.int32)
        )
        members = defaultdict(list)
        for row, label in enumerate(labels.tolist()):
            members[label].append(row)
        return [members[label] for label in dict.fromkeys(labels[list(self.rows)].tolist())]

    def among(self, rows: Sequence[int]) -> Game:
        """The game of these rising rows alone. It may have no players."""
        players = tuple(place for place, row in enumerate(rows) if row in self._playing)
        return replace(self, market=self.market.take(rows), rows=players, seller_bids=0)

    def apart(self, rows: Sequence[int]) -> Game:
        """The game of one of ``parts``, in which every player has its regret of the whole game.

        Another mechanism may read the clock. So the bids keep their times, and the market's last
        row follows as an abstention, to close the auction when it did.
        """
        market, last = self.market, len(self.market) - 1
        if has_paper_rule(market.rules) or len(rows) == len(market):
            return self.among(rows)
        times = Times(np.arange(len(market))) if market.times is None else market.times
        timed = replace(market, times=times).with_rules(mechanism=mechanism_for(market))
        part = timed.take(sorted({*rows, last}))
        closed = part if rows[-1] == last else part.with_bid(len(rows), ZERO)
        return replace(self.among(rows), market=closed)


def with_seller_bids(game: Game) -> Game:
    """The same game, with the seller's bids in place of its reserve wherever that is exact.

    The solver and the kernel then need not know of it. A reserve r on a slot equals a bid of
    r/(1+γ) on each of its seats, made before all others and never charged or paid. Those bids do
    not play, so every player's regret is the same in both games.

    One reserve for all slots is kept as a rule for bundles, and in another matroid, which has no
    seats. It is also kept where a bid of exactly the reserve would be bumped before the seller's
    equal one. Another mechanism keeps any reserve.
    """
    market, rules = game.market, game.market.rules
    ties_with_seller = not rules.gamma and (rules.boundary, rules.ties) == ("accept", "newest")
    uniform = isinstance(rules.reserve, Fraction)
    kept = uniform and (not has_slots(market) or ties_with_seller)
    if kept or not (rules.reserve and is_paper(rules)):
        return game
    longer = seller_first(market)
    count = len(longer) - len(market)
    values = Amounts(np.zeros(count, np.int64)).joined(market.values)
    rows = tuple(row + count for row in game.rows)
    return replace(game, market=replace(longer, values=values), rows=rows, seller_bids=count)


def without_seller_bids(profile: Market, market: Market) -> Market:
    """A profile of ``with_seller_bids``, as bids in the market that has the reserve."""
    return market.with_bids(profile.bids.take(np.arange(len(profile) - len(market), len(profile))))


def merged(market: Market, parts: Iterable[tuple[Sequence[int], Market]]) -> Market:
    """The market with the bids of some parts replaced. A part's closing row is left out."""
    bids = list(market.bids)
    for rows, part in parts:
        for row, bid in zip(rows, part.bids, strict=False):
            bids[row] = bid
    return market.with_bids(bids)


def power_of_ten(number: Fraction | int) -> Fraction:
    """The largest power of ten that does not exceed a positive number."""
    power = Fraction(10) ** (round(math.log10(number.numerator) - math.log10(number.denominator)))
    return power if power <= number else power / 10
