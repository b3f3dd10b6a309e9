"""What a mechanism is: a name and one method."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Collection
from fractions import Fraction

import numpy as np

from sim import Market, Rules
from sim.specs import Named


@dataclasses.dataclass(frozen=True)
class Sale:
    """What a mechanism did with one market. Bidders are given by position, from 0.

    Attributes:
        survivors: Who is served.
        bumped: Who was accepted and then cancelled.
        revenue: All prices less all bump payments; None for a rule that sets no prices.
    """

    survivors: Collection[int]
    bumped: Collection[int] = ()
    revenue: Fraction | float | None = None


class Mechanism(Named, ABC):
    """Subclass it as a frozen dataclass, whose fields are the mechanism's parameters.

    The class statement takes ``name``; by default it is the class name in lower case.
    """

    @abstractmethod
    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        """Decide on the market's bids. α is ``market.rules.alpha``; take chance from ``rng``."""

    def worst_case(self, rules: Rules) -> Fraction | float | None:
        """The share of OPT that its expected effective efficiency is known to reach, if any."""
        return None
