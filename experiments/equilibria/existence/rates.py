"""How often a random market has a pure equilibrium, by the number of bidders, α and γ."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.deadline import DEFAULT_SECONDS, Deadline
from experiments.equilibria.existence.decide import has_equilibrium
from experiments.equilibria.plots import plot_rates
from experiments.equilibria.wording import admitted_bids, game_kind
from experiments.markets import describe, with_mechanism, with_rules
from experiments.report import Figure, Result, Table
from experiments.report.layout import first_rows, not_in_summary
from experiments.runner import Runner, task_seed
from sim import InputError, MarketGenerator, Rules, settle
from sim.errors import check_whole
from sim.market.amounts import AmountLike, positive_amount
from sim.mechanism.accelerators import require_fixed_seats
from sim.tracing import searches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 12
_NEAR = Fraction(1, 10**6)
_VERDICTS = ("exists", "nearly", "unstable", "unknown")
_AXES = ["alpha", "gamma", "bidders"]


@dataclass(frozen=True, eq=False, repr=False)
class ExistenceRates(Result):
    """The answer of ``existence_rates``.

    Attributes:
        market: The generator, in words.
        rules: Its rules, of which α and γ vary.
        reps: The markets drawn for each number of bidders.
        seed: Random seed.
        cells: A row for each ``alpha``, ``gamma`` and number of ``bidders``. It counts the markets
            in which an equilibrium ``exists``; those with none, but ``nearly`` (an ε-equilibrium
            for a millionth of the highest value); the ``unstable`` rest; and the ``unknown``.
            ``share`` is that of ``exists``, between ``low`` and ``high``: Wilson's 95% interval,
            widened to cover the unknown either way.
        step: If set, each bid is a whole multiple of it, or the player's value.
    """

    title = "How often does a pure equilibrium exist?"

    market: str
    rules: Rules
    reps: int
    seed: int
    cells: pd.DataFrame
    step: Fraction | None = None

    def finding(self) -> str:
        shares = self.cells.groupby("bidders")["share"].mean()
        ends = dict.fromkeys([shares.index[0], shares.index[-1]])
        parts = " and in ".join(f"{shares[n]:.0%} of the markets of {n:,} bidders" for n in ends)
        pooled = ", over all α and γ tried" if len(shares) < len(self.cells) else ""
        least = "at least " * bool(self.cells["unknown"].any())
        kind = game_kind("pure equilibrium", self.step)
        return f"A {kind} in {admitted_bids(self.rules)} exists in {least}{parts}{pooled}."

    def settings(self) -> Mapping[str, object]:
        axes = {name: tuple(dict.fromkeys(self.cells[name].tolist())) for name in _AXES}
        own = {"reps": self.reps, "seed": self.seed} | ({"step": self.step} if self.step else {})
        return {"market": self.market, **vars(self.rules), **axes, **own}

    def data(self) -> Mapping[str, object]:
        return {"cells": self.cells, "partial": bool(self.cells["unknown"].any())}

    def notes(self) -> Sequence[str]:
        notes, none = [], self.cells[["nearly", "unstable"]].sum()
        if none["nearly"]:
            notes.append(
                f"Of the {none.sum():,} markets with none, {none['nearly']:,} nearly have one: an "
                "ε-equilibrium for a millionth of the highest value."
            )
        if unknown := self.cells["unknown"].sum():
            notes.append(f"Markets left undecided: {unknown:,}. Raise --seconds.")
        return notes

    def tables(self) -> Sequence[Table]:
        return [self._overview(), Table("cells", "Markets by verdict, at each α and γ", self.cells)]

    def summary(self) -> Sequence[Table]:
        return [first_rows(self._overview(), _MOST_ROWS)]

    def details(self) -> Sequence[Table]:
        return not_in_summary(self)

    def _overview(self) -> Table:
        if len(self.cells) == self.cells["bidders"].nunique():
            return Table("verdicts", "Markets by verdict", self.cells.drop(columns=_AXES[:2]))
        shares = self.cells.pivot_table("share", _AXES[:2], "bidders")
        shares.columns = [f"{count:,} bidders" for count in shares.columns]
        return Table("shares", "The share of markets that have one", shares.reset_index())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the share of markets with an equilibrium, against the number of bidders.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_rates(self.cells, ax)

    def figures(self) -> Sequence[Figure]:
        return [Figure("shares", "Markets with a pure equilibrium", self.plot)]


def existence_rates(
    market: MarketGenerator,
    *,
    bidders: Any = None,
    alpha: Any = None,
    gamma: Any = None,
    reps: int = 100,
    seed: int = 0,
    seconds: float | None = DEFAULT_SECONDS,
    runner: Runner | None = None,
    step: AmountLike | None = None,
    plugins: Iterable[str | Path] = (),
) -> ExistenceRates:
    """Decide random markets in which everyone plays, as ``has_equilibrium`` does.

    Args:
        market: What the markets are drawn from. All values of α and γ meet the same markets.
        bidders: One number or several; by default the generator's. ``"4,8"`` is a list, and
            ``"4:16:4"`` a range.
        alpha: Likewise.
        gamma: Likewise.
        reps: Markets for each number of bidders.
        seed: Random seed.
        seconds: The time limit for each market. None is no limit.
        runner: Where the markets are decided; by default in this process.
        step: If given, each bid is a whole multiple of it, or the player's value.
        plugins: Files that hold your own mechanisms.

    Returns:
        The number of markets with each verdict.
    """
    from experiments.sweep import axis_values

    if not isinstance(market, MarketGenerator):
        raise InputError(
            'a study of existence draws its markets. Give a generator, such as "generated:slots=3".'
        )
    market = with_mechanism(market, plugins)
    require_fixed_seats(market, "existence")
    size = None if step is None else positive_amount(step, "the step")
    check_whole("reps", reps)
    check_whole("seed", seed, least=0)
    Deadline(seconds)
    own = {**vars(market.rules), "bidders": market.bidders}
    axes = []
    for name, given in zip(_AXES, (alpha, gamma, bidders), strict=True):
        listed = given.split(",") if isinstance(given, str) else given
        axes.append(axis_values(name, own[name] if listed is None else listed))
    points = list(product(*axes))
    sources = [with_rules(replace(market, bidders=n), alpha=a, gamma=g) for a, g, n in points]
    with searches(pass_on=False) as reasons:
        if not settle(sources[0].draw(seed)).exact_curves:
            raise InputError(f"no market could be decided: {min(reasons)}")
    work, counts = _Trials(tuple(sources), seed, seconds, size), [Counter[str]() for _ in points]
    identity = {"markets": sources, "seed": seed, "seconds": seconds}
    identity |= {"step": size} if size else {}
    tasks = (runner or Runner()).map(work, reps * len(points), label="markets", identity=identity)
    with closing(tasks) as verdicts:
        for task, verdict in enumerate(verdicts):
            counts[task % len(points)][verdict] += 1
    lines = [
        (*point, *(count[verdict] for verdict in _VERDICTS), *_share(count))
        for point, count in zip(points, counts, strict=True)
    ]
    cells = pd.DataFrame(lines, columns=[*_AXES, *_VERDICTS, "share", "low", "high"])
    words = describe(market).replace(f" {market.bidders:,} bidders,", "", 1)
    return ExistenceRates(words, market.rules, reps, seed, cells, size)


@dataclass(frozen=True)
class _Trials:
    """Task k is source k mod n in repetition k div n."""

    sources: tuple[MarketGenerator, ...]
    seed: int
    seconds: float | None
    step: Fraction | None

    def __call__(self, task: int) -> str:
        repetition, place = divmod(task, len(self.sources))
        market = self.sources[place].draw(task_seed(self.seed, "market", repetition))
        deadline = Deadline(self.seconds)
        for verdict, epsilon in (("exists", 0), ("nearly", _NEAR * max(market.values))):
            left = max(deadline.left, 1e-9)
            found = has_equilibrium(market, epsilon=epsilon, step=self.step, seconds=left)
            if found is not False:
                return verdict if found else "unknown"
        return "unstable"


def _share(count: Counter[str]) -> tuple[float, float, float]:
    from scipy.stats import binomtest

    fewest, most = (
        binomtest(count["exists"] + extra, count.total()).proportion_ci(method="wilson")
        for extra in (0, count["unknown"])
    )
    return count["exists"] / count.total(), float(fewest.low), float(most.high)
