"""The grid game played in turns, against a recursion on the oracle and against Gambit."""

import pytest

from experiments.equilibria import backward_induction, export_efg
from experiments.equilibria.grid import induction
from sim import InputError, MarketGenerator
from tests.equilibria.games import payoff_table, strategies_of
from tests.equilibria.test_grid import small_grid_game
from tests.support import one_slot


def choices_by_recursion(market, rows, strategies):
    """The bid after every history, and the path."""
    table, chosen = payoff_table(market, rows, strategies), {}

    def play(history):
        if (mover := len(history)) == len(rows):
            return history
        ends = [play((*history, bid)) for bid in strategies[mover]]
        value = market.values[rows[mover]]
        best = max(ends, key=lambda end: (table[end][mover], end[mover] == value, -end[mover]))
        chosen[history] = best[mover]
        return best

    return chosen, play(())


@pytest.mark.parametrize("piece", [induction._PIECE_ARRIVALS, 20])
def test_every_choice_is_that_of_a_plain_recursion(monkeypatch, piece):
    monkeypatch.setattr(induction, "_PIECE_ARRIVALS", piece)
    for seed in range(piece % 7, 50, 2):
        market, rows, grid, underbids = small_grid_game(seed)
        rows = rows[:3]
        chosen, path = choices_by_recursion(
            market, rows, strategies_of(market, rows, grid, underbids)
        )
        found = backward_induction(market, grid, players=rows, allow_underbids=underbids)
        assert tuple(found.path["bid"]) == path
        assert dict(found.strategies[["earlier_bids", "bid"]].to_numpy()) == chosen


def test_gambit_finds_no_gain_at_any_node_of_the_export(tmp_path):
    gambit = pytest.importorskip("pygambit")
    market, grid = (
        MarketGenerator(4, 2, arrivals="rising").draw(3),
        [9, 18],
    )
    found = backward_induction(market, grid, allow_underbids=True)
    game = gambit.read_efg(str(export_efg(market, grid, tmp_path / "g.efg", allow_underbids=True)))
    chosen = dict(found.strategies[["earlier_bids", "bid"]].to_numpy())
    options = strategies_of(market, range(4), grid, True)
    profile = game.mixed_behavior_profile(rational=True)

    def payoff(player, forced):
        """By Gambit, where the first bids are forced and the rest follow our strategies."""
        for history, bid in chosen.items():
            bid = forced[len(history)] if len(history) < len(forced) else bid
            profile[gambit.H.path(*map(str, history))] = {str(bid): 1}
        return profile.payoffs[market.bidders[player]]

    assert len(chosen) == found.nodes == 1 + 3 + 9 + 27
    for history, bid in chosen.items():
        payoffs = {one: payoff(len(history), (*history, one)) for one in options[len(history)]}
        assert payoffs[bid] == max(payoffs.values())
    assert [payoff(player, ()) for player in range(4)] == list(found.path["utility"])
    assert any(found.path["bid"] != found.path["value"])


def test_a_hopeless_tree_is_refused_and_a_time_limit_holds():
    grid = [f"{number}/1000" for number in range(9)]
    with pytest.raises(InputError, match="10,000,000,000 profiles, too much"):
        backward_induction(MarketGenerator(10, 3).draw(), grid, allow_underbids=True)
    with pytest.raises(InputError, match="time ran out after 0% of the game's 1,000,000,000"):
        backward_induction(MarketGenerator(9, 3).draw(), grid, allow_underbids=True, seconds=1e-9)


def test_an_exported_game_goes_to_the_home_folder_and_leaves_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert export_efg(one_slot(1, 3), [0, 4], "~/game.efg") == tmp_path / "game.efg"
    assert [path.read_text()[:7] for path in tmp_path.iterdir()] == ["EFG 2 R"]
