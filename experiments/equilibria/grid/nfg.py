"""Write a grid game in Gambit's strategic-form format, payoff version."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from urllib.parse import quote

import numpy as np

from experiments.equilibria.game import Game, Players
from experiments.equilibria.grid.finite import GridGame
from experiments.runner.progress import progress_bar
from sim import InputError, Market
from sim.market.amounts import AmountLike

MOST_PAYOFFS = 10**8
_PIECE_PAYOFFS = 200_000
_OPENING = "NFG 1 R"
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
    """Write the game of ``enumerate_grid`` with exact payoffs. It replaces only another game."""
    finite, target = GridGame.of(Game.of(market, players, allow_underbids), grid), Path(path)
    finite.refuse_if_hopeless()
    if finite.profiles * len(finite.sizes) > MOST_PAYOFFS:
        raise InputError(
            f"{path}: the grid game has {finite.size_text}, and a file takes at most "
            f"{MOST_PAYOFFS:,} payoffs. Name fewer --players, or use a coarser --grid."
        )
    _check_target(target)
    aside = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with aside.open("w", encoding="ascii", newline="\n") as file:
            file.write(_header(finite))
            file.writelines(_payoff_lines(finite, progress))
        aside.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        aside.unlink(missing_ok=True)
    return target


def _check_target(target: Path) -> None:
    if not target.parent.is_dir():
        raise InputError(f"{target}: there is no folder {target.parent}. Make it first.")
    if target.exists():
        if target.is_file():
            with target.open("rb") as file:
                if file.read(len(_OPENING)) in (b"", _OPENING.encode()):
                    return
        raise InputError(f"{target} exists, and is not a game. Give a new name, such as game.nfg.")


def _label(name: str) -> str:
    """Gambit takes printable ASCII with single inner spaces, so the rest is percent-encoded."""
    plain = quote(name, safe=_PUNCTUATION, errors="surrogatepass")
    return '"' + re.sub(r"^ | $|(?<= ) ", "%20", plain) + '"'


def _header(finite: GridGame) -> str:
    names = " ".join(map(_label, finite.game.names))
    strategies = "\n".join(
        "{ " + " ".join(f'"{bid}"' for bid in bids) + " }" for bids in finite.strategies
    )
    title = f"bumpsim {finite.game.market.rules}"
    return f'{_OPENING} "{title}" {{ {names} }}\n\n{{\n{strategies}\n}}\n""\n\n'


def _payoff_lines(finite: GridGame, progress: bool) -> Iterator[str]:
    """A line for each profile, many at a time."""
    search, (numerators, denominator) = finite.search(), finite.utilities
    players = len(finite.sizes)
    firsts = range(0, finite.profiles, max(1, _PIECE_PAYOFFS // len(finite.game.market)))
    with progress_bar("writing the game", len(firsts), 0, progress) as advance:
        for first in firsts:
            found = np.empty((min(firsts.step, finite.profiles - first), players), np.int64)
            search.payoffs(first, found)
            places, which = np.unique(found, return_inverse=True)
            texts = [str(Fraction(top, denominator)) for top in numerators.ravel()[places].tolist()]
            table = np.array(texts, object)[which].reshape(found.shape).tolist()
            yield "\n".join(map(" ".join, table)) + "\n"
            advance(1)
