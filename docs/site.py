"""MkDocs hooks: the README becomes the front page, and each package gets a reference page."""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

from experiments.report import Result

ROOT = Path(__file__).parent.parent


def _inherited(thing: Any) -> list[str]:
    """What a result has from the class that holds its fields, which has no entry of its own."""
    bases = thing.__bases__ if inspect.isclass(thing) and Result in thing.__bases__ else ()
    names = (name for base in bases if base is not Result for name in vars(base))
    return [name for name in names if not name.startswith("_")]


def _reference(package: str) -> Iterator[str]:
    module = importlib.import_module(package)
    things = {name: getattr(module, name) for name in sorted(module.__all__)}
    yield f"## `{package}`"
    for thing in things.values():
        if inspect.isclass(thing) or inspect.isfunction(thing):
            options = f"heading_level: 3, inherited_members: {_inherited(thing)}"
            yield f"::: {thing.__module__}.{thing.__name__}\n    options: {{{options}}}"
    for name, thing in things.items():
        if inspect.ismodule(thing):
            yield from _reference(f"{package}.{name}")


def on_files(files: Files, config: Any) -> Files:
    """Add the pages that are made from other sources."""
    pages = {"index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")}
    pages |= {name: (ROOT / name).read_text("utf-8") for name in ("LICENSE", "CITATION.cff")}
    for package in ("sim", "strategies", "experiments"):
        parts = [f"# Reference: {package}", *_reference(package)]
        pages[f"reference/{package}.md"] = "\n\n".join(parts)
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Lead links to the README to the front page, and title each example file with its name."""
    titled = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.M)
    outside = "../" * page.file.src_uri.count("/")
    return titled.replace(f"]({outside}../README.md", f"]({outside}index.md")
