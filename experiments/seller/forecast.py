"""What the seller knows of demand: a table of chances, a generator, or an earlier period's log."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from experiments.markets import Source
from experiments.runner import task_seed
from sim import InputError, Market, MarketGenerator
from sim.errors import counted
from sim.market.amounts import Times, exact_text
from sim.market.stays import DAY, EPOCH, day_of

_POOLED, _FEWEST_POOLED = 20_000, 4
"""A generator's odds are those of so many bids, and of at least so many markets."""
_COPIES = 4
"""A log's row may come so many times, each by that small a chance: nearly a Poisson number."""
_YEAR, _WEEK = 365.2425, 7
_COVERED = 0.8


@dataclass(frozen=True, eq=False)
class Forecast:
    """Requests that may come.

    Attributes:
        requests: A row for each, with its time.
        chances: How likely each is.
        steps: Rising numbers. Of the rows of one step, at most one comes.
        copies: How many such steps follow one another in the place of each.
        generator: Where markets come from, if the requests are only a sample of it.
    """

    requests: Market
    chances: NDArray[np.float64]
    steps: NDArray[np.int64]
    copies: int = 1
    generator: MarketGenerator | None = None

    @classmethod
    def of(cls, source: Source, seed: int) -> Forecast:
        if isinstance(source, MarketGenerator):
            count = max(_POOLED // source.bidders, _FEWEST_POOLED)
            first, *others = (source.draw(task_seed(seed, "odds", n)) for n in range(count))
            bids = first.bids.joined(*(other.bids for other in others))
            sets = first.choices.joined(*(other.choices for other in others))
            steps = np.tile(np.arange(source.bidders), count)
            pool = replace(first, bids=bids, values=bids, choices=sets, times=Times(steps))
            pool = _taken(pool, np.argsort(steps, kind="stable"))
            return cls(pool, np.full(len(pool), 1 / count), np.sort(steps), generator=source)
        log = timed(source)
        if not is_table(log):
            return cls(log, np.full(len(log), 1 / _COPIES), np.arange(len(log)), _COPIES)
        assert log.times is not None
        steps = np.unique(log.times.numerators, return_inverse=True)[1]
        return cls(log, np.array(_checked_chances(log), np.float64), steps)

    def draw(self, seed: int) -> Market:
        """A market that may happen."""
        if self.generator is not None:
            return timed(self.generator.draw(seed))
        rng, steps = np.random.default_rng(seed), self.steps
        if self.copies > 1:
            return _taken(self.requests, np.repeat(steps, rng.poisson(1, len(steps))))
        # A step's rows lie side by side on a line, and a random point falls on at most one.
        ends = self.chances.cumsum()
        ends -= (ends - self.chances)[steps.searchsorted(steps)]
        passed = rng.random(steps[-1] + 1)[steps] < ends
        rows = np.flatnonzero(passed & (self.chances > 0))
        return _taken(self.requests, rows[np.unique(steps[rows], return_index=True)[1]])


def is_table(source: Source) -> bool:
    """Whether it is a table of demand: a log with a column ``chance``."""
    if isinstance(source, MarketGenerator):
        return False
    if cause := dict(source.unread).get("chance"):
        raise InputError(cause)
    return source.chances is not None


def timed(market: Market) -> Market:
    """The market with times, so that further bids do not move its clock."""
    return replace(market, times=Times(np.arange(len(market)))) if market.times is None else market


def _taken(market: Market, rows: NDArray[np.int64]) -> Market:
    """Each row is a guest of its own."""
    return replace(market.take(rows), names=None, owners=None, chances=None)


def _checked_chances(table: Market) -> list[Fraction]:
    name, sums = table.provenance.removeprefix("from ") or "the table", defaultdict(Fraction)  # type: ignore[var-annotated]
    for bidder, time, chance in zip(
        table.bidders, table.arrival_times, table.chances or (), strict=True
    ):
        if chance is None:
            raise InputError(
                f'{name}: bid "{bidder}" has no chance. Give each row one, from 0 to 1.'
            )
        sums[time] += chance
    for time, total in sums.items():
        if total > 1:
            raise InputError(
                f"{name}: the chances at time {exact_text(time)} sum to {exact_text(total)}. At "
                "most one row of a time arrives, so lower them, or give the rows different times."
            )
    return [chance for chance in table.chances or () if chance is not None]


def moved_on(forecast: Market, market: Market, weeks: int | None) -> tuple[Market, int]:
    """The forecast for the market's slots and capacities, and by how many weeks it was moved."""
    if (forecast.times is None) != (market.times is None):
        having, lacking = ("log", "forecast")[:: 1 if forecast.times is None else -1]
        raise InputError(
            f"the {having} has times and the {lacking} has none. Give both a column time, or "
            "leave it out with --columns time="
        )
    weeks = _weeks_apart(forecast, market) if weeks is None else weeks
    slots = tuple(_later(slot, _WEEK * weeks) for slot in forecast.slots)
    if market.capacity_of.keys().isdisjoint(slots):
        raise InputError(
            f'the forecast shares no slot with the log: it has "{slots[0]}", and the log '
            f'"{market.slots[0]}". Name them alike, or by dates such as 2024-07-01.'
        )
    forecast, days = timed(forecast), _WEEK * weeks
    if weeks:
        leaving = forecast.withdrawals
        forecast = replace(
            forecast,
            times=Times.of(time + days for time in forecast.arrival_times),
            withdrawals=leaving and tuple(None if t is None else t + days for t in leaving),
        )
    seats = map(market.capacity_of.get, slots, forecast.capacities)
    return replace(forecast, slots=slots, capacities=tuple(seats), rules=market.rules), weeks


def doubts(forecast: Market, market: Market) -> Iterator[str]:
    """What a reader must know of a forecast that has been moved on."""
    if (forecast.bids, forecast.slots) == (market.bids, market.slots):
        yield "The forecast is the log itself, so these sellers know more than a real one."
    foreseen = np.isin(market.slots, forecast.slots)[market.choices.slots].mean()
    if foreseen < _COVERED:
        yield (
            f"The forecast has only {foreseen:.0%} of the slots that guests ask for, which "
            "overstates the gain. Check its period, or give --forecast-weeks."
        )


def _weeks_apart(forecast: Market, market: Market) -> int:
    """Whole years if that reaches the first bid's nights; or else from opening to opening."""
    theirs, ours = (
        [day for day in map(day_of, part.slots) if day is not None] for part in (forecast, market)
    )
    if not (theirs and ours):
        first, earlier = market.arrival_times[0], forecast.arrival_times
        return round((first - earlier[0]) / _WEEK) if earlier[-1] < first else 0
    wanted = day_of(market[0].slots[0]) or min(ours)
    years = round((wanted - (min(theirs) + max(theirs)) / 2) / _YEAR)
    weeks = round(years * _YEAR / _WEEK)
    # Stays reach into the next period, so only the nights on which they begin mark this one.
    last = max(day_of(bid.slots[0]) or min(theirs) for bid in forecast)
    if min(theirs) - _WEEK * bool(years) <= wanted - _WEEK * weeks <= last + _WEEK * bool(years):
        return weeks
    return round((min(ours) - min(theirs)) / _WEEK)


def _later(slot: str, days: int) -> str:
    day = day_of(slot)
    return slot if day is None else DAY.sub(str(EPOCH + timedelta(day + days)), slot, count=1)


def described_move(weeks: int) -> str:
    return f", moved {'on' if weeks > 0 else 'back'} by {counted(abs(weeks), 'week')}" * bool(weeks)
