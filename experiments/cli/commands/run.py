from typing import Annotated

from typer import Option

from experiments.cli.flags import Plugins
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
    plugins: Plugins = None,
    market: MarketFlags,
    output: OutputFlags,
) -> None:
    """Replay one auction: what happened to each bidder, and why."""
    from experiments.markets import with_plugged_mechanism
    from experiments.replay import replay

    opened = with_plugged_mechanism(market.open(log), plugins)
    output.show(replay(opened, thresholds=thresholds, bidder=bidder))
