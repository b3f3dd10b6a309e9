"""Check one profile: each player's exact regret, and a deviation that shows it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

import pandas as pd

from experiments.deadline import DEFAULT_SECONDS, Deadline, LimitError, now
from experiments.equilibria.checking.deviations import (
    MOST_SLOTS,
    Option,
    best_option,
    deviated,
    deviation_kinds,
    own_option,
    showing_bid,
)
from experiments.equilibria.game import Game, Players
from experiments.equilibria.plots import plot_regrets
from experiments.equilibria.steps import best_in_steps
from experiments.equilibria.wording import game_kind, game_notes, game_settings
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_ONE, not_in_summary
from experiments.report.values import shown
from experiments.runner.progress import progress_bar
from sim import Curve, InputError, Market, Outcome, settle
from sim.errors import unknown
from sim.market.amounts import ZERO, AmountLike, amount
from sim.market.tick import or_tick
from sim.tracing import searches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST = 10
_CHECKS_RESERVED = 3
"""A search overruns its deadline by a step, which takes about as long as a check or two."""


@dataclass(frozen=True, eq=False, repr=False)
class Check(Result):
    """How far each player is from a best response.

    Attributes:
        market: The profile that was judged.
        players: A row for each player, in arrival order. ``best_utility`` is a supremum, which
            some bid earns only where it is ``attained``. A player with regret has a
            ``deviation_bid``, and the ``deviation_utility`` that it earns. With ``deviations`` it
            also has ``deviation_slots`` and ``deviation_place``, its place in the order from 1.
        tolerance: The regret that still counts as an equilibrium.
        deviations: What a player may change besides its bid.
        increment: How near a deviation bids to a supremum that no bid attains, or nearer.
        unfinished: How many players' other sets and times were not all tried in time.
        unjudged: How many of the last players are missing from ``players``, since time ran out.
        step: If set, a player may only bid a whole multiple of it, or its value.
        off_step: The players whose bids are neither. They are judged as they are.
        searched: Why some best responses come from a search, if any do.
    """

    title = "Is this profile an equilibrium?"

    market: Market
    players: pd.DataFrame
    tolerance: Fraction
    deviations: tuple[str, ...]
    increment: Fraction
    unfinished: int
    unjudged: int = 0
    step: Fraction | None = None
    off_step: tuple[str, ...] = ()
    searched: tuple[str, ...] = ()

    @property
    def epsilon(self) -> Fraction:
        """The largest regret; a lower bound unless the check is ``complete``."""
        return Fraction(max(self.players["regret"]))

    @property
    def complete(self) -> bool:
        """Whether every deviation of the kinds asked for was tried."""
        return not (self.unfinished or self.unjudged or self._sets_left_out or self.searched)

    @property
    def is_equilibrium(self) -> bool | None:
        """None where a partial search found no deviation."""
        return False if self.epsilon > self.tolerance or self.off_step else (self.complete or None)

    @property
    def _sets_left_out(self) -> bool:
        return "slots" in self.deviations and len(self.market.slots) > MOST_SLOTS

    def deviation(self, bidder: int | str) -> Market:
        """Build the bid log in which one player alone makes its best deviation.

        Args:
            bidder: A player with regret, by name or position.

        Returns:
            The market with that bid changed.
        """
        row, names = self.market.row(bidder), list(self.players["bidder"])
        name = self.market.bidders[row]
        if name not in names:
            raise unknown("player", name, names)
        line = self.players.iloc[names.index(name)]
        if not line["regret"]:
            raise InputError(f'player "{name}" has no regret, and so no deviation.')
        if not self.deviations:
            return self.market.with_bid(row, line["deviation_bid"])
        bid, slots, place = line[["deviation_bid", "deviation_slots", "deviation_place"]]
        return deviated(self.market, row, bid, slots, place - 1)

    def _by_regret(self) -> pd.DataFrame:
        regretful = self.players[self.players["regret"] > 0]
        return regretful.sort_values("regret", ascending=False, kind="stable")

    def finding(self) -> str:
        kind = f"an ε-equilibrium for ε = {shown(self.tolerance)}"
        kind = game_kind(kind if self.tolerance else "an equilibrium", self.step)
        if self.off_step:
            return (
                f"These bids are not {kind}: the bid of {self.off_step[0]} is neither its value "
                f"nor a multiple of the step ({len(self.off_step):,} such in all)."
            )
        if self.is_equilibrium is None:
            return f"A partial search found no sign that these bids are not {kind}."
        if not self.epsilon:
            return f"These bids are {game_kind('an equilibrium', self.step)}: no player can gain."
        worst = self._by_regret().iloc[0]
        gain = f"{'' if worst['attained'] else 'almost '}{shown(self.epsilon)}"
        if self.is_equilibrium:
            return f"These bids are {kind}: the most to gain is {gain}, by {worst['bidder']}."
        count = sum(regret > self.tolerance for regret in self.players["regret"])
        return (
            f"These bids are not {kind}: {count:,} of {len(self.players):,} players can gain"
            f"{' more' if self.tolerance else ''}, {worst['bidder']} the most ({gain})."
        )

    def settings(self) -> Mapping[str, object]:
        names = list(self.players["bidder"])
        judged = {"players": f"the first {len(names):,}"} if self.unjudged else {}
        return game_settings(self.market, names, self.step) | {
            **judged,
            "tolerance": self.tolerance,
            "deviations": ("bid", *self.deviations),
            **({} if self.step else {"increment": self.increment}),
        }

    def data(self) -> Mapping[str, object]:
        names = ("is_equilibrium", "epsilon", "complete", "unjudged", "players", "step", "off_step")
        return {name: getattr(self, name) for name in names}

    def notes(self) -> Sequence[str]:
        notes = [*self.searched, *game_notes(self.market)]
        if self.off_step:
            notes.append("Bids off the step are judged as they are. Round them, or change --step.")
        if not all(self.players["attained"]):
            notes.append(
                "Some regrets are suprema, which a bid just below a threshold only comes near."
            )
        if self._sets_left_out:
            notes.append(
                f"Partial search: with more than {MOST_SLOTS} slots, the sets tried are every "
                f"single slot, the true set and, if that has at most {MOST_SLOTS}, its subsets. "
                "Regrets are lower bounds."
            )
        if self.unjudged:
            notes.append(
                f"Partial check: time ran out before the last {self.unjudged:,} players were "
                "judged. Raise --seconds."
            )
        if self.unfinished:
            notes.append(
                f"Partial search: time ran out before all other sets and times of "
                f"{self.unfinished:,} players were tried, so their regrets are lower bounds. "
                "Raise --seconds, or name fewer --players."
            )
        return notes

    def tables(self) -> Sequence[Table]:
        return [Table("players", "Every player, in arrival order", self.players)]

    def summary(self) -> Sequence[Table]:
        columns = ["bidder", "value", "bid", "status", "utility", "regret", "deviation_bid"]
        if self.deviations:
            columns = ["bidder", "bid", *columns[-2:], "deviation_slots", "deviation_place"]
        if len(self.players) <= ROWS_OF_ONE:
            return [Table("regrets", "Each player's regret", self.players[columns])]
        largest = self._by_regret().head(ROWS_OF_ONE)[columns]
        return [Table("regrets", "The largest regrets", largest)] if self.epsilon else []

    def details(self) -> Sequence[Table]:
        return not_in_summary(self)

    def plot_regrets(self, ax: Axes | None = None) -> Axes:
        """Plot the largest regrets, with the suprema that no bid attains marked.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_regrets(self.players, ax)

    def figures(self) -> Sequence[Figure]:
        return [Figure("regrets", "What players could gain by deviating", self.plot_regrets)]

    def logs(self) -> Mapping[str, Market]:
        names = self._by_regret()["bidder"].head(_LARGEST)
        return {"log": self.market} | {f"deviation-{name}": self.deviation(name) for name in names}


def check(
    market: Market,
    *,
    players: Players = None,
    epsilon: AmountLike = 0,
    deviations: str | Iterable[str] = (),
    increment: AmountLike | None = None,
    step: AmountLike | None = None,
    seconds: float | Literal["auto"] | None = "auto",
    progress: bool = False,
) -> Check:
    """Judge the market's own bids, under any mechanism and on any matroid.

    Args:
        market: The bids and the rules.
        players: Who is judged, by name or position. By default, all.
        epsilon: The regret that still counts as an equilibrium.
        deviations: What a player may change besides its bid: it may name other ``"slots"``, or
            arrive ``"earlier"`` or ``"later"``.
        increment: How near a deviation bids to a supremum that no bid attains. By default the
            market's tick.
        step: If given, a player may only bid a whole multiple of it, or its value.
        seconds: The time limit. None is no limit. By default, ``deviations`` are tried for a
            minute and every player's bid is judged.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        Each player's exact regret, and a deviation that shows it.

    Examples:
        >>> from experiments.equilibria import check
        >>> from sim import example
        >>> truthful = check(example("example-5"))
        >>> print(truthful.is_equilibrium, truthful.epsilon)
        False 9/4
    """
    deadline = Deadline(DEFAULT_SECONDS if seconds == "auto" else seconds)
    game, kinds = Game.of(market, players, step=step), deviation_kinds(deviations)
    if step is not None and increment is not None:
        raise InputError("with a step every best bid is attained. Leave out the increment.")
    tolerance, near = amount(epsilon, "epsilon"), or_tick(increment, market, "the increment")
    if seconds != "auto":
        game = replace(game, deadline=deadline)
    with searches(pass_on=False) as reasons:
        lines, unfinished = _judged(game, kinds, near, deadline, progress)
    table, unjudged = pd.DataFrame(lines, dtype=object), len(game.rows) - len(lines)
    bids = market.bids
    off_step = [r for r in game.rows if game.step and game.in_steps(r, bids[r]) != bids[r]]
    return Check(
        *(market, table, tolerance, kinds, near, unfinished, unjudged, game.step),
        off_step=tuple(market.bidders[row] for row in off_step),
        searched=tuple(f"Regrets are lower bounds: {reason}" for reason in sorted(reasons)),
    )


def _judged(
    game: Game, kinds: Sequence[str], near: Fraction, deadline: Deadline, progress: bool
) -> tuple[list[dict[str, object]], int]:
    """A line for each player reached, and of how many some deviations were left untried."""
    market = game.market
    outcome, curves, lines = settle(market), [], []
    with progress_bar("players", len(game.rows), 0, progress) as advance, suppress(LimitError):
        for row, curve in game.curves(outcome):
            curves.append(curve)
            lines.append(_player(game, outcome, row, curve, near))
            advance(1)
    unfinished = 0
    if kinds:
        with progress_bar("other sets and times", len(lines), 0, progress) as advance:
            for place, (row, curve) in enumerate(zip(game.rows, curves, strict=False)):
                option, line, finished = own_option(market, row), lines[place], False
                if deadline.left:
                    option, best, finished = best_option(game, row, curve, kinds, deadline)
                    line = _player(game, outcome, row, best, near)
                lines[place] = line | _whereabouts(market, row, option, line)
                unfinished += not finished
                advance(1)
    return lines, unfinished


def checked(game: Game, profile: Market, deadline: Deadline | None = None) -> Check:
    """The check of a profile of a game, in full unless there is a deadline."""
    everyone = len(game.rows) == len(profile)
    seconds = None if deadline is None else max(deadline.left, 1e-9)
    return check(profile, players=None if everyone else game.rows, step=game.step, seconds=seconds)


def first_check(game: Game, profile: Market, deadline: Deadline) -> tuple[Check, Game]:
    """A profile's check, and the game with a deadline that leaves time to check another."""
    began = now()
    found = checked(game, profile, deadline)
    return found, replace(game, deadline=deadline.reserve(_CHECKS_RESERVED * (now() - began)))


def _player(
    game: Game, outcome: Outcome, row: int, curve: Curve, increment: Fraction
) -> dict[str, object]:
    market, utility = outcome.market, outcome.utility(row)
    best, bid = game.best_utility(curve), None
    if regret := max(ZERO, best - utility):
        step = game.step
        bid = showing_bid(curve, regret, increment) if step is None else best_in_steps(curve, step)
    return {
        "bidder": market.bidders[row],
        "value": market.values[row],
        "bid": market.bids[row],
        "status": outcome.status(row).value,
        "utility": utility,
        "best_utility": best,
        "attained": game.step is not None or curve.attained,
        "regret": regret,
        "deviation_bid": bid,
        "deviation_utility": None if bid is None else curve.utility(bid),
    }


def _whereabouts(
    market: Market, row: int, option: Option, line: Mapping[str, object]
) -> dict[str, object]:
    if line["regret"] == ZERO:
        return {"deviation_slots": None, "deviation_place": None}
    return {
        "deviation_slots": tuple(market.slots[slot] for slot in option.slots),
        "deviation_place": option.before + (option.before <= row),
    }
