import random
from fractions import Fraction as F
from itertools import product
from urllib.parse import unquote

import pytest

from experiments.equilibria import check, enumerate_grid, export_nfg
from experiments.equilibria.grid import enumeration, finite, gambit
from sim import Bid, InputError, Market, MarketGenerator, Rules, example, read_log
from tests.equilibria.games import (
    CASES,
    awkward_game,
    largest_regret,
    market_of,
    payoff_table,
    played,
    squeezed_speculators,
    strategies_of,
    table_equilibria,
)
from tests.support import DATA, needs_data, one_slot

SIX_PLAYERS = MarketGenerator(6, 3, choices="random", choice_size=2).draw(1)


def small_grid_game(seed):
    rng, (market, rows) = random.Random(seed), awkward_game(seed, most_bids=6)
    step = 1 + market.rules.gamma
    grid = [rng.choice([0, 1, 1, 2, F(3, 2)]) * step ** rng.randint(-1, 3) for _ in range(3)]
    return market, sorted(rng.sample(rows, min(len(rows), 4))), grid, rng.random() < 0.4


def test_counts_in_the_sixty_games():
    found = [enumerate_grid(market_of(case), case["grid"]).count for case in CASES]
    assert found == [case["grid_equilibria"] for case in CASES]


def test_equilibria_and_exported_payoffs_against_brute_force(tmp_path):
    seen = set()
    for seed in range(100):
        market, rows, grid, underbids = small_grid_game(seed)
        options = {"players": rows, "allow_underbids": underbids}
        strategies = strategies_of(market, rows, grid, underbids)
        table = payoff_table(market, rows, strategies)
        expected = [
            (bids, strict, check(played(market, rows, bids), players=rows).is_equilibrium)
            for bids, strict in table_equilibria(table, strategies).items()
        ]
        found = enumerate_grid(market, grid, **options)
        listed = list(found.equilibria.itertuples(index=False, name=None))
        assert listed == sorted(expected, key=lambda line: not line[2]), seed
        assert (found.profiles, found.visited, found.count) == (len(table), len(table), len(listed))
        assert found.strict == sum(strict for _, strict, _ in expected)
        assert found.hold_over_reals == sum(real for _, _, real in expected)
        assert list(found.strategies["equilibria"]) == [
            sum(bids[place] == bid for bids, _, _ in expected)
            for place, own in enumerate(strategies)
            for bid in own
        ]
        seen |= {line[1:] for line in listed}

        text = export_nfg(market, grid, tmp_path / "game.nfg", **options).read_text()
        written = [list(map(F, line.split())) for line in text.split('""\n\n')[1].splitlines()]
        assert written == [table[bids[::-1]] for bids in product(*strategies[::-1])], seed
    assert len(seen) == 4


@pytest.mark.parametrize(
    ("market", "grid", "underbids"),
    [
        (example("example-2"), [0, "1/2", "3/4", 2, 12], False),
        (SIX_PLAYERS, [0, 8, 30], True),
        (one_slot(0, 2, 3, 3, alpha="1/3", gamma="2/3", ties="oldest"), [1, "9/5", 5], False),
    ],
)
def test_gambit_finds_the_same_equilibria_in_the_export(tmp_path, market, grid, underbids):
    gambit = pytest.importorskip("pygambit")
    path = export_nfg(market, grid, tmp_path / "game.nfg", allow_underbids=underbids)
    game = gambit.read_nfg(str(path))
    choices = [(player, bid) for player in game.players for bid in game.get_strategies(player)]
    theirs = {
        tuple(F(bid) for player, bid in choices if profile[player][bid] == 1)
        for profile in gambit.nash.enumpure_solve(game).equilibria
    }
    ours = enumerate_grid(market, grid, allow_underbids=underbids)
    assert theirs == set(ours.equilibria["bids"])
    assert len(theirs) == ours.count > 0
    assert underbids or len({len(game.get_strategies(player)) for player in game.players}) > 1


def test_a_lone_bumped_bid_off_the_grid_refutes_an_equilibrium():
    for market in squeezed_speculators():
        found = enumerate_grid(market, [0], players="b")
        assert (found.count, found.hold_over_reals) == (1, largest_regret(market, "b") == 0)


def test_names_stay_text_in_the_export(tmp_path):
    gambit = pytest.importorskip("pygambit")
    names = ['a" } { "b', "back\\", "Zoë 広告", " two  spaces ", "new\nline", "50%25", "Acme & Co."]
    path = export_nfg(Market.of([Bid(name, 1, "s") for name in names]), [0], tmp_path / "g.nfg")
    labels = list(gambit.read_nfg(str(path)).players)
    assert path.read_bytes().isascii()
    assert list(map(unquote, labels)) == names
    assert labels[-1] == "Acme & Co."


def test_threads_pieces_and_a_tiny_cache_change_nothing(monkeypatch, tmp_path):
    def answer(jobs):
        found = enumerate_grid(SIX_PLAYERS, [0, 8, 30], allow_underbids=True, most=7, jobs=jobs)
        path = export_nfg(SIX_PLAYERS, [0, 8, 30], tmp_path / "game.nfg")
        assert found.count > len(found.equilibria) == 7
        return found.to_json(exact=True), path.read_text()

    expected = answer(1)
    monkeypatch.setattr(enumeration, "_PIECE_ARRIVALS", 100)
    monkeypatch.setattr(finite, "_CACHED_CURVES", 2)
    monkeypatch.setattr(gambit, "_PIECE_PAYOFFS", 50)
    assert answer(3) == answer(1) == expected


def test_a_search_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(enumeration, "_PIECE_ARRIVALS", 1000)
    found = enumerate_grid(SIX_PLAYERS, [0, 8, 30], allow_underbids=True, jobs=1, seconds=1e-9)
    assert 0 < found.visited < found.profiles == 4**6
    assert found.to_json()["partial"]
    assert "Partial search" in str(found)


@pytest.mark.parametrize("factor", [F(10**6), F(1, 10**6), F(10**40, 7), F(10**17)])
def test_scaling_all_amounts_scales_the_equilibria(factor):
    market, grid = example("example-2", first="high"), [0, F(1, 4), F(1, 2), 1, 5]
    plain = enumerate_grid(market, grid).equilibria
    scaled = enumerate_grid(market.scaled(factor), [x * factor for x in grid]).equilibria
    assert list(scaled["bids"]) == [tuple(bid * factor for bid in bids) for bids in plain["bids"]]
    assert scaled.drop(columns="bids").equals(plain.drop(columns="bids"))
    assert plain["holds_over_reals"].any()


def test_rules_too_fine_for_machine_words():
    market = one_slot(0, 2, 5).with_rules(Rules(F(1, 4) + F(1, 10**25), 1 + F(1, 10**25)))
    strategies = strategies_of(market, range(3), [1, 2, 4, 8], False)
    expected = table_equilibria(payoff_table(market, range(3), strategies), strategies)
    assert set(enumerate_grid(market, [1, 2, 4, 8]).equilibria["bids"]) == set(expected) != set()


def test_refusals_give_the_size_and_a_remedy(tmp_path):
    crowd = one_slot(*[0] * 14)
    with pytest.raises(InputError, match=r"100,000,000,000,000 profiles.*fewer --players"):
        enumerate_grid(crowd, range(10))
    with pytest.raises(InputError, match=r"about 10\^5000 profiles"):
        enumerate_grid(Market.of([Bid(str(n), 0, "s") for n in range(5000)]), range(10))
    with pytest.raises(InputError, match=r"100,000,000 profiles.*payoffs"):
        export_nfg(crowd, range(10), tmp_path / "game.nfg", players=range(8))
    assert not list(tmp_path.iterdir())


def test_an_interrupted_export_leaves_the_old_game(tmp_path, monkeypatch):
    path = export_nfg(one_slot(1, 2), [3], tmp_path / "game.nfg")
    before = path.read_text()

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sim.mechanism.kernel.searches.GridSearch.payoffs", interrupt)
    with pytest.raises(KeyboardInterrupt):
        export_nfg(one_slot(1, 2), [4], path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], before)


@needs_data
def test_a_few_players_in_a_real_log():
    market = read_log(DATA / "hotel-2016-08.csv", capacity=3)
    players = list(check(market).summary()[0].frame["bidder"][:3])
    found = enumerate_grid(market, [100, 200, 400], players=players)
    assert found.count
    for position, holds in enumerate(found.equilibria["holds_over_reals"]):
        assert check(found.log(position), players=players).is_equilibrium == holds
