"""A bidder's exact utility curve under any piecewise-linear mechanism."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from sim.market.amounts import ZERO, AmountLike, positive_amount
from sim.market.rules import Rules
from sim.mechanism.curve import DEFAULT_INCREMENT, Curve, worth
from sim.mechanism.engine import Status, Thresholds
from sim.mechanism.payments import bump_payment
from sim.mechanism.searched import SearchedCurve, Trial
from sim.mechanism.terms import NEVER, search_note
from sim.tracing import Position, Traced, Untraceable, line, note_search, sweep

_ENDLESS = Position(NEVER, False)


class Piece(NamedTuple):
    """From ``start`` up to ``end``, a bid has this status and earns ``base + slope·bid``."""

    start: Position
    end: Position
    status: Status
    base: Fraction
    slope: Fraction

    def utility(self, bid: Fraction) -> Fraction:
        return self.base + self.slope * bid if self.slope else self.base

    @property
    def peak(self) -> Fraction:
        """The supremum of utility here."""
        return self.utility(self.end.point if self.slope > 0 else self.start.point)

    @property
    def attained(self) -> bool:
        """Whether one of its bids earns that."""
        return self.end.above if self.slope > 0 else not (self.slope and self.start.above)

    def best_bid(self, step: Fraction) -> Fraction:
        """The least bid that earns its peak, or one that is a step inside an open end."""
        (low, open_below), (high, closed_above) = self.start, self.end
        inside = step if step < high - low else (high - low) / 2
        if self.slope > 0:
            return high if closed_above else high - inside
        return low + inside if open_below else low


class TracedCurve(SearchedCurve):
    """It is traced when its best bid is first asked for, and searched only if that gives up.

    Args:
        value: The bidder's value.
        thresholds: Its thresholds.
        rules: The seller's rules.
        wanted: Whether surviving gives it its value.
        play: Tries a bid, which may be traced.
        doubt: Why tracing would prove nothing, if that is known already.
        endless: Whether utility may rise without end, as it does for a bid that is sure to lose its
            seat. The best utility is then infinite, and a best response only the best of a few.
    """

    _doubt: str | None
    _endless: bool

    def __init__(
        self,
        value: Fraction,
        thresholds: Thresholds,
        rules: Rules,
        wanted: bool,
        play: Callable[[Fraction], Trial],
        doubt: str | None = None,
        endless: bool = False,
    ) -> None:
        super().__init__(value, thresholds, rules, wanted, play)
        self.__dict__.update(_doubt=doubt, _endless=endless)

    @cached_property
    def _pieces(self) -> list[Piece]:
        """All positive bids, in rising order; none if tracing gives up."""
        try:
            return [] if self._doubt else list(self._traced())
        except Untraceable as reason:
            self.__dict__.update(_doubt=str(reason))
            return []

    def _traced(self) -> Iterator[Piece]:
        last = None
        for start, end, (status, utility) in sweep(self._play):
            piece = Piece(start, end or _ENDLESS, status, *line(utility))
            if last is not None and last[2:] == piece[2:]:
                piece = piece._replace(start=last.start)
            elif last is not None:
                yield self._replayed(last)
            last = piece
        assert last is not None
        if last.slope > 0 and not self._endless:
            raise Untraceable("a high enough bid earns any amount, so none is best")
        yield self._replayed(last)

    def _replayed(self, piece: Piece) -> Piece:
        """Try one of its bids as a plain fraction."""
        low, high = piece.start.point, piece.end.point
        bid = low + 1 if high == NEVER else (low + high) / 2
        if self._play(bid) != (piece.status, piece.utility(bid)):
            raise Untraceable("it answers the same bid otherwise in a replay")
        return piece

    @property
    def exact(self) -> bool:  # type: ignore[override]
        if not self._pieces:
            note_search(search_note(self.rules.mechanism, "best responses", self._doubt))
        return bool(self._pieces)

    def _trial(self, bid: Fraction) -> Trial:
        if type(bid) is Traced and not self._pieces:
            bid.trace.give_up(str(self._doubt))
        if not (bid and self.__dict__.get("_pieces")):
            return super()._trial(bid)
        piece = self._piece_at(lambda start: start.reached_by(bid))
        return piece.status, piece.utility(bid)

    def _piece_at(self, reached: Callable[[Position], bool]) -> Piece:
        pieces = self._pieces
        return pieces[bisect_left(pieces, True, key=lambda piece: not reached(piece.start)) - 1]

    @cached_property
    def _best(self) -> Piece:
        return best_piece(self._pieces)

    @cached_property
    def _supremum(self) -> Fraction:
        return max(ZERO, self._best.peak)

    @property
    def surviving_utility(self) -> Fraction:
        """Its utility with the least bid that survives, or the limit of that."""
        if self.survival == NEVER or self.at_survival is Status.SURVIVOR or not self.exact:
            return super().surviving_utility
        return self._piece_at(lambda start: start.point <= self.survival).utility(self.survival)

    @property
    def bumped_utility(self) -> Fraction | None:
        if not self.exact:
            return super().bumped_utility
        return max((p.peak for p in self._pieces if p.status is Status.BUMPED), default=None)

    @property
    def best_status(self) -> Status:
        if not self.exact:
            return super().best_status
        if not self._supremum:
            return Status.REJECTED
        return self.status(self.best_response()) if self._best.attained else self._best.status

    @property
    def best_utility(self) -> Fraction:
        return self._supremum if self.exact else super().best_utility

    @property
    def attained(self) -> bool:
        return (self._best.attained or not self._supremum) if self.exact else super().attained

    def best_response(self, increment: AmountLike = DEFAULT_INCREMENT) -> Fraction:
        """The value, 0 and the thresholds come first among equals, as they do in a search."""
        step = positive_amount(increment, "the increment")
        if not self.exact or self._supremum == NEVER:
            return super().best_response(step)
        for bid in self._plain_bids:
            if self._trial(bid)[1] == self._supremum:
                return bid
        return self._best_of([super().best_response(step), self._best.best_bid(step)])


def pieces_of(curve: Curve) -> list[Piece]:
    """Any exact curve's pieces, in rising order; none if it comes from a search."""
    if type(curve) is Curve:
        known = Thresholds(curve.acceptance, curve.survival, curve.at_survival)

        def play(bid: Fraction, rules: Rules = curve.rules) -> Trial:
            status = known.status(bid, rules.boundary)
            paid = {Status.SURVIVOR: curve.price, Status.BUMPED: -bump_payment(rules, bid)}
            return status, worth(rules, status, curve.value, curve.wanted) - paid.get(status, ZERO)

        return TracedCurve(curve.value, known, curve.rules, curve.wanted, play)._pieces
    return curve._pieces if isinstance(curve, TracedCurve) else []


def best_piece(pieces: Iterable[Piece]) -> Piece:
    """Of equally good pieces, one that attains its peak, and then one that survives."""
    return max(pieces, key=lambda p: (p.peak, p.attained, p.status is Status.SURVIVOR))
