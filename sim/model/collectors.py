"""What is recorded after each auction. Amounts are kept exact until a table is asked for."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import pandas as pd

from sim.market.amounts import ZERO
from sim.model.framework import mesa

if TYPE_CHECKING:
    from sim.model.model import AuctionModel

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


def _total(name: str, model: AuctionModel) -> Any:
    return getattr(model.outcome.totals, name)


def _regrets(model: AuctionModel) -> list[Fraction]:
    rows = [agent.own_rows[0] for agent in model.bidders if agent.has_regret]
    return list(filter(None, model.outcome.regrets(rows)))


def _total_regret(model: AuctionModel) -> Fraction:
    return sum(_regrets(model), ZERO)


def _largest_regret(model: AuctionModel) -> Fraction:
    return max(_regrets(model), default=ZERO)


def _bids_changed(model: AuctionModel) -> int:
    """Identities that came, went, or changed amount or choice set since the last record."""
    if model.recorded is None:
        return 0
    old, new = (
        dict(zip(market.bidders, zip(market.bids, market.choice_sets, strict=True), strict=True))
        for market in (model.recorded, model.outcome.market)
    )
    return sum(old.get(name) != new.get(name) for name in old.keys() | new.keys())


def new_collector() -> Any:
    return mesa.DataCollector(
        model_reporters={
            "round": "rounds",
            **{name: partial(_total, name) for name in _COUNTS + _TOTALS},
            "total_regret": _total_regret,
            "largest_regret": _largest_regret,
            "bids_changed": _bids_changed,
        },
        agent_reporters={
            "round": attrgetter("auction.rounds"),
            **{column: attrgetter(name) for column, name in _AGENT.items()},
        },
    )


def round_table(collector: Any, exact: bool) -> pd.DataFrame:
    frame: pd.DataFrame = collector.get_model_vars_dataframe().set_index("round")
    amounts = [*_TOTALS, "total_regret", "largest_regret"]
    return frame if exact else frame.astype(dict.fromkeys(amounts, float))


def agent_table(collector: Any, exact: bool) -> pd.DataFrame:
    frame: pd.DataFrame = collector.get_agent_vars_dataframe().set_index(["round", "agent"])
    if exact:
        return frame
    frame["bids"] = frame["bids"].map(lambda bids: tuple(map(float, bids)))
    return frame.astype(dict.fromkeys(["value", "payment", "utility", "regret"], float))
