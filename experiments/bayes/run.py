"""Find bid functions by fictitious play, and judge them on other markets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pandas as pd

from experiments.bayes.epsilon import STEPS, epsilon
from experiments.bayes.result import BayesNash
from experiments.markets import Source, checked_source, describe
from experiments.matches.exploitability import Challenge
from experiments.matches.limits import limits
from experiments.report.result import labels_searches
from experiments.runner import Runner, task_seed
from experiments.runner.progress import progress_bar
from experiments.settings import Conditions
from experiments.statistics import FEW_REPETITIONS, Running, within
from sim import Market, Prior, settle
from sim.errors import check_whole
from sim.market.amounts import AmountLike
from sim.market.prior import DEFAULT_SAMPLE
from sim.market.tick import or_tick
from sim.mechanism.accelerators import has_slots, require_fixed_seats
from strategies.advertiser_responder import Speculating, advertiser_starts
from strategies.beliefs import solver
from strategies.beliefs.draws import Draws, in_kernel
from strategies.beliefs.functions import BidFunctions

_BIDDERS_A_PASS, _TRACED_BIDDERS_A_PASS = 100_000, 6_000
_MOST_BIDDERS = 2_000_000
_EXACT_BIDS = 30_000
"""The bids of the exact auctions behind the seller's figures."""
_MOST_REPETITIONS, _SEATS = 100, 6
"""The markets, and the seats in each, on which further bids are measured."""
MEASURES = ("revenue", "efficiency", "bumped", "revenue_share", "efficiency_share")


@labels_searches
def bayes(
    market: Source | None = None,
    *,
    quotes: bool = False,
    passes: int = 30,
    markets: int | None = None,
    sample: float = DEFAULT_SAMPLE,
    increment: AmountLike | None = None,
    seed: int = 0,
    progress: bool = False,
) -> BayesNash:
    """Find an approximate Bayes–Nash equilibrium, in which each advertiser makes one bid.

    Args:
        market: A ``MarketGenerator``, or a ``Market`` to sample from; by default a small generator.
        quotes: Whether a bidder sees the quote for its choice set before it bids.
        passes: Rounds of best replies.
        markets: The markets that each pass draws; by default enough for 100,000 bidders, or
            for 6,000 where each bidder's curve has to be traced, or bundles answer quotes.
        sample: The share of a log's bidders in each market.
        increment: The step between bids; by default the market's tick.
        seed: Random seed.
        progress: Whether to show a bar on a terminal.

    Returns:
        The bid functions, their ε, and what the seller makes of them.
    """
    source = checked_source(market)
    require_fixed_seats(source, "bayes")
    rules, prior = source.rules, Prior(source, sample)
    example = source if isinstance(source, Market) else prior.draw(0)
    check_whole("passes", passes, most=10_000)
    if markets is None:
        compiled = in_kernel(prior, rules) and (has_slots(source) or not quotes)
        bidders = _BIDDERS_A_PASS if compiled else _TRACED_BIDDERS_A_PASS
        markets = max(30, bidders // max(prior.arrivals, 4))
    check_whole("markets", markets, least=2, most=max(30, _MOST_BIDDERS // prior.arrivals))
    unit, first = or_tick(increment, example, "the increment"), task_seed(seed, "bayes")

    def held_out() -> Iterator[Draws]:
        return (Draws(prior, rules, unit, markets, number) for number in count(first + passes))

    found = solver.passes(prior, rules, unit, markets, quotes=quotes, planned=passes, first=first)
    with progress_bar("passes", passes + 2 * STEPS, 0, progress) as finished:
        for functions in islice(found, passes):  # noqa: B007
            finished(1)
        truthful = functions.with_markups(np.zeros_like(functions.policy.markups))
        gains = [epsilon(bidding, held_out(), finished) for bidding in (functions, truthful)]
    result = BayesNash(
        market=describe(source),
        rules=rules,
        options={
            "quotes": quotes,
            "passes": passes,
            "markets": markets,
            **({"sample": sample} if isinstance(source, Market) else {}),
            "increment": unit,
            "seed": seed,
        },
        functions=functions.to_data(),
        epsilons=pd.DataFrame(gains, _BIDDING, ["epsilon", "low", "high"]),
        outcomes=_outcomes(functions, next(held_out())),
    )
    reps = min(max(markets // 16, FEW_REPETITIONS), _MOST_REPETITIONS)
    conditions = Conditions(reps, seed, sample, rounds=1, warmup=0, min_bid=unit, increment=unit)
    bidding = result.strategy()
    starts = advertiser_starts(bidding, max(Speculating.most, prior.arrivals))
    drawn = prior if isinstance(source, Market) else source  # a fit would learn a log's own bidders
    challenge = Challenge(drawn, conditions, bidding, [bidding], _SEATS)
    responder, gain = challenge.best_response(starts, reps // 5, 5, Runner(progress=progress))
    # One bid is allowed too, so the first ε stands unless the responder clearly beats it.
    spec, gain = (responder.label, gain) if gain.low > gains[0].mean else (None, gains[0])
    further = {"epsilon": gain.mean, "low": gain.low, "high": gain.high, "responder": spec}
    return replace(result, further_bids=further)


_BIDDING = pd.Index(["equilibrium", "truthful"], name="bidding")


def _outcomes(functions: BidFunctions, draws: Draws) -> pd.DataFrame:
    """The seller's figures from exact auctions, under the functions and under truthful bidding."""
    bids = functions.bids(draws, functions.types.of_rows(draws))
    running = Running((2, len(MEASURES)))
    for number in range(min(draws.count, max(30, _EXACT_BIDS // max(draws.size, 20)))):
        played, truthful = (
            settle(draws.market(number, profile)).totals for profile in (bids, draws.truthful)
        )
        vcg, best = truthful.vcg_revenue, truthful.opt_values
        rows = [
            [totals.revenue, totals.efficiency, totals.bumped, vcg, best]
            for totals in (played, truthful)
        ]
        running.add(np.array(rows, float))
    found, possible = running.estimates(), limits(draws.stack.rules)
    found[:, :3] = within(found[:, :3], [possible[name][0] for name in MEASURES[:3]])
    # Shares are ratios of means, since VCG's revenue is near 0 in some markets.
    with np.errstate(all="ignore"):
        shares = found[:, :2, 0] / found[:, 3:, 0]
    columns = [name + end for name in MEASURES[:3] for end in ("", "_low", "_high")]
    table = np.hstack([found[:, :3].reshape(2, -1), shares])
    return pd.DataFrame(table, _BIDDING, [*columns, *MEASURES[3:]])
