from typing import Annotated, Any

from typer import Option

from experiments.cli.flags import Increment, MinBid, Plugins, Seed
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags


def command(
    log: Log,
    *,
    advertiser: Annotated[
        str, Option(metavar="NAME", help="myopic, logit, fictitious, regret-matching, or another.")
    ] = "myopic",
    update: Annotated[
        str, Option(metavar="simultaneous|sequential|random", help="The order of turns in a round.")
    ] = "simultaneous",
    rounds: Annotated[
        int | None,
        Option(metavar="N", help="The most rounds after the logged bids (30 to 2000, by size)."),
    ] = None,
    increment: Increment = None,
    inertia: Annotated[str, Option(metavar="CHANCE", help="That a player sits a round out.")] = "0",
    players: Annotated[
        str | None, Option(metavar="A,B", help="Who updates (all). The rest keep their bids.")
    ] = None,
    team_size: Annotated[int, Option(metavar="N", help="Speculators to add.")] = 0,
    speculator: Annotated[
        str, Option(metavar="NAME", help="What they play.")
    ] = "myopic-speculator",
    min_bid: MinBid = None,
    noise: Annotated[float, Option(metavar="NUMBER", help="Forecast error, on a log scale.")] = 0.0,
    graph: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Profiles of the best-response graph to explore (3000 for up to six players).",
        ),
    ] = None,
    seed: Seed = 0,
    plugins: Plugins = None,
    market: MarketFlags,
    output: OutputFlags,
) -> None:
    """Let bidders answer one another: do they converge, or cycle?"""
    from experiments.dynamics import dynamics

    order: Any = update
    result = dynamics(
        market.open(log, seed),
        advertiser,
        update=order,
        rounds=rounds,
        increment=increment,
        inertia=inertia,
        players=players,
        team_size=team_size,
        speculator=speculator,
        min_bid=min_bid,
        noise=noise,
        seed=seed,
        graph=graph,
        plugins=plugins or (),
        progress=True,
    )
    output.show(result)
