"""Whole steps and other mechanisms, against playing every bid through the auction."""

import json
import random
from dataclasses import dataclass, replace
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest

from experiments.equilibria import check, decide, has_equilibrium, search
from experiments.equilibria.game import Game
from sim import Auction, Bid, InputError, Market, MarketGenerator, Mechanism, example, settle
from sim.mechanism.kernel.searches.estimates import blank_estimate, estimate, workspace
from tests.equilibria.games import CASES, market_of, played
from tests.support import bumpsim, one_slot, tied_market


@dataclass(frozen=True)
class Restated(Mechanism, name="restated"):
    def bump_payment(self, booking):
        return booking.rules.alpha * booking.bid


@dataclass(frozen=True)
class Clocked(Mechanism, name="clocked"):
    """It reads the clock, and pays more for a lower bid."""

    def bump_payment(self, booking):
        return max(0, booking.close - booking.time - booking.bid)


@dataclass(frozen=True)
class Squared(Mechanism, name="squared"):
    """It cannot be traced."""

    def bump_payment(self, booking):
        return booking.bid * booking.bid / 1000


class Crowded(Auction):
    rows = 0

    def quote(self, slots):
        return super().quote(slots) + F(self.rows, 2)

    def submit(self, *args, **options):
        receipt = super().submit(*args, **options)
        self.rows += 1
        return receipt


@dataclass(frozen=True)
class Crowding(Mechanism, name="crowding"):
    """Each bid raises the quotes on all slots."""

    def open(self, market):
        return Crowded(market.inventory, market.rules)


MECHANISMS = ["paper", "fee", "vesting", "survival-refund", "withdrawal", Clocked(), Crowding()]
HALVES = [F(count, 2) for count in range(31)]
"""No threshold of a ``small`` market reaches the last."""


def small(seed, mechanism, bids=4, slots="ab"):
    rng, rows = random.Random(seed), []
    for row in range(bids):
        value, named = F(rng.randint(0, 12), 4), rng.sample(slots, rng.choice([1, 1, 2]))
        leaves = row + rng.randint(0, 3) if rng.random() < 0.3 else None
        bid = rng.choice([value, value, F(rng.randint(0, 6), 2)])
        rows.append(Bid(f"b{row}", bid, named, value, withdraw=leaves))
    rules = {
        "gamma": rng.choice([1, F(1, 2)]),
        "boundary": rng.choice(["accept", "reject"]),
        "ties": rng.choice(["newest", "oldest"]),
        "reserve": rng.choice([0, 0, 1]),
    }
    return Market.of(rows).with_rules(mechanism=mechanism, **rules)


def utilities(market, row, bids=HALVES):
    tried = {market.values[row], *bids}
    return {bid: settle(market.with_bid(row, bid)).utility(row) for bid in tried}


def is_equilibrium_in_halves(market, rows):
    """Nobody gains, and nobody is below value who would earn as much from there up."""
    for row in rows:
        earned, bid, value = utilities(market, row), market.bids[row], market.values[row]
        as_good = [other for other, utility in earned.items() if utility >= earned[bid]]
        if max(earned.values()) > earned[bid] or bid < value <= max(as_good):
            return False
    return True


def has_none_in_halves(market, rows):
    profiles = product(*({market.values[row], *HALVES[:10]} for row in rows))
    return not any(is_equilibrium_in_halves(played(market, rows, bids), rows) for bids in profiles)


@pytest.mark.parametrize("mechanism", MECHANISMS, ids=str)
@pytest.mark.mostly_slow(but_every=4)
def test_regrets_replies_and_needless_underbids_in_steps(mechanism):
    for seed in range(4):
        market = small(seed, mechanism)
        game, outcome = Game.of(market, step="1/2"), settle(market)
        judged, regrets, needless = check(market, step="1/2").players, [], []
        for row, line in judged.iterrows():
            earned, bid, value = utilities(market, row), market.bids[row], market.values[row]
            regrets.append(max(earned.values()) - earned[bid])
            if regrets[-1]:
                assert earned[line["deviation_bid"]] == max(earned.values())
            if bid < value and max(u for b, u in earned.items() if b >= value) >= earned[bid]:
                needless.append(row)
        assert game.regrets(outcome) == list(judged["regret"]) == regrets
        assert game.needless_underbids(outcome) == needless


@pytest.mark.parametrize("mechanism", MECHANISMS, ids=str)
def test_a_real_reply_is_found_wherever_a_fine_grid_has_one(mechanism):
    fine = [F(count, 8) for count in range(81)]
    for seed, row in enumerate([0, 1, 0, 2]):
        market = small(seed, mechanism)
        game, curve = Game.of(market), settle(market).curve(row)
        earned = utilities(market, row, fine)
        for least, level, or_equal in product([F(0), F(3, 2)], set(earned.values()), [False, True]):
            reply = game.reply(curve, level, least, or_equal)
            if reply is None:
                best = max(utility for bid, utility in earned.items() if bid >= least)
                assert best < level if or_equal else best <= level
            else:
                gain = settle(market.with_bid(row, reply)).utility(row) - level
                assert reply >= least
                assert gain >= 0 if or_equal else gain > 0


@pytest.mark.parametrize("mechanism", MECHANISMS, ids=str)
def test_parts_keep_every_regret(mechanism):
    split = 0
    for seed in range(15):
        game = Game.of(small(seed, mechanism, 6, "abcde"))
        whole, parts = game.regrets(settle(game.market)), game.parts()
        split += len(parts) > 1
        for rows in parts:
            part = game.apart(rows)
            assert part.regrets(settle(part.market)) == [whole[row] for row in rows]
    assert bool(split) != isinstance(mechanism, Crowding)


@pytest.mark.parametrize("mechanism", ["vesting", Clocked(), Crowding()], ids=str)
def test_other_sets_and_times_are_played_and_not_taken_from_phantoms(mechanism):
    for seed in range(3):
        market = small(seed, mechanism, 3)
        judged = check(market, deviations=["slots", "earlier", "later"], step="1/2")
        for row, line in judged.players.iterrows():
            best, others = F(0), [bid for other, bid in enumerate(market) if other != row]
            for slots, place in product([("a",), ("b",), ("a", "b")], range(3)):
                if set(slots) <= set(market.slots):
                    moved = [*others[:place], replace(market[row], slots=slots), *others[place:]]
                    moved[place] = replace(moved[place], withdraw=None)
                    curve = settle(market.with_rows(moved)).curve(place)
                    best = max(best, *map(curve.utility, [market.values[row], *HALVES]))
            assert line["best_utility"] == best
            if line["regret"]:
                assert settle(judged.deviation(row)).utility(line["bidder"]) == best


def test_phantoms_take_a_timed_log_under_a_reserve_by_slot():
    plain = one_slot(1, 3, 9)
    plain = plain.with_rules(reserve={plain.slots[0]: 2})
    timed = plain.with_rows(replace(bid, time=F(row)) for row, bid in enumerate(plain))
    found, expected = (check(market, deviations="earlier").players for market in (timed, plain))
    assert found.equals(expected)


def test_a_deviation_short_of_a_steep_supremum_gains_half_the_regret():
    market = one_slot(0, 3, alpha=0, mechanism=Clocked())
    line = check(market, increment=5).players.iloc[0]
    assert (line["regret"], line["attained"]) == (1, False)
    assert settle(market.with_bid(0, line["deviation_bid"])).utility(0) >= F(1, 2)


@pytest.mark.parametrize("mechanism", MECHANISMS, ids=str)
@pytest.mark.mostly_slow(but_every=4)
def test_verdicts_in_steps_are_those_of_all_profiles(mechanism):
    for seed in range(3):
        market, rows = small(seed, mechanism), [0, 1]
        found = decide(market, players=rows, step="1/2", most=1, seconds=None)
        searched = search(market, players=rows, step="1/2", restarts=3, seconds=None)
        assert has_equilibrium(market, players=rows, step="1/2") == (found.log is not None)
        for log in (found.log, searched.log):
            assert log is None or is_equilibrium_in_halves(log, rows)
        if found.log is None:
            assert (found.verdict, searched.log) == ("none", None)
            assert has_none_in_halves(market, rows)


def test_a_step_can_hide_far_more_regret_than_its_size():
    market = one_slot(10, 0, F(401, 10), 41, boundary="reject").with_bids([10, 0, F(401, 10), 0])
    real, whole = (check(market, players=[1], step=step).epsilon for step in (None, 1))
    assert (real, whole) == (F(401, 80), 0)


def test_a_restated_rule_has_the_papers_verdicts():
    for case in [case for case in CASES if len(case["bidders"]) <= 4][:8]:
        market = market_of(case)
        assert has_equilibrium(market.with_rules(mechanism=Restated())) == has_equilibrium(market)


def test_a_fee_lets_a_bidder_stay_out_but_no_other():
    market = Market.of([Bid("low", "1/2", ["a"]), Bid("high", 5, ["b"])]).with_rules(
        mechanism="fee"
    )
    for found in (decide(market), search(market), decide(market, allow_underbids=True)):
        assert (found.verdict, found.log.bids[0], found.epsilon) == ("exists", 0, 0)
    assert decide(market).log.bids[1] >= 5
    assert "below value only where" in str(decide(market))
    assert not decide(market, allow_underbids=True).first_come


@pytest.mark.parametrize(
    ("mechanism", "verdict"), [("paper", "exists"), ("fee", "none"), ("vesting", "exists")]
)
def test_a_large_market_is_decided_in_parts(mechanism, verdict):
    rows = [Bid(f"b{n}", F(3 + n * 7 % 10, 4), [f"s{n % 7}"]) for n in range(14)]
    market = Market.of(rows).with_rules(mechanism=mechanism)
    found = decide(market, step="1/2", seconds=None)
    assert (found.verdict, found.parts) == (verdict, 7)
    if found.log is None:
        culprits = market.take([market.row(name) for name in found.culprits])
        assert len(set(culprits.choice_sets)) == 1
        assert has_none_in_halves(culprits, [0, 1])
    else:
        assert is_equilibrium_in_halves(found.log, range(14))


def test_a_large_market_under_a_reserve_has_an_equilibrium_in_steps():
    rows = [Bid(f"b{n}", F(3 + n * 7 % 10, 4), [f"s{n % 7}"]) for n in range(14)]
    market = Market.of(rows).with_rules(reserve={"s0": 1, "s1": F(3, 4)})
    found = decide(market, step="1/2", seconds=None)
    assert found.log.rules == market.rules
    assert is_equilibrium_in_halves(found.log, range(14))


def test_searched_best_responses_never_confirm_an_equilibrium():
    market = one_slot(5, 1, mechanism=Squared())
    judged, answers = check(market), [decide(market), search(market), decide(market, step=1)]
    assert (judged.epsilon, judged.is_equilibrium, has_equilibrium(market)) == (0, None, None)
    for found in answers:
        assert (found.verdict, found.log, found.data()["partial"]) == ("unknown", None, True)
    assert all("cannot be traced" in " ".join(found.notes()) for found in [judged, *answers])


def test_bids_off_the_step_are_no_equilibrium_in_it():
    market = one_slot(F(16, 3), 1)
    assert check(market, step=1).is_equilibrium
    judged = check(market.with_bid(0, F(11, 2)), step=1)
    assert (judged.epsilon, judged.is_equilibrium) == (0, False)
    assert judged.off_step == market.bidders[:1]
    assert search(judged.market, step=1).log == market
    for options in ({"step": 0}, {"step": 1, "increment": 1}):
        with pytest.raises(InputError, match="step"):
            check(market, **options)


def test_first_come_bids_are_multiples_of_the_step():
    found = decide(MarketGenerator(20, 3).draw(0), allow_underbids=True, step=7)
    assert found.first_come
    assert check(found.log, step=7).is_equilibrium


def test_none_below_the_tick_names_the_step_which_then_has_an_equilibrium():
    market = example("example-2", first="high").with_rules(boundary="reject")
    assert "Try --step" in str(decide(market, players=["s1", "s2"]))
    assert "--step" not in str(decide(example("example-2"), players=["s1", "s2"]))
    found = decide(market, players=["s1", "s2"], step="0.01")
    assert (found.verdict, found.data()["step"]) == ("exists", F(1, 100))


def test_the_annealers_estimates_in_steps_are_the_regrets_and_its_replies_earn_them():
    for seed in range(100):
        market = tied_market(seed).with_rules(gamma=1, alpha=F(1, 4))
        market = market.with_bids(4 + bid // 1 * 4 for bid in market.bids)
        values, floors = np.array(list(market.values), float), np.zeros(len(market), np.int64)
        found, outcome = blank_estimate(np.array(list(map(int, market.bids)))), settle(market)
        estimate(workspace(market, values, floors, 4), found, np.inf, 0, np.inf)
        regrets = Game.of(market, step=4).regrets(outcome)
        assert found.regrets == pytest.approx(list(map(float, regrets)))
        for row, regret in enumerate(regrets):
            earned = outcome.curve(row).utility(int(found.replies[row]))
            assert not regret or earned == outcome.utility(row) + regret


def test_the_command_takes_a_plugin_and_a_step(tmp_path):
    (plugin := tmp_path / "rule.py").write_text(
        "from sim import Mechanism\n"
        "class Stingy(Mechanism):\n"
        "    def bump_payment(self, booking):\n"
        "        return 0\n"
    )
    words = ["example-2", "--players", "s1,s2", "--step", "0.001", "--json"]
    ran = bumpsim("nash", *words, "--plugin", str(plugin), "--mechanism", "stingy")
    found = json.loads(ran.stdout)
    assert (found["verdict"], found["step"]) == ("exists", 0.001)
    unpaid = example("example-2").with_bids(str(line["bid"]) for line in found["log"])
    assert not check(unpaid, players=["s1", "s2"], step="0.001").is_equilibrium
