"""A finding says so when nothing is gained, and intervals end at what is possible."""

import numpy as np
import pytest

from experiments.matches.limits import limits, most_captured
from experiments.statistics import within
from sim import Bid, Market, MarketGenerator, Rules, settle
from tests.support import tied_market

SMALL = "generated:bidders=4:slots=2 --reps 2 --rounds 2 --warmup 0 --jobs 1"
RANK = f"tournament {SMALL} --responder-effort 0 --strategies"


@pytest.mark.parametrize(
    ("command", "finding"),
    [
        (
            f"{RANK} truthful,underbidder,one-bid --mechanism vcg",
            "none beats truthful bidding. No team of speculators makes a profit.",
        ),
        (f"{RANK} geometric", "Advertisers bid truthfully. Among speculators, geometric leads"),
        (f"decay {SMALL} --mechanism vcg --strategies one-bid", "None of these teams makes"),
        (f"entry {SMALL} --most 2 --mechanism posted-price", "No outbidder speculator makes"),
        ("speculate example-2 --mechanism fee:amount=99 --steps 5", "The search found no attack"),
        ("nash generated:bidders=1 --sequential --grid 0", "every player bids its value."),
    ],
)
def test_no_gain_is_no_lead(cli, command, finding):
    assert finding in cli(*command.split(), "--json").json["finding"]


def test_an_interval_is_cut_but_never_past_its_mean():
    found = within([[0.5, -1, 2], [0.5, 0.4, 0.6], [1.5, 1.2, 2], [0.5, np.nan, np.nan]], 0, 1)
    expected = [[0.5, 0, 1], [0.5, 0.4, 0.6], [1.5, 1.2, 1.5], [0.5, np.nan, np.nan]]
    np.testing.assert_array_equal(found, expected)


def test_the_limits_hold_in_every_auction():
    floors = 0
    rules = ("paper", "survival-refund", "vcg", "posted-price", "paper", "first-come", "bump-blind")
    for seed in range(150):
        mechanism = rules[seed % 7]
        market = tied_market(seed).with_rules(mechanism=mechanism, reserve=seed % 3)
        totals, possible = settle(market).totals, limits(market.rules)
        floors += possible["revenue"][0] == 0
        assert totals.revenue >= possible["revenue"][0]
        assert totals.efficiency <= totals.opt_values * possible["efficiency_share"][1]
        if best := totals.opt_advertisers:
            assert totals.speculator_profit / best <= possible["speculator_share_of_opt"][1]
    assert 60 < floors < 150


@pytest.mark.parametrize("mechanism", ["first-come", "bid-prices:prices=30"])
def test_the_revenue_of_a_seller_who_pays_nobody_ends_at_0(cli, mechanism):
    words = f"{RANK} truthful,one-bid --mechanism {mechanism} --json".split()
    assert min(row["revenue_low"] for row in cli(*words).json["pairings"]) == 0


def test_no_bound_is_assumed_where_a_team_can_pass_it():
    """A rung that the log's own speculator bumps is paid, although no advertiser bids much."""
    log = [Bid("acme", 1, "s"), Bid("other", 100, "s", value=0)]
    outcome = settle(Market.of([log[0], Bid("team", 50, "s", value=0), log[1]]))
    assert outcome.utility(1) > outcome.totals.speculator_bound
    assert most_captured(Market.of(log)) == np.inf
    assert most_captured(Market.of(log[:1])) == 1
    assert most_captured(MarketGenerator(rules=Rules(alpha=0.75))) == np.inf
