"""The markets and rules that a hunt may visit."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any, get_args

from experiments.hunt.catalogue import find_claim
from experiments.hunt.claim import Bidding, Claim
from experiments.hunt.draft import SLOT_NAMES, Draft
from experiments.markets import plugged_mechanisms, with_mechanism
from experiments.settings import RULES
from sim import InputError, MarketGenerator, Rules
from sim.errors import check_whole, unknown
from sim.market.reserves import BySlot
from sim.market.rules import Boundary, Ties
from sim.mechanism.accelerators import honours_withdrawals, pays_as_paper
from sim.mechanism.catalogue import built_in, changed_methods, mechanism_of
from sim.mechanism.scrutiny import names_read
from sim.mechanism.variants.paid_alpha import PaidAlpha

MOST_BIDS = 200
OPTIONS: dict[str, tuple[Fraction | None, ...]] = {
    "wait": tuple(map(Fraction, (0, 0, 1, 1, 2, 10, 100))),
    "protection": tuple(map(Fraction, ("0", "0", "1/2", "1", "2", "10"))),
    "stay": (None, None, *map(Fraction, (0, 1, 2, 3, 5, 1000))),
}
"""What a ``Row`` may have beside amounts and slots. A hunt draws from these; a proof has all."""
_QUOTING = {"bump_threshold", "open"}
_UNSEARCHED = ("discount", "mechanism")
_GAMMA_RANGE = (0.05, 20.0)
_FIXED_RANGE = (Fraction(1, 10**6), 10**6)
_LEAST_AMOUNT, _MOST_AMOUNT = Fraction(1, 10**30), 10**30


@dataclass(frozen=True)
class Space:
    """A claim's markets.

    Attributes:
        fixed: The rules that are not searched.
        options: Which of a ``Row``'s ``wait``, ``protection`` and ``stay`` are searched.
    """

    claim: Claim
    fixed: Mapping[str, Any]
    most_bids: int
    most_slots: int
    options: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_whole("the most bids", self.most_bids, most=MOST_BIDS)
        check_whole("the most slots", self.most_slots, most=len(SLOT_NAMES))
        if self.claim.bidding not in get_args(Bidding):
            raise unknown(f"bidding of {self.claim.name}", self.claim.bidding, get_args(Bidding))

    @property
    def slots(self) -> tuple[str, ...]:
        return SLOT_NAMES[: self.most_slots]

    @property
    def has_own_quotes(self) -> bool:
        """Whether a user's mechanism says what it takes to bump, so 1 + γ may be no guide."""
        rules = Rules(**self.fixed)
        own = type(mechanism_of(rules)) not in built_in().values()
        return own and bool(changed_methods(rules) & _QUOTING)

    def admit(self, draft: Draft) -> Draft | None:
        """The nearest draft that bids as the claim asks, or None if it is outside the space."""
        claim = self.claim
        if any(getattr(draft.rules, name) != fixed for name, fixed in self.fixed.items()):
            return None
        if not 1 <= len(draft.rows) <= self.most_bids:
            return None
        advertisers = {row.key for row in draft.rows if row.value}
        rows = []
        for row in draft.rows:
            if row.value:
                underbid = claim.bidding == "overbids" and row.bid < row.value
                honest = underbid or claim.bidding == "truthful"
                row = row._replace(bid=row.value if honest else row.bid, owner=None)
            elif not (claim.speculators if row.owner is None else row.owner in advertisers):
                return None
            amounts = (row.bid, row.value or row.bid)
            if not (row.slots and all(_LEAST_AMOUNT < size < _MOST_AMOUNT for size in amounts)):
                return None
            rows.append(row)
        return Draft(draft.rules, tuple(rows))

    def corner(self, rng: Random) -> Space:
        """A random part of the space, for one climb.

        Free rules drift to where a bound is trivially tight, such as α near 0, and spare bids and
        slots dilute a ratio. So climbs are often held to one set of rules, and to fewer of both.
        """
        return Space(
            self.claim,
            vars(self.rules(rng)) if rng.random() < 0.6 else self.fixed,
            min(self.most_bids, rng.randint(3, 2 * self.most_bids + 1)),
            max(1, rng.randint(0, self.most_slots)),
            self.options,
        )

    def rules(self, rng: Random, kept: Mapping[str, Any] | None = None) -> Rules:
        """Random rules. α and γ are positive decimals, inside the region if the claim asks."""
        fixed = {**(kept or {}), **self.fixed}
        alpha, gamma = fixed.get("alpha"), fixed.get("gamma")
        if gamma is None:
            least = alpha / (1 - alpha) if self.claim.guaranteed and alpha and alpha < 1 else 0
            gamma = rounded(math.exp(rng.uniform(*map(math.log, _GAMMA_RANGE))), 2)
            gamma += Fraction(math.ceil(least * 100), 100) if gamma <= least else 0
        if alpha is None:
            most = gamma / (1 + gamma) if self.claim.guaranteed else 1
            alpha = rounded(float(most) * rng.uniform(0.02, 0.95), 2)
        drawn = Rules(alpha, gamma, rng.choice(get_args(Boundary)), rng.choice(get_args(Ties)))
        return Rules(**vars(drawn) | fixed)


def space_of(
    claim: str | Claim | type[Claim],
    rules: Rules | Mapping[str, Any] | None,
    most_bids: int | None,
    most_slots: int | None,
    plugins: Iterable[str | Path],
) -> Space:
    """The space that a caller's arguments ask for."""
    plugins, fixed = list(plugins), fixed_rules(rules)
    claim = find_claim(claim, plugins)
    if claim._needs_seats and fixed.get("bundles"):  # noqa: SLF001
        raise InputError(
            f"{claim.name} is about attacks on bids for one seat each, so it says nothing of "
            "bundles. Leave out --bundles, or hunt proposition-2."
        )
    if not isinstance(rules, Rules) and "mechanism" not in (rules or {}):
        fixed["mechanism"] = claim.mechanism
        if pays_as_paper(Rules(mechanism=claim.mechanism)) and (own := plugged_mechanisms(plugins)):
            warnings.warn(
                f"this judges the paper's mechanism. For yours, add --mechanism {own[0].name}.",
                stacklevel=1,
            )
    named = with_mechanism(MarketGenerator(rules=Rules(**fixed)), plugins).rules
    fixed["mechanism"] = named.mechanism
    check_whole(f"the patience of {claim.name}", claim.patience)
    return Space(
        claim,
        fixed,
        claim.most_bids if most_bids is None else most_bids,
        claim.most_slots if most_slots is None else most_slots,
        options_of(named),
    )


def fixed_rules(rules: Rules | Mapping[str, Any] | None) -> dict[str, Any]:
    """The rules that are given, checked and exact. Some are never searched."""
    given = dict(vars(rules) if isinstance(rules, Rules) else rules or {})
    for name in given:
        if name not in RULES:
            raise unknown("rule", name, RULES)
    checked = Rules(**given)
    if isinstance(checked.reserve, BySlot):
        raise InputError("a hunt makes up its own slots, so give one reserve for them all.")
    low, high = _FIXED_RANGE
    for name, number in (("alpha", checked.alpha), ("gamma", checked.gamma)):
        if number and not low <= number <= high:
            raise InputError(f"{name} is {float(number):g}. A hunt takes 0, or 1e-6 to 1e6.")
    return {name: rule for name, rule in vars(checked).items() if name in {*given, *_UNSEARCHED}}


def options_of(rules: Rules) -> tuple[str, ...]:
    """The fields of a ``Row``, beyond amounts and slots, that the mechanism might heed."""
    changes = changed_methods(rules)
    heeded = {
        "wait": changes,
        "protection": changes & _QUOTING
        or isinstance(mechanism_of(rules), PaidAlpha)
        or "protection" in names_read(mechanism_of(rules), changes),
        "stay": honours_withdrawals(rules),
    }
    return tuple(name for name, matters in heeded.items() if matters)


def rounded(number: float | Fraction, digits: int) -> Fraction:
    """A decimal with this many significant digits."""
    return Fraction(f"{float(number):.{digits}g}")
