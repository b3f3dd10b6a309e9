from pathlib import Path
from typing import Annotated

from typer import Option

from experiments.cli.flags import Increment, Plugins, Seed
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags, say
from sim.errors import InputError


def command(
    log: Log = "generated",
    *,
    quotes: Annotated[bool, Option("--quotes", help="Let bidders see the quote first.")] = False,
    passes: Annotated[int, Option(metavar="N", help="Rounds of best replies.")] = 30,
    markets: Annotated[
        int | None, Option(metavar="N", help="Markets drawn in each pass (by size).")
    ] = None,
    sample: Annotated[float, Option(metavar="SHARE", help="Of a log's bidders in a market.")] = 0.8,
    increment: Increment = None,
    export_strategy: Annotated[
        Path | None, Option(metavar="FILE.py", help="Write the result as a plugin, in a new file.")
    ] = None,
    plugins: Plugins = None,
    seed: Seed = 0,
    market: MarketFlags,
    output: OutputFlags,
) -> None:
    """Find how advertisers bid who know only the odds of the others."""
    from experiments.bayes import bayes
    from experiments.markets import with_plugged_mechanism

    if export_strategy is not None and export_strategy.expanduser().exists():
        raise InputError(f"{export_strategy} exists. Remove it, or name another file.")
    result = bayes(
        with_plugged_mechanism(market.source(log), plugins),
        quotes=quotes,
        passes=passes,
        markets=markets,
        sample=sample,
        increment=increment,
        seed=seed,
        progress=True,
    )
    output.show(result)
    if export_strategy is not None:
        result.export_strategy(export_strategy)
        say(f"Saved {export_strategy}")
