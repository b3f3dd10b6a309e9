"""All that running an auction has shown so far, as plain data for an output folder, and back."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import Amounts
from sim.market.market import Market
from sim.mechanism.closed_form import PaperOutcome
from sim.mechanism.curve import Curve
from sim.mechanism.engine import NOBODY, Allocation, Thresholds
from sim.mechanism.outcome import Outcome, has_searched_thresholds
from sim.mechanism.reserve import WithReserve
from sim.mechanism.searched import SearchedCurve
from sim.mechanism.settle import paper_engine
from sim.mechanism.traced_curve import Piece, TracedCurve
from sim.tracing import Position

_BENCHMARKS = ("optimum", "opt_values", "opt_advertisers")


def computed(outcome: Outcome) -> dict[str, Any]:
    """The allocation, and whatever else has been asked for."""
    status, bumped_by, slot, acceptance, survival = outcome.allocation
    rows, totals, curves = np.flatnonzero(status), outcome.totals, outcome._curves.items()
    data = {
        "accepted": [rows, status[rows], bumped_by[rows], slot[rows]],
        "thresholds": [acceptance.take(rows), survival.take(rows)],
        "benchmarks": {name: vars(totals)[name] for name in _BENCHMARKS if name in vars(totals)},
        "curves": {row: curve for row, curve in curves if type(curve) is Curve},
    }
    if totals._ceilings:
        data["ceilings"] = totals._ceilings
    if isinstance(outcome, PaperOutcome):
        return data
    data["payments"] = {row: outcome.payment(row) for row in rows.tolist()}
    data["vested"] = {row: outcome._vested(row) for row in totals.bumped_rows.tolist()}
    data["bump_payments"], data["exact"] = totals.bump_payments, vars(outcome).get("exact_curves")
    data["searched"] = {
        row: ((curve.acceptance, curve.survival, curve.at_survival), curve._tried)
        for row, curve in curves
        if isinstance(curve, SearchedCurve)
    }
    if outcome._unseated:
        data["unseated"] = outcome._unseated
    data["searched_thresholds"] = has_searched_thresholds(outcome)
    data["traced"] = {row: _traced(curve) for row, curve in curves if type(curve) is TracedCurve}
    return data


def _traced(curve: TracedCurve) -> tuple[Any, str | None]:
    """Its pieces, or None if they were never needed; and why it has none."""
    pieces = vars(curve).get("_pieces")
    return pieces and [(*start, *end, *rest) for start, end, *rest in pieces], curve._doubt


def restored(market: Market, stored: Mapping[str, Any]) -> Outcome:
    """An outcome from what ``computed`` gave. Only new questions run the auction."""
    kind = Outcome if "payments" in stored else PaperOutcome
    outcome = kind(market, _allocation(len(market), stored), WithReserve(paper_engine(market)))
    outcome._given = None
    benchmarks = stored["benchmarks"]
    vars(outcome.totals).update(
        {name: benchmarks[name] for name in _BENCHMARKS & benchmarks.keys()}
    )
    outcome.totals._ceilings.update(stored.get("ceilings", {}))
    outcome._curves.update(stored["curves"])
    if kind is PaperOutcome:
        return outcome
    if stored["exact"] is not None:
        outcome.exact_curves = stored["exact"]
    outcome._was_searched = stored.get("searched_thresholds", False)
    outcome._unseated = stored.get("unseated", {})
    outcome._payments.update(stored["payments"])
    outcome._parts.update(stored["vested"])
    vars(outcome.totals)["bump_payments"] = stored["bump_payments"]
    for row, (thresholds, tried) in stored["searched"].items():
        known = market.values[row], Thresholds(*thresholds), market.rules, market.wanted.item(row)
        play = partial(outcome._try, row)
        if row in stored.get("traced", ()):
            pieces, doubt = stored["traced"][row]
            curve: SearchedCurve = TracedCurve(*known, play, doubt, bool(market.lost_seats))
            if pieces is not None:
                vars(curve)["_pieces"] = [
                    Piece(Position(*piece[:2]), Position(*piece[2:4]), *piece[4:])
                    for piece in pieces
                ]
        else:
            curve = SearchedCurve(*known, play)
        curve._tried.update(tried)
        outcome._curves[row] = curve
    return outcome


def _allocation(count: int, stored: Mapping[str, Any]) -> Allocation:
    rows, status, bumped_by, slot = stored["accepted"]

    def spread(accepted: NDArray[Any], rest: int) -> NDArray[Any]:
        column = np.full(count, rest, accepted.dtype)
        column[rows] = accepted
        return column

    amounts = (
        Amounts(spread(kept.numerators, 0), kept.denominator) for kept in stored["thresholds"]
    )
    return Allocation(spread(status, 0), spread(bumped_by, NOBODY), spread(slot, NOBODY), *amounts)
