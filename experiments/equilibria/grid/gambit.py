"""Write a grid game for Gambit: in strategic form, or played in turns in extensive form."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, count, islice, product
from pathlib import Path
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from experiments.equilibria.game import Game, Players
from experiments.equilibria.grid.finite import GridGame
from experiments.runner.progress import progress_bar
from sim import InputError, Market
from sim.files import replacing, user_path
from sim.market.amounts import AmountLike
from sim.mechanism.settle import outcome_of

MOST_PAYOFFS = 10**8
_PIECE_PAYOFFS = 200_000
_SLOWER = 100
"""Without the kernel, a file and its pieces hold so many times fewer payoffs."""
_OPENINGS = {"nfg": "NFG 1 R", "efg": "EFG 2 R"}
_PUNCTUATION = " !#$&'()*+,/:;<=>?@[]^`{|}"


def export_nfg(
    market: Market,
    grid: Iterable[AmountLike],
    path: str | Path,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    progress: bool = False,
) -> Path:
    """Write the game of ``enumerate_grid`` with exact payoffs.

    Under another mechanism than the paper's, the file has the grid points below the values too.

    Args:
        market: The bidders and the rules.
        grid: The bids that players may make besides their values.
        path: The file. It replaces only another game in that format.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid the grid points below their values.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The file's path.
    """
    finite = GridGame.of(Game.of(market, players, allow_underbids), grid)
    return _write(finite, user_path(path), "nfg", _strategic_form(finite, progress))


def export_efg(
    market: Market,
    grid: Iterable[AmountLike],
    path: str | Path,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    progress: bool = False,
) -> Path:
    """Write the game of ``backward_induction`` with exact payoffs.

    Under another mechanism than the paper's, the file has the grid points below the values too.

    Args:
        market: The bidders and the rules.
        grid: The bids that players may make besides their values.
        path: The file. It replaces only another game in that format.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid the grid points below their values.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The file's path.
    """
    finite = GridGame.of(Game.of(market, players, allow_underbids), grid)
    return _write(finite, user_path(path), "efg", _extensive_form(finite, progress))


def _write(finite: GridGame, target: Path, kind: str, body: Iterator[str]) -> Path:
    finite.refuse_if_hopeless()
    most = MOST_PAYOFFS // (1 if finite.in_kernel else _SLOWER)
    if finite.profiles * len(finite.sizes) > most:
        raise InputError(
            f"{target}: the grid game has {finite.size_text}, and a file takes at most "
            f"{most:,} payoffs. Name fewer --players, or use a coarser --grid."
        )
    _check_target(target, kind)
    names = " ".join(map(_label, finite.game.names))
    title = _label(f"bumpsim {finite.game.market.rules}")
    opening = f"{_OPENINGS[kind]} {title} {{ {names} }}\n"
    with replacing(target) as file:
        file.writelines(text.encode("ascii") for text in chain([opening], body))
    return target


def _check_target(target: Path, kind: str) -> None:
    if not target.parent.is_dir():
        raise InputError(f"{target}: there is no folder {target.parent}. Make it first.")
    if target.exists():
        opening = _OPENINGS[kind].encode()
        if target.is_file():
            with target.open("rb") as file:
                if file.read(len(opening)) in (b"", opening):
                    return
        raise InputError(
            f"{target} exists, and is not a game in that format. "
            f"Give a new name, such as game.{kind}."
        )


def _label(name: str) -> str:
    """Gambit takes printable ASCII with single inner spaces, so the rest is percent-encoded."""
    plain = quote(name, safe=_PUNCTUATION, errors="surrogatepass")
    return '"' + re.sub(r"^ | $|(?<= ) ", "%20", plain) + '"'


def _strategy_lists(finite: GridGame) -> list[str]:
    return ["{ " + " ".join(f'"{bid}"' for bid in bids) + " }" for bids in finite.strategies]


def _strategic_form(finite: GridGame, progress: bool) -> Iterator[str]:
    """A line for each profile, with the first player's strategy changing fastest."""
    yield "\n{\n" + "\n".join(_strategy_lists(finite)) + '\n}\n""\n\n'
    for lines in _payoff_lines(finite, progress, first_fastest=True):
        yield "\n".join(lines) + "\n"


def _extensive_form(finite: GridGame, progress: bool) -> Iterator[str]:
    """The tree, depth first. Each node is an information set of its own."""
    yield '""\n\n'
    players, actions = range(len(finite.sizes)), _strategy_lists(finite)
    leaves, sets = finite.leaves, [count(1) for _ in players]
    lines = chain.from_iterable(_payoff_lines(finite, progress, first_fastest=False))
    for profile, payoffs in enumerate(lines):
        opened = (
            f'p "" {player + 1} {next(sets[player])} "" {actions[player]} 0\n'
            for player in players
            if not profile % leaves[player]
        )
        yield from chain(opened, [f't "" {profile + 1} "" {{ {payoffs} }}\n'])


def _payoff_lines(finite: GridGame, progress: bool, first_fastest: bool) -> Iterator[Iterable[str]]:
    """Each profile's payoffs, in pieces. The first or the last player's bid changes fastest."""
    game, order = finite.game, -1 if first_fastest else 1
    search, players = finite.search() if finite.in_kernel else None, range(len(game.rows))
    outcomes = (outcome_of(game.played(b[::order])) for b in product(*finite.strategies[::order]))
    step = _PIECE_PAYOFFS // len(game.market) // (1 if search else _SLOWER)
    firsts = range(0, finite.profiles, max(1, step))
    with progress_bar("writing the game", len(firsts), 0, progress) as advance:
        for first in firsts:
            profiles = np.arange(first, min(first + firsts.step, finite.profiles), dtype=np.int64)
            if search is None:
                settled = islice(outcomes, len(profiles))
                yield [
                    " ".join(str(played.utility(row)) for row in game.rows) for played in settled
                ]
            elif first_fastest:
                search.payoffs(first, found := np.empty((len(profiles), len(players)), np.int64))
                yield _payoff_texts(finite, found)
            else:
                columns = [search.payoffs_of(player, profiles) for player in players]
                yield _payoff_texts(finite, np.stack(columns, axis=1))
            advance(1)


def _payoff_texts(finite: GridGame, found: NDArray[np.int64]) -> Iterator[str]:
    """A line for each row of places in the utilities."""
    numerators, denominator = finite.utilities
    places, which = np.unique(found, return_inverse=True)
    texts = [str(Fraction(top, denominator)) for top in numerators.ravel()[places].tolist()]
    return map(" ".join, np.array(texts, object)[which].reshape(found.shape).tolist())
