"""List what users' programs can rely on, a fact a line.

``python -m tests.promises.surface`` adds new facts to ``surface.txt``. It never removes one.
"""

import dataclasses
import importlib
import inspect
import io
import json
from contextlib import redirect_stdout
from enum import Enum
from pathlib import Path

from typer.main import get_command

import experiments
from experiments.cli.main import build, main
from experiments.hunt import known_claims
from strategies import Catalogue

RECORD = Path(__file__).with_name("surface.txt")
PACKAGES = ("sim", "strategies", "experiments")
TINY = "generated:bidders=5:slots=2"
QUICK = f"{TINY} --reps 2 --rounds 1 --jobs 1"
JSON_RUNS = [
    f"run {TINY} --bidder 1",
    f"tournament {QUICK} --seats 1 --strategies truthful,one-bid",
    f"evolve {QUICK} --seats 1 --strategies truthful,overbidder,one-bid --generations 1",
    f"entry {QUICK} --most 1",
    f"decay {QUICK}",
    f"sweep {QUICK} --gamma 1,2",
    f"seller {TINY} --bundles --alpha 0.25 --reps 2 --steps 10 --jobs 1",
    f"dynamics {TINY}",
    f"speculate {TINY}",
    f"speculate {TINY} --bundles --steps 0",
    "nash example-2",
    f"nash {TINY}",
    f"nash {TINY} --check",
    f"nash {TINY} --grid 0,5,20",
    f"nash {TINY} --search",
    f"nash {TINY} --sequential --grid 0,20",
    "nash example-2 --players s1,s2 --mixed --epsilon 0.05",
    "hunt lemma-4 --prove --worst --most-bids 2 --jobs 1",
    "existence --bidders 2 --alpha 0.25 --gamma 1 --reps 2 --jobs 1",
    "bayes generated:bidders=2:slots=1 --passes 1 --markets 100",
    "hunt conjecture --jobs 1",
    "hunt lemma-4 --tries 20 --jobs 1",
    "paper lemma-1-response",
    "strategies",
]


def signature(name, function):
    """A parameter's place if it has one, and whether it may be left out."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for place, parameter in enumerate(one for one in parameters if one.name not in ("self", "cls")):
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        where = "" if parameter.kind >= parameter.KEYWORD_ONLY else f" at {place}"
        need = "takes" if variadic or parameter.default is not parameter.empty else "needs"
        yield f"{name} {need} {'*' * variadic}{parameter.name}{where}"


def members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    names = {member for base in own for member in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for member in names - {"observables"}:  # Mesa 3.5 puts that on every model class
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isroutine(found := getattr(kind, member, None)) and callable(found):
                yield from signature(f"{name}.{member}", found)


def python(package):
    module = importlib.import_module(package)
    for short in module.__all__:
        name, thing = f"{package}.{short}", getattr(module, short)
        yield name
        if inspect.ismodule(thing):
            yield from python(name)
        elif inspect.isclass(thing):
            yield from members(name, thing)
            # The library alone makes results, and an enum's constructor is Python's.
            if not issubclass(thing, experiments.report.Result | Enum):
                yield from signature(name, thing)
        elif callable(thing):
            yield from signature(name, thing)


def flags():
    for name, command in get_command(build()).commands.items():
        for parameter in command.params:
            yield from (f"bumpsim {name} {flag}" for flag in parameter.opts)
    yield from (f"strategy {name}" for name in Catalogue())
    yield from (f"claim {name}" for name in known_claims())


def keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys(f"{path}[]", inner)


def json_keys():
    for run in JSON_RUNS:
        with redirect_stdout(io.StringIO()) as printed:
            assert main([*run.split(), "--json"]) == 0, run
        yield from keys(f"json {run.split()[0]}", json.loads(printed.getvalue()))


def surface():
    return {*(fact for package in PACKAGES for fact in python(package)), *flags(), *json_keys()}


def breaks(old, new):
    """What a program written against ``old`` would miss, or be newly asked for."""
    gone = {fact for fact in old - new if fact.replace(" needs ", " takes ") not in new}
    asked = {fact for fact in new - old if " needs " in fact and fact.split()[0] in old}
    return sorted(gone | asked)


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{fact}\n" for fact in sorted(recorded() | surface())), "utf-8")
