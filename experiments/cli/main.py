"""The ``bumpsim`` entry point."""

from __future__ import annotations

import atexit
import gc
import importlib
import logging
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from experiments.cli import commands
from experiments.cli.flags import flattened
from experiments.cli.output import ARGUMENTS, say
from experiments.cli.process import exit_soon_after_interrupt, spell_out_symbols
from sim import __version__
from sim.errors import InputError, ReadingWarning, StrategyError


def _version(asked: bool) -> None:
    if asked:
        print(f"bumpsim {__version__}")
        raise typer.Exit


def _bumpsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A laboratory for advance-booking auctions in which the seller may cancel for a fee."""


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in commands.GROUPS.items():
            found = [self.commands[name] for name in names if name in self.commands]
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{command.name:{width}}", command.short_help) for command in found]
                )


def build(only: str | None = None) -> typer.Typer:
    """The application, with every command or just the one that is about to run."""
    app = typer.Typer(
        add_completion=False,
        callback=_bumpsim,
        cls=_Grouped,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    names = [entry.name for entry in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        summary = (module.command.__doc__ or "").partition("\n")[0]
        app.command(name, short_help=summary)(flattened(module.command))
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    ARGUMENTS.set(words)
    if arguments is None:
        _tune_process()
        _explain_compiling()
        exit_soon_after_interrupt()
    spell_out_symbols()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ReadingWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = build(words[0])(words, prog_name="bumpsim", standalone_mode=False)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except StrategyError as error:
        return _fail(str(error), 1)
    except (KeyboardInterrupt, typer.Abort):
        return _fail("interrupted.", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}", 1)
    except MemoryError:
        return _fail("out of memory. Try a smaller market or fewer --jobs.", 1)
    except Exception as error:
        if not hasattr(error, "format_message"):  # only the parser's own errors have it
            raise
        return _fail(" ".join(error.format_message().split()), 2)
    return _fail("interrupted.", 130) if status == 130 else int(status or 0)


def _tune_process() -> None:
    """The libraries load a million objects, and collecting garbage among them costs a second."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _explain_compiling() -> None:
    if sys.stderr.isatty():
        log = logging.getLogger("sim.compiled")
        log.setLevel(logging.INFO)
        log.addHandler(logging.StreamHandler())


def _fail(message: str, status: int) -> int:
    say(f"error: {message}")
    return status
