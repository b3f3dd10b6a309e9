"""Regret matching (Hart and Mas-Colell, 2000), a no-regret learner.

A bid's regret is how much more it would have earned, had it been made at every turn so far. After
T turns with K bids whose utilities span D, the largest is at most D·√(K·T) in expectation,
whatever the others do.
"""

from dataclasses import dataclass
from fractions import Fraction

from sim import Curve, View
from sim.market.amounts import ZERO
from strategies.learner import MenuLearner


@dataclass(frozen=True)
class RegretMatching(MenuLearner, name="regret-matching"):
    """Draws a bid from a menu in proportion to its regret for not having always made it."""

    def respond(self, curve: Curve, old: Fraction, view: View) -> Fraction:
        menu = self.menu(curve, old, view)
        if not menu:
            return old
        regrets: list[Fraction] = view.memory.setdefault("regrets", [ZERO] * len(menu))
        earned = curve.utility(old)
        for place, utility in enumerate(map(curve.utility, menu)):
            if utility != earned:
                regrets[place] += utility - earned
        regretted = _regretted(view)
        if not regretted:
            return old
        left = sum(regret for _, regret in regretted) * Fraction(view.rng.random())
        for bid, regret in regretted[:-1]:
            if left < regret:
                return bid
            left -= regret
        return regretted[-1][0]

    def rests(self, curve: Curve, old: Fraction, view: View) -> bool:
        earned = curve.utility(old)
        return all(bid == old for bid, _ in _regretted(view)) and all(
            curve.utility(bid) <= earned for bid in view.memory["menu"]
        )


def _regretted(view: View) -> list[tuple[Fraction, Fraction]]:
    pairs = zip(view.memory["menu"], view.memory.get("regrets", ()), strict=True)
    return [(bid, regret) for bid, regret in pairs if regret.numerator > 0]
