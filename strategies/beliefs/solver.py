"""Fictitious play over a prior: each pass draws new markets and replies to all passes so far."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import count, islice

from sim import Prior, Rules
from sim.mechanism.accelerators import has_capacities
from strategies.beliefs.draws import Draws, in_kernel
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.prospects import Prospects
from strategies.beliefs.replies import Beliefs, truthful_functions
from strategies.beliefs.types import Types

_SAMPLES_A_TYPE = 1_000
_FEWEST_MARKETS = 60
_SLOWER = 30
"""About how much longer a bidder's own curve takes than its share of the kernel's arrays."""


def markets_for(prior: Prior, rules: Rules, bidders: int) -> int:
    """How many markets take about as long as so many bidders of the built-in market."""
    markets = bidders // max(prior.arrivals, 60)
    if in_kernel(prior, rules):
        return max(_FEWEST_MARKETS, markets)
    return max(2, markets // _SLOWER // (1 if has_capacities(prior.draw(0)) else 4))


@lru_cache(maxsize=1)
def _among_the_truthful(
    prior: Prior, rules: Rules, unit: Fraction, markets: int, number: int
) -> tuple[Draws, Prospects]:
    """The first pass, which the replies with and without quotes share."""
    draws = Draws(prior, rules, unit, markets, number)
    return draws, draws.prospects(draws.truthful)


def passes(
    prior: Prior,
    rules: Rules,
    unit: Fraction,
    markets: int,
    *,
    quotes: bool,
    planned: int,
    first: int = 0,
) -> Iterator[BidFunctions]:
    """The bid functions after each pass. The first are the best reply to truthful bidding.

    Args:
        prior: Where markets come from.
        rules: The seller's rules.
        unit: The step between bids.
        markets: How many each pass draws.
        quotes: Whether a bid may depend on the quote.
        planned: How many passes will be used. More samples allow finer types.
        first: The number of the first draw.
    """
    draws, faced = _among_the_truthful(prior, rules, unit, markets, first)
    reach = max(1, planned / 8)
    samples = min(_SAMPLES_A_TYPE * (3 if quotes else 1) / reach, markets / 2)
    types = Types.fitted(draws, max(samples, 1 if draws.in_kernel else 200))
    functions = truthful_functions(draws, faced, types, 33 if planned == 1 else 49, quotes)
    beliefs, kinds = Beliefs(functions, faced), types.of_rows(draws)
    for number in count(1):
        # Later passes weigh more, since the early ones answered bids that nobody makes any longer.
        beliefs.add(faced, kinds, keep=(1 - 1 / number) ** 3)
        old, new = functions.policy.markups, beliefs.best_reply().policy.markups
        functions = functions.with_markups(old + (new - old) * min(1, 3 / (number + 2)))
        yield functions
        draws = Draws(prior, rules, unit, markets, first + number)
        kinds = types.of_rows(draws)
        faced = draws.prospects(functions.bids(draws, kinds))


@lru_cache(maxsize=32)
def solved(
    prior: Prior, rules: Rules, unit: Fraction, bidders: int, quotes: bool, planned: int
) -> BidFunctions:
    """The bid functions after so many passes, each of about so many bidders."""
    markets = markets_for(prior, rules, bidders)
    played = passes(prior, rules, unit, markets, quotes=quotes, planned=planned)
    return next(islice(played, planned - 1, None))
