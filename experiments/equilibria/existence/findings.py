"""What ``decide`` found, before it is put into words, tables and figures."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

import pandas as pd

from experiments.equilibria.checking.regret import Check, check
from experiments.equilibria.formulas.solver import Extreme
from experiments.equilibria.searching.responses import Cycle
from experiments.equilibria.searching.search import Search
from experiments.report.outcomes import settled
from sim import Market, Status


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The fields of a ``Decision``, and what follows from them."""

    market: Market
    players: tuple[str, ...]
    allow_underbids: bool
    tolerance: Fraction
    verdict: Literal["exists", "none", "unknown"]
    log: Market | None = None
    nearest: Market | None = None
    epsilon_bound: Fraction | None = None
    bound_is_infimum: bool = False
    cycle: Cycle | None = None
    equilibria: tuple[Market, ...] = ()
    all_outcomes: bool = False
    efficiency: tuple[Extreme, Extreme] | None = None
    revenue: tuple[Extreme | None, Extreme | None] | None = None
    search: Search | None = None
    limits: tuple[str, ...] = ()
    first_come: bool = False
    culprits: tuple[str, ...] = ()
    piece: tuple[str, ...] = ()
    parts: int | None = None
    decided_parts: int | None = None
    check: Check | None = None
    comparison: pd.DataFrame | None = None
    step: Fraction | None = None

    @property
    def profile(self) -> Market:
        """``log`` if there is one, and else ``nearest``."""
        return next(log for log in (self.log, self.nearest, self.market) if log is not None)

    @cached_property
    def _checked(self) -> Check:
        """Folders of release 0.1.0 hold no check."""
        return self.check or check(self.profile, players=self.players)

    @cached_property
    def epsilon(self) -> Fraction:
        """The largest regret in ``log`` or ``nearest``, among the players that ``check`` judged."""
        return self._checked.epsilon

    @property
    def precision(self) -> Fraction | None:
        """With ``none``: the least possible ε is at most this much below ``epsilon``."""
        return None if self.epsilon_bound is None else self.epsilon - self.epsilon_bound

    @cached_property
    def optimum(self) -> Fraction:
        """OPT on the true values."""
        return settled(self, self.market).totals.opt_values

    @property
    def price_of_anarchy(self) -> Fraction | None:
        """OPT over the worst equilibrium's efficiency; None if that is unknown or infinite."""
        return self.efficiency and self._price(self.efficiency[0])

    @property
    def price_of_stability(self) -> Fraction | None:
        """OPT over the best equilibrium's efficiency; None if that is unknown or infinite."""
        return self.efficiency and self._price(self.efficiency[1])

    def _price(self, efficiency: Extreme) -> Fraction | None:
        if efficiency.amount == self.optimum:
            return Fraction(1)
        return self.optimum / efficiency.amount if efficiency.amount else None

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each of ``equilibria``. Others with that outcome may differ in revenue."""
        lines = []
        for number, log in enumerate(self.equilibria, 1):
            outcome = settled(self, log)
            survivors, bumped = (
                tuple(name for name in log.bidders if outcome.status(name) is status)
                for status in (Status.SURVIVOR, Status.BUMPED)
            )
            bids = tuple(log.bids[log.row(name)] for name in self.players)
            totals = outcome.totals
            lines.append((number, survivors, bumped, totals.efficiency, totals.revenue, bids))
        columns = ["outcome", "survivors", "bumped", "efficiency", "revenue", "bids"]
        return pd.DataFrame(lines, columns=columns, dtype=object)
