"""A bid log as a market."""

import csv
import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sim.errors import InputError
from sim.logs.text import decode
from sim.market.bid import Bid
from sim.market.market import Market
from sim.market.rules import Rules


def read_log(source: str | Path, *, capacity: int | Mapping[str, int] | None = None) -> Market:
    """The market in a bid log."""
    try:
        data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}.") from None
    text = decode(data, str(source))
    saved: dict[str, Any] = {}
    if text.startswith("# bumpsim"):
        first, _, text = text.partition("\n")
        saved = dict(word.split("=") for word in first.split()[3:])
    seats = int(saved.pop("capacity", 1))
    rows = list(csv.DictReader(io.StringIO(text)))
    rows.sort(key=lambda row: float(row.get("time") or 0))
    slots = dict.fromkeys(s for row in rows for s in row["slots"].split("|") if s != "*")
    bids = [
        Bid(
            row.get("bidder") or str(number),
            row.get("bid") or row["value"],
            slots if row["slots"] == "*" else row["slots"].split("|"),
            row.get("value") or None,
            row.get("owner") or None,
            row["wants"].split("|") if row.get("wants") else None,
        )
        for number, row in enumerate(rows, 1)
    ]
    return Market.of(bids, Rules(**saved), capacity=capacity or seats)
