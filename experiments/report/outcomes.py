"""The auctions behind a result. Each is settled once, and a folder keeps what it showed."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from sim import Market, Outcome


def settled(result: object, market: Market) -> Outcome:
    """The outcome of one of a result's markets: the one already computed or loaded, if any."""
    from sim import settle

    if (known := _known(result, market)) is None:
        vars(result).setdefault("_outcomes", []).append(known := settle(market))
    return known


def computed(result: object) -> dict[str, Any]:
    """What the result's auctions have shown so far, by the place of each market in its fields."""
    from sim.mechanism import stored

    found = ((place, _known(result, market)) for place, market in _markets(result, ""))
    return {place: stored.computed(outcome) for place, outcome in found if outcome is not None}


def restore(result: object, stored: Mapping[str, Any]) -> None:
    """Give a loaded result what ``computed`` gave."""
    from sim.mechanism.stored import restored

    vars(result)["_outcomes"] = [
        restored(market, stored[place]) for place, market in _markets(result, "") if place in stored
    ]


def _known(result: object, market: Market) -> Outcome | None:
    outcomes: list[Outcome] = vars(result).get("_outcomes", [])
    return next((outcome for outcome in outcomes if outcome.market is market), None)


def _markets(value: Any, place: str) -> Iterator[tuple[str, Market]]:
    parts: Any = ()
    if isinstance(value, Market):
        yield place, value
    elif dataclasses.is_dataclass(value):
        parts = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, tuple | list):
        parts = enumerate(value)
    for key, part in parts:
        yield from _markets(part, f"{place}/{key}")
