"""Questions to z3 about a game. Every profile that it answers with is checked by the auction."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import z3

from experiments.deadline import Deadline, EffortError, LimitError
from experiments.equilibria.formulas.encoding import Encoding
from experiments.equilibria.formulas.prospects import has_prospects, prospects
from experiments.equilibria.formulas.relaxation import Relaxation
from experiments.equilibria.formulas.traced import TracedEncoding
from experiments.equilibria.game import Game, power_of_ten
from experiments.solving.regions import fraction, satisfied
from experiments.solving.terms import (
    Real,
    Truth,
    at_most,
    below,
    equal,
    every,
    implies,
    negated,
    text,
)
from sim import Market, Outcome, Status, settle

PRECISION = Fraction(1, 10**6)
"""In the game's unit, how near a profile comes to a bound that none attains."""
_MOST_EFFORT = 2**32 - 1
_ROUNDINGS = 4
_ACCEPTED, _SURVIVING = {Status.BUMPED, Status.SURVIVOR}, {Status.SURVIVOR}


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

    It asks about the full formula, unless it is given another ``encoding`` of the game. A question
    that cannot be answered before ``deadline`` raises ``LimitError``.

    Attributes:
        effort: If set, the work left to z3 for all questions together, in z3's resource units.
            Unlike a time limit, it ends a question at the same point on every machine.
    """

    def __init__(
        self,
        game: Game,
        deadline: Deadline,
        epsilon: Fraction | None,
        encoding: Encoding | None = None,
    ) -> None:
        self.game, self.deadline = game, deadline
        self.encoding = encoding or _full(game)(game, deadline, epsilon)
        self.effort: int | None = None
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        # The formula is one circuit in which every gate matters, so tracking relevancy is waste.
        self._solver.set("relevancy", 0, "arith.solver", 2 if game.step is None else 6)
        self._lines_read = self._effort_spent = 0

    @classmethod
    def short(
        cls,
        game: Game,
        deadline: Deadline,
        epsilon: Fraction,
        *,
        variable: bool = False,
        optional_players: bool = False,
    ) -> Solver:
        """A solver that starts from the short formula, under rules for which there is one.

        With ``variable``, ε is a variable of at most ``epsilon``. ``optional_players`` is for
        ``essential_players``.
        """
        fixed = None if variable else epsilon
        if game.has_formula and has_prospects(game.market.rules):
            known = prospects(game, epsilon, deadline)
            encoding: Encoding = Relaxation(game, deadline, fixed, known, optional_players)
        else:
            encoding = _full(game)(game, deadline, fixed, optional_players)
        encoding.script.require(at_most(encoding.epsilon, epsilon / game.unit))
        return cls(game, deadline, fixed, encoding)

    def find(self, *conditions: Truth) -> Market | None:
        """A profile that meets the conditions, or None if there is none."""
        if isinstance(self.encoding, TracedEncoding):
            return self._learnt(self.encoding, every(*conditions))
        while (model := self._model(every(*conditions))) is not None:
            bids = [self._amount(model, self.encoding.bids[row]) for row in self.game.rows]
            outcome = settle(self.game.played(bids))
            mistaken, regretful = self._faults(model, outcome)
            if not (mistaken or regretful):
                return outcome.market
            if not self.encoding.refine(mistaken, regretful):
                raise DisagreementError(f"the auction refutes the bids {list(map(str, bids))}")
        return None

    def _learnt(self, encoding: TracedEncoding, condition: Truth) -> Market | None:
        """Profiles without underbids come first. Under an assumption z3 keeps what it learns."""
        for asked in dict.fromkeys([every(condition, encoding.without_underbids), condition]):
            flag = encoding.script.truth()
            encoding.script.require(implies(flag, asked))
            self._read_script()
            while self._satisfied(self._solver, z3.Bool(flag, self._context)):
                claimed = partial(self._claimed, self._solver.model())
                bids = [claimed(encoding.bids[row]) for row in self.game.rows]
                if not encoding.learn(outcome := settle(self.game.played(bids)), claimed):
                    return outcome.market
                self._read_script()
        return None

    def has_model(self) -> bool:
        """Whether the formula as it stands has a model. The auction does not check it."""
        return self._model(True) is not None

    def essential_players(self) -> list[int]:
        """Optional players whose conditions, as stated so far, leave the formula without a model.

        None of them can be spared, unless time or effort ran out first.
        """
        self._read_script()
        flags = {z3.Bool(flag, self._context): row for row, flag in self.encoding.judged.items()}
        if self._satisfied(self._solver, *flags):
            raise DisagreementError("a formula without a model has one")
        needed = list(self._solver.unsat_core())
        with suppress(LimitError):
            for spare in list(needed):
                rest = [flag for flag in needed if not flag.eq(spare)]
                if len(rest) < len(needed) and not self._satisfied(self._solver, *rest):
                    needed = list(self._solver.unsat_core())
        return sorted(flags[flag] for flag in needed)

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
        if isinstance(self.encoding, TracedEncoding):
            return self._least_learnt(self.encoding, objective, *hints)
        lines = self.encoding.script.lines
        while True:
            bound = self._proposed_infimum(objective, *hints)
            while bound is not None and self.find(below(objective, bound)) is not None:
                bound = self._proposed_infimum(objective, below(objective, bound))
            if bound is None:
                if self.encoding.complete():
                    continue
                return None
            length = len(lines)
            for slack in (0, PRECISION):
                near = at_most(objective, bound + slack)
                if (profile := self.find(near)) is not None and len(lines) == length:
                    simple = self.simplified(profile, near)
                    return Extreme(bound * self.game.unit, not slack, simple)
            if len(lines) == length:  # else the formula was refined, and the infimum may have risen
                raise DisagreementError("z3 proposed an infimum that no profile comes near")

    def _least_learnt(self, encoding: TracedEncoding, objective: Real, *hints: Truth) -> Extreme:
        """The optimiser knows only the lines so far, so it proposes lower bounds.

        One that no profile attains is the infimum if a region of real profiles reaches down to it.
        """
        if self.find(below(objective, -1 / PRECISION)) is not None:
            raise LimitError("it may have no bound")
        while True:
            bound, slack = self._proposed_infimum(objective, *hints), PRECISION
            assert bound is not None
            profile = self.find(near := at_most(objective, bound))
            attained = profile is not None
            while not attained and (
                profile := self.find(near := at_most(objective, bound + slack))
            ):
                reached = self._proposed_infimum(objective, encoding.all_about(profile))
                if reached is None or reached <= bound:
                    break
                slack = (reached - bound) / 2
            if profile is not None:
                if self.find(below(objective, bound)) is not None:
                    raise DisagreementError("z3's optimiser and its solver disagree")
                return Extreme(bound * self.game.unit, attained, self.simplified(profile, near))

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
        endless, finite, _ = map(fraction, handle.lower_values())
        return None if endless else finite

    def _read_script(self) -> None:
        lines = self.encoding.script.lines
        self._solver.from_string("\n".join(lines[self._lines_read :]))
        self._lines_read = len(lines)

    def _model(self, condition: Truth) -> Any:
        self._read_script()
        self._solver.push()
        try:
            self._solver.from_string(f"(assert {text(condition)})")
            return self._solver.model() if self._satisfied(self._solver) else None
        finally:
            self._solver.pop()

    def _satisfied(self, solver: Any, *assumptions: Any) -> bool:
        self.deadline.enforce()
        self._enforce_effort()
        solver.set("rlimit", min(self.effort or 0, _MOST_EFFORT))
        try:
            try:
                return satisfied(solver, self.deadline, *assumptions)
            finally:
                spent = solver.statistics().get_key_value("rlimit count")
                if self.effort is not None:
                    self.effort -= (spent - self._effort_spent) % (_MOST_EFFORT + 1)
                self._effort_spent = spent
        except LimitError:
            self.deadline.enforce()
            self._enforce_effort()
            raise

    def _enforce_effort(self) -> None:
        if self.effort is not None and self.effort <= 0:
            raise EffortError("the solver's share of the work was used up")

    def _amount(self, model: Any, term: Real) -> Fraction:
        if isinstance(term, str):
            term = fraction(model.eval(z3.Real(term, self._context), True))
        return term * self.game.unit

    def _claimed(self, model: Any, term: Any) -> Any:
        """A flag's truth, or an amount."""
        if isinstance(term, str) and term.startswith("free"):
            return z3.is_true(model.eval(z3.Bool(term, self._context), True))
        return self._amount(model, term)

    def _faults(self, model: Any, outcome: Outcome) -> tuple[list[int], list[int]]:
        """The rows whose fates a model has wrong, and the players who regret more than it says."""
        mistaken = []
        for flags, fates in zip(self.encoding.fate_flags, (_ACCEPTED, _SURVIVING), strict=True):
            for row, flag in enumerate(flags):
                if self._claimed(model, flag) != (outcome.status(row) in fates):
                    mistaken.append(row)
        promised = self._amount(model, self.encoding.epsilon)
        regrets = dict(zip(self.game.rows, self.game.regrets(outcome), strict=True))
        regretful = [row for row, regret in regrets.items() if regret > promised]
        return mistaken, sorted(regretful, key=lambda row: -regrets[row])


def _full(game: Game) -> type[Encoding]:
    return Encoding if game.has_formula else TracedEncoding


def _simple_bids(value: Fraction, bid: Fraction) -> Iterator[Fraction]:
    """The value, then a bid rounded both ways to more and more digits, then the bid itself."""
    tried = [value]
    for digits in range(_ROUNDINGS if bid else 0):
        step = power_of_ten(bid) / 10**digits
        tried += sorted({bid // step * step, -(-bid // step) * step}, key=lambda x: abs(x - bid))
    return iter(dict.fromkeys([*tried, bid]))
