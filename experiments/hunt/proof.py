"""What a bounded proof covered, or what refuted it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import pandas as pd

from experiments.deadline import OUT_OF_TIME
from experiments.hunt.draft import SLOT_NAMES
from experiments.hunt.result import Hunt
from experiments.hunt.space import OPTIONS
from experiments.markets import describe
from experiments.report import Table
from experiments.report.values import shown
from sim import Rules
from sim.errors import counted

_OPTIONS = {
    "wait": ("at times 0, 1, 2, …", "from time 0 at any gaps", "from time 0 at gaps of {}"),
    "protection": ("no protection", "any protection", "protection of {}"),
    "stay": ("no withdrawals", "any withdrawals", "withdrawals after {} or never"),
}
"""Each option in words: where it is fixed, where nothing reads it, and where it is listed."""


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Hunt):
    """A claim on every market up to a size. ``tried`` and ``met`` count regions of amounts.

    Attributes:
        verdict: ``proved``, ``refuted``, or ``unknown`` where time ran out or tracing gave up.
        proved_bids: The claim holds on every market of up to so many bids and ``most_slots`` slots.
        finished_bids: All markets of up to so many bids were judged. The worst ratios are theirs.
        reason: Why it stopped short of ``most_bids`` without a counterexample.
        options: Which of ``wait``, ``protection`` and ``stay`` were varied.
        read: Those of them that made a difference, and so were taken from a list.
        bidders: How the claim lets advertisers bid, and who else may, in words.
        extremes: For each of ``closest``, the exact worst ratio (None if it has no bound), and
            whether a market attains it.
    """

    title = "A bounded proof"

    verdict: Literal["proved", "refuted", "unknown"] = "unknown"
    proved_bids: int = 0
    finished_bids: int = 0
    reason: str = ""
    options: tuple[str, ...] = ()
    read: tuple[str, ...] = ()
    extremes: tuple[tuple[Fraction | None, bool], ...] = ()
    bidders: str = ""

    @cached_property
    def tightness(self) -> pd.DataFrame:
        """For each part of the claim, the exact worst ratio beside the promised one.

        ``value``, ``bound`` and ``slack`` are those of a market that attains it or comes near.
        """
        calls = super().tightness.copy()
        endless = calls["relation"].map({"≥": -math.inf, "≤": math.inf})
        pairs = zip(self.extremes, endless, strict=True)
        ratios = [limit if ratio is None else ratio for (ratio, _), limit in pairs]
        calls["ratio"] = pd.Series(ratios, dtype=object)
        calls.insert(3, "attained", [attained for _, attained in self.extremes])
        return calls

    def finding(self) -> str:
        if self.log is not None:
            return f"Refuted {self.claim}: it fails on {describe(self.log)}, {self.log.rules}."
        if self.verdict == "proved":
            emptily = "" if self.met else ", but only because no market meets its assumptions,"
            return f"Proved {self.claim}{emptily} {self._covered(self.proved_bids)}."
        stopped = any(words in self.reason for words in (OUT_OF_TIME, "--most-slots", "z3 gave up"))
        cause = self.reason if stopped else f"it cannot be traced: {self.reason}"
        return f"Unknown whether {self.claim} holds, because {cause}."

    def _covered(self, bids: int) -> str:
        options = []
        for option, (fixed, unread, listed) in _OPTIONS.items():
            numbers = sorted(number for number in set(OPTIONS[option]) if number is not None)
            varied = (
                listed.format(", ".join(map(shown, numbers))) if option in self.read else unread
            )
            options.append(varied if option in self.options else fixed)
        rules = dict(self.fixed)
        kind = "bundle" if rules.pop("bundles", False) else "bid"
        size = f"{counted(bids, kind)} on {counted(self.most_slots, 'slot')}"
        names = ", ".join(SLOT_NAMES[: self.most_slots])
        return (
            f"for all positive real amounts on every market of up to {size} of one seat "
            f"({names} by first mention), under {Rules(**rules)}, with {self.bidders}; "
            f"arrivals {options[0]}; {options[1]}; and {options[2]}"
        )

    def notes(self) -> Sequence[str]:
        notes = list(super().notes()) if self.found else [f"Claim: {self.statement}"]
        if self.verdict != "proved" and self.proved_bids:
            notes.append(f"Still proved {self._covered(self.proved_bids)}.")
        if self.worst and self.finished_bids < self.most_bids:
            notes.append(f"The worst ratios cover only {self.finished_bids} bids: {self.reason}.")
        return notes

    def settings(self) -> Mapping[str, object]:
        return {name: value for name, value in super().settings().items() if name != "seed"}

    def data(self) -> Mapping[str, object]:
        size = {"bids": self.proved_bids, "slots": self.most_slots}
        return {
            **super().data(),
            "verdict": self.verdict,
            "proved_up_to": size if self.proved_bids else None,
            "reason": self.reason or None,
        }

    def _closest_calls(self) -> Table:
        table, calls = super()._closest_calls(), self.tightness
        frame = table.frame[["part", "claimed"]].assign(
            exactly=calls["ratio"].map(str), attained=calls["attained"]
        )
        frame.insert(1, "ratio", calls["ratio"])
        return replace(table, title="The worst ratios, where the base is above 0", frame=frame)
