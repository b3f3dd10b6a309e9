"""The visitor as a bidder: its strategy, its regret, and its bids in a download."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, Curve, Offer, Outcome, Seat, View
from sim.market.amounts import ZERO


@dataclass(frozen=True)
class Visitor(Advertiser, name="you", live=True):
    """Repeats the visitor's answers, and stays out where it has given none yet.

    Attributes:
        answers: For each round, its bid at arrival and then its bid after each bump.
    """

    answers: tuple[tuple[Fraction, ...], ...]
    label = "you"

    def bid(self, seat: Seat, view: View) -> list[Offer]:
        """The next answer, on its true choice set. An amount of 0 stays out."""
        answers, asked = self.answers[view.round - 1], view.notes.get("asked", 0)
        view.notes["asked"] = asked + 1
        return [Offer(answers[asked] if asked < len(answers) else ZERO, seat.wants)]

    bumped = bid


@dataclass(frozen=True)
class Rebids(Advertiser, name="logged", live=True):
    """Repeats a played log's bids: the first at its arrival, and the next whenever it is bumped.

    Attributes:
        offers: Its bids in the log.
    """

    offers: tuple[Offer, ...]
    label = "logged"

    def bid(self, seat: Seat, view: View) -> list[Offer]:
        """Give the next of its bids, if one is left."""
        asked = view.notes["asked"] = view.notes.get("asked", -1) + 1
        return list(self.offers[asked : asked + 1])

    bumped = bid


def single_bid_curve(outcome: Outcome, rows: Sequence[int]) -> Curve:
    """The utility curve of the first of a bidder's ``rows``, had it made none of the later ones."""
    first, *later = rows
    market = outcome.market
    for row in later:
        market = market.with_bid(row, ZERO)
    return (outcome.rerun(market) if later else outcome).curve(first)
