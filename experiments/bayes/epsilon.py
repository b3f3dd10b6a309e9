"""How much a bidder gains by deviating from bid functions.

A deviation is found on some markets and its gain is measured on others, so luck cannot inflate it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from experiments.statistics import Estimate, estimate
from strategies.beliefs.draws import Draws, Floats
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.replies import Beliefs, truthful_functions
from strategies.beliefs.types import Types

FACTORS = (0.8, 0.9, 1.1, 1.25)
"""With quotes, a deviation may also multiply the bid by one of these."""
_FITTING, _CHOOSING, _MEASURING = 8, 2, 3
"""The draws for each stage."""
STEPS = _FITTING + _CHOOSING + _MEASURING
_GROUPS = 5
"""Into how many spans of arrivals the choice among deviations is cut."""


def epsilon(
    functions: BidFunctions, draws: Iterator[Draws], finished: Callable[[int], object]
) -> Estimate:
    """A bidder's mean gain from the best deviation found, in the market's money.

    Args:
        functions: How everyone bids.
        draws: Markets that were not used to find those functions.
        finished: Is told of each draw that is done.
    """

    def taken(count: int) -> Iterator[Draws]:
        for drawn in islice(draws, count):
            yield drawn
            finished(1)

    reply = _best_reply(functions, taken(_FITTING))
    tried = _replayed if functions.by_quote else _from_thresholds
    trials = (tried(functions, reply, drawn) for drawn in taken(_CHOOSING))
    best = np.sum([gains.sum(axis=2) for gains in trials], axis=0).argmax(axis=0)
    trials = (tried(functions, reply, drawn) for drawn in taken(_MEASURING))
    gains = np.concatenate([trial[best, np.arange(_GROUPS)].sum(axis=0) for trial in trials])
    return Estimate(*(max(0.0, end) for end in estimate(gains * float(functions.unit))))


def _best_reply(functions: BidFunctions, draws: Iterator[Draws]) -> BidFunctions:
    """With more values than the functions have, and as many types as the samples allow."""
    beliefs = None
    for drawn in draws:
        faced = drawn.prospects(functions.bids(drawn, functions.types.of_rows(drawn)))
        if beliefs is None:
            types = Types.fitted(drawn, min(300 if functions.by_quote else 100, drawn.count / 2))
            beliefs = Beliefs(
                truthful_functions(drawn, faced, types, 97, functions.by_quote), faced
            )
        beliefs.add(faced, types.of_rows(drawn))
    assert beliefs is not None
    return beliefs.best_reply()


def _from_thresholds(functions: BidFunctions, reply: BidFunctions, draws: Draws) -> Floats:
    """By deviation, span of arrivals and market: that span's part of a bidder's mean gain.

    Nobody reacts to a sealed bid, so one auction shows what each bidder's deviation would earn.
    """
    bids = functions.bids(draws, functions.types.of_rows(draws))
    faced, replies = draws.prospects(bids), reply.bids(draws, reply.types.of_rows(draws))
    deviations = [bids, replies, (bids + replies) // 2, draws.truthful]
    earned = np.array([faced.utility(draws.values, deviation) for deviation in deviations])
    gains = ((earned - earned[0]) * draws.plays).reshape(len(deviations), draws.count, draws.size)
    spans = np.arange(draws.size) * _GROUPS // draws.size == np.arange(_GROUPS)[:, None]
    players = max(draws.plays.sum() / draws.count, 1e-9)
    return np.asarray(np.einsum("dmp,sp->dsm", gains, spans.astype(float)) / players)


def _replayed(functions: BidFunctions, reply: BidFunctions, draws: Draws) -> Floats:
    """The same where later bidders answer the quotes. One bidder of each market deviates."""
    luck = np.random.default_rng(int(draws.truthful.sum())).random(len(draws.plays))
    places = (luck * draws.plays).reshape(draws.count, -1).argmax(axis=1)
    rows, kinds = places + draws.size * np.arange(draws.count), functions.types.of_rows(draws)
    usual = functions.bids(draws, kinds)

    def earned(bids: np.typing.NDArray[np.int64]) -> Floats:
        return np.asarray(draws.prospects(bids).utility(draws.values, bids)[rows])

    # Up to the deviator the auction goes as usual, so it meets its usual quote.
    fixed, replying = kinds.copy(), np.full(len(kinds), -1)
    replying[rows] = reply.types.of_rows(draws)[rows]
    replies = reply.bids(draws, replying, usual)[rows]
    fixed[rows] = -1
    results = [earned(usual)]
    for own in (replies, draws.truthful[rows], *(usual[rows] * factor for factor in FACTORS)):
        given = draws.truthful.copy()
        given[rows] = np.rint(own)
        results.append(earned(functions.bids(draws, fixed, given)))
    gains = (np.array(results) - results[0]) * draws.plays[rows]
    return np.asarray(
        gains[:, None] * (places * _GROUPS // draws.size == np.arange(_GROUPS)[:, None])
    )
