"""Flags that several commands share.

A group is a dataclass. A command takes it as one parameter, and ``flattened`` spreads its fields
into flags.
"""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from experiments.runner import Runner

Seed = Annotated[int, Option(metavar="N", help="Fixes all chance.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Load your own classes. May be repeated."),
]
MinBid = Annotated[str, Option(metavar="AMOUNT", help="The lowest rung of a ladder.")]
Increment = Annotated[
    str, Option(metavar="AMOUNT", help="How near to bid to a supremum that no bid attains.")
]


@dataclasses.dataclass(frozen=True)
class RuleFlags:
    alpha: Annotated[
        str | None,
        Option(metavar="NUMBER", help="Share of its bid paid to a bumped bidder (0.25)."),
    ] = None
    gamma: Annotated[
        str | None, Option(metavar="NUMBER", help="A bid must be 1+gamma times its rival's (1).")
    ] = None
    boundary: Annotated[
        str | None, Option(metavar="accept|reject", help="A bid of exactly that much (accept).")
    ] = None
    ties: Annotated[
        str | None, Option(metavar="newest|oldest", help="Which equal rival is bumped (newest).")
    ] = None
    discount: Annotated[
        str | None,
        Option(metavar="paper|always", help="Who pays only 1-alpha of its threshold (paper)."),
    ] = None

    def given(self) -> dict[str, Any]:
        """The rules that were set by a flag, as keywords for ``Rules``."""
        return given(self)


@dataclasses.dataclass(frozen=True)
class RunnerFlags:
    jobs: Annotated[
        int | None, Option(metavar="N", help="Processes to use (all cores). Results do not change.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ] = None

    def runner(self, folder: Path | None) -> Runner:
        """A runner that shows progress, and saves finished work in the output folder."""
        from experiments.runner import Runner

        return Runner(jobs=self.jobs, scheduler=self.scheduler, folder=folder, progress=True)


def given(group: Any) -> dict[str, Any]:
    """The fields of a group that are not None."""
    return {name: value for name, value in vars(group).items() if value is not None}


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """The command with each group of flags, and each group within one, spread out."""

    def spread(function: Any) -> list[inspect.Parameter]:
        parameters = []
        for parameter in inspect.signature(function, eval_str=True).parameters.values():
            if dataclasses.is_dataclass(parameter.annotation):
                parameters += spread(parameter.annotation)
            else:
                parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
        return parameters

    def call(function: Any, flags: dict[str, Any]) -> Any:
        return function(
            **{
                name: call(parameter.annotation, flags)
                if dataclasses.is_dataclass(parameter.annotation)
                else flags[name]
                for name, parameter in inspect.signature(function, eval_str=True).parameters.items()
            }
        )

    @wraps(command)
    def wrapper(**flags: Any) -> None:
        call(command, flags)

    parameters = spread(command)
    del wrapper.__wrapped__
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
