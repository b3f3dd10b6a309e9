"""A speculator that learns where to stand from the past, and needs no forecast."""

from dataclasses import dataclass

from sim import Offer, Speculator, View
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
            bid = myopic_bid(curves[0], view.last_bids[0], view.increment)
            return [Offer(bid, view.memory["slots"])]
        targets = safe_targets(view.history[-1]) if view.round > 1 else {}
        if not targets:
            return []
        dearest = sorted(targets, key=lambda slots: -targets[slots][0])
        slots = view.memory["slots"] = dearest[view.member % len(dearest)]
        return [Offer(targets[slots][0] / (1 + view.rules.gamma), slots)]
