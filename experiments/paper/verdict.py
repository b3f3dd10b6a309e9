"""A claim is checked in parts, and its verdict follows from them alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from experiments.hunt import Comparison
from sim import Market

Role = Literal["conclusion", "detail", "remark"]
Verdict = Literal["holds", "corrected", "refuted", "unknown", "not applicable"]


@dataclass(frozen=True)
class Part:
    """One statement, and what a computation says of it.

    Attributes:
        role: A ``conclusion`` of the paper; a printed ``detail`` that its conclusion can do
            without; or a ``remark``, such as a correction, which no verdict rests on.
        statement: The statement in words.
        true: None where the computation does not settle it.
        computed: What was computed, in words.
        log: The market that shows it.
        violation: The comparison that fails on that market.
        proved_bids: It is proved on every market of up to so many bids on two slots; 0 if not.
        proof: What that proof covered, in words.
    """

    role: Role
    statement: str
    true: bool | None
    computed: str
    log: Market | None = None
    violation: Comparison | None = None
    proved_bids: int = 0
    proof: str = ""


@dataclass(frozen=True)
class CheckedClaim:
    """One claim of the paper, and its checks.

    Attributes:
        id: Its name, such as ``lemma-4``.
        claimed: What the paper says.
        parts: The checks; none where the rules are outside its assumptions.
    """

    id: str
    claimed: str
    parts: tuple[Part, ...]

    @property
    def verdict(self) -> Verdict:
        """Whether it holds, needs a correction or is refuted."""
        return self._decided()[0]

    @property
    def proved_bids(self) -> int:
        """Up to how many bids all conclusions of a claim that holds are proved; else 0."""
        sizes = (part.proved_bids for part in self.parts if part.role == "conclusion")
        return min(sizes) if self.verdict == "holds" else 0

    @property
    def deciding(self) -> Part | None:
        """The part that the verdict rests on; for a claim that holds, its first conclusion."""
        return self._decided()[1]

    @property
    def witness(self) -> Market | None:
        """The market on which the claim fails as printed."""
        part = self.deciding
        return part.log if part is not None and part.true is False else None

    def _decided(self) -> tuple[Verdict, Part | None]:
        precedence: list[tuple[Verdict, Role, bool | None]] = [
            ("refuted", "conclusion", False),
            ("unknown", "conclusion", None),
            ("corrected", "detail", False),
            ("holds", "conclusion", True),
        ]
        for verdict, role, true in precedence:
            for part in self.parts:
                if part.role == role and part.true is true:
                    return verdict, part
        return "not applicable", None
