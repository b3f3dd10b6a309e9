"""A best-response search with restarts, for games that are too large to decide."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from experiments.deadline import DEFAULT_SECONDS, Deadline, LimitError
from experiments.equilibria.checking.profiles import profile_figure, profile_table
from experiments.equilibria.checking.regret import Check, check, checked, first_check
from experiments.equilibria.game import Game, Players, merged
from experiments.equilibria.plots import plot_trace
from experiments.equilibria.searching.descent import Descent
from experiments.equilibria.wording import game_kind, game_notes, game_settings, underbid_notes
from experiments.report import Figure, Result, Table
from experiments.report.layout import not_in_summary
from experiments.report.values import shown
from experiments.runner.progress import progress_bar
from sim import Market
from sim.errors import check_whole
from sim.market.amounts import AmountLike, amount
from sim.tracing import searches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_RESTARTS = 20
UNCHECKED = "Unknown: time ran out before one profile was checked in full. Raise --seconds."


@dataclass(frozen=True, eq=False, repr=False)
class Search(Result):
    """The best profile that a partial search found.

    Attributes:
        best: The profile with the lowest largest regret.
        epsilon: That regret, exactly; a lower bound if ``check`` is not complete.
        players: Their names.
        allow_underbids: Whether they could bid below value.
        tolerance: The regret that still counts as an equilibrium.
        trace: A row for each finished ``start``: the ``epsilon`` at which its search
            ended, and the ``lowest`` so far.
        restarts: The most starts allowed.
        seed: Random seed.
        out_of_time: Whether the time limit ended the search.
        method: How it searched.
        check: The auction's own check of ``best``.
        step: If set, each bid is a whole multiple of it, or the player's value.
    """

    title = "A partial search for an equilibrium"

    best: Market
    epsilon: Fraction
    players: tuple[str, ...]
    allow_underbids: bool
    tolerance: Fraction
    trace: pd.DataFrame
    restarts: int
    seed: int
    out_of_time: bool
    method: str = "best responses"
    check: Check | None = None
    step: Fraction | None = None

    @property
    def verdict(self) -> str:
        """``exists`` or ``unknown``: a search cannot show that there is none."""
        complete = self.check is None or self.check.complete
        return "exists" if self.epsilon <= self.tolerance and complete else "unknown"

    @property
    def _unjudged(self) -> int:
        return 0 if self.check is None else self.check.unjudged

    @property
    def log(self) -> Market | None:
        """The equilibrium, if one was found."""
        return self.best if self.verdict == "exists" else None

    def finding(self) -> str:
        if self._unjudged:
            return UNCHECKED
        if self.check is not None and self.check.searched:
            return unconfirmed(self.epsilon)
        kind = game_kind("equilibrium", self.step)
        if not self.epsilon:
            return f"A partial search found an {kind}, and the auction confirms it."
        if self.verdict == "exists":
            return f"A partial search found an ε-{kind} with ε = {shown(self.epsilon)}."
        return (
            f"Unknown: a partial search found no {kind}. "
            f"Its best profile is an ε-equilibrium for ε = {shown(self.epsilon)}."
        )

    def settings(self) -> Mapping[str, object]:
        return game_settings(self.best, self.players, self.step) | {
            "underbids": self.allow_underbids,
            "tolerance": self.tolerance,
            "restarts": self.restarts,
            "seed": self.seed,
        }

    def data(self) -> Mapping[str, object]:
        return {
            "verdict": self.verdict,
            "log": self.log,
            "epsilon": None if self._unjudged else self.epsilon,
            "nearest": self.best if self.log is None else None,
            "partial": True,
            "starts": self.trace,
            "step": self.step,
        }

    def extent(self) -> str:
        """A sentence that says how far the search went."""
        ending = "; time ran out" if self.out_of_time else ""
        return (
            f"Partial search: {self.method} from {len(self.trace):,} of at most "
            f"{self.restarts:,} starts{ending}."
        )

    def notes(self) -> Sequence[str]:
        searched = () if self.check is None else self.check.searched
        underbids = underbid_notes(self.best, self.allow_underbids)
        return [self.extent(), *searched, *underbids, *game_notes(self.best)]

    def tables(self) -> Sequence[Table]:
        trace = Table("starts", "The largest regret after each start", self.trace)
        return [profile_table(self._stem, self._check), trace]

    def summary(self) -> Sequence[Table]:
        return [profile_table(self._stem, self._check, short=True)]

    def details(self) -> Sequence[Table]:
        return not_in_summary(self)

    @cached_property
    def _check(self) -> Check:
        """Folders of release 0.1.0 hold no check."""
        return self.check or check(self.best, players=self.players)

    @property
    def _stem(self) -> str:
        return "nearest" if self.log is None else "equilibrium"

    def plot_trace(self, ax: Axes | None = None) -> Axes:
        """Plot the largest regret after each start, and the lowest so far.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_trace(self.trace, ax)

    def figures(self) -> Sequence[Figure]:
        trace = Figure("starts", "The search, start by start", self.plot_trace)
        return [profile_figure(self, self._check), *[trace][: len(self.trace)]]

    def logs(self) -> Mapping[str, Market]:
        return {self._stem: self.best}


@searches(pass_on=False)
def search(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    epsilon: AmountLike = 0,
    step: AmountLike | None = None,
    restarts: int = DEFAULT_RESTARTS,
    seed: int = 0,
    seconds: float | None = DEFAULT_SECONDS,
    progress: bool = False,
) -> Search:
    """Look for a profile in which no regret exceeds ``epsilon``, on any matroid.

    Unless time runs out, the answer depends on ``seed`` and not on the machine. On a large market
    of slots, ``decide`` finds far lower regret.

    Args:
        market: The bidders and the rules.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid below their values.
        epsilon: The regret that still counts as an equilibrium.
        step: If given, each bid is a whole multiple of it, or the player's value.
        restarts: The most starts.
        seed: Random seed.
        seconds: The time limit. None is no limit.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The best profile found, and its exact regrets.
    """
    deadline = Deadline(seconds)
    game, tolerance = Game.of(market, players, allow_underbids, step), amount(epsilon, "epsilon")
    check_search(restarts, seed)
    found, game = first_check(game, game.logged, deadline)
    parts: list[tuple[list[int], Descent]] = []
    trace: list[tuple[int, Fraction, Fraction]] = []
    rng, finished = random.Random(int(seed)), False
    with suppress(LimitError), progress_bar("starts", restarts, 0, progress) as advance:
        # Parts that share no slot are searched apart, so that each keeps its own best profile.
        for rows in game.parts() if found.epsilon > tolerance or found.unjudged else ():
            game.deadline.enforce()
            part = game.apart(rows)
            parts.append((rows, Descent(part, part.logged, rng, game.deadline)))
        descents = sorted((descent for _, descent in parts), key=lambda descent: len(descent.best))
        for start in range(restarts):
            if not (unsettled := [descent for descent in descents if descent.epsilon > tolerance]):
                break
            game.deadline.enforce()
            reached = max(descent.run(start, tolerance) for descent in unsettled)
            trace.append((start + 1, reached, max(descent.epsilon for descent in descents)))
            advance(1)
        finished = True
    if parts:
        found = checked(
            game, merged(game.logged, ((rows, descent.best) for rows, descent in parts))
        )
    return Search(
        *(found.market, found.epsilon, game.names, allow_underbids, tolerance),
        *(trace_table(trace), restarts, seed, not finished),
        check=found,
        step=game.step,
    )


def unconfirmed(epsilon: Fraction) -> str:
    """The finding where best responses come from a search."""
    return (
        "Unknown: best responses could only be searched for. "
        f"In the best profile, the largest gain that was found is {shown(epsilon)}."
    )


def check_search(restarts: int, seed: int) -> None:
    """Raise ``InputError`` unless the number of starts and the seed are valid."""
    check_whole("restarts", restarts)
    check_whole("seed", seed, least=0)


def trace_table(trace: Sequence[tuple[int, Fraction, Fraction]]) -> pd.DataFrame:
    """Return a table of the ε at which each start ended, and the lowest so far."""
    return pd.DataFrame(trace, columns=["start", "epsilon", "lowest"], dtype=object)
