"""What every result can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, TextIO, TypeVar

from experiments.report.json_text import json_pieces
from experiments.report.parts import Figure, Table
from experiments.report.stored_types import register
from experiments.report.values import jsonable
from sim import Market
from sim.files import user_path
from sim.tracing import searches

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found", bound="Result")


class Result(ABC):
    """The answer to one question.

    A subclass is a ``dataclass(frozen=True, eq=False, repr=False)``. Its fields are what an output
    folder stores; ``experiments.report.codec`` lists their types. Your own is stored under the
    name ``stored_as`` of its class statement, by default the class's name, and loads in any
    program that defines a class under that name.
    """

    title: ClassVar[str] = "Result"

    def __init_subclass__(cls, stored_as: str | None = None, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if stored_as is not None or not cls.__module__.startswith("experiments."):
            register(cls, stored_as or cls.__name__)

    @abstractmethod
    def finding(self) -> str:
        """The answer in a sentence."""

    @abstractmethod
    def settings(self) -> Mapping[str, object]:
        """Every parameter that shaped the answer."""

    def _default_settings(self) -> Mapping[str, object]:
        """This command's own defaults. A terminal names a setting where it differs from these."""
        return {}

    @abstractmethod
    def data(self) -> Mapping[str, object]:
        """What ``--json`` prints. It may hold fractions, DataFrames, dataclasses and markets."""

    def notes(self) -> Sequence[str]:
        """What a reader must know to trust the answer, such as that a search was partial."""
        return ()

    def tables(self) -> Sequence[Table]:
        """Every table, whole."""
        return ()

    def summary(self) -> Sequence[Table]:
        """The tables that show the answer, best first. A terminal cuts a long one short."""
        return self.tables()

    def details(self) -> Sequence[Table]:
        """The further tables that ``--details`` and a notebook show."""
        return ()

    def figures(self) -> Sequence[Figure]:
        """The plots, with the main one first."""
        return ()

    def logs(self) -> Mapping[str, Market]:
        """The findings that ``bumpsim run`` can replay, by their files' stems."""
        return {}

    def to_json(self, *, exact: bool = False) -> dict[str, Any]:
        """The result as plain data, as ``--json`` prints it.

        Args:
            exact: Whether amounts are strings such as ``"31/4"``, and not numbers.
        """
        return dict(jsonable(self._labelled_data(), exact))

    def write_json(self, stream: TextIO, *, exact: bool = False) -> None:
        """Write ``to_json`` as one line, in little memory however long the tables are.

        Args:
            stream: Where to write.
            exact: Whether amounts are strings such as ``"31/4"``, and not numbers.
        """
        stream.writelines(json_pieces(self._labelled_data(), exact))
        stream.write("\n")

    def _labelled_data(self) -> dict[str, object]:
        about = {"finding": self.finding(), "settings": self.settings(), "notes": self.notes()}
        return {**self.data(), **about}

    def save(self, folder: str | Path, *, command: str | None = None, exact: bool = False) -> Path:
        """Write tables, figures, logs and ``report.html``. ``experiments.load`` reads it back.

        Args:
            folder: Where to write.
            command: The command line that the report quotes.
            exact: Whether the report shows amounts as fractions.

        Returns:
            The folder.
        """
        from experiments.report.folder import save

        return save(self, user_path(folder), command, exact)

    def __str__(self) -> str:
        from experiments.report.terminal import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.finding()}>"

    def _repr_html_(self) -> str:
        from experiments.report.html import fragment

        return fragment(self)


def labels_searches(question: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Clear the result's ``exact_curves`` if tracing gave up anywhere on the way to it."""

    @wraps(question)
    def labelled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Found:
        with searches() as reasons:
            result: Any = question(*args, **kwargs)
        return replace(result, exact_curves=False) if reasons else result  # type: ignore[no-any-return]

    return labelled


def load(folder: str | Path) -> Result:
    """The result that was saved in an output folder, by this release or an earlier one.

    Args:
        folder: A folder that ``--out`` or ``Result.save`` wrote.
    """
    from experiments.report.folder import read

    return read(user_path(folder), Result)  # type: ignore[type-abstract]
