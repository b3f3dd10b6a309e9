"""The check that what a caller gave is a market."""

import os

from sim.errors import InputError
from sim.market.generator import MarketGenerator
from sim.market.market import Market


def check_market(market: object) -> None:
    """Refuse anything but a ``Market``, and say how to get one from what was given."""
    if isinstance(market, Market):
        return
    if isinstance(market, MarketGenerator):
        raise InputError("a MarketGenerator is no market. Draw one from it with .draw(seed).")
    named = isinstance(market, str | os.PathLike)
    given = repr(market) if named else f"an object of type {type(market).__name__}"
    raise InputError(f"{given} is no market. Open it with experiments.open_market.")
