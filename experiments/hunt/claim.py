"""What a claim is, and how it is judged on one market."""

from __future__ import annotations

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from experiments.hunt.comparison import Comparison
from sim import Engine, Market, Outcome, settle

Bidding = Literal["truthful", "overbids", "any"]


class Claim(ABC):
    """A statement about every auction that meets its assumptions.

    Name it in the class line, ``class Mine(Claim, name="mine")``, and state it in the first
    paragraph of the docstring. The attributes say which markets a hunt draws.

    Attributes:
        bidding: Advertisers bid their values (``truthful``), at least those (``overbids``), or
            ``any`` amount.
        speculators: Whether some bidders may have no value.
        shills: Whether advertisers may own further bids that have no value.
        guaranteed: Whether it assumes α < γ/(1+γ).
        mechanism: The mechanism that it speaks of, unless the hunt is given another.
        best_responses: It has no effect, since a hunt notices any search by itself.
        most_bids: The most bids in a market.
        most_slots: The most slots in a market.
        patience: Tries in the shortest climb. Lower it for a claim that is slow to judge.
        caveat: What a reader must know to trust a find, such as the family of plans it rests on.
    """

    name: ClassVar[str]
    bidding: ClassVar[Bidding] = "overbids"
    speculators: ClassVar[bool] = False
    shills: ClassVar[bool] = False
    guaranteed: ClassVar[bool] = True
    mechanism: ClassVar[str] = "paper"
    best_responses: ClassVar[bool] = True
    most_bids: ClassVar[int] = 8
    most_slots: ClassVar[int] = 3
    patience: ClassVar[int] = 50
    caveat: ClassVar[str] = ""
    _searches: ClassVar[bool] = False
    """Whether it needs a search of its own, so that no proof can trace it."""
    _needs_seats: ClassVar[bool] = False
    """Whether it is about attacks on bids that take one seat each, and so not about bundles."""

    def __init_subclass__(cls, name: str | None = None) -> None:
        from_class = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower()
        cls.name = name or vars(cls).get("name", from_class)

    @classmethod
    def statement(cls) -> str:
        """The claim in words: the first paragraph of its docstring."""
        return " ".join(inspect.cleandoc(cls.__doc__ or cls.name).split("\n\n")[0].split())

    def assumes(self, outcome: Outcome) -> bool:
        """Whether the claim speaks of this auction.

        Args:
            outcome: The settled auction.
        """
        return True

    @abstractmethod
    def holds(self, outcome: Outcome) -> bool | Comparison | Iterable[Comparison]:
        """Whether it is true here. Comparisons, unlike a bool, show a hunt where to climb.

        Yielding none means that the claim speaks of nobody in this auction.

        Args:
            outcome: A settled auction that meets the assumptions.
        """

    def explain(self, outcome: Outcome) -> str:
        """The reason why ``holds`` returned False, in words. A comparison explains itself.

        Args:
            outcome: The counterexample.
        """
        return "The claim is false of this auction."


class Judgement(NamedTuple):
    """A claim on one auction that meets its assumptions."""

    holds: bool
    comparisons: tuple[Comparison, ...]

    @property
    def violation(self) -> Comparison | None:
        """The first comparison that fails."""
        return next((comparison for comparison in self.comparisons if not comparison), None)


def judge(claim: Claim, market: Market, engine: Engine | None = None) -> Judgement | None:
    """The claim on one market, or None where the market does not meet its assumptions."""
    if claim.guaranteed and not market.rules.guaranteed:
        return None
    outcome = settle(market, engine)
    if not _truth(claim.assumes(outcome), "assumes() must return True or False"):
        return None
    answer = claim.holds(outcome)
    if not isinstance(answer, Comparison | Iterable):
        return Judgement(_truth(answer, "holds() must return True, False or comparisons"), ())
    comparisons = (answer,) if isinstance(answer, Comparison) else tuple(answer)
    for comparison in comparisons:
        if not isinstance(comparison, Comparison):
            raise TypeError(f"holds() gave {comparison!r}. Yield at_least(…) or at_most(…).")
    return Judgement(all(comparisons), comparisons) if comparisons else None


def _truth(answer: object, rule: str) -> bool:
    """A forgotten ``return`` must not read as a counterexample."""
    if not isinstance(answer, bool | np.bool_ | Comparison):
        raise TypeError(f"{rule}, not {answer!r}.")
    return bool(answer)
