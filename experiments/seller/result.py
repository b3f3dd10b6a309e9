"""What the right to cancel is worth, in words, tables and a figure."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.report import Figure, Result, Table
from experiments.report.style import BLACK, PALETTE, axes, styled
from experiments.statistics import repetitions_note
from sim import Market, Rules
from sim.errors import counted
from sim.mechanism.accelerators import honours_withdrawals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Worth(Result):
    """A seller's policies beside hindsight.

    Attributes:
        market: The market, in words.
        forecast: The forecast, in words; None if there was none.
        doubts: What is amiss with the forecast, in words.
        rules: The rules that all policies share.
        drawn: Whether the figures are means over drawn markets, and not those of one log.
        reps: How many markets were drawn, or resampled from the log.
        steps: The effort of each attack.
        seed: Random seed.
        max_bumped: The share of accepted guests that might be bumped.
        hindsight: OPT on the guests who do not cancel, or its mean.
        fills: Whether ``first-come`` ever turned a guest away.
        policies: For each ``policy`` and ``alpha``: its ``earnings`` with the ``low`` and ``high``
            of a 95% interval, their share ``of_hindsight``, its ``bumped_share`` of the accepted,
            its ``gain`` over the best seller who never cancels with ``gain_low`` and
            ``gain_high``, and the ``gamma`` and ``scale`` that were chosen.
        attacks: For each ``policy`` and ``alpha``: the ``take`` of the best attack found, and the
            ``gain_left`` after its harm, both as means over so many ``markets``. They are infinite
            if the take has no limit.
        replays: The log, or the first draw, under each policy and each attack at the first α.
    """

    title = "The worth of cancelling"

    market: str
    forecast: str | None
    doubts: tuple[str, ...]
    rules: Rules
    drawn: bool
    reps: int
    steps: int
    seed: int
    max_bumped: Fraction
    hindsight: Fraction
    fills: bool
    policies: pd.DataFrame
    attacks: pd.DataFrame
    replays: Mapping[str, Market]

    def _rows(self, cancels: bool, frame: pd.DataFrame | None = None) -> pd.DataFrame:
        """Those of the best seller who cancels, or who never does."""
        names = ("bid-prices", "bump-informed") if self.forecast else ("first-come", "bump-blind")
        frame = self.policies if frame is None else frame
        return frame[frame["policy"] == names[cancels]]

    def _share(self, gain: Any) -> float:
        return float(gain / (self._rows(False)["earnings"].iloc[0] or math.nan))

    def finding(self) -> str:
        if not self.fills:
            if self.drawn:
                draws = counted(self.reps, "draw")
                return f"The rooms never fill in {draws}, so there cancelling adds nothing."
            return (
                "The rooms never fill, so the right to cancel adds nothing. Nobody is turned away "
                "at this capacity."
            )
        row = self._rows(True).iloc[0]
        gain, low, high = (self._share(row[key]) for key in ("gain", "gain_low", "gain_high"))
        whom = "a competent seller who never does" if self.forecast else "first come, first served"
        paid = f"for {float(row['alpha'] * 100):g}% of their rate"
        if not row["bumped_share"] and not row["gain"]:
            cause = "nobody is bumped" + " within the cap" * (self.max_bumped < 1)
            return f"Bumping guests {paid} adds nothing to {whom}: {cause}.{self._catch()}"
        size = "" if math.isnan(gain) else f", or {gain:z.1%}"
        if not math.isnan(low):
            size += f" (95%: {low:z.1%} to {high:z.1%}{', so maybe nothing' * (low <= 0 <= high)})"
        return (
            f"Bumping {100 * row['bumped_share']:.1f} guests in 100, {paid}, adds "
            f"{_money(row['gain'])}{size}, to {whom}.{self._catch()}"
        ).replace(" -", " −")

    def _catch(self) -> str:
        if (attacks := self._rows(True, self.attacks)).empty:
            return ""
        take, left = attacks.iloc[0][["take", "gain_left"]]
        if take == math.inf:
            return " But speculators who may cancel for free can take any amount."
        if not take:
            return " No attack that was tried takes anything."
        return (
            f" But speculators who foresee the bookings can take at least {_money(take)}, "
            f"and leave a {'loss' if left < 0 else 'gain'} of {_money(abs(left))}."
        )

    def settings(self) -> Mapping[str, object]:
        names = ["boundary", "ties", "bundles"] + ["withdrawals"] * honours_withdrawals(self.rules)
        return {
            "market": self.market,
            "forecast": self.forecast or "none",
            "alpha": tuple(self.policies["alpha"].unique()),
            **{name: getattr(self.rules, name) for name in names},
            **{name: getattr(self, name) for name in ("max_bumped", "reps", "steps", "seed")},
        }

    def _default_settings(self) -> Mapping[str, object]:
        # The default steps follow the market, and the take depends on them, so they always show.
        return {"max_bumped": 1, "steps": None, "forecast": "its own", "bundles": True}

    def notes(self) -> Sequence[str]:
        notes = [*self.doubts, *repetitions_note(self.reps)]
        if not (self.fills or self.drawn):
            notes.append(
                "A log holds only the guests who found room. Give a lower --capacity, or add the "
                "requests that were refused."
            )
        if not self.forecast:
            notes.append(
                "Without a forecast only the policies that need none ran, which overstates the "
                "gain. Give last year's log with --forecast."
            )
        if self.fills and not self.drawn:
            notes.append("An interval is the spread of seasons resampled from this log.")
        if searched := [
            n
            for n, take in self.attacks[["markets", "take"]].to_numpy()
            if take < math.inf and take
        ]:
            where = f", on {counted(searched[0], 'draw')}" * self.drawn
            cap = " --max-bumped can limit them." * (self.max_bumped == 1)
            notes.append(f"Attacks come from a partial search{where}.{cap}")
        return notes

    def data(self) -> Mapping[str, object]:
        return {"hindsight": self.hindsight, "policies": self.policies, "attacks": self.attacks}

    def tables(self) -> Sequence[Table]:
        tables = [
            Table(
                "policies",
                "Each policy's earnings and gain in money, with 95% intervals",
                self.policies,
            ),
            Table("attacks", "The best attack found on each policy, in money", self.attacks),
        ]
        return [table for table in tables if not table.frame.empty]

    def summary(self) -> Sequence[Table]:
        rows = self.policies.merge(self.attacks, how="left", on=["policy", "alpha"])
        # One who never cancels earns the same at every α.
        rows = rows[(rows["alpha"] == rows["alpha"].iloc[0]) | rows["gamma"].notna()]

        base = self._rows(False)["policy"].iloc[0]
        shares = {"of OPT": rows["of_hindsight"], "bumped": rows["bumped_share"]}
        asked = {"gain": "gain", "taken": "take", "gain left": "gain_left"}
        # The finding says so where the take has no limit.
        finite = len(self.attacks) and (self.attacks["take"] < math.inf).all()
        for header, column in [*asked.items()][: None if finite else 1]:
            shares[header] = rows[column].map(self._share)
        frame = rows[["policy", "alpha"]].assign(
            earnings=rows["earnings"].map(round if self.hindsight >= 1_000 else float),
            **{header: (100 * share).round(1) for header, share in shares.items()},
        )
        title = (
            f"Hindsight (OPT) earns {_money(self.hindsight)}. In %; gains and takes are of {base}"
        )
        return [Table("summary", title, frame.reset_index(drop=True))]

    def details(self) -> Sequence[Table]:
        return self.tables()

    def figures(self) -> Sequence[Figure]:
        return [Figure("gain", "What cancelling adds, with 95% intervals", self.plot)]

    def logs(self) -> Mapping[str, Market]:
        return self.replays

    @styled
    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the gain from cancelling against α, with the share of guests that is bumped for it.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        ax, rows = axes(ax), self._rows(True).sort_values("alpha")
        alphas = rows["alpha"].astype(float)
        gain, low, high = (
            100 * rows[key].map(self._share) for key in ("gain", "gain_low", "gain_high")
        )
        ax.axhline(0, color=BLACK, linewidth=0.8)
        ax.errorbar(
            alphas,
            gain,
            [(gain - low).clip(0), (high - gain).clip(0)],
            fmt="o-",
            color=PALETTE[0],
            capsize=3,
        )
        for alpha, height, share in zip(
            alphas, high.fillna(gain), rows["bumped_share"], strict=True
        ):
            ax.annotate(
                f"{share:.1%}\nbumped",
                (alpha, height),
                (0, 4),
                textcoords="offset points",
                ha="center",
                fontsize="small",
            )
        ax.margins(y=0.2)
        ax.set(
            xlim=(-0.1, max(alphas.max(), 1) * 1.1),
            xlabel="α, the share of its rate that a bumped guest is paid",
            ylabel=f"gain over {self._rows(False)['policy'].iloc[0]} (%)",
        )
        return ax


def _money(amount: Any) -> str:
    return f"{float(amount):,.0f}" if abs(amount) >= 100 else f"{float(amount):.3g}"
