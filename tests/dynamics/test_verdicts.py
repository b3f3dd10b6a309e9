"""Update orders, and that a verdict claims no more than is true."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, permutations

import pytest

from experiments.dynamics import dynamics
from experiments.dynamics.play import Play, Updates
from sim import Advertiser, Bid, Market, Offer, Team, example, settle
from strategies import Catalogue, Myopic
from tests.dynamics.reference import Script, Seen, myopic_round
from tests.support import cases, one_slot, rules_of, tied_market

STEP = Fraction(1, 4)


def contested(seed):
    """A small market with ties, behind two speculators who get in each other's way."""
    market = tied_market(seed, most_bids=3, most_slots=2)
    early = [Bid(name, 0, market.slots) for name in "xy"]
    return market.with_rows([*early, *market])


def bids_of(markets):
    return [tuple(market.bids) for market in markets]


@pytest.mark.parametrize("update", ["simultaneous", "sequential"])
@pytest.mark.mostly_slow(but_every=2)
def test_rounds_and_verdicts_equal_a_brute_force(update):
    verdicts = Counter()
    games = [(contested(seed), STEP / (1 + seed % 3 * 4)) for seed in range(60)]
    games += [
        (example("example-2", {"ties": ties}, C=2), Fraction(1, 5)) for ties in ("newest", "oldest")
    ]
    for seed, (market, step) in enumerate(games):
        path, together = [market], update == "simultaneous"
        expected = "limit", None, None
        while len(path) <= 9:
            following = myopic_round(path[-1], range(len(path[0])), step, together)
            if following == path[-1]:
                expected = "converged", len(path) - 1, None
                break
            if len(path) == 9:
                break
            path.append(following)
            if (first := path.index(following)) < len(path) - 1:
                expected = "cycle", first, len(path) - 1 - first
                break
        run = dynamics(path[0], update=update, rounds=8, increment=step, graph=0)
        assert bids_of(run.played) == bids_of(path), seed
        assert (run.verdict, run.since, run.period) == expected, seed
        regrets = [Seen(path[-1], row).regret() for row in range(len(path[0]))]
        assert list(run.last_agents["regret"]) == regrets
        assert (run.epsilon, run.rounds["total_regret"].iloc[-1]) == (max(regrets), sum(regrets))
        assert ("exact equilibrium" in run.finding()) == (not any(regrets))
        verdicts[run.verdict, bool(run.epsilon)] += 1
    assert len(verdicts) == 4, verdicts


def test_turns_in_a_long_market_are_those_of_one_bidder_at_a_time():
    market = example("example-7", n=30)
    market = market.with_rows([*(Bid(f"idle{n}", 1, f"own{n}") for n in range(50)), *market])
    run = dynamics(market, update="sequential", rounds=1, increment=0.01)
    for row in range(len(market)):
        curve, old = settle(market).curve(row), market.bids[row]
        if curve.utility(curve.best_response()) > curve.utility(old):
            market = market.with_bid(row, curve.best_response())
    assert run.played[1] == market != run.played[0]


def test_a_random_round_gives_each_player_one_turn_in_some_order():
    market = example("example-2")
    orders = permutations(range(4))
    possible = set(bids_of(myopic_round(market, order, STEP, False) for order in orders))
    options = {"update": "random", "rounds": 1, "increment": STEP, "graph": 0}
    runs = [dynamics(market, seed=seed, **options) for seed in range(60)]
    assert set(bids_of(run.played[1] for run in runs)) == possible
    assert len(possible) > 3
    assert dynamics(market, seed=7, **options).played == runs[7].played


@pytest.mark.parametrize("update", ["simultaneous", "sequential"])
def test_inertia_is_the_chance_to_sit_out(update):
    pairs = [
        Bid(f"{name}{n}", bid, f"s{n}") for n in range(150) for name, bid in (("a", 1), ("b", 8))
    ]
    run = dynamics(Market.of(pairs), update=update, inertia=0.8, rounds=1)
    assert 15 < run.rounds["bids_changed"][1] < 45


def test_a_round_in_which_nobody_had_a_turn_proves_nothing():
    for strategy in ("myopic", "fictitious"):
        run = dynamics(example("example-5"), strategy, update="sequential", inertia=0.9, seed=1)
        assert (run.verdict, run.epsilon) == ("converged", 0)
        assert run.since == list(run.rounds["bids_changed"]).index(1) > 2
        assert list(run.agents.index.unique("round")) == list(range(len(run.played)))


@pytest.mark.parametrize(
    "options", [{"update": "random"}, {"inertia": 0.1}, {"advertiser": "logit:points=2"}]
)
def test_a_return_to_earlier_bids_is_no_cycle_under_chance(options):
    run = dynamics(example("example-2", C=2), increment=0.2, rounds=30, graph=0, **options)
    path = bids_of(run.played)
    returns = sum(new != old and new in path[:at] for at, (old, new) in enumerate(pairwise(path)))
    assert (run.verdict, run.period, run.revisits) == ("limit", None, returns)
    assert returns > 2
    assert "proves no cycle" in run.notes()[0]


def test_a_strategy_with_memory_may_repeat_itself_and_then_move_on():
    class Patient(Myopic):
        def bid(self, seat, view):
            return super().bid(seat, view) if view.round > 4 else seat.value

    for strategy in (Script((1, 1, 1, 2, 1, 2, 3)), Patient()):
        run = dynamics(one_slot(1, 20), strategy, rounds=6, graph=0)
        assert (run.verdict, len(run.played)) == ("limit", 7)
        assert run.played[-1] != run.played[1]


def test_a_strategys_clock_counts_rounds_and_not_turns():
    run = dynamics(one_slot(1, 1, 1), Script((1, 2, 3, 4, 5)), update="sequential", rounds=3)
    assert bids_of(run.played) == [(bid,) * 3 for bid in (1, 2, 3, 4)]


def test_a_strategy_may_promise_to_have_no_memory():
    @dataclass(frozen=True)
    class Clock(Advertiser, memoryless=True):
        hours: int = 3

        def bid(self, seat, view):
            return view.last_bids[0] % self.hours + 1 if view.last_bids else 9

    run = dynamics(one_slot(1), Clock())
    assert (run.verdict, run.since, run.period) == ("cycle", 1, 3)
    run = dynamics(one_slot(1), Clock(1), inertia=0.5)
    assert (run.verdict, run.played[-1].bids[0]) == ("converged", 1)


def test_the_same_amount_on_another_slot_is_a_move():
    class Rover(Advertiser, memoryless=True):
        def bid(self, seat, view):
            there = any(result.slot == "x" for result in view.last_results)
            return [Offer(1, "y" if there else "x")]

    run = dynamics(Market.of([Bid("a", 1, ["x", "y"])]), Rover())
    assert (run.verdict, run.period) == ("cycle", 2)


@pytest.mark.parametrize("update", ["simultaneous", "sequential"])
def test_a_steady_strategy_that_watches_the_market_gets_its_turns(update):
    class Climber(Advertiser, information="full", steady=True):
        def bid(self, seat, view):
            return min(view.market.bids[0] + 1, 4)

    run = dynamics(one_slot(1), Climber(), update=update)
    assert (run.verdict, run.since, run.played[-1].bids[0]) == ("converged", 2, 4)


@pytest.mark.parametrize("name", ["myopic", "fictitious", "regret-matching:points=5"])
def test_nobody_moves_after_convergence(name):
    converged, strategy = 0, Catalogue().build(name)
    for seed in range(30):
        market = contested(seed)
        updates = Updates(("simultaneous", "random")[seed % 2], seed % 3 / 4, STEP, seed=seed)
        teams = [Team(Catalogue().build(("myopic-speculator", "one-bid")[seed % 2]))]
        play = Play(market, [strategy] * len(market), teams * (seed % 5 == 0), updates)
        while play.verdict == "limit" and play.round < 12:
            play.advance()
        if play.verdict == "converged":
            converged += 1
            for _ in range(12):
                play.advance()
            assert len(set(bids_of(play.played[play.since :]))) == 1, seed
            assert not play.since or play.played[play.since - 1] != play.played[-1], seed
    assert converged > 7


def test_no_game_without_an_equilibrium_ends_in_an_exact_one():
    exact = Counter()
    for case in cases("games.jsonl"):
        rows = [Bid(str(n), row["value"], row["slots"]) for n, row in enumerate(case["bidders"])]
        market = Market.of(rows, rules_of(case))
        run = dynamics(market, update="sequential", increment=STEP, rounds=10, graph=0)
        regrets = [Fraction(row["truthful_regret"]) for row in case["bidders"]]
        assert list(run.agents.loc[0, "regret"]) == regrets
        exact[case["exists"]] += not run.epsilon
    assert exact[False] == 0 < exact[True]


def test_example_2_has_an_undercutting_cycle_unless_the_high_bid_comes_first():
    run = dynamics(example("example-2"), update="sequential", increment=0.1, graph=0)
    assert (run.verdict, run.period) == ("cycle", 4)
    cycle = run.played[run.since :]
    for before, after in pairwise(cycle):
        assert myopic_round(before, range(4), Fraction(1, 10), False) == after
    assert cycle[0] == cycle[-1]
    assert sorted(market.bids[1] * 10 for market in cycle[1:]) == [6, 7, 8, 9]
    assert {tuple(market.bids)[2:] for market in cycle} == {(1, 10)}
    assert run.rounds["largest_regret"].min() >= Fraction(1, 16)

    run = dynamics(example("example-2", first="high"))
    assert run.finding() == "Play converged in round 0 to an exact equilibrium."


@pytest.mark.parametrize("update", ["simultaneous", "sequential"])
def test_example_7_turns_total_utility_negative(update):
    run = dynamics(example("example-7"), update=update, rounds=1)
    assert list(run.played[1].bids)[:20] == [Fraction(99, 100)] * 20
    assert list(run.rounds["total_utility"]) == [14, Fraction("-6.1525")]
    assert run.agents.loc[1, "utility"].sum() == Fraction("-6.1525")


@pytest.mark.parametrize("unit", [10**6, Fraction(1, 10**6)])
def test_the_unit_of_money_only_scales_the_answer(unit):
    market = example("example-2", C=2)
    plain = dynamics(market, increment=Fraction(1, 10))
    scaled = dynamics(market.scaled(unit), increment=Fraction(unit, 10))
    assert (scaled.verdict, scaled.period) == ("cycle", plain.period)
    assert list(scaled.played) == [market.scaled(unit) for market in plain.played]
    assert scaled.epsilon == plain.epsilon * unit
    assert scaled.graph.cycles == plain.graph.cycles


def test_only_players_move_and_only_their_regret_counts():
    run = dynamics(one_slot(1, 2, 20), players="b")
    assert bids_of(run.played) == [(1, 2, 20), (1, 10, 20)]
    assert list(run.rounds["total_regret"]) == list(run.rounds["largest_regret"]) == [2, 0]
    assert list(run.agents.index) == [(0, "b"), (1, "b")]
    assert run.finding().endswith("exact equilibrium among the players.")
    assert settle(run.played[-1]).regret("a") > 0


def test_added_speculators_earn_within_the_bound_and_ladders_get_no_equilibrium_claim():
    run = dynamics(one_slot(8), team_size=1)
    assert (run.verdict, run.played[0]) == ("converged", one_slot(8))
    assert list(run.rounds["speculator_profit"]) == [0, 1, 1]
    assert list(run.rounds["speculator_bound"]) == [2, 2, 2]
    run = dynamics(one_slot(8), team_size=1, speculator="geometric", min_bid=1)
    assert (run.verdict, run.rounds["speculator_profit"].iloc[-1]) == ("converged", Fraction(7, 4))
    assert "equilibrium" not in run.finding()
    assert "leaves out 1 player" in run.notes()[0]
