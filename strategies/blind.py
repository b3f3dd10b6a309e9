"""The baseline for speculators: ladders that need no forecast."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from sim import Offer, Prior, Rules, Speculator, View
from sim.market.bid import ChoiceSet
from sim.mechanism import payments
from strategies.ladders import ladder_offers, safe_targets

_BIDS_DRAWN = 12_000


@dataclass(frozen=True)
class Blind(Speculator, name="blind", information="prior", steady=True):
    """Builds the same ladders in every market, as high as pays on average over the prior."""

    def offers(self, view: View) -> list[Offer]:
        market = view.prior.draw(0).with_rules(view.rules)
        return ladder_offers(_targets(view.prior, view.rules), market, view.min_bid)


@lru_cache(maxsize=16)
def _targets(prior: Prior, rules: Rules) -> dict[ChoiceSet, tuple[Fraction, int]]:
    """For each slot, the drawn safe target that would have earned most over all the draws."""
    draws = min(max(_BIDS_DRAWN // max(prior.arrivals, 1), 20), 200)
    seen: dict[ChoiceSet, list[tuple[Fraction, int]]] = defaultdict(list)
    for number in range(draws):
        for slots, aim in safe_targets(prior.draw(number).with_rules(rules)).items():
            seen[slots].append(aim)
    paid = float(payments.bump_payment(rules, 1))
    lower_rungs = paid / float(rules.gamma) if rules.gamma else 0
    targets = {}
    for slots, aims in seen.items():
        aims.sort(reverse=True)
        # A top that is bumped earns its bump payment, and one that survives pays about itself.
        profits = [
            float(target / aims[0][0]) * (lower_rungs + (1 + paid) * reached / draws - 1)
            for reached, (target, _) in enumerate(aims, 1)
        ]
        if max(profits) > 0:
            targets[slots] = aims[profits.index(max(profits))]
    return targets
