"""The page: Mesa's controls, and beside them the latest round. Only this file needs Solara."""

# Solara does not mark its public names as exported.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from __future__ import annotations

import base64
import threading
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from experiments.dashboard.board import Board
from experiments.dashboard.choices import Choices
from experiments.dashboard.snapshot import Snapshot
from experiments.report.parts import SEARCHED
from experiments.report.style import render

offered = Choices()
"""Replaced before the server starts, which finds ``Page`` by this module's name."""

_DRAWING = threading.Lock()
"""Matplotlib's settings are global, and each browser tab has its own thread."""

_STYLE = """
#board { padding: 0 12px 12px; }
#board dl { display: flex; flex-wrap: wrap; gap: 6px 28px; margin: 8px 0 14px; }
#board dt, #settings { font-size: .85em; opacity: .75; }
#board dd { font-size: 1.3em; font-variant-numeric: tabular-nums; }
#figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(max(400px, 40%), 1fr)); }
#figures figure { margin: 0 12px 12px 0; }
#figures img { width: 100%; }
"""


def _tag(name: str, *children: Any, **attributes: str) -> Any:
    """An element. Text among its children stays text."""
    return solara.v.Html(tag=name, children=list(children), attributes=attributes)


def _figures(snapshot: Snapshot | None) -> list[tuple[str, str]]:
    with _DRAWING:
        return [
            (figure.title, base64.b64encode(render(figure, "png")[0]).decode())
            for figure in (snapshot.figures() if snapshot else ())
        ]


@solara.component
def Latest(board: Board) -> Any:
    update_counter.get()  # Mesa raises it after a step
    snapshot = board.snapshot
    figures = solara.use_memo(lambda: _figures(snapshot), [snapshot])
    parts = [] if board.problem is None else [solara.Error(board.problem)]
    if snapshot is not None:
        rules = snapshot.outcome.market.rules
        if not snapshot.outcome.exact_curves:
            parts.append(solara.Info(SEARCHED))
        if not rules.guaranteed and rules.mechanism == "paper":
            warning = "α is not below γ/(1+γ), so the paper's guarantees are not applicable."
            parts.append(solara.Warning(warning))
        name = f"round-{len(snapshot.rounds) - 1}.csv"
        download = solara.FileDownload(snapshot.log, name, "Download as a bid log")
        numbers = [
            _tag("div", _tag("dt", title), _tag("dd", text))
            for title, text in snapshot.numbers().items()
        ]
        pictures = [
            _tag(
                "figure",
                _tag("figcaption", title),
                _tag("img", src=f"data:image/png;base64,{png}", alt=title),
            )
            for title, png in figures
        ]
        parts += [
            solara.Row(
                [_tag("h2", snapshot.status, id="status"), download], justify="space-between"
            ),
            _tag("div", f"{board.settings}. New settings take effect at Reset.", id="settings"),
            _tag("dl", *numbers),
            _tag("div", *pictures, id="figures"),
        ]
    return _tag("div", *parts, id="board")


@solara.component
def Page() -> None:
    board = solara.use_reactive(
        solara.use_memo(lambda: Board(choices=offered, **offered.defaults()), [])
    )
    controls = solara.use_memo(lambda: {"choices": offered, **offered.controls()}, [])
    solara.Title("bumpsim")
    solara.Style(_STYLE)
    SolaraViz(board, model_params=controls, name="bumpsim", play_interval=300)
    Latest(board.value)
