"""What the built-in hunts find, confirmed by the brute-force oracle."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import pytest

from experiments.hunt import hunt, known_claims
from experiments.hunt.comparison import deviated
from sim import Bid, Market, Rules, example, settle
from tests.oracle import Oracle
from tests.support import one_slot

DEFAULTS = {"alpha": "1/4", "gamma": 1, "boundary": "accept", "ties": "newest"}


def found(claim, seed=0, **options):
    result = hunt(claim, seed=seed, tries=5_000, **options)
    assert result.found
    return result


def utility(market, row, bid=None):
    oracle = Oracle(market)
    return oracle.utility(row, market.bids[row] if bid is None else bid, oracle.thresholds(row))


def best_utility(market, row):
    """The supremum, from bids at every breakpoint and the limit of bids just below it."""
    oracle, alpha = Oracle(market), market.rules.alpha
    thresholds, points = oracle.thresholds(row), oracle.breakpoints()
    limits = [
        alpha * (high - market.values[row])
        for low, high in pairwise(points)
        if oracle.status(row, (low + high) / 2) == "bumped"
    ]
    return max(*(oracle.utility(row, bid, thresholds) for bid in points), *limits)


def survivors(market):
    statuses = Oracle(market).run(list(market.bids))[0]
    return [row for row, status in enumerate(statuses) if status == "survivor"]


def assert_small(result, bids, slots):
    log = result.log
    assert (len(log), len(log.slots), result.robust) == (bids, slots, True)
    assert all(one.denominator == 1 and one <= 20 for one in [*log.bids, *log.values])


@pytest.mark.parametrize("seed", range(3))
def test_overbidding_to_survive_beats_being_bumped(seed):
    result = found("lemma-1-response", seed)
    log, row = result.log, result.log.row(result.deviation.bidder)
    acceptance, survival = Oracle(log).thresholds(row)
    assert max(log.values[row], acceptance) < survival
    assert utility(log, row, result.deviation.bid) > log.rules.alpha * (survival - log.values[row])
    assert_small(result, 2, 1)
    assert log.rules == Rules()


@pytest.mark.parametrize("seed", [4, 5, 11])
@pytest.mark.mostly_slow(but_every=3)
def test_best_responding_survivors_can_be_inefficient(seed):
    result = found("proposition-1", seed)
    log, (alpha, gamma) = result.log, (result.log.rules.alpha, result.log.rules.gamma)
    assert alpha < gamma / (1 + gamma)
    assert all(bid.bid >= bid.value > 0 for bid in log)
    assert all(utility(log, row) == best_utility(log, row) for row in survivors(log))
    share = (1 - alpha - alpha / gamma) / ((1 - alpha) * (1 + gamma))
    efficiency = sum(log.values[row] for row in survivors(log))
    assert efficiency < share * Oracle(log).optimum(list(log.values))
    assert_small(result, 2, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_survivor_can_gain_on_part_of_its_choice_set(seed):
    result = found("conjecture", seed)
    log, lie = result.log, result.deviation
    row, lying = log.row(lie.bidder), deviated(log, lie)
    assert set(lie.slots) < set(log[row].slots)
    assert row in survivors(log)
    assert row in survivors(lying)
    assert utility(lying, row) > best_utility(log, row) == utility(log, row)
    assert_small(result, 3, 2)


@pytest.mark.parametrize("seed", range(3))
def test_lemma_6_falls_to_a_bound_that_no_plan_on_a_grid_beats(seed):
    result = found("lemma-6", seed)
    log, bound = result.log, result.violation.value
    assert_small(result, 2, 2)
    assert log.bids[0] < log.bids[1]
    assert bound < log.rules.alpha / log.rules.gamma * Oracle(log).optimum(list(log.bids))
    assert "proved for all plans" in result.notes()[-1]
    for tops in product([Fraction(step, 4) for step in range(1, 9)], repeat=2) if not seed else ():
        rungs = [
            replace(log[0], bidder=f"{slot}{at}", bid=top / 2**at, slots=slot, value=0, wants=None)
            for at in (3, 2, 1, 0)
            for slot, top in zip(log.slots, tops, strict=True)
        ]
        assert settle(log.with_rows([*rungs, *log])).totals.speculator_profit <= bound


@pytest.mark.slow
def test_another_market_prefers_a_suboptimal_matching():
    result = found("example-3", most_bids=3, most_slots=2, rules=DEFAULTS)
    attack, market = result.violation.alternative, result.log
    seated = [attack[row] for row in survivors(attack)]
    assert len(seated) == len(market.slots)
    assert all(bid.value for bid in seated)
    assert sum(bid.value for bid in seated) < Oracle(market).optimum(list(market.bids))
    statuses = Oracle(attack).run(list(attack.bids))[0]
    paid = [
        bid.bid / 4
        for bid, s in zip(attack, statuses, strict=True)
        if s == "bumped" and not bid.value
    ]
    assert sum(paid) == result.violation.value > result.violation.bound
    assert "family" in result.notes()[-1]


def test_the_best_attack_may_keep_out_a_bidder_of_opt():
    result = found("lemma-6-survivors", 1, most_bids=2)
    attack = result.violation.alternative
    served = sum(attack.values[row] for row in survivors(attack))
    assert served < Oracle(result.log).optimum(list(result.log.bids))
    assert settle(attack).totals.speculator_profit > result.violation.bound


def test_truth_is_an_equilibrium_under_one_best_attack_and_not_another():
    bids = [Bid("b1", 1, "A"), Bid("b2", 2, [*"AB"]), Bid("b3", 3, "A"), Bid("b4", 5, [*"AC"])]
    gains = []
    for tops in ((1, 1.5, 2.5), (1.5, 1, 2.5)):
        rungs = [Bid(slot, top, slot, value=0) for slot, top in zip("ABC", tops, strict=True)]
        attack = Market.of([*rungs, *bids])
        assert survivors(attack) == [4, 5, 6], "so endless ladders earn αOPT/γ"
        gains.append([best_utility(attack, row) - utility(attack, row) for row in range(3, 7)])
    assert gains == [[Fraction(3, 8), 0, 0, 0], [0, 0, 0, 0]]


@pytest.mark.slow
def test_a_hunt_finds_a_best_attack_that_invites_overbidding():
    result = found("lemma-6-equilibrium")
    attack = result.violation.alternative
    assert settle(attack).regret(result.violation.bidder) > Fraction(1, 100)
    assert "rests on a family of plans" in result.notes()[-1]


def test_a_market_without_equilibrium_has_none_at_its_breakpoints():
    result = found("pure-equilibrium", 1, most_bids=2, most_slots=1)
    log = result.log
    grid = [Fraction(step, 2) for step in range(1, 17)]
    for bids in product(*([bid for bid in grid if bid >= value] for value in log.values)):
        played = log.with_bids(bids)
        assert any(utility(played, row) < best_utility(played, row) for row in range(len(log)))
    assert "would gain by another bid" in result.explanation


def test_a_near_miss_is_told_from_a_market_far_from_equilibrium():
    pure, near = (known_claims()[name]() for name in ("pure-equilibrium", "near-equilibrium"))
    # Under this boundary rule the best bid of "a" is a supremum, just below its survival threshold.
    close = settle(one_slot(1, 3, boundary="reject"))
    far = settle(example("example-2"))
    assert (pure.holds(close), near.holds(close), near.holds(far)) == (False, True, False)
    assert "can be small" in pure.explain(close)
    assert "by more than 0.0125" in pure.explain(far)


def test_a_rejected_shill_lowers_the_price_only_under_the_papers_discount():
    result = found("shill-discount")
    log, alone, owner = result.log, result.violation.alternative, result.violation.bidder
    assert utility(log, log.row(owner)) > utility(alone, alone.row(owner))
    always = hunt("shill-discount", rules={"discount": "always"}, tries=600)
    assert not always.found
    assert always.met > 200


@pytest.mark.parametrize("claim", ["losing-shill", "conjecture"])
def test_always_giving_the_discount_does_not_mend_these(claim):
    result = found(claim, rules={"discount": "always"})
    assert (result.log.rules.discount, result.robust) == ("always", True)


@pytest.mark.parametrize(
    "claim",
    [
        "theorem-1",
        "theorem-2",
        "lemma-3",
        "lemma-5",
        "effective-efficiency",
        "theorem-4",
        "proposition-1-truthful",
        "proposition-1-repaired",
        "lemma-6-repaired",
        "lemma-6-converse",
    ],
)
@pytest.mark.mostly_slow(but_every=5)
def test_nothing_is_found_against_what_holds(claim):
    result = hunt(claim, seed=1, tries=400)
    assert (result.found, result.tried) == (False, 400)
    assert result.met >= 20


def test_without_bump_payments_the_converse_of_lemma_6_does_not_apply():
    assert hunt("lemma-6-converse", rules={"alpha": 0}, tries=50).met == 0


@pytest.mark.slow
def test_the_repaired_share_covers_what_refutes_proposition_1():
    outcome = settle(found("proposition-1", 5).log)
    repaired = known_claims()["proposition-1-repaired"]()
    assert repaired.assumes(outcome)
    assert repaired.holds(outcome)


@pytest.mark.parametrize(
    ("claim", "parts"), [("lemma-4", 3), ("proposition-2", 1)], ids=["lemma-4", "proposition-2"]
)
@pytest.mark.slow
def test_tight_bounds_are_approached_within_five_percent(claim, parts):
    result = hunt(claim, tries=1_500, worst=True)
    assert not result.found
    assert len(result.closest) == parts
    for comparison, market in result.closest:
        assert 0 <= comparison.slack < Fraction(1, 20)
        again = known_claims()[claim]().holds(settle(market))
        assert comparison in (list(again) if parts > 1 else [again])
