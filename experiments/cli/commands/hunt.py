from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.cli.flags import Plugins, RuleFlags, RunnerFlags, Seed
from experiments.cli.market import warn_outside_region
from experiments.cli.output import OutputFlags


def command(
    claim: Annotated[
        str | None, Argument(metavar="[CLAIM]", help="What to refute. Leave it out for a list.")
    ] = None,
    *,
    worst: Annotated[
        bool, Option("--worst", help="Seek the worst ratio, and do not stop at a violation.")
    ] = False,
    seconds: Annotated[
        float | None, Option(metavar="S", help="When to give up (20, unless --tries is given).")
    ] = None,
    tries: Annotated[
        int | None, Option(metavar="N", help="Markets to judge at most. This repeats exactly.")
    ] = None,
    most_bids: Annotated[
        int | None, Option(metavar="N", help="The most bids in a market (the claim's own limit).")
    ] = None,
    most_slots: Annotated[
        int | None, Option(metavar="N", help="The most slots in a market (the claim's own limit).")
    ] = None,
    seed: Seed = 0,
    plugins: Plugins = None,
    rules: RuleFlags,
    workers: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Search for a counterexample to a claim, or for the worst value of a ratio.

    A rule given as a flag is fixed. The others are searched, but for --discount and --mechanism.
    """
    from experiments.hunt import hunt
    from sim import Rules

    if claim is None:
        _list(plugins or (), output.json)
        return
    fixed = rules.given()
    if {"alpha", "gamma"} <= fixed.keys() and claim != "vesting-bound":
        warn_outside_region(Rules(**fixed))
    output.show(
        hunt(
            claim,
            rules=fixed,
            seed=seed,
            seconds=seconds,
            tries=tries,
            worst=worst,
            most_bids=most_bids,
            most_slots=most_slots,
            plugins=plugins or (),
            runner=workers.runner(output.out),
        )
    )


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
