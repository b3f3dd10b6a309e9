"""Replays of further bids among a market's, under any rule, quick enough to steer a search.

The auctions are exact. Earnings come as floats, which only choose what to try next.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.errors import StrategyError
from sim.market.amounts import ZERO, Amounts, Times
from sim.market.choices import ChoiceSets
from sim.market.columns import optional_column
from sim.market.market import Market
from sim.mechanism.accelerators import Accelerators, is_policy
from sim.mechanism.engine import BUMPED, REJECTED, SURVIVOR, Status
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import outcome_of
from sim.mechanism.terms import NEVER, Booking
from sim.mechanism.traced_curve import Piece
from sim.tracing import Position, Untraceable, line, sweep


class Rung:
    """A bid without a value, which many plans share. Its slots are given by number."""

    __slots__ = ("amount", "earned", "moment", "order", "protection", "slots", "withdraw")

    def __init__(
        self,
        amount: Fraction,
        slots: tuple[int, ...],
        moment: int = 0,
        protection: Fraction = ZERO,
        withdraw: int | None = None,
    ) -> None:
        self.amount, self.slots, self.moment, self.protection = amount, slots, moment, protection
        self.withdraw = None if withdraw is None else max(withdraw, moment)
        self.order = moment, float(amount)
        self.earned: dict[object, float] = {}
        """What it has earned, by all that the rule has read of its fate."""

    def but(self, **changes: Any) -> Rung:
        """The same bid with some changes."""
        kept = ("amount", "slots", "moment", "protection", "withdraw")
        return Rung(**{name: getattr(self, name) for name in kept} | changes)


class Trials:
    """Plays bids, given in their order of arrival, in markets that differ only in their amounts.

    Args:
        markets: The given bids, in each case that is reckoned with.
        chances: How likely each case is.
        sacrifice: Whether a further bid may survive.

    Attributes:
        unit: The first case's highest bid, in which earnings are counted.
        work: About how many microseconds the replays so far take. It is counted and not timed, so
            that a seed fixes a search's answer.
        tried: How many plans have been played.
    """

    def __init__(self, markets: Sequence[Market], chances: Sequence[float], sacrifice: bool):
        self.markets, self._chances, self._sacrifice = markets, chances, sacrifice
        market = markets[0]
        self.unit = Fraction(market.bids.largest_numerator or 1, market.bids.denominator)
        self._times = Times(np.arange(len(market))) if market.times is None else market.times
        self.work = self.tried = 0
        self._read = read = set[str]()

        class Watched(Booking):
            """Notes what the rule reads of it."""

            __slots__ = ()

            def __getattribute__(self, name: str) -> Any:
                read.add(name)
                return object.__getattribute__(self, name)

        self._watched = Watched

    def earnings(self, rungs: Sequence[Rung]) -> list[float]:
        """What each bid earns on average."""
        self.tried += 1
        earned, rows = np.zeros(len(rungs)), _rows(rungs)
        for chance, outcome in zip(self._chances, self._played(rungs, self.markets), strict=True):
            earned += chance * np.array(self._earned(outcome, rungs, rows))
        return list(earned.tolist())

    def bumpers(self, rungs: Sequence[Rung]) -> dict[Rung, Rung | None]:
        """The bids that are accepted in the first case, and which of the others bumps each."""
        status, bumper = next(self._played(rungs, self.markets))._decided[:2]
        at = dict(zip(_rows(rungs).tolist(), rungs, strict=True))
        return {rung: at.get(bumper[row]) for row, rung in at.items() if status[row] != REJECTED}

    def curves(
        self, rungs: Sequence[Rung], asked: Sequence[Rung], case: Market
    ) -> Iterator[list[Piece]]:
        """What some bids would earn at any amount, with all others fixed; nothing if not traced."""
        outcome = next(self._played(rungs, [case]))
        rows, fates = dict(zip(rungs, _rows(rungs).tolist(), strict=True)), outcome._fates
        self._find_thresholds(outcome, [rows[rung] for rung in asked])
        as_paper, endless = Accelerators(outcome.market).as_paper, Position(NEVER, False)

        def play(row: int, bid: Fraction) -> tuple[Status, Fraction]:
            self.work += 150
            status, utility = outcome._try(row, bid)
            if status is Status.BUMPED and not as_paper:
                fates.bumper(row, bid)  # so that a piece ends where another bid takes over
            return status, utility

        for rung in asked:
            try:
                found = [] if fates.terms.doubt else list(sweep(partial(play, rows[rung])))
            except Untraceable:
                found = []
            yield [Piece(a, b or endless, fate, *line(utility)) for a, b, (fate, utility) in found]

    def _played(self, rungs: Sequence[Rung], cases: Sequence[Market]) -> Iterator[Outcome]:
        market, count = cases[0], len(cases[0])
        moments = np.array([*range(count), *(rung.moment for rung in rungs)], np.int64)
        order = np.argsort(2 * moments + (np.arange(len(moments)) < count), kind="stable")
        nothing = Amounts(np.zeros(len(rungs), np.int64))
        columns: dict[str, Any] = {
            "values": market.values.joined(nothing).take(order),
            "choices": market.choices.joined(ChoiceSets.of([r.slots for r in rungs])).take(order),
            "times": self._times.take(np.minimum(moments[order], count - 1)),
        }
        if market.protections or any(rung.protection is not ZERO for rung in rungs):
            bought = [*(market.protections or [ZERO] * count), *(r.protection for r in rungs)]
            columns["protections"] = optional_column((bought[row] for row in order), ZERO)
        if market.withdrawals or any(rung.withdraw is not None for rung in rungs):
            times = self._times.fractions
            own = (None if r.withdraw is None else times[min(r.withdraw, count - 1)] for r in rungs)
            leaving = [*(market.withdrawals or [None] * count), *own]
            columns["withdrawals"] = optional_column((leaving[row] for row in order), None)
        amounts = Amounts.of([rung.amount for rung in rungs])
        for case in cases:
            bids = case.bids.joined(amounts).take(order)
            log = replace(case, bids=bids, names=None, owners=None, wants=None, **columns)
            shortcuts = Accelerators(log)
            quick = shortcuts.strengths and not shortcuts.leaving
            self.work += 400 + len(log) * ((3 if shortcuts.as_paper else 20) if quick else 30)
            yield outcome_of(log)

    def _find_thresholds(self, outcome: Outcome, rows: list[int]) -> None:
        """Asked for one row's, a shortcut would find those of all that fared alike."""
        shortcuts, count = Accelerators(outcome.market), len(outcome)
        quick = shortcuts.strengths and not shortcuts.leaving
        self.work += len(rows) * (20 + count // 10 if quick else 60 * count)
        outcome._fates.thresholds(rows)

    def _earned(
        self, outcome: Outcome, rungs: Sequence[Rung], rows: NDArray[np.int64]
    ) -> list[float]:
        """A payment is worked out again only if something has changed that the rule reads."""
        log, (status, bumper), read = outcome.market, outcome._decided[:2], self._read
        fates, bumped, rivals = status[rows].tolist(), status == BUMPED, np.zeros(len(log))
        ends = (bumper[rows] - np.searchsorted(rows, bumper[rows])) * ("held" in read)
        if "acceptance" in read:
            np.add.at(rivals, bumper[bumped], log.bids.floats()[bumped])
        keys = list(zip(fates, ends.tolist(), rivals[rows].tolist(), strict=True))
        known: list[Any] = [rung.earned.get(key) for rung, key in zip(rungs, keys, strict=True)]
        missing = [place for place, found in enumerate(known) if found is None]
        # Only in the paper's auction do the bumped rivals tell the acceptance threshold.
        plain = Accelerators(log).as_paper and isinstance(log.rules.reserve, Fraction)
        priced = outcome._priced or is_policy(log.rules)
        asked = {SURVIVOR} if self._sacrifice and not priced else set()
        asked |= set() if read.isdisjoint(("acceptance", "survival")) else {BUMPED}
        self._find_thresholds(outcome, [rows.item(at) for at in missing if fates[at] in asked])
        self.work += 50 * len(missing)
        for place in missing:
            row, fate, before = rows.item(place), fates[place], len(read)
            if fate == SURVIVOR and not self._sacrifice:
                known[place] = -math.inf
                continue
            known[place] = 0.0 if fate == REJECTED else -float(self._paid(outcome, row) / self.unit)
            if len(read) > before:  # the keys leave out something that it reads
                return self._earned(outcome, rungs, rows)
            if fate != SURVIVOR and "survival" not in read and (plain or "acceptance" not in read):
                rungs[place].earned[keys[place]] = known[place]
        return known

    def _paid(self, outcome: Outcome, row: int) -> Fraction:
        booking, status = outcome._booked(row), outcome.status(row)
        if status is not Status.SURVIVOR:  # whose price is never remembered
            booking.__class__ = self._watched
        try:
            return outcome._paid(booking, status)
        except StrategyError as error:
            raise StrategyError(
                f"{error} (for an attack's {status} bid of {float(booking.bid):g} on "
                f"{'|'.join(booking.slots)} at time {float(booking.time):g})"
            ) from error


def _rows(rungs: Sequence[Rung]) -> NDArray[np.int64]:
    return np.array([place + rung.moment for place, rung in enumerate(rungs)], np.int64)


def fates_and_bumpers(market: Market) -> tuple[NDArray[np.bool_], NDArray[np.int32]]:
    """Which bids are accepted, and the row that bumps each or −1. It finds no thresholds."""
    decided = outcome_of(market)._decided
    return decided.status != REJECTED, decided.bumped_by
