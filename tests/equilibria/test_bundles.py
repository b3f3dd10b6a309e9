"""Games of bundles, against the rule for bundles by brute force."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, product

import pytest

from experiments.deadline import Deadline
from experiments.equilibria import (
    backward_induction,
    check,
    decide,
    enumerate_grid,
    export_nfg,
    first_come,
    has_equilibrium,
    mixed_equilibrium,
    search,
)
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game
from experiments.solving.terms import equal
from sim import Bid, Market, Rules
from tests.bundle_oracle import BundleOracle, tied_bundles
from tests.equilibria.games import CASES, market_of, played, strategies_of, table_equilibria
from tests.equilibria.test_traced import summary

ZERO = Fraction(0)


class Player:
    """One bidder's utility for any bid, by running the oracle again."""

    def __init__(self, market, row):
        self.row, self.oracle, self.alpha = row, BundleOracle(market), market.rules.alpha
        own = market[row]
        self.value, self.worth = own.value, own.value * (set(own.wants) <= set(own.slots))
        self.acceptance, self.survival = self.oracle.thresholds(row)
        self.price = self.survival * (1 - self.alpha * (self.acceptance < self.survival))

    def utility(self, bid, status=None):
        return {
            "survivor": self.worth - self.price,
            "bumped": self.alpha * (bid - self.value),
            "rejected": 0,
        }[status or self.oracle.status(self.row, bid)]

    def best(self):
        points = sorted({ZERO, self.acceptance, self.survival, self.survival + 1})
        limits = [
            self.utility(high, self.oracle.status(self.row, (low + high) / 2))
            for low, high in pairwise(points)
        ]
        return max(*limits, *map(self.utility, points))

    def regret(self):
        return self.best() - self.utility(self.oracle.bids[self.row])


def largest_regret(market):
    return max(Player(market, row).regret() for row in range(len(market)))


def payoffs(market):
    """Of a row, in a profile of everyone's bids."""
    player = cache(lambda row, others: Player(market.with_bids(others), row))
    return lambda row, bids: player(row, (*bids[:row], ZERO, *bids[row + 1 :])).utility(bids[row])


def game(seed, count=3, **rules):
    """Small values. One bundle overlaps two others, and now and then a bidder wants another."""
    rng = random.Random(f"bundles {seed}")
    sets = ["a", "b", "ab", *rng.choices(["a", "b", "ab", "bc", "ac"], k=count - 3)]
    rng.shuffle(sets)
    wants = [rng.choice([own] * 8 + ["a", "ab"]) for own in sets]
    rows = [
        Bid(f"b{row}", rng.choice([0, 1, 2, 3, 5]), list(own), wants=list(wanted))
        for row, (own, wanted) in enumerate(zip(sets, wants, strict=True))
    ]
    conventions = rng.choice(["accept", "reject"]), rng.choice(["newest", "oldest"])
    rules = {"gamma": rng.choice([0, "1/2", 1, 1]), "reserve": rng.choice([0, 0, 0, 1])} | rules
    given = Rules("1/4", rules.pop("gamma"), *conventions, bundles=True, **rules)
    return Market.of(rows, given)


def floors(market):
    return [bid.value * (set(bid.wants) <= set(bid.slots)) for bid in market]


@pytest.mark.parametrize("seed", range(25))
def test_a_check_has_the_oracles_regrets(seed):
    market = tied_bundles(seed, bids=(3, 6))
    market = market.with_rows(replace(bid, value=n % 4) for n, bid in enumerate(market))
    found = check(market)
    assert found.complete
    assert list(found.players["regret"]) == [Player(market, n).regret() for n in range(len(market))]


@pytest.mark.parametrize("seed", range(4))
def test_a_check_tries_every_bundle_at_every_time(seed):
    market = game(seed, 4)
    rows, names = list(market), market.slots
    found = check(market, deviations=["slots", "earlier", "later"])
    for row, own in enumerate(rows):
        others = rows[:row] + rows[row + 1 :]
        best = max(
            Player(
                market.with_rows([*others[:at], replace(own, slots=some), *others[at:]]), at
            ).best()
            for size in range(1, len(names) + 1)
            for some in combinations(names, size)
            for at in range(len(rows))
        )
        assert found.players["best_utility"][row] == best


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.mostly_slow(but_every=3)
def test_a_verdict_stands_before_the_oracle(seed):
    market = game(seed)
    found = decide(market, seconds=None)
    assert has_equilibrium(market, seconds=None) == (found.verdict == "exists")
    assert largest_regret(found.profile) == found.epsilon
    for log in found.equilibria:
        assert not largest_regret(log)
        assert all(bid >= floor for bid, floor in zip(log.bids, floors(market), strict=True))
    listed = [BundleOracle(log).run(list(log.bids))[0] for log in found.equilibria]
    points = (0, Fraction(3, 2), 40)
    for bids in product(*({max(floor, x) for x in points} for floor in floors(market))):
        profile = market.with_bids(bids)
        epsilon = largest_regret(profile)
        assert epsilon >= (found.epsilon_bound or 0)
        assert epsilon or BundleOracle(profile).run(list(bids))[0] in listed


@pytest.mark.parametrize("seed", range(4))
def test_no_learnt_line_excludes_a_profile_with_the_oracles_epsilon(seed):
    market, rng = game(seed, 4), random.Random(seed)
    solver = Solver(Game.of(market, allow_underbids=True), Deadline(None), None)
    encoding, unit = solver.encoding, solver.game.unit
    for _ in range(15):
        profile = market.with_bids(Fraction(rng.choice([0, 1, 2, 3, 4, 6, 12]), 2) for _ in market)
        same = [equal(*pair) for pair in zip(encoding.bids, profile.scaled(1 / unit).bids)]  # noqa: B905
        epsilon = largest_regret(profile)
        assert (solver.find(*same, equal(encoding.epsilon, ZERO)) is None) == (epsilon > 0)
        assert solver.find(*same, equal(encoding.epsilon, epsilon / unit)) == profile


@pytest.mark.parametrize("seed", range(6))
def test_a_verdict_in_steps_is_that_of_trying_every_profile(seed):
    market = game(seed)
    utility, rows = payoffs(market), range(len(market))

    def stable(bids):
        others = ((row, Fraction(bid)) for row in rows for bid in range(2 * int(sum(bids)) + 3))
        return all(
            utility(row, (*bids[:row], bid, *bids[row + 1 :])) <= utility(row, bids)
            for row, bid in others
        )

    found = decide(market, step=1, seconds=None)
    if found.verdict == "exists":
        assert all(bid.denominator == 1 for bid in found.log.bids)
        assert stable(tuple(found.log.bids))
    else:
        assert found.verdict == "none"
        assert not any(map(stable, product(*(range(int(low), 12) for low in floors(market)))))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_first_come_is_an_equilibrium_with_underbids(seed):
    market = tied_bundles(seed, bids=(3, 6))
    found = decide(market.take(range(3)), allow_underbids=True, step=1000, most=1, seconds=0.2)
    assert found.first_come
    assert not largest_regret(found.log)
    assert not largest_regret(first_come(market))


def test_equal_high_bids_would_let_a_bundle_in_to_be_bumped():
    rows = [Bid("early", 1, "a"), Bid("both", 1, ["a", "b"]), Bid("late", 1, "b")]
    market = Market.of(rows, Rules("1/4", 0, bundles=True))
    assert largest_regret(market.with_bids([10, 0, 10])) == Fraction(9, 4)
    assert not largest_regret(first_come(market))


@pytest.mark.parametrize("seed", range(8))
def test_a_grid_game_has_the_oracles_equilibria_at_once_and_in_turns(seed, tmp_path):
    market, grid, underbids = game(seed), [0, 2, 4, 12], seed % 4 == 0
    rows, utility = range(len(market)), payoffs(market)
    strategies = strategies_of(market, rows, grid, underbids)
    table = {bids: [utility(row, bids) for row in rows] for bids in product(*strategies)}
    found = enumerate_grid(market, grid, allow_underbids=underbids).equilibria
    assert dict(zip(found["bids"], found["strict"], strict=True)) == table_equilibria(
        table, strategies
    )
    for bids, holds in zip(found["bids"], found["holds_over_reals"], strict=True):
        assert holds == (not largest_regret(played(market, rows, bids)))

    def leaf(earlier):
        if (row := len(earlier)) == len(rows):
            return earlier
        options = sorted(strategies[row], key=lambda bid: bid != market.values[row])
        return max((leaf((*earlier, bid)) for bid in options), key=lambda end: table[end][row])

    assert tuple(backward_induction(market, grid, allow_underbids=underbids).log.bids) == leaf(())
    path = export_nfg(market, grid, tmp_path / "game.nfg", allow_underbids=underbids)
    expected = [x for bids in product(*strategies[::-1]) for x in table[bids[::-1]]]
    assert list(map(Fraction, path.read_text().split()[-len(expected) :])) == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_search_reports_the_oracles_epsilon(seed):
    market = game(seed, 5)
    found = search(market, restarts=2, seconds=None)
    assert found.epsilon == largest_regret(found.best) <= largest_regret(market)
    assert all(bid >= floor for bid, floor in zip(found.best.bids, floors(market), strict=True))


@pytest.mark.parametrize("case", [case for case in CASES if len(case["bidders"]) == 3][:8])
def test_a_slot_that_everyone_needs_and_nobody_lacks_changes_no_verdict(case):
    market = market_of(case)
    alone = market.with_rows(replace(bid, slots=bid.slots[:1], wants=None) for bid in market)
    rows = [replace(bid, slots=(*bid.slots, "hall"), wants=None) for bid in alone]
    bundles = Market.of(rows, replace(market.rules, bundles=True), capacity={"hall": 3})
    assert summary(decide(bundles, seconds=None)) == summary(decide(alone, seconds=None))


def test_a_speculator_in_two_bids_way_has_no_best_bid():
    rows = [Bid("both", 0, ["a", "b"]), Bid("left", 2, "a"), Bid("right", 2, "b")]
    market = Market.of(rows, Rules(boundary="reject", bundles=True))
    found = decide(market, seconds=None)
    assert (found.verdict, found.epsilon_bound, found.bound_is_infimum) == ("none", 0, True)
    assert "at or above value" in found.finding()
    assert 0 < largest_regret(found.nearest) <= 1e-6
    halves = [Fraction(count, 2) for count in range(7)]
    assert all(largest_regret(market.with_bids([bid, 2, 2])) for bid in halves)


def undercutting():
    """Two rooms. The last bid bumps a bid on both nights, or else one on each night."""
    table = ("s1", 0, "ab"), ("s2", 0, "a"), ("short", 1, "b"), ("low", 1, "a"), ("high", 4, "ab")
    rows = [Bid(name, value, list(nights)) for name, value, nights in table]
    return Market.of(rows, Rules(bundles=True), capacity=2)


def test_speculators_who_undercut_one_another_have_a_least_epsilon():
    market = undercutting()
    found = decide(market, players=["s1", "s2"], seconds=None)
    assert (found.verdict, found.bound_is_infimum) == ("none", True)

    def epsilon(profile):
        return max(Player(profile, row).regret() for row in (0, 1))

    assert 0 < found.epsilon_bound <= epsilon(found.nearest) <= found.epsilon_bound + 1e-6
    for bids in product([Fraction(count, 4) for count in range(9)], repeat=2):
        assert epsilon(played(market, (0, 1), bids)) >= found.epsilon_bound


def test_mixes_have_the_oracles_epsilon():
    market = undercutting()
    found = mixed_equilibrium(market, players=["s1", "s2"], epsilon="1/100", seconds=None)
    mixes = [
        dict(zip(own["bid"], own["chance"], strict=True))
        for _, own in found.mixes.groupby("bidder")
    ]
    assert not found.pure
    hair, regrets = Fraction(1, 10**9), []
    for row in (0, 1):
        rivals = [
            (Player(market.with_bid(1 - row, bid), row), chance)
            for bid, chance in mixes[1 - row].items()
        ]

        def expected(bid, rivals=rivals):
            return sum(chance * player.utility(bid) for player, chance in rivals)

        cuts = {x for player, _ in rivals for x in (player.acceptance, player.survival)}
        best = max(expected(max(ZERO, cut + side * hair)) for cut in cuts for side in (-1, 0, 1))
        regrets.append(best - sum(chance * expected(bid) for bid, chance in mixes[row].items()))
    assert 0 <= found.epsilon - max(regrets) < hair
    assert found.epsilon <= Fraction(1, 100)


@pytest.mark.parametrize("seed", range(3))
def test_a_game_in_parts_has_an_equilibrium_of_the_whole(seed):
    rows = [
        Bid(f"{bid.bidder}{part}", bid.value, [f"{slot}{part}" for slot in bid.slots])
        for bids in zip(*(game(4 * seed + part, 4) for part in range(4)), strict=True)
        for part, bid in enumerate(bids)
    ]
    market = Market.of(rows, Rules(bundles=True))
    found = decide(market, seconds=None)
    assert (found.verdict, found.parts, found.decided_parts) == ("exists", 4, 4)
    for part in range(4):
        assert not largest_regret(found.log.take(range(part, 16, 4)))


def test_existence_counts_equilibria_at_or_above_value(cli):
    words = "generated:slots=3:choice_size=2", "--bundles", "--bidders", 3, "--reps", 3, "--jobs", 1
    ran = cli("existence", *words, "--alpha", 0.25, "--gamma", 1)
    assert "at or above value exists in 100%" in ran.out


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--check --deviations slots",
        "--check --step 1",
        "--step 1",
        "--allow-underbids",
        "--search --restarts 2",
        "--mixed",
        "--grid 0,4",
        "--grid 0,4 --sequential",
        "--mechanism fee",
        "--mechanism vcg",
    ],
)
def test_each_mode_answers_for_bundles_on_one_screen(cli, tmp_path, flags):
    (log := tmp_path / "bids.csv").write_text("bidder,value,slots\nx,1,a\ny,3,a|b\nz,4,b\n")
    ran = cli("nash", log, "--bundles", *flags.split())
    assert ran.status == 0, ran.err
    assert "3 bundles" in ran.out
    assert "Unknown" not in ran.out
    assert ("at need" in ran.out or "below value only" in ran.out) <= ("--mechanism" in flags)
    assert sum(1 + (len(line) - 1) // 80 if line else 1 for line in ran.out.splitlines()) <= 24
