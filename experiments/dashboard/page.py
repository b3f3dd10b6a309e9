"""Connect ``page.vue`` to a ``Tab``. Only this file and the server need Solara."""

# Solara does not mark its public names as exported.
# mypy: disable-error-code="attr-defined, no-untyped-call, untyped-decorator"

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import solara

from experiments.dashboard.choices import Choices
from experiments.dashboard.tab import Tab

offered = Choices()
"""Replaced before the server starts, which finds ``Page`` by this module's name."""


@solara.component_vue("page.vue")
def _Screen(answer: str, event_request: Callable[[dict[str, Any]], None]) -> None:
    """The answer travels as JSON text, so that no bidder's name is taken for a widget."""


@solara.component
def Page() -> None:
    """Show the dashboard in one browser tab."""
    tab = solara.use_memo(lambda: Tab(offered), [])
    answer, set_answer = solara.use_state("{}")

    def handle(request: dict[str, Any]) -> None:
        set_answer(json.dumps(tab.handle(request) | {"number": request["number"]}))

    solara.Title("bumpsim")
    _Screen(answer=answer, event_request=handle)
