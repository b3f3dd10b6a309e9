"""What strategies earn on a generator's logs, with the log as prior and with the true odds.

``python -m tests.market.odds STRATEGY LOGS [MARKET…]`` prints the figures of docs/priors.md.
"""

import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sim import AuctionModel, Market, MarketGenerator, Prior, Team
from sim.market.prior import sampled
from strategies import Blind, Truthful
from strategies.beliefs.draws import Draws
from strategies.beliefs.solver import solved

CENT = Fraction(1, 100)
MARKETS = {
    "small": MarketGenerator(15, 3),
    "built-in": MarketGenerator(),
    "rising": MarketGenerator(arrivals="rising"),
    "thin": MarketGenerator(100, 50, choice_size=1),
    "windows": MarketGenerator(150, 100),
    "popular": MarketGenerator(150, 60, choices="random"),
    "thick": MarketGenerator(600, 20),
    "large": MarketGenerator(1500, 500),
}


class SameBidders(Prior):
    """Samples of the log itself, as the markets that are played are."""

    def draw(self, number):
        return sampled(self._source, self._share, 1_000 + number)

    def stack(self, count, number=0):
        log, rows = self._source, self._stacked_rows(count, number).ravel()
        columns = log.values.take(rows), log.bids.take(rows), log.choices.take(rows)
        return Market(*columns, log.slots, log.capacities, log.rules)

    @property
    def _key(self):
        return "same bidders", id(self._source)


def share_of_blind(prior, log):
    """Its profit as a share of αOPT/γ."""
    shares = []
    for seed in range(3):
        market, teams = sampled(log, 0.8, seed), [Team(Blind(), 1)]
        model = AuctionModel(market, Truthful(), teams, prior=prior, collect=False, min_bid=0.5)
        totals = model.run(1).outcome.totals
        shares.append(float(4 * totals.speculator_profit / totals.opt_advertisers))
    return np.mean(shares)


def gain_of_a_seat(strategy, prior, log, odds):
    """Over truth, among truthful rivals; for ``bayes``, in the equilibrium of the true odds."""
    played = Draws(SameBidders(log), log.rules, CENT, 40, 99)
    effort = (30_000, False, 20) if strategy == "bayes" else (120_000, strategy != "prior", 1)
    functions, field = solved(prior, log.rules, CENT, *effort), played.truthful
    if strategy == "bayes":
        rivals = solved(odds, log.rules, CENT, *effort)
        field = rivals.bids(played, rivals.types.of_rows(played))
    faced, kinds = played.prospects(field), functions.types.of_rows(played)
    bids, seats = functions.bids(played, kinds), slice(None)
    if functions.by_quote:
        seats = slice(3_000)
        for row, kind in enumerate(kinds[seats]):
            amounts = int(played.values[row]) * CENT, Fraction(faced.quote[row]) * CENT
            bids[row] = round(100 * functions._bid(None if kind < 0 else kind, *amounts, "accept"))
    gains = faced.utility(played.values, bids) - faced.utility(played.values, played.truthful)
    return gains[seats].mean() / 100


def earnings(strategy, market, logs, prior=Prior):
    """The mean with the true odds; the mean lead of the log's prior, and its standard error."""
    generator, pairs = MARKETS[market], []
    odds = Prior(replace(generator, bidders=round(0.8 * generator.bidders)))
    for log in map(generator.draw, range(logs)):
        priors = odds, prior(log)
        if strategy == "blind":
            pairs.append([share_of_blind(belief, log) for belief in priors])
        else:
            pairs.append([gain_of_a_seat(strategy, belief, log, odds) for belief in priors])
    true, found = np.transpose(pairs)
    return true.mean(), (found - true).mean(), (found - true).std(ddof=1) / logs**0.5


if __name__ == "__main__":
    for name in sys.argv[3:] or MARKETS:
        figures = earnings(sys.argv[1], name, int(sys.argv[2]))
        print("{:9} {:.3f} {:+.3f} ± {:.3f}".format(name, *figures), flush=True)
