import random
from fractions import Fraction as F
from itertools import product

import pytest

from experiments.deadline import Deadline, LimitError
from experiments.equilibria import decide, enumerate_grid, has_equilibrium, search
from experiments.equilibria.formulas.encoding import Encoding
from experiments.equilibria.formulas.solver import DisagreementError, Solver
from experiments.equilibria.game import Game
from experiments.solving.terms import below, equal, negated, some
from sim import Bid, Graphic, Market, MarketGenerator, Uniform, example, settle
from tests.equilibria.games import (
    CASES,
    Player,
    awkward_game,
    largest_regret,
    market_of,
    squeezed_speculators,
)
from tests.oracle import Oracle
from tests.support import one_slot, tied_market

SPECULATORS = ["s1", "s2"]


def statuses(log):
    return tuple(Oracle(log).run(list(log.bids))[0])


def test_existence_in_the_sixty_games():
    assert [has_equilibrium(market_of(case)) for case in CASES] == [c["exists"] for c in CASES]


@pytest.mark.parametrize("case", CASES[::4])
def test_every_answer_is_confirmed_by_brute_force(case):
    market = market_of(case)
    decision = decide(market, most=3, seconds=None)
    assert decision.verdict == ("exists" if case["exists"] else "none")
    if case["exists"]:
        assert largest_regret(decision.log) == 0
        assert all(row.bid >= row.value for row in decision.log)
    else:
        assert decision.log is None
        assert largest_regret(decision.nearest) == decision.epsilon > 0
        assert decision.bound_is_infimum
        assert 0 <= decision.precision <= max(market.values) / 10**6


def assert_formula_is_the_auction(market, rows, independent=None):
    """With the bids pinned, the least ε is the largest regret, and the totals are the auction's."""
    game = Game.of(market, rows, allow_underbids=True)
    solver, totals = Solver(game, Deadline(None), None), settle(market).totals
    formula, unit = solver.encoding, game.unit
    pinned = [equal(formula.bids[row], market.bids[row] / unit) for row in rows]
    regret = largest_regret(market, rows, independent) / unit
    differs = some(
        below(formula.epsilon, regret),
        negated(equal(formula.revenue(), totals.revenue / unit)),
        negated(equal(formula.efficiency(), totals.efficiency / unit)),
        negated(solver.same_outcome(market)),
    )
    assert solver.find(*pinned, equal(formula.epsilon, regret)) is not None
    assert solver.find(*pinned, differs) is None


def test_the_formula_is_the_auction_under_all_rules():
    for seed in range(200):
        assert_formula_is_the_auction(*awkward_game(seed, most_bids=5))


def test_the_formula_is_the_auction_where_one_bid_alone_is_bumped():
    for market in squeezed_speculators():
        assert_formula_is_the_auction(market, [1])
    assert {largest_regret(market, [1]) > 0 for market in squeezed_speculators()} == {True, False}


def test_an_infimum_is_told_from_a_minimum():
    for boundary, attained in (("accept", True), ("reject", False)):
        game = Game.of(example("example-2", {"boundary": boundary}, first="high"), SPECULATORS)
        solver = Solver(game, Deadline(None), None)
        least = solver.least(solver.encoding.epsilon)
        assert (least.amount, least.attained) == (0, attained)


def test_the_formula_is_the_auction_in_other_matroids():
    edges = [["x", "y"], ["y", "z"], ["x", "z"]]
    for seed in range(15):
        drawn = tied_market(seed, most_bids=5, sets=lambda rng: rng.choice(edges))
        for matroid, independent in (
            (Graphic(), lambda sets: len(set(sets)) == len(sets) < 3),
            (Uniform(2), lambda sets: len(sets) <= 2),
        ):
            market = Market.of(drawn, drawn.rules, matroid=matroid)
            assert_formula_is_the_auction(market, range(len(market)), independent)


def test_a_formula_that_the_auction_refutes_is_never_an_answer(monkeypatch):
    monkeypatch.setattr(Encoding, "_limit_regret", lambda self, row: F(0))
    with pytest.raises(DisagreementError):
        decide(example("example-2"))


def test_example_2_has_an_equilibrium_when_10_arrives_first():
    decision = decide(example("example-2", first="high").truthful(), players=SPECULATORS)
    assert list(decision.log.bids) == [F(1, 2), F(1, 2), 10, 1]
    strict = decide(example("example-2", {"boundary": "reject"}, first="high"), players=SPECULATORS)
    assert (strict.verdict, strict.epsilon_bound) == ("none", 0)
    assert 0 < strict.epsilon <= F(1, 10**5)
    assert "supremum is not attained" in strict.finding()


@pytest.mark.parametrize("boundary", ["accept", "reject"])
@pytest.mark.parametrize("ties", ["newest", "oldest"])
def test_example_2_has_none_when_1_arrives_first(boundary, ties):
    market = example("example-2", {"boundary": boundary, "ties": ties})
    decision = decide(market, players=SPECULATORS)
    assert (decision.verdict, decision.epsilon_bound) == ("none", F(1, 16))
    assert largest_regret(decision.nearest, SPECULATORS) == decision.epsilon
    assert list(decision.nearest.bids)[2:] == [1, 10]


def test_example_2_has_a_cycle_of_undercutting_speculators():
    cycle = decide(example("example-2")).cycle
    log = cycle.start
    for move in cycle.moves.itertuples():
        player = Player(log, log.row(move.bidder))
        assert log[move.bidder].bid == move.old_bid
        assert player.utility(move.new_bid) - player.utility(move.old_bid) == move.gain > 0
        shortfall = player.best()[0] - player.utility(move.new_bid)
        assert (shortfall == 0) == move.exact
        assert shortfall <= log.rules.alpha * cycle.increment
        log = log.with_bid(move.bidder, move.new_bid)
    assert log == cycle.start
    assert set(cycle.moves["bidder"]) == set(SPECULATORS)
    assert sum(cycle.moves["new_bid"] < cycle.moves["old_bid"]) > len(cycle.moves) / 2


def test_an_epsilon_equilibrium_exists_exactly_from_the_least_epsilon():
    market = example("example-2")
    enough = decide(market, players=SPECULATORS, epsilon="1/16")
    short = decide(market, players=SPECULATORS, epsilon=F(1, 16) - F(1, 10**20))
    assert largest_regret(enough.log, SPECULATORS) == F(1, 16)
    assert (short.verdict, short.epsilon_bound) == ("none", F(1, 16))


def test_ranges_worked_by_hand():
    # The 9 can always deter the 10: it pays 3/4 of 10/2. Being bumped would earn it nothing.
    decision = decide(one_slot(9, 10), players="a")
    assert [tuple(names) for names in decision.outcomes["survivors"]] == [("a",)]
    assert (decision.price_of_anarchy, decision.price_of_stability) == (F(10, 9), F(10, 9))
    assert [extreme.amount for extreme in decision.revenue] == [F(15, 4), F(15, 4)]
    # A loser may raise its bid until the winner would rather be bumped, at 9·(1+α)·(1+γ).
    lowest, highest = decide(one_slot(9, 10)).revenue
    assert (lowest.amount, highest.amount) == (F(15, 4), F(3, 4) * 9 * F(5, 4))


def test_unbounded_revenue_and_an_infinite_price_of_anarchy():
    paid_to_win = decide(one_slot(0, 1, alpha=2, discount="always"))
    assert paid_to_win.revenue[0] is None
    assert "unbounded" in str(paid_to_win)
    blocked = decide(one_slot(0, 1).with_bids([5, 1]), players="b")
    assert (blocked.efficiency[0].amount, blocked.price_of_anarchy) == (0, None)
    assert "infinite" in str(blocked)


@pytest.mark.parametrize("seed", range(12))
def test_outcomes_and_ranges_cover_every_equilibrium_on_a_fine_grid(seed):
    rng = random.Random(seed)
    bids = [
        Bid(f"b{n}", rng.choice([0, 1, 2, 3, 4]), rng.choice(["x", "y", ["x", "y"]]))
        for n in range(3)
    ]
    market, underbids = Market.of(bids), bool(seed % 2)
    decision = decide(market, allow_underbids=underbids, seconds=None)
    grid = enumerate_grid(market, [0, 0.5, 1, 1.5, 2, 3, 4, 6, 8], allow_underbids=underbids)
    logs = [grid.log(position) for position in range(grid.hold_over_reals)]
    if decision.verdict == "none":
        assert not logs
        return
    listed = [statuses(log) for log in decision.equilibria]
    assert decision.all_outcomes
    assert len(set(listed)) == len(listed)
    assert {statuses(log) for log in logs} <= set(listed)
    assert all(largest_regret(log) == 0 for log in decision.logs().values())
    for name in ("efficiency", "revenue"):
        lowest, highest = getattr(decision, name)
        for log in logs:
            assert lowest.amount <= getattr(settle(log).totals, name) <= highest.amount
        for extreme in (lowest, highest):
            gap = abs(getattr(settle(extreme.log).totals, name) - extreme.amount)
            assert gap == 0 if extreme.attained else 0 < gap <= F(1, 10**6)


def test_a_short_list_of_outcomes_says_so_and_keeps_the_ranges():
    # Either the 2 deters the 5, or is bumped by it.
    market = Market.of([Bid("a", 3, ["x", "y"]), Bid("b", 2, "y"), Bid("c", 5, "y")])
    whole, short = (decide(market, most=most) for most in (40, 1))
    assert (len(short.equilibria), short.all_outcomes, short.to_json()["partial"]) == (
        1,
        False,
        True,
    )
    assert sorted(whole.outcomes["survivors"]) == [("a", "b"), ("a", "c")]
    assert decide(market, most=2).all_outcomes
    for decision in (whole, short):
        assert (decision.price_of_anarchy, decision.price_of_stability) == (F(8, 5), 1)


def test_a_liar_may_abstain_although_that_is_an_underbid():
    market = Market.of([Bid("liar", 5, "x", wants="y"), Bid("other", 1, "x")])
    decision = decide(market, players="liar")
    assert largest_regret(decision.log, ["liar"]) == 0
    assert decision.log["liar"].bid < 5


@pytest.mark.parametrize("factor", [F(10**6), F(1, 10**6)])
def test_scaling_all_amounts_scales_the_answers(factor):
    stable, unstable = one_slot(0, 2, 3, 3), example("example-2")
    plain, scaled = decide(stable), decide(stable.scaled(factor))
    assert [log.scaled(factor) for log in plain.logs().values()] == list(scaled.logs().values())
    assert [end.amount * factor for end in plain.revenue] == [end.amount for end in scaled.revenue]
    assert plain.price_of_anarchy == scaled.price_of_anarchy
    plain, scaled = decide(unstable), decide(unstable.scaled(factor))
    assert (scaled.verdict, scaled.epsilon) == ("none", plain.epsilon * factor)
    assert scaled.nearest == plain.nearest.scaled(factor)
    assert list(scaled.cycle.moves["new_bid"]) == list(plain.cycle.moves["new_bid"] * factor)


@pytest.mark.slow
def test_ten_players_on_three_slots():
    generator = MarketGenerator(10, 3, choices="random", choice_size=2)
    decision = decide(generator.draw(0), seconds=None)
    assert largest_regret(decision.log) == 0
    assert not decision.limits


def test_unknown_when_time_runs_out():
    market = example("example-2")
    decision = decide(market, seconds=1e-9)
    assert (decision.verdict, decision.log, decision.epsilon_bound) == ("unknown", None, None)
    assert decision.epsilon == largest_regret(decision.nearest)
    assert "time ran out" in decision.limits[0]
    assert has_equilibrium(market, seconds=1e-9) is None


@pytest.mark.parametrize(("questions", "first"), list(product([1, 2, 4], ["low", "high"])))
def test_a_verdict_outlasts_the_time_limit(monkeypatch, questions, first):
    asked, satisfied = iter(range(100)), Solver._satisfied

    def limited(self, solver):
        if next(asked) >= questions:
            raise LimitError("time ran out")
        return satisfied(self, solver)

    monkeypatch.setattr(Solver, "_satisfied", limited)
    decision = decide(example("example-2", first=first))
    assert "time ran out" in " ".join(decision.notes()).lower()
    if first == "high":
        assert (largest_regret(decision.log), decision.revenue) == (0, None)
    else:
        assert (decision.verdict, decision.bound_is_infimum) == ("none", False)
        assert decision.epsilon_bound <= F(1, 16) <= decision.epsilon
    assert decision.finding() in str(decision)


def among_strangers(market):
    """The market beside so many lone bidders that the solver cannot take it whole."""
    return Market.of([*market, *(Bid(f"lone{n}", 1, f"own{n}") for n in range(150))], market.rules)


def test_one_unstable_part_proves_that_a_large_game_has_none():
    decision = decide(among_strangers(example("example-2")), restarts=1, seconds=None)
    assert (decision.verdict, decision.epsilon_bound, decision.epsilon) == (
        "none",
        F(1, 16),
        F(1, 16),
    )
    assert {"s1", "s2"} <= set(decision.culprits) <= {"s1", "s2", "low", "high"}
    assert largest_regret(decision.nearest.take(range(4))) == F(1, 16)


def test_the_solver_settles_a_part_that_the_search_misses():
    part = market_of(CASES[18])
    decision = decide(among_strangers(part), restarts=1, seconds=None)
    assert (search(part, restarts=1).verdict, decision.verdict) == ("unknown", "exists")
    assert (largest_regret(decision.log.take(range(len(part)))), decision.efficiency) == (0, None)


def test_none_says_that_underbids_were_left_out():
    market = example("example-2")
    assert "No pure equilibrium exists in bids at or above value" in decide(market).finding()
    assert decide(market, allow_underbids=True, most=1).verdict == "exists"
    assert "value" not in decide(market, players=["s1", "s2"]).finding()


def test_a_printed_lower_bound_is_rounded_down():
    rows = [("a", 0, "B"), ("b", 0, "A"), ("c", 5, ["A", "B"]), ("d", 10, ["A", "B"])]
    decision = decide(Market.of(Bid(*row) for row in rows))
    assert decision.epsilon_bound == F(5, 17)
    assert decision.finding().endswith("at least 0.294117.")
