"""How much a bidder gains by deviating from bid functions.

A deviation is found on some markets and its gain is measured on others, so luck cannot inflate it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from experiments.statistics import Estimate, estimate
from sim.mechanism.accelerators import has_paper_rule
from strategies.beliefs.draws import Draws
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.prospects import Floats
from strategies.beliefs.replies import Beliefs, truthful_functions
from strategies.beliefs.types import Types

FACTORS = (0.8, 0.9, 1.1, 1.25)
"""With quotes, a deviation may also multiply the bid by one of these."""
_FITTING, _CHOOSING, _MEASURING = 8, 2, 3
"""The draws for each stage."""
STEPS = _FITTING + _CHOOSING + _MEASURING
_GROUPS = 5
"""Into how many spans of arrivals the choice among deviations is cut."""


class _Replies(NamedTuple):
    """Best replies. The paper's mechanism needs only ``functions``.

    Under another, the best bid may jump with the value, or lie between two whole bids. So
    ``over_reals`` gives each bidder the best real bid at its very value, whatever its quote.
    Where later bidders react, it is the best whole bid.
    """

    functions: BidFunctions
    over_reals: Beliefs | None

    def real_bids(self, draws: Draws) -> list[Floats]:
        if self.over_reals is None:
            return []
        return [self.over_reals.best_bids(draws.values, self.functions.types.of_rows(draws))]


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


def _best_reply(functions: BidFunctions, draws: Iterator[Draws]) -> _Replies:
    """With more values than the functions have, and as many types as the samples allow."""
    beliefs: list[Beliefs] = []
    for drawn in draws:
        faced = drawn.prospects(functions.bids(drawn, functions.types.of_rows(drawn)))
        if not beliefs:
            types = Types.fitted(drawn, min(300 if functions.by_quote else 100, drawn.count / 2))
            blank = partial(truthful_functions, drawn, faced, types, 97)
            beliefs = [Beliefs(blank(functions.by_quote), faced)]
            if not has_paper_rule(drawn.stack.rules):
                beliefs.append(Beliefs(blank(False), faced, whole=functions.by_quote))
        for held in beliefs:
            held.add(faced, types.of_rows(drawn))
    return _Replies(beliefs[0].best_reply(), beliefs[1] if beliefs[1:] else None)


def _from_thresholds(functions: BidFunctions, found: _Replies, draws: Draws) -> Floats:
    """By deviation, span of arrivals and market: that span's part of a bidder's mean gain.

    Nobody reacts to a sealed bid, so one auction shows what each bidder's deviation would earn.
    """
    bids, replies = (f.bids(draws, f.types.of_rows(draws)) for f in (functions, found.functions))
    deviations = [bids, replies, (bids + replies) // 2, draws.truthful, *found.real_bids(draws)]
    earned = draws.earned(bids, np.arange(len(bids)), np.array(deviations))
    gains = ((earned - earned[0]) * draws.plays).reshape(len(deviations), draws.count, draws.size)
    spans = np.arange(draws.size) * _GROUPS // draws.size == np.arange(_GROUPS)[:, None]
    players = max(draws.plays.sum() / draws.count, 1e-9)
    return np.asarray(np.einsum("dmp,sp->dsm", gains, spans.astype(float)) / players)


def _replayed(functions: BidFunctions, found: _Replies, draws: Draws) -> Floats:
    """The same where later bidders answer the quotes. One bidder of each market deviates."""
    luck = np.random.default_rng(int(draws.truthful.sum())).random(len(draws.plays))
    places = (luck * draws.plays).reshape(draws.count, -1).argmax(axis=1)
    rows, kinds = places + draws.size * np.arange(draws.count), functions.types.of_rows(draws)
    usual, reply = functions.bids(draws, kinds), found.functions

    def earned(bids: np.typing.NDArray[np.int64]) -> Floats:
        return np.asarray(draws.earned(bids, rows, bids[None, rows])[0])

    # Up to the deviator the auction goes as usual, so it meets its usual quote.
    fixed, replying = kinds.copy(), np.full(len(kinds), -1)
    replying[rows] = reply.types.of_rows(draws)[rows]
    replies = reply.bids(draws, replying, usual)[rows]
    fixed[rows] = -1
    results = [earned(usual)]
    others = [usual * factor for factor in FACTORS] + found.real_bids(draws)
    for own in (replies, *(bids[rows] for bids in (draws.truthful, *others))):
        given = draws.truthful.copy()
        given[rows] = np.rint(own)
        results.append(earned(functions.bids(draws, fixed, given)))
    gains = (np.array(results) - results[0]) * draws.plays[rows]
    return np.asarray(
        gains[:, None] * (places * _GROUPS // draws.size == np.arange(_GROUPS)[:, None])
    )
