"""Exact sums over one auction, each computed when first read."""

from __future__ import annotations

import warnings
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import Amounts
from sim.market.market import Market
from sim.mechanism import payments
from sim.mechanism.engine import BUMPED, SURVIVOR, WITHDRAWN, Allocation, Engine
from sim.mechanism.offline import Optimum, Packing, optimum

_REPORTED = (
    "survivors",
    "bumped",
    "rejected",
    "revenue",
    "bump_payments",
    "winning_bids",
    "efficiency",
    "opt_bids",
    "opt_values",
    "effective_efficiency",
    "vcg_revenue",
    "speculator_profit",
    "speculator_bound",
)
_UNPROVED = (
    "OPT or VCG revenue for these bundles was not proved in time. A lower bound stands for it, so "
    "shares of it may be too high."
)


class Totals:
    """Counts, money and efficiency, beside their offline benchmarks. Read ``Outcome.totals``.

    Args:
        market: The bids and the rules.
        allocation: What became of them.
        engine: The implementation that finds OPT.
    """

    def __init__(self, market: Market, allocation: Allocation, engine: Engine) -> None:
        self._market = market
        self._allocation = allocation
        self._engine = engine
        self._ceilings: dict[str, Fraction] = {}
        self._told = False
        self.survivor_rows = np.flatnonzero(allocation.status == SURVIVOR)
        self.bumped_rows = np.flatnonzero(allocation.status == BUMPED)

    def to_dict(self) -> dict[str, Any]:
        """The main totals, by name. One that is only a lower bound has a twin ``…_at_most``."""
        names = (*_REPORTED[:3], *["withdrawn"] * bool(self.withdrawn), *_REPORTED[3:])
        ceilings = {f"{name}_at_most": most for name, most in self._unproved().items()}
        return {name: getattr(self, name) for name in names} | ceilings

    @property
    def survivors(self) -> int:
        """How many bids hold a slot at the close."""
        return len(self.survivor_rows)

    @property
    def bumped(self) -> int:
        """How many accepted bids were bumped."""
        return len(self.bumped_rows)

    @property
    def withdrawn(self) -> int:
        """How many accepted bids withdrew."""
        return int(np.count_nonzero(self._allocation.status == WITHDRAWN))

    @property
    def rejected(self) -> int:
        """How many bids were never accepted."""
        return len(self._market) - self.survivors - self.bumped - self.withdrawn

    @cached_property
    def winning_bids(self) -> Fraction:
        """The sum of the survivors' bids."""
        return self._market.bids.take(self.survivor_rows).total()

    @cached_property
    def bumped_bids(self) -> Fraction:
        """The sum of the bumped bids."""
        return self._market.bids.take(self.bumped_rows).total()

    @cached_property
    def survival_thresholds(self) -> Fraction:
        """The sum of the survivors' survival thresholds."""
        return self._allocation.survival.take(self.survivor_rows).total()

    @cached_property
    def bump_payments(self) -> Fraction:
        """All that the seller pays to bumped bidders."""
        return self._bump_payments(self.bumped_rows)

    @cached_property
    def revenue(self) -> Fraction:
        """All that bidders pay, net of bump payments."""
        return self._paid_by(np.ones(len(self._market), np.bool_))

    @cached_property
    def efficiency(self) -> Fraction:
        """The survivors' values."""
        return self._values_served(self.survivor_rows)

    @property
    def effective_efficiency(self) -> Fraction:
        """The survivors' bids, less the bumped bidders' losses with their bids for values."""
        return self.winning_bids - self._losses(self.bumped_rows, self._market.bids)

    @cached_property
    def total_utility(self) -> Fraction:
        """The sum of all bidders' utilities."""
        return self.utility_of(np.ones(len(self._market), np.bool_))

    @cached_property
    def speculator_profit(self) -> Fraction:
        """The sum of the speculators' utilities."""
        return self.utility_of(self._market.speculators)

    def utility_of(self, rows: NDArray[np.bool_]) -> Fraction:
        """The sum of some rows' utilities.

        Args:
            rows: True for each row that counts.
        """
        survivors, bumped = (
            self.survivor_rows[rows[self.survivor_rows]],
            self.bumped_rows[rows[self.bumped_rows]],
        )
        worth = self._values_served(survivors) - self._losses(bumped, self._market.values)
        return worth - self._paid_by(rows)

    def _paid_by(self, rows: NDArray[np.bool_]) -> Fraction:
        prices = self._prices(self.survivor_rows[rows[self.survivor_rows]])
        return prices - self._bump_payments(self.bumped_rows[rows[self.bumped_rows]])

    def _losses(self, bumped: NDArray[Any], values: Amounts) -> Fraction:
        return payments.loss(self._market.rules, values.take(bumped).total())

    @cached_property
    def optimum(self) -> Optimum:
        """The offline optimum on the bids, with VCG prices."""
        market = self._market
        return self._packing.optimum if market.rules.bundles else optimum(market, self._engine)

    @cached_property
    def _packing(self) -> Packing:
        return Packing(self._market, self.survivor_rows.tolist())

    @property
    def opt_bids(self) -> Fraction:
        """OPT on the bids: the largest sum that can be served together."""
        if self._market.rules.bundles and "optimum" not in vars(self):  # its prices are dear
            return self._at_least("opt_bids", *self._packing.best[1:])
        return self._at_least("opt_bids", self.optimum.weight, self.optimum.weight_at_most)

    @property
    def vcg_revenue(self) -> Fraction:
        """What the offline optimum pays at VCG prices."""
        return self._at_least("vcg_revenue", self.optimum.revenue, self.optimum.revenue_at_most)

    @cached_property
    def opt_values(self) -> Fraction:
        """OPT on true values and true choice sets."""
        market = self._market
        truthful = market.wants is None and market.values == market.bids and not market._repeats
        return self._opt("opt_values", None if truthful else market.truthful())

    @cached_property
    def opt_advertisers(self) -> Fraction:
        """OPT on the bids of all but speculators."""
        market, others = self._market, None
        if market.speculators.any():
            others = market.with_bids(market.bids._only(~market.speculators))
        return self._opt("opt_advertisers", others)

    def _opt(self, name: str, market: Market | None) -> Fraction:
        """OPT of another market; with None, of this one."""
        if market is None:
            return self._at_least(name, self.opt_bids, self._ceilings.get("opt_bids"))
        if market.rules.bundles:
            return self._at_least(name, *Packing(market, self.survivor_rows.tolist()).best[1:])
        return optimum(market, self._engine).weight

    def _at_least(self, name: str, found: Fraction, most: Fraction | None) -> Fraction:
        """A benchmark. If it is only a lower bound, its reader is told so once."""
        if most is not None:
            self._ceilings[name] = most
            if not self._told:
                self._told = True
                warnings.warn(_UNPROVED, stacklevel=1)
        return found

    def _unproved(self) -> dict[str, Fraction]:
        """Upper bounds on the totals of bundles that were not proved. Who asks needs no warning."""
        if not self._market.rules.bundles:
            return {}
        self._told = True
        _ = self.vcg_revenue, self.opt_bids, self.opt_values
        most, rules = dict(self._ceilings), self._market.rules
        if self.speculator_bound is not None and "opt_advertisers" in self._ceilings:
            most["speculator_bound"] = rules.alpha / rules.gamma * self._ceilings["opt_advertisers"]
        return {name: most[name] for name in _REPORTED if name in most}

    @property
    def speculator_bound(self) -> Fraction | None:
        """αOPT/γ with OPT on the bids of all but speculators (Proposition 2).

        It is None at γ = 0, and where seats are lost.
        """
        rules = self._market.rules
        bounded = rules.gamma and not self._market.lost_seats
        return rules.alpha / rules.gamma * self.opt_advertisers if bounded else None

    def _values_served(self, survivors: NDArray[Any]) -> Fraction:
        return self._market.values.take(survivors[self._market.wanted[survivors]]).total()

    def _bump_payments(self, bumped: NDArray[Any]) -> Fraction:
        return payments.bump_payment(self._market.rules, self._market.bids.take(bumped).total())

    def _prices(self, survivors: NDArray[Any]) -> Fraction:
        survival = self._allocation.survival.take(survivors)
        exposed = self._allocation.acceptance.take(survivors).compare(survival) < 0
        share = self._market.rules.price_share
        discounted, full = survival.take(exposed).total(), survival.take(~exposed).total()
        return share(True) * discounted + share(False) * full


def unproved(totals: Totals) -> dict[str, Fraction]:
    """``Totals._unproved``, for the results that show such bounds."""
    return totals._unproved()
