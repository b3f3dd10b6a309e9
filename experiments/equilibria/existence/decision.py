"""Whether a pure equilibrium exists: the result, its tables and its figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import pandas as pd

from experiments.equilibria.checking.profiles import profile_figure, profile_table
from experiments.equilibria.existence import wording
from experiments.equilibria.existence.findings import Findings
from experiments.equilibria.formulas.solver import Extreme
from experiments.equilibria.plots import plot_cycle, plot_outcomes
from experiments.equilibria.wording import game_settings
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_TWO, first_rows, not_in_summary
from experiments.report.values import shown
from sim import InputError, Market

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Findings, Result):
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
        step: If set, each bid is a whole multiple of it, or the player's value.
    """

    title = "Does a pure equilibrium exist?"

    def finding(self) -> str:
        return wording.finding(self)

    def notes(self) -> Sequence[str]:
        return wording.notes(self)

    def settings(self) -> Mapping[str, object]:
        own = {"underbids": self.allow_underbids, "tolerance": self.tolerance}
        searched = {} if self.search is None else self.search.settings()
        return {**game_settings(self.market, self.players, self.step), **own, **searched}

    def data(self) -> Mapping[str, object]:
        names = (
            *("verdict", "log", "epsilon", "precision", "epsilon_bound", "bound_is_infimum"),
            *("nearest", "cycle", "outcomes", "all_outcomes", "optimum"),
            *("price_of_anarchy", "price_of_stability", "first_come", "culprits", "piece"),
            *("parts", "decided_parts", "comparison", "step"),
        )
        ranges = {
            name: pair and dict(zip(("lowest", "highest"), pair, strict=True))
            for name, pair in (("efficiency", self.efficiency), ("revenue", self.revenue))
        }
        found = {name: getattr(self, name) for name in names}
        found |= {"epsilon": None} if wording.unchecked(self) else {}
        return found | ranges | {"partial": bool(self.limits)}

    @property
    def _stem(self) -> str:
        return "nearest" if self.log is None else "equilibrium"

    def tables(self) -> Sequence[Table]:
        tables = [profile_table(self._stem, self._checked), *self._comparison()]
        if self.equilibria:
            title = "Every equilibrium outcome" if self.all_outcomes else "The outcomes found"
            tables.append(Table("outcomes", f"{title}{wording.scope(self)}", self.outcomes))
        if self.efficiency:
            tables.append(
                Table("ranges", f"Over all equilibria{wording.scope(self)}", self._ranges())
            )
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
        return Table("ends", f"Over all equilibria{wording.scope(self)}", frame)

    def _extremes(self) -> dict[str, Extreme | None]:
        found: dict[str, Extreme | None] = {}
        if self.efficiency:
            found["worst efficiency"], found["best efficiency"] = self.efficiency
        if self.revenue:
            found["lowest revenue"], found["highest revenue"] = self.revenue
        return found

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
