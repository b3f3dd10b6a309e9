"""Free entry: how many independent speculators can cover their cost."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.markets import Source, checked_source, describe
from experiments.matches.limits import most_captured
from experiments.matches.repetition import Repetition, profit_unit, share, team_profits, unit_name
from experiments.matches.roster import Entrant, roster
from experiments.report import Figure, Result, Table
from experiments.report.plots import focus_on
from experiments.report.style import BLACK, axes, styled
from experiments.runner import Runner
from experiments.settings import Conditions
from experiments.statistics import Running, repetitions_note, within
from sim import Advertiser, InputError, Market, Rules, Speculator, Team
from sim.errors import check_whole
from sim.mechanism.accelerators import require_fixed_seats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"total": "all together", "each": "each, on average", "last": "the last to enter"}
_SUMMARISED = 8


@dataclass(frozen=True, eq=False, repr=False)
class FreeEntry(Result):
    """Speculators' profit as their number grows.

    Attributes:
        market: The market, in words.
        sampled: Whether repetitions sampled a log, and not a generator.
        strategies: What the advertisers play, and what the speculators play.
        cost: What entering costs each speculator, as a share of αOPT/γ.
        profits: For each number of speculators, as shares of αOPT/γ with 95% intervals: their
            ``total`` profit, that of ``each`` on average, and that of the ``last`` to enter.
        live: Whether the speculators take turns in a random order, so that none bids last.
    """

    title = "Free entry"

    market: str
    sampled: bool
    rules: Rules
    conditions: Conditions
    strategies: tuple[str, str]
    cost: float
    profits: pd.DataFrame
    live: bool = False

    def _room(self, column: str) -> int:
        return int((self.profits[column] > self.cost).cummin().sum())

    @property
    def entrants(self) -> int:
        """How many enter before one whose place is drawn at random no longer covers its cost."""
        return self._room("each")

    @property
    def entrants_in_turn(self) -> int:
        """The same where each newcomer must bid after those already there."""
        return self._room("last")

    def finding(self) -> str:
        def count(number: int) -> str:
            return f"at least {number}" if number == len(self.profits) else str(number)

        low, high = self._room("each_low"), self._room("each_high")
        upto = "or more" if high == len(self.profits) else f"to {high}"
        doubt = f" (perhaps {low} {upto})" if low != high else ""
        room = (
            f"At an entry cost of {self.cost:.1%} of {unit_name(self.rules)}, the number of "
            f"{self.strategies[1]} speculators that can enter is {count(self.entrants)}{doubt}"
        )
        totals = self.profits["total"]
        if (self.profits[list(_MEASURES)] <= 0).all(axis=None):
            return f"No {self.strategies[1]} speculator makes a profit, so none enters."
        if not self.live:
            return (
                f"{room} if their order is drawn at random, and {count(self.entrants_in_turn)} if "
                "each newcomer bids last."
            )
        if len(totals) == 1:
            return f"{room}."
        return f"{room}. One takes {totals.iloc[0]:.0%}, and two together {totals.iloc[1]:.0%}."

    def settings(self) -> Mapping[str, object]:
        conditions = self.conditions.settings(self.sampled)
        return {
            "market": self.market,
            **vars(self.rules),
            **{
                key: value for key, value in conditions.items() if key not in ("seats", "team_size")
            },
            "strategies": self.strategies,
            "most": len(self.profits),
            "cost": self.cost,
        }

    def notes(self) -> Sequence[str]:
        few = repetitions_note(self.conditions.reps)
        if len(self.profits) == 1 or self.profits["last"].iloc[1:].any():
            return few
        return [
            "Only the first to enter earns anything, so the total does not fall: a later bid must "
            "be 1+γ times the one in place, and none was. Entry costs alone use the profit up.",
            *few,
        ]

    def data(self) -> Mapping[str, object]:
        counts = {"entrants": self.entrants, "entrants_in_turn": self.entrants_in_turn}
        return {**counts, "profits": self.profits}

    def tables(self) -> Sequence[Table]:
        title = f"Profit as a share of {unit_name(self.rules)}, with 95% intervals"
        return [Table("profits", title, self.profits)]

    def summary(self) -> Sequence[Table]:
        (table,) = self.tables()
        kept = ["total", "total_low", "total_high", "each", "last"][: 5 - self.live]
        # The first two, and the others up to the first that does not cover its cost.
        end = min(len(self.profits), max(_SUMMARISED, self.entrants + 1))
        rows = [row for row in range(end) if row < 2 or row >= end - _SUMMARISED + 2]
        return [Table(table.name, table.title, table.frame[kept].iloc[rows].round(4))]

    def details(self) -> Sequence[Table]:
        return self.tables()

    def figures(self) -> Sequence[Figure]:
        return [Figure("entry", "Profit as speculators enter, with 95% intervals", self.plot)]

    @styled
    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot profit against the number of speculators.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        ax, profits = axes(ax), self.profits
        measures = list(_MEASURES)[: 3 - self.live]
        for measure in measures:
            ax.plot(profits[measure], "o-", label=_MEASURES[measure])
            low, high = profits[f"{measure}_low"], profits[f"{measure}_high"]
            ax.fill_between(profits.index, low, high, alpha=0.2)
        ax.axhline(self.cost, color=BLACK, linestyle=":", label="entry cost")
        focus_on(ax, np.append(profits[measures], self.cost))
        ax.set(xlabel="speculators", ylabel=f"profit as a share of {unit_name(self.rules)}")
        ax.locator_params(axis="x", integer=True)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)
        return ax


@dataclass(frozen=True)
class _Entrants:
    source: Source
    field: Advertiser
    speculator: Speculator
    most: int
    conditions: Conditions

    def __call__(self, number: int) -> NDArray[np.float64]:
        repetition = Repetition(self.source, self.conditions, number)
        field = repetition.field((self.field, repetition.advertisers))
        rows = []
        for count in range(1, self.most + 1):
            teams = [Team(self.speculator)] * count
            *profits, unit = repetition.play(
                field, teams, lambda m: [*team_profits(m), profit_unit(m)]
            )
            rows.append(share(np.array([sum(profits), sum(profits) / count, profits[-1]]), unit))
        return np.array(rows)


def free_entry(
    market: Source | None = None,
    strategies: Iterable[Entrant] | None = None,
    *,
    plugins: Iterable[str | Path] = (),
    most: int = 12,
    cost: float = 0.1,
    runner: Runner | None = None,
    **conditions: Any,
) -> FreeEntry:
    """Add independent speculators one by one, each with its own forecast.

    Args:
        market: A market or a generator; by default the built-in one.
        strategies: At most one of each role; by default ``truthful`` and ``outbidder``.
        plugins: Files with your own strategies.
        most: The largest number of speculators to try.
        cost: What entering costs each, as a share of αOPT/γ.
        runner: Where the work runs; by default in this process.
        conditions: The fields of ``Conditions``.

    Returns:
        Their profits for each number, and how many cover the cost.
    """
    check_whole("most", most, most=1_000)
    if not 0 <= cost <= 1:
        raise InputError(f"cost is {cost}. Give a share of the bound from 0 to 1, such as 0.1.")
    files = list(plugins)
    fields, speculators = roster(strategies, files, () if files else ("outbidder",))
    if len(fields) > 1 or len(speculators) > 1:
        raise InputError("free entry takes one strategy of each role. Name them with --strategies.")
    (speculator,) = speculators or roster(["outbidder"], (), ()).speculators
    source = checked_source(market, files)
    require_fixed_seats(source, "entry")
    work = _Entrants(source, fields[0], speculator, most, Conditions.of(conditions).on(source))
    running = Running((most, len(_MEASURES)))
    reps = work.conditions.reps
    for table in (runner or Runner()).map(work, reps, label="free entry", identity=vars(work)):
        running.add(table)
    columns = [measure + end for measure in _MEASURES for end in ("", "_low", "_high")]
    numbers = pd.RangeIndex(1, most + 1, name="speculators")
    # The bound is on the total. One of several could take more, at the others' cost.
    parts = np.array([(1, 1 / count, 1 if count == 1 else np.inf) for count in numbers])
    shares = within(running.estimates(), most=parts * most_captured(source))
    return FreeEntry(
        market=describe(source),
        sampled=isinstance(source, Market),
        rules=source.rules,
        conditions=work.conditions,
        strategies=(fields[0].label, speculator.label),
        cost=cost,
        profits=pd.DataFrame(shares.reshape(most, -1), numbers, columns),
        live=speculator.live is True,
    )
