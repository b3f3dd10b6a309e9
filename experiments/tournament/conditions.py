"""The settings that tournaments, sweeps and the empirical game share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from experiments.markets import DEFAULT_SAMPLE, check_sample
from sim import InputError, Rules
from sim.errors import check_whole, unknown
from sim.market.amounts import positive_amount
from sim.market.ladder import DEFAULT_MIN_BID
from sim.mechanism.curve import DEFAULT_INCREMENT
from sim.model.model import check_noise


@dataclass(frozen=True)
class Conditions:
    """How matches are played.

    Attributes:
        reps: Repetitions. Each draws one market and gives it to every match.
        seed: Fixes all chance.
        sample: The share of a log's bidders that a repetition draws; 1 replays the log.
        rounds: Auctions in a match.
        warmup: The first rounds, which are not scored.
        seats: The most seats of each market that try deviating alone.
        team_size: Agents in each team of speculators.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        min_bid: The lowest rung of a ladder.
        increment: How near a best response goes to a supremum that no bid attains.
    """

    reps: int = 20
    seed: int = 0
    sample: float = DEFAULT_SAMPLE
    rounds: int = 5
    warmup: int = 2
    seats: int = 12
    team_size: int = 3
    noise: float = 0.1
    min_bid: Fraction = DEFAULT_MIN_BID
    increment: Fraction = DEFAULT_INCREMENT

    def __post_init__(self) -> None:
        for name in ("reps", "rounds", "seats"):
            check_whole(name, getattr(self, name), most=10**7)
        check_whole("team_size", self.team_size, most=10_000)
        check_whole("seed", self.seed, least=0)
        check_whole("warmup", self.warmup, least=0)
        if self.warmup >= self.rounds:
            raise InputError(
                f"a warm-up of {self.warmup} leaves none of {self.rounds} rounds to score. "
                "Raise --rounds or lower --warmup."
            )
        check_sample(self.sample)
        check_noise(self.noise)
        for name in ("min_bid", "increment"):
            object.__setattr__(self, name, positive_amount(getattr(self, name), name))

    def settings(self, sampled: bool) -> dict[str, Any]:
        """What a result prints. ``sample`` means nothing unless a log was ``sampled``."""
        return {key: value for key, value in vars(self).items() if sampled or key != "sample"}

    @classmethod
    def of(cls, given: Mapping[str, Any], **defaults: Any) -> Conditions:
        """From keywords. Left unsaid, the warm-up shrinks to leave a round to score."""
        known = [field.name for field in fields(cls)]
        for key in given:
            if key in (field.name for field in fields(Rules)):
                raise InputError(
                    f'"{key}" is a rule, and belongs to the market. Set it with '
                    f"market.with_rules({key}=...) or MarketGenerator(rules=Rules({key}=...))."
                )
            if key not in known:
                raise unknown("keyword", key, known)
        settings = defaults | dict(given)
        if isinstance(settings.get("rounds"), int):
            settings.setdefault("warmup", max(0, min(cls.warmup, settings["rounds"] - 1)))
        return cls(**settings)
