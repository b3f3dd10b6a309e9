"""What the dashboard offers: its markets, its strategies and the settings that choose them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from experiments.dashboard.visitor import Rebids
from experiments.dynamics import UPDATES, Updates
from experiments.markets import describe, open_market, plugged_mechanisms, with_mechanism
from sim import Advertiser, Bid, InputError, Market, Offer, Rules, Team
from sim.errors import unknown
from sim.files import user_path
from sim.market.amounts import amount, exact_text
from sim.market.examples import EXAMPLES, example
from sim.market.tick import or_tick
from sim.mechanism.accelerators import pays_as_paper, require_fixed_seats
from sim.mechanism.catalogue import find_mechanism, known_mechanisms, opens
from sim.mechanism.inspection import later_bids
from strategies import Catalogue, Logged

_NEWSPAPER, _INN, _GENERATED = "newspaper", "inn", "generated:bidders=16:slots=4"
_BUILT_IN = (_NEWSPAPER, _INN, _GENERATED, "generated", *EXAMPLES)
_NEWSPAPER_BIDS = (
    Bid("bakery", 6, ["sports", "weather"]),
    Bid("garage", 8, "sports"),
    Bid("florist", 10, ["sports", "weather"]),
    Bid("cinema", 16, ["sports", "weather"]),
    Bid("airline", 40, "front"),
    Bid("bank", 18, "sports"),
)
"""Six bids that show a free slot, a move to make room, a rejection and three bumps."""
_INN_BIDS = (
    Bid("hiker", 6, "Fri"),
    Bid("painter", 10, ["Sat", "Sun"]),
    Bid("driver", 15, "Sat"),
    Bid("wedding", 36, ["Fri", "Sat"]),
    Bid("angler", 7, "Sun"),
)
"""Stays in one room, of which one bumps two and so frees a night for another."""


@dataclass(frozen=True)
class Setup:
    """All that a run starts from.

    Attributes:
        market: The bidders and the rules.
        strategies: One for each bidder.
        teams: The speculators, if there are any.
        updates: The order of updates, the increment, the minimum bid and the seed.
        summary: The settings in one line.
    """

    market: Market
    strategies: Sequence[Advertiser]
    teams: Sequence[Team]
    updates: Updates
    summary: str


class Choices:
    """Files are read once, here, so a bad one is refused at once and the page opens no others.

    Args:
        logs: Markets to offer before the built-in ones, named as on the command line.
        rules: Override their rules. The sliders start at the market's α and γ.
        plugins: Files with further strategies and mechanisms.
        reading: Options of ``read_log``.

    Attributes:
        controls: By the name of its setting, each control's label, first value, and either its
            options, its slider's range or its placeholder.
        presets: By market, the settings with which it is the example or the log that it names.
    """

    def __init__(
        self,
        logs: Sequence[str | Path] = (),
        rules: Mapping[str, Any] | None = None,
        plugins: Iterable[str | Path] = (),
        **reading: Any,
    ) -> None:
        files, given = list(plugins), list(map(str, logs))
        self._catalogue, self._plugged = Catalogue(files), plugged_mechanisms(files)
        self._changes, self._reading = dict(rules or {}), reading
        self._opened = {name: open_market(name, rules, **reading) for name in given or [_GENERATED]}
        for market in self._opened.values():
            require_fixed_seats(market, "the dashboard")
        first = with_mechanism(next(iter(self._opened.values())), files)
        self._opening = first.rules
        self._fixed = {
            name: market
            for name, market in self._opened.items()
            if name == "-" or user_path(name).exists()
        }
        if _NEWSPAPER not in self._fixed:
            self._fixed[_NEWSPAPER] = Market.of(
                _NEWSPAPER_BIDS,
                Rules(**self._changes),
                slots=["front"],
                capacity=1 if given else first.capacities[0],
            )
        self.controls = self._controls(given)
        examples = {name: example(name).with_rules(**self._changes) for name in EXAMPLES}
        named = examples | {name: self._opened[name] for name in given}
        self.presets = {name: _preset(market) for name, market in named.items()}

    def defaults(self, market: str | None = None) -> dict[str, Any]:
        """The settings with which a page opens on ``market``, by default the first."""
        first = {name: control["value"] for name, control in self.controls.items()}
        market = market or first["market"]
        return first | {"market": market} | self.presets.get(market, {})

    def from_address(self, given: Mapping[str, str]) -> dict[str, Any]:
        """The settings that a link names, rounded as a slider would. ``setup`` checks them."""
        settings = self.defaults(given.get("market"))
        for name in settings.keys() & given.keys():
            settings[name] = given[name]
            if step := self.controls[name].get("step"):
                with suppress(ValueError):
                    settings[name] = round(float(given[name]), 2 if step < 1 else 0)
        return settings

    def setup(self, settings: Mapping[str, Any]) -> Setup:
        """The run that a value for each control asks for. One not on offer is an InputError."""
        self._check(settings)
        seed, market = int(settings["seed"]), self._market(settings)
        if market.rules.loss is None and not pays_as_paper(market.rules):
            # Sellers are compared here, so a bump costs a bidder the same under each.
            market = market.with_rules(loss=market.rules.alpha)
        market, rebids = _first_bids(market)
        built: list[Any] = [
            self._catalogue.build(settings[name]) for name in ("strategy", "others", "speculator")
        ]
        count, joining = round(len(market) * settings["share"] / 100), int(settings["speculators"])
        ranks = np.random.default_rng([seed, 3]).permutation(len(market))
        increment = or_tick(settings["increment"].strip() or None, market, "the increment")
        min_bid = or_tick(settings["min_bid"].strip() or None, market, "the minimum bid")
        dealt = [built[0] if rank < count else built[1] for rank in ranks]
        for row, strategy in rebids.items():
            dealt[row] = strategy if isinstance(dealt[row], Logged) else dealt[row]
        return Setup(
            market,
            dealt,
            [Team(built[2], joining)] if joining else [],
            Updates(settings["update"], increment=increment, min_bid=min_bid, seed=seed),
            f"{describe(market)}; {market.rules}; increment "
            f"{exact_text(increment)}; minimum bid {exact_text(min_bid)}; seed {seed}",
        )

    def _check(self, settings: Mapping[str, Any]) -> None:
        for name, control in self.controls.items():
            value = settings[name]
            if "options" in control and value not in control["options"]:
                raise unknown(name, str(value), control["options"])
            if "most" in control and (isinstance(value, str) or not 0 <= value <= control["most"]):
                raise InputError(f"{name} is {value}. Give a number from 0 to {control['most']}.")

    def _market(self, settings: Mapping[str, Any]) -> Market:
        """A generated market follows the seed, and the paper's examples follow the rules."""
        name = settings["market"]
        own = self._opened[name].rules if name in self._opened else self._opening
        rules: dict[str, Any] = {
            "alpha": _exact(settings["alpha"], own.alpha),
            "gamma": _exact(settings["gamma"], own.gamma),
            "mechanism": (
                self._opening.mechanism
                if settings["mechanism"] == self._opening.mechanism
                else find_mechanism(settings["mechanism"], self._plugged)
            ),
        }
        if name in self._fixed:
            return self._fixed[name].with_rules(**rules)
        if name == _INN:
            return Market.of(_INN_BIDS, Rules(**self._changes | rules)).with_rules(bundles=True)
        reading = self._reading if name in self._opened else {}
        return open_market(name, self._changes | rules, seed=int(settings["seed"]), **reading)

    def _controls(self, logs: Sequence[str]) -> dict[str, dict[str, Any]]:
        markets = list(dict.fromkeys([*logs, *[_INN] * self._opening.bundles, *_BUILT_IN]))
        advertisers, speculators = (
            sorted(name for name, kind in self._catalogue.items() if kind.role == role)
            for role in ("advertiser", "speculator")
        )
        alpha, gamma = _hundredths(self._opening.alpha), _hundredths(self._opening.gamma)
        rules = [market.rules for market in self._opened.values()]
        known, opening = known_mechanisms(self._plugged), str(self._opening.mechanism)
        mechanisms = dict.fromkeys([opening, *(name for name in known if opens(known[name]))])
        return {
            "market": _select("Market", markets, markets[0]),
            "mechanism": _select("Mechanism", list(mechanisms), opening),
            "alpha": _slider("α", alpha, max(1, *(_hundredths(r.alpha) for r in rules)), 0.01),
            "gamma": _slider("γ", gamma, max(4, *(_hundredths(r.gamma) for r in rules)), 0.01),
            "strategy": _select("Bidders play", advertisers, "myopic"),
            "share": _slider("% who do", 100, 100, 5),
            "others": _select("The others play", advertisers, "truthful"),
            "speculators": _slider("Speculators", 1, 10, 1),
            "speculator": _select("Speculators play", speculators, "one-bid"),
            "update": _select("Updates", UPDATES, UPDATES[0]),
            "increment": {"label": "Increment", "value": "", "placeholder": "the market's tick"},
            "min_bid": {"label": "Minimum bid", "value": "", "placeholder": "the market's tick"},
            "seed": _slider("Seed", 0, 99, 1),
        }


def _preset(market: Market) -> dict[str, Any]:
    """No speculator joins, and a played log keeps its bids."""
    played = later_bids(market) or market.bids.compare(market.values)[market.values.positive].any()
    rules = {"alpha": _hundredths(market.rules.alpha), "gamma": _hundredths(market.rules.gamma)}
    return rules | {"speculators": 0} | ({"strategy": "logged", "share": 100} if played else {})


def _first_bids(market: Market) -> tuple[Market, dict[int, Rebids]]:
    """A played log without its advertisers' later bids, and by row the strategy that makes them."""
    if not later_bids(market):
        return market, {}
    later: dict[str, list[Bid]] = {}
    for bid in map(market.__getitem__, later_bids(market)):
        later.setdefault(bid.owner, []).append(bid)
    market = market.take(np.delete(np.arange(len(market)), later_bids(market)))
    return market, {
        row: Rebids(tuple(Offer(made.bid, made.slots) for made in [bid, *later[bid.owner]]))
        for row, bid in enumerate(market)
        if bid.value and bid.owner in later
    }


def _hundredths(number: float | Fraction) -> float:
    return round(float(number), 2)


def _exact(slider: float, opening: Fraction) -> Fraction:
    """The place where a slider starts stands for the market's own rule, such as 1/3."""
    return opening if _hundredths(slider) == _hundredths(opening) else amount(_hundredths(slider))


def _select(label: str, options: Sequence[str], value: str) -> dict[str, Any]:
    return {"label": label, "value": value, "options": list(options)}


def _slider(label: str, value: float, most: float, step: float) -> dict[str, Any]:
    return {"label": label, "value": value, "most": most, "step": step}
