from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli.flags import RuleFlags, Seed
from experiments.cli.market import warn_outside_region
from sim.errors import InputError


def command(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Where to write it; else standard output.")
    ] = None,
    *,
    bidders: Annotated[int, Option(metavar="N", help="How many advertisers arrive.")] = 60,
    slots: Annotated[int, Option(metavar="N", help="How many slots there are.")] = 12,
    values: Annotated[
        str, Option(metavar="uniform|lognormal|pareto", help="Their median is 10.")
    ] = "lognormal",
    spread: Annotated[
        float, Option(metavar="NUMBER", help="Standard deviation of the logarithm of a value.")
    ] = 0.8,
    choices: Annotated[
        str, Option(metavar="all|windows|random", help="What choice sets or bundles look like.")
    ] = "windows",
    choice_size: Annotated[int, Option(metavar="N", help="Most slots that a bid names.")] = 3,
    popularity: Annotated[
        float, Option(metavar="NUMBER", help="Random sets weigh slot k by k to minus this power.")
    ] = 1.0,
    arrivals: Annotated[
        str, Option(metavar="random|rising|falling", help="The order of values.")
    ] = "random",
    capacity: Annotated[int, Option(metavar="N", help="Bidders that a slot seats.")] = 1,
    seed: Seed = 0,
    force: Annotated[bool, Option("--force", help="Replace FILE if it exists.")] = False,
    rules: RuleFlags,
) -> None:
    """Write a seeded random market as a bid log."""
    import sys

    from sim import MarketGenerator, Rules
    from sim.logs import write_log

    if file is not None and file.exists() and not force:
        raise InputError(f"{file} exists. Choose another name, or replace it with --force.")
    kinds: dict[str, Any] = {"values": values, "choices": choices, "arrivals": arrivals}
    generator = MarketGenerator(
        bidders,
        slots,
        spread=spread,
        choice_size=choice_size,
        popularity=popularity,
        capacity=capacity,
        rules=Rules(**rules.given()),
        **kinds,
    )
    warn_outside_region(generator.rules)
    write_log(generator.draw(seed), sys.stdout if file is None else file)
