"""Markdown tables whose cells come from help texts and docstrings."""

import re
from collections.abc import Iterable, Sequence


def _cell(text: str) -> str:
    """Outside code, escape what Markdown would take for a column, a tag, a link or emphasis."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.replace("``", "`").split()))
    parts[::2] = [re.sub(r"([|*\[\]])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)
