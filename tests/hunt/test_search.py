"""The search itself: its budget, its space, its shrinking, and users' claims."""

from fractions import Fraction
from itertools import count

import pytest

from experiments.hunt import Claim, at_least, at_most, hunt
from experiments.hunt.climb import luby
from sim import InputError, Rules, StrategyError
from sim.mechanism.kernel.engine import KERNEL


def watched(test=lambda outcome: True, **attributes):
    """A claim that keeps every market it is asked about."""
    seen = []

    def holds(self, outcome):
        seen.append(outcome.market)
        return test(outcome)

    return type("Watched", (Claim,), {"holds": holds, **attributes}), seen


def test_tries_and_assumptions_are_counted_exactly():
    asked = []

    def assumes(self, outcome):
        asked.append(len(outcome.market) % 2 == 0)
        return asked[-1]

    claim, seen = watched(assumes=assumes)
    result = hunt(claim, tries=237)
    assert (result.tried, result.met) == (len(asked), len(seen)) == (237, sum(asked))
    assert 0 < result.met < 237
    assert f"in 237 tries, of which {result.met} met" in result.finding()
    assert "partial" in result.notes()[1]


def test_a_claim_that_never_applies_says_so():
    result = hunt("theorem-4", rules={"alpha": "0.9", "gamma": 1}, tries=30)
    assert (result.found, result.met) == (False, 0)
    assert "says nothing" in result.notes()[1]


def test_time_ends_a_hunt():
    assert hunt(watched()[0], seconds=0.05).tried >= 1


def test_a_seed_fixes_the_markets():
    runs = []
    for seed in (3, 3, 4):
        claim, seen = watched()
        hunt(claim, seed=seed, tries=60)
        runs.append(seen)
    assert runs[0] == runs[1] != runs[2]


def test_given_rules_are_fixed_and_the_others_searched():
    claim, seen = watched()
    hunt(claim, rules={"alpha": "0.7", "ties": "oldest"}, tries=400)
    rules = {market.rules for market in seen}
    assert {(one.alpha, one.ties, one.discount) for one in rules} == {
        (Fraction(7, 10), "oldest", "paper")
    }
    assert {one.boundary for one in rules} == {"accept", "reject"}
    assert len({one.gamma for one in rules}) > 3
    assert len(seen) == 400, "every γ that is drawn suits the given α"


@pytest.mark.parametrize(
    ("attributes", "kinds"),
    [
        ({"bidding": "truthful"}, {"truthful"}),
        ({}, {"truthful", "overbid"}),
        ({"bidding": "any"}, {"truthful", "overbid", "underbid"}),
        ({"bidding": "truthful", "speculators": True}, {"truthful", "speculator"}),
        ({"bidding": "truthful", "shills": True}, {"truthful", "shill"}),
    ],
)
def test_markets_hold_just_the_bidders_that_a_claim_asks_for(attributes, kinds):
    def kind(bid):
        if not bid.value:
            return "speculator" if bid.owner == bid.bidder else "shill"
        return ["truthful", "overbid", "underbid"][(bid.bid > bid.value) - (bid.bid < bid.value)]

    claim, seen = watched(**attributes)
    hunt(claim, tries=300, most_bids=4, most_slots=2)
    assert {kind(bid) for market in seen for bid in market} == kinds
    assert (max(map(len, seen)), max(len(market.slots) for market in seen)) == (4, 2)


def test_a_claim_may_leave_the_region_of_the_guarantees():
    claim, _ = watched(lambda outcome: outcome.totals.revenue >= 0, guaranteed=False)
    assert not hunt(claim, tries=3_000).log.rules.guaranteed


@pytest.mark.parametrize("seed", range(3))
def test_a_find_is_shrunk_to_the_least_market(seed):
    claim, _ = watched(lambda outcome: outcome.totals.bumped < 2)
    log = hunt(claim, seed=seed, tries=3_000, most_slots=1).log
    assert (len(log), log.slots, log.rules) == (3, ("A",), Rules())
    assert list(log.bids) == list(log.values) == [1, 3, 7], "1, 2, 4 would rest on the boundary"


@pytest.mark.parametrize("seed", range(3))
def test_a_find_keeps_no_spare_bid_or_slot(seed):
    claim, _ = watched(lambda outcome: outcome.totals.survivors < 2 or not outcome.totals.rejected)
    log = hunt(claim, seed=seed, tries=3_000).log
    assert (len(log), len(log.slots), list(log.bids)) == (3, 2, [1, 1, 1])


def test_shrinking_keeps_the_given_rules():
    claim, _ = watched(lambda outcome: not outcome.totals.bumped)
    rules = Rules("0.123", "0.37", "reject", "oldest")
    assert hunt(claim, rules=rules, tries=500).log.rules == rules


def test_a_find_that_needs_a_convention_says_so():
    claim, _ = watched(lambda outcome: outcome.market.rules.ties == "newest")
    result = hunt(claim, tries=500)
    assert (result.robust, result.log.rules.ties) == (False, "oldest")
    assert "depends on the boundary or tie rule" in result.notes()[2]


def test_comparisons_guide_the_climb_where_a_bool_cannot():
    def spread(outcome):
        return at_least(abs(outcome.market.bids[0] - 7_777), 10)

    assert hunt(watched(spread, bidding="truthful")[0], tries=1_500).found
    blind = watched(lambda outcome: bool(spread(outcome)), bidding="truthful")[0]
    assert not hunt(blind, tries=1_500).found


def test_worst_goes_on_past_a_violation_and_keeps_the_least_slack():
    claim, seen = watched(lambda outcome: at_most(len(outcome.market), 2))
    result = hunt(claim, tries=300, worst=True)
    assert (result.tried, len(result.log)) == (300, 3)
    assert result.closest[0][0].value == max(map(len, seen)) > 3


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (lambda outcome: 1 / 0, r'claim "watched" failed at .*line \d+, with seed 7: ZeroDiv'),
        (lambda outcome: None, "must return True, False or comparisons, not None"),
        (lambda outcome: [True], "Yield at_least"),
        (lambda outcome: at_least(0.1 + 0.2, 0), "is not exact"),
    ],
)
def test_a_faulty_claim_is_no_counterexample(test, words):
    with pytest.raises(StrategyError, match=words):
        hunt(watched(test)[0], seed=7, tries=10)


def test_a_find_that_does_not_repeat_is_not_reported():
    calls = count()
    with pytest.raises(StrategyError, match="and then held on it"):
        hunt(watched(lambda outcome: next(calls) != 5)[0], tries=50)


def test_a_fault_of_the_kernel_is_not_reported_as_a_find(monkeypatch):
    allocate = type(KERNEL).allocate
    monkeypatch.setattr(
        type(KERNEL), "allocate", lambda self, market: allocate(self, market.with_rules(gamma=0))
    )
    with pytest.raises(StrategyError, match="and then held on it"):
        hunt("lemma-4-bumped", tries=500)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tries": 0}, "tries is 0"),
        ({"seconds": float("nan")}, "seconds is nan"),
        ({"seed": -1}, "seed is -1"),
        ({"most_slots": 27}, "the most slots is 27"),
        ({"rules": {"gama": 1}}, 'Did you mean "gamma"'),
        ({"rules": {"gamma": "1e9"}}, "A hunt takes 0, or"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        hunt("conjecture", **options)


def test_comparisons():
    assert at_least(1, 4, share=0.25)
    assert at_most(1, 4, share="1/4").slack == 0
    assert (at_least(1, 4).slack, at_most(1, 4).slack) == (Fraction(-3, 4), Fraction(3, 4))
    assert at_least(0, 0).slack is None
    near = at_least(Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**12))
    assert not near
    assert "is 1/3, below" in str(near)


def test_lubys_sequence():
    assert [luby(number) for number in range(15)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
