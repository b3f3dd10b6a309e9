from typing import Annotated

from typer import Option

from experiments.cli.flags import MatchFlags, Plugins, RunnerFlags, Strategies
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags


def command(
    log: Log = "generated",
    *,
    strategies: Strategies = None,
    plugins: Plugins = None,
    advertisers: Annotated[
        int, Option(metavar="N", help="Advertiser players: one seat, and parts of the rest.")
    ] = 2,
    teams: Annotated[int, Option(metavar="N", help="Speculator players, each a team.")] = 2,
    population: Annotated[int, Option(metavar="N", help="For α-Rank and Moran.")] = 50,
    selection: Annotated[
        float, Option(metavar="NUMBER", help="Its strength, for α-Rank and Moran.")
    ] = 10.0,
    mutation: Annotated[float, Option(metavar="CHANCE", help="In a Moran step.")] = 0.01,
    generations: Annotated[int, Option(metavar="N", help="Of the Moran process.")] = 200,
    discover: Annotated[
        int, Option(metavar="N", help="Rounds that add a fitted responder to each role.")
    ] = 0,
    matches: MatchFlags,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Predict what populations play: replicator, Moran and α-Rank.

    It estimates the game over strategy mixes from tournament matches. Here --seats defaults to 4.
    """
    from experiments.evolution import evolve

    result = evolve(
        market.source(log),
        strategies,
        plugins=plugins or (),
        advertisers=advertisers,
        teams=teams,
        population=population,
        selection=selection,
        mutation=mutation,
        generations=generations,
        discover=discover,
        runner=runner.runner(output.out),
        **matches.given(),
    )
    output.show(result)
