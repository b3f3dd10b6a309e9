"""An approximate Bayes–Nash equilibrium, and what it means for the seller."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.report import Figure, Result, Table
from experiments.report.parts import SEARCHED
from experiments.report.style import BLACK, axes, styled
from experiments.report.values import number, shared_decimals
from sim import Advertiser, Rules
from sim.files import replacing, user_path
from sim.mechanism.accelerators import has_paper_rule, is_paper
from sim.mechanism.guarantees import promised_shares
from strategies.bayesian import playing
from strategies.beliefs.functions import BidFunctions, functions_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SETTLED = 0.1
"""The most that ε may be of truthful bidding's, for the search to count as settled."""
_CURVES, _SUMMARISED = 5, 3
"""The positions in the figure, and on a terminal."""
_PLUGIN = '''"""Bid functions that `bumpsim bayes` found. Enter them with --plugin."""

from sim import Advertiser
from strategies.bayesian import playing


class Equilibrium(Advertiser, name="equilibrium", information="prior", live={live}, steady=True):
    """Plays an approximate Bayes-Nash equilibrium."""

    def bid(self, seat, view):
        return STRATEGY.bid(seat, view)


STRATEGY = playing({data!r})
'''


@dataclass(frozen=True, eq=False, repr=False)
class BayesNash(Result):
    """Bid functions from which no deviation was found that gains more than ε on average.

    Attributes:
        market: The prior, in words.
        rules: The seller's rules.
        options: The other settings.
        functions: The bid functions as plain data. ``bids`` shows them as a table.
        epsilons: A bidder's mean gain from the best deviation found, with its 95% interval, under
            these functions and under truthful bidding.
        outcomes: Under both, the mean revenue, efficiency and number of bumps, and the first two
            as shares of truthful VCG's revenue and of OPT.
        exact_curves: False where a curve was not traced, so that replies rest on a few trial bids.
        further_bids: A second ``epsilon``, with ``low`` and ``high``, for a bidder that may add
            bids without value from its arrival on. ``responder`` is the strategy that gains it,
            or None if it is the first ε. A better one may exist.
    """

    title = "Bayes–Nash equilibrium"

    market: str
    rules: Rules
    options: Mapping[str, Any]
    functions: Mapping[str, Any]
    epsilons: pd.DataFrame
    outcomes: pd.DataFrame
    exact_curves: bool = True
    further_bids: Mapping[str, Any] | None = None

    @property
    def epsilon(self) -> float:
        """A bidder's mean gain from the best deviation found, on markets not used to find it."""
        return float(self.epsilons["epsilon"].iloc[0])

    @property
    def truthful_epsilon(self) -> float:
        """The same if everyone bids its value."""
        return float(self.epsilons["epsilon"].iloc[1])

    @property
    def settled(self) -> bool:
        """Whether all of ε's interval is within a tenth of truthful bidding's ε."""
        return bool(self.epsilons["high"].iloc[0] <= SETTLED * self.truthful_epsilon)

    @cached_property
    def bids(self) -> pd.DataFrame:
        """The bid at each position and value. Between two values it is linear."""
        return functions_table(BidFunctions.from_data(self.functions))

    @property
    def deviations(self) -> str:
        """What ε was measured over."""
        named = "bundle" if self.rules.bundles else "choice set"
        if self.options["quotes"]:
            blind = "" if has_paper_rule(self.rules) else "a best reply that ignores the quote, "
            return (
                f"one bid, by value, arrival, {named} and quote: a best reply to the others' "
                f"bids, {blind}the value, or 0.8 to 1.25 times the usual bid, with later bidders "
                "reacting"
            )
        return f"one bid of any amount, by value, arrival and {named}"

    def strategy(self) -> Advertiser:
        """The bid functions as a strategy called ``equilibrium``, for a tournament or a model."""
        return playing(json.dumps(self.functions))

    def export_strategy(self, path: str | Path) -> None:
        """Write the bid functions as a plugin.

        Args:
            path: The Python file to write.
        """
        text = _PLUGIN.format(live=bool(self.options["quotes"]), data=json.dumps(self.functions))
        with replacing(user_path(path)) as file:
            file.write(text.encode())

    def finding(self) -> str:
        further = self.further_bids
        if further is None:
            return self._one_bid_finding()
        if further["responder"] is None:
            return f"{self._one_bid_finding()} Further bids were not shown to gain more."
        gain, low, high = (number(further[end], 2) for end in ("epsilon", "low", "high"))
        more = f"With further bids allowed, one gains {gain} ({low} to {high})."
        return f"{self._one_bid_finding()} {more}"

    def _one_bid_finding(self) -> str:
        found, low, high = (number(end, 2) for end in self.epsilons.iloc[0])
        if not self.truthful_epsilon and not self.epsilon:
            return "Truthful bidding is an equilibrium for one bid each: no deviation found gains."
        gain = f"{found} on average ({low} to {high})"
        beside = f"against {number(self.truthful_epsilon, 2)} under truthful bidding"
        near = "Near an equilibrium for one bid each"
        if not self.epsilons.iloc[0].any():
            return f"{near}: no deviation found gains, {beside}."
        if self.settled:
            return f"{near}: the best deviation found gains {gain}, {beside}."
        return f"The bids did not settle: a deviation still gains {gain}, {beside}."

    def settings(self) -> Mapping[str, object]:
        return {"market": self.market, **vars(self.rules), **self.options}

    def notes(self) -> Sequence[str]:
        more = ["More --passes or --markets may lower ε."] * (not self.settled)
        return [
            f"Deviations tried: {self.deviations}.",
            *more,
            *[SEARCHED] * (not self.exact_curves),
        ]

    @property
    def _guarantees(self) -> dict[str, float]:
        """What the paper promises in the worst case, if nobody underbids."""
        rules = self.rules
        changed = not is_paper(rules) or rules.reserve or rules.loss not in (None, rules.alpha)
        if changed or not rules.guaranteed:
            return {}
        shares = promised_shares(self.rules.alpha, self.rules.gamma)
        promised = {"revenue_share": "theorem-4", "efficiency_share": "proposition-1"}
        return {name: float(shares[claim]) for name, claim in promised.items() if claim in shares}

    def data(self) -> Mapping[str, object]:
        answers = ("epsilon", "truthful_epsilon", "settled", "deviations", "further_bids")
        tables = {table.name: table.frame for table in self.tables()}
        return (
            {name: getattr(self, name) for name in answers}
            | tables
            | {"guarantees": self._guarantees}
        )

    def tables(self) -> Sequence[Table]:
        return [
            Table("epsilons", "A bidder's mean gain from deviating", self.epsilons),
            Table("outcomes", "The seller's figures, with 95% intervals", self.outcomes),
            Table("bids", "The bid functions", self.bids),
        ]

    def summary(self) -> Sequence[Table]:
        seller = self.outcomes.loc[:, ~self.outcomes.columns.str.endswith(("_low", "_high"))].copy()
        if self._guarantees:
            seller.loc["paper's guarantee"] = pd.Series(self._guarantees)
        seller = seller.rename(columns={"revenue_share": "of VCG", "efficiency_share": "of OPT"})
        order = ["revenue", "of VCG", "efficiency", "of OPT", "bumped"]
        values = np.quantile(self.bids["value"].unique(), np.linspace(0, 1, 7)[1:-1])
        rows = {
            name: np.interp(values, curve["value"], curve["bid"])
            for name, curve in self._curves(_SUMMARISED)
        }
        headers = shared_decimals(values.tolist()) or list(map(number, values))
        bids = pd.DataFrame(rows, headers).T.rename_axis("position")
        return [
            Table("seller", "The seller, on average", seller[order]),
            Table("bids", f"The bid at each value{self._shown}", bids),
        ]

    def details(self) -> Sequence[Table]:
        return self.tables()[:2]

    @cached_property
    def _usual(self) -> pd.DataFrame:
        """The rows of one choice set with many positions, and of the middle range of quotes."""
        bids = self.bids
        if "slots" in bids:
            counts = bids["slots"].value_counts(sort=False)
            most = counts.index[counts == counts.max()]
            bids = bids[bids["slots"].map(most[len(most) // 2].__eq__)]
        if "quote" in bids:
            bids = bids[bids["quote"] == sorted(bids["quote"].unique())[-2:][0]]
        return bids

    @property
    def _shown(self) -> str:
        first = self._usual.iloc[0]
        names = list(first.get("slots", ()))
        if len(names) > 3:
            names[1:-1] = ["…"]
        slots = f", on {'|'.join(names)}" if names else ""
        return slots + (f", at a quote of {number(first['quote'], 3)}" if "quote" in first else "")

    def _curves(self, most: int) -> list[tuple[int, pd.DataFrame]]:
        bids, positions = self._usual, self._usual["position"].unique()
        picked = positions[np.unique(np.linspace(0, len(positions) - 1, most).round().astype(int))]
        return [(int(position), bids[bids["position"] == position]) for position in picked]

    def figures(self) -> Sequence[Figure]:
        return [Figure("bids", f"Bid functions by order of arrival{self._shown}", self.plot)]

    @styled
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the bid against the value, for up to five positions.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        ax, values = axes(ax), np.sort(self.bids["value"].unique())
        end = (
            values[-1] if values[-1] < 2 * values[-len(values) // 8] else values[-len(values) // 8]
        )
        for position, curve in self._curves(_CURVES):
            near = curve[curve["value"] <= end]
            ax.plot(near["value"], near["bid"], label=f"position {position}")
        ax.plot([0, end], [0, end], ":", color=BLACK, label="truthful")
        ax.set(xlabel="value", ylabel="bid", xlim=(0, end), ylim=(0, None))
        ax.legend()
        return ax
