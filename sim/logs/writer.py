"""A market as a bid log that replays without flags."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import TextIO

import numpy as np

from sim.files import replacing, user_path
from sim.logs.cells import escaped, fragile, not_a_date
from sim.logs.preamble import Preamble
from sim.logs.sets import grouped
from sim.market.amounts import Amounts, exact_text
from sim.market.check import check_market
from sim.market.choices import ChoiceSets
from sim.market.market import Market


def write_log(market: Market, target: str | os.PathLike[str] | TextIO) -> None:
    """Save a market to a path, as UTF-8, or to a text stream. ``read_log`` gives it back equal.

    Args:
        market: The bids and the rules.
        target: A stream, or a file, which is written whole or left as it was.

    Raises:
        InputError: If the market's matroid is given as code. Nothing is written then.
    """
    check_market(market)
    text = _log_text(market)
    if isinstance(target, str | os.PathLike):
        with replacing(user_path(target)) as file:
            file.write(text.encode())
    else:
        target.write(text)


def _log_text(market: Market) -> str:
    escaping = any(map(fragile, chain(market.slots, market.names or (), market.owners or ())))
    buffer = io.StringIO()
    buffer.write(f"{Preamble.of(market, escaped=escaping)}\n")

    def cells(names: Sequence[str]) -> Sequence[str]:
        return list(map(escaped, names)) if escaping else names

    slots = cells(market.slots)
    columns = {
        "bidder": cells(market.bidders),
        "value": _amounts(market.values),
        "bid": _amounts(market.bids),
        "slots": _sets(market.choices, slots),
    }
    if market.wants is not None:
        columns["wants"] = _sets(market.wants, slots)
    if market.owners is not None:
        columns["owner"] = cells(market.owners)
    if market.times is not None:
        columns["time"] = _amounts(market.times)
    optional = market.protections, market.withdrawals, market.chances
    for name, column in zip(("protection", "withdraw", "chance"), optional, strict=True):
        if column is not None:
            columns[name] = ["" if cell is None else exact_text(cell) for cell in column]
    table = csv.writer(buffer, lineterminator="\n")
    table.writerow(columns)
    table.writerows(zip(*columns.values(), strict=True))
    return buffer.getvalue()


def _amounts(amounts: Amounts) -> list[str]:
    numerators = amounts.numerators.tolist()
    bottom = amounts.denominator
    texts = {top: not_a_date(exact_text(Fraction(top, bottom))) for top in set(numerators)}
    return [texts[top] for top in numerators]


def _sets(padded: ChoiceSets, slots: Sequence[str]) -> Iterator[str]:
    sets = grouped(np.repeat(np.arange(len(padded)), padded.sizes), padded.slots, len(padded))
    names = np.array(slots, object)[sets.slots].tolist()
    return ("|".join(names[start:end]) for start, end in pairwise(sets.starts.tolist()))
