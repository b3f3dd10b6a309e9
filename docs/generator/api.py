"""A page for each package, on which mkdocstrings documents every public name."""

import importlib
import inspect
from collections.abc import Iterator
from typing import Any

from experiments.report import Result


def _inherited(thing: Any) -> list[str]:
    """What a result has from the class that holds its fields, which has no entry of its own."""
    bases = thing.__bases__ if inspect.isclass(thing) and Result in thing.__bases__ else ()
    names = (name for base in bases if base is not Result for name in vars(base))
    return [name for name in names if not name.startswith("_")]


def _entries(package: str) -> Iterator[str]:
    module = importlib.import_module(package)
    things = {name: getattr(module, name) for name in sorted(module.__all__)}
    yield f"## `{package}`"
    for thing in things.values():
        if inspect.isclass(thing) or inspect.isfunction(thing):
            options = f"heading_level: 3, inherited_members: {_inherited(thing)}"
            yield f"::: {thing.__module__}.{thing.__name__}\n    options: {{{options}}}"
    for name, thing in things.items():
        if inspect.ismodule(thing):
            yield from _entries(f"{package}.{name}")


def api_page(package: str) -> str:
    return "\n\n".join([f"# Package {package}", *_entries(package)])
