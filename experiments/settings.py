"""Every setting that commands and study files share, declared once.

The command line makes a flag of each, and a study file a key. This module imports nothing heavy,
because ``--help`` reads it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from sim.errors import InputError, check_noise, check_whole, unknown

Form = Literal[
    "whole",
    "number",
    "amount",
    "amounts",
    "word",
    "text",
    "switch",
    "names",
    "counts",
    "headers",
    "filters",
    "texts",
]


class Setting(NamedTuple):
    """How a setting is written, and what ``--help`` says of it."""

    form: Form
    metavar: str
    help: str


RULES = {
    "alpha": Setting("amount", "NUMBER", "Share of its bid paid to a bumped bidder (0.25)."),
    "gamma": Setting("amount", "NUMBER", "A bid must be 1+gamma times its rival's (1)."),
    "boundary": Setting("word", "accept|reject", "A bid of exactly that much (accept)."),
    "ties": Setting("word", "newest|oldest", "Which equal rival is bumped (newest)."),
    "discount": Setting("word", "paper|always", "Who pays only 1-alpha of its threshold (paper)."),
    "mechanism": Setting("text", "NAME", "As in vcg or posted-price:price=9 (paper)."),
    "reserve": Setting("amounts", "AMOUNT", "The least bid (0); by slot as in 2,front=3."),
    "loss": Setting("amount", "SHARE", "Of its value, what a bumped bidder loses (alpha)."),
    "withdrawals": Setting("word", "mechanism|honour", "Honour them under any rule (mechanism)."),
    "bundles": Setting("switch", "", "A bid needs all its slots, as a stay does its nights."),
}
"""The fields of ``sim.Rules``."""

READING = {
    "capacity": Setting("counts", "N", "Bidders that a slot seats (1); by slot as in 2,front=3."),
    "columns": Setting("headers", "COLUMN=HEADER", "The log's own headers: value=CPM,time=Start."),
    "merge": Setting("switch", "", "Join the rows of one bidder."),
    "slots": Setting("names", "A,B", "Slots on sale even if no row names them."),
    "decimal": Setting("word", "point|comma", "The decimal mark, if 1,234 is ambiguous."),
    "dates": Setting("word", "dmy|mdy|ymd|none", "The order, if 1/2/2018 is ambiguous."),
    "encoding": Setting("text", "NAME", "The log's code page, such as cp1250."),
    "sheet": Setting("text", "NAME", "The worksheet, or the file in a ZIP, to read."),
    "where": Setting("filters", "HEADER=TEXT", "Keep such rows; also A|B, !=, <, >=. Repeatable."),
    "skip_bad_rows": Setting("switch", "", "Leave out the rows that cannot be used."),
    "ranges": Setting("word", "low|middle|high", "The point that counts in an amount like 1-99."),
    "hidden_rows": Setting("word", "keep|skip", "What to do with a workbook's hidden rows."),
    "open_end": Setting("text", "DATE", "The to or until of the windows that have none."),
    "lost_seats": Setting("texts", "SLOT:N@TIME", "Seats that go, as in front@3. Repeatable."),
}
"""The keywords of ``sim.read_log``."""


def _condition(default: Any, form: Form, metavar: str, help: str) -> Any:
    """A field of ``Conditions``. Its help ends with the default."""
    usual = "by the market's scale" if default is None else f"{float(default):g}"
    said = help if form == "switch" else f"{help.removesuffix('.')} ({usual})."
    return field(default=default, metadata={"setting": Setting(form, metavar, said)})


@dataclass(frozen=True)
class Conditions:
    """How matches are played.

    Attributes:
        reps: Repetitions. Each draws one market and gives it to every match.
        seed: Random seed.
        sample: The share of a log's bidders that a repetition draws; 1 replays the log.
        rounds: Auctions in a match.
        warmup: The first rounds, which are not scored.
        seats: The most advertisers of each market that try deviating alone.
        team_size: Agents in each team of speculators.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        min_bid: The least that an identity without a value may bid; None is the market's tick.
        increment: How near a best response goes to a supremum; None is the market's tick.
        fresh: Whether each round of a match has a new market, in which each agent keeps its place.
    """

    reps: int = _condition(20, "whole", "N", "Repetitions.")
    seed: int = _condition(0, "whole", "N", "Random seed.")
    sample: float = _condition(0.8, "number", "SHARE", "Of a log's bidders, in a repetition.")
    rounds: int = _condition(5, "whole", "N", "Auctions in a match.")
    warmup: int = _condition(2, "whole", "N", "Rounds not scored.")
    seats: int = _condition(12, "whole", "N", "Advertisers that try deviating, in a repetition.")
    team_size: int = _condition(3, "whole", "N", "Speculators in a team.")
    noise: float = _condition(0.1, "number", "NUMBER", "Forecast error, on a log scale.")
    min_bid: Fraction | None = _condition(None, "amount", "AMOUNT", "A speculator's least bid.")
    increment: Fraction | None = _condition(None, "amount", "AMOUNT", "Distance from a supremum.")
    fresh: bool = _condition(False, "switch", "", "Draw a new market for each round.")

    def __post_init__(self) -> None:
        from sim.market.amounts import positive_amount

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
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive_amount(getattr(self, name), name))

    def on(self, source: Any) -> Conditions:
        """The conditions for a ``Market`` or a ``MarketGenerator``, with its tick filled in.

        Args:
            source: Where the markets come from.
        """
        from sim import Market
        from sim.market.tick import CENT, tick_of

        logged = isinstance(source, Market)
        if self.fresh and logged and self.sample == 1:
            raise InputError("--fresh draws a new sample of the log each round. Lower --sample.")
        tick = tick_of(source) if logged else CENT
        return replace(self, min_bid=self.min_bid or tick, increment=self.increment or tick)

    def settings(self, sampled: bool) -> dict[str, Any]:
        """The settings that a result prints.

        Args:
            sampled: Whether the market is a log. Otherwise ``sample`` means nothing.
        """
        return {key: value for key, value in vars(self).items() if sampled or key != "sample"}

    @classmethod
    def of(cls, given: Mapping[str, Any], **defaults: Any) -> Conditions:
        """The conditions that keywords give. By default the warm-up leaves a round to score.

        Args:
            given: The caller's keywords. An unknown one is an error.
            defaults: Values for the fields that ``given`` leaves out.
        """
        for key in given:
            if key in RULES:
                raise InputError(
                    f'"{key}" is a rule, and belongs to the market. Set it with '
                    f"market.with_rules({key}=...) or MarketGenerator(rules=Rules({key}=...))."
                )
            if key not in CONDITIONS:
                raise unknown("keyword", key, CONDITIONS)
        settings = defaults | dict(given)
        if isinstance(settings.get("rounds"), int):
            settings.setdefault("warmup", max(0, min(cls.warmup, settings["rounds"] - 1)))
        return cls(**settings)


CONDITIONS: dict[str, Setting] = {
    entry.name: entry.metadata["setting"] for entry in fields(Conditions)
}


def check_sample(sample: float) -> None:
    """Refuse anything but a share above 0 and at most 1."""
    if not 0 < sample <= 1:
        raise InputError(f"sample is {sample}. Give a share above 0 and at most 1, such as 0.8.")
