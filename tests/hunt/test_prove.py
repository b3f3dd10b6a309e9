"""``hunt --prove``: planted faults are found, and nothing that cannot be traced is proved."""

import math
import random
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest

from experiments import load
from experiments.hunt import Claim, at_least, at_most, find_claim, hunt, judge, prove, walk
from experiments.runner import Runner
from sim import Auction, Bid, InputError, Market, Mechanism, Rules, Status, settle
from tests.hunt.own_rules import InsuredRefund, RisingQuotes
from tests.oracle import Oracle

ODD = Fraction(355, 113)
DEFAULTS = {"alpha": "1/4", "gamma": 1, "boundary": "accept", "ties": "newest"}


def claim(holds, bidding="truthful", **traits):
    body = {"holds": lambda self, outcome: holds(outcome), "bidding": bidding, **traits}
    return type("Planted", (Claim,), {"__module__": __name__, **body})


def paying(refund):
    """The paper's rules with another bump payment, which is a function of the booking."""
    body = {"__module__": __name__, "bump_payment": lambda self, booking: refund(booking)}
    return {"mechanism": type("Planted", (Mechanism,), body)}


def one_slot(statement, bids=2, **options):
    return prove(statement, most_bids=bids, most_slots=1, **options)


# Planted faults.


def test_a_fault_at_one_exact_amount():
    rules = paying(lambda booking: 9 * booking.bid if booking.bid == ODD else 0)
    proof = prove("no-deficit", rules=rules)
    assert (proof.verdict, proof.proved_bids, len(proof.log)) == ("refuted", 1, 2)
    assert proof.log.bids[0] == ODD
    assert settle(proof.log).totals.revenue < 0


def test_a_fault_at_one_point_of_three_amounts():
    def holds(outcome):
        first, *rest = outcome.market.bids
        return len(rest) < 2 or bool(first + rest[0] - 1 or rest[0] - 2 * first or rest[1] - ODD)

    assert list(one_slot(claim(holds), 3).log.bids) == [Fraction(1, 3), Fraction(2, 3), ODD]


def test_a_fault_only_at_a_tie():
    def holds(outcome):
        bids = outcome.market.bids
        return len(bids) < 2 or outcome.status(1) is Status.REJECTED or bids[1] > 2 * bids[0]

    assert list(one_slot(claim(holds)).log.bids) == [1, 2]
    assert one_slot(claim(holds), rules={"boundary": "reject"}).verdict == "proved"


def test_a_fault_only_in_which_of_two_equal_rivals_is_bumped():
    def holds(outcome):
        bids = outcome.market.bids
        alike = len(bids) == 3 and outcome.market.choice_sets == (("A", "B"),) * 3
        return not (alike and outcome.status(0) is Status.BUMPED and bids[0] >= bids[1])

    assert prove(claim(holds), most_bids=3).verdict == "proved"
    first, second, _ = prove(claim(holds), most_bids=3, rules={"ties": "oldest"}).log.bids
    assert first == second


@pytest.mark.parametrize("place", [0, -1])
def test_a_fault_only_on_the_first_or_last_arrangement(place):
    faulty = walk._choice_sets(3, 2)[place]
    proof = prove(claim(lambda outcome: tuple(outcome.market.choice_sets) != faulty), most_bids=3)
    assert (tuple(proof.log.choice_sets), proof.proved_bids) == (faulty, 2)


def test_faults_that_need_each_role():
    def owners(outcome):
        return [(bid.owner, bool(bid.value)) for bid in outcome.market]

    def never(roles):
        return claim(lambda outcome: owners(outcome) != roles, speculators=True, shills=True)

    for first in (("b1", True), ("b1", False), ("b2", False)):
        assert one_slot(never([first, ("b2", True)])).found
    assert one_slot(never([("b1", True), ("b1", False)])).found
    for bidding, verdict in (("any", "refuted"), ("overbids", "proved")):
        gap = claim(lambda outcome: outcome.market[0].value != ODD + outcome.market[0].bid, bidding)
        assert one_slot(gap, 1).verdict == verdict


def test_faults_that_need_an_option():
    assert one_slot("no-deficit", rules={"mechanism": InsuredRefund}).log.protections
    late = paying(lambda booking: 9 * booking.bid if booking.held == 100 else 0)
    assert list(one_slot("no-deficit", rules=late).log.arrival_times) == [0, 100]
    stays = claim(lambda outcome: not outcome.totals.withdrawn)
    assert one_slot(stays, rules={"mechanism": "withdrawal"}).log.withdrawals


def test_a_fault_that_only_a_curve_sees():
    """Only a bid of exactly ODD is paid, which no bid of the market need be."""
    rules = paying(lambda booking: booking.bid if booking.bid == ODD else 0)

    def holds(outcome):
        return ODD in list(outcome.market.bids) or not any(outcome.regrets())

    log = one_slot(claim(holds), rules=rules).log
    assert settle(log.with_bid(0, ODD)).utility(0) > settle(log).utility(0)


def test_faults_that_only_a_rerun_or_opt_sees():
    def rerun(outcome):
        raised = outcome.market.with_bid(0, 3 * outcome.market.bids[0])
        return outcome.rerun(raised).payment(0) != ODD

    log = one_slot(claim(rerun)).log
    assert settle(log.with_bid(0, 3 * log.bids[0])).payment(0) == ODD

    def optimum(outcome):
        return outcome.totals.opt_bids - outcome.totals.winning_bids != ODD

    log = one_slot(claim(optimum)).log
    assert Oracle(log).optimum(list(log.bids)) == ODD + log.bids[0]


@pytest.mark.parametrize(("bids", "slots"), [(1, 3), (3, 2), (3, 3), (2, 4)])
def test_the_arrangements_are_all_markets_up_to_renaming(bids, slots):
    names = "ABCD"[:slots]

    def canonical(rows):
        renamings = (dict(zip(names, order, strict=True)) for order in permutations(names))
        return min(tuple(tuple(sorted(map(new.get, row))) for row in rows) for new in renamings)

    sets = [chosen for size in range(slots) for chosen in combinations(names, size + 1)]
    walked = (rows for used in range(slots) for rows in walk._choice_sets(bids, used + 1))
    assert set(map(canonical, walked)) == set(map(canonical, product(sets, repeat=bids)))


@pytest.mark.parametrize(
    ("name", "rules", "bids", "slots"),
    [
        ("conjecture", {}, 3, 2),
        ("lemma-1-response", {}, 2, 1),
        ("proposition-1", {"gamma": 4}, 2, 1),
        ("proposition-2-values", {}, 2, 1),
        ("shill-discount", {}, 3, 1),
        ("one-slot", {"gamma": 0}, 3, 1),
        ("theorem-1", {"mechanism": "fee"}, 2, 1),
        ("underbidding", {"mechanism": "protection"}, 2, 1),
        ("no-deficit", {"mechanism": "survival-refund"}, 2, 1),
        ("vesting-bound", {"mechanism": "vesting:period=1"}, 3, 1),
        ("lemma-4-optimum", {"mechanism": RisingQuotes}, 3, 1),
    ],
)
@pytest.mark.mostly_slow(but_every=6)
def test_what_a_hunt_refutes_is_refuted_on_no_more_bids(name, rules, bids, slots):
    size = {"rules": DEFAULTS | rules, "most_bids": bids, "most_slots": slots}
    found, proof = hunt(name, tries=5_000, **size), prove(name, **size)
    assert proof.verdict == "refuted"
    assert proof.proved_bids + 1 == len(proof.log) <= len(found.log)
    assert not judge(find_claim(name), proof.log).holds


# What cannot be traced.


@cache
def cached(amount):
    return amount


def swallowed(amount):
    try:
        return Fraction(float(amount))
    except BaseException:
        return amount


UNTRACEABLE = {
    "product": (lambda bid: bid * bid, "multiplies or divides"),
    "quotient": (lambda bid: 1 / bid, "digits"),
    "float": (lambda bid: Fraction(math.sqrt(bid)), "digits"),
    "float factor": (lambda bid: Fraction(0.5 * bid), "with a float"),
    "round": (lambda bid: round(bid, 2), "digits"),
    "floor": (lambda bid: bid // 1, "digits"),
    "hash": (lambda bid: int(bid in {ODD}), "digits"),
    "text": (lambda bid: len(f"{bid}"), "digits"),
    "cache": (lambda bid: cached(bid), "digits"),
    "numpy": (lambda bid: int(np.array([bid], float)[0]), "digits"),
    "caught": (swallowed, "digits"),
    "chance": (lambda bid: bid * (random.random() < 1e-9), "chance"),
    "sample": (lambda bid: bid * int(pd.Series([0, 0]).sample().item()), "chance"),
    "type": (lambda bid: bid * (type(bid) is Fraction and bid == ODD), "exact type"),
}


@pytest.mark.parametrize("kind", UNTRACEABLE)
def test_untraceable_code_is_unknown(kind):
    function, reason = UNTRACEABLE[kind]
    in_claim = one_slot(claim(lambda outcome: function(outcome.market.bids[0]) >= 0))
    in_mechanism = one_slot("no-deficit", rules=paying(lambda booking: 0 * function(booking.bid)))
    for proof in (in_claim, in_mechanism):
        assert (proof.verdict, proof.log) == ("unknown", None)
        assert reason in proof.reason
        assert proof.reason in proof.finding()
        assert kind in ("chance", "sample", "type") or "(test_prove.py, line " in proof.reason


class Lottery(Auction):
    def quote(self, slots):
        return super().quote(slots) + (random.random() < 1e-9)


@dataclass(frozen=True)
class Lucky(Mechanism):
    def open(self, market):
        return Lottery(market.inventory, market.rules)


def test_chance_in_an_auction_is_unknown_though_no_threshold_is_read():
    proof = one_slot("lemma-4-optimum", rules={"mechanism": Lucky})
    assert (proof.verdict, proof.reason) == ("unknown", "it uses chance")


def test_a_claim_that_answers_otherwise_the_second_time_is_unknown():
    calls = []
    proof = one_slot(claim(lambda outcome: calls.append(0) or len(calls) % 2 == 1))
    assert (proof.verdict, "in a replay" in proof.reason) == ("unknown", True)


def test_the_place_of_a_reason_is_never_in_the_standard_library():
    built_in = type("Searching", (type(find_claim("first-come")),), {"_searches": False})
    proof = one_slot(built_in)
    assert (proof.verdict, ".py" in proof.reason) == ("unknown", False)


def test_the_sizes_that_were_finished_stand():
    proof = one_slot(claim(lambda o: len(o) < 3 or float(o.market.bids[0]) > 0), 4)
    assert (proof.verdict, proof.data()["proved_up_to"]) == ("unknown", {"bids": 2, "slots": 1})
    late = prove("lemma-4", seconds=1e-6)
    assert (late.verdict, late.data()["proved_up_to"]) == ("unknown", None)
    assert "because time ran out" in late.finding()


# The worst ratio.


@pytest.mark.parametrize(
    ("name", "rules", "bids", "ratio", "attained"),
    [
        # 1 and then just under 2, which only a strict boundary lets be 2.
        ("lemma-4-optimum", {}, 2, Fraction(1, 2), False),
        ("lemma-4-optimum", {"boundary": "reject"}, 2, Fraction(1, 2), True),
        # 1, 2, 4 and just under 8: (4 − 3/4)/8.
        ("effective-efficiency", {}, 4, Fraction(13, 32), False),
        # Bumped bids of 1, 2 and 4 under a threshold of 8.
        ("lemma-4-bumped", {}, 4, Fraction(7, 8), True),
        # 1, 2, 6 and just under 24.
        ("lemma-4-optimum", {"mechanism": RisingQuotes}, 4, Fraction(1, 4), False),
    ],
)
def test_worst_ratios_worked_out_by_hand(name, rules, bids, ratio, attained):
    proof = one_slot(name, bids, rules=rules, worst=True)
    (row,) = proof.data()["closest"]
    assert (row["ratio"], row["attained"]) == (ratio, attained)
    (seen,) = judge(find_claim(name), row["log"]).comparisons
    assert (seen.value / seen.base == ratio) == attained
    assert abs(seen.value / seen.base - ratio) <= Fraction(1, 1000)


def test_the_worst_ratio_on_two_slots_is_just_below_a_brute_forces():
    rules, sets = Rules(boundary="reject"), [["A"], ["B"], ["A", "B"]]
    ratios = []
    for choices, bids in product(product(sets, repeat=3), product((1000, 2001, 4002), repeat=3)):
        oracle = Oracle(Market.of(map(Bid, "abc", bids, choices), rules))
        shares = {"survivor": 1, "bumped": -rules.alpha, "rejected": 0}
        kept = sum(shares[fate] * bid for fate, bid in zip(oracle.run(bids)[0], bids, strict=True))
        ratios.append(Fraction(kept) / oracle.optimum(bids))
    proof = prove("effective-efficiency", rules=rules, most_bids=3, worst=True)
    ((ratio, attained),) = proof.extremes
    assert (0 < min(ratios) - ratio < Fraction(1, 1000), attained) == (True, False)


def test_ratios_without_a_bound_and_with_a_constant():
    def holds(outcome):
        bid = outcome.market.bids[0]
        yield at_most(1, bid, what="endless")
        yield at_least(2 * bid + 3, bid + 1, what="falling")
        yield at_least(abs(bid - ODD) + bid, bid, what="kinked")

    proof = one_slot(claim(holds), 1, worst=True)
    assert proof.verdict == "refuted"
    assert list(proof.tightness["ratio"]) == [math.inf, 2, 1]
    assert list(proof.tightness["attained"]) == [False, False, True]


# The command.


def test_the_answer_says_what_was_covered():
    def covered(mechanism):
        return one_slot("no-deficit", rules={"mechanism": mechanism}).finding()

    assert (
        "up to 2 bids on 1 slot of one seat (A by first mention), under alpha=1/4 gamma=1"
        in covered("paper")
    )
    assert "at times 0, 1, 2, …; no protection; and no withdrawals" in covered("paper")
    assert "from time 0 at gaps of 0, 1, 2, 10, 100;" in covered("vesting")
    assert "at any gaps; protection of 0, 0.5, 1, 2, 10;" in covered("protection")
    assert "who bid at least their values, beside speculators" in one_slot("theorem-2").finding()
    assert "who bid their values, and nobody else" in one_slot("lemma-4").finding()
    assert "beside shills" in one_slot("shill-gain").finding()
    assert "only because no market meets" in one_slot("conjecture").finding()


def test_json_and_folders(cli, tmp_path):
    command = "hunt", "--prove", "--json", "--exact", "--most-bids", 2, "--out"
    proved = cli(*command, tmp_path / "proved", "efficiency", "--worst").json
    assert (proved["verdict"], proved["found"]) == ("proved", False)
    assert proved["proved_up_to"] == {"bids": 2, "slots": 2}
    assert [(row["ratio"], row["attained"]) for row in proved["closest"]] == [("1/2", False)]
    assert load(tmp_path / "proved").to_json(exact=True) == proved

    refuted = cli(*command, tmp_path / "no", "no-deficit", "--mechanism", "survival-refund").json
    assert (refuted["verdict"], refuted["found"], len(refuted["log"])) == ("refuted", True, 2)
    assert refuted["proved_up_to"] == {"bids": 1, "slots": 2}
    assert cli("run", tmp_path / "no/counterexample.csv", "--json").json["totals"]["revenue"] < 0


def test_refusals(cli):
    for name in ("lemma-6", "first-come", "pure-equilibrium"):
        cli("hunt", name, "--prove").assert_refused("a search of its own")
    cli("hunt", "lemma-4", "--prove", "--tries", 5).assert_refused("--seconds")
    with pytest.raises(InputError, match="says nothing at α = 1/2"):
        prove("lemma-4", rules={"alpha": "1/2"})


def test_a_proof_resumes_and_does_again_what_time_cut_short(tmp_path, monkeypatch, capsys):
    def run(**options):
        runner = Runner(folder=tmp_path, progress=True)
        return prove("no-deficit", most_bids=2, runner=runner, **options)

    assert run(seconds=1e-6).verdict == "unknown"
    whole, walked, original = run(), [], walk._Walker.walk
    assert (whole.verdict, whole.tried) == ("proved", prove("no-deficit", most_bids=2).tried)
    monkeypatch.setattr(walk._Walker, "walk", lambda self: walked.append(0) or original(self))
    assert run().to_json() == whole.to_json()
    assert len(walked) <= 1
    assert "tasks are done (no-deficit 2×2)" in capsys.readouterr().err
