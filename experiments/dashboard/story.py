"""The sentences that say what happened to each bid, and why."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from experiments.dashboard.formulas import (
    has_own_quote,
    money,
    upfront_part,
    worked_payment,
    worked_quote,
)
from sim import Bid, Market, Outcome, Receipt, Seat, Status
from sim.errors import counted
from sim.market.amounts import exact_text

_MOST_NAMED_SLOTS = 4


class Line(NamedTuple):
    """One step of the story.

    Attributes:
        kind: ``accepted``, ``rejected``, ``bump``, ``sealed``, ``out`` or ``close``.
        what: What happened.
        why: Sentences that explain it.
    """

    kind: str
    what: str
    why: tuple[str, ...] = ()


class Narrator:
    """Tells one auction.

    Args:
        market: The bidders and the rules, without the speculators that join.
        seat: The name of the visitor's bidder, if it plays one.
        sealed: Whether the mechanism decides nothing before the close.
    """

    def __init__(self, market: Market, seat: str, sealed: bool) -> None:
        self._market, self._rules = market, market.rules
        self._you = market[seat].owner if seat else None
        self._advertisers = {bid.owner for bid in market if bid.value}
        self.sealed = sealed

    def holder(self, bid: Bid) -> dict[str, str]:
        """A holder's name, its amount, and its role: ``you``, ``advertiser`` or ``speculator``."""
        return {"name": self._name(bid), "bid": money(bid.bid), "role": self._role(bid)}

    def answer(self, bid: Bid, receipt: Receipt, losers: Sequence[Bid], outcome: Outcome) -> Line:
        """Tell a bid and the seller's answer. Nothing of ``outcome`` is told before its time."""
        bids = f"{self._name(bid)} bids {money(bid.bid)} on {self._listed(bid.slots)}"
        quote = receipt.acceptance
        if self.sealed:
            return Line("sealed", f"{bids}.", ("This seller decides nothing until the close.",))
        if not receipt.accepted:
            return Line("rejected", f"{bids} and is rejected.", (_shortfall(bid, quote, outcome),))
        upfront = upfront_part(outcome, outcome.market.row(bid.bidder))
        due = [f"On acceptance {self._name(bid)} {upfront}."] if upfront else []
        if not losers:
            price = f", and the bid meets the quote of {money(quote)}" if quote else ""
            why = f"There is room for it{price}, so nobody is bumped."
            return Line("accepted", f"{bids} and is accepted.", (why, *due))
        names = ("its own bid" if old.owner == bid.owner else self._name(old) for old in losers)
        whom = " and ".join(dict.fromkeys(names))
        reason = f"There is no room, but {money(bid.bid)} meets the quote of {money(quote)}"
        reason += worked_quote(outcome, quote, list(receipt.bumps))
        paid = (
            f"What {self._name(loser)} is paid is decided at the close."
            if receipt.bumps[loser.bidder] is None
            else self._payment(loser, outcome)
            for loser in losers
        )
        return Line("bump", f"{bids} and bumps {whom}.", (f"{reason}.", *paid, *due))

    def with_move(self, line: Line, bid: Bid, slot: str, first: bool) -> Line:
        """Add to a step where a bid sits now; ``first`` if it had no slot before."""
        how = f"takes {slot}" if first else f"moves to {slot} to make room"
        return line._replace(why=(*line.why, f"{self._name(bid)} {how}."))

    def departure(self, bid: Bid, outcome: Outcome) -> Line:
        """Tell that a bid has lost its place to no newcomer."""
        if outcome.status(bid.bidder) is not Status.WITHDRAWN:
            what = f"{self._name(bid)} is bumped, since a seat is lost."
            return Line("bump", what, (self._payment(bid, outcome),))
        what = f"{self._name(bid)} withdraws its bid of {money(bid.bid)}."
        why = "Its place is free again. Nobody is called back."
        return Line("out", what, (why, self._payment(bid, outcome)))

    def stays_out(self) -> Line:
        """Tell that the visitor does not bid."""
        return Line("out", "You stay out.")

    def question(self, seat: Seat, quote: Fraction, again: bool) -> dict[str, str]:
        """Ask the visitor to bid, ``again`` after a bump. Its ``value`` is the first suggestion."""
        if self.sealed:
            terms = "You hear nothing until the close."
        elif quote == math.inf:
            terms = "No bid would be accepted now."
        else:
            exact = exact_text(quote)  # a rounded quote could be just too low to bid
            terms = f"The quote is {exact if len(exact) <= 24 else f'about {money(quote)}'}."
        opening = "You were bumped, and may bid again." if again else "Your turn."
        worth = f"A place on {self._listed(seat.wants)} is worth {money(seat.value)} to you."
        return {"text": f"{opening} {worth} {terms}", "value": exact_text(seat.value)}

    def close(self, outcome: Outcome) -> Line:
        """Tell the close."""
        survivors = counted(outcome.totals.survivors, "survivor")
        return Line("close", f"The auction closes with {survivors}.", ("Payments are below.",))

    def _role(self, bid: Bid) -> str:
        if bid.owner == self._you and bid.value:
            return "you"
        return "advertiser" if bid.owner in self._advertisers else "speculator"

    def _name(self, bid: Bid) -> str:
        """A further identity, such as ``acme#2``, goes by its owner's name."""
        name, role = bid.bidder if bid.bidder in self._market.rows else bid.owner, self._role(bid)
        return name if role == "advertiser" else f"{name} ({role})"

    def _listed(self, slots: tuple[str, ...]) -> str:
        some, joint = ("all", " and ") if self._rules.bundles else ("any", " or ")
        many = len(slots) > _MOST_NAMED_SLOTS
        return f"{some} of {len(slots):,} slots" if many else joint.join(slots)

    def _payment(self, bid: Bid, outcome: Outcome) -> str:
        return worked_payment(outcome, outcome.market.row(bid.bidder), self._name(bid))


def _shortfall(bid: Bid, quote: Fraction, outcome: Outcome) -> str:
    if quote == math.inf and not has_own_quote(outcome):
        return "There is no room, and this seller cancels none of those bookings."
    if quote == math.inf or bid.bid > quote:
        return "This seller takes no such bid now."
    if bid.bid == quote:
        return f"It only equals the quote of {money(quote)}, and this seller asks for more."
    return f"It is below the quote of {money(quote)}{worked_quote(outcome, quote)}."
