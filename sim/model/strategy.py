"""What a strategy is: a name, an information level and one method."""

from __future__ import annotations

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, get_args

from sim.errors import InputError, check_whole, unknown
from sim.market.amounts import AmountLike, exact_text
from sim.market.bid import Seat
from sim.specs import Named

if TYPE_CHECKING:
    from sim.model.view import View

Information = Literal["seat", "history", "forecast", "full"]
Role = Literal["advertiser", "speculator"]


class Offer(NamedTuple):
    """One identity's bid, as a strategy places it.

    Attributes:
        amount: The amount bid.
        slots: The choice set; for an advertiser, by default its own.
        before: It arrives just before the market's bidder at this position, or after everyone if
            this is their number. By default an advertiser's offers arrive at its own seat, and a
            speculator's before the first bidder. Offers for one moment keep their order.
    """

    amount: AmountLike
    slots: str | Sequence[str] | None = None
    before: int | None = None


class Strategy(Named):
    """Subclass ``Advertiser``, ``Speculator`` or ``Coalition``, as a frozen dataclass.

    The dataclass's fields are the strategy's parameters. What it learns goes in ``view.memory``.
    A strategy that is not a frozen dataclass is copied for each agent, so it may keep state.

    The class statement takes four keywords:

    - ``name``: how commands and results call it; by default the class name in lower case.
    - ``information``: what its ``View`` shows: ``seat``, ``history``, ``forecast`` or ``full``.
    - ``steady``: True promises the same offers whenever its seat, forecast and market are the
      same, so that the model need not ask again.
    - ``memoryless``: True promises offers that depend on the latest auction alone, without chance,
      so that a return to earlier bids proves a cycle.

    A subclass may break either promise, so it inherits neither.
    """

    role: ClassVar[Role]
    information: ClassVar[Information] = "seat"
    steady: ClassVar[bool] = False
    memoryless: ClassVar[bool] = False

    def __init_subclass__(
        cls,
        name: str | None = None,
        information: Information | None = None,
        steady: bool = False,
        memoryless: bool = False,
    ) -> None:
        super().__init_subclass__(name)
        if information is not None:
            if information not in get_args(Information):
                raise unknown("information level", information, get_args(Information))
            cls.information = information
        cls.steady, cls.memoryless = steady, memoryless or steady

    @classmethod
    def summary(cls) -> str:
        """The first paragraph of the docstring, on one line."""
        return " ".join((inspect.getdoc(cls) or "").split("\n\n")[0].split())

    @staticmethod
    def _written(parameter: object) -> str:
        return exact_text(parameter) if isinstance(parameter, Fraction) else str(parameter)


class Advertiser(Strategy, ABC):
    """Plays one seat of the market."""

    role = "advertiser"

    @abstractmethod
    def bid(self, seat: Seat, view: View) -> AmountLike | Iterable[Offer]:
        """An amount, or several offers: the first carries the value and the rest are shills."""


class Speculator(Strategy, ABC):
    """Has no value, and bids under any number of identities. Each of a team acts alone."""

    role = "speculator"

    @abstractmethod
    def offers(self, view: View) -> Iterable[Offer]:
        """This round's bids."""


class Coalition(Speculator, ABC):
    """A team with one joint plan. ``offers`` is asked once, and the members share the profit."""


@dataclasses.dataclass(frozen=True)
class Team:
    """Speculators who all play one strategy."""

    strategy: Speculator
    size: int = 1

    def __post_init__(self) -> None:
        check_whole("the team size", self.size, most=10_000)
        if not isinstance(self.strategy, Speculator):
            raise InputError(f"a team needs a Speculator object, not {self.strategy!r}.")
