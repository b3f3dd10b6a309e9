"""What the dashboard offers: its markets, its strategies and the settings that choose them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from experiments.dynamics import UPDATES, Updates
from experiments.markets import describe, open_market, plugged_mechanisms, with_mechanism
from sim import Advertiser, Bid, InputError, Market, Rules, Team
from sim.errors import unknown
from sim.files import user_path
from sim.market.amounts import amount, exact_text
from sim.market.examples import EXAMPLES
from sim.market.tick import or_tick
from sim.mechanism.accelerators import pays_as_paper, require_fixed_seats
from sim.mechanism.catalogue import find_mechanism, known_mechanisms, opens
from strategies import Catalogue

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
        rules: Override their rules. The sliders start at the first market's α and γ.
        plugins: Files with further strategies and mechanisms.
        reading: Options of ``read_log``.

    Attributes:
        controls: By the name of its setting, each control's label, first value, and either its
            options, its slider's range or its placeholder.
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

    def defaults(self) -> dict[str, Any]:
        """The settings with which a page opens.

        Returns:
            Each setting's value, by name.
        """
        return {name: control["value"] for name, control in self.controls.items()}

    def setup(self, settings: Mapping[str, Any]) -> Setup:
        """Build the market and the strategies that a page's settings ask for.

        Args:
            settings: A value for each control.

        Returns:
            What a run starts from.

        Raises:
            InputError: If a value is not on offer, or cannot be played.
        """
        self._check(settings)
        seed, market = int(settings["seed"]), self._market(settings)
        if market.rules.loss is None and not pays_as_paper(market.rules):
            # Sellers are compared here, so a bump costs a bidder the same under each.
            market = market.with_rules(loss=market.rules.alpha)
        built: list[Any] = [
            self._catalogue.build(settings[name]) for name in ("strategy", "others", "speculator")
        ]
        count, joining = round(len(market) * settings["share"] / 100), int(settings["speculators"])
        ranks = np.random.default_rng([seed, 3]).permutation(len(market))
        increment = or_tick(settings["increment"].strip() or None, market, "the increment")
        min_bid = or_tick(settings["min_bid"].strip() or None, market, "the minimum bid")
        return Setup(
            market,
            [built[0] if rank < count else built[1] for rank in ranks],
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
            if "most" in control and not 0 <= value <= control["most"]:
                raise InputError(f"{name} is {value}. Give a number from 0 to {control['most']}.")

    def _market(self, settings: Mapping[str, Any]) -> Market:
        """A generated market follows the seed, and the paper's examples follow the rules."""
        name = settings["market"]
        rules: dict[str, Any] = {
            "alpha": _exact(settings["alpha"], self._opening.alpha),
            "gamma": _exact(settings["gamma"], self._opening.gamma),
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
        known, opening = known_mechanisms(self._plugged), str(self._opening.mechanism)
        mechanisms = dict.fromkeys([opening, *(name for name in known if opens(known[name]))])
        return {
            "market": _select("Market", markets, markets[0]),
            "mechanism": _select("Mechanism", list(mechanisms), opening),
            "alpha": _slider("α", alpha, max(1, alpha), 0.01),
            "gamma": _slider("γ", gamma, max(4, gamma), 0.01),
            "strategy": _select("Bidders play", advertisers, "myopic"),
            "share": _slider("% who do", 100, 100, 5),
            "others": _select("The others play", advertisers, "truthful"),
            "speculators": _slider("Speculators", 0 if logs else 1, 10, 1),
            "speculator": _select("Speculators play", speculators, "one-bid"),
            "update": _select("Updates", UPDATES, UPDATES[0]),
            "increment": {"label": "Increment", "value": "", "placeholder": "the market's tick"},
            "min_bid": {"label": "Minimum bid", "value": "", "placeholder": "the market's tick"},
            "seed": _slider("Seed", 0, 99, 1),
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
