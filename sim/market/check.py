"""Checks that what a caller gave is a market, and one that the question can be asked of."""

import os

from sim.errors import InputError, NeedsPaperError
from sim.market.generator import MarketGenerator
from sim.market.market import Market
from sim.market.rules import Rules


def check_market(market: object) -> None:
    """Refuse anything but a ``Market``, and say how to get one from what was given."""
    if isinstance(market, Market):
        return
    if isinstance(market, MarketGenerator):
        raise InputError("a MarketGenerator is no market. Draw one from it with .draw(seed).")
    named = isinstance(market, str | os.PathLike)
    given = repr(market) if named else f"an object of type {type(market).__name__}"
    raise InputError(f"{given} is no market. Open it with experiments.open_market.")


def require_paper(rules: Rules, what: str, takes: tuple[str, ...] = ()) -> None:
    """Refuse any mechanism but the paper's, and any rule that the paper does not have.

    Args:
        rules: The rules that were given.
        what: The command or function that needs the paper's mathematics, such as ``nash``.
        takes: Which of ``reserve`` and ``loss`` it handles.
    """
    if rules.mechanism != "paper":
        raise NeedsPaperError(
            f'{what} rests on the paper\'s mathematics, which "{rules.mechanism}" does not share. '
            "Use --mechanism paper, or try it in run, tournament, dynamics or hunt."
        )
    for name, given in (
        ("reserve", rules.reserve),
        ("loss", rules.loss not in (None, rules.alpha)),
    ):
        if given and name not in takes:
            raise NeedsPaperError(
                f"{what} rests on the paper's mathematics, which has no {name} of its own. "
                f"Leave out --{name}."
            )
