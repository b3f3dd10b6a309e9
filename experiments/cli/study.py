"""What a tournament or a sweep is run on: a market, or a study file that flags override."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli.market import MarketFlags
from sim.errors import InputError, unknown

if TYPE_CHECKING:
    from experiments.studies import Study

Subject = Annotated[
    str,
    Argument(
        metavar="[LOG | STUDY.toml]",
        help="A bid log, an example, a generated market, a study file or a built-in study's name.",
    ),
]
OtherMarket = Annotated[
    str | None, Option("--market", metavar="LOG", help="Run a study on this market instead.")
]


def study_of(
    command: str, subject: str, other: str | None, market: MarketFlags, **flags: Any
) -> Study:
    """The study that the words of a command ask for. A flag that is None was not given."""
    from difflib import get_close_matches

    from experiments.studies import STUDIES, Study, read_study

    named = not os.path.exists(subject)
    if subject.lower().endswith(".toml") or (subject in STUDIES and not os.path.isfile(subject)):
        study = read_study(subject, command)
    elif named and "." not in subject and get_close_matches(subject, STUDIES, cutoff=0.8):
        raise unknown("study", subject, STUDIES)
    elif other is not None and subject != "generated":
        raise InputError(f"both {subject} and --market {other} name a market. Give one.")
    else:
        study = Study(command, subject)
    given = {name: value for name, value in flags.items() if value is not None}
    return study.with_settings(
        market=other, **market.rules.given() | market.reading.given() | given
    )
