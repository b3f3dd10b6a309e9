"""Questions to z3 about a game. Every profile that it answers with is checked by the auction."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import z3

from experiments.equilibria.deadline import Deadline, LimitError
from experiments.equilibria.encoding import Encoding
from experiments.equilibria.game import Game, power_of_ten
from experiments.equilibria.terms import (
    Real,
    Truth,
    at_most,
    below,
    equal,
    every,
    negated,
    text,
)
from sim import Market, Status, settle

PRECISION = Fraction(1, 10**6)
"""In the game's unit, how near a profile comes to a bound that none attains."""
_LONGEST_MILLISECONDS = 2**31
_ROUNDINGS = 4


@dataclass(frozen=True, eq=False)
class Extreme:
    """An exact infimum or supremum over equilibria.

    Attributes:
        amount: The bound.
        attained: Whether an equilibrium reaches it.
        log: One that does, or that comes within a millionth of the game's unit.
    """

    amount: Fraction
    attained: bool
    log: Market


class DisagreementError(RuntimeError):
    """The formula and the auction differ. That is a defect, and never an answer."""


class Solver:
    """The ε-equilibria of one game. With None for ``epsilon``, all profiles and their regrets.

    A question that cannot be answered before ``deadline`` raises ``LimitError``.
    """

    def __init__(self, game: Game, deadline: Deadline, epsilon: Fraction | None) -> None:
        self.game, self.deadline, self._epsilon = game, deadline, epsilon
        self.encoding = Encoding(game, deadline, epsilon)
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        # The formula is one circuit in which every gate matters, so tracking relevancy is waste.
        self._solver.set("relevancy", 0, "arith.solver", 2)
        self._lines_read = 0

    def find(self, *conditions: Truth) -> Market | None:
        """A profile that meets the conditions, or None if there is none."""
        lines = self.encoding.script.lines
        self._solver.from_string("\n".join(lines[self._lines_read :]))
        self._lines_read = len(lines)
        self._solver.push()
        try:
            self._solver.from_string(f"(assert {text(every(*conditions))})")
            return self._profile(self._solver.model()) if self._satisfied(self._solver) else None
        finally:
            self._solver.pop()

    def simplified(self, profile: Market, *conditions: Truth) -> Market:
        """A profile that also meets the conditions, with each bid at value or as round as may be.

        If time runs out it is the simplest so far.
        """
        fixed = list(conditions)
        try:
            for row in sorted(self.game.rows, key=lambda row: -profile.values[row]):
                for bid in _simple_bids(profile.values[row], profile.bids[row]):
                    choice = equal(self.encoding.bids[row], bid / self.game.unit)
                    found = profile if bid == profile.bids[row] else self.find(*fixed, choice)
                    if found is not None:
                        profile = found
                        fixed.append(choice)
                        break
        except LimitError:
            pass
        return profile

    def least(self, objective: Real, *hints: Truth) -> Extreme | None:
        """The infimum of an amount in the game's unit; None if it falls without end.

        z3's optimiser only proposes it. The plain solver then shows that no profile is lower, and
        finds one that is as low or nearly so. ``hints`` narrow the optimiser's search.
        """
        bound = self._proposed_infimum(objective, *hints)
        while bound is not None and self.find(below(objective, bound)) is not None:
            bound = self._proposed_infimum(objective, below(objective, bound))
        if bound is None:
            return None
        for slack in (0, PRECISION):
            near = at_most(objective, bound + slack)
            if (profile := self.find(near)) is not None:
                return Extreme(bound * self.game.unit, not slack, self.simplified(profile, near))
        raise DisagreementError("z3 proposed an infimum that no profile comes near")

    def same_outcome(self, profile: Market) -> Truth:
        """That the same bids survive, and the same are bumped, as in this profile."""
        outcome, encoding = settle(profile), self.encoding
        facts = []
        for row in range(len(profile)):
            status, accepted = outcome.status(row), encoding.accepted[row]
            survives = encoding.survives[row]
            facts.append(negated(accepted) if status is Status.REJECTED else accepted)
            facts.append(survives if status is Status.SURVIVOR else negated(survives))
        return every(*facts)

    def _proposed_infimum(self, objective: Real, *conditions: Truth) -> Fraction | None:
        optimiser = z3.Optimize(ctx=self._context)
        goal = every(equal("objective", objective), *conditions)
        lines = [*self.encoding.script.lines, "(declare-const objective Real)", f"(assert {goal})"]
        optimiser.from_string("\n".join(lines))
        handle = optimiser.minimize(z3.Real("objective", self._context))
        if not self._satisfied(optimiser):
            raise DisagreementError("z3's optimiser and its solver disagree")
        endless, finite, _ = map(_fraction, handle.lower_values())
        return None if endless else finite

    def _satisfied(self, solver: Any) -> bool:
        self.deadline.enforce()
        solver.set("timeout", math.ceil(min(self.deadline.left * 1000, _LONGEST_MILLISECONDS)))
        answer = solver.check()
        if answer != z3.unknown:
            return bool(answer == z3.sat)
        self.deadline.enforce()
        reason = solver.reason_unknown()
        if any(word in reason for word in ("cancel", "interrupt")):  # z3 catches Ctrl-C itself
            raise KeyboardInterrupt
        raise LimitError(f"z3 gave up ({reason})")

    def _profile(self, model: Any) -> Market:
        def amount(term: Real) -> Fraction:
            return _fraction(model.eval(z3.Real(term, self._context), True)) * self.game.unit

        profile = self.game.played([amount(self.encoding.bids[row]) for row in self.game.rows])
        promised = amount(self.encoding.epsilon) if self._epsilon is None else self._epsilon
        if self.game.epsilon(profile) > promised:
            raise DisagreementError(f"the auction refutes the bids {list(map(str, profile.bids))}")
        return profile


def _fraction(numeral: Any) -> Fraction:
    return Fraction(numeral.as_string())


def _simple_bids(value: Fraction, bid: Fraction) -> Iterator[Fraction]:
    """The value, then a bid rounded both ways to more and more digits, then the bid itself."""
    tried = [value]
    for digits in range(_ROUNDINGS if bid else 0):
        step = power_of_ten(bid) / 10**digits
        tried += sorted({bid // step * step, -(-bid // step) * step}, key=lambda x: abs(x - bid))
    return iter(dict.fromkeys([*tried, bid]))
