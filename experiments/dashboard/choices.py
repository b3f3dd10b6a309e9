"""What the dashboard offers: its markets, its strategies and its controls."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from experiments.dynamics import UPDATES
from experiments.markets import open_market, plugged_mechanisms, with_mechanism
from sim import Market
from sim.files import user_path
from sim.market.amounts import amount
from sim.market.examples import EXAMPLES
from sim.mechanism.catalogue import find_mechanism, known_mechanisms, opens
from strategies import Catalogue

_BUILT_IN = ("generated:bidders=16:slots=4", "generated", *EXAMPLES)


class Choices:
    """Files are read once, here, so a bad one is refused at once and the page opens no others.

    Args:
        logs: Markets to offer before the built-in ones, named as on the command line.
        rules: Override their rules. The sliders start at the first market's α and γ.
        plugins: Files with further strategies and mechanisms.
        reading: Goes to ``read_log``.

    Attributes:
        closed: Set when the server stops. A board left playing would keep the process alive.
    """

    def __init__(
        self,
        logs: Sequence[str | Path] = (),
        rules: Mapping[str, Any] | None = None,
        plugins: Iterable[str | Path] = (),
        **reading: Any,
    ) -> None:
        files = list(plugins)
        self.catalogue, self.closed = Catalogue(files), False
        self._plugged = plugged_mechanisms(files)
        self._changes, self._reading = dict(rules or {}), reading
        given = list(map(str, logs)) or _BUILT_IN[:1]
        self._opened = {name: open_market(name, rules, **reading) for name in given}
        self._files = {name for name in given if name == "-" or user_path(name).exists()}
        self._opening = with_mechanism(self._opened[given[0]], files).rules

    def market(
        self, name: str, alpha: float, gamma: float, seed: int, mechanism: str = "paper"
    ) -> Market:
        """A built-in market is made anew, since the paper's examples depend on the rules."""
        rules: dict[str, Any] = {
            "alpha": _exact(alpha, self._opening.alpha),
            "gamma": _exact(gamma, self._opening.gamma),
            "mechanism": find_mechanism(mechanism, self._plugged),
        }
        if name in self._files:
            return self._opened[name].with_rules(**rules)
        reading = self._reading if name in self._opened else {}
        return open_market(name, self._changes | rules, seed=seed, **reading)

    def controls(self) -> dict[str, dict[str, Any]]:
        """Mesa's ``model_params``: a control for each of a board's settings."""
        markets = list(dict.fromkeys([*self._opened, *_BUILT_IN]))
        advertisers, speculators = (
            sorted(name for name, kind in self.catalogue.items() if kind.role == role)
            for role in ("advertiser", "speculator")
        )
        alpha, gamma = _notch(self._opening.alpha), _notch(self._opening.gamma)
        known = known_mechanisms(self._plugged)
        opening = str(self._opening.mechanism)
        mechanisms = dict.fromkeys([opening, *(name for name in known if opens(known[name]))])
        return {
            "market": _select("Market", markets, markets[0]),
            "mechanism": _select("Mechanism", list(mechanisms), opening),
            "alpha": _slider("α", alpha, max(1, alpha), 0.01),
            "gamma": _slider("γ", gamma, max(4, gamma), 0.01),
            "strategy": _select("Bidders play", advertisers, "myopic"),
            "share": _slider("% who do", 100, 100, 5),
            "others": _select("The others play", advertisers, "truthful"),
            "speculators": _slider("Speculators", 0, 10, 1),
            "speculator": _select("Speculators play", speculators, "myopic-speculator"),
            "update": _select("Updates", UPDATES, UPDATES[0]),
            "increment": {"type": "InputText", "label": "Increment", "value": "0.01"},
            "seed": _slider("Seed", 0, 99, 1),
        }

    def defaults(self) -> dict[str, Any]:
        return {name: control["value"] for name, control in self.controls().items()}


def _notch(number: float | Fraction) -> float:
    return round(float(number), 2)


def _exact(slider: float, opening: Fraction) -> Fraction:
    """The notch where a slider starts stands for the market's own rule, such as 1/3."""
    return opening if _notch(slider) == _notch(opening) else amount(_notch(slider))


def _select(label: str, values: Sequence[str], value: str) -> dict[str, Any]:
    return {"type": "Select", "label": label, "values": list(values), "value": value}


def _slider(label: str, value: float, most: float, step: float) -> dict[str, Any]:
    kind = "SliderInt" if isinstance(step, int) else "SliderFloat"
    return {"type": kind, "label": label, "value": value, "min": 0, "max": most, "step": step}
