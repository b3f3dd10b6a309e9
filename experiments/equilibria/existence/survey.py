"""Decide a large game part by part, or else bracket its least ε.

The least ε of the whole is the largest among its parts. The work goes in rounds, worst part first.
Each round doubles the solver's effort, so that no hard part starves the others, and the last one
sets it no limit. Only the deadline depends on the machine.
"""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

from experiments.deadline import LimitError
from experiments.equilibria.existence.submarket import Submarket
from experiments.equilibria.formulas.levels import meets_rivals
from experiments.equilibria.formulas.solver import PRECISION
from experiments.equilibria.game import Game, merged
from experiments.equilibria.searching.constructions import lock_or_sell
from experiments.runner.progress import progress_bar
from sim import Market, settle
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import is_paper

SMALL = 12
"""The solver decides a game of up to this many bids sooner than a search could start."""
_FIRST_EFFORT = 5 * 10**6
_SHARE_AFTER_NONE = 0.85
"""Of the time left once there is no equilibrium. The rest is for finding the cause."""


class Survey:
    """What is known about each part of a game.

    Attributes:
        parts: Those in which the logged bids leave too much regret.
        count: The number of all parts.
        trace: For each finished round, its number, the ε at which its searches ended, and the
            lowest so far.
        out_of_time: Whether the deadline ended the work.
    """

    def __init__(self, game: Game, tolerance: Fraction, seed: int) -> None:
        self.game, self._tolerance, self._deadline = game, tolerance, game.deadline
        regrets = dict(zip(game.rows, game.regrets(settle(game.logged)), strict=True))
        regretful = {row for row, regret in regrets.items() if regret > tolerance}
        # A bidder that all the others together do not span meets no rival, and is no one's rival.
        market = game.market
        free_alone = is_paper(market.rules) and not market.rules.reserve
        contested = meets_rivals(market) if free_alone else [True] * len(market)
        self._idle = [row for row in game.rows if not contested[row] and row in regretful]
        split = game.parts()
        self.count, self.parts = len(split), list[Submarket]()
        for every in split:
            if regretful.intersection(rows := [row for row in every if contested[row]]):
                if len(game.market) > SMALL:
                    self._deadline.enforce()
                epsilon = max(regrets.pop(row, ZERO) for row in rows)
                self.parts.append(Submarket(rows, game.apart(rows), epsilon, tolerance, seed))
        self._rest = max(
            (regret for regret in regrets.values() if regret <= tolerance), default=ZERO
        )
        self.trace: list[tuple[int, Fraction, Fraction]] = []
        self.out_of_time = self._shortened = False

    @property
    def best(self) -> Market:
        """The best profile of each part, together."""
        logged = self.game.logged
        found = [(part.rows, part.best) for part in self.parts]
        return merged(logged, [*found, (self._idle, logged.truthful().take(self._idle))])

    @property
    def epsilon(self) -> Fraction:
        """The largest regret in ``best``."""
        return max([self._rest, *(part.epsilon for part in self.parts)])

    @property
    def method(self) -> str:
        """How the worst part was searched."""
        anneals = max(self.parts, key=lambda part: part.epsilon).anneals
        return "annealing" if anneals else "best responses"

    @property
    def bound(self) -> Fraction | None:
        """A lower bound on the least ε, once some part is proved to have no equilibrium."""
        return max((part.bound for part in self.parts if part.bound is not None), default=None)

    @property
    def exact(self) -> bool:
        """Whether ``bound`` is the least ε itself."""
        bound = self.bound
        return bound is not None and all(part.exact or part.epsilon <= bound for part in self.parts)

    @property
    def undecided(self) -> list[Submarket]:
        """The parts of which it is unknown whether they have an equilibrium."""
        return [part for part in self.parts if not part.decided]

    def run(self, rounds: int, *, verdict_only: bool = False, progress: bool = False) -> None:
        """Work until all is known, or the verdict alone if so asked, or rounds or time run out."""
        self.out_of_time = True
        with suppress(LimitError), progress_bar("rounds", rounds, 0, progress) as advance:
            for number in range(rounds):
                effort = _FIRST_EFFORT << number if number + 1 < rounds else None
                reached = Fraction(0)
                for part in sorted(self.parts, key=lambda part: -part.epsilon):
                    if self._is_open(part, verdict_only):
                        reached = max(reached, self._improve(part, number, effort, verdict_only))
                for part in sorted(self.parts, key=lambda part: -part.epsilon):
                    if self._is_open(part, verdict_only):
                        self._prove(part, effort, verdict_only)
                # Parts that were not searched in this round keep their regrets.
                self.trace.append((number + 1, max(reached, self.epsilon), self.epsilon))
                advance(1)
                if not any(self._is_open(part, verdict_only) for part in self.parts):
                    break
            self.out_of_time = False

    def _is_open(self, part: Submarket, verdict_only: bool) -> bool:
        if (bound := self.bound) is None or not (part.decided or verdict_only):
            return not part.decided
        return not (verdict_only or part.exact or part.epsilon <= bound)

    def _improve(
        self, part: Submarket, number: int, effort: int | None, verdict_only: bool
    ) -> Fraction:
        """Lower the part's ε, and return the one at which its last search ended."""
        self._deadline.enforce()
        if not number:
            part.offer(part.game.truthful)
            part.offer(lock_or_sell(part.game))
            if len(part.rows) <= SMALL and part.game.has_formula and not part.decided:
                self._prove(part, effort, verdict_only)
        reached = part.epsilon
        for _ in range(4 if part.obstacle else 2 + number):
            if self._is_open(part, verdict_only):
                reached = part.search()
        return reached

    def _prove(self, part: Submarket, effort: int | None, verdict_only: bool) -> None:
        self._deadline.enforce()
        if not part.decided:
            part.decide(effort)
        if self.bound is not None and not self._shortened:
            self._shortened = True
            self._deadline.shorten(_SHARE_AFTER_NONE)
        narrow_already = part.epsilon <= PRECISION * part.game.unit and self.undecided
        if part.bound is not None and not (narrow_already or verdict_only):
            part.narrow(effort)
