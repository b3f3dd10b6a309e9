"""The geometric speculator's bids (Definition 5)."""

import math
from fractions import Fraction

from sim.errors import InputError
from sim.limits import MAX_DIGITS, MAX_RUNGS
from sim.market.amounts import AmountLike, amount, positive_amount

DEFAULT_MIN_BID = Fraction(1, 100)


def ladder(
    top: AmountLike, gamma: AmountLike, min_bid: AmountLike = DEFAULT_MIN_BID
) -> list[Fraction]:
    """The rungs of Definition 5: rising bids, each 1 + γ times the one before.

    Args:
        top: The highest bid. One below ``min_bid`` gives no rungs.
        gamma: The margin γ.
        min_bid: The least that a rung may be.
    """
    rung, step = amount(top, "a ladder's top"), 1 + amount(gamma, "gamma")
    least = positive_amount(min_bid, "the minimum bid")
    most = min(MAX_RUNGS, int(0.9 * MAX_DIGITS / math.log10(step.numerator + 1)))
    rungs: list[Fraction] = []
    while rung >= least:
        if len(rungs) == most or step == 1:
            raise InputError(
                f"a ladder from {float(least):g} to {float(amount(top)):g} at gamma "
                f"{float(step - 1):g} has more than {most:,} rungs. Raise gamma or the minimum bid."
            )
        rungs.append(rung)
        rung /= step
    return rungs[::-1]
