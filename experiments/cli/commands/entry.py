from typing import Annotated

from typer import Option

from experiments.cli.flags import PlayFlags, Plugins, RunnerFlags
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags


def command(
    log: Log = "generated",
    *,
    strategies: Annotated[
        str | None, Option(metavar="A,B", help="One of each role (truthful,outbidder).")
    ] = None,
    plugins: Plugins = None,
    most: Annotated[int, Option(metavar="N", help="The most speculators to try.")] = 12,
    cost: Annotated[
        float, Option(metavar="SHARE", help="Of entering, as a share of αOPT/γ.")
    ] = 0.1,
    play: PlayFlags,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Find how many independent speculators can cover their cost."""
    from experiments.evolution import free_entry

    result = free_entry(
        market.source(log),
        strategies,
        plugins=plugins or (),
        most=most,
        cost=cost,
        runner=runner.runner(output.out),
        **play.given(),
    )
    output.show(result)
