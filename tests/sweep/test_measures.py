"""A sweep's numbers, worked out again from the definitions."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from experiments.matches.repetition import Repetition
from experiments.statistics import estimate
from experiments.tournament import Conditions
from sim import Bid, Market, MarketGenerator, Offer, Rules, Speculator, settle
from sim.mechanism.catalogue import pays_without_limit
from tests.oracle import Oracle
from tests.support import one_slot
from tests.sweep.quick import sweep

SMALL = MarketGenerator(bidders=6, slots=2, choice_size=1)
REPS = 6
POSSIBLE = {
    **dict.fromkeys(["revenue", "revenue_share", "vcg_revenue"], (0, np.inf)),
    **dict.fromkeys(["efficiency_share", "bumped_share"], (0, 1)),
    "effective_efficiency_share": (-np.inf, 1),
}


@dataclass(frozen=True)
class Eight(Speculator):
    def offers(self, view):
        return [Offer(8, "s1")]


def by_definition(market, attacked):
    honest = Oracle(market)
    optimum = honest.optimum(honest.bids)
    winners = Oracle(market.with_rules(Rules(0, 0))).run(honest.bids)[0]
    vcg = sum(
        honest.optimum(honest.bids, row) - optimum + honest.bids[row]
        for row, status in enumerate(winners)
        if status == "survivor"
    )
    oracle = Oracle(market.with_rows([Bid("x", 8, "s1", 0)] * attacked + list(market)))
    bids, values, alpha = oracle.bids, oracle.values, market.rules.alpha
    statuses = list(enumerate(oracle.run(bids)[0]))
    kept, bumped = ([row for row, s in statuses if s == one] for one in ("survivor", "bumped"))
    utility = [oracle.utility(row, bid, oracle.thresholds(row)) for row, bid in enumerate(bids)]
    payments = alpha * sum(bids[row] for row in bumped)
    revenue = sum(values[row] - utility[row] for row in kept) - payments
    accepted = [row for row in kept + bumped if values[row]]
    return {
        "revenue": revenue,
        "revenue_share": revenue / vcg,
        "efficiency_share": sum(values[row] for row in kept) / optimum,
        "effective_efficiency_share": (sum(bids[row] for row in kept) - payments)
        / oracle.optimum(bids),
        "bumped_share": len(set(accepted) & set(bumped)) / len(accepted),
        "speculator_share_of_opt": utility[0] * attacked / optimum,
        "vcg_revenue": vcg,
    }


def markets(alpha, gamma, **shape):
    source = replace(SMALL, rules=Rules(alpha, gamma), **shape)
    return [Repetition(source, Conditions(seed=3), number).market for number in range(REPS)]


@pytest.fixture(scope="module")
def swept():
    grid = {"alpha": [0.1, 0.25], "gamma": [0.5, 1], "vary": {"arrivals": ["random", "rising"]}}
    return sweep(
        SMALL, **grid, speculator=Eight(), team_size=1, reps=REPS, seed=3, mechanisms="vcg"
    )


@pytest.mark.slow
def test_every_measure_and_interval(swept):
    assert len(swept.cells) == (3 + 2) * 2 * 2  # the paper's γ is added at α = 0.1
    for cell in swept.cells.to_dict("records"):
        drawn = markets(cell["alpha"], cell["gamma"], arrivals=cell["arrivals"])
        samples = [by_definition(market, cell["bidding"] == "attack") for market in drawn]
        for name in samples[0]:
            sample = np.array([one[name] for one in samples], float)
            reach = stats.t.ppf(0.975, REPS - 1) * stats.sem(sample)
            mean, low, high = estimate(sample)
            assert mean == pytest.approx(sample.mean())
            # Skew lengthens one side of Student's interval.
            assert min(mean - low, high - mean) == pytest.approx(reach, abs=1e-12)
            least, most = POSSIBLE.get(name, (-np.inf, float(cell["alpha"] / cell["gamma"])))
            assert least <= sample.min() <= sample.max() <= most
            found = [cell[name + end] for end in ("", "_low", "_high")]
            assert found == pytest.approx([mean, max(low, least), min(high, most)])


def test_the_papers_rule_measures_the_same_as_a_rival(swept):
    truthful = swept.cells.query("bidding == 'truthful'")
    paper, vcg = (swept.rivals.query(f"mechanism == '{name}'") for name in ("paper", "vcg"))
    for name in ("revenue", "efficiency_share", "effective_efficiency_share", "bumped_share"):
        assert paper[name].tolist() == pytest.approx(truthful[name].tolist())
    assert vcg["lead"].tolist() == pytest.approx(list(truthful.eval("vcg_revenue - revenue")))


@pytest.mark.slow
def test_recommendations_belong_to_their_own_point(swept):
    assert len(swept.recommendations) == 2 * 2 * 3
    for row in swept.recommendations.query("bidding != 'either'").to_dict("records"):
        revenues = {
            gamma: [
                float(by_definition(market, row["bidding"] == "attack")["revenue"])
                for market in markets(row["alpha"], gamma, arrivals=row["arrivals"])
            ]
            for gamma in (0.5, 1, row["paper_gamma"])
        }
        chosen = revenues[row["gamma"]]
        assert sum(chosen[:3]) == pytest.approx(max(sum(one[:3]) for one in revenues.values()))
        assert row["held_out"] == pytest.approx(np.mean(chosen[3:]))
        assert row["paper_held_out"] == pytest.approx(np.mean(revenues[row["paper_gamma"]][3:]))


def test_the_bounds_are_the_papers(swept):
    rows = swept.cells.query("alpha == 0.25 and gamma == 1 and arrivals == 'random'")
    names = [
        "revenue_share",
        "efficiency_share",
        "effective_efficiency_share",
        "speculator_share_of_opt",
    ]
    truthful, attack = rows[[f"{name}_bound" for name in names]].values.tolist()
    assert truthful == [1 / 4, 1 / 2, 3 / 8, 1 / 4]
    assert attack == [1 / 4, 1 / 6, 3 / 8, 1 / 4]
    assert rows["revenue_bound"].tolist() == pytest.approx(list(rows["vcg_revenue"] / 4))


def test_no_bound_is_shown_outside_the_region():
    cells = sweep(SMALL, gamma=["1/3", 0.34], reps=1, speculator=None).cells
    assert cells["guaranteed"].tolist() == cells["efficiency_share_bound"].notna().tolist()
    assert cells["guaranteed"].tolist() == [False, True, True]


@pytest.mark.parametrize(("gamma", "pays"), [("0.3", True), ("1/3", False), ("0.35", False)])
def test_where_speculators_alone_can_take_money(gamma, pays):
    step = 1 + Fraction(gamma)
    rungs = [step**power for power in range(40)]
    # The top is a little high, and a last bid is rejected just under it, to earn the discount.
    bids = [*rungs[:-1], rungs[-1] * Fraction("1.0002"), rungs[-1] * step * Fraction("1.0001")]
    market = Market.of(
        [Bid(f"x{n}", bid, "s", 0) for n, bid in enumerate(bids)], Rules(0.25, gamma)
    )
    assert (settle(market).totals.speculator_profit > 0) == pays
    assert pays_without_limit(market.rules) == pays


def test_the_unit_of_money_makes_no_difference():
    log = MarketGenerator(bidders=12, slots=3).draw(1)
    cents, euros = (
        sweep(log.scaled(unit), gamma=[0.5, 2], reps=4, min_bid=unit, noise=0) for unit in (100, 1)
    )
    assert cents.cells["revenue"].tolist() == pytest.approx(list(100 * euros.cells["revenue"]))
    assert (
        cents.cells["speculator_share_of_opt"].tolist()
        == euros.cells["speculator_share_of_opt"].tolist()
    )
    assert cents.recommendations["gamma"].tolist() == euros.recommendations["gamma"].tolist()


def test_each_kind_of_parameter_takes_effect():
    def revenues(column="revenue", bidding="truthful", **vary):
        options = {"gamma": 1, "reps": 1, "sample": 1, "noise": 0, "vary": vary}
        cells = sweep(one_slot(1, 3, 5), **options).cells
        return cells.loc[cells["bidding"] == bidding, column].tolist()

    assert revenues(capacity=[1, 2, 3]) == [0.75 * 2.5 - 0.25, 0.75 * 1 + 2 - 0.25, 0]
    assert revenues(alpha=[0, 0.2]) == [2.5, 1.8]
    assert revenues("vcg_revenue", sample=[0.3, 1]) == [0, 3]
    assert revenues("revenue", "attack", advertiser="overbidder:factor=2", speculator=None) == [
        3.25
    ]
    # One ladder under the 5: 2.5 alone, or 1.25 and 2.5.
    takes = revenues("speculator_share_of_opt", "attack", min_bid=[1, 2])
    assert takes == [0.25 * 3.75 / 5, 0.25 * 2.5 / 5]


def test_a_logs_own_bids_and_speculators_are_not_truthful_bidding():
    log = Market.of([Bid("x", 4, "s", 0), Bid("a", 1, "s", 2), Bid("b", 9, "s", 5)])
    assert sweep(log, gamma=1, reps=1, sample=1).cells["revenue"][0] == 4 - 0.5
