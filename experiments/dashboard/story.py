"""The sentences that say what happened to each bid, and why.

A reason that quotes α or γ is given only where its arithmetic holds for the amounts at hand, so
the sentences stay true under any mechanism.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from experiments.report.values import shown
from sim import Bid, Market, Outcome, Receipt, Seat
from sim.errors import counted
from sim.market.amounts import exact_text
from sim.mechanism import payments
from sim.mechanism.accelerators import pays_as_paper
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.variants.vcg import VCG

_MOST_PRICES, _MOST_NAMED_SLOTS = 8, 4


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


def money(number: Fraction | None) -> str:
    """Write an amount for a person.

    Args:
        number: The amount, which for a quote may be infinite.

    Returns:
        Up to six digits; empty for None.
    """
    return "∞" if number == math.inf else re.sub("^-", "−", shown(number))


class Narrator:
    """Tells one auction.

    Args:
        market: The bidders and the rules, without the speculators that join.
        seat: The name of the visitor's bidder, if it plays one.

    Attributes:
        sealed: Whether the mechanism decides nothing before the close.
    """

    def __init__(self, market: Market, seat: str) -> None:
        self._market, self._rules = market, market.rules
        self._you = market[seat].owner if seat else None
        self._advertisers = {bid.owner for bid in market if bid.value}
        self.sealed = isinstance(mechanism_of(market.rules), VCG)

    def holder(self, bid: Bid) -> dict[str, str]:
        """Describe a bid that holds a slot.

        Args:
            bid: The bid.

        Returns:
            Its bidder's name, its amount, and its role: ``you``, ``advertiser`` or ``speculator``.
        """
        return {"name": self._name(bid), "bid": money(bid.bid), "role": self._role(bid)}

    def answer(self, bid: Bid, receipt: Receipt, losers: Sequence[Bid]) -> Line:
        """Tell a bid and the seller's answer.

        Args:
            bid: The bid.
            receipt: The answer.
            losers: The bids that it bumped.

        Returns:
            What happened, and why.
        """
        bids = f"{self._name(bid)} bids {money(bid.bid)} on {self._listed(bid.slots)}"
        quote = receipt.acceptance
        if self.sealed:
            return Line("sealed", f"{bids}.", ("This seller decides nothing until the close.",))
        if not receipt.accepted:
            return Line("rejected", f"{bids} and is rejected.", (self._shortfall(bid, quote),))
        if not losers:
            price = f", and the bid meets the quote of {money(quote)}" if quote else ""
            why = f"There is room for it{price}, so nobody is bumped."
            return Line("accepted", f"{bids} and is accepted.", (why,))
        names = ("its own bid" if old.owner == bid.owner else self._name(old) for old in losers)
        whom, amounts = " and ".join(dict.fromkeys(names)), [loser.bid for loser in losers]
        reason = f"There is no room, but {money(bid.bid)} meets the quote of {money(quote)}"
        if quote == (1 + self._rules.gamma) * sum(amounts):
            reason += self._cheapest(amounts, "can")
        paid = (self._compensation(loser, receipt.bumps[loser.bidder]) for loser in losers)
        return Line("bump", f"{bids} and bumps {whom}.", (f"{reason}.", *paid))

    def with_move(self, line: Line, bid: Bid, slot: str) -> Line:
        """Add that an earlier bid changed slots.

        Args:
            line: The step in which it moved.
            bid: The bid that moved.
            slot: Where it is now.

        Returns:
            The step, with one more sentence.
        """
        return line._replace(why=(*line.why, f"{self._name(bid)} moves to {slot} to make room."))

    def withdrawal(self, bid: Bid) -> Line:
        """Tell that a bid has left.

        Args:
            bid: The bid.

        Returns:
            What happened.
        """
        what = f"{self._name(bid)} withdraws its bid of {money(bid.bid)}."
        return Line("out", what, ("Its place is free again. Nobody is called back.",))

    def stays_out(self) -> Line:
        """Tell that the visitor does not bid.

        Returns:
            What happened.
        """
        return Line("out", "You stay out.")

    def question(self, seat: Seat, quote: Fraction, again: bool) -> dict[str, str]:
        """Ask the visitor for a bid.

        Args:
            seat: The bidder that it plays.
            quote: The quote for its choice set.
            again: Whether it has just been bumped.

        Returns:
            The question's ``text``, and the exact ``value`` as a first suggestion.
        """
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
        """Tell the close, with the prices of the first few survivors and of the visitor.

        Args:
            outcome: The closed auction.

        Returns:
            What happened, and why.
        """
        rows = outcome.totals.survivor_rows.tolist()
        rows.sort(key=lambda row: self._role(outcome.market[row]) != "you")
        why = [self._price(outcome, row) for row in rows[:_MOST_PRICES]]
        if rows[_MOST_PRICES:]:
            why.append(f"And {len(rows) - _MOST_PRICES:,} more.")
        return Line("close", f"The auction closes with {counted(len(rows), 'survivor')}.", (*why,))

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

    def _cheapest(self, bids: Sequence[Fraction], can: str) -> str:
        added = " + ".join(map(money, bids))
        what = "set of bids" if self._rules.bundles else "bid"
        factor = f"({added})" if bids[1:] else added
        return f": (1 + γ) × {factor}, the cheapest {what} that it {can} replace"

    def _shortfall(self, bid: Bid, quote: Fraction) -> str:
        if quote == math.inf:
            return "There is no room, and this seller cancels none of those bookings."
        if bid.bid == quote:
            return f"It only equals the quote of {money(quote)}, and this seller asks for more."
        why = f"It is below the quote of {money(quote)}"
        if pays_as_paper(self._rules) and not self._rules.reserve:
            why += self._cheapest([quote / (1 + self._rules.gamma)], "could")
        return f"{why}."

    def _compensation(self, loser: Bid, paid: Fraction | None) -> str:
        name = self._name(loser)
        if paid is None:
            return f"What {name} is paid is decided at the close."
        if paid < 0:
            return f"{name} pays {money(-paid)}."
        by_alpha = paid == payments.bump_payment(self._rules, loser.bid)
        why = f": α × its bid of {money(loser.bid)}" if by_alpha else ""
        return f"{name} is paid {money(paid)}{why}."

    def _price(self, outcome: Outcome, row: int) -> str:
        result = outcome[row]
        pays = f"{self._name(outcome.market[row])} pays {money(result.payment)}"
        least, accepted = result.survival or Fraction(), result.acceptance or Fraction()
        if result.payment == least == 0:
            return f"{pays}, since any bid would have survived."
        if result.payment == least:
            return f"{pays}, its survival threshold: any lower bid would have lost."
        if result.payment != payments.price(self._rules, accepted, least):
            return f"{pays} under this mechanism."
        why = ", since a slightly lower bid would have been bumped" if accepted < least else ""
        return f"{pays}: (1 − α) × its survival threshold of {money(least)}{why}."
