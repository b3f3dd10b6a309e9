"""How a command shows its result, and secures its output folder before it starts."""

from __future__ import annotations

import hashlib
import os
import shlex
import sys
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from sim import __version__
from sim.errors import printable
from sim.files import file_digest, user_path

if TYPE_CHECKING:
    from experiments.report import Result

ARGUMENTS: ContextVar[Sequence[str]] = ContextVar("arguments", default=())
"""The words of the command being run, which a report quotes."""

_SAME_STUDY = {"details", "exact", "jobs", "json", "out", "scheduler", "task_seconds"}
"""Flags that change how a study is run or shown, but not its answer."""
_WRITTEN = ("export", "save")
"""How the names of parameters begin that give a file to write, and not an input."""


@dataclass(frozen=True)
class OutputFlags:
    context: Context
    json: Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")] = False
    exact: Annotated[bool, Option("--exact", help="Give amounts as fractions.")] = False
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write tables, figures and report.html here.")
    ] = None
    details: Annotated[bool, Option("--details", help="Print every table and setting.")] = False

    def __post_init__(self) -> None:
        """Hold the folder until the command ends, so that a refusal comes before any long work."""
        if self.out is not None:
            from experiments.report.ownership import hold

            study, certain = _study(self.context)
            folder = self.context.with_resource(hold(self.out))
            folder.admit_command(_command_line(), study, certain=certain)

    def show(self, result: Result) -> None:
        """Print the result first, so that it is not lost if the folder cannot be written."""
        try:
            self._print(result)
        except (OSError, SystemExit):  # the reader has gone, as `head` does; rich then exits
            self._save(result)
            raise
        self._save(result)

    def _print(self, result: Result) -> None:
        if self.json:
            result.write_json(sys.stdout, exact=self.exact)
        else:
            from experiments.report.terminal import show

            show(result, exact=self.exact, details=self.details)

    def _save(self, result: Result) -> None:
        if self.out is not None:
            if sys.stderr.isatty():
                say(f"Writing the tables and drawing the figures in {self.out} …")
            result.save(self.out, command=_command_line(), exact=self.exact)
            say(f"Saved {self.out / 'report.html'}")


def say(message: str) -> None:
    """One line on standard error."""
    print(printable(message), file=sys.stderr)


def _command_line() -> str:
    return shlex.join(["bumpsim", *ARGUMENTS.get()])


def _study(context: Context) -> tuple[str, bool]:
    """A digest of the parameters and input files, and whether it covers all the input."""
    parts, certain = [__version__, context.info_name], True
    for name, given in sorted(context.params.items()):
        if name in _SAME_STUDY or name.startswith(_WRITTEN):
            continue
        parts.append(name)
        for word in map(str, given if isinstance(given, list | tuple) else [given]):
            path = user_path(word)
            digest = file_digest(path)
            parts.append(digest or word)
            stream = word == "-" or (os.path.exists(path) and not os.path.isdir(path))
            certain &= bool(digest) or not stream
    return hashlib.sha256(repr(parts).encode()).hexdigest(), certain
