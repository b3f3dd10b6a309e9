"""The paper's bounds, evaluated on one auction."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from fractions import Fraction

from sim.errors import InputError
from sim.market.amounts import AmountLike, amount
from sim.market.market import Market
from sim.market.reserves import BySlot
from sim.mechanism.accelerators import has_paper_rule
from sim.mechanism.totals import Totals

ONLY_THE_PAPER = "the paper's mechanism"
"""The assumption that every other mechanism fails."""


@dataclass(frozen=True)
class Guarantee:
    """One bound.

    Attributes:
        id: The claim it comes from.
        statement: The bound in words, ``value`` on the left and ``bound`` on the right.
        value: What the auction reached.
        bound: What is promised; None where the formula divides by zero.
        applies: Whether the bound's assumptions hold here.
        holds: Whether ``value`` meets ``bound``, applicable or not; None without a bound.
        unmet: The assumptions that fail.
    """

    id: str
    statement: str
    value: Fraction
    bound: Fraction | None
    applies: bool
    holds: bool | None
    unmet: tuple[str, ...]


def promised_shares(alpha: Fraction, gamma: Fraction) -> dict[str, Fraction]:
    """The constant in each bound, by the guarantee's id, where its formula is defined."""
    shares = {"lemma-4-optimum": 1 / (1 + gamma)}
    if gamma:
        slack = 1 - alpha - alpha / gamma
        shares["effective-efficiency"] = (1 - alpha / gamma) / (1 + gamma)
        shares["theorem-4"] = slack / (1 + gamma)
        shares["proposition-2"] = alpha / gamma
        if slack != -1:
            shares["theorem-2"] = slack / ((1 + slack) * (1 + gamma))
        if alpha != 1:
            shares["proposition-1"] = slack / ((1 - alpha) * (1 + gamma))
    return shares


def best_gamma(alpha: AmountLike) -> float:
    """The γ with the best guarantee of effective efficiency, among those with α ≤ γ/(1+γ).

    From α = 0.618 on it is α/(1−α), on the very edge of the guarantees' region.

    Args:
        alpha: The bump payment, as a share of the bid.
    """
    loss = amount(alpha, "alpha")
    if loss >= 1:
        raise InputError(f"alpha is {loss}, so no gamma has a guarantee. Give an alpha below 1.")
    return max(float(loss) + math.sqrt(loss * loss + loss), float(loss / (1 - loss)))


def guarantees(market: Market, totals: Totals) -> list[Guarantee]:
    rules = market.rules
    shares = promised_shares(rules.alpha, rules.gamma)
    overbid = market.bids.compare(market.values)
    honest_sets = market.wants is None or bool(
        market.choices.within(market.wants).all() and market.wants.within(market.choices).all()
    )
    region = {"α < γ/(1+γ)": rules.guaranteed, ONLY_THE_PAPER: has_paper_rule(rules)}
    sensible = {"no underbids": not (overbid < 0).any()}
    # OPT and VCG know no reserve. One reserve for all slots only removes bids and raises prices.
    # Whatever compares the winners with OPT or VCG also needs a matroid.
    # A lost seat costs a bump payment that no higher bid pays for.
    kept = {"no lost seats": not market.lost_seats}
    free = {"no reserve": not rules.reserve, "one slot a bid": not rules.bundles} | kept
    uniform = {"one reserve for all slots": not isinstance(rules.reserve, BySlot)} | kept
    loss = rules.alpha if rules.loss is None else rules.loss
    honest = free | sensible | {"true choice sets": honest_sets, "loss = α": loss == rules.alpha}
    survivors = totals.survivor_rows[~market.speculators[totals.survivor_rows]]

    def bound(
        id: str, statement: str, value: Fraction, limit: Fraction | None, needs: dict[str, bool]
    ) -> Guarantee:
        meets = operator.ge if "≥" in statement else operator.le
        unmet = tuple(name for name, met in (region | needs).items() if not met)
        holds = None if limit is None else meets(value, limit)
        return Guarantee(id, statement, value, limit, not unmet, holds, unmet)

    def at_least(
        id: str, statement: str, value: Fraction, base: Fraction, needs: dict[str, bool]
    ) -> Guarantee:
        return bound(id, statement, value, shares[id] * base if id in shares else None, needs)

    return [
        at_least(
            "theorem-2",
            "efficiency ≥ (1−α−α/γ)/((2−α−α/γ)(1+γ)) · OPT on values",
            totals.efficiency,
            totals.opt_values,
            honest | {"total utility ≥ 0": totals.total_utility >= 0},
        ),
        bound(
            "lemma-4-bumped",
            "bumped bids ≤ survival thresholds/γ",
            totals.bumped_bids,
            totals.survival_thresholds / rules.gamma if rules.gamma else None,
            uniform,
        ),
        bound(
            "lemma-4-thresholds",
            "survival thresholds ≤ winning bids",
            totals.survival_thresholds,
            totals.winning_bids,
            {},
        ),
        at_least(
            "lemma-4-optimum",
            "winning bids ≥ OPT/(1+γ)",
            totals.winning_bids,
            totals.opt_bids,
            free,
        ),
        at_least(
            "effective-efficiency",
            "effective efficiency ≥ (1−α/γ)/(1+γ) · OPT",
            totals.effective_efficiency,
            totals.opt_bids,
            free | {"loss ≤ α": loss <= rules.alpha},
        ),
        at_least(
            "theorem-4",
            "revenue ≥ (1−α−α/γ)/(1+γ) · VCG revenue",
            totals.revenue,
            totals.vcg_revenue,
            free | sensible,
        ),
        # As printed it asks only for best-responding survivors, which is not enough.
        at_least(
            "proposition-1",
            "efficiency ≥ (1−α−α/γ)/((1−α)(1+γ)) · OPT on values",
            totals.efficiency,
            totals.opt_values,
            honest
            | {
                "truthful survivors": not overbid[survivors].any(),
                "speculator profit ≥ 0": totals.speculator_profit >= 0,
            },
        ),
        bound(
            "proposition-2",
            "speculator profit ≤ αOPT/γ",
            totals.speculator_profit,
            totals.speculator_bound,
            uniform,
        ),
    ]
