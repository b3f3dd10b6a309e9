"""Pure equilibria under the paper's rule as a user would restate it, so that tracing decides."""

from __future__ import annotations

import statistics
import time
from fractions import Fraction

from benchmarks.harness import Row, check
from experiments.equilibria import has_equilibrium
from sim import Booking, MarketGenerator, Mechanism


class Restated(Mechanism):
    def bump_threshold(self, booking: Booking) -> Fraction:
        return (1 + booking.rules.gamma) * booking.bid

    def bump_payment(self, booking: Booking) -> Fraction:
        return booking.rules.alpha * booking.bid


def measure(small: bool) -> list[Row]:
    rows = []
    for players in (3,) if small else (5, 8):
        kind = MarketGenerator(players, 3, choices="random", choice_size=2)
        seconds: dict[bool | None, list[float]] = {True: [], False: []}
        for market in map(kind.draw, range(3 if small else 30)):
            expected, began = has_equilibrium(market, seconds=None), time.process_time()
            found = has_equilibrium(market.with_rules(mechanism=Restated()), seconds=None)
            seconds[expected].append(time.process_time() - began)
            check(found == expected, "tracing contradicts the paper's formula")
        for exists, times in seconds.items():
            if times:
                work = (
                    f"the verdict for {players} players: slowest of {len(times)} games "
                    f"{'with' if exists else 'without'} an equilibrium "
                    f"(median {statistics.median(times):.2g} s)"
                )
                rows.append(Row(work, max(times)))
    return rows
