"""Logit response (Blume, 1993): a bid's chance is proportional to exp(utility / temperature)."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sim import Curve, View
from sim.errors import check_positive
from strategies.learner import MenuLearner


@dataclass(frozen=True)
class Logit(MenuLearner, name="logit"):
    """Draws a bid from a menu, favouring those that would have earned more last round.

    Attributes:
        temperature: A share of the menu's highest bid, so the unit of money does not matter.
    """

    temperature: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("temperature of logit", self.temperature)

    def respond(self, curve: Curve, old: Fraction, view: View) -> Fraction:
        menu = self.menu(curve, old, view)
        if not menu:
            return old
        top, unit = menu[-1].as_integer_ratio()
        earned = (curve.utility(bid).as_integer_ratio() for bid in menu)
        shares = np.array([above * unit / (below * top) for above, below in earned])
        # The largest log-weight after Gumbel noise is a logit draw, and nothing can overflow.
        noise = view.rng.gumbel(scale=float(self.temperature), size=len(menu))
        return menu[int(np.argmax(shares - shares.max() + noise))]
