"""What is recorded after each auction. Amounts are kept exact until a table is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from operator import attrgetter
from typing import Any, Protocol

import pandas as pd

from sim.market.amounts import ZERO
from sim.market.market import Market
from sim.model.agents import Bidder, Host
from sim.model.bookings import replayed_events
from sim.model.events import Event
from sim.model.framework import mesa

_COUNTS = ("survivors", "bumped", "rejected")
_TOTALS = (
    "revenue",
    "vcg_revenue",
    "efficiency",
    "opt_values",
    "effective_efficiency",
    "opt_bids",
    "bump_payments",
    "speculator_profit",
    "speculator_bound",
    "total_utility",
)
_AGENT = {
    "agent": "name",
    "role": "role",
    "strategy": "strategy.label",
    **{name: name for name in ("value", "bids", "status", "payment", "utility", "regret")},
}


class _Model(Host, Protocol):
    bidders: list[Bidder]
    recorded: Market | None


def _total(name: str, model: _Model) -> Any:
    return getattr(model.outcome.totals, name)


def _regrets(model: _Model) -> list[Fraction]:
    rows = [agent.own_rows[0] for agent in model.bidders if agent.present and agent.has_regret]
    return list(filter(None, model.outcome.regrets(rows)))


def _total_regret(model: _Model) -> Fraction:
    return sum(_regrets(model), ZERO)


def _largest_regret(model: _Model) -> Fraction:
    return max(_regrets(model), default=ZERO)


def _bids_changed(model: _Model) -> int:
    """Identities that came, went, or changed amount or choice set since the last record."""
    if model.recorded is None:
        return 0
    old, new = (
        dict(zip(market.bidders, zip(market.bids, market.choice_sets, strict=True), strict=True))
        for market in (model.recorded, model.outcome.market)
    )
    return sum(old.get(name) != new.get(name) for name in old.keys() | new.keys())


def _of_bidder(read: attrgetter[Any], agent: Any) -> Any:
    """A user may add Mesa agents that do not bid."""
    return read(agent) if isinstance(agent, Bidder) else None


class Collector(mesa.DataCollector):  # type: ignore[misc]
    """Mesa's collector, with a record for each round and for each agent in it, and the events."""

    _agent_records: dict[Any, Any]

    def __init__(self) -> None:
        super().__init__(
            model_reporters={
                "round": "rounds",
                **{name: partial(_total, name) for name in _COUNTS + _TOTALS},
                "total_regret": _total_regret,
                "largest_regret": _largest_regret,
                "bids_changed": _bids_changed,
            },
            agent_reporters={
                "round": attrgetter("model.rounds"),
                **{key: partial(_of_bidder, attrgetter(name)) for key, name in _AGENT.items()},
            },
        )
        self._events: list[tuple[int, Market, Any, Sequence[Event] | None]] = []

    def collect(self, model: Any) -> None:
        """Record the latest auction: whole, or after an interrupt not at all."""
        count, latest = len(self._events), model._latest
        records = self._agent_records
        self._agent_records = {}
        try:
            super().collect(model)
            ((step, agents),) = self._agent_records.items()
        except BaseException:
            for column in (*self.model_vars.values(), getattr(self, "_collection_steps", [])):
                del column[count:]
            raise
        finally:
            self._agent_records = records
        # Mesa 3.3's batch_run pairs the n-th model record with the agent records under the key n.
        records[step if hasattr(self, "_collection_steps") else count] = agents
        self._events.append((model.rounds, model.outcome.market, latest.moments, latest.events))

    def round_table(self, exact: bool) -> pd.DataFrame:
        frame: pd.DataFrame = self.get_model_vars_dataframe().set_index("round")
        amounts = [*_TOTALS, "total_regret", "largest_regret"]
        return frame if exact else frame.astype(dict.fromkeys(amounts, float))

    def agent_table(self, exact: bool) -> pd.DataFrame:
        frame: pd.DataFrame = self.get_agent_vars_dataframe()
        frame = frame[frame["agent"].notna()].set_index(["round", "agent"])
        if exact:
            return frame
        frame["bids"] = frame["bids"].map(lambda bids: tuple(map(float, bids)))
        return frame.astype(dict.fromkeys(["value", "payment", "utility", "regret"], float))

    def event_table(self, exact: bool) -> pd.DataFrame:
        rows = [
            (number, *event)
            for number, market, moments, events in self._events
            for event in (replayed_events(market, moments.tolist()) if events is None else events)
        ]
        frame = pd.DataFrame(rows, columns=["round", *Event._fields])
        return frame if exact else frame.astype({"amount": float})
