"""What a fitted responder earns on other markets, beside the best purpose-built opponents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from benchmarks.harness import Row
from experiments.matches.fitting import fit_responder, speculator_starts
from experiments.matches.repetition import Repetition, team_profits
from experiments.settings import Conditions
from sim import AuctionModel, Booking, MarketGenerator, Mechanism, Rules, Speculator, Strategy, Team
from strategies import Jumper, Truthful


@dataclass(frozen=True)
class Excess(Mechanism, name="excess"):
    """Pays α on the part of the bid above the quote that it faced."""

    def bump_payment(self, booking: Booking) -> Fraction:
        return booking.rules.alpha * (booking.bid - booking.acceptance)


@dataclass(frozen=True)
class Take:
    """A team's profit as a share of OPT, among truthful bidders and some lone rivals."""

    size: int
    rivals: Sequence[Speculator] = ()

    def __call__(self, strategy: Strategy, repetition: Repetition) -> float:
        def measure(model: AuctionModel) -> list[Fraction]:
            return [team_profits(model)[0] / model.outcome.totals.opt_advertisers]

        assert isinstance(strategy, Speculator)
        teams = [Team(strategy, self.size), *map(Team, self.rivals)]
        field = repetition.field((Truthful(), repetition.advertisers))
        return float(repetition.play(field, teams, measure)[0])


_VESTING = Rules(mechanism="vesting", loss=Fraction(1, 4))
_JUMPERS = [Jumper(), Jumper()]  # type: ignore[abstract]
CASES = {
    "beside two jumpers": (MarketGenerator(), Take(1, _JUMPERS), 0.111 / 4),
    "under vesting": (MarketGenerator(rules=_VESTING), Take(3), 0.042),
    "under excess": (MarketGenerator(10, 2, rules=Rules(mechanism=Excess())), Take(3), 0.076),
}
"""The market, the score, and what the opponent earned on other markets. αOPT/γ is OPT/4."""


def measure(small: bool) -> Iterable[Row]:
    markets, tries, scored = (1, 0, 1) if small else (30, 8, 300)
    for name, (source, take, known) in CASES.items():
        conditions = Conditions(rounds=1, warmup=0).on(source)
        starts = speculator_starts()
        found = fit_responder(starts, take, source, conditions, markets=markets, tries=tries)
        takes = [take(found, Repetition(source, conditions, number)) for number in range(scored)]
        work, ours = f"a fitted responder {name} ({found.label})", 100 * float(np.mean(takes))
        yield Row(work, ours, "a purpose-built one, as recorded", 100 * known, "% of OPT")
