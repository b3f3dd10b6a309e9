"""A closed auction as the page shows it: totals, each agent's utility, and the visitor's regret."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from experiments.dashboard.formulas import money, worked_payment
from experiments.dashboard.lists import Filter
from experiments.dashboard.visitor import Visitor, single_bid_curve
from experiments.report.parts import SEARCHED
from sim import AuctionModel, Rules, Status
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import pays_as_paper
from sim.mechanism.totals import unproved
from sim.mechanism.traced_curve import best_piece, pieces_of
from sim.model.agents import Bidder

_TOTALS = {
    "revenue": ("Revenue", "all that bidders pay, less what they are paid"),
    "vcg_revenue": (
        "VCG revenue",
        "what a seller earns who waits for all bids, serves the best that fit together, and "
        "charges each the least bid with which it would have won (Vickrey, Clarke and Groves)",
    ),
    "efficiency": ("Efficiency", "the sum of the survivors' values"),
    "opt_values": ("OPT on values", "the largest sum of values that can be served together"),
    "total_utility": ("Total utility", "the survivors' values, less revenue and bumped losses"),
    "speculator_profit": ("Speculator profit", "the utility of the agents that want no slot"),
    "opt_advertisers": ("OPT on advertisers' bids", "the largest sum of those that fit together"),
    "speculator_bound": (
        "Paper's bound αOPT/γ",
        "α/γ × that OPT, the most that speculators earn under the paper's rule, if α < γ/(1+γ)",
    ),
}
_REGRET = (
    "Regret",
    "how much more an agent's best single bid would have earned against the same other bids",
)
_MOST_BIDS = 3
_OUTLIER = 5
"""A utility this many times the next largest is too large for the axis."""


def results(model: AuctionModel, agents: Sequence[Bidder], shown: Filter) -> dict[str, Any]:
    """The totals and the agents' results of the latest auction.

    Args:
        model: The model that played it.
        agents: The agents to list. Of many, the visitor and the largest gains and losses are kept.
        shown: How much of the long lists.

    Returns:
        Plain data: ``totals``, ``agents`` with the ends of their bars in percent of the axis,
        the place of ``zero`` on that axis, the worked ``payments``, ``terms`` and ``notes``.
    """
    outcome, utilities = model.outcome, {agent: agent.utility for agent in agents}
    ranked = sorted(agents, key=lambda agent: (not _is_visitor(agent), -abs(utilities[agent])))
    listed, more_agents = shown.cut("agents", ranked, lambda agent: agent.name)
    listed.sort(key=lambda agent: agent.number)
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
    if more_agents:
        notes.append(f"These are the largest gains and losses among {len(agents):,} agents.")
    if any(row["cut"] for row in rows):
        notes.append("A striped bar is cut short, so that the others can be seen.")
    if not outcome.exact_curves:
        notes.append(SEARCHED)
    if unproved(outcome.totals):
        notes.append("OPT or VCG revenue was not proved in time, so those are lower bounds.")
    totals = [
        [name, money(getattr(outcome.totals, key)) or "none"] for key, (name, _) in _TOTALS.items()
    ]
    own = {row for agent in agents if _is_visitor(agent) for row in agent.own_rows}
    paying = [row for row in range(len(outcome)) if outcome.status(row) is not Status.REJECTED]
    paying.sort(key=lambda row: (row not in own, outcome.status(row) is not Status.SURVIVOR))
    names = outcome.market.bidders
    paying, more_payments = shown.cut("payments", paying, names.__getitem__)
    return {
        "totals": totals,
        "terms": [*_TOTALS.values(), _REGRET],
        "agents": rows,
        "more_agents": more_agents,
        "payments": [worked_payment(outcome, row, names[row]) for row in paying],
        "more_payments": more_payments,
        "zero": percent(ZERO),
        "notes": notes,
    }


def axis_limit(utilities: Iterable[Fraction]) -> Fraction:
    """How far the utility axis reaches, so that a few very large amounts do not flatten the rest.

    If up to a third of them dwarf the rest, it ends a little past the largest of the rest.
    """
    sizes = sorted((abs(utility) for utility in utilities if utility), reverse=True)
    for count in range(min(len(sizes) - 1, max(1, len(sizes) // 3)), 0, -1):
        if sizes[count - 1] > _OUTLIER * sizes[count]:
            return sizes[count] * Fraction(5, 4)
    return max(sizes, default=ZERO)


def visitor_result(model: AuctionModel, visitor: Bidder) -> dict[str, str]:
    """Its latest ``utility`` and ``regret``, and ``advice`` that names any better bid."""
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
    advice = f"With the others' bids as they were, {advice}."
    if len(visitor.own_rows) > 1:
        advice += (
            " That is your regret over all your bids. The regret of your first bid alone is "
            f"{money(model.outcome.regret(visitor.own_rows[0]))}: it holds your later bids fixed, "
            "as if they were somebody else's, and is what bumpsim run gives for the download."
        )
    return {"utility": money(visitor.utility), "regret": money(regret), "advice": advice}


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
