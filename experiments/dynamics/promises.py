"""What can be known of an agent's future bids. A verdict rests on nothing else."""

from __future__ import annotations

from collections.abc import Sequence

from sim.model.agents import Bidder
from strategies import Myopic
from strategies.learner import Learner
from strategies.myopic import myopic_bid

_FIRST_LOOK = 16


def idle(agent: Bidder) -> bool:
    """Whether it is known, without asking it, that it would repeat its bid at a turn now."""
    strategy, model = agent.strategy, agent.auction
    if type(strategy) is not Myopic:
        return strategy.steady and strategy.information == "seat"
    (row,), (old,) = agent.own_rows, agent.last_bids
    return myopic_bid(model.outcome.curve(row), old, model.increment) == old


def first_mover(agents: Sequence[Bidder]) -> int | None:
    """Return the place of the first agent that may change its bid.

    Curves are computed in doubling batches, since a move makes them stale.
    """
    looked = 0
    for place, agent in enumerate(agents):
        if place == looked:
            looked = 2 * looked + _FIRST_LOOK
            myopic = (one for one in agents[place:looked] if type(one.strategy) is Myopic)
            agent.auction.outcome.curves(one.own_rows[0] for one in myopic)
        if not idle(agent):
            return place
    return None


def rests(agent: Bidder, kept: bool) -> bool:
    """Whether it will keep its bids for as long as the others do.

    ``kept`` says that it has had a turn against these very bids, and kept its own.
    """
    strategy = agent.strategy
    if not kept:
        return idle(agent)
    if isinstance(strategy, Learner):
        return strategy.rests(agent.view.last_curves[0], agent.last_bids[0], agent.view)
    return strategy.memoryless
