from typing import Annotated

from typer import Option

from experiments.cli.flags import MinBid, Plugins, Seed
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags
from experiments.deadline import counting_start_up


@counting_start_up()
def command(
    log: Log,
    *,
    min_bid: MinBid = None,
    sacrifice: Annotated[bool, Option(help="Whether a bid of the coalition may survive.")] = True,
    steps: Annotated[
        int | None, Option(metavar="N", help="Use the heuristic, for this many steps (by size).")
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="S", help="End the search early, with the best plan so far.")
    ] = None,
    seed: Seed = 0,
    plugins: Plugins = None,
    market: MarketFlags,
    output: OutputFlags,
) -> None:
    """Find the most profitable coalition attack, under any mechanism."""
    from experiments.markets import with_plugged_mechanism
    from experiments.speculation import speculate

    result = speculate(
        with_plugged_mechanism(market.open(log, seed), plugins),
        min_bid=min_bid,
        sacrifice=sacrifice,
        steps=steps,
        seconds=seconds,
        seed=seed,
    )
    output.show(result)
