"""A speculator that learns where to stand from the past, and needs no forecast."""

from dataclasses import dataclass

from sim import Offer, Speculator, View
from sim.market.amounts import ZERO
from strategies.ladders import safe_targets
from strategies.myopic import myopic_bid


@dataclass(frozen=True)
class MyopicSpeculator(
    Speculator, name="myopic-speculator", information="history", memoryless=True
):
    """Watches a round, enters one bid on a dear slot, then best-responds to last round's bids.

    A team spreads over the slots, dearest first. Each member stays on the one it took.
    """

    def offers(self, view: View) -> list[Offer]:
        if curves := view.last_curves:
            curve, old = curves[0], view.last_bids[0]
            bid = myopic_bid(curve, old, view.increment)
            if 0 < bid < view.min_bid:
                bid = max([old, ZERO, view.min_bid], key=curve.utility)
            return [Offer(bid, view.memory["slots"])]
        targets = safe_targets(view.history[-1]) if view.round > 1 else {}
        if not targets:
            return []
        dearest = sorted(targets, key=lambda slots: -targets[slots][0])
        slots = view.memory["slots"] = dearest[view.member % len(dearest)]
        top = targets[slots][0] / (1 + view.rules.gamma)
        return [Offer(top if top >= view.min_bid else ZERO, slots)]
