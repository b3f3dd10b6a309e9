from typing import Annotated

from typer import Argument

from experiments.cli.flags import Plugins, RunnerFlags
from experiments.cli.market import MarketFlags
from experiments.cli.matches import MatchFlags, Strategies
from experiments.cli.output import OutputFlags


def command(
    log: Annotated[
        str,
        Argument(metavar="[LOG]", help="A bid log, an example or a generated market."),
    ] = "generated",
    *,
    strategies: Strategies = None,
    plugins: Plugins = None,
    matches: MatchFlags,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Rank advertiser and speculator strategies in a round robin."""
    from experiments.tournament import tournament

    result = tournament(
        market.source(log),
        strategies,
        plugins=plugins or (),
        runner=runner.runner(output.out),
        **matches.given(),
    )
    output.show(result)
