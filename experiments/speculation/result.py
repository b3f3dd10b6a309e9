"""An attack, what is proved about it, and what it does to the market."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.markets import describe
from experiments.report import Figure, Result, Table
from experiments.report.outcomes import settled
from experiments.report.style import BLUE, GREY, axes, styled
from experiments.report.timeline import SIZE, plot_timeline
from experiments.report.values import bound_text, number, shared_decimals, shown
from sim import Market, Outcome
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.mechanism.accelerators import has_paper_rule
from sim.mechanism.engine import REJECTED
from strategies.planning.changes import MOST_PROTECTION, REACH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALL_PLANS = "all plans"
_SHOWN_LADDERS = 3
_BY_LENGTH = "Its bump payments, by the length of the accepted bid that bumped each chain"
_SURVIVORS = "given bids that survive"
_MONEY = ("efficiency", "revenue", "given bidders' utility", "coalition's profit")


@dataclass(frozen=True, eq=False, repr=False)
class Speculation(Result):
    """The best attack found. Every amount but the bounds comes from replaying ``log``.

    Attributes:
        market: The given bids.
        log: The given bids with the coalition's among them.
        upper_bound: No plan at all earns more. None where profit has no bound, or where none is
            proved, as under most other mechanisms.
        family: The plans that an exact search tried, in words. None after the heuristic.
        family_bound: No plan of that family earns more. None unless the exact search finished.
        tried: How many plans were tried.
        finished: False where time ran out.
        min_bid: The least that the coalition could bid.
        sacrifice: Whether its bids were allowed to survive.
        steps: The heuristic's steps, if they were given.
        seconds: The time limit, if there was one.
        seed: Random seed.
    """

    title = "The best attack found"

    market: Market
    log: Market
    upper_bound: Fraction | None
    family: str | None
    family_bound: Fraction | None
    tried: int
    finished: bool
    min_bid: Fraction
    sacrifice: bool
    steps: int | None
    seconds: float | None
    seed: int

    @cached_property
    def before(self) -> Outcome:
        """The auction of the given bids alone."""
        return settled(self, self.market)

    @cached_property
    def after(self) -> Outcome:
        """The auction under attack."""
        return settled(self, self.log)

    @cached_property
    def _members(self) -> NDArray[np.bool_]:
        return np.array([name not in self.market.rows for name in self.log.bidders], np.bool_)

    @cached_property
    def profit(self) -> Fraction:
        """The coalition's bump payments, less what its survivors pay."""
        return self.after.totals.utility_of(self._members)

    @property
    def bound(self) -> Fraction | None:
        """αOPT/γ, with OPT on the given bids (Proposition 2); None at γ = 0 or another rule."""
        rules = self.market.rules
        proved = rules.gamma and has_paper_rule(self.market)
        return rules.alpha / rules.gamma * self.before.totals.opt_bids if proved else None

    @property
    def share_of_opt(self) -> Fraction | None:
        """The profit as a share of OPT on the given bids."""
        opt = self.before.totals.opt_bids
        return self.profit / opt if opt else None

    @property
    def captured(self) -> Fraction | None:
        """The profit as a share of ``bound``."""
        return self.profit / self.bound if self.bound else None

    @property
    def optimal_over(self) -> str | None:
        """The plans among which this one is proved best: all, the family's, or None."""
        if self.upper_bound is None:  # any plan can be beaten
            return None
        if self.profit == self.upper_bound:
            return _ALL_PLANS
        return self.family if self.profit == self.family_bound else None

    @property
    def optimal(self) -> bool:
        """Whether the plan is proved best, among the plans of ``optimal_over``."""
        return self.optimal_over is not None

    @property
    def sacrifices(self) -> int:
        """How many of the coalition's bids survive."""
        return int(self._members[self.after.totals.survivor_rows].sum())

    @cached_property
    def ladders(self) -> pd.DataFrame:
        """The coalition's bids by choice set, the most profitable first."""
        places: dict[ChoiceSet, list[int]] = defaultdict(list)
        members = np.flatnonzero(self._members)
        for row, place in zip(members.tolist(), self.log.take(members).choice_sets, strict=True):
            places[place].append(row)
        lines, surviving = [], self.after.totals.survivor_rows
        for place, listed in places.items():
            rows = np.array(listed)
            bids, survivors = self.log.bids.take(rows), np.intersect1d(rows, surviving)
            own = np.zeros(len(self.log), np.bool_)
            own[rows] = True
            profit = self.after.totals.utility_of(own)
            top = Fraction(bids.largest_numerator, bids.denominator)
            lines.append(("|".join(place), len(rows), top, len(survivors), profit))
        lines.sort(key=lambda line: -line[-1])
        return pd.DataFrame(lines, columns=["slots", "rungs", "top", "sacrifices", "profit"])

    @cached_property
    def lengths(self) -> pd.DataFrame:
        """The coalition's bump payments, by the length of the given bid that bumped each chain."""
        decided, paid = self.after.allocation, np.zeros(len(self.log))
        for row in np.flatnonzero(self._members & (decided.bumped_by >= 0)).tolist():
            paid[decided.bumped_by[row]] += paid[row] - float(self.after.payment(row))
        sizes = [len(set(slots)) for slots in self.log.choice_sets]
        bids = pd.DataFrame({"bids": 1, "paid": paid, "size": sizes, "sum": self.log.bids.floats()})
        bids["slots"] = pd.cut(sizes, [0, 1, 3, 7, np.inf], labels=["1", "2-3", "4-7", "8+"])
        sums = bids[~self._members & (decided.status != REJECTED)].groupby("slots", observed=True)
        table, per = sums.sum().rename(index=str), ["per_bid", "per_slot", "per_unit_bid"]
        table[per] = table[["bids", "size", "sum"]].rdiv(table["paid"], axis=0)
        offered = bids[~self._members].groupby("slots", observed=True)["sum"].sum()
        table["per_unit_offered"] = table["paid"] / offered.rename(index=str)
        return pd.DataFrame(table[["bids", "paid", *per, "per_unit_offered"]])

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The auction's totals without the attack and with it."""

        def measures(outcome: Outcome, profit: Fraction, sacrifices: int) -> list[Fraction | int]:
            totals = outcome.totals
            money = totals.efficiency, totals.revenue, totals.total_utility - profit, profit
            return [*money, totals.bump_payments, totals.survivors - sacrifices]

        before = measures(self.before, ZERO, 0)
        after = measures(self.after, self.profit, self.sacrifices)
        change = [new - old for old, new in zip(before, after, strict=True)]
        names = pd.Index([*_MONEY, "bump payments", _SURVIVORS], name="measure")
        return pd.DataFrame(
            {"before": before, "after": after, "change": change}, names, dtype=object
        )

    def finding(self) -> str:
        text, paper = f"The coalition earns {shown(self.profit)}", has_paper_rule(self.market)
        if self.profit <= 0 and self.optimal_over != _ALL_PLANS:
            text = "The search found no attack that pays"
        elif not paper and not self.optimal:
            share = f", {number(100 * part)}% of OPT" if (part := self.share_of_opt) else ""
            text = f"The coalition earns at least {shown(self.profit)}{share}"
        elif self.captured is not None and self.upper_bound is not None:
            text += f", {number(100 * self.captured)}% of αOPT/γ = {shown(self.bound)}"
        if self.upper_bound is None:
            endless = " with this plan" * (self.profit > 0) + ", but profit has no bound"
            case = "where seats are lost" if self.market.lost_seats else "under this rule"
            return text + (
                f"{endless} under these rules." if paper else f". No bound is proved {case}."
            )
        if self.optimal_over == _ALL_PLANS:
            return f"{text}. No plan earns more."
        return f"{text}. No plan earns more than {bound_text(self.upper_bound, upper=True)}."

    def notes(self) -> Sequence[str]:
        notes = [] if self.optimal_over == _ALL_PLANS else [self._search_note()]
        before, after = self.before.totals.survivors, self.after.totals.survivors - self.sacrifices
        if self.market.rules.bundles and self.captured and (revenue := self.after.totals.revenue):
            opt, share = float(self.share_of_opt or 0), float(self.profit / revenue)
            notes.append(f"It takes {opt:.1%} of OPT, and {share:.1%} of revenue under attack.")
        if after != before:
            notes.append(f"Survivors among the given bids: {after:,}, in place of {before:,}.")
        if not has_paper_rule(self.market):
            notes += self._limits_reached()
        elif self.upper_bound is None:
            notes.append(
                "With α above γ/(1+γ), a ladder that survives earns more than it pays, however "
                "high it climbs. The search keeps to the size of the given bids."
            )
        if count := int(self.market.speculators[self.market.bids.positive].sum()):
            others = self.after.totals.speculator_profit - self.profit
            notes.append(
                f"Speculators in the log placed {count:,} of the given bids. Those count in OPT "
                f"here, and a replay adds their profit of {shown(others)} to the coalition's."
            )
        return notes

    def _limits_reached(self) -> list[str]:
        own, given = self.log.take(np.flatnonzero(self._members)), self.market.bids
        limits = {
            f"bids of {REACH} times the highest given one": 2 * max(own.bids, default=0)
            > REACH * max(given, default=0),
            f"a protection of {MOST_PROTECTION}": MOST_PROTECTION in (own.protections or ()),
        }
        reached = " and ".join(limit for limit, near in limits.items() if near)
        if not reached and not self.market.rules.gamma and self.upper_bound is None:
            return ["Profit may have no bound: at γ = 0, equal bids can bump each other for ever."]
        return [f"Profit may have no bound: the search stops at {reached}."] * bool(reached)

    def _search_note(self) -> str:
        if not self.finished:
            return (
                f"The search is partial: time ran out after {self.tried:,} plans, so the answer "
                "depends on the machine's speed. Raise --seconds."
            )
        if self.family_bound is None:
            return f"A heuristic tried {self.tried:,} plans. A better plan may exist."
        if self.profit == self.family_bound:
            return "An exact search proves this plan best in its family of ladders."
        short = bound_text(self.family_bound - self.profit, upper=True, digits=2)
        return f"An exact search proves this plan within {short} of the best in its family."

    def settings(self) -> Mapping[str, object]:
        names = ("min_bid", "sacrifice", "steps", "seconds", "seed", "family")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return {"market": describe(self.market), **vars(self.market.rules), **given}

    def data(self) -> Mapping[str, object]:
        names: tuple[str, ...] = (
            *("profit", "bound", "captured", "upper_bound", "optimal", "optimal_over", "family"),
            *(
                "share_of_opt",
                "family_bound",
                "tried",
                "finished",
                "sacrifices",
                "effects",
                "ladders",
                "log",
            ),
        )
        names += ("lengths",) * self.market.rules.bundles
        return {name: getattr(self, name) for name in names}

    def tables(self) -> Sequence[Table]:
        return [
            Table("effects", "What the attack does", self.effects),
            Table("ladders", "The coalition's bids, by choice set", self.ladders),
            *([Table("lengths", _BY_LENGTH, self.lengths)] if self.market.rules.bundles else ()),
        ]

    def summary(self) -> Sequence[Table]:
        effects, ladders, *lengths = self.tables()
        said = [_SURVIVORS, *["coalition's profit"] * len(lengths)]
        effects = Table(effects.name, effects.title, self.effects.drop(said))
        if (count := len(self.ladders)) > _SHOWN_LADDERS:
            title = f"{ladders.title}: the best {_SHOWN_LADDERS} of {count:,}"
            ladders = Table(ladders.name, title, self.ladders.head(_SHOWN_LADDERS))
        return [effects, *(lengths or [ladders])] if count else [effects]

    def details(self) -> Sequence[Table]:
        shown = 0 if self.market.rules.bundles else _SHOWN_LADDERS
        return self.tables()[1:2] if len(self.ladders) > shown else []

    def figures(self) -> Sequence[Figure]:
        return [
            Figure("effects", "Where the money goes", self.plot, (6.4, 3.2)),
            Figure("attack", "The auction under attack", self.plot_attack, SIZE),
        ]

    def logs(self) -> Mapping[str, Market]:
        return {"attack": self.log}

    @styled
    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot efficiency, revenue and utilities, without the attack and with it.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        ax, places = axes(ax, (6.4, 3.2)), np.arange(len(_MONEY))
        for column, name, shift, colour in (
            ("before", "without the attack", -0.2, GREY),
            ("after", "with it", 0.2, BLUE),
        ):
            amounts = self.effects.loc[list(_MONEY), column].astype(float)
            bars = ax.barh(places + shift, amounts, 0.38, color=colour, label=name)
            ax.bar_label(
                bars, shared_decimals(amounts.tolist()) or list(map(number, amounts)), padding=3
            )
        ax.set_yticks(places, _MONEY)
        ax.set(xlabel="amount", ylim=(len(places) - 0.5, -0.5))
        ax.margins(x=0.15)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        return ax

    def plot_attack(self, ax: Axes | None = None) -> Axes:
        """Plot the timeline of the auction, in which each ladder is a staircase.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_timeline(self.after, ax)
