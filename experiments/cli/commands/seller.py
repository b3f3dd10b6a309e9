from typing import Annotated

from typer import Argument, Option

from experiments.cli.flags import Plugins, RunnerFlags, Seed, SettingFlags
from experiments.cli.output import OutputFlags
from experiments.cli.reading import ReadingFlags
from experiments.settings import RULES

_TAKEN = "gamma", "boundary", "ties", "bundles"
_HELP = {"gamma": RULES["gamma"]._replace(help="For --mechanism (1). Policies choose their own.")}


class SellerFlags(SettingFlags, settings={name: RULES[name] for name in _TAKEN} | _HELP):
    """The rules that a seller's policies do not set for themselves."""


def command(
    market: Annotated[
        str,
        Argument(
            metavar="MARKET",
            help="A bid log, a table of demand (a log with a column chance) or a generator "
            "(generated:bidders=200).",
        ),
    ],
    *,
    forecast: Annotated[
        str | None, Option(metavar="LOG", help="Last year's log, or a table. Read as MARKET is.")
    ] = None,
    forecast_where: Annotated[
        list[str] | None,
        Option(metavar="HEADER=TEXT", help="The forecast's rows, in place of every --where."),
    ] = None,
    forecast_weeks: Annotated[
        int | None, Option(metavar="N", help="Weeks to move the forecast on (to the log's period).")
    ] = None,
    alpha: Annotated[
        str | None,
        Option(metavar="A,B", help="Shares of its rate paid to a bumped guest (0.25,0.5,1)."),
    ] = None,
    max_bumped: Annotated[
        str, Option(metavar="SHARE", help="The most that is bumped of those accepted, as in 2%.")
    ] = "1",
    reps: Annotated[
        int | None, Option(metavar="N", help="Markets to draw, or resamples of a log (by size).")
    ] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="Effort of each attack; 0 for none (by size).")
    ] = None,
    mechanism: Annotated[
        str | None, Option(metavar="NAME", help="A further rule to compare, at booked rates.")
    ] = None,
    seed: Seed = 0,
    plugins: Plugins = None,
    rules: SellerFlags,
    reading: ReadingFlags,
    running: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Find what the right to cancel is worth to a hotel or an airline."""
    from experiments.markets import open_source
    from experiments.seller import seller
    from sim import InputError

    given, earlier = reading.given(), None
    source = open_source(market, rules.given(), **given)
    if forecast is None and (forecast_where or forecast_weeks is not None):
        raise InputError("--forecast-where and --forecast-weeks need a log in --forecast.")
    if forecast is not None:
        # Its slots have other names until it is moved on, and then get the market's capacities.
        seats = given.get("capacity")
        given["capacity"] = seats.get("*") if isinstance(seats, dict) else seats
        given |= {"slots": None, "where": forecast_where or given.get("where")}
        earlier = open_source(forecast, {"bundles": source.rules.bundles}, **given)
    result = seller(
        source,
        earlier,  # type: ignore[arg-type]
        forecast_weeks=forecast_weeks,
        alphas=None if alpha is None else [part for part in alpha.split(",") if part.strip()],
        max_bumped=max_bumped,
        reps=reps,
        steps=steps,
        mechanism=mechanism,
        plugins=plugins or (),
        seed=seed,
        runner=running.runner(output.out),
    )
    output.show(result)
