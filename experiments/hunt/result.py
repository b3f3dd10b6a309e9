"""What a hunt found, or how hard it tried."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.hunt.comparison import Comparison, deviated
from experiments.markets import describe
from experiments.report import Figure, Result, Table
from experiments.report.outcomes import settled
from experiments.report.parts import SEARCHED
from experiments.report.reasons import explained
from experiments.report.style import RED, label, styled
from experiments.report.timeline import SIZE, plot_timeline
from experiments.report.values import shown
from sim import Bid, Market, Outcome, Rules

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RULES = tuple(vars(Rules()))
_SYMBOLS = {"alpha": "α", "gamma": "γ"}


@dataclass(frozen=True, eq=False, repr=False)
class Hunt(Result):
    """One search for a counterexample.

    Attributes:
        claim: The claim's name.
        statement: The claim in words.
        caveat: What a find rests on.
        tried: Markets judged, not counting those of the shrinking.
        met: Those that met the claim's assumptions.
        log: The counterexample, shrunk and confirmed; None if none was found.
        violation: The comparison that fails on it; None for a claim that gives a plain bool.
        explanation: Why the log is a counterexample, in words.
        robust: Whether the log is a counterexample under both boundary and both tie rules.
        closest: For each part of the claim, its least slack and the market that had it. It is
            empty where the hunt stopped at a find.
        fixed: The rules that were not searched.
        exact_curves: False where best responses came from a search.
    """

    title = "A hunt for a counterexample"

    claim: str
    statement: str
    caveat: str
    tried: int
    met: int
    log: Market | None
    violation: Comparison | None
    explanation: str
    robust: bool
    closest: tuple[tuple[Comparison, Market], ...]
    fixed: Mapping[str, Any]
    seed: int
    seconds: float | None
    tries: int | None
    worst: bool
    most_bids: int
    most_slots: int
    exact_curves: bool = True

    @property
    def found(self) -> bool:
        """Whether there is a counterexample."""
        return self.log is not None

    @property
    def deviation(self) -> Bid | None:
        """The bid that one bidder of the counterexample would rather make."""
        return None if self.violation is None else self.violation.deviation

    @cached_property
    def tightness(self) -> pd.DataFrame:
        """For each part of the claim, the worst ratio that was seen beside the promised one."""
        columns = ["part", "against", "ratio", "relation", "promised", "slack", "value", "bound"]
        rows = [
            {
                "part": comparison.what,
                "against": comparison.against,
                "ratio": comparison.value / comparison.base if comparison.base else None,
                "relation": comparison.relation,
                "promised": comparison.share,
                "slack": comparison.slack,
                "value": comparison.value,
                "bound": comparison.bound,
                **vars(market.rules),
            }
            for comparison, market in self.closest
        ]
        return pd.DataFrame(rows, columns=[*columns, *_RULES])

    def finding(self) -> str:
        effort = f"{self.tried:,} {'try' if self.tried == 1 else 'tries'}"
        if self.log is None:
            return (
                f"No counterexample to {self.claim} in {effort}, "
                f"of which {self.met:,} met its assumptions."
            )
        size = describe(self.log)
        return f"Found a counterexample to {self.claim} in {effort}: {size}, {self.log.rules}."

    def notes(self) -> Sequence[str]:
        notes = [f"Claim: {self.statement}"]
        if self.found:
            stands = "stands under either" if self.robust else "depends on the"
            notes += [
                self.explanation,
                f"An exact replay confirms it. It {stands} boundary or tie rule.",
            ]
        elif self.met:
            notes.append("The search was partial: finding nothing is evidence, not a proof.")
        else:
            notes.append("No try met the assumptions, so this says nothing about the claim.")
        if not self.exact_curves:
            notes.append(SEARCHED)
        return [*notes, self.caveat] if self.caveat else notes

    def settings(self) -> Mapping[str, object]:
        budget = {"seconds": self.seconds, "tries": self.tries}
        return {
            "claim": self.claim,
            **{
                name: ({"mechanism": "paper"} | dict(self.fixed)).get(name, "searched")
                for name in _RULES
            },
            **({"bundles": True} if self.fixed.get("bundles") else {}),
            "most_bids": self.most_bids,
            "most_slots": self.most_slots,
            "worst": self.worst,
            **{name: limit for name, limit in budget.items() if limit is not None},
            "seed": self.seed,
        }

    def data(self) -> Mapping[str, object]:
        parts = zip(self.tightness.to_dict("records"), self.closest, strict=True)
        data: dict[str, object] = {
            "claim": self.claim,
            "statement": self.statement,
            "found": self.found,
            "tried": self.tried,
            "met_assumptions": self.met,
            "closest": [{**row, "log": market} for row, (_, market) in parts],
        }
        if self.log is not None:
            data |= {**vars(self.log.rules), "log": self.log, "explanation": self.explanation}
            data |= {"robust": self.robust, **violation_data(self.violation)}
        return data

    def tables(self) -> Sequence[Table]:
        closest = [Table("tightness", "The closest calls", self.tightness)] if self.closest else []
        return [*self._counterexample(), *closest]

    def summary(self) -> Sequence[Table]:
        """The counterexample without its reasons, and the closest calls."""
        tables = [
            replace(table, frame=table.frame.drop(columns="why"))
            for table in self._counterexample()
        ]
        return [*tables, self._closest_calls()] if self.closest else tables

    def _closest_calls(self) -> Table:
        calls = self.tightness
        short = calls[["ratio", "slack", "alpha", "gamma"]].rename(columns=_SYMBOLS)
        short.insert(0, "part", calls["part"] + " / " + calls["against"])
        short.insert(2, "claimed", calls["relation"] + " " + calls["promised"].map(shown))
        return Table("tightness", "The closest calls (a slack of 0 is tight)", short)

    def details(self) -> Sequence[Table]:
        """The reason for each fate in the counterexample."""
        return [
            Table("reasons", "Why each bid ended as it did", table.frame[["bidder", "why"]])
            for table in self._counterexample()
        ]

    def _counterexample(self) -> list[Table]:
        if self.log is None:
            return []
        return [
            Table("bids", "The counterexample, in arrival order", story(settled(self, self.log)))
        ]

    def figures(self) -> Sequence[Figure]:
        if self.log is None:
            return ()
        caption = f"{self.claim} fails. {self.explanation}"
        draw = partial(_plot_counterexample, settled(self, self.log), caption)
        return [Figure("timeline", "The counterexample", draw, SIZE)]

    def logs(self) -> Mapping[str, Market]:
        logs = {f"closest-{row + 1}": market for row, (_, market) in enumerate(self.closest)}
        if self.log is not None:
            logs |= witness_logs("counterexample", self.log, self.violation)
        return logs


@styled
def _plot_counterexample(outcome: Outcome, caption: str, ax: Axes) -> Axes:
    """The timeline, with the failed inequality below it."""
    plot_timeline(outcome, ax)
    ax.annotate(
        textwrap.fill(label(caption, 500), 100),
        (0, 0),
        xycoords=("axes fraction", ax.xaxis.label),
        xytext=(0, -8),
        textcoords="offset points",
        va="top",
        color=RED,
    )
    return ax


def explain(violation: Comparison) -> str:
    """A failed comparison as one or two sentences."""
    text = str(violation)
    text = f"{text[0].upper()}{text[1:]}."
    if (bid := violation.deviation) is not None:
        text += f" To get that, {bid.bidder} bids {shown(bid.bid)} on {'|'.join(bid.slots)}."
    return text


def story(outcome: Outcome) -> pd.DataFrame:
    """Each bid with its choice set, its fate and the reason."""
    market = outcome.market
    frame = explained(outcome, range(len(market)), thresholds=False).drop(columns="slot")
    frame.insert(3, "slots", ["|".join(choices) for choices in market.choice_sets])
    options = {"withdraw": market.withdrawals, "protection": market.protections}
    for name, column in (options | {"time": market.times and market.arrival_times}).items():
        if column:
            frame.insert(4, name, pd.Series(list(column), dtype=object))
    if market.owners is not None:
        frame.insert(1, "owner", list(market.owners))
    return frame


def violation_data(violation: Comparison | None) -> dict[str, object]:
    """The JSON keys that go with a counterexample's log."""
    if violation is None:
        return {}
    data: dict[str, object] = {"value": violation.value, "bound": violation.bound}
    if (bid := violation.deviation) is not None:
        data["deviation"] = {"bidder": bid.bidder, "bid": bid.bid, "slots": bid.slots}
    if violation.alternative is not None:
        data["alternative"] = violation.alternative
    return data


def witness_logs(stem: str, market: Market, violation: Comparison | None) -> dict[str, Market]:
    """A counterexample, and the logs that replay the other side of its comparison."""
    logs = {stem: market}
    if violation is not None and violation.deviation is not None:
        logs[f"{stem}-deviation"] = deviated(market, violation.deviation)
    if violation is not None and violation.alternative is not None:
        logs[f"{stem}-alternative"] = violation.alternative
    return logs
