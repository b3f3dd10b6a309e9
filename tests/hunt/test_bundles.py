"""Hunts and proofs for bundles, against the rule for bundles by brute force."""

import operator
import random
import textwrap
from collections import Counter
from fractions import Fraction
from itertools import permutations, product

import pytest

from experiments.hunt import Claim, hunt, known_claims, prove
from experiments.hunt.walk import _choice_sets
from sim import Bid, InputError, Market, Rules, settle
from sim.linear import ABOVE, BELOW, EQUAL, Path
from tests.bundle_oracle import BundleOracle, tied_bundles
from tests.hunt.own_rules import RisingQuotes

BUNDLES = {"bundles": True, "alpha": "1/4", "gamma": 1}


def efficiency(market):
    oracle, bids = BundleOracle(market), list(market.bids)
    statuses, _ = oracle.run(bids)
    won = sum(bid for bid, status in zip(bids, statuses, strict=True) if status == "survivor")
    return won / oracle.optimum(bids)


def floor(longest, gamma):
    return 1 / ((1 + gamma) * (longest + Fraction(longest - 1) / gamma))


def test_the_walk_has_every_arrangement_up_to_the_names_of_slots():
    def bundles(rows, names="ABC"):
        return tuple(frozenset(names["ABC".index(slot)] for slot in row) for row in rows)

    walked = {
        bundles(rows, names)
        for slots in (1, 2, 3)
        for rows in _choice_sets(3, slots)
        for names in permutations("ABC")
    }
    every = product(["A", "B", "C", "AB", "AC", "BC", "ABC"], repeat=3)
    assert walked == set(map(bundles, every))


@pytest.mark.parametrize("seed", range(30))
def test_a_traced_run_answers_for_other_points_of_its_region(seed):
    market, rng = tied_bundles(seed, bids=(4, 4), slots=(2, 3)), random.Random(seed)
    point = [bid or Fraction(1) for bid in market.bids]
    path = Path(point)

    def answers():
        outcome = settle(market.with_bids(path.unknowns()))
        curves, totals = outcome.curves(), outcome.totals
        thresholds = [x for curve in curves for x in (curve.acceptance, curve.survival)]
        return list(map(outcome.status, range(4))), [
            totals.opt_bids,
            totals.vcg_revenue,
            *thresholds,
        ]

    def at(form, bids):
        return sum(map(operator.mul, form, (1, *bids)))

    def inside(bids):
        signs = ((at(form, bids), kept) for form, kept in path.conditions.items())
        return all(kept & (ABOVE if x > 0 else BELOW if x else EQUAL) for x, kept in signs)

    statuses, amounts = path.run(answers)
    near = ([x * Fraction(rng.choice([1, 3, 4, 4, 4, 5, 9]), 4) for x in point] for _ in range(99))
    for bids in [*filter(inside, near), [3 * x for x in point]][:4]:
        oracle = BundleOracle(market.with_bids(bids))
        best = oracle.optimum(bids)
        winners = settle(market.with_bids(bids)).totals.optimum.winners
        prices = sum(oracle.optimum(bids, row) - best + bids[row] for row in winners)
        expected = [best, prices, *(x for row in range(4) for x in oracle.thresholds(row))]
        assert [status.value for status in statuses] == oracle.run(bids)[0]
        assert [at(form, bids) / unit for form, unit in map(path.form, amounts)] == expected


@pytest.mark.parametrize(("gamma", "least"), [(1, Fraction(1, 4)), ("1/2", Fraction(1, 3))])
@pytest.mark.slow
def test_the_papers_efficiency_is_refuted_with_its_exact_infimum(gamma, least):
    found = prove("efficiency", rules=BUNDLES | {"gamma": gamma}, most_bids=3, worst=True)
    assert (found.verdict, found.proved_bids, found.extremes) == ("refuted", 2, ((least, False),))
    assert efficiency(found.log) < 1 / (1 + Fraction(gamma))
    assert 0 < efficiency(found.closest[0][1]) - least <= Fraction(1, 1000)


def test_each_length_of_bundle_has_its_own_worst_ratio():
    found = prove("bundle-bound", rules=BUNDLES, most_bids=3, worst=True)
    assert (found.verdict, found.met) == ("proved", found.tried)
    assert list(found.tightness["ratio"]) == [Fraction(1, 2), Fraction(1, 4)]
    assert list(found.tightness["promised"]) == [Fraction(1, 2), Fraction(1, 6)]
    assert "up to 3 bundles on 2 slots" in found.finding()
    assert "up to 2 bids on 2 slots" in prove("bundle-bound", most_bids=2).finding()


@pytest.mark.parametrize("gamma", [Fraction(1, 2), Fraction(1), Fraction(3)])
@pytest.mark.parametrize("nights", [1, 2, 3, 7])
def test_a_chain_of_stays_comes_down_to_the_bound(nights, gamma):
    def chain(links):
        """Each stay bumps the last on one night, and keeps a guest out of each other night."""
        rows = []
        for link in range(links):
            own = [f"n{link * (nights - 1) + night}" for night in range(nights)]
            bid, missed = (1 + gamma) ** link, own if link == links - 1 else own[:-1]
            short = (1 + gamma) * bid * (1 - Fraction(1, 10**9))
            rows += [(bid, own), *((short, night) for night in missed)]
        bids = [Bid(f"b{row}", *fields) for row, fields in enumerate(rows)]
        return Market.of(bids, Rules(0, gamma, bundles=True))

    totals = settle(chain(40)).totals
    assert 0 < totals.winning_bids / totals.opt_bids - floor(nights, gamma) < 1e-6
    assert 0 < efficiency(chain(1)) - 1 / ((1 + gamma) * nights) < 1e-6
    if nights < 4:
        assert 0 < efficiency(chain(2)) - 1 / ((1 + gamma) * nights + nights - 1) < 1e-6


def test_the_bound_holds_with_several_seats():
    for seed in range(150):
        market = tied_bundles(seed, bids=(4, 8), seats=(1, 2, 3))
        if market.rules.gamma and any(market.bids):
            longest = max(map(len, market.choice_sets))
            assert efficiency(market) >= floor(longest, market.rules.gamma)


@pytest.mark.parametrize(
    ("claim", "bids"),
    [("truthful-utility", 2), ("underbidding", 2), ("no-deficit", 3), ("proposition-2", 2)],
)
@pytest.mark.mostly_slow(but_every=4)
def test_four_of_the_five_questions_are_proved(claim, bids):
    found = prove(claim, rules=BUNDLES, most_bids=bids)
    assert (found.verdict, found.proved_bids) == ("proved", bids)
    assert found.met > found.tried / 3


def test_a_shill_helps_its_owner():
    found = prove("shill-gain", rules=BUNDLES, most_bids=3)
    assert (found.verdict, found.proved_bids) == ("refuted", 2)


def test_the_conjecture_asks_about_larger_bundles():
    found = hunt("conjecture", rules=BUNDLES, tries=3000, seed=4)
    lie, log = found.deviation, found.log
    row = log.row(lie.bidder)
    assert set(lie.slots) > set(log[row].slots)
    lied = log.with_rows(lie if bid.bidder == lie.bidder else bid for bid in log)
    prices = []
    for oracle in map(BundleOracle, (log, lied)):
        acceptance, survival = oracle.thresholds(row)
        assert oracle.run(oracle.bids)[0][row] == "survivor"
        prices.append(survival * (Fraction(3, 4) if acceptance < survival else 1))
    assert prices[0] - prices[1] == found.violation.bound - found.violation.value > 0


class OneBumpEach(Claim):
    """No bid bumps more than one."""

    bidding, most = "truthful", 1

    def holds(self, outcome):
        bumpers = Counter(result.bumped_by for result in outcome if result.bumped_by)
        return max(bumpers.values(), default=0) <= self.most


class TwoBumpsEach(OneBumpEach):
    """No bid bumps more than two."""

    most = 2


@pytest.mark.parametrize("mechanism", ["paper", RisingQuotes()], ids=str)
@pytest.mark.slow
def test_a_users_claim_is_refuted_only_for_bundles(mechanism):
    found = prove(OneBumpEach, rules=BUNDLES | {"mechanism": mechanism}, most_bids=3)
    assert (found.verdict, found.log.choice_sets) == ("refuted", (("A",), ("B",), ("A", "B")))
    assert prove(OneBumpEach, most_bids=3).verdict == "proved"


def test_a_hunt_finds_a_bid_that_bumps_three():
    log = hunt(TwoBumpsEach, rules=BUNDLES, tries=3000).log
    assert BundleOracle(log).run(list(log.bids))[1] == {0: 3, 1: 3, 2: 3}


@pytest.mark.parametrize("name", known_claims())
def test_each_claim_is_judged_or_says_that_it_cannot_be(name):
    if name.startswith(("lemma-6", "example-3")):
        for ask in (hunt, prove):
            with pytest.raises(InputError, match="says nothing of bundles"):
                ask(name, rules=BUNDLES)
    else:
        found = hunt(
            name, rules=BUNDLES | {"boundary": "accept"}, tries=2 if "equilibrium" in name else 30
        )
        assert found.met
        assert found.settings()["bundles"]


@pytest.mark.parametrize(
    "mechanism", ["vcg", "fee:amount=1", "posted-price:price=1", "always-discount"]
)
def test_a_built_in_mechanism_is_traced(mechanism):
    found = prove("no-deficit", rules=BUNDLES | {"mechanism": mechanism}, most_bids=2)
    assert (found.verdict, found.met) == ("proved", found.tried)


def test_vcg_serves_the_optimum():
    found = prove("efficiency", rules=BUNDLES | {"mechanism": "vcg"}, most_bids=3, worst=True)
    assert (found.verdict, found.extremes) == ("proved", ((1, True),))


def test_a_refutation_with_its_worst_ratio_fits_one_screen(cli):
    ran = cli(
        "hunt", "efficiency", "--bundles", "--prove", "--worst", "--most-bids", 3, "--jobs", 1
    )
    assert "1/4" in ran.out
    assert sum(len(textwrap.wrap(line, 80)) or 1 for line in ran.out.splitlines()) <= 24


def test_the_paper_has_no_bundles(cli):
    cli("paper", "--bundles").assert_refused("Leave out --bundles")
