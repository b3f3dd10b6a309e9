"""A tournament's tables, and what they say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.matches.repetition import unit_name
from experiments.report import Figure, Result, Table
from experiments.report.parts import SEARCHED
from experiments.report.plots import heat_map, interval_plot
from experiments.report.style import BLACK, axes, label, styled
from experiments.report.values import aligned, missing, number
from experiments.settings import Conditions
from sim import Rules

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_TEAM = "(none)"
_GAIN = "gain per seat over bidding truthfully"
_SELLER = "The seller, by field and team: revenue, its % of truthful VCG's, efficiency's % of OPT"
_GROUP = "Group play, half against half: gain per seat over a wholly truthful market"


@dataclass(frozen=True, eq=False, repr=False)
class Tournament(Result):
    """A ranking and the matches behind it. ``low`` and ``high`` end a 95% interval.

    Attributes:
        market: The market, in words.
        sampled: Whether repetitions sampled a log, and not a generator.
        ranking: Best first within each role. ``tied_with`` lists the strategies from which the
            difference is not significant.
        scores: Each strategy's score in each repetition.
        gains: A seat's gain over truthful bidding, for each strategy in each field.
        regrets: That seat's regret; NaN for a strategy with several identities.
        group_play: A seat's gain over a wholly truthful market, where its strategy has half the
            seats and the rival the rest.
        group_ranking: The mean of that over all rivals, the strategy itself included.
        head_to_head: A team's share of the bound against each rival team.
        pairings: For each field and team: the team's profit, its bound and the share captured,
            the seller's revenue, and revenue and efficiency as shares of truthful VCG and OPT.
        early: The advertiser strategies that placed a shill before their own arrival.
        exact_curves: False where best responses and regrets came from a search.
    """

    title = "Strategy tournament"

    market: str
    sampled: bool
    rules: Rules
    conditions: Conditions
    ranking: pd.DataFrame
    scores: pd.DataFrame
    gains: pd.DataFrame
    regrets: pd.DataFrame
    group_play: pd.DataFrame
    group_ranking: pd.DataFrame
    head_to_head: pd.DataFrame
    pairings: pd.DataFrame
    early: tuple[str, ...] = ()
    exact_curves: bool = True

    @property
    def _bound(self) -> str:
        return unit_name(self.rules)

    @property
    def _roles(self) -> list[str]:
        return list(dict.fromkeys(self.ranking["role"]))

    def _ranked(self, role: str) -> pd.DataFrame:
        ranked = (
            self.ranking[self.ranking["role"] == role].drop(columns="role").set_index("strategy")
        )
        live = ranked.pop("live") if "live" in ranked else False
        marks = np.where(live, ", live", np.where(ranked.index.isin(self.early), ", early", ""))
        return ranked.assign(information=ranked["information"] + marks)

    def _unit(self, role: str) -> str:
        return _GAIN if role == "advertiser" else f"share of {self._bound} captured"

    def pairwise(self, role: str = "advertiser") -> pd.DataFrame:
        """Each strategy's mean score against each field, or against each rival team."""
        order = self._ranked(role).index
        table = self.gains if role == "advertiser" else self.head_to_head
        return _wide(table, *table.columns[:3]).loc[list(order), list(order)]

    def finding(self) -> str:
        parts = []
        for role in self._roles:
            ranked = self._ranked(role)
            best = ranked.iloc[0]
            if role == "advertiser":
                score = f"gaining {number(best['score'])} a seat over truthful bidding"
            else:
                score = f"capturing {best['score']:.1%} of {self._bound}"
            doubt = f", not significantly ahead of {', '.join(best['tied_with'])}"
            parts.append(f"{role}s, {best.name} leads, {score}{doubt if best['tied_with'] else ''}")
        return f"Among {'; among '.join(parts)}."

    def settings(self) -> Mapping[str, object]:
        conditions = self.conditions.settings(self.sampled)
        entered = {"strategies": list(self.scores.columns)}
        return {"market": self.market, **vars(self.rules), **conditions, **entered}

    def notes(self) -> Sequence[str]:
        notes = [
            "Low and high end 95% intervals over repetitions. Strategies are tied where the "
            "interval of their paired difference holds 0, with no correction for many comparisons."
        ]
        if self.conditions.reps == 1:
            notes = ["One repetition gives no interval, so no difference is significant."]
        if len(self.group_ranking) > 1:
            notes.append("Group play rewards cartels, so it is not part of the score.")
        if self._bound == "OPT" and "speculator" in self._roles:
            notes.append("αOPT/γ is 0 or undefined under these rules, so profit is a share of OPT.")
        if self.early:
            notes.append(
                f"Marked early: {', '.join(self.early)} bid before its own arrival, and so also "
                "profits as a speculator."
            )
        return notes if self.exact_curves else [*notes, SEARCHED]

    def data(self) -> Mapping[str, object]:
        return {table.name: table.frame for table in self.tables() if table.name != "scores"} | {
            "early": self.early
        }

    def tables(self) -> Sequence[Table]:
        return [
            Table("ranking", "Ranking", self.ranking),
            Table("gains", f"Deviating alone: {_GAIN}", self.gains),
            Table("regrets", "Deviating alone: the seat's regret", self.regrets),
            Table("group_play", _GROUP, self.group_play),
            Table("group_ranking", "Group play: the mean over all rivals", self.group_ranking),
            Table("head_to_head", f"Head to head: {self._unit('speculator')}", self.head_to_head),
            Table("pairings", "Each field with each team", self.pairings),
            Table("scores", "Scores in each repetition", self.scores),
        ]

    def summary(self) -> Sequence[Table]:
        advertisers = self._ranked("advertiser")
        advertisers.insert(4, "regret", self.regrets.groupby("strategy")["regret"].mean())
        order = list(advertisers.index)
        tables = [
            Table("advertisers", f"Advertisers: {_GAIN}, deviating alone", advertisers),
            Table("gains", "The gain of each strategy in each field", self.pairwise()),
        ]
        if len(order) > 1:
            halves = _wide(self.group_play, "strategy", "rival", "gain")[order].add_prefix("vs ")
            group = self.group_ranking.set_index("strategy").join(halves)
            tables.append(Table("group_play", _GROUP, group))
        if "speculator" in self._roles:
            teams, unit = self._ranked("speculator"), self._unit("speculator")
            teams.insert(4, "alone", self.pairings.groupby("team")["captured"].mean())
            tables.insert(1, Table("speculators", f"Speculators: {unit}", teams))
            tables.append(
                Table(
                    "head_to_head",
                    "Each team's share against each rival team",
                    self.pairwise("speculator"),
                )
            )
        return [*tables, Table("pairings", _SELLER, self._seller(order))]

    def _seller(self, fields: list[str]) -> pd.DataFrame:
        """Three figures in a cell, for each field and team."""
        pairings = self.pairings
        largest = pairings["revenue"].abs().max()
        figures = [
            [aligned(revenue, largest) for revenue in pairings["revenue"]],
            *(
                ["n/a" if missing(share) else f"{share:z.0%}" for share in pairings[name]]
                for name in ("revenue_share", "efficiency_share")
            ),
        ]
        padded = [[text.rjust(max(map(len, texts))) for text in texts] for texts in figures]
        cells = pairings.assign(cell=list(map(" ".join, zip(*padded, strict=True))))
        teams = [*self._ranked("speculator").index, NO_TEAM]
        return _wide(cells, "field", "team", "cell").loc[fields, teams]

    def figures(self) -> Sequence[Figure]:
        figures = []
        for role in self._roles:
            count = len(self._ranked(role))
            figures += [
                Figure(
                    f"ranking-{role}s",
                    f"{role.capitalize()}s: {self._unit(role)}, with 95% intervals",
                    partial(self.plot_ranking, role=role),
                    (6.4, 1.0 + 0.35 * count),
                ),
                Figure(
                    f"pairwise-{role}s",
                    f"{role.capitalize()}s, pair by pair",
                    partial(self.plot_pairwise, role=role),
                    (max(6.4, 2.5 + 0.55 * count), max(3.2, 1.6 + 0.4 * count)),
                ),
            ]
        if "speculator" in self._roles:
            title = f"Each team's profit alone in each field, against {self._bound}"
            figures.append(Figure("speculator-profit", title, self.plot_profit))
        return figures

    @styled
    def plot_ranking(self, ax: Axes | None = None, *, role: str = "advertiser") -> Axes:
        ranked = self._ranked(role)
        names = [f"{name} ({level})" for name, level in ranked["information"].items()]
        return interval_plot(ranked[["score", "low", "high"]].set_axis(names), self._unit(role), ax)

    @styled
    def plot_pairwise(self, ax: Axes | None = None, *, role: str = "advertiser") -> Axes:
        return heat_map(self.pairwise(role), self._unit(role), ax, signed=True)

    @styled
    def plot_profit(self, ax: Axes | None = None) -> Axes:
        """Each team's profit alone in each field, under the bound of Proposition 2."""
        ax = axes(ax)
        teams, fields = self._ranked("speculator").index, self._ranked("advertiser").index
        width = 0.8 / max(1, len(teams))
        for place, team in enumerate(teams):
            rows = self.pairings[self.pairings["team"] == team].set_index("field").loc[fields]
            middles = np.arange(len(fields)) - 0.4 + (place + 0.5) * width
            reach = rows["profit_high"] - rows["profit"]
            ax.bar(middles, rows["profit"], width, yerr=reach, label=label(team))
            name = self._bound if place == len(teams) - 1 else ""
            ax.hlines(rows["bound"], middles - width / 2, middles + width / 2, BLACK, label=name)
        ax.set_xticks(range(len(fields)), [label(name, 16) for name in fields])
        ax.tick_params(axis="x", rotation=30 * (len(fields) > 5))
        ax.set(xlabel="advertiser field", ylabel="team profit per auction")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return ax


def _wide(table: pd.DataFrame, rows: str, columns: str, cells: str) -> pd.DataFrame:
    return table.pivot(index=rows, columns=columns, values=cells)
