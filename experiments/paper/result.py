"""The verdicts on the paper's claims."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from experiments.hunt import story, violation_data, witness_logs
from experiments.paper.bench import PROVED_SLOTS
from experiments.paper.figure import figure_1_table, plot_figure_1
from experiments.paper.verdict import CheckedClaim, Part
from experiments.report import Figure, Result, Table
from experiments.report.outcomes import settled
from sim import Market
from sim.errors import unknown

_MOST_IN_DETAIL = 3
_MOST_BIDS_TOLD = 10


@dataclass(frozen=True, eq=False, repr=False)
class Review(Result):
    """The paper, checked claim by claim. Index it by a claim's id.

    Attributes:
        checks: The claims, each with its parts and its verdict.
        fixed: The rules that were given.
        seed: The hunts' seed.
        tries: The markets in one hunt.
    """

    title = "The paper, claim by claim"

    checks: tuple[CheckedClaim, ...]
    fixed: Mapping[str, Any]
    seed: int
    tries: int

    def __getitem__(self, id: str) -> CheckedClaim:
        for check in self.checks:
            if check.id == id:
                return check
        raise unknown("checked claim", id, [check.id for check in self.checks])

    @cached_property
    def claims(self) -> pd.DataFrame:
        """A row for each claim: its verdict, and the computation that decided it."""
        rows = [_row(check) | {"proved_bids": check.proved_bids} for check in self.checks]
        return pd.DataFrame(rows).set_index("id")

    @cached_property
    def parts(self) -> pd.DataFrame:
        """A row for each statement that was computed, with the name of the log that shows it."""
        rows = [
            {"id": check.id, **_part_row(part), "log": _stem(check, at) if part.log else None}
            for check in self.checks
            for at, part in enumerate(check.parts)
        ]
        columns = ["id", "role", "statement", "true", "computed", "log", "proof"]
        return pd.DataFrame(rows, columns=columns)

    def finding(self) -> str:
        if len(self.checks) == 1:
            return f"{self.checks[0].id}: {_worded(self.checks[0])}."
        counts = Counter(check.verdict for check in self.checks)
        words = {"holds": "hold"} if counts["holds"] > 1 else {}
        tally = ", ".join(f"{n} {words.get(name, name)}" for name, n in counts.most_common())
        proved = sum(check.proved_bids > 0 for check in self.checks)
        bounded = f" Proofs on small markets back {proved} of them." if proved else ""
        return f"Of {len(self.checks)} claims, {tally}.{bounded}"

    def notes(self) -> Sequence[str]:
        meanings = {
            "proved": "for all real amounts on up to two slots, under the given or default rules. "
            "Larger markets and other rules had a partial search.",
            "holds": "the stated market or a partial search agreed, exactly. That is no proof.",
            "corrected": "the conclusion stands, but a printed detail does not.",
            "refuted": "a conclusion fails on a market, which --json and --out give as a log.",
            "unknown": "the computation did not settle it under these rules and this budget.",
            "not applicable": "the claim assumes 0 < α < γ/(1+γ).",
        }
        seen = {"proved" if check.proved_bids else check.verdict for check in self.checks}
        return [f"{name.capitalize()}: {text}" for name, text in meanings.items() if name in seen]

    def settings(self) -> Mapping[str, object]:
        others = "searched in a hunt, and the defaults in a stated market unless it says otherwise"
        name = "other_rules" if self.fixed else "rules"
        return {**self.fixed, name: others, "tries": self.tries, "seed": self.seed}

    def data(self) -> Mapping[str, object]:
        claims = [
            {
                **_row(check),
                "proved_up_to": (
                    {"bids": check.proved_bids, "slots": PROVED_SLOTS}
                    if check.proved_bids
                    else None
                ),
                "witness": _shown_by(check.deciding) if check.witness is not None else None,
                "parts": [_part_row(part) | {"witness": _shown_by(part)} for part in check.parts],
            }
            for check in self.checks
        ]
        return {"claims": claims}

    def tables(self) -> Sequence[Table]:
        tables = [Table("claims", "The claims", self.claims), *self._witnesses()]
        tables.append(Table("parts", "Everything that was computed", self.parts))
        if self.figures():
            tables.append(Table("figure-1", "Figure 1's numbers", figure_1_table()))
        return tables

    def summary(self) -> Sequence[Table]:
        if len(self.checks) > _MOST_IN_DETAIL:
            claims = self.claims[["verdict", "claimed"]].assign(
                verdict=[*map(_worded, self.checks)]
            )
            return [Table("claims", "Name a claim to see what was computed", claims)]
        columns = ["role", "true", "statement", "computed"]
        rows = self.parts.assign(
            computed=(self.parts["computed"] + " " + self.parts["proof"]).str.strip()
        )
        parts = [
            Table(
                check.id,
                f"{check.id} ({_worded(check)}): {check.claimed}",
                rows.loc[rows["id"] == check.id, columns].reset_index(drop=True),
            )
            for check in self.checks
        ]
        return [*parts, *self._witnesses()]

    def details(self) -> Sequence[Table]:
        return self.tables()[:1] if len(self.checks) > _MOST_IN_DETAIL else []

    def _witnesses(self) -> list[Table]:
        return [
            Table(
                f"{check.id}-explained",
                f"The witness against {check.id}: {log.rules}",
                story(settled(self, log)),
            )
            for check in self.checks
            if (log := check.witness) is not None and len(log) <= _MOST_BIDS_TOLD
        ]

    def figures(self) -> Sequence[Figure]:
        if not any(check.id in ("effective-efficiency", "theorem-3") for check in self.checks):
            return ()
        return [
            Figure("figure-1", "Bounds on effective efficiency, as in the paper", plot_figure_1)
        ]

    def logs(self) -> Mapping[str, Market]:
        logs: dict[str, Market] = {}
        for check in self.checks:
            for at, part in enumerate(check.parts):
                if part.log is not None:
                    logs |= witness_logs(_stem(check, at), part.log, part.violation)
        return logs


def _stem(check: CheckedClaim, at: int) -> str:
    """The witness is named after its claim, and any other log after its part."""
    witness = check.witness is not None and check.parts[at] is check.deciding
    return check.id if witness else f"{check.id}-part-{at + 1}"


def _worded(check: CheckedClaim) -> str:
    return f"proved up to {check.proved_bids} bids" if check.proved_bids else check.verdict


def _row(check: CheckedClaim) -> dict[str, object]:
    computed = "" if check.deciding is None else check.deciding.computed
    return {
        "id": check.id,
        "verdict": check.verdict,
        "claimed": check.claimed,
        "computed": computed,
    }


def _part_row(part: Part) -> dict[str, object]:
    names = "role", "statement", "true", "computed", "proof"
    return {name: getattr(part, name) for name in names}


def _shown_by(part: Part | None) -> dict[str, object] | None:
    if part is None or part.log is None:
        return None
    return {**vars(part.log.rules), "log": part.log, **violation_data(part.violation)}
