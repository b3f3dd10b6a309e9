"""Why each bid ended as it did, in words."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from experiments.report.values import shown
from sim import BidResult, LostSeats, Outcome, Status
from sim.errors import counted
from sim.mechanism.accelerators import is_policy, pays_as_paper
from sim.mechanism.outcome import unseated
from sim.mechanism.terms import NEVER


def explained(outcome: Outcome, rows: Sequence[int], thresholds: bool) -> pd.DataFrame:
    """A line for each of these bids, ending with the reason."""
    market = outcome.market
    results = {row: outcome[row] for row in rows}
    # Survivors' thresholds are at hand; the others' take a replay, best shared among them.
    losers = [row for row, result in results.items() if result.status is not Status.SURVIVOR]
    curves = dict(zip(losers, outcome.curves(losers), strict=True))
    lines = []
    for row in rows:
        result, known = results[row], curves.get(row, results[row])
        line = {"bidder": result.bidder, "value": market.values[row], "bid": market.bids[row]}
        line |= {"status": result.status.value, "slot": result.slot}
        if thresholds:
            line |= {"acceptance": known.acceptance, "survival": known.survival}
        line |= {"payment": result.payment, "utility": result.utility}
        why = _why_lost(outcome, row) if row in curves else _why_it_pays(outcome, row, result)
        lines.append(line | {"why": why})
    return pd.DataFrame(lines)


def _why_lost(outcome: Outcome, row: int) -> str:
    result, curve = outcome[row], outcome.curve(row)
    if result.status is Status.WITHDRAWN:
        return "withdrew"
    if result.status is Status.BUMPED:
        lost = unseated(outcome).get(row)
        cause = f"by {result.bumped_by}" if lost is None else f"when {_loss_text(lost)}"
        if curve.survival == NEVER:
            return f"bumped {cause}; no bid would survive"
        least = _least(shown(curve.survival), curve.at_survival is Status.SURVIVOR)
        return f"bumped {cause}; needed {least} to survive"
    if not outcome.market.bids[row]:
        return "abstained"
    if curve.acceptance == NEVER:
        return "no bid would be accepted"
    least = _least(shown(curve.acceptance), curve.status(curve.acceptance) is not Status.REJECTED)
    return f"needed {least} to be accepted"


def _loss_text(lost: LostSeats) -> str:
    """As in "front lost 2 seats"."""
    first, *others = lost.slots
    slots = f"{first} and {len(others):,} more" if others[1:] else " and ".join(lost.slots)
    return f"{slots} {'each ' * bool(others)}lost {counted(lost.seats, 'seat')}"


def _least(threshold: str, suffices: bool) -> str:
    return threshold if suffices else f"over {threshold}"


def _why_it_pays(outcome: Outcome, row: int, result: BidResult) -> str:
    if is_policy(rules := outcome.market.rules):
        why = "pays its bid"
    elif not pays_as_paper(rules):
        why = f"pays its price under {rules.mechanism.partition(':')[0]}"
    elif not result.survival:
        why = "nobody competed"
    elif result.payment == result.survival:
        why = "pays its survival threshold"
    else:
        why = f"pays 1−α of its survival threshold, {shown(result.survival)}"
    wrong = "left out a slot that it needs" if rules.bundles else "named a slot it does not want"
    return why if outcome.market.wanted[row] else f"{why}; {wrong}"
