"""How a command shows its result."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from sim.errors import printable

if TYPE_CHECKING:
    from experiments.report import Result

ARGUMENTS: ContextVar[Sequence[str]] = ContextVar("arguments", default=())
"""The words of the command being run, which a report quotes."""


@dataclass(frozen=True)
class OutputFlags:
    json: Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")] = False
    exact: Annotated[bool, Option("--exact", help="Give amounts as fractions.")] = False
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write tables, figures and report.html here.")
    ] = None

    def show(self, result: Result) -> None:
        """Print the result first, so that it is not lost if the folder cannot be written."""
        if self.json:
            import json

            print(json.dumps(result.to_json(exact=self.exact), allow_nan=False))
        else:
            from experiments.report.terminal import show

            show(result, exact=self.exact)
        if self.out is not None:
            command = shlex.join(["bumpsim", *ARGUMENTS.get()])
            result.save(self.out, command=command, exact=self.exact)
            say(f"Saved {self.out / 'report.html'}")


def say(message: str) -> None:
    """One line on standard error."""
    print(printable(message), file=sys.stderr)
