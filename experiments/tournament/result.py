"""A tournament's tables, and what they say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.matches.repetition import unit_is_proved_bound, unit_name
from experiments.report import Figure, Result, Table
from experiments.report.parts import SEARCHED
from experiments.report.plots import heat_map, interval_plot
from experiments.report.style import BLACK, styled
from experiments.report.values import aligned, missing, number
from experiments.settings import Conditions
from experiments.statistics import repetitions_note
from sim import Rules

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_TEAM = "(none)"
_MOST_NAMED = 2
_GAIN = "gain per seat over bidding truthfully"
_SELLER = "The seller, by field and team: revenue, its % of truthful VCG's, efficiency's % of OPT"
_GROUP = "Group play, half against half: gain per seat over a wholly truthful market"
_EXPLOITED = "Exploitability, at least: what a fitted responder gains over each leader"
_COLLUSION = "What colluding is worth: jumper against ring, as shares of the bound"


@dataclass(frozen=True, eq=False, repr=False)
class Tournament(Result):
    """A ranking and the matches behind it. ``low`` and ``high`` end a 95% interval.

    Attributes:
        market: The market, in words.
        sampled: Whether repetitions sampled a log, and not a generator.
        ranking: Best first within each role. ``tied_with`` lists the strategies from which the
            difference is not significant. A team's score is what it takes without a rival team.
        scores: Each strategy's score in each repetition.
        gains: A seat's gain over truthful bidding, for each strategy in each field.
        regrets: That seat's regret; NaN for a strategy with several identities, or if it is
            infinite, as for a bid that is sure to lose its seat.
        group_play: A seat's gain over a wholly truthful market, where its strategy has half the
            seats and the rival the rest.
        group_ranking: The mean of that over all rivals, the strategy itself included.
        head_to_head: A team's share of the bound against each rival team.
        pairings: For each field and team: the team's profit, its bound and the share captured,
            the seller's revenue, and revenue and efficiency as shares of truthful VCG and OPT.
        early: The advertiser strategies that placed a shill before their own arrival.
        exact_curves: False where best responses and regrets came from a search.
        foresight: Each advertiser strategy's gain among truthful rivals, on a repeated market and
            on fresh ones.
        duels: Each team's mean share of the bound against the other teams.
        collusion: The share of ``jumper``, whose members compete, that of ``ring``, whose members
            collude and know no more, and the difference. None unless both were entered.
        exploitability: For each role, the ``gain`` in score of a fitted ``responder`` over the
            ``leader``. A better responder may exist. None if it was not searched for.
        loses_seats: Whether its markets lose seats, so that αOPT/γ is only a unit.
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
    foresight: pd.DataFrame | None = None
    duels: pd.DataFrame | None = None
    collusion: pd.DataFrame | None = None
    exploitability: pd.DataFrame | None = None
    loses_seats: bool = False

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
        pooled = ranked.pop("pooled") if "pooled" in ranked else False
        pooled &= self.conditions.team_size > 1 and self.conditions.noise > 0
        marks = np.where(pooled, np.char.add(marks, ", pooled"), marks)
        return ranked.assign(information=ranked["information"] + marks)

    def _unit(self, role: str) -> str:
        return _GAIN if role == "advertiser" else f"share of {self._bound} captured"

    def pairwise(self, role: str = "advertiser") -> pd.DataFrame:
        """Each strategy's mean score against each field, or against each rival team.

        Args:
            role: ``advertiser`` or ``speculator``.
        """
        order = self._ranked(role).index
        table = self.gains if role == "advertiser" else self.head_to_head
        return _wide(table, *table.columns[:3]).loc[list(order), list(order)]

    def finding(self) -> str:
        sentences = [self._advertisers_finding()]
        if self._ranked("speculator")["score"].max() <= 0:
            sentences.append("No team of speculators makes a profit.")
        elif self.collusion is not None:
            competing, colluding, _ = self.collusion["captured"]
            sentences.append(
                f"Competing jumpers take {competing:.0%} of {self._bound}, and a colluding ring "
                f"{colluding:.0%}."
            )
        elif "speculator" in self._roles:
            best = self._ranked("speculator").iloc[0]
            sentences.append(
                f"Among speculators, {best.name} leads, capturing {best['score']:.1%} of "
                f"{self._bound}{_doubt(best)}."
            )
        return " ".join(sentences)

    def _advertisers_finding(self) -> str:
        best = self._ranked("advertiser").iloc[0]
        among = "Among advertisers" + " on fresh markets" * self.conditions.fresh
        if best["score"] <= 0:
            alone = list(self._ranked("advertiser").index) == ["truthful"]
            return (
                "Advertisers bid truthfully." if alone else f"{among}, none beats truthful bidding."
            )
        leads = f"{best.name} leads, gaining {number(best['score'], 2)} a seat"
        leads += _doubt(best) or " over truthful bidding"
        if self.conditions.fresh or self.foresight is None:
            return f"{among}, {leads}."
        fresh = self.foresight.set_index("strategy")["fresh"]
        own = fresh[str(best.name)]
        if not own < fresh.max():
            return f"Among advertisers, {leads}."
        other = f"{fresh.idxmax()} does" if fresh.max() > 0 else "none gains"
        return f"{among}, {leads}, but only where the market repeats: on fresh ones {other}."

    def settings(self) -> Mapping[str, object]:
        conditions = self.conditions.settings(self.sampled)
        entered = {"strategies": list(self.scores.columns)}
        return {"market": self.market, **vars(self.rules), **conditions, **entered}

    def notes(self) -> Sequence[str]:
        notes = [*self._exploitable(), *repetitions_note(self.conditions.reps)]
        if self._bound == "OPT" and "speculator" in self._roles:
            notes.append("αOPT/γ is 0 or undefined under these rules, so profit is a share of OPT.")
        if self.loses_seats:
            notes.append("Seats are lost, so αOPT/γ is no bound, and a regret may be infinite.")
        if self.early:
            notes.append(
                f"Marked early: {', '.join(self.early)} bid before its own arrival, and so also "
                "profits as a speculator."
            )
        return notes if self.exact_curves else [*notes, SEARCHED]

    def _exploitable(self) -> list[str]:
        """One line, with the low end of each gain's interval."""
        parts = []
        for row in [] if self.exploitability is None else self.exploitability.to_dict("records"):
            gain, team = row["low"], row["role"] == "speculator"
            if not row["low"] > 0:
                parts.append(f"none shown for {'teams' if team else 'seats'}")
            else:
                said = f"{gain:.1%} of {self._bound}" if team else f"{number(gain, 2)} a seat"
                parts.append(f"at least {said}")
        return [f"Leaders' exploitability: {'; '.join(parts)}."] if parts else []

    def data(self) -> Mapping[str, object]:
        return {table.name: table.frame for table in self.tables() if table.name != "scores"} | {
            "early": self.early
        }

    def tables(self) -> Sequence[Table]:
        newer = [
            ("foresight", "Among truthful rivals: repeated and fresh markets", self.foresight),
            ("duels", "Each team's mean share against the other teams", self.duels),
            ("collusion", _COLLUSION, self.collusion),
            ("exploitability", _EXPLOITED, self.exploitability),
        ]
        return [
            Table("ranking", "Ranking", self.ranking),
            Table("gains", f"Deviating alone: {_GAIN}", self.gains),
            Table("regrets", "Deviating alone: the seat's regret", self.regrets),
            Table("group_play", _GROUP, self.group_play),
            Table("group_ranking", "Group play: the mean over all rivals", self.group_ranking),
            Table("head_to_head", f"Head to head: {self._unit('speculator')}", self.head_to_head),
            Table("pairings", "Each field with each team", self.pairings),
            Table("scores", "Scores in each repetition", self.scores),
            *(Table(name, title, frame) for name, title, frame in newer if frame is not None),
        ]

    def summary(self) -> Sequence[Table]:
        advertisers = self._ranked("advertiser").drop(columns="tied_with")
        title = f"Advertisers: {_GAIN}"
        if self.foresight is not None:
            advertisers = advertisers.join(
                self.foresight.set_index("strategy")[["repeated", "fresh"]]
            )
            title = "Advertisers: gain a seat (repeated and fresh are among truthful rivals)"
        tables = [Table("advertisers", title, advertisers)]
        if "speculator" in self._roles:
            teams = self._ranked("speculator").drop(columns="tied_with")
            if self.duels is not None:
                teams = teams.rename(columns={"score": "alone"})
                if len(teams) > 1:
                    teams["in duels"] = self.duels.set_index("team")["captured"]
            title = f"Teams of speculators: {self._unit('speculator')}"
            tables.append(Table("speculators", title, teams))
        return tables

    def details(self) -> Sequence[Table]:
        ties = self.ranking.set_index("strategy")[["tied_with"]]
        ties["regret"] = self.regrets.groupby("strategy")["regret"].mean()
        order = list(self._ranked("advertiser").index)
        tables = [
            Table("ties", "Differences that are not significant, and mean regret", ties),
            Table("gains", "The gain of each strategy in each field", self.pairwise()),
        ]
        if self.exploitability is not None:
            tables.append(Table("exploitability", _EXPLOITED, self.exploitability))
        if len(order) > 1:
            halves = _wide(self.group_play, "strategy", "rival", "gain")[order].add_prefix("vs ")
            group = self.group_ranking.set_index("strategy").join(halves)
            tables.append(Table("group_play", _GROUP, group))
        if self.collusion is not None:
            tables.append(Table("collusion", _COLLUSION, self.collusion))
        if "speculator" in self._roles:
            title = "Each team's share against each rival team"
            tables.append(Table("head_to_head", title, self.pairwise("speculator")))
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
                    _heat_map_size(count, count),
                ),
            ]
        if "speculator" in self._roles:
            title = f"Each team's profit alone in each field, against {self._bound}"
            size = _heat_map_size(len(self._ranked("speculator")), len(self._ranked("advertiser")))
            figures.append(Figure("speculator-profit", title, self.plot_profit, size))
        return figures

    @styled
    def plot_ranking(self, ax: Axes | None = None, *, role: str = "advertiser") -> Axes:
        """Plot the scores of one role, with their intervals.

        Args:
            ax: Where to draw; by default a new figure.
            role: ``advertiser`` or ``speculator``.

        Returns:
            The axes.
        """
        ranked = self._ranked(role)
        names = [f"{name} ({level})" for name, level in ranked["information"].items()]
        shown = ranked[["score", "low", "high"]].set_axis(names)
        proved = unit_is_proved_bound(self.rules) and isinstance(self.rules.reserve, Fraction)
        ax = interval_plot(shown, self._unit(role), ax)
        if role == "speculator" and proved and not self.loses_seats:
            ax.axvline(1, color=BLACK, linestyle=":", label="proved bound")
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        return ax

    @styled
    def plot_pairwise(self, ax: Axes | None = None, *, role: str = "advertiser") -> Axes:
        """Draw ``pairwise`` as a heat map.

        Args:
            ax: Where to draw; by default a new figure.
            role: ``advertiser`` or ``speculator``.

        Returns:
            The axes.
        """
        return heat_map(self.pairwise(role), self._unit(role), ax, signed=True)

    @styled
    def plot_profit(self, ax: Axes | None = None) -> Axes:
        """Draw each team's share of αOPT/γ, alone in each field, as a heat map.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        teams, fields = self._ranked("speculator").index, self._ranked("advertiser").index
        shares = _wide(self.pairings, "team", "field", "captured").loc[list(teams), list(fields)]
        return heat_map(shares, self._unit("speculator"), ax)


def _doubt(best: pd.Series[Any]) -> str:
    names = best["tied_with"]
    tied = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} others"
    return f", not significantly ahead of {tied}" if tied else ""


def _heat_map_size(rows: int, columns: int) -> tuple[float, float]:
    return max(6.4, 2.5 + 0.5 * columns), max(3.2, 1.6 + 0.32 * rows)


def _wide(table: pd.DataFrame, rows: str, columns: str, cells: str) -> pd.DataFrame:
    return table.pivot(index=rows, columns=columns, values=cells)
