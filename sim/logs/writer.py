"""A market as a bid log."""

import csv
from pathlib import Path
from typing import TextIO

from sim.market.amounts import exact_text
from sim.market.market import Market


def write_log(market: Market, target: str | Path | TextIO) -> None:
    """Save a market, with its rules."""
    if isinstance(target, str | Path):
        with open(target, "w", encoding="utf-8", newline="") as stream:
            write_log(market, stream)
        return
    target.write(f"# bumpsim 1 {market.rules} capacity={max(market.capacities, default=1)}\n")
    table = csv.writer(target, lineterminator="\n")
    table.writerow(["bidder", "value", "bid", "slots", "wants", "owner"])
    for bid in market:
        amounts = exact_text(bid.value), exact_text(bid.bid)
        table.writerow([bid.bidder, *amounts, "|".join(bid.slots), "|".join(bid.wants), bid.owner])
