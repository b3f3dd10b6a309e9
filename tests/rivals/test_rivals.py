"""Each rival against its definition, by brute force."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from experiments.rivals import (
    VCG,
    AlwaysDiscount,
    Mechanism,
    Paper,
    PostedPrice,
    Randomised,
    Sale,
    SurvivalRefund,
)
from experiments.sweep import sweep
from sim import Bid, InputError, Market, MarketGenerator, Rules, StrategyError, Uniform
from sim.mechanism.variants.randomised import competitive_ratio
from tests.oracle import Oracle
from tests.support import one_slot, tied_market

MARKETS = [tied_market(seed, truthful=True, most_bids=6) for seed in range(60)]
SMALL = MarketGenerator(bidders=6, slots=2)


def sold(mechanism, market, rng=None):
    sale = mechanism.sell(market, rng)
    return sorted(sale.survivors), sorted(sale.bumped), sale.revenue


def test_the_three_rules_that_bump_as_the_paper_does():
    differ = set()
    for market in MARKETS:
        oracle, alpha = Oracle(market), market.rules.alpha
        statuses = list(enumerate(oracle.run(oracle.bids)[0]))
        kept, bumped = ([row for row, s in statuses if s == one] for one in ("survivor", "bumped"))
        thresholds = [oracle.thresholds(row) for row in kept]
        prices = sum(sv if ac == sv else (1 - alpha) * sv for ac, sv in thresholds)
        payments = alpha * sum(oracle.bids[row] for row in bumped)
        revenues = {
            Paper(): prices - payments,
            AlwaysDiscount(): (1 - alpha) * sum(sv for _, sv in thresholds) - payments,
            SurvivalRefund(): prices - alpha * sum(oracle.thresholds(row)[1] for row in bumped),
        }
        for mechanism, revenue in revenues.items():
            assert sold(mechanism, market) == (kept, bumped, revenue)
        differ.add(len(set(revenues.values())))
    assert 3 in differ


def test_refunding_the_survival_threshold_runs_a_deficit():
    # The 1 would have survived from 50 on, so it is paid 12.5 out of a price of 2.
    found = sweep(one_slot(1, 100), gamma=1, sample=1, reps=1, mechanisms=[SurvivalRefund]).rivals
    assert found[["revenue", "deficit_share"]].values.tolist() == [[1.75, 0], [-10.5, 1]]


def test_vcg_charges_each_winner_what_it_costs_the_others():
    for market in MARKETS:
        oracle = Oracle(market)
        bids, (winners, bumped, revenue) = oracle.bids, sold(VCG(), market)
        best = oracle.optimum(bids)
        assert (oracle.fits(winners), sum(bids[row] for row in winners), bumped) == (True, best, [])
        assert revenue == sum(oracle.optimum(bids, row) - best + bids[row] for row in winners)


@pytest.mark.parametrize("price", ["clearing", 0, 2, "3/2"])
def test_a_posted_price_serves_whoever_comes_first_and_fits(price):
    for market in MARKETS:
        oracle = Oracle(market)
        if price == "clearing":
            seats = oracle.optimum([bid > 0 for bid in oracle.bids])
            asked = sorted(oracle.bids, reverse=True)[seats - 1]
        else:
            asked = Fraction(price)
        served = []
        for row, bid in enumerate(oracle.bids):
            if bid and bid >= asked and oracle.fits([*served, row]):
                served.append(row)
        assert sold(PostedPrice(price), market) == (served, [], asked * len(served))


class Draws:
    """Chosen numbers in place of random ones: the offset u, and then a coin for each bidder."""

    def __init__(self, u, coins):
        self.u, self.coins = u, coins

    def random(self, count=None):
        return self.u if count is None else np.broadcast_to(self.coins, count)


def rounded_down(bid, base, u):
    return max(base ** (u + k) for k in range(-40, 40) if base ** (u + k) <= bid) if bid else 0


def test_the_randomised_ratio_solves_its_equation():
    assert competitive_ratio(Fraction(1, 4)) == pytest.approx(1.824388, abs=1e-6)
    ratios = [competitive_ratio(Fraction(1, 10**power)) for power in (30, 17, 9, 3, 1, 0)]
    assert ratios == sorted(ratios)
    assert ratios[0] == 1
    # c − 1 = ln((1+α)c) is Lambert's equation written out.
    assert ratios[-1] - 1 == pytest.approx(math.log(2 * ratios[-1]))


def test_the_randomised_rule_follows_its_steps():
    rng, base = np.random.default_rng(0), 1.25 * 1.824388
    for market in MARKETS:
        u, coins = rng.random(), rng.random(len(market))
        rounded = [rounded_down(bid, base, u) for bid in market.bids]
        shadow = Oracle(market.with_rules(Rules(0, 0, "reject"))).run(rounded)[0]
        real = [row for row, bid in enumerate(market.bids) if coins[row] * bid < rounded[row]]
        kept, bumped = ([r for r in real if shadow[r] == one] for one in ("survivor", "bumped"))
        found = sold(Randomised(), market.with_rules(alpha=0.25), Draws(u, coins))
        assert found == (kept, bumped, None)


def test_the_randomised_rule_meets_its_ratio_on_rising_bids():
    bids, rng = [round(1.1**power, 4) for power in range(60)], np.random.default_rng(0)
    market, shares = one_slot(*bids), []
    for _ in range(1_500):
        kept, bumped, _ = sold(Randomised(), market, rng)
        shares.append((sum(bids[r] for r in kept) - sum(bids[r] for r in bumped) / 4) / bids[-1])
    error = np.std(shares) / math.sqrt(len(shares))
    assert abs(np.mean(shares) - Randomised().worst_case(market.rules)) < 3 * error < 0.05


def test_at_alpha_zero_the_randomised_rule_is_optimal():
    kept, bumped, _ = sold(Randomised(), one_slot(1, 3, 2, 3.01, alpha=0))
    assert (kept, bumped) == ([3], [0, 1])


def test_each_repetition_has_its_own_chance():
    found = sweep(one_slot(1), gamma=1, sample=1, reps=20, speculator=None, mechanisms="randomised")
    assert 0 < found.rivals["efficiency_share"][1] < 1


def test_rivals_run_on_any_matroid():
    bids = [Bid(f"b{bid}", bid, "any") for bid in (1, 2, 9, 3)]
    market = Market.of(bids, matroid=Uniform(2))
    found = sweep(market, gamma=1, sample=1, reps=1, speculator=None, mechanisms="all").rivals
    revenue = dict(zip(found["mechanism"], found["revenue"], strict=True))
    assert (revenue["vcg"], revenue["posted-price"]) == (4, 6)


def test_a_users_mechanism_joins_from_a_plugin(tmp_path, cli):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import dataclass\n"
        "from experiments.rivals import Mechanism, Sale\n"
        "@dataclass(frozen=True)\n"
        "class First(Mechanism):\n"
        "    fee: float = 3.0\n"
        "    def sell(self, market, rng): return Sale([0], revenue=self.fee)\n"
    )
    words = [
        "sweep",
        "generated:bidders=6",
        "--gamma",
        1,
        "--reps",
        2,
        "--plugin",
        tmp_path / "mine.py",
        *("--speculator", "coalition"),
    ]
    everyone = cli(*words, "--json").json["rivals"]
    assert [row["mechanism"] for row in everyone[::6]] == ["paper", "first"]
    paper, mine = cli(*words, "--mechanisms", "first:fee=5", "--json").json["rivals"]
    assert (mine["mechanism"], mine["revenue"]) == ("first:fee=5.0", 5)
    assert mine["lead"] == pytest.approx(5 - paper["revenue"])


@pytest.mark.parametrize(
    ("sell", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError.*test_rivals.py, line"),
        (lambda: [0], "a list where a Sale belongs"),
        (lambda: Sale(["a"]), "by their positions"),
        (lambda: Sale([-1]), "outside 0 to 5"),
        (lambda: Sale([0], [6]), "outside 0 to 5"),
        (lambda: Sale([0], [0]), "twice"),
        (lambda: Sale([0, 1, 2]), "cannot all be seated"),
        (lambda: Sale([0], revenue=math.nan), "revenue is nan"),
    ],
)
def test_a_broken_mechanism_is_named_with_its_seed(sell, cause):
    @dataclass(frozen=True)
    class Broken(Mechanism):
        def sell(self, market, rng):
            return sell()

    with pytest.raises(StrategyError, match=f'1 of --seed 7: mechanism "broken" failed.*{cause}'):
        sweep(SMALL, gamma=1, reps=1, seed=7, speculator=None, mechanisms=[Broken])


@pytest.mark.parametrize(
    ("rival", "words"),
    [
        ("vgc", 'mean "vcg"'),
        ("posted-price:price=-1", "negative"),
        ("vcg:x=1", '"x"'),
        (3, "Subcl"),
    ],
)
def test_a_bad_rival_is_refused(rival, words):
    with pytest.raises(InputError, match=words):
        sweep(SMALL, mechanisms=[rival])
