"""One browser tab: it takes the page's requests, and answers with what to show.

Nothing here runs by itself. Play is a timer in the browser that asks for one step after another,
so it ends with the tab.
"""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

from experiments.dashboard.choices import Choices, Setup
from experiments.dashboard.formulas import primer
from experiments.dashboard.lists import UNFILTERED, Filter
from experiments.dashboard.live import LiveBoard
from experiments.dashboard.rounds import RoundsBoard
from sim import InputError, StrategyError, write_log
from sim.mechanism.accelerators import pays_as_paper


class Tab:
    """The runs of one browser tab, one for each view, which ``open`` or ``reset`` starts.

    Args:
        choices: The markets and strategies on offer.
    """

    def __init__(self, choices: Choices) -> None:
        self._choices, self._settings = choices, choices.defaults()
        self._view, self._seat = "auction", ""
        self._setup: Setup | None = None
        self._boards: dict[str, LiveBoard | RoundsBoard] = {}
        self._shown = UNFILTERED

    @property
    def board(self) -> LiveBoard | RoundsBoard | None:
        """The run on show; None if there is none that can be played."""
        return self._boards.get(self._view)

    def handle(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Carry out a request of the page.

        Args:
            request: Its ``action``: ``reset`` with any of ``settings``, ``view`` and ``seat``;
                ``open`` with the parameters of an ``address``; ``view`` with a ``view``; ``bid``
                with an ``amount``; ``look`` with ``find`` and ``longer``; ``step``, ``finish``,
                ``next`` or ``download``. With ``narrow``, figures are drawn for a phone.

        Returns:
            All that the page shows, as plain data. If the request failed, ``problem`` says why.
        """
        answer: dict[str, Any] = {}
        try:
            answer = self._act(request)
        except (InputError, StrategyError) as error:
            answer["problem"] = f"That cannot be played: {error}"
        try:
            answer |= self._state(bool(request.get("narrow")))
        except (InputError, StrategyError) as error:  # a user's mechanism may fail in a search
            answer["problem"] = f"That cannot be shown: {error}"
            self._boards.pop(self._view, None)
        return answer | {
            "controls": self._choices.controls,
            "presets": self._choices.presets,
            "settings": self._settings,
            "address": self._address(),
            "view": self._view,
            "seat": self._seat,
        }

    def _act(self, request: Mapping[str, Any]) -> dict[str, Any]:
        action, board = request["action"], self.board
        if action == "reset":
            self._reset(request)
        elif action == "open":
            self._open(request["address"])
        elif action == "view" and self._setup is not None:
            if request["view"] not in self._boards:
                self._boards[request["view"]] = _board(self._setup, request["view"], self._seat)
            self._view = request["view"]
        elif action == "look":
            self._shown = Filter(request["find"], tuple(request["longer"]))
        elif action == "step" and board is not None:
            board.step()
        elif action == "download" and board is not None:
            write_log(board.log(), text := io.StringIO())
            return {"log": text.getvalue()}
        elif action == "finish" and isinstance(board, LiveBoard):
            board.finish()
        elif action == "next" and isinstance(board, LiveBoard):
            board.next_round()
        elif action == "bid" and isinstance(board, LiveBoard):
            board.bid(request["amount"])
        return {}

    def _open(self, address: Mapping[str, str]) -> None:
        """A link that cannot be played opens the usual page, with a message."""
        try:
            self._reset({**address, "settings": self._choices.from_address(address)})
        except (InputError, StrategyError):
            self._reset({})
            raise

    def _reset(self, request: Mapping[str, Any]) -> None:
        """Settings that cannot be played leave the runs as they are."""
        settings = self._settings | request.get("settings", {})
        view, seat = request.get("view", self._view), request.get("seat", self._seat)
        view, setup = "rounds" if view == "rounds" else "auction", self._choices.setup(settings)
        if seat not in setup.market.rows or not setup.market[seat].value:
            seat = ""
        self._boards, self._shown = {view: _board(setup, view, seat)}, UNFILTERED
        self._settings, self._setup, self._view, self._seat = settings, setup, view, seat

    def _address(self) -> dict[str, Any]:
        """What a link must say to open this run."""
        usual = self._choices.defaults(self._settings["market"]) | {"view": "auction", "seat": ""}
        usual["market"] = self._choices.defaults()["market"]
        chosen = self._settings | {"view": self._view, "seat": self._seat}
        return {name: value for name, value in chosen.items() if value != usual[name]}

    def _state(self, narrow: bool) -> dict[str, Any]:
        if (board := self.board) is None or self._setup is None:
            return {}
        rules, shown, caveat = self._setup.market.rules, self._shown, ""
        if pays_as_paper(rules) and not rules.guaranteed:
            caveat = "α is not below γ/(1+γ), so the paper's guarantees are not applicable."
        state = board.state(shown) if isinstance(board, LiveBoard) else board.state(shown, narrow)
        return state | {
            "primer": primer(board.model.outcome),
            "bundles": rules.bundles,
            "bids": len(board.log()),
            "caveat": caveat,
            "summary": self._setup.summary,
        }


def _board(setup: Setup, view: str, seat: str) -> LiveBoard | RoundsBoard:
    return RoundsBoard(setup) if view == "rounds" else LiveBoard(setup, seat)
