"""Every command's flags, as its ``--help`` gives them."""

from collections import Counter
from typing import Any

from typer.main import get_command

from docs.generator.tables import code, table
from experiments.cli.main import build

SHARED_BY = 5
"""A flag that so many commands describe alike is described once."""


def _help(command: Any) -> list[tuple[str, str]]:
    context = command.context_class(command)
    return [record for flag in command.params if (record := flag.get_help_record(context))]


def _flag_table(records: list[tuple[str, str]]) -> str:
    rows = [(f"`{usage.partition(' <')[0]}`", meaning) for usage, meaning in records]
    return table(["flag", "meaning"], rows)


def flags_page() -> str:
    application: Any = get_command(build())
    commands = dict(sorted(application.commands.items()))
    uses = Counter(record for command in commands.values() for record in _help(command))
    shared = [record for record in uses if uses[record] >= SHARED_BY and record[0][0] == "-"]
    parts = ["# Flags", "Defaults are in brackets.", "## Shared flags", _flag_table(shared)]
    for name, command in commands.items():
        records = _help(command)
        own = [record for record in records if record not in shared]
        parts += [f"## {name}", command.help, _flag_table(own)]
        if others := [usage.split()[0] for usage, text in records if (usage, text) in shared]:
            parts.append(f"[Shared flags](#shared-flags): {code(others)}.")
    return "\n\n".join(parts)
