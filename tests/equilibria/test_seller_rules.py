"""Games with a reserve or a loss, against the brute force of the seller's rules."""

import random
from fractions import Fraction as F
from itertools import pairwise, product

import pytest

from experiments.deadline import Deadline
from experiments.equilibria import backward_induction, check, decide, enumerate_grid, first_come
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game, with_seller_bids
from experiments.solving.terms import below, equal, negated, some
from sim import Bid, InputError, Market, Rules, Uniform, example, settle
from tests.equilibria.games import played, strategies_of, table_equilibria
from tests.mechanism.test_seller_rules import BruteForce
from tests.support import one_slot, tied_market


def ruled_market(seed, most_bids=4):
    rng, market = random.Random(seed), tied_market(seed, most_bids=most_bids)
    amounts = [*market.values, *market.bids, 1]
    by_slot = {slot: rng.choice([0, *amounts]) for slot in market.slots}
    reserve = rng.choice([0, rng.choice(amounts), rng.choice(amounts), by_slot])
    return market.with_rules(reserve=reserve, loss=rng.choice([None, 0, F(2, 3)]))


def regrets(market):
    """Utility is linear between breakpoints, so two inner points give its limit at the top."""
    brute, found = BruteForce(market), []
    for row in range(len(market)):
        limits = brute.thresholds(row)
        best = 0
        for low, high in pairwise(brute.breakpoints(row)):
            at_low, third, two_thirds = (
                brute.result(row, low + (high - low) * n / 3, limits)[2] for n in range(3)
            )
            best = max(best, at_low, 2 * two_thirds - third)
        found.append(best - brute.result(row, market.bids[row], limits)[2])
    return found


def test_the_check_and_the_formula_give_the_regrets_and_revenue_of_brute_force():
    kept_as_a_rule = 0
    for seed in range(80):
        market = ruled_market(seed)
        expected = regrets(market)
        assert list(check(market).players["regret"]) == expected
        game = with_seller_bids(Game.of(market, allow_underbids=True))
        kept_as_a_rule += bool(game.market.rules.reserve)
        solver = Solver(game, Deadline(None), None)
        formula, regret = solver.encoding, max(expected) / game.unit
        pinned = [equal(formula.bids[row], game.market.bids[row] / game.unit) for row in game.rows]
        revenue = equal(formula.revenue(), settle(market).totals.revenue / game.unit)
        assert solver.find(*pinned, equal(formula.epsilon, regret)) is not None
        assert solver.find(*pinned, some(below(formula.epsilon, regret), negated(revenue))) is None
    assert kept_as_a_rule


def test_the_short_formula_gives_the_verdicts_of_the_full_one():
    verdicts = set()
    for seed in range(40):
        game = with_seller_bids(Game.of(ruled_market(seed, most_bids=5)))
        solvers = (make(game, Deadline(None), F(0)) for make in (Solver, Solver.short))
        verdicts.add(tuple(solver.find() is not None for solver in solvers))
    assert verdicts == {(True, True), (False, False)}


def test_every_profile_of_a_decision_is_in_the_market_with_the_reserve():
    decision = decide(one_slot(9, 10, reserve=6), players="a")
    # The 10 presses with 5, so the 9 pays the reserve in full.
    assert [end.amount for end in decision.revenue] == [6, 6]
    for log in decision.logs().values():
        assert (log.rules.reserve, regrets(log)[0]) == (6, 0)
    unstable = decide(example("example-2", {"reserve": "1/10"}))
    assert max(regrets(unstable.nearest)) == unstable.epsilon > 0
    assert unstable.cycle.start.bidders == unstable.market.bidders


def test_a_large_game_with_a_reserve_is_decided_part_by_part():
    lone = [Bid(f"lone{n}", 1 + n % 3, f"own{n // 2}") for n in range(14)]
    decision = decide(Market.of(lone, Rules(reserve="1/4,own0=2", loss=0)), most=1, restarts=2)
    assert (decision.verdict, decision.parts) == ("exists", 7)
    assert not any(settle(decision.log).regrets())


def test_a_reserve_in_another_matroid():
    bids = [Bid("a", 1, "s"), Bid("b", 3, "s"), Bid("c", 9, "s")]
    ends = [
        [end.amount for end in decide(Market.of(bids, Rules(reserve=2), matroid=one)).revenue]
        for one in (Uniform(1), None)
    ]
    assert ends[0] == ends[1]


def test_a_reserve_undoes_the_first_come_equilibrium():
    market = one_slot(1, 9, reserve=2)
    with pytest.raises(InputError, match="Leave out the reserve"):
        first_come(market)
    decision = decide(market, allow_underbids=True, most=1)
    assert (decision.first_come, max(regrets(decision.log))) == (False, 0)


def test_a_loss_above_alpha_is_said_to_make_underbids_matter():
    for loss, said in ((F(1, 4), False), (1, True)):
        assert ("not dominated" in str(decide(one_slot(1, 9, loss=loss), most=1))) == said


def test_grid_games_against_brute_force():
    tied = 0
    for seed in range(40):
        market, grid = ruled_market(seed, most_bids=3), [0, 2]
        rows, rules = range(len(market)), market.rules
        if isinstance(rules.reserve, F) and rules.reserve and not rules.gamma:
            tied += 1  # no bids of the seller's stand for this reserve
            market = market.with_rules(boundary="accept", ties="newest")
        strategies, table = strategies_of(market, rows, grid, True), {}
        for bids in product(*strategies):
            brute = BruteForce(played(market, rows, bids))
            table[bids] = [brute.result(r, bids[r], brute.thresholds(r))[2] for r in rows]
        found = enumerate_grid(market, grid, allow_underbids=True).equilibria
        assert dict(found[["bids", "strict"]].to_numpy()) == table_equilibria(table, strategies)
        for bids, holds in found[["bids", "holds_over_reals"]].to_numpy():
            assert holds == (not any(settle(played(market, rows, bids)).regrets()))
        path = backward_induction(market, grid, allow_underbids=True).path
        assert list(path["utility"]) == table[tuple(path["bid"])]
    assert tied
