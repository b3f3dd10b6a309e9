"""The manual's verdicts on each mechanism, read from its tables, and the vesting bound."""

import re
from fractions import Fraction

import pytest

from experiments.hunt import find_claim, hunt, judge, prove
from experiments.hunt.draft import Draft
from sim import Bid, Market, Rules, settle
from sim.mechanism.catalogue import built_in, opens
from tests.hunt.own_rules import InsuredRefund, RisingQuotes
from tests.mechanism.test_seller_rules import BruteForce, random_market
from tests.support import ROOT

SECTION = (ROOT / "docs/mechanism.md").read_text(encoding="utf-8").split("\n### ")[1]
(HEADER, _, *ROWS), (_, _, *WITNESSES) = (
    [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    for table in re.findall(r"(?:^\|.*\n)+", SECTION, re.M)
)
CELLS = [
    (row[0].strip("`"), header.split("`")[1], verdict)
    for row in ROWS
    for header, verdict in zip(HEADER[1:], row[1:], strict=True)
]
(LOSS,) = re.findall(r"--loss ([\d.]+)", SECTION)
POLICIES = ["first-come", "bid-prices", "bump-blind", "bump-informed"]
FAILS = [cell for cell in CELLS if cell[2].startswith("fails")]


def witness(verdict, mechanism):
    (text,) = (bids for letter, bids, _ in WITNESSES if f"({letter})" in verdict)
    entries, bids = text.strip("`").split(", "), []
    for row, entry in enumerate(entries):
        amount, *words = entry.split()
        flags = {
            "shill": {"value": 0, "owner": str(len(entries) - 1)},
            "withdraws": {"withdraw": row},
        }
        options = {}
        for word in words:
            options |= flags.get(word) or dict([word.split("=")])
        bids.append(Bid(str(row), amount, "s", time=row, **options))
    return Market.of(bids, Rules(mechanism=mechanism, loss=LOSS))


def by_brute_force(market):
    """Each bid's payment and utility."""
    brute, alpha, results = BruteForce(market), market.rules.alpha, []
    for row, bid in enumerate(market.bids):
        acceptance, survival = brute.thresholds(row)
        fate, paid, utility = brute.result(row, bid, (acceptance, survival))
        change = {
            ("always-discount", "survivor"): (1 - alpha) * survival - paid,
            ("survival-refund", "bumped"): -alpha * survival - paid,
        }.get((brute.name, fate), 0)
        results.append((paid + change, utility - change))
    return list(zip(*results, strict=True))


def is_refuted(claim, market):
    """The five questions from their definitions, on one slot."""
    payments, utilities = by_brute_force(market)
    rows = list(enumerate(market))
    if claim == "truthful-utility":
        return any(bid.bid == bid.value and utilities[row] < 0 for row, bid in rows)
    if claim == "underbidding":
        return any(
            utilities[row] > by_brute_force(market.with_bid(row, bid.value))[1][row]
            for row, bid in rows
            if bid.bid < bid.value
        )
    if claim == "no-deficit":
        return sum(payments) < 0
    if claim == "shill-gain":
        alone = by_brute_force(market.with_bid(0, 0))[1][-1]
        return utilities[-1] + min(0, utilities[0]) > max(0, alone)
    return sum(utilities[row] for row, bid in rows if not bid.value) > max(market.values) / 4


def hunted(claim, mechanism, tries, **options):
    rules = {"alpha": "1/4", "gamma": 1, "loss": LOSS, "mechanism": mechanism}
    return hunt(claim, rules=rules, tries=tries, **options)


def test_the_table_has_every_mechanism_that_sets_prices():
    priced = {name for name, kind in built_in().items() if opens(kind)} - {*POLICIES}
    assert {mechanism.partition(":")[0] for mechanism, _, _ in CELLS} == priced
    assert len(CELLS) == 5 * len(priced)


@pytest.mark.parametrize("policy", POLICIES)
def test_under_a_sellers_policy_underbidding_pays_and_there_is_no_deficit(policy):
    assert hunted("underbidding", policy, 300).found
    assert prove("no-deficit", rules={"mechanism": policy}, most_bids=2).verdict == "proved"


@pytest.mark.parametrize(("mechanism", "claim", "verdict"), FAILS)
def test_each_witness_refutes_its_claim(mechanism, claim, verdict):
    market = witness(verdict, mechanism)
    assert is_refuted(claim, market)
    assert not judge(find_claim(claim), market).holds


@pytest.mark.parametrize(("mechanism", "claim", "verdict"), FAILS)
@pytest.mark.slow
def test_a_hunt_finds_each_flaw_unaided(mechanism, claim, verdict):
    assert hunted(claim, mechanism, 10_000).found


@pytest.mark.parametrize(("mechanism", "claim", "verdict"), sorted({*CELLS} - {*FAILS}))
@pytest.mark.mostly_slow(but_every=5)
def test_a_short_hunt_finds_nothing_against_the_rest(mechanism, claim, verdict):
    result = hunted(claim, mechanism, 150)
    assert (result.found, result.met > 50) == (False, True)
    if claim == "proposition-2":
        stated = Fraction(verdict.partition(";")[0])
        assert all(one.value <= stated * one.base for one, _ in result.closest)
        shares = []
        for rungs in (range(20, 30), [29]):
            ladder = [Bid(str(power), 2**power, "s", 0) for power in rungs]
            market = Market.of([*ladder, Bid("a", 2**30, "s")], Rules(mechanism=mechanism))
            shares.append(settle(market).totals.speculator_profit / 2**30)
        assert 0.99 * stated <= max(shares) <= stated


@pytest.mark.parametrize(("mechanism", "claim", "verdict"), sorted({*CELLS} - {*FAILS}))
@pytest.mark.mostly_slow(but_every=11)
def test_the_rest_are_proved_up_to_the_stated_size(mechanism, claim, verdict):
    (bids,) = re.findall(r"proved up to (\d) bids", verdict)
    proof = prove(claim, rules={"mechanism": mechanism, "loss": LOSS}, most_bids=int(bids))
    assert (proof.verdict, proof.met > 0) == ("proved", True)


def test_a_hunt_varies_protection_where_only_payments_read_it():
    log = hunted("no-deficit", InsuredRefund, 300).log
    assert any(log.protections)
    assert settle(log).totals.revenue < 0


def test_a_hunt_climbs_a_users_own_quotes():
    """Bids of 1, 2, 6, … 7! each just bump, and then 8! − 1 is rejected."""
    (ratio,) = hunted("lemma-4-optimum", RisingQuotes, 300, worst=True).tightness["ratio"]
    assert Fraction(1, 8) <= ratio < Fraction("0.126")


def test_a_low_penalty_lets_speculators_put_the_seller_in_deficit():
    log = hunted("no-deficit", "withdrawal:penalty=0.1", 3_000).log
    assert log.withdrawals
    assert sum(by_brute_force(log)[0]) < 0


def test_shrinking_keeps_times_and_options():
    for seed in range(20):
        market = random_market(seed, "withdrawal")
        copy, start = Draft.of(market).market(), market.arrival_times[0]
        assert list(copy.arrival_times) == [time - start for time in market.arrival_times]
        assert copy.protections == market.protections
        assert [bid.withdraw for bid in copy] == [
            None if bid.withdraw is None else bid.withdraw - start for bid in market
        ]


@pytest.mark.parametrize("rules", [{}, {"gamma": 0}])
def test_the_vesting_bound_is_reached_and_never_passed(rules):
    result = hunt("vesting-bound", rules=rules, tries=600)
    ((closest, market),) = result.closest
    assert (result.found, market.rules.mechanism) == (False, "vesting")
    assert closest.slack < 0.01


@pytest.mark.parametrize("mechanism", ["paper", "vesting:period=1"])
def test_the_vesting_bound_needs_the_whole_period(mechanism):
    assert hunted("vesting-bound", mechanism, 1_000).found


def test_the_figure_shows_payments_and_the_failed_inequality():
    from matplotlib.figure import Figure

    result = hunted("no-deficit", "survival-refund", 500)
    assert list(result.log.bids) == [1, 17]
    ax = result.figures()[0].draw(Figure().add_subplot())
    assert [text.get_text() for text in ax.texts] == [
        "bids 1\nis paid 2.125",
        "bids 17\npays 2",
        "no-deficit fails. The seller's income is 2, below what it pays out (2.125).",
    ]
