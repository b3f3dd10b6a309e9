"""Flags that several commands share.

A group is a dataclass. A command takes it as one parameter, and ``flattened`` spreads its fields
into flags.
"""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from experiments.settings import CONDITIONS, RULES, Setting
from sim.files import user_path

if TYPE_CHECKING:
    from experiments.runner import Runner

Seed = Annotated[int, Option(metavar="N", help="Random seed.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Load your own classes. May be repeated."),
]
MinBid = Annotated[str | None, Option(metavar="AMOUNT", help=CONDITIONS["min_bid"].help)]
Step = Annotated[
    str | None,
    Option(metavar="AMOUNT", help="Allow only a value and multiples of this, such as 0.01."),
]
Increment = Annotated[str | None, Option(metavar="AMOUNT", help=CONDITIONS["increment"].help)]
Strategies = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Who plays, as in truthful,underbidder:factor=0.8; also default or all.",
    ),
]
_TYPES: dict[str, Any] = {"whole": int, "number": float}
_TYPES |= dict.fromkeys(("headers", "filters", "texts"), list[str])


class SettingFlags:
    """A group with a flag for each of the ``settings`` in its class statement."""

    def __init_subclass__(cls, settings: Mapping[str, Setting]) -> None:
        cls.__annotations__ = {}
        for name, (form, metavar, help) in settings.items():
            if form == "switch":
                flag: Any = Annotated[bool | None, Option(f"--{name.replace('_', '-')}", help=help)]
            else:
                flag = Annotated[_TYPES.get(form, str) | None, Option(metavar=metavar, help=help)]
            cls.__annotations__[name] = flag
            setattr(cls, name, None)
        dataclasses.dataclass(frozen=True)(cls)

    def given(self) -> dict[str, Any]:
        """The settings that a flag has set. The others keep the library's defaults."""
        return given(self)


class RuleFlags(SettingFlags, settings=RULES):
    """Keywords for ``Rules``."""


class MatchFlags(SettingFlags, settings=CONDITIONS):
    """Keywords for ``Conditions``."""


def conditions_but(*names: str) -> dict[str, Setting]:
    """The conditions of matches, without those that a command has no use for."""
    return {name: setting for name, setting in CONDITIONS.items() if name not in names}


class SweepFlags(SettingFlags, settings=conditions_but("seats")):
    """The conditions of matches in which nobody deviates alone."""


class PlayFlags(SettingFlags, settings=conditions_but("seats", "team_size")):
    """The conditions of matches whose teams the command itself chooses."""


@dataclasses.dataclass(frozen=True)
class RunnerFlags:
    jobs: Annotated[
        int | None, Option(metavar="N", help="Processes to use (all cores). Results do not change.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ] = None
    task_seconds: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Stop if one task, such as a repetition, takes longer."),
    ] = None

    def runner(self, folder: Path | None) -> Runner:
        """A runner that shows progress, and saves finished work in the output folder."""
        from experiments.runner import Runner

        return Runner(**vars(self), folder=folder, progress=True)


def given(group: Any) -> dict[str, Any]:
    """The fields of a group that are not None."""
    return {name: value for name, value in vars(group).items() if value is not None}


def _expanded(value: Any) -> Any:
    """A flag's value, with ``~`` in a path as the home folder."""
    return user_path(value) if isinstance(value, Path) else value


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
        call(command, {name: _expanded(value) for name, value in flags.items()})

    parameters = spread(command)
    del wrapper.__wrapped__
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
