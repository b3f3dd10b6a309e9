"""A closed auction as the page shows it: totals, each agent's utility, and the visitor's regret."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from experiments.dashboard.story import money
from experiments.dashboard.visitor import Visitor, single_bid_curve
from experiments.report.parts import SEARCHED
from sim import AuctionModel, Rules, Status
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import pays_as_paper
from sim.mechanism.totals import unproved
from sim.mechanism.traced_curve import best_piece, pieces_of
from sim.model.agents import Bidder

_TOTALS = {
    "revenue": "Revenue",
    "vcg_revenue": "VCG revenue",
    "efficiency": "Efficiency",
    "opt_values": "OPT",
    "total_utility": "Total utility",
    "speculator_profit": "Speculator profit",
    "speculator_bound": "Bound αOPT/γ",
}
_MOST_AGENTS, _MOST_BIDS = 30, 3
_OUTLIER = 5
"""A utility this many times the next largest is too large for the axis."""


def results(model: AuctionModel, agents: Sequence[Bidder]) -> dict[str, Any]:
    """The totals and the agents' results of the latest auction.

    Args:
        model: The model that played it.
        agents: The agents to list. Of many, the visitor and the largest gains and losses are kept.

    Returns:
        Plain data: ``totals``, ``agents`` with the ends of their bars in percent of the axis,
        the place of ``zero`` on that axis, and ``notes``.
    """
    outcome, utilities = model.outcome, {agent: agent.utility for agent in agents}
    ranked = sorted(agents, key=lambda agent: (not _is_visitor(agent), -abs(utilities[agent])))
    kept = set(ranked[:_MOST_AGENTS])
    listed = [agent for agent in agents if agent in kept]
    limit = axis_limit(utilities[agent] for agent in listed)
    lengths = {agent: max(-limit, min(limit, utilities[agent])) for agent in listed}
    low, high = min([ZERO, *lengths.values()]), max([ZERO, *lengths.values()])

    def percent(utility: Fraction) -> float:
        return float(100 * (utility - low) / (high - low or 1))

    rows = [
        _row(model, agent)
        | {"from": percent(min(ZERO, length)), "to": percent(max(ZERO, length))}
        | {"cut": length != utilities[agent]}
        for agent, length in lengths.items()
    ]
    notes = []
    if any(agent.value and agent.status == Status.BUMPED for agent in listed):
        notes.append(_loss_note(outcome.market.rules))
    if len(listed) < len(agents):
        notes.append(f"These are the largest gains and losses among {len(agents):,} agents.")
    if any(row["cut"] for row in rows):
        notes.append("A striped bar is cut short, so that the others can be seen.")
    if not outcome.exact_curves:
        notes.append(SEARCHED)
    totals = [
        [name, money(getattr(outcome.totals, key)) or "none"] for key, name in _TOTALS.items()
    ]
    if unproved(outcome.totals):
        notes.append("OPT or VCG revenue was not proved in time, so those two are lower bounds.")
    return {"totals": totals, "agents": rows, "zero": percent(ZERO), "notes": notes}


def axis_limit(utilities: Iterable[Fraction]) -> Fraction:
    """How far the utility axis reaches, so that a few very large amounts do not flatten the rest.

    Args:
        utilities: The amounts to draw.

    Returns:
        The largest size; or, if up to a third of the amounts dwarf the rest, a little more than
        the largest of the rest.
    """
    sizes = sorted((abs(utility) for utility in utilities if utility), reverse=True)
    for count in range(min(len(sizes) - 1, max(1, len(sizes) // 3)), 0, -1):
        if sizes[count - 1] > _OUTLIER * sizes[count]:
            return sizes[count] * Fraction(5, 4)
    return max(sizes, default=ZERO)


def visitor_result(model: AuctionModel, visitor: Bidder) -> dict[str, str]:
    """How the visitor did in the latest auction.

    Args:
        model: The model that played it.
        visitor: The visitor's agent.

    Returns:
        Its ``utility``, its ``regret``, and ``advice`` that names a better bid if there was one.
    """
    curve = single_bid_curve(model.outcome, visitor.own_rows)
    regret, best = _regret(model, visitor), curve.best_response(model.increment)
    if not regret:
        advice = f"no single bid {'' if curve.exact else 'that was tried '}would have earned more"
    elif curve.best_status is Status.REJECTED:
        advice = "staying out would have earned 0"
    else:
        fate = "survived" if curve.best_status is Status.SURVIVOR else "been bumped"
        bid, earned = f"of {money(best)}", money(curve.utility(best))
        if curve.exact and not curve.attained:
            piece = best_piece(pieces_of(curve))
            side, limit = ("under", piece.end) if piece.slope > 0 else ("over", piece.start)
            bid = f"just {side} {money(limit.point)}"
            earned = f"almost {money(curve.best_utility)}"
        advice = f"a bid {bid} at your arrival would have {fate} and earned {earned}"
    return {
        "utility": money(visitor.utility),
        "regret": money(regret),
        "advice": f"With the others' bids as they were, {advice}.",
    }


def _loss_note(rules: Rules) -> str:
    """Why a bidder who is paid for a bump may still gain nothing."""
    if rules.loss is not None:
        share = f"{money(rules.loss)} ×"
    else:
        share = "α ×" if pays_as_paper(rules) else "a share of"
    return f"A bumped bidder's utility is what it is paid, less {share} its value."


def _is_visitor(agent: Bidder) -> bool:
    return isinstance(agent.strategy, Visitor)


def _regret(model: AuctionModel, agent: Bidder) -> Fraction | None:
    if not _is_visitor(agent):
        return agent.regret
    return max(ZERO, single_bid_curve(model.outcome, agent.own_rows).best_utility - agent.utility)


def _row(model: AuctionModel, agent: Bidder) -> dict[str, Any]:
    bids = [bid for bid in agent.bids if bid]
    if len(bids) > _MOST_BIDS:
        story = f"{len(bids):,} bids up to {money(max(bids))}, {agent.status}"
    else:
        story = f"bid {' then '.join(map(money, bids))}, {agent.status}" if bids else "no bid"
    return {
        "name": agent.name,
        "role": "you" if _is_visitor(agent) else agent.role,
        "strategy": agent.strategy.label,
        "story": f"value {money(agent.value)}, {story}",
        "payment": money(agent.payment),
        "utility": money(agent.utility),
        "regret": money(_regret(model, agent)),
    }
