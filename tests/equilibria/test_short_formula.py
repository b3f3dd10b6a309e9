"""What prunes a large game must never lose a profile, and must give the full formula's verdicts."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from experiments.deadline import Deadline
from experiments.equilibria.formulas.pieces import PieceFormula
from experiments.equilibria.formulas.prospects import has_prospects, prospects
from experiments.equilibria.formulas.slot_spans import SlotSpans
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.formulas.spans import ALWAYS
from experiments.equilibria.game import Game
from experiments.solving.terms import equal
from sim import Market
from tests.equilibria.games import CASES, awkward_game, largest_regret, market_of
from tests.oracle import Oracle
from tests.support import tied_market

ENDLESS = Deadline(None)


def pruned_game(seed, most_bids=6, most_slots=3):
    """A tie-heavy game under rules for which there is a short formula."""
    market, rows = awkward_game(seed, most_bids=most_bids, most_slots=most_slots)
    if not has_prospects(market.rules):
        market = market.with_rules(alpha="1/4", gamma=market.rules.gamma or 1, discount="paper")
    return Game.of(market, rows if seed % 2 else None, allow_underbids=seed % 5 == 0)


def both_verdicts(seed):
    game = pruned_game(seed, most_bids=7)
    if seed % 3 == 0:  # rising values leave the most games without an equilibrium
        rows = sorted(game.market, key=lambda row: row.value)
        game = replace(game, market=game.market.with_rows(rows))
    epsilon = game.unit / 100 * (seed % 7 == 0)
    short = Solver.short(game, ENDLESS, epsilon).find()
    assert short is None or largest_regret(short, game.rows) <= epsilon
    return short is not None, Solver(game, ENDLESS, epsilon).find() is not None


def assert_nothing_excludes_a_profile(seed):
    """Take an equilibrium or any bids, with their own ε by brute force."""
    game = pruned_game(seed, most_slots=4)
    profile = (seed % 3 and Solver(game, ENDLESS, game.unit * 0).find()) or game.logged
    epsilon, oracle = largest_regret(profile, game.rows), Oracle(profile)
    known = prospects(game, epsilon, ENDLESS)
    for row, (one, fate) in enumerate(zip(known, oracle.run(oracle.bids)[0], strict=True)):
        acceptance, survival = oracle.thresholds(row)
        assert one.acceptance <= acceptance
        assert one.survival <= survival
        assert not one.first_come if fate == "rejected" else profile.bids[row] >= one.bid
        assert fate != "survivor" or one.may_survive
        assert fate != "bumped" or (one.may_be_bumped and profile.bids[row] <= one.bumped_bid)
    rng, named = random.Random(seed), sorted(set(profile.choices.slots.tolist()))
    for slots in (named, rng.sample(named, rng.randint(1, len(named)))):
        formula = PieceFormula(game, frozenset(slots), ENDLESS, epsilon, known)
        for bid, row in zip(formula.bids, formula.rows, strict=True):
            formula.script.require(equal(bid, profile.bids[row] / formula.game.unit))
        assert Solver(formula.game, ENDLESS, epsilon, formula).has_model()


def test_the_short_formula_gives_the_verdicts_of_the_full_one():
    assert {both_verdicts(seed) for seed in range(60)} == {(True, True), (False, False)}


def test_the_short_formula_decides_the_shared_games():
    games = [Game.of(market_of(case)) for case in CASES[::2]]
    found = [Solver.short(game, ENDLESS, game.unit * 0).find() is not None for game in games]
    assert found == [case["exists"] for case in CASES[::2]]


@pytest.mark.slow
def test_no_prospect_and_no_piece_excludes_a_real_profile():
    for seed in range(60):
        assert_nothing_excludes_a_profile(seed)


def test_span_diagrams_agree_with_trying_every_seating():
    for seed in range(30):
        market: Market = tied_market(seed, most_bids=6, most_slots=4)
        spans, oracle = SlotSpans(market, ENDLESS), Oracle(market)
        others = range(1, len(market))
        for chosen in (one for size in range(6) for one in combinations(others, size)):
            node = spans.diagram(0, others)
            while node in spans.branches:
                row, without, within = spans.branches[node]
                node = within if row in chosen else without
            if oracle.fits(chosen):
                assert (node == ALWAYS) != oracle.fits({0, *chosen})
