"""Find strategies by name. Nothing is registered: every class in this package is found."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sim import InputError, Strategy
from sim.errors import unknown
from sim.specs import built, classes_in, parse_spec
from strategies.plugins import load_plugin

_RESERVED = {
    *("coalition", "fictitious", "forecast-planner", "geometric", "logged", "logit", "myopic"),
    *("myopic-speculator", "one-bid", "overbidder", "planner", "regret-matching", "sacrificer"),
    *("shill", "truthful", "underbidder"),
}
"""A plugin may take the name of any other built-in strategy, so that a new one breaks no plugin."""


class Catalogue(Mapping[str, type[Strategy]]):
    """The built-in strategies and those of any plugin files, by name.

    Args:
        plugins: Python files with further strategies.

    Attributes:
        plugged: The names that came from plugins.
    """

    def __init__(self, plugins: Iterable[str | Path] = ()) -> None:
        self._classes: dict[str, type[Strategy]] = {}
        for entry in pkgutil.iter_modules([str(Path(__file__).parent)], f"{__package__}."):
            for found in classes_in(importlib.import_module(entry.name), Strategy):
                self._classes[found.name] = found
        self.plugged: list[str] = []
        for path in plugins:
            for found in classes_in(load_plugin(path), Strategy):
                if found.name in _RESERVED or found.name in self.plugged:
                    raise InputError(
                        f'{path}: the strategy name "{found.name}" is taken. '
                        f'Give {found.__name__} another, as in name="my-{found.name}".'
                    )
                self._classes[found.name] = found
                self.plugged.append(found.name)

    def __getitem__(self, name: str) -> type[Strategy]:
        return self._classes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._classes)

    def __len__(self) -> int:
        return len(self._classes)

    def build(self, spec: str | Strategy | type[Strategy]) -> Strategy:
        """The strategy that a text, a class or an object stands for.

        Args:
            spec: ``name``, ``name:key=value:key=value``, a class, or a strategy. A value that is
                itself a strategy has ``@`` for its colons.
        """
        if isinstance(spec, Strategy):
            return spec
        given: dict[str, str] = {}
        if isinstance(spec, str):
            if spec.lower().endswith(".py") and "=" not in spec:
                raise InputError(
                    f'"{spec}" is a file, not a strategy. Load it with --plugin {spec}, '
                    "and give the name of a strategy in it."
                )
            name, given = parse_spec(spec)
            if name not in self:
                raise unknown("strategy", name, self)
            spec = self[name]
        elif not (isinstance(spec, type) and issubclass(spec, Strategy)):
            raise InputError(f"{spec!r} is no strategy. Subclass Advertiser or Speculator.")
        inner: dict[str, Any] = {
            key: self.build(given.pop(key).replace("@", ":"))
            for key, default in spec.defaults().items()
            if isinstance(default, Strategy) and key in given
        }
        strategy: Any = built(spec, given, "strategy")
        return replace(strategy, **inner) if inner else strategy  # type: ignore[no-any-return]
