"""A short formula that every ε-equilibrium satisfies, made exact only where a model goes wrong.

The full formula replays the auction once for each player. This one states the real auction alone,
leaves out the comparisons that the bidders' prospects settle, and asks of each player only what
follows from that one run. If it has no model, there is no ε-equilibrium. If the auction refutes a
model, ``refine`` adds the full formula's lines for the bidder at fault. "The short formula" in
``docs/equilibrium-proofs.md`` proves each condition.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.formulas.encoding import Encoding
from experiments.equilibria.formulas.prospects import Prospect, asking_price
from experiments.equilibria.formulas.slot_spans import SlotSpans
from experiments.equilibria.formulas.spans import Diagrams, Spans
from experiments.equilibria.game import Game
from experiments.solving.terms import (
    Real,
    Truth,
    at_most,
    below,
    every,
    implies,
    minus,
    negated,
    same,
    some,
    times,
    total,
)
from sim import Market
from sim.market.amounts import ZERO
from sim.mechanism import payments
from sim.mechanism.accelerators import has_slots

_ONE = Fraction(1)

Reaches: TypeAlias = Callable[[Real, Real], Truth]
"""``below`` for weights above a level, or ``at_most`` for those at or above it."""


class Relaxation(Encoding):
    """A script whose models include every profile in which no regret exceeds ``epsilon``.

    With None, ``epsilon`` is a variable, and only profiles that meet ``prospects`` are included.
    """

    def __init__(
        self,
        game: Game,
        deadline: Deadline,
        epsilon: Fraction | None,
        prospects: Sequence[Prospect],
        optional_players: bool = False,
    ) -> None:
        self._prospects, self._exact_fates = prospects, set[int]()
        self._pressures: dict[object, Real] = {}
        super().__init__(game, deadline, epsilon, optional_players)

    def refine(self, mistaken: Sequence[int], regretful: Sequence[int]) -> bool:
        """Add the full formula's lines for the first bidder at fault; see ``Encoding.refine``."""
        fates = [row for row in mistaken[:1] if row not in self._exact_fates]
        players = [] if mistaken else [row for row in regretful if row not in self._limited][:1]
        for row in fates:
            self._state_fate(row)
        for row in players:
            self._limit_regret(row)
        return bool(fates or players)

    def complete(self) -> bool:
        """Add all the lines of the full formula. Returns whether any was missing."""
        before = len(self.script.lines)
        for row in self._rows:
            self.refine([row], [])
        for row in self.game.rows:
            self.refine([], [row])
        return len(self.script.lines) > before

    def _state_fate(self, row: int) -> None:
        self._exact_fates.add(row)
        joins = self._arrivals(self.bids[: row + 1], self.accepted[:row])[row]
        lasts = self._lasts(row, self.bids, self.accepted)
        self.script.require(same(self.accepted[row], joins), same(self.survives[row], lasts))

    def _diagrams(self, market: Market, deadline: Deadline) -> Diagrams:
        if has_slots(market):
            with suppress(LimitError):
                return SlotSpans(market, deadline)
        return Spans(market, deadline)

    def _state_game(self) -> None:
        for row in self._rows:
            self.accepted.append(self._is_accepted(row))
        for row in self._rows:
            self.survives.append(self._is_survivor(row))
        for flags, fates in zip(self.fate_flags, (self.accepted, self.survives), strict=True):
            flags += [self.script.truth() for _ in fates]
            self.script.require(*map(same, flags, fates))
        for row in self.game.rows:
            accepted, survives = self.accepted[row], self.survives[row]
            bumped = self._prospects[row].may_be_bumped and every(accepted, negated(survives))
            for fate, content in (
                (survives, self._content_to_survive),
                (bumped, self._content_to_be_bumped),
                (negated(accepted), self._content_to_be_rejected),
            ):
                if fate is not False:
                    self.script.require(implies(every(self.judged[row], fate), content(row)))

    def _is_accepted(self, row: int) -> Truth:
        """A bid that cannot be bumped blocks a newcomer, whatever the two amounts."""
        prospect, bid = self._prospects[row], self.bids[row]

        def blocks(old: int) -> Truth:
            safe = not self._prospects[old].may_be_bumped
            return every(self.accepted[old], safe or self._too_dear(self.bids[old], bid))

        joins = every(below(ZERO, bid), negated(self._spanned(row, range(row), blocks)))
        accepted = prospect.first_come or (prospect.may_be_accepted and self.script.named(joins))
        least = at_most(prospect.bid / self.game.unit, bid)
        self.script.require(same(accepted, self.script.named(joins)), implies(accepted, least))
        return accepted

    def _is_survivor(self, row: int) -> Truth:
        prospect, lasts = self._prospects[row], self.accepted[row]
        if prospect.may_be_bumped:
            bumped = self._displaced(row, lambda _: True)
            lasts = self.script.named(every(lasts, negated(bumped)))
            low = at_most(self.bids[row], prospect.bumped_bid / self.game.unit)
            self.script.require(implies(self.accepted[row], some(lasts, low)))
        self.script.require(prospect.may_survive or negated(lasts))
        return prospect.may_survive and lasts

    def _displaced(self, row: int, counts: Callable[[int], Truth]) -> Truth:
        """Whether those who count, are accepted and would be bumped after the row, span it."""

        def stays(other: int) -> Truth:
            safe = not self._prospects[other].may_be_bumped
            ahead = safe or self._outranks(other, self.bids[other], row, self.bids[row])
            return every(counts(other), self.accepted[other], ahead)

        return self._spanned(row, self._rows, stays)

    def _resisted(self, row: int, level: Real, reaches: Reaches = below) -> Truth:
        """Whether the row's acceptance threshold passes a level."""
        return self._spanned(
            row,
            range(row),
            lambda old: every(
                self.accepted[old], reaches(level, times(self._step, self.bids[old]))
            ),
        )

    def _pressed(
        self, row: int, level: Real, accepted: Sequence[Truth], reaches: Reaches = below
    ) -> Truth:
        """Whether the pressure on the row passes a level, if just these count as accepted."""

        def presses(other: int) -> Truth:
            reduced = reaches(times(self._step, level), self.bids[other])
            return some(reduced, every(accepted[other], reaches(level, self.bids[other])))

        return self._spanned(row, self._rows, presses)

    def _content_to_survive(self, row: int) -> Truth:
        """Its thresholds are at most (1+α)·v + ε, and at most v + ε unless it is exposed."""
        value = self._values[row]
        limit = total([asking_price(self._rules, value), self.epsilon])
        within = negated(some(self._resisted(row, limit), self._pressed(row, limit, self.accepted)))
        if self._prospects[row].first_come:
            return within
        if (kind := self._kind(row)) not in self._pressures:
            self._pressures[kind] = self.script.real(f"shared{row}")
        pressure = self._pressures[kind]
        exposed = every(
            self._pressed(row, pressure, self.accepted, at_most),
            negated(self._resisted(row, pressure, at_most)),
            at_most(pressure, self.bids[row]),
            at_most(pressure, limit),
        )
        cheap = negated(self._resisted(row, total([value, self.epsilon])))
        return every(within, some(cheap, exposed))

    def _kind(self, row: int) -> object:
        """Survivors of one kind bear the same pressure."""
        market = self.game.market
        return (frozenset if has_slots(market) else tuple)(market.choice_sets[row])

    def _content_to_be_bumped(self, row: int) -> Truth:
        """Its bid is within ε/α of its survival threshold.

        Until it is bumped, the run in which it is unbeatable is the real one. ``held`` says that
        it is still alive. Afterwards only the first-comers are sure to be accepted in that run.
        """
        met: list[Truth] = [True] * (row + 1)
        accepted = list(self.accepted[: row + 1])
        held: Truth = True
        for later in self._rows[row + 1 :]:
            met.append(held)
            first = self._prospects[later].first_come
            if not first and self.accepted[later] is not False:
                held = self.script.truth()
                self.script.require(implies(held, met[later]))
            accepted.append(first or every(held, self.accepted[later]))
        bid, slack = self.bids[row], 1 / self._paid
        outbid = self._pressed(row, total([bid, times(slack, self.epsilon)]), accepted)
        content = every(self._displaced(row, met.__getitem__), negated(outbid))
        if not (self._prospects[row].first_come and self.game.market.wanted[row]):
            return content
        asked = asking_price(self._rules, self._values[row])
        return every(content, at_most(minus(asked, times(max(slack, _ONE), self.epsilon)), bid))

    def _content_to_be_rejected(self, row: int) -> Truth:
        """If being bumped would pay, no bid is bumped: its two thresholds are equal."""
        survival = self._prospects[row].survival / self.game.unit
        gain = self._paid * survival - payments.loss(self._rules, self._values[row])
        tempted = survival > 0 and below(self.epsilon, gain)
        return tempted is False or implies(tempted, self._resisted(row, survival, at_most))
