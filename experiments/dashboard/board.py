"""The model that Mesa's controls step and reset. It knows nothing of the page."""

from __future__ import annotations

from typing import Any

import mesa
import numpy as np

from experiments.dashboard.choices import Choices
from experiments.dashboard.snapshot import Snapshot
from experiments.dynamics import Play, Update, Updates
from experiments.markets import describe
from sim import InputError, StrategyError, Team

MOST_ROUNDS = 2_000
"""Every round is kept, so a board that is left playing must stop some time."""


class Board(mesa.Model):  # type: ignore[misc]
    """One run of the dynamics; a step is a round. An impossible setting raises nothing.

    Attributes:
        snapshot: The latest round; None if the run could not start.
        problem: Why it could not start, or go on.
        settings: What it was started with, for a person.
    """

    def __init__(
        self,
        *,
        choices: Choices,
        market: str,
        alpha: float,
        gamma: float,
        strategy: str,
        share: int,
        others: str,
        speculators: int,
        speculator: str,
        update: Update,
        increment: Any,
        seed: int,
        mechanism: str = "paper",
    ) -> None:
        super().__init__(rng=seed)
        self.snapshot: Snapshot | None = None
        self.problem: str | None = None
        self.settings, self._choices = "", choices
        try:
            opened = choices.market(market, alpha, gamma, seed, mechanism)
            first, second, joiner = map(choices.catalogue.build, (strategy, others, speculator))
            count = round(len(opened) * share / 100)
            ranks = np.random.default_rng([seed, 3]).permutation(len(opened))
            mix: list[Any] = [first if rank < count else second for rank in ranks]
            teams = [Team(joiner, speculators)] if speculators else []  # type: ignore[arg-type]
            self._play = Play(opened, mix, teams, Updates(update, increment=increment, seed=seed))
        except (InputError, StrategyError) as error:
            self._stop(f"These settings cannot be played: {error}")
            return
        self.settings = (
            f"{market} ({describe(opened)}); {opened.rules}; {update} updates; "
            f"increment {increment}; seed {seed}"
        )
        self.snapshot = Snapshot.of(self._play)

    def step(self) -> None:
        if self._choices.closed:
            self._stop("The dashboard was stopped.")
        if self.problem is not None:
            return
        try:
            self._play.advance()
        except (InputError, StrategyError) as error:
            self._stop(f"The next round cannot be played: {error}")
            return
        self.snapshot = Snapshot.of(self._play)
        self.running = self._play.verdict != "converged"
        if self._play.round == MOST_ROUNDS:
            self._stop(f"The dashboard stops at {MOST_ROUNDS:,} rounds. Use bumpsim dynamics.")

    def _stop(self, problem: str) -> None:
        self.problem, self.running = problem, False
