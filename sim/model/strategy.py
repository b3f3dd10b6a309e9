"""What a strategy is: a name, an information level and one method."""

from __future__ import annotations

import dataclasses
import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

from sim.errors import InputError, check_whole, unknown
from sim.market.amounts import AmountLike, exact_text
from sim.market.bid import Seat
from sim.model.view import Information, View
from sim.specs import Named

Role = Literal["advertiser", "speculator"]


class _Placed(NamedTuple):
    amount: AmountLike
    slots: str | Sequence[str] | None = None
    before: int | None = None


class Offer(_Placed):
    """One identity's bid, as a strategy places it.

    Attributes:
        amount: The amount bid.
        slots: The choice set; for an advertiser, by default its own.
        before: It arrives just before the market's bidder at this position, or after everyone if
            this is their number. By default an advertiser's offers arrive at its own seat, and a
            speculator's before the first bidder. Offers for one moment keep their order.
        protection: What it buys under the mechanism ``protection``.
        withdraw: Under the mechanism ``withdrawal``, the moment at whose time it leaves. The last
            moment is the close. By default an advertiser's own bid does both as in the log.
    """

    protection: AmountLike | None = None
    withdraw: int | None = None

    def __new__(
        cls,
        amount: AmountLike,
        slots: str | Sequence[str] | None = None,
        before: int | None = None,
        *,
        protection: AmountLike | None = None,
        withdraw: int | None = None,
    ) -> Self:
        # These two are no items of the tuple, which programs unpack into three.
        offer = tuple.__new__(cls, (amount, slots, before))
        if protection is not None or withdraw is not None:
            vars(offer).update(protection=protection, withdraw=withdraw)
        return offer

    def __setattr__(self, name: str, value: object) -> None:
        if type(self) is Offer:  # built-in strategies share theirs
            raise AttributeError(f"an Offer cannot be changed. Give {name} when you make it.")
        super().__setattr__(name, value)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | vars(self) | changes)


class Strategy(Named):
    """Subclass ``Advertiser``, ``Speculator`` or ``Coalition``, as a frozen dataclass.

    The dataclass's fields are the strategy's parameters. What it learns goes in ``view.memory``.
    Each agent gets its own copy of a user's strategy, class attributes included.

    The class statement takes these keywords:

    - ``name``: how commands and results call it; by default the class name in lower case.
    - ``information``: what its ``View`` shows: ``seat``, ``prior``, ``history``, ``forecast`` or
      ``full``.
    - ``live``: True if it acts while the auction is open. Otherwise it is *sealed*, and fixes its
      bids beforehand.
    - ``steady``: True promises the same offers whenever its seat, forecast and market are the
      same, and for a live strategy the auction so far. The model then need not ask again.
    - ``memoryless``: True promises offers that depend on the latest auction alone, without chance,
      so that a return to earlier bids proves a cycle.

    A subclass may break either promise, so it inherits neither.
    """

    role: ClassVar[Role]
    information: ClassVar[Information] = "seat"
    live: ClassVar[bool] = False
    steady: ClassVar[bool] = False
    memoryless: ClassVar[bool] = False

    def __init_subclass__(
        cls,
        name: str | None = None,
        information: Information | None = None,
        steady: bool = False,
        memoryless: bool = False,
        live: bool | None = None,
    ) -> None:
        super().__init_subclass__(name)
        if information is not None:
            if information not in get_args(Information):
                raise unknown("information level", information, get_args(Information))
            cls.information = information
        if live is not None:
            cls.live = bool(live)
        sealed = cls.live is not True
        cls.steady, cls.memoryless = steady, (memoryless or steady) and sealed
        method = "turn" if getattr(cls, "role", None) == "speculator" else "bumped"
        if cls.__module__ == __name__ or not callable(vars(cls).get(method)):
            return
        if sealed and live is None:
            warnings.warn(
                f'strategy "{cls.name}" is sealed, so its method {method} is never called. '
                "Add live=True to its class statement.",
                stacklevel=3,
            )
        elif not sealed and method == "turn" and "offers" not in vars(cls):
            cls.offers = _no_offers  # type: ignore[attr-defined]

    @classmethod
    def summary(cls) -> str:
        """The first paragraph of the docstring, on one line."""
        return " ".join((inspect.getdoc(cls) or "").split("\n\n")[0].split())

    @staticmethod
    def _written(parameter: object) -> str:
        if isinstance(parameter, Strategy):
            return parameter.label.replace(":", "@")
        return exact_text(parameter) if isinstance(parameter, Fraction) else str(parameter)


def _no_offers(self: Strategy, view: View) -> Iterable[Offer]:
    return ()


class Advertiser(Strategy, ABC):
    """Plays one bidder of the market."""

    role = "advertiser"

    @abstractmethod
    def bid(self, seat: Seat, view: View) -> AmountLike | Iterable[Offer]:
        """Choose a bid. A live advertiser is asked when it arrives, and after ``view.wake``.

        Args:
            seat: The bidder's name, value and choice set.
            view: What the strategy may see.

        Returns:
            An amount, of which 0 abstains; or several offers, of which the first carries the
            value and the rest are shills.
        """

    def bumped(self, seat: Seat, view: View) -> AmountLike | Iterable[Offer] | None:
        """Answer a bump at once. Only a live advertiser is asked.

        Args:
            seat: The bidder's name, value and choice set.
            view: What the strategy may see.

        Returns:
            A new bid, as from ``bid``; or None to stay out.
        """
        return None


class Speculator(Strategy, ABC):
    """Has no value, and bids under any number of identities. Each of a team acts alone.

    A sealed speculator defines ``offers``, and a live one ``turn``.
    """

    role = "speculator"

    @abstractmethod
    def offers(self, view: View) -> Iterable[Offer]:
        """Fix this round's bids before the auction opens.

        Args:
            view: What the strategy may see.

        Returns:
            The bids, in their order.
        """

    def turn(self, view: View) -> Offer | None:
        """Take a turn. In each moment the live speculators take turns until all pass.

        Args:
            view: What the strategy may see.

        Returns:
            One bid, which is placed at once; or None to pass.
        """
        raise InputError("it is live, but has no method turn.")


class Coalition(Speculator, ABC):
    """A team with one joint plan. It is asked as one, and the members share the profit.

    Attributes:
        pools_forecasts: Whether it averages its members' forecasts. If not, it knows what one
            speculator knows.
    """

    pools_forecasts: ClassVar[bool] = True


@dataclasses.dataclass(frozen=True)
class Team:
    """Speculators who all play one strategy.

    Attributes:
        strategy: What they play.
        size: How many they are.
    """

    strategy: Speculator
    size: int = 1

    def __post_init__(self) -> None:
        check_whole("the team size", self.size, most=10_000)
        if not isinstance(self.strategy, Speculator):
            raise InputError(f"a team needs a Speculator object, not {self.strategy!r}.")
