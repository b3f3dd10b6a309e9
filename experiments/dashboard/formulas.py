"""A seller's rule in words, and each payment worked out.

The amounts always come from the mechanism's own methods. ``_FORMULAS`` has the words for each
built-in method, so a class that inherits one is explained by it, and one that overrides it is not.
"""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from experiments.report.values import shown
from sim import Mechanism, Outcome, Status
from sim.mechanism import payments
from sim.mechanism.catalogue import changed_methods
from sim.mechanism.inspection import booking_of, terms_of, written_parameters
from sim.mechanism.prices import read_prices
from sim.mechanism.terms import Booking, Terms
from sim.mechanism.variants.bumping import SurvivalRefund
from sim.mechanism.variants.fee import Fee
from sim.mechanism.variants.paid_alpha import PaidAlpha
from sim.mechanism.variants.policies import FirstCome
from sim.mechanism.variants.posted_price import PostedPrice
from sim.mechanism.variants.protection import Protection
from sim.mechanism.variants.vcg import VCG
from sim.mechanism.variants.vesting import Vesting
from sim.mechanism.variants.withdrawal import Withdrawal
from sim.specs import TABLE


def money(number: Fraction | None) -> str:
    """An amount for a person, in up to six digits. A quote may be infinite, and None is empty."""
    return "∞" if number == math.inf else re.sub("^-", "−", shown(number))


def _threshold_price(_: Mechanism, booking: Booking) -> str:
    least, exposed = booking.survival, booking.acceptance < booking.survival
    if not least:
        return "any bid would have survived"
    if payments.price_share(booking.rules, exposed) == 1:
        return "its survival threshold, since any lower bid would have lost"
    why = ", since a slightly lower bid would have been bumped" if exposed else ""
    return f"(1 − α) × its survival threshold of {money(least)}{why}"


def _vested(seller: Vesting, booking: Booking) -> str:
    held, period = money(booking.held), money(Fraction(seller.period))
    if booking.held >= Fraction(seller.period):
        return f"held for {held}, at least the period of {period}, so α × {{bid}}"
    return f"held for {held} of {period}, so {held}/{period} × α × {{bid}}"


def _posted(seller: PostedPrice, booking: Booking) -> str:
    if booking.rules.reserve:
        return "its quote, which is the higher of the posted price and the reserve"
    size = len(set(booking.slots)) if booking.rules.bundles else 1
    return f"{size} slots × " * (size > 1) + "the posted price of {price}"


class _Formula(NamedTuple):
    """A method in general, for the primer, and for one bid. Both may name parameters in braces."""

    general: str
    worked: str | Callable[[Any, Booking], str] = ""


_FORMULAS: dict[object, _Formula] = {
    Mechanism.bump_threshold: _Formula("(1 + γ) × the cheapest {rival} that it can replace"),
    Mechanism.bump_payment: _Formula("α × its bid", "α × {bid}"),
    Mechanism.survivor_price: _Formula("{threshold_price}", _threshold_price),
    SurvivalRefund.bump_payment: _Formula(
        "α × its survival threshold, at the close",
        lambda _, booking: f"α × its survival threshold of {money(booking.survival)}",
    ),
    Fee.upfront_payment: _Formula("a fee of {amount}", "the fee"),
    Vesting.bump_payment: _Formula(
        "α × its bid × the share that it was held of a period of {period}. Time counts in the "
        "log's units, in days for dates, or else in bids",
        _vested,
    ),
    Protection.bump_threshold: _Formula(
        "(1 + γ + p) × a bid that bought protection p, for the {rival} that is cheapest to bump"
    ),
    Protection.upfront_payment: _Formula(
        "a premium of {premium} × its protection p × its bid",
        "the premium of {premium} × its protection of {protection} × {bid}",
    ),
    PaidAlpha.bump_payment: _Formula(
        "(α + p) × its bid, if it bought protection p, which is at most α",
        "(α + its protection of {capped}) × {bid}",
    ),
    PaidAlpha.upfront_payment: _Formula(
        "a premium of {premium} × p × its bid",
        "the premium of {premium} × its protection of {capped} × {bid}",
    ),
    Withdrawal.withdrawal_payment: _Formula(
        "a penalty of {penalty} × its bid", "the penalty of {penalty} × {bid}"
    ),
    Mechanism.withdrawal_payment: _Formula("nothing", "withdrawing is free"),
    PostedPrice.opening_price: _Formula("the posted price of {price}{each}"),
    PostedPrice.survivor_price: _Formula("its quote", _posted),
    FirstCome.survivor_price: _Formula("its own bid", "its own bid"),
}
_NEVER_BUMPING: set[object] = {PostedPrice.bump_threshold, FirstCome.bump_threshold}
_LAST_PART = {
    Status.SURVIVOR: ("survivor_price", "At the close"),
    Status.BUMPED: ("bump_payment", "For the bump"),
    Status.WITHDRAWN: ("withdrawal_payment", "To withdraw"),
}


def is_sealed(outcome: Outcome) -> bool:
    """Whether the seller decides nothing before the close."""
    return isinstance(terms_of(outcome).mechanism, VCG)


def has_own_quote(outcome: Outcome) -> bool:
    """Whether the seller quotes in a way that the page cannot explain."""
    return type(terms_of(outcome).mechanism).open not in (Mechanism.open, FirstCome.open)


def worked_payment(outcome: Outcome, row: int, name: str) -> str:
    """All that an accepted bid pays or is paid, part by part. ``name`` is what to call it."""
    method, when = _LAST_PART[outcome.status(row)]
    last, first = _part(outcome, row, method), upfront_part(outcome, row)
    if not first:
        return f"{name} {last}."
    return (
        f"{name} {_pays(outcome.payment(row))} in all. On acceptance it {first}. {when} it {last}."
    )


def upfront_part(outcome: Outcome, row: int) -> str:
    """What an accepted bid pays at once, and why; empty if it pays nothing."""
    due = terms_of(outcome).upfront_payment(booking_of(outcome, row))
    return _part(outcome, row, "upfront_payment") if due else ""


def worked_quote(outcome: Outcome, quote: Fraction, losers: Sequence[str] = ()) -> str:
    """How a quote follows from the bids that were bumped; empty where that is not known."""
    terms, bids = terms_of(outcome), [outcome.market[name] for name in losers]
    seller, rules, changes = terms.mechanism, terms.rules, changed_methods(outcome.market.rules)
    if has_own_quote(outcome) or (not bids and (rules.reserve or _seat_prices(terms))):
        return ""
    amounts = [bid.bid for bid in bids] or [quote / (1 + rules.gamma)]
    if bids and type(seller).bump_threshold is Protection.bump_threshold:
        each = (f"(1 + γ + {money(bid.protection)}) × {money(bid.bid)}" for bid in bids)
        return f": {' + '.join(each)}, with the protection that was bought"
    if {"bump_threshold", "opening_price"} & changes:
        return ""
    rest = quote - (1 + rules.gamma) * sum(amounts)
    if rest and (rules.reserve or not _seat_prices(terms) or _bumps_by_table(seller)):
        return ""  # the seller's own bid was a rival too, or a table sets the quote
    added, what = " + ".join(map(money, amounts)), "set of bids" if rules.bundles else "bid"
    factor, can = f"({added})" if amounts[1:] else added, "can" if bids else "could"
    seats = f", plus {money(rest)} for the free seats that it takes" * bool(rest)
    return f": (1 + γ) × {factor}, the cheapest {what} that it {can} replace{seats}"


def primer(outcome: Outcome) -> list[tuple[str, str]]:
    """The rules of an auction, as headings with a sentence or two each."""
    terms, changes = terms_of(outcome), changed_methods(outcome.market.rules)
    seller: Any = terms.mechanism
    rules = terms.rules
    least = "its survival threshold, the least bid with which it would have survived"
    words = _parameters(terms) | {
        "rival": "set of bids" if rules.bundles else "bid",
        "each": " for each slot" * rules.bundles,
        "threshold_price": f"(1 − α) × {least}"
        if rules.discount == "always"
        else f"{least}; or (1 − α) × that, if a lower bid would have been accepted and then bumped",
    }

    def general(method: str) -> str:
        if formula := _FORMULAS.get(getattr(type(seller), method)):
            return formula.general.format_map(words)
        return f"what this rule's {method} sets"

    lines = [("Seller", _about(terms, changes))] if seller.name != "paper" else []
    if rules.bundles:
        lines.append(("Bundles", "a bid needs all its slots, and its amount is for the whole."))
    if rules.reserve:
        lines.append(("Reserve", f"no bid is accepted below {rules.reserve}."))
    seats = _seat_prices(terms)
    if opening := general("opening_price") if "opening_price" in changes else seats:
        lines.append(("Quote", f"where there is room, a bid must reach {opening}."))
    price, paid = general("survivor_price"), f"a bumped bidder is paid {general('bump_payment')}."
    paying = f"α = {money(rules.alpha)}", f"{paid} A speculator wants no slot, only that payment."
    if is_sealed(outcome):
        lines.append(("No bumping", "the seller waits for all bids, and serves the best that fit."))
        price = general("survivor_price") if "survivor_price" in changes else least
    elif type(seller).bump_threshold in _NEVER_BUMPING:
        lines.append(("No bumping", "the seller answers each bid at once, and cancels no booking."))
    elif has_own_quote(outcome):
        lines += [("Quote", "this seller answers each bid at once, by a quote of its own."), paying]
    else:
        bumping = "the seller answers each bid at once, but may cancel a booking for a higher bid."
        quote = f"to bump, a bid must reach the quote: {general('bump_threshold')}"
        if type(seller).open is FirstCome.open:
            bumping += " A stay that has begun is safe." * rules.bundles
            if seller.max_bumped < 1:
                bumping += f" It bumps at most {money(seller.max_bumped)} of the accepted bids."
            quote += ", plus the prices of any free seats" * bool(seats and rules.bundles)
            quote += ", or what its table asks, if that is more" * _bumps_by_table(seller)
        lines += [("Bumping", bumping), (f"γ = {money(rules.gamma)}", f"{quote}."), paying]
    if "upfront_payment" in changes:
        lines.append(("Up front", f"every accepted bid pays {general('upfront_payment')}."))
    if terms.allows_withdrawal:
        lines.append(("Withdrawal", f"a bid may leave, and pays {general('withdrawal_payment')}."))
    return [*lines, ("Price", f"a survivor holds a slot at the close, and pays {price}.")]


def _seat_prices(terms: Terms) -> str:
    """What a policy asks for free seats; empty if nothing."""
    seller: Any = terms.mechanism
    if type(seller).open is not FirstCome.open or not seller.scale:
        return ""
    if seller.prices.startswith(TABLE):
        return f"{money(seller.scale)} × its seats' prices, which follow the time and the room left"
    price = seller.scale * read_prices(seller.prices).unit
    return f"{money(price)} for each seat" if price else ""


def _bumps_by_table(policy: Any) -> bool:
    return bool(read_prices(policy.prices).held)


def _pays(amount: Fraction, receives: bool = False) -> str:
    """``receives`` chooses the verb for an amount of 0."""
    verb = "is paid" if amount < 0 or (receives and not amount) else "pays"
    return f"{verb} {money(abs(amount))}"


def _part(outcome: Outcome, row: int, method: str) -> str:
    terms, booking, bump = terms_of(outcome), booking_of(outcome, row), method == "bump_payment"
    amount, seller = getattr(terms, method)(booking), terms.mechanism
    if formula := _FORMULAS.get(getattr(type(seller), method)):
        why = formula.worked if isinstance(formula.worked, str) else formula.worked(seller, booking)
    elif method == "survivor_price" and amount == booking.bid:
        why = "its own bid"
    elif bump and amount == payments.bump_payment(terms.rules, booking.bid):
        why = "α × {bid}"
    else:
        why = f"what this rule's {method} sets for {{bid}}"
    words = _parameters(terms) | {
        "bid": f"its bid of {money(booking.bid)}",
        "protection": money(booking.protection),
        "capped": money(min(booking.protection, terms.rules.alpha)),
    }
    return f"{_pays(-amount if bump else amount, bump)}: {why.format_map(words)}"


def _parameters(terms: Terms) -> dict[str, str]:
    """With those filled in that the seller takes from the market, such as a clearing price."""
    return {key: _readable(text) for key, text in written_parameters(terms).items()}


def _readable(text: str) -> str:
    if re.fullmatch(r"\d{1,99}/[1-9]\d{0,99}", text):
        return money(Fraction(text))
    return text if len(text) <= 40 else f"{text[:39]}…"


def _about(terms: Terms, changes: Iterable[str]) -> str:
    """The seller's name and parameters and, if it has methods without a formula, its docstring."""
    kind = type(terms.mechanism)
    listed = ", ".join(f"{key} = {text}" for key, text in _parameters(terms).items())
    about = inspect.cleandoc(vars(kind).get("__doc__") or "").split("\n\n")[0]
    known = {*_FORMULAS, *_NEVER_BUMPING, VCG.open, FirstCome.open}
    if about.startswith(f"{kind.__name__}(") or {getattr(kind, m) for m in changes} <= known:
        about = ""  # a dataclass without a docstring has its signature for one
    return f"{kind.name}{', with ' * bool(listed)}{listed}. {about.replace('`', '')}".strip()
