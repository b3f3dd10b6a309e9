"""A sweep's answer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from experiments.report import Figure, Result, Table
from experiments.report.parts import SEARCHED
from experiments.sweep import plots, summary, wording
from experiments.sweep.axes import POPULATION
from experiments.sweep.measured import Measured
from experiments.sweep.measures import ATTACK, MEASURES, RIVAL_MEASURES, TRUTHFUL
from sim import InputError, Market
from sim.errors import unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Measured, Result):
    """The auction over a grid of parameters. A measure's interval is ``_low`` to ``_high``.

    Attributes:
        market: The market in a few words.
        sampled: Whether repetitions were samples of a log.
        rules: The rules, but for those in ``axes``.
        conditions: How matches were played, but for what is in ``axes``.
        axes: The values that each parameter was given.
        objective: That by which γ was chosen and the mechanisms are compared.
        mechanisms: The mechanisms that were compared, the paper's first.
        cells: The measures at each point, for each kind of bidding, with the worst-case ``_bound``.
        recommendations: The best γ under ``truthful`` bidding, ``attack`` and the worse of the two
            (``either``), and on held-out repetitions its ``lead`` over the paper's.
        rivals: Each mechanism's measures at each point, and its ``lead`` over the paper's rule.
        examples: A held-out auction at the first recommended γ, for each kind of bidding.
        exact_curves: False where advertisers' best responses came from a search.
        choices: Each mechanism at its ``best``, the paper's ``untuned``, and other rules on the
            ``frontier``, with held-out measures and the ``lead`` over the paper's at its best.
        left_out: The mechanisms without a best rule: ``unused`` by these bidders, open to
            ``unlimited`` speculation, or one that always ``bumps`` too many.
        held_out: The part of a log that judges; empty if the log was too small to split.
        max_bumped: The cap on the share of accepted advertisers who are bumped.
        tradeoff: With ``against_alpha``, each rule's take and compensation, and the take
            ``over_line``: less that of the paper's rule at the α which compensates as much.
    """

    title = "Sweep"

    def finding(self) -> str:
        return wording.finding(self)

    def notes(self) -> Sequence[str]:
        return [*wording.notes(self), *[SEARCHED] * (not self.exact_curves)]

    def settings(self) -> Mapping[str, object]:
        played = self.conditions.settings(self.sampled)
        del played["seats"]
        axes = {name: axis if len(axis) > 1 else axis[0] for name, axis in self.axes.items()}
        rest: dict[str, object] = {"objective": self.objective}
        rest["mechanisms"] = self.mechanisms or ("all" if len(self.choices) else "none")
        if self.max_bumped is not None:
            rest["max_bumped"] = self.max_bumped
        return {"market": self.market, **vars(self.rules), **played, **axes, **rest}

    def data(self) -> Mapping[str, object]:
        names = ("choices", "left_out", "recommendations", "cells", "rivals", "tradeoff")
        return {name: getattr(self, name) for name in names}

    def logs(self) -> Mapping[str, Market]:
        return {f"held-out-{bidding}": log for bidding, log in self.examples.items()}

    def tables(self) -> Sequence[Table]:
        judges = "held-out repetitions" if self.holds_out else "the bidders that chose"
        whole = [
            Table("choices", f"Every rule that was judged, on {judges}", self.choices),
            Table("tradeoff", f"Take against compensation, on {judges}", self.tradeoff),
            Table("recommendations", f"Recommended γ, on {judges}", self.recommendations),
            Table("cells", "Every point, with 95% intervals and worst-case bounds", self.cells),
            Table(
                "rivals", "Mechanisms untuned, at every point, under truthful bidding", self.rivals
            ),
        ]
        return [table for table in whole if len(table.frame)]

    def summary(self) -> Sequence[Table]:
        return summary.short_tables(self)

    def details(self) -> Sequence[Table]:
        """Every judged rule with its intervals, the recommended γ, and every point."""
        return list(summary.further_tables(self))

    def figures(self) -> Sequence[Figure]:
        shown = dict.fromkeys([self.measure, "revenue", "efficiency_share", "bumped_share"])
        biddings = [TRUTHFUL, ATTACK] if self.attacked else [TRUTHFUL]
        pairs = [(name, bidding) for name in shown for bidding in biddings]
        pairs += [("speculator_share_of_opt", ATTACK)] * self.attacked
        figures = []
        if len(self.tradeoff):
            title = "Take against compensation. A rule below the line beats simply paying less"
            draw = partial(plots.tradeoff, self.tradeoff)
            figures += [Figure("tradeoff", title, draw, plots.FRONTIER_SIZE)]
        if len(self.choices):
            title = "Revenue against efficiency. The star is the rule that was chosen"
            first = f" at the first {', '.join(self.contested)}" * bool(self.contested)
            figures += [Figure("frontier", title + first, self.plot_frontier, plots.FRONTIER_SIZE)]
        if self.varied:
            lines = dict.fromkeys(name for name, _ in pairs[: 1 if self.varied[1:] else None])
            figures += [
                Figure(name, f"{MEASURES[name]}, by {self.varied[-1]}", partial(self._lines, name))
                for name in lines
            ]
            maps = pairs if self.varied[1:] else [(self.measure, None)]
            rows = len(self.cells) / len(biddings) / len(self.axes[self.varied[-1]])
            figures += [
                Figure(
                    f"{name}-{bidding or 'heat'}-map",
                    f"{MEASURES[name]}: {bidding or 'heat map'}",
                    partial(self._heat, name, bidding),
                    (7.2, min(9.0, 1.6 + 0.4 * rows)),
                )
                for name, bidding in maps
            ]
        if self.mechanisms and self.choices.empty:
            size = (6.4, min(12.0, 1.2 + 0.3 * len(self.compared())))
            figures += [
                Figure(
                    f"rivals-{name}",
                    f"Mechanisms: {MEASURES[name]}",
                    partial(self._rivals, name),
                    size,
                )
                for name in ("revenue", "effective_efficiency_share")
            ]
        return figures

    def plot_frontier(self, ax: Axes | None = None) -> Axes:
        """Revenue against efficiency of the rules that were judged, with the undominated joined.

        Args:
            ax: Where to draw; by default in a new figure.

        Returns:
            The axes.
        """
        if self.choices.empty:
            raise InputError('no mechanisms were tuned. Sweep with mechanisms="all".')
        rows = self.judged()
        for name in self.contested:
            rows = rows[rows[name] == rows[name].iloc[0]]
        return plots.frontier(rows, ax)

    def plot_measure(self, ax: Axes | None = None, *, measure: str | None = None) -> Axes:
        """A measure, by default the objective, against γ or else the last parameter that varies.

        Args:
            ax: Where to draw; by default in a new figure.
            measure: A measure's column in ``cells``.

        Returns:
            The axes.
        """
        return self._lines(measure or self.measure, ax)

    def plot_heat_map(
        self, ax: Axes | None = None, *, measure: str | None = None, bidding: str | None = None
    ) -> Axes:
        """A measure over the grid.

        Args:
            ax: Where to draw; by default in a new figure.
            measure: A measure's column in ``cells``; by default the objective.
            bidding: ``truthful`` or ``attack``; by default both.

        Returns:
            The axes.
        """
        return self._heat(measure or self.measure, bidding, ax)

    def plot_rivals(self, ax: Axes | None = None, *, measure: str | None = None) -> Axes:
        """Each untuned mechanism's measure, with its interval.

        Args:
            ax: Where to draw; by default in a new figure.
            measure: A measure's column in ``rivals``; by default the objective.

        Returns:
            The axes.
        """
        return self._rivals(measure or self.measure, ax)

    def _lines(self, measure: str, ax: Axes | None) -> Axes:
        self._check_plot(measure)
        return plots.lines(self.cells, self.varied, measure, self._marks(measure), ax)

    def _marks(self, measure: str) -> pd.DataFrame:
        return self.recommendations if measure == self.measure else self.recommendations[:0]

    def _heat(self, measure: str, bidding: str | None, ax: Axes | None) -> Axes:
        self._check_plot(measure)
        cells = self.cells[self.cells["gamma"].isin(self.axes["gamma"])]
        if bidding is None:
            return plots.heat(cells, ["bidding", *self.varied], measure, ax)
        if bidding not in set(cells["bidding"]):
            raise unknown("kind of bidding", bidding, cells["bidding"].unique())
        return plots.heat(cells[cells["bidding"] == bidding], self.varied, measure, ax)

    def _rivals(self, measure: str, ax: Axes | None) -> Axes:
        if not self.mechanisms:
            raise InputError('no mechanisms were compared. Sweep with mechanisms="all".')
        if measure not in RIVAL_MEASURES:
            raise unknown("measure", measure, RIVAL_MEASURES)
        names = [name for name in self.varied if name not in (*POPULATION, "gamma", "mechanism")]
        return plots.rivals(self.compared(), names, measure, ax)

    def _check_plot(self, measure: str) -> None:
        if not self.varied:
            raise InputError("nothing varies in this sweep, so there is nothing to plot against.")
        if measure not in MEASURES:
            raise unknown("measure", measure, MEASURES)
