"""Speculators who aim safe ladders by forecast."""

from dataclasses import dataclass
from fractions import Fraction
from heapq import nlargest

from sim import Coalition, Offer, Speculator, View
from sim.market.bid import ChoiceSet
from strategies.ladders import caution, ladder_offers, lone_targets, rungs_under, safe_targets

_Targets = dict[ChoiceSet, tuple[Fraction, int]]


def _cautious(targets: _Targets, view: View) -> _Targets:
    share = caution(view.noise, view.rules)
    return {choices: (target * share, count) for choices, (target, count) in targets.items()}


@dataclass(frozen=True)
class Geometric(Speculator, name="geometric", information="forecast", steady=True):
    """Builds the ladder of Definition 5 on each slot, as high as its forecast says is safe."""

    def offers(self, view: View) -> list[Offer]:
        forecast = view.forecast
        return ladder_offers(_cautious(safe_targets(forecast), view), forecast, view.min_bid)


@dataclass(frozen=True)
class Colluders(Geometric, Coalition, name="coalition", steady=True):
    """Geometric speculators who pool their forecasts and deal out the slots, one ladder a seat."""


@dataclass(frozen=True)
class OneBid(Speculator, name="one-bid", information="forecast", steady=True):
    """Places a single bid, the top of one geometric ladder. A team takes the dearest slots."""

    def offers(self, view: View) -> list[Offer]:
        targets = _cautious(lone_targets(view.forecast), view).items()
        dearest = nlargest(view.member + 1, targets, key=lambda aim: aim[1][0])
        return [
            Offer(top, choices)
            for choices, (target, _) in dearest[view.member :]
            for top in rungs_under(target, view.rules, view.min_bid)[-1:]
        ]
