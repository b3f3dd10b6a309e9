"""Does a pure equilibrium exist? Example 2 says not always.

The solver gets no time limit, since a clock would keep a hunt from repeating.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least
from experiments.report.values import shown
from sim import Market, Outcome, settle
from sim.market.amounts import ZERO
from sim.mechanism import payments


def _tolerance(market: Market) -> Fraction:
    return market.rules.alpha * max(market.values) / 200


def _exists(market: Market, epsilon: Fraction) -> bool | None:
    """Whether some profile has no regret above ``epsilon``; None if the solver cannot tell."""
    from experiments.equilibria import has_equilibrium

    return has_equilibrium(market, epsilon=epsilon, seconds=None)


def _no_regret(profile: Market) -> Iterator[Comparison]:
    outcome = settle(profile)
    for row, curve in enumerate(outcome.curves()):
        yield at_least(
            outcome.utility(row),
            curve.best_utility,
            what="the utility of the prescribed bid",
            against="the best utility",
            bidder=profile.bidders[row],
            alternative=profile,
        )


class PureEquilibrium(Claim, name="pure-equilibrium"):
    """Every market has a pure equilibrium, over all real bids at or above value."""

    bidding = "truthful"
    most_bids = 4
    most_slots = 2
    patience = 4
    _searches = True
    caveat = (
        "That there is none rests on the solver z3, which decides each market exactly. "
        '"bumpsim nash" on the log gives the least ε for which an ε-equilibrium exists.'
    )

    def epsilon(self, market: Market) -> Fraction:
        """Return the regret that still counts as an equilibrium: none."""
        return Fraction(0)

    def holds(self, outcome: Outcome) -> bool | tuple[()]:
        """Return whether the outcome's market has an equilibrium; nothing if z3 cannot tell."""
        exists = _exists(outcome.market, self.epsilon(outcome.market))
        return () if exists is None else exists

    def explain(self, outcome: Outcome) -> str:
        """Return a sentence on how far the market is from an equilibrium."""
        tolerance = _tolerance(outcome.market)
        text = "Whatever these bidders bid at or above value, one of them would gain by another bid"
        if _exists(outcome.market, tolerance) is False:
            return f"{text}, and by more than {shown(tolerance)}."
        return f'{text}. The gain can be small; "near-equilibrium" hunts for a larger one.'


class NearEquilibrium(PureEquilibrium, name="near-equilibrium"):
    """Some bids at or above value always leave no regret over α/200 of the highest value.

    Most markets without an equilibrium miss one only by a supremum that no bid attains.
    """

    def epsilon(self, market: Market) -> Fraction:
        """Return α/200 of the highest value."""
        return _tolerance(market)


class FirstCome(Claim, name="first-come"):
    """With underbids, it is an equilibrium that all who find room bid high and the rest abstain."""

    bidding = "truthful"
    speculators = True
    guaranteed = False
    _searches = True

    def assumes(self, outcome: Outcome) -> bool:
        """Return whether surviving has a price, and there is no reserve."""
        rules = outcome.market.rules
        return payments.price_share(rules, exposed=False) > 0 and not rules.reserve

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        """Compare each bidder's utility in the first-come profile with its best."""
        from experiments.equilibria import first_come

        return _no_regret(first_come(outcome.market))


class OneSlot(Claim, name="one-slot"):
    """On one slot, it is an equilibrium that the first locks or sells and the rest are truthful.

    With V the highest later value, the first bids very high if (1+α)·v ≥ V/(1+γ), and otherwise
    V/(1+γ). It assumes that a bid on the boundary is accepted. It is proved for γ > 0 and the
    paper's discount, and a hunt under other rules refutes it.
    """

    bidding = "truthful"
    speculators = True
    guaranteed = False
    most_slots = 1

    def assumes(self, outcome: Outcome) -> bool:
        """Return whether there is one seat, no reserve, and a bid on the boundary is accepted."""
        market = outcome.market
        named = {slot for choices in market.choice_sets for slot in choices}
        seats = sum(market.capacity_of[slot] for slot in named)
        return seats == 1 and market.rules.boundary == "accept" and not market.rules.reserve

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        """Compare each bidder's utility in the prescribed profile with its best."""
        market = outcome.market
        value, *later = market.values
        selling = max(later, default=ZERO) / (1 + market.rules.gamma)
        locks = value + payments.loss(market.rules, value) >= selling
        first = 2 * max(market.values) + 1 if locks else selling
        return _no_regret(market.with_bids([first, *later]))
