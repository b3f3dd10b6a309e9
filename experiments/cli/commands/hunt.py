from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli.flags import Plugins, RuleFlags, RunnerFlags, Seed
from experiments.cli.market import warn_outside_region
from experiments.cli.output import OutputFlags


def command(
    claim: Annotated[
        str | None, Argument(metavar="[CLAIM]", help="What to refute. Leave it out for a list.")
    ] = None,
    *,
    prove: Annotated[
        bool,
        Option("--prove", help="Decide it for all real amounts, on every market up to a size."),
    ] = False,
    worst: Annotated[
        bool, Option("--worst", help="Seek the worst ratio, and do not stop at a violation.")
    ] = False,
    seconds: Annotated[
        float | None,
        Option(metavar="S", help="When to give up (20 without --tries; 300 to prove)."),
    ] = None,
    tries: Annotated[
        int | None, Option(metavar="N", help="Markets to judge at most. This repeats exactly.")
    ] = None,
    most_bids: Annotated[
        int | None,
        Option(metavar="N", help="The most bids in a market (the claim's limit; 4 to prove)."),
    ] = None,
    most_slots: Annotated[
        int | None,
        Option(metavar="N", help="The most slots in a market (the claim's limit; 2 to prove)."),
    ] = None,
    seed: Seed = 0,
    plugins: Plugins = None,
    rules: RuleFlags,
    workers: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Find a counterexample to a claim, or prove it up to a size.

    A rule given as a flag is fixed. The others are searched, but for --discount and --mechanism.
    In a proof they have their defaults.
    """
    from experiments.hunt import hunt
    from experiments.hunt import prove as proof
    from sim import InputError, Rules

    if claim is None:
        _list(plugins or (), output.json)
        return
    fixed = rules.given()
    if {"alpha", "gamma"} <= fixed.keys() and claim not in ("vesting-bound", "bundle-bound"):
        warn_outside_region(Rules(**fixed))
    shared: dict[str, Any] = {
        "rules": fixed,
        "worst": worst,
        "most_bids": most_bids,
        "most_slots": most_slots,
        "plugins": plugins or (),
        "runner": workers.runner(output.out),
        **({} if seconds is None else {"seconds": seconds}),
    }
    if prove and tries is not None:
        raise InputError("--prove judges every market, so --tries cannot limit it. Give --seconds.")
    output.show(proof(claim, **shared) if prove else hunt(claim, seed=seed, tries=tries, **shared))


def _list(plugins: Sequence[Path], as_json: bool) -> None:
    import json
    import textwrap

    from experiments.hunt import known_claims
    from sim.errors import printable

    statements = {name: claim.statement() for name, claim in known_claims(plugins).items()}
    if as_json:
        rows = [{"claim": name, "statement": text} for name, text in statements.items()]
        print(json.dumps({"claims": rows}))
        return
    for name, text in statements.items():
        print(textwrap.fill(printable(f"{name:23} {text}"), 80, subsequent_indent=" " * 24))
