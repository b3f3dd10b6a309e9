from typing import Annotated

from typer import Option

from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags


def command(
    log: Log,
    *,
    thresholds: Annotated[
        bool, Option("--thresholds", help="Give the thresholds of losing bids too.")
    ] = False,
    bidder: Annotated[
        str | None, Option(metavar="NAME", help="Show this bidder's regret, and plot its utility.")
    ] = None,
    market: MarketFlags,
    output: OutputFlags,
) -> None:
    """Replay one auction: what happened to each bidder, and why."""
    from experiments.replay import replay

    output.show(replay(market.open(log), thresholds=thresholds, bidder=bidder))
