"""One browser tab: it takes the page's requests, and answers with what to show.

Nothing here runs by itself. Play is a timer in the browser that asks for one step after another,
so it ends with the tab.
"""

from __future__ import annotations

import inspect
import io
from collections.abc import Mapping
from typing import Any

from experiments.dashboard.choices import Choices, Setup
from experiments.dashboard.live import LiveBoard
from experiments.dashboard.rounds import RoundsBoard
from experiments.dashboard.story import money
from sim import InputError, StrategyError, write_log
from sim.mechanism.accelerators import pays_as_paper
from sim.mechanism.catalogue import mechanism_of


class Tab:
    """The run of one browser tab, which the first ``reset`` starts.

    Args:
        choices: The markets and strategies on offer.

    Attributes:
        board: The run on show; None if the settings cannot be played.
    """

    def __init__(self, choices: Choices) -> None:
        self._choices, self._settings = choices, choices.defaults()
        self._view, self._seat = "auction", ""
        self._setup: Setup | None = None
        self.board: LiveBoard | RoundsBoard | None = None

    def handle(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Carry out a request of the page.

        Args:
            request: Its ``action``: ``reset`` with any of ``settings``, ``view`` and ``seat``;
                ``bid`` with an ``amount``; ``step``, ``finish``, ``next`` or ``download``.

        Returns:
            All that the page shows, as plain data. If the request failed, ``problem`` says why.
        """
        answer: dict[str, Any] = {}
        try:
            answer = self._act(request)
        except (InputError, StrategyError) as error:
            answer["problem"] = f"That cannot be played: {error}"
        try:
            answer |= self._state()
        except (InputError, StrategyError) as error:  # a user's mechanism may fail in a search
            answer["problem"], self.board = f"That cannot be shown: {error}", None
        return answer | {
            "controls": self._choices.controls,
            "settings": self._settings,
            "view": self._view,
            "seat": self._seat,
        }

    def _act(self, request: Mapping[str, Any]) -> dict[str, Any]:
        action, board = request["action"], self.board
        if action == "reset":
            self._reset(request)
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

    def _reset(self, request: Mapping[str, Any]) -> None:
        self._settings = self._settings | request.get("settings", {})
        self._view, self._seat = request.get("view", self._view), request.get("seat", self._seat)
        self.board = None
        self._setup = setup = self._choices.setup(self._settings)
        if self._seat not in setup.market.rows or not setup.market[self._seat].value:
            self._seat = ""
        self.board = RoundsBoard(setup) if self._view == "rounds" else LiveBoard(setup, self._seat)

    def _state(self) -> dict[str, Any]:
        if self.board is None or self._setup is None:
            return {}
        rules, caveat = self._setup.market.rules, ""
        if not pays_as_paper(rules):
            about = (inspect.getdoc(mechanism_of(rules)) or "").split("\n\n")[0]
            caveat = f"That is the paper's seller. This one is {rules.mechanism}. {about}"
        elif not rules.guaranteed:
            caveat = "α is not below γ/(1+γ), so the paper's guarantees are not applicable."
        return self.board.state() | {
            "alpha": money(rules.alpha),
            "gamma": money(rules.gamma),
            "bundles": rules.bundles,
            "caveat": caveat,
            "summary": self._setup.summary,
        }
