"""One part of a large game, and the work that narrows its least ε from both sides."""

from __future__ import annotations

import random
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice

import numpy as np

from experiments.deadline import EffortError, LimitError
from experiments.equilibria.formulas.extremes import nearest
from experiments.equilibria.formulas.pieces import PieceFormula, Pieces
from experiments.equilibria.formulas.prospects import Prospect, has_prospects, prospects
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.formulas.spans import MOST_BIDS
from experiments.equilibria.game import Game
from experiments.equilibria.searching.annealer import Annealer
from experiments.equilibria.searching.descent import Descent
from sim import Market, settle
from sim.mechanism.accelerators import has_slots, is_paper

_PIECES_A_ROUND = 3
_PIECE_EFFORT = 10**6
_PIECE_HALVINGS = 12
_MOST_ANNEALED = 15 * 10**6
"""Bids times the slots that they name. Beyond it one step of annealing could take seconds."""


class Submarket:
    """Bidders whom no other affects. Each method does one round's share of a kind of work.

    Attributes:
        rows: Its rows in the whole market.
        game: The game of those rows.
        best: The profile with the lowest largest regret so far.
        epsilon: That regret.
        bound: Once no regret within the tolerance is proved possible: the least ε is at least this.
        exact: Whether ``bound`` is the least ε itself.
        piece: The slots from which ``bound`` was proved, unless it was from the whole part.
        obstacle: Why the solver cannot take the whole part, if it cannot.
        anneals: Whether it is searched by annealing, and not by best responses.
    """

    def __init__(
        self, rows: list[int], game: Game, epsilon: Fraction, tolerance: Fraction, seed: int
    ) -> None:
        """``epsilon`` is that of the logged bids."""
        self.rows, self.game, self.best, self.epsilon = rows, game, game.logged, epsilon
        market = game.market
        work = len(market) * len(market.choices.slots)
        plain = has_slots(market) and is_paper(market.rules) and not market.rules.reserve
        self.anneals = plain and work <= _MOST_ANNEALED
        self.bound: Fraction | None = None
        self.exact = False
        self.piece: frozenset[int] | None = None
        self.obstacle = f"more than {MOST_BIDS} bids" if len(rows) > MOST_BIDS else None
        self._tolerance, self._seed, self._deadline = tolerance, seed, game.deadline
        self._searches = self._halvings = 0
        self._unproved = self.epsilon

    @property
    def decided(self) -> bool:
        """Whether it is known if the part has an equilibrium, to the tolerance."""
        return self.epsilon <= self._tolerance or self.bound is not None

    def offer(self, profile: Market) -> None:
        """Keep a profile if it is the best so far."""
        if profile != self.best and (epsilon := self.game.epsilon(profile)) < self.epsilon:
            self.best, self.epsilon = profile, epsilon

    def search(self) -> Fraction:
        """Look for a better profile. Returns the ε at which this search ended."""
        self._deadline.enforce()
        reached = self._searcher.run(self._searches, self._tolerance)
        self._searches += 1
        if self._searcher.epsilon < self.epsilon:
            self.best, self.epsilon = self._searcher.best, self._searcher.epsilon
        return reached

    @cached_property
    def _searcher(self) -> Annealer | Descent:
        if self.anneals:
            return Annealer(self.game, self.best, np.random.default_rng([self._seed, self.rows[0]]))
        return Descent(self.game, self.best, random.Random(self._seed), self._deadline)

    def decide(self, effort: int | None) -> None:
        """Ask the solver about the whole part or, if it cannot take that, about some pieces."""
        if self.obstacle is None:
            try:
                self._solve(effort)
            except EffortError:
                pass
            except LimitError as error:
                self._deadline.enforce()
                self.obstacle = str(error)
        if self.obstacle and self.anneals and self.game.has_formula:
            self._try_pieces()

    def narrow(self, effort: int | None) -> None:
        """Raise the lower bound, once there is one."""
        assert self.bound is not None
        if self.piece is None:
            log, self.bound, self.exact = nearest(
                self.game, self.bound, self._deadline, self.best, effort
            )
            self.offer(log)
        elif self._halvings < _PIECE_HALVINGS:
            self._halvings += 1
            trial = (self.bound + min(self._unproved, self.epsilon)) / 2
            if self._refutes(self.piece, trial, prospects(self.game, trial, self._deadline)):
                self.bound = trial
            else:
                self._unproved = trial

    def _solve(self, effort: int | None) -> None:
        solver, found = Solver.short(self.game, self._deadline, self._tolerance), None
        if self._searches:  # an equilibrium often has the outcome of the best profile so far
            solver.effort = effort and effort // 4
            with suppress(EffortError):
                found = solver.find(solver.same_outcome(self.best))
        solver.effort = effort
        if (found := solver.find() if found is None else found) is None:
            self.bound = self._tolerance
        else:
            self.offer(found)

    @cached_property
    def _prospects(self) -> list[Prospect]:
        return prospects(self.game, self._tolerance, self._deadline)

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(self.game, self._prospects)

    def _try_pieces(self) -> None:
        """What keeps a part from equilibrium is near a player whose regret the search left."""
        if not has_prospects(self.game.market.rules):
            return
        regrets = dict(zip(self.game.rows, self.game.regrets(settle(self.best)), strict=True))
        rows = [row for row, regret in regrets.items() if regret > self._tolerance]
        rows.sort(key=lambda row: -regrets[row])
        for slots in islice(chain.from_iterable(map(self._pieces.around, rows)), _PIECES_A_ROUND):
            if self._refutes(slots, self._tolerance, self._prospects):
                self.piece, self.bound = slots, self._tolerance
                return

    def _refutes(self, slots: frozenset[int], epsilon: Fraction, known: list[Prospect]) -> bool:
        try:
            formula = PieceFormula(self.game, slots, self._deadline, epsilon, known)
            solver = Solver(formula.game, self._deadline, epsilon, formula)
            solver.effort = _PIECE_EFFORT
            return not solver.has_model()
        except LimitError:
            self._deadline.enforce()
            return False
