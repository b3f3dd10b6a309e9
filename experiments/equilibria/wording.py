"""The words and settings that all results about a game share."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from experiments.markets import describe
from sim import Market, Rules
from sim.market.amounts import exact_text
from sim.mechanism.accelerators import has_paper_rule


def game_settings(
    market: Market, players: Sequence[str], step: Fraction | None = None
) -> dict[str, object]:
    """The settings that every result about a game starts with."""
    playing = "all" if len(players) == len(market) else tuple(players)
    stepped = {} if step is None else {"step": step}
    return {"market": describe(market), **vars(market.rules), "players": playing, **stepped}


def game_kind(kind: str, step: Fraction | None) -> str:
    """Words for a kind of equilibrium, with the step if there is one."""
    return kind if step is None else f"{kind} in steps of {exact_text(step)}"


def admitted_bids(rules: Rules) -> str:
    """Words for the bids of a game in which underbids are not allowed outright."""
    if has_paper_rule(rules):
        return "bids at or above value"
    return "bids that are below value only at need"


def underbid_notes(market: Market, allow_underbids: bool) -> list[str]:
    """What a reader must know about the bids below value in a solver's or a search's answer."""
    if allow_underbids or has_paper_rule(market.rules):
        return []
    return ["A player bids below value only where that earns more than any bid from its value up."]


def game_notes(market: Market) -> list[str]:
    """What a reader must know about any game in this market."""
    if market.owners is None or len(set(market.owners)) == len(market):
        return []
    return ["Each identity plays for itself: an owner's joint deviations are not considered."]
