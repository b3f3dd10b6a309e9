"""Games past the reach of the full formula: constructions, annealing, pieces and time limits."""

from fractions import Fraction as F
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

from experiments import deadline
from experiments.deadline import Deadline
from experiments.equilibria import check, decide, existence_rates, game, has_equilibrium, search
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game
from experiments.equilibria.searching.annealer import Annealer
from experiments.hunt import hunt
from experiments.runner import task_seed
from sim import Bid, Graphic, Market, MarketGenerator, example, settle
from sim.mechanism.kernel.searches import annealing
from sim.mechanism.kernel.searches.estimates import blank_estimate, estimate, workspace
from tests.equilibria.games import awkward_game, largest_regret
from tests.support import one_slot, tied_market


def test_with_underbids_the_first_come_profile_is_an_equilibrium_on_any_matroid():
    edges = [["x", "y"], ["y", "z"], ["x", "z"]]
    for seed in range(12):
        drawn = tied_market(seed, most_bids=5, sets=lambda rng: rng.choice(edges))
        for market, independent in (
            (awkward_game(seed)[0], None),
            (
                Market.of(drawn, drawn.rules, matroid=Graphic()),
                lambda sets: len(set(sets)) == len(sets) < 3,
            ),
        ):
            decision = decide(market, allow_underbids=True, seconds=1e-9)
            assert largest_regret(decision.log, None, independent) == 0
            assert settle(decision.log).totals.revenue == 0
            assert "earns the seller nothing" in decision.finding()


@pytest.mark.parametrize("claim", ["first-come", "one-slot"])
def test_hunts_find_nothing_against_the_constructions(claim):
    result = hunt(claim, tries=150)
    assert (result.found, result.to_json()["met_assumptions"] > 30) == (False, True)


def test_one_slot_fails_without_a_bump_margin():
    assert hunt("one-slot", rules={"gamma": 0, "alpha": "1/4"}, tries=2_000).found
    assert largest_regret(one_slot(1, 1, 2, gamma=0).with_bids([2, 1, 2])) == F(1, 4)


def test_forty_players_on_three_slots():
    generator = MarketGenerator(40, 3, choices="windows", choice_size=2)
    assert [has_equilibrium(generator.draw(seed), seconds=None) for seed in (1, 3)] == [False, True]


def test_a_piece_refutes_a_connected_market_that_the_solver_declines():
    chain = [Bid(f"c{n}", 1 + n % 3, [f"x{n // 2}", f"x{n // 2 + 1}"]) for n in range(160)]
    small = example("example-2")
    market = Market.of([*small, *chain, Bid("link", "1/100", [small.slots[0], "x0"])])
    decision = decide(market, restarts=1, seconds=None)
    assert (decision.verdict, decision.parts, decision.piece) == ("none", 1, small.slots)
    assert {"s1", "s2"} <= set(decision.culprits) <= {*small.bidders, "link"}
    assert decision.epsilon_bound <= F(1, 16) <= decision.epsilon


def test_the_annealers_estimates_are_the_regrets_of_whole_bids():
    for seed in range(10):
        market = MarketGenerator(30, 6, capacity=1 + seed % 2).draw(seed).scaled(200)
        market = market.with_bids([bid + 14 * row for row, bid in enumerate(market.bids)])
        values, floors = np.array(list(market.values), float), np.zeros(len(market), np.int64)
        found = blank_estimate(np.array(list(map(int, market.bids))))
        estimate(workspace(market, values, floors), found, np.inf, 0, np.inf)
        assert found.regrets == pytest.approx(list(map(float, settle(market).regrets())))


def test_annealing_lowers_regret_wherever_it_pauses(monkeypatch):
    played = Game.of(MarketGenerator(40, 8).draw(0))

    def annealed():
        annealer = Annealer(played, played.logged, np.random.default_rng(0))
        annealer._steps = 1_000
        annealer.run(0, F(0))
        return annealer.best

    best = annealed()
    assert max(settle(best).regrets()) < max(settle(played.logged).regrets()) / 4
    monkeypatch.setattr(annealing, "_WORK_A_CALL", 1_000)
    assert annealed() == best


def test_time_that_runs_out_within_one_check_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(game, "_FIRST_ARRIVALS", 300)
    market = MarketGenerator(60, 60, choice_size=1, arrivals="falling").draw(0)
    assert check(market).is_equilibrium is True
    partial = check(market, seconds=1e-9)
    assert (partial.is_equilibrium, partial.unjudged, len(partial.players)) == (None, 55, 5)
    assert "Partial check" in str(partial)
    assert has_equilibrium(market, seconds=1e-9) is None
    for ask in (decide, search):
        answer = ask(market, seconds=1e-9).to_json()
        assert (answer["verdict"], answer["epsilon"], answer["partial"]) == ("unknown", None, True)


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    from numba.core import event

    from sim.compiled import events, machine  # noqa: F401

    clock = SimpleNamespace(seconds=0, monotonic=lambda: clock.seconds)
    monkeypatch.setattr(events._COMPILER_USERS, "_before", 0)
    monkeypatch.setattr(events, "time", clock)
    monkeypatch.setattr(deadline, "time", clock)
    limit = Deadline(100)
    clock.seconds += 5
    with event.trigger_event("numba:compiler_lock"):
        with event.trigger_event("numba:compiler_lock"):
            clock.seconds += 1_000
        clock.seconds += 1_000
        assert limit.left == 95
    clock.seconds += 5
    assert limit.left == 90


def test_existence_rates_count_the_verdicts_of_the_markets_drawn():
    generator = MarketGenerator(6, 2, spread=2, choices="all", arrivals="random")
    cells = existence_rates(generator, gamma=["1/2"], reps=4).cells
    markets = [
        generator.draw(task_seed(0, "market", rep)).with_rules(gamma=0.5) for rep in range(4)
    ]
    exist = sum(Solver(Game.of(one), Deadline(None), F(0)).find() is not None for one in markets)
    assert exist == cells["exists"].sum() == 4 - cells[["nearly", "unstable"]].sum().sum()
    assert 0 < exist < 4


def test_the_figure_of_existence_has_a_line_of_shares_for_each_gamma():
    generator = MarketGenerator(6, 2, spread=2, choices="all", arrivals="random")
    rates = existence_rates(generator, bidders=[2, 6], gamma=["1/2", 1], reps=4)
    lines = rates.plot(Figure().add_subplot()).lines
    assert [line.get_label() for line in lines] == ["α = 0.25, γ = 0.5", "α = 0.25, γ = 1"]
    for line, (_, cells) in zip(lines, rates.cells.groupby("gamma"), strict=True):
        assert list(line.get_xdata()) == [2, 6]
        assert list(line.get_ydata()) == list(cells["exists"] / 4)
