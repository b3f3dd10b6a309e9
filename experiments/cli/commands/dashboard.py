from typing import Annotated

from typer import Argument, Option

from experiments.cli.flags import Plugins
from experiments.cli.market import MarketFlags


def command(
    logs: Annotated[
        list[str] | None,
        Argument(metavar="[LOG]...", help="Markets to offer beside the built-in ones."),
    ] = None,
    *,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Where to listen. The page has no login.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", help="0 takes a free one.")] = 8765,
    plugins: Plugins = None,
    market: MarketFlags,
) -> None:
    """Step through an auction in a browser, and bid in it."""
    from experiments.dashboard import serve

    serve(
        *(logs or ()),
        rules=market.rules.given(),
        plugins=plugins or (),
        host=host,
        port=port,
        **market.reading.given(),
    )
