"""The flags that say how matches are played. Those left out keep the library's defaults."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from experiments.cli.flags import given

Strategies = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Who plays, as in truthful,underbidder:factor=0.8; also default or all.",
    ),
]


@dataclass(frozen=True)
class PlayFlags:
    reps: Annotated[int | None, Option(metavar="N", help="Repetitions (20).")] = None
    seed: Annotated[int | None, Option(metavar="N", help="Fixes all chance (0).")] = None
    sample: Annotated[
        float | None, Option(metavar="SHARE", help="Of a log's bidders, in a repetition (0.8).")
    ] = None
    rounds: Annotated[int | None, Option(metavar="N", help="Auctions in a match (5).")] = None
    warmup: Annotated[int | None, Option(metavar="N", help="Rounds not scored (2).")] = None
    noise: Annotated[
        float | None, Option(metavar="NUMBER", help="Forecast error, on a log scale (0.1).")
    ] = None
    min_bid: Annotated[
        str | None, Option(metavar="AMOUNT", help="The lowest rung of a ladder (0.01).")
    ] = None
    increment: Annotated[
        str | None, Option(metavar="AMOUNT", help="How near to bid to a supremum (0.01).")
    ] = None

    def given(self) -> dict[str, Any]:
        """Keywords for ``Conditions``."""
        return given(self)


@dataclass(frozen=True)
class MatchFlags(PlayFlags):
    seats: Annotated[
        int | None, Option(metavar="N", help="Seats that try deviating, in a repetition (12).")
    ] = None
    team_size: Annotated[int | None, Option(metavar="N", help="Speculators in a team (3).")] = None
