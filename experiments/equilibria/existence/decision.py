"""Whether a pure equilibrium exists over all real bids, and what follows from that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import pandas as pd

from experiments.equilibria.checking.profiles import profile_figure, profile_table
from experiments.equilibria.checking.regret import Check, check
from experiments.equilibria.formulas.solver import Extreme
from experiments.equilibria.game import game_notes, game_settings
from experiments.equilibria.plots import plot_cycle, plot_outcomes
from experiments.equilibria.searching.responses import Cycle
from experiments.equilibria.searching.search import UNCHECKED, Search
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_TWO, first_rows, not_in_summary
from experiments.report.outcomes import settled
from experiments.report.values import bound_text, shown
from sim import InputError, Market, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 9


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Result):
    """The answer of ``decide``.

    Attributes:
        market: The market as it was given.
        players: Their names.
        allow_underbids: Whether they could bid below value.
        tolerance: The regret that still counts as an equilibrium.
        verdict: ``unknown`` if the game was too large or time ran out.
        log: An equilibrium, if one exists.
        nearest: Otherwise, the profile with the lowest largest regret that was found.
        epsilon_bound: With ``none``: it is proved that no profile's largest regret is lower.
        bound_is_infimum: Whether profiles come as near to that bound as one likes.
        cycle: With ``none``: best responses that go round, if any were found.
        equilibria: One for each outcome found, ``log`` first. An outcome is who survives and who
            is bumped.
        all_outcomes: Whether there is no other outcome.
        efficiency: The worst and the best over all equilibria, if they were found in time.
        revenue: Likewise its infimum and supremum, where None is infinite.
        search: The partial search that found ``nearest``, unless the least ε is known.
        limits: What was left undone, and why.
        first_come: Whether ``log`` is the equilibrium with underbids that ``first_come`` builds.
        culprits: With ``none``: the players on whom the proof rests, or who move in ``cycle``.
        piece: With ``none``: the slots from which it was proved, unless it was from a whole part.
        parts: Into how many parts the game was split, if it was.
        decided_parts: Of how many it is known whether they have an equilibrium.
        check: The auction's own check of ``profile``.
        comparison: Regret, revenue and efficiency in ``profile`` and under truthful bidding.
    """

    title = "Does a pure equilibrium exist?"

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

    @property
    def profile(self) -> Market:
        """``log`` if there is one, and else ``nearest``."""
        return next(log for log in (self.log, self.nearest, self.market) if log is not None)

    @property
    def _stem(self) -> str:
        return "nearest" if self.log is None else "equilibrium"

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

    def _extremes(self) -> dict[str, Extreme | None]:
        found: dict[str, Extreme | None] = {}
        if self.efficiency:
            found["worst efficiency"], found["best efficiency"] = self.efficiency
        if self.revenue:
            found["lowest revenue"], found["highest revenue"] = self.revenue
        return found

    def finding(self) -> str:
        kind = f"ε-equilibrium for ε = {shown(self.tolerance)}"
        kind = kind if self.tolerance else "pure equilibrium"
        if self.first_come:
            return (
                "A pure equilibrium exists, as always with underbids. It earns the seller "
                "nothing: those who find room bid above every value, and the rest abstain."
            )
        if self.verdict == "exists":
            return f"{'An' if self.tolerance else 'A'} {kind} exists."
        if self._unchecked:
            return UNCHECKED
        epsilon = bound_text(self.epsilon, upper=True)
        if self.epsilon_bound is None:
            return (
                f"Unknown: a partial search found no {kind}. "
                f"Its best profile is an ε-equilibrium for ε = {epsilon}."
            )
        none, bound = f"No {kind} exists{self._scope}", bound_text(self.epsilon_bound, upper=False)
        if not self.bound_is_infimum:
            return f"{none}. The least ε lies between {bound} and {epsilon}."
        if not self.epsilon_bound:
            return (
                f"{none}, but only because a supremum is not attained: "
                "an ε-equilibrium exists for every ε above 0."
            )
        regret = "more than" if self.precision else "at least"
        return f"{none}: in every profile, some player regrets {regret} {bound}."

    @property
    def _unchecked(self) -> bool:
        return self.log is None and self.check is not None and self.check.unjudged > 0

    @property
    def _scope(self) -> str:
        """Words for the bids that were left out, if any were."""
        valued = any(self.market.values[self.market.row(name)] for name in self.players)
        return " in bids at or above value" if valued and not self.allow_underbids else ""

    def settings(self) -> Mapping[str, object]:
        own = {"underbids": self.allow_underbids, "tolerance": self.tolerance}
        searched = {} if self.search is None else self.search.settings()
        return {**game_settings(self.market, self.players), **own, **searched}

    def data(self) -> Mapping[str, object]:
        names = (
            *("verdict", "log", "epsilon", "precision", "epsilon_bound", "bound_is_infimum"),
            *("nearest", "cycle", "outcomes", "all_outcomes", "optimum"),
            *("price_of_anarchy", "price_of_stability", "first_come", "culprits", "piece"),
            *("parts", "decided_parts", "comparison"),
        )
        ranges = {
            name: pair and dict(zip(("lowest", "highest"), pair, strict=True))
            for name, pair in (("efficiency", self.efficiency), ("revenue", self.revenue))
        }
        found = {name: getattr(self, name) for name in names}
        found |= {"epsilon": None} if self._unchecked else {}
        return found | ranges | {"partial": bool(self.limits)}

    def notes(self) -> Sequence[str]:
        notes, rules = self._cause(), self.market.rules
        if self.parts and self.parts > 1 and not self.limits:  # the limits count the undecided
            notes.append(f"Parts decided exactly: {self.decided_parts:,} of {self.parts:,}.")
        notes += self.limits
        if self.search is not None and self.verdict == "unknown":
            notes.append(self.search.extent())
        if self.efficiency:
            anarchy, stability = (
                shown(price) if price else "infinite"
                for price in (self.price_of_anarchy, self.price_of_stability)
            )
            notes.append(
                f"OPT is {shown(self.optimum)}. The price of anarchy is {anarchy}, "
                f"and of stability {stability}."
            )
        if self.all_outcomes:
            notes.append(f"Outcomes (who survives, who is bumped): {len(self.equilibria):,}.")
        if self.first_come:
            notes.append(
                "The hard question is about bids at or above value. Drop --allow-underbids."
            )
        if self._scope and rules.loss is not None and rules.loss > rules.alpha:
            notes.append("With a loss above α, underbids are not dominated. Try --allow-underbids.")
        if self.verdict == "none" and self.cycle is None:
            notes.append("A partial search from a few starts found no best-response cycle.")
        return [*notes, *game_notes(self.market)]

    def _cause(self) -> list[str]:
        if not self.culprits:
            return []
        names = ", ".join(self.culprits[:_MOST_NAMED])
        more = len(self.culprits) - _MOST_NAMED
        cause = f"Caused by {names}{f' and {more:,} more' * (more > 0)}."
        if self.piece:
            cause += f" No bids outside {', '.join(self.piece)} can repair it."
        return [cause]

    def tables(self) -> Sequence[Table]:
        tables = [profile_table(self._stem, self._checked), *self._comparison()]
        if self.equilibria:
            title = "Every equilibrium outcome" if self.all_outcomes else "The outcomes found"
            tables.append(Table("outcomes", f"{title}{self._scope}", self.outcomes))
        if self.efficiency:
            tables.append(Table("ranges", f"Over all equilibria{self._scope}", self._ranges()))
        if self.cycle is not None:
            title = f"A best-response cycle of {len(self.cycle.moves):,} moves"
            if not all(self.cycle.moves["exact"]):
                title += f" (if not exact, within {shown(self.cycle.increment)} of a supremum)"
            tables.append(Table("cycle", title, self.cycle.moves))
        return [*tables, *([] if self.search is None else self.search.tables()[-1:])]

    def summary(self) -> Sequence[Table]:
        if self.cycle is None:
            first = profile_table(self._stem, self._checked, short=True)
        else:
            moves = self.cycle.moves.drop(columns="exact")
            first = first_rows(Table("cycle", "A cycle of best responses", moves), ROWS_OF_TWO)
        return [first, self._ends()] if self.efficiency else [first, *self._comparison()]

    def details(self) -> Sequence[Table]:
        return [table for table in not_in_summary(self) if table.name != "ranges"]

    def _comparison(self) -> list[Table]:
        frame = self.comparison
        return [] if frame is None else [Table("comparison", "Beside truthful bidding", frame)]

    def _ends(self) -> Table:
        """The ranges of efficiency and revenue, a row for each."""
        lines = []
        for name, ends in (("efficiency", self.efficiency), ("revenue", self.revenue)):
            if ends:
                remarks = [
                    f"{side} {'unbounded' if end is None else 'not attained'}"
                    for side, end in zip(("lowest", "highest"), ends, strict=True)
                    if end is None or not end.attained
                ]
                lines.append((name, *(end and end.amount for end in ends), ", ".join(remarks)))
        frame = pd.DataFrame(
            lines, columns=["measure", "lowest", "highest", "remark"], dtype=object
        )
        frame = frame if any(frame["remark"]) else frame.drop(columns="remark")
        return Table("ends", f"Over all equilibria{self._scope}", frame)

    def _ranges(self) -> pd.DataFrame:
        lines: list[tuple[str, Fraction | None, str]] = [("OPT", self.optimum, "")]
        for name, extreme in self._extremes().items():
            if extreme is None:
                lines.append((name, None, "unbounded"))
            else:
                lines.append((name, extreme.amount, "" if extreme.attained else "not attained"))
        prices = {"anarchy": self.price_of_anarchy, "stability": self.price_of_stability}
        for name, price in prices.items():
            lines.append((f"price of {name}", price, "" if price else "infinite"))
        return pd.DataFrame(lines, columns=["measure", "amount", "remark"], dtype=object)

    def plot_outcomes(self, ax: Axes | None = None) -> Axes:
        """Plot each outcome's efficiency and revenue, beside OPT and the range of revenue.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        if not self.equilibria:
            raise InputError("there are no outcomes to plot: the solver found no equilibrium.")
        ends = [extreme.amount for extreme in self.revenue or () if extreme is not None]
        return plot_outcomes(self.outcomes, self.optimum, ends if len(ends) == 2 else (), ax)

    def plot_cycle(self, ax: Axes | None = None) -> Axes:
        """Plot the bids of those who move, once round the cycle.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        if self.cycle is None:
            raise InputError("there is no cycle to plot: none was found.")
        return plot_cycle(self.cycle.moves, ax)

    def figures(self) -> Sequence[Figure]:
        figures = [profile_figure(self, self._checked)]
        if self.equilibria:
            figures.append(Figure("outcomes", "The equilibrium outcomes", self.plot_outcomes))
        if self.cycle is not None:
            figures.append(Figure("cycle", "Once round the best-response cycle", self.plot_cycle))
        return [*figures, *([] if self.search is None else self.search.figures()[1:])]

    def logs(self) -> Mapping[str, Market]:
        logs = {self._stem: self.profile}
        logs |= {f"outcome-{number}": log for number, log in enumerate(self.equilibria[1:], 2)}
        logs |= {name.replace(" ", "-"): end.log for name, end in self._extremes().items() if end}
        return logs if self.cycle is None else logs | {"cycle-start": self.cycle.start}
