"""The flags that say how to read a bid log."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from experiments.cli.flags import given


@dataclass(frozen=True)
class ReadingFlags:
    capacity: Annotated[int | None, Option(metavar="N", help="Bidders that a slot seats (1).")] = (
        None
    )

    def given(self) -> dict[str, Any]:
        """Keywords for ``read_log``."""
        return given(self)
