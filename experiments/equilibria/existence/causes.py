"""Why a game has no equilibrium: the few players on whom the proof rests, and their cycle."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.existence.submarket import Submarket
from experiments.equilibria.formulas.pieces import PieceFormula
from experiments.equilibria.formulas.prospects import has_prospects, prospects
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game, merged
from experiments.equilibria.searching.responses import Cycle, find_cycle
from sim import Market

_PARTS_TRIED = 5


class Cause(NamedTuple):
    """The culprits' names, the slots of the piece if the proof is from one, and a cycle."""

    culprits: tuple[str, ...]
    piece: tuple[str, ...]
    cycle: Cycle | None


def culprits(
    game: Game,
    tolerance: Fraction,
    deadline: Deadline,
    cycle: Cycle | None,
    piece: frozenset[int] | None = None,
) -> tuple[str, ...]:
    """The players whose conditions contradict one another, and those who move in the cycle.

    The proof may also use every bidder's prospects. If those alone are the contradiction, it is
    among the first-comers who cannot survive.
    """
    if piece is None:
        solver = Solver.short(game, deadline, tolerance, optional_players=True)
        rows: Sequence[int] = range(len(game.market))
        solver.find(*solver.encoding.judged.values())
    else:
        known = prospects(game, tolerance, deadline)
        formula = PieceFormula(game, piece, deadline, tolerance, known, optional_players=True)
        solver, rows = Solver(formula.game, deadline, tolerance, formula), formula.rows
    found = [rows[place] for place in solver.essential_players()]
    if not found and game.has_formula and has_prospects(game.market.rules):
        known = prospects(game, tolerance, deadline)
        found = [row for row in rows if known[row].first_come and not known[row].may_survive]
    movers = () if cycle is None else map(game.market.row, cycle.moves["bidder"])
    return tuple(game.market.bidders[row] for row in sorted({*found, *movers}))


def cause_in(
    parts: Sequence[Submarket], best: Market, tolerance: Fraction, deadline: Deadline
) -> Cause:
    """The cause in the part with the highest lower bound; of equals, in one that shows a cycle.

    Args:
        parts: The parts of a game, of which at least one has no equilibrium.
        best: A profile of the whole game. The cycle leaves the other parts' bids as they are there.
        tolerance: The regret that still counts as an equilibrium.
        deadline: If it passes, the cycle is missing, and the culprits are the whole part's players.
    """
    bound = max(part.bound for part in parts if part.bound is not None)
    worst = sorted((part for part in parts if part.bound == bound), key=lambda part: len(part.rows))
    part, cycle, early = worst[0], None, deadline.share(0.4)
    with suppress(LimitError):
        for other in worst[:_PARTS_TRIED]:
            movers = replace(other.game, market=other.best, rows=tuple(_players(other)))
            starts = [other.best, movers.truthful, movers.played(_logged(other, movers))]
            if (found := find_cycle(movers, starts, early)) is not None:
                start = merged(best, [(other.rows, found.start)])
                part, cycle = other, replace(found, start=start)
                break
    names = tuple(part.best.bidders[row] for row in _players(part))
    with suppress(LimitError):
        names = culprits(part.game, tolerance, deadline, cycle, part.piece) or names
    return Cause(names, tuple(best.slots[slot] for slot in sorted(part.piece or ())), cycle)


def _players(part: Submarket) -> list[int]:
    """Those of the piece, if the proof is from one."""
    choices, rows = part.game.market.choices, part.game.rows
    return [row for row in rows if not part.piece or part.piece & set(choices[row].tolist())]


def _logged(part: Submarket, movers: Game) -> list[Fraction]:
    return [part.game.logged.bids[row] for row in movers.rows]
