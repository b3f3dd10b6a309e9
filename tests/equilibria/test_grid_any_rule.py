"""Grid games under other mechanisms, against a table of whole auctions and against Gambit."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction as F
from itertools import product

import pytest

from experiments import load
from experiments.equilibria import backward_induction, enumerate_grid, export_efg, export_nfg
from experiments.equilibria.grid import enumeration, induction
from sim import Auction, InputError, Market, MarketGenerator, Mechanism, Uniform, settle
from tests.equilibria.games import CASES, market_of, played, strategies_of, table_equilibria
from tests.promises.numbers.own_rules import Cents, HalfAndHalf
from tests.support import one_slot, tied_market


@dataclass(frozen=True)
class Restated(Mechanism):
    def survivor_price(self, booking):
        exposed = booking.acceptance < booking.survival
        return booking.survival * (1 - booking.rules.alpha * exposed)

    def bump_payment(self, booking):
        return booking.rules.alpha * booking.bid


class Crowded(Auction):
    def quote(self, slots):
        return super().quote(slots) + len(self.held)


@dataclass(frozen=True)
class Crowding(Mechanism):
    """Bids on other slots raise the quote, so the market has no parts."""

    def open(self, market):
        return Crowded(market.inventory, market.rules)


RULES = [
    *({"mechanism": name} for name in ("vesting", "fee", "protection", "vcg", "posted-price")),
    {"mechanism": HalfAndHalf()},
    {"mechanism": Crowding()},
    {"mechanism": "fee", "reserve": 1},
    {"withdrawals": "honour"},
]


def small_games(rules):
    """With times, protection and withdrawals, and the utilities of every profile."""
    for seed in range(5):
        rng, market = random.Random(seed), tied_market(seed, most_bids=5)
        bids = [
            replace(
                bid,
                time=row * row,
                protection=rng.choice([0, 1]),
                withdraw=rng.choice([None, None, row * row + 2]),
            )
            for row, bid in enumerate(market)
        ]
        market = Market.of(bids, market.rules).with_rules(**rules)
        rows = sorted(rng.sample(range(len(market)), min(3, len(market))))
        grid = [0, *rng.sample([F(1, 2), 1, 2, 4, 8], 2)]
        strategies = strategies_of(market, rows, grid, True)
        outcomes = {bids: settle(played(market, rows, bids)) for bids in product(*strategies)}
        table = {bids: list(map(outcomes[bids].utility, rows)) for bids in outcomes}
        yield market, rows, grid, strategies, table


def needs_its_underbids(bids, values, strategies, table):
    return all(
        table[(*bids[:place], other, *bids[place + 1 :])][place] < table[bids][place]
        for place, value in enumerate(values)
        for other in strategies[place]
        if bids[place] < value <= other
    )


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.mostly_slow(but_every=5)
def test_equilibria_and_exports_against_a_table_of_whole_auctions(rules, tmp_path, monkeypatch):
    monkeypatch.setattr(enumeration, "_PIECE_ARRIVALS", 10**6)
    for market, rows, grid, strategies, table in small_games(rules):
        expected = table_equilibria(table, strategies)
        found = enumerate_grid(market, grid, players=rows, allow_underbids=True)
        assert dict(found.equilibria[["bids", "strict"]].to_numpy()) == expected
        assert (found.count, found.strict) == (len(expected), sum(expected.values()))
        assert found.strategies["equilibria"].sum() == len(rows) * len(expected)
        for bids, holds in found.equilibria[["bids", "holds_over_reals"]].to_numpy()[::3]:
            assert holds == (not any(settle(played(market, rows, bids)).regrets(rows)))

        values = [market.values[row] for row in rows]
        at_need = enumerate_grid(market, grid, players=rows)
        assert set(at_need.equilibria["bids"]) == {
            bids for bids in expected if needs_its_underbids(bids, values, strategies, table)
        }
        assert "--allow-underbids" in " ".join(at_need.notes())

        text = export_nfg(market, grid, tmp_path / "game.nfg", players=rows).read_text()
        written = [list(map(F, line.split())) for line in text.split('""\n\n')[1].splitlines()]
        assert written == [table[bids[::-1]] for bids in product(*strategies[::-1])]


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.mostly_slow(but_every=3)
def test_play_in_turns_against_a_plain_recursion(rules, tmp_path, monkeypatch):
    monkeypatch.setattr(induction, "_SETTLED_PIECE_ARRIVALS", 60)

    def play(history):
        if (mover := len(history)) == len(rows):
            return history
        value = market.values[rows[mover]]
        best = max(
            (play((*history, bid)) for bid in strategies[mover]),
            key=lambda end: (table[end][mover], end[mover] >= value, -end[mover]),
        )
        chosen[history] = best[mover]
        return best

    for market, rows, grid, strategies, table in small_games(rules):  # noqa: B007
        chosen, found = {}, backward_induction(market, grid, players=rows)
        assert tuple(found.path["bid"]) == play(())
        assert dict(found.strategies[["earlier_bids", "bid"]].to_numpy()) == chosen
    lines = export_efg(market, grid, tmp_path / "game.efg", players=rows).read_text().splitlines()
    leaves = [line.split("{")[1].split()[:-1] for line in lines if line.startswith("t ")]
    assert [list(map(F, leaf)) for leaf in leaves] == list(table.values())


def test_a_restated_rule_gives_the_shared_counts():
    """In the games of three players. The list of equilibria is the kernel's too."""
    cases = [case for case in CASES if len(case["bidders"]) <= 3]
    assert cases
    for case in cases:
        paper = enumerate_grid(market_of(case), case["grid"])
        found = enumerate_grid(market_of(case).with_rules(mechanism=Restated()), case["grid"])
        assert found.count == case["grid_equilibria"]
        assert found.equilibria.equals(paper.equilibria)


def test_a_bidder_abstains_where_a_fee_makes_every_other_bid_lose():
    found = enumerate_grid(one_slot(1, 9, mechanism="fee"), [0])
    assert list(found.equilibria["bids"]) == [(0, 9)]


def test_gambit_finds_the_same_equilibria_under_vesting(tmp_path):
    gambit = pytest.importorskip("pygambit")
    market, grid = one_slot(2, 3, 9, mechanism="vesting"), [0, 4, 8]
    game = gambit.read_nfg(str(export_nfg(market, grid, tmp_path / "game.nfg")))
    choices = [(player, bid) for player in game.players for bid in game.get_strategies(player)]
    theirs = {
        tuple(F(bid) for player, bid in choices if profile[player][bid] == 1)
        for profile in gambit.nash.enumpure_solve(game).equilibria
    }
    assert theirs == set(enumerate_grid(market, grid, allow_underbids=True).equilibria["bids"])
    assert theirs


def test_a_uniform_matroid_plays_as_a_slot_with_as_many_seats():
    bids = list(one_slot(1, 2, 5, 3))
    markets = Market.of(bids, matroid=Uniform(2)), Market.of(bids, capacity=2)
    found, expected = (enumerate_grid(market, [2, 4, 10]).equilibria for market in markets)
    assert found.equals(expected)
    assert len(found)


def test_a_searched_regret_is_labelled(tmp_path):
    with pytest.warns(UserWarning, match="search"):
        found = enumerate_grid(one_slot(9, 1, mechanism=Cents()), [0, 4])
    assert "real bids too: at most" in found.finding()
    found.save(tmp_path / "out")
    assert "A regret can be too low" in " ".join(load(tmp_path / "out").notes())


def test_a_size_that_only_the_kernel_can_take_is_refused(tmp_path):
    market = MarketGenerator(8, 3).draw().with_rules(mechanism="vesting")
    for ask in (enumerate_grid, backward_induction):
        with pytest.raises(InputError, match=r"100,000,000 profiles.*fewer --players"):
            ask(market, range(9))
    with pytest.raises(InputError, match="at most 1,000,000 payoffs"):
        export_nfg(market, range(9), tmp_path / "game.nfg", players=range(6))
