"""The seller's settings for the mechanism M_α(γ)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

from sim.errors import InputError, unknown
from sim.market.amounts import ZERO, AmountLike, amount
from sim.market.reserves import BySlot, Reserve, read_reserve
from sim.mechanism import payments
from sim.specs import Named, Spec

Boundary = Literal["accept", "reject"]
Ties = Literal["newest", "oldest"]
Discount = Literal["paper", "always"]
Withdrawals = Literal["mechanism", "honour"]


@dataclass(frozen=True, init=False)
class Rules:
    """How bids bump one another and what survivors pay.

    Attributes:
        alpha: The share of its bid that a bumped bidder is paid.
        gamma: A newcomer must bid 1 + γ times its cheapest rival.
        boundary: What becomes of a bid of exactly that much.
        ties: Which of the equally cheap rivals is bumped.
        discount: Who pays only 1 − α of the survival threshold: as in the paper, a survivor whose
            acceptance threshold was lower; or, as a rival rule, every survivor.
        mechanism: How the seller sells: a name such as ``posted-price:price=9``, or a
            ``Mechanism``. It reads as its name, and rules are compared by that.
        reserve: The least bid that is accepted. It may differ by slot, as in ``"2,front=3"`` or
            ``{"*": 2, "front": 3}``.
        loss: The share of its value that a bumped bidder loses. With None it is the share of its
            bid that it is paid.
        withdrawals: With ``honour``, a bid leaves at its time to withdraw under any mechanism, for
            free unless that charges for it. By default it leaves only under one that does.
        bundles: Whether a bid needs all its slots, such as the nights of a stay, and not any one.
            Its amount is for the whole, and it bumps the cheapest set of holders that makes room.
    """

    alpha: Fraction
    gamma: Fraction
    boundary: Boundary
    ties: Ties
    discount: Discount
    mechanism: str
    reserve: Reserve = ZERO
    loss: Fraction | None = None
    withdrawals: Withdrawals = "mechanism"
    bundles: bool = False

    def __init__(
        self,
        alpha: AmountLike = Fraction(1, 4),
        gamma: AmountLike = 1,
        boundary: Boundary = "accept",
        ties: Ties = "newest",
        discount: Discount = "paper",
        mechanism: str | Named | type[Named] = "paper",
        reserve: AmountLike | Mapping[str, AmountLike] = ZERO,
        loss: AmountLike | None = None,
        withdrawals: Withdrawals = "mechanism",
        bundles: bool = False,
    ) -> None:
        object.__setattr__(self, "alpha", amount(alpha, "alpha"))
        object.__setattr__(self, "gamma", amount(gamma, "gamma"))
        for name, choice, options in (
            ("boundary", boundary, Boundary),
            ("ties", ties, Ties),
            ("discount", discount, Discount),
        ):
            if choice not in get_args(options):
                raise unknown(f"{name} rule", str(choice), get_args(options))
            object.__setattr__(self, name, choice)
        object.__setattr__(self, "mechanism", Spec.of(mechanism, "mechanism"))
        if self.mechanism == "paper" and getattr(mechanism, "_changes", None):
            raise InputError('the mechanism name "paper" is taken. Give yours another.')
        # Results print ``vars(rules)``, which so names these four only where they are set.
        if reserve is not ZERO and (least := read_reserve(reserve)):
            object.__setattr__(self, "reserve", least)
        if loss is not None:
            object.__setattr__(self, "loss", amount(loss, "loss"))
        if withdrawals not in get_args(Withdrawals):
            raise unknown("rule for withdrawals", str(withdrawals), get_args(Withdrawals))
        if withdrawals == "honour":
            object.__setattr__(self, "withdrawals", withdrawals)
        if (switch := str(bundles).lower()) not in ("true", "false", "1", "0"):
            raise unknown("choice for bundles", str(bundles)[:40], ["true", "false"])
        if switch in ("true", "1"):
            object.__setattr__(self, "bundles", True)
            if isinstance(self.reserve, BySlot):
                raise InputError(
                    "a reserve by slot is the seller's own first bid, which a bumped bundle would "
                    "not give back. With bundles, give one reserve: the least bid for the whole."
                )

    @property
    def guaranteed(self) -> bool:
        """Whether 0 ≤ α < γ/(1+γ), which all of the paper's guarantees need."""
        return self.alpha * (1 + self.gamma) < self.gamma

    def discounts(self, exposed: bool) -> bool:
        """Whether a survivor pays only 1 − α of its survival threshold (the paper's equation 2).

        Args:
            exposed: Whether its acceptance threshold is below its survival threshold.
        """
        return payments.discounts(self, exposed)

    def price_share(self, exposed: bool) -> Fraction:
        """The share of its survival threshold that a survivor pays.

        Args:
            exposed: Whether its acceptance threshold is below its survival threshold.
        """
        return payments.price_share(self, exposed)

    def __str__(self) -> str:
        text = f"alpha={self.alpha} gamma={self.gamma} boundary={self.boundary} ties={self.ties}"
        others = list(vars(self).items())[4:]
        return text + "".join(f" {key}={rule}" for key, rule in others if rule != "paper")


DEFAULT_RULES = Rules()
