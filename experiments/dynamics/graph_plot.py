"""The best-response graph as a picture."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from experiments.dynamics.graph import ResponseGraph
from experiments.report.style import BLACK, BLUE, GREY, ORANGE, RED, axes, label, styled
from experiments.report.values import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRAPH_SIZE = (7.6, 4.8)

_LABELLED, _WITH_HEADS = 24, 400
"""Up to this many profiles each shows its bids; up to this many moves each has an arrowhead."""
_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "unexplored": ("not explored", {"fc": "white", "ec": GREY, "linewidths": 0.5}),
    "transient": ("passed through", {"c": GREY}),
    "cycle": ("on a cycle with a way out", {"c": ORANGE, "marker": "D"}),
    "trap": ("on a cycle with no way out", {"c": RED}),
    "sink": ("sink", {"c": BLUE, "marker": "s", "s": 50}),
}


@styled
def plot_graph(graph: ResponseGraph, ax: Axes | None = None) -> Axes:
    """Where just two players move, profiles stand at their two bids; otherwise in layers."""
    ax = axes(ax, GRAPH_SIZE)
    network, kinds = graph.to_networkx(), graph.to_frame()["kind"].to_numpy()
    moving = {move[2] for move in graph.moves}
    columns = [place for place, name in enumerate(graph.players) if name in moving]
    names = [label(graph.players[column], 16) for column in columns]
    bids = np.array(graph.profiles, float)[:, columns]
    places = bids if len(columns) == 2 else _layers(network)
    area = float(np.clip(300 / np.sqrt(len(places)), 5, 50))

    cycle_of = {node: part for part, nodes in enumerate(graph.cycles) for node in nodes}
    circling = [cycle_of.get(start, -1) == cycle_of.get(end) for start, end in network.edges]
    colours = [
        (RED if kinds[start] == "trap" else ORANGE) if within else GREY
        for (start, _), within in zip(network.edges, circling, strict=True)
    ]
    heads: dict[str, Any] = {"arrows": True, "arrowsize": 12, "connectionstyle": "arc3,rad=0.06"}
    lines: dict[str, Any] = {"arrows": False}
    few = len(colours) <= _WITH_HEADS
    nx.draw_networkx_edges(
        network,
        dict(enumerate(places)),
        edge_color=colours,
        width=0.7 if few else 0.3,
        alpha=0.9 if few else 0.5,
        node_size=int(area),
        ax=ax,
        **(heads if few else lines),
    )
    for kind, (name, look) in _KINDS.items():
        if count := int((kinds == kind).sum()):
            across, up = places[kinds == kind].T
            ax.scatter(across, up, zorder=3, label=f"{name} ({count:,})", **{"s": area, **look})
    ax.scatter(
        places[0, 0],
        places[0, 1],
        150,
        marker="*",
        c=BLACK,
        ec="white",
        zorder=4,
        label="logged bids",
    )
    ax.tick_params(bottom=True, labelbottom=True, left=True, labelleft=True)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    if len(columns) == 2:
        ax.set(xlabel=f"bid of {names[0]}", ylabel=f"bid of {names[1]}")
        return ax

    xlabel = "moves from the logged bids"
    if columns and len(places) <= _LABELLED:
        xlabel += f"; beside each profile, the bids of: {', '.join(names)}"
        for place, profile in zip(places, bids, strict=True):
            text = ", ".join(number(bid, 3) for bid in profile)
            ax.annotate(text, place, (0, 7), textcoords="offset points", ha="center", size=7)
    ax.set(xlabel=xlabel, yticks=[], ylim=(-0.55, 0.55))
    ax.set_xlim(-0.6, places[:, 0].max() + 0.6)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.spines["left"].set_visible(False)
    return ax


def _layers(network: nx.DiGraph[int]) -> NDArray[np.float64]:
    """Across, the distance from the start; up, evenly spread within one distance."""
    depth = nx.single_source_shortest_path_length(network, 0)
    sizes, filled = Counter(depth.values()), Counter[int]()
    places = np.empty((len(network), 2))
    for node in network:
        layer = depth[node]
        places[node] = layer, 0.5 - (filled[layer] + 0.5) / sizes[layer]
        filled[layer] += 1
    return places
