"""The advertisers' responder: any advertiser strategy, plus further bids without value.

Its parameters are fitted in real matches, so it assumes nothing about who is paid for what.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import Any

from sim import Advertiser, BidResult, Curve, InputError, Offer, Prior, Receipt, Rules, Seat, View
from sim.errors import check_whole
from sim.market.amounts import ZERO, amount
from sim.market.bid import ChoiceSet
from sim.model.agents import returned
from strategies.fixed import Truthful
from strategies.ladders import meeting, safe_targets

_Targets = dict[ChoiceSet, tuple[Fraction, int]]
_BIDS_DRAWN, _ROUNDS_KEPT = 3_000, 10


@dataclass(frozen=True)
class Speculating(Advertiser, name="speculating", information="prior", live=False):
    """Plays another strategy, and speculates on the side with further bids at its arrival.

    It sees what ``base`` sees, and the prior if that is only its seat. From that it takes, for
    each slot, a bid that four markets in five would bring to bump it, and bids under that.

    Attributes:
        base: Who chooses the bid with its value. It is not told of the further bids.
        factor: What that bid is multiplied by.
        height: The top bid on a slot, as a share of the highest that would be bumped; 0 is none.
        fade: The share of that height which is lost from the first arrival to the close. Among
            bundles it is 2 more, since a late bid lands in gaps that no later bundle fits.
        rungs: The most bids on a seat, each 1 + γ times the one before.
        own: Whether it also bids on the slots that it wants.
        most: The most further bids. The dearest slots come first.
    """

    base: Advertiser = field(default=Truthful(), hash=False)
    factor: Fraction = Fraction(1)
    height: Fraction = Fraction(1)
    fade: Fraction = ZERO
    rungs: int = 3
    own: bool = False
    most: int = 36

    def __post_init__(self) -> None:
        base = self.base
        if not isinstance(base, Advertiser) or isinstance(base, Speculating):
            raise InputError("base of speculating must be another advertiser strategy.")
        check_whole("rungs of speculating", self.rungs, most=100)
        check_whole("most of speculating", self.most)
        for name in ("factor", "height", "fade"):
            vars(self)[name] = amount(getattr(self, name), f"{name} of speculating")
        level = "prior" if base.information == "seat" else base.information
        steady = base.steady and level != "history"
        vars(self).update(information=level, live=base.live, steady=steady)

    @property
    def _plays_for(self) -> Advertiser:
        return self.base

    def _neighbours(self) -> list[Speculating]:
        step = Fraction(1, 5)
        changes: list[dict[str, Any]] = [{"factor": self.factor + by / 2} for by in (step, -step)]
        if self.height:
            heights = [{"height": self.height + by} for by in (-step, step)]
            others = {"fade": self.fade + 2 * step}, {"own": not self.own}
            changes[:0] = [*heights, *others, {"rungs": self.rungs + 2}]
        return [replace(self, **change) for change in changes if min(change.values()) >= 0]

    def bid(self, seat: Seat, view: View) -> list[Offer]:
        seen = view.memory.setdefault("base", _BaseView(view._agent))  # noqa: SLF001
        if arriving := not self.live or view.moment == seat.position:
            seen.last = range(1, 1 + len(seen.now))
        offers = self._scaled(returned(self.base.bid(seat, seen), "bid"))
        if arriving:
            offers[1:1] = further = list(islice(self._further(seat, view), self.most))
            first = int(bool(offers[0].amount))
            seen.now = range(first, first + len(further))
        return offers

    def bumped(self, seat: Seat, view: View) -> list[Offer] | None:
        answer = self.base.bumped(seat, view.memory["base"])
        return None if answer is None else self._scaled(answer)

    def _scaled(self, answer: Any) -> list[Offer]:
        several = isinstance(answer, Iterable) and not isinstance(answer, str | Offer)
        first, *shills = (list(answer) or [0]) if several else [answer]
        own = first if isinstance(first, Offer) else Offer(first)
        return [own._replace(amount=amount(own.amount, "the bid") * self.factor), *shills]

    def _further(self, seat: Seat, view: View) -> Iterable[Offer]:
        fade = self.fade + 2 * view.rules.bundles
        share = self.height * (1 - fade * seat.position / view.arrivals)
        step = meeting(1 + view.rules.gamma, view.rules)
        shares = [share / step**down for down in range(self.rungs, 0, -1)]
        for slots, (target, seats) in self._targets(view).items() if share > 0 else ():
            if self.own or set(slots).isdisjoint(seat.wants):
                for rung in (target * part for part in shares):
                    yield from [Offer(rung, slots)] * (seats if rung >= view.min_bid else 0)

    def _targets(self, view: View) -> _Targets:
        if self.information == "prior":
            return _drawn_targets(view.prior, view.rules)
        if self.information != "history":
            known = view.market if self.information == "full" else view.forecast
            return _cautious([safe_targets(known)])
        past = view.memory.setdefault("targets", [])
        past += map(safe_targets, view.history[len(past) :])
        return _cautious(past[-_ROUNDS_KEPT:])


def advertiser_starts(leader: Advertiser, most: int = Speculating.most) -> list[Advertiser]:
    """Where the search for an advertiser's responder begins.

    Args:
        leader: The strategy to improve on. It is the first start.
        most: The most further bids.
    """
    if isinstance(leader, Speculating):
        return [leader]
    bold = Speculating(leader, own=True, most=most)
    shading = Speculating(leader, factor=Fraction(9, 10), height=ZERO)
    return [leader, bold, replace(bold, height=Fraction(7, 10), own=False), shading]


def _cautious(markets: Sequence[_Targets]) -> _Targets:
    """For each place, dearest first, the target that four of five of these markets reach."""
    places = dict.fromkeys(slots for targets in markets for slots in targets)
    low = {
        slots: sorted(targets.get(slots, (ZERO, 0)) for targets in markets)[len(markets) // 5]
        for slots in places
    }
    return dict(sorted(low.items(), key=lambda place: place[1], reverse=True))


@lru_cache(maxsize=16)
def _drawn_targets(prior: Prior, rules: Rules) -> _Targets:
    draws = min(max(_BIDS_DRAWN // prior.arrivals, 5), 100)
    return _cautious([safe_targets(prior.draw(at).with_rules(rules)) for at in range(draws)])


class _BaseView(View):
    """An agent's view without its further bids, which come right after its first.

    Attributes:
        last: Where they were among its identities last round.
        now: Where they are among its receipts. An abstention gets none.
    """

    last = now = range(0)

    @property
    def last_bids(self) -> tuple[Fraction, ...]:
        return _without(self.last, super().last_bids)

    @property
    def last_results(self) -> tuple[BidResult, ...]:
        return tuple(map(self._result, _without(self.last, self._agent.own_rows)))

    @property
    def last_curves(self) -> list[Curve]:
        self._need("history", "last_curves")
        return self._model.curves(_without(self.last, self._agent.own_rows))

    @property
    def receipts(self) -> tuple[Receipt, ...]:
        return _without(self.now, super().receipts)


def _without(hidden: range, entries: Sequence[Any]) -> tuple[Any, ...]:
    return (*entries[: hidden.start], *entries[hidden.stop :])
