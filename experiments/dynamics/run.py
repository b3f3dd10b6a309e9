"""The library's entry to the dynamics."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from experiments.dynamics.graph import DEFAULT_PROFILES, MAX_PROFILES, player_rows, response_graph
from experiments.dynamics.play import Play, Update, Updates
from experiments.dynamics.result import Dynamics
from experiments.runner.progress import progress_bar
from experiments.tournament.roster import Entrant
from sim import Advertiser, InputError, Market, Speculator, Team
from sim.errors import check_whole
from sim.market.amounts import AmountLike, amount
from sim.market.ladder import DEFAULT_MIN_BID
from sim.mechanism.curve import DEFAULT_INCREMENT
from strategies import Catalogue, Myopic

MAX_ROUNDS = 1_000_000
SMALL_GAME = 6
"""Up to this many myopic players, the best-response graph comes unasked."""


def dynamics(
    market: Market,
    strategy: Entrant = "myopic",
    *,
    update: Update = "simultaneous",
    rounds: int | None = None,
    increment: AmountLike = DEFAULT_INCREMENT,
    inertia: AmountLike = 0,
    players: str | Iterable[int | str] | None = None,
    speculators: int = 0,
    speculator: Entrant = "myopic-speculator",
    min_bid: AmountLike = DEFAULT_MIN_BID,
    noise: float = 0.0,
    seed: int = 0,
    graph: int | None = None,
    plugins: Iterable[str | Path] = (),
    progress: bool = False,
) -> Dynamics:
    """Let the bidders update their bids until they rest, cycle, or run out of rounds.

    Args:
        market: The bidders and the bids they start from.
        strategy: What the players among them play, speculators in the log included.
        update: ``simultaneous``, ``sequential`` (in arrival order) or ``random`` (in a new order
            each round).
        rounds: The most rounds of updates after round 0, the opening bids. By default 50,000
            over the number of bidders, but from 30 to 2,000: undercutting takes many small steps.
        increment: How near a best response goes to a supremum that no bid attains.
        inertia: The chance that a player sits a round out.
        players: The bidders who update; by default all. The others keep their logged bids.
        speculators: How many speculators to add before the first bidder.
        speculator: What they play.
        min_bid: The lowest rung of their ladders.
        noise: Their forecasts' error, on a log scale.
        seed: Fixes all chance.
        graph: The most profiles of the best-response graph to explore; 0 for no graph. By default
            a game of up to six myopic players gets 3,000.
        plugins: Files with further strategies.
        progress: Whether to show a bar on a terminal.
    """
    if rounds is None:
        rounds = min(max(50_000 // max(1, len(market)), 30), 2_000)
    check_whole("rounds", rounds, least=0, most=MAX_ROUNDS)
    check_whole("speculators", speculators, least=0)
    steps = amount(increment, "the increment"), amount(min_bid, "the minimum bid")
    updates = Updates(update, amount(inertia, "inertia"), *steps, noise, seed)
    rows, catalogue = player_rows(market, players), Catalogue(plugins)
    advertiser, joiner = catalogue.build(strategy), catalogue.build(speculator)
    if not isinstance(advertiser, Advertiser):
        raise InputError(
            f'"{advertiser.name}" cannot play a row of the log. Add it with '
            f"--speculator {advertiser.name} --speculators N."
        )
    if not isinstance(joiner, Speculator):
        raise InputError(f'"{joiner.name}" plays rows of the log. Give it as --strategy.')
    if not speculators and joiner.label != "myopic-speculator":
        raise InputError(f'no speculator would play "{joiner.label}". Add --speculators N.')
    if graph is None:
        small = type(advertiser) is Myopic and len(rows) <= SMALL_GAME and not speculators
        graph = DEFAULT_PROFILES * small
    check_whole("graph", graph, least=0, most=MAX_PROFILES)
    if graph and speculators:
        raise InputError("the graph is of the log's bidders alone. Drop --graph or --speculators.")

    playing = set(rows)
    strategies = [advertiser if row in playing else None for row in range(len(market))]
    play = Play(market, strategies, [Team(joiner, speculators)] if speculators else [], updates)
    with progress_bar("rounds", rounds, 0, progress) as finished:
        while play.verdict == "limit" and play.round < rounds:
            play.advance()
            finished(1)

    chosen = {
        "strategy": advertiser.label,
        "players": "all" if players is None else [market.bidders[row] for row in rows],
        **({"speculators": speculators, "speculator": joiner.label} if speculators else {}),
        "rounds": rounds,
    }
    explored = None
    if graph:
        explored = response_graph(market, players=rows, increment=increment, most=graph)
    return Dynamics.of(play, chosen, explored)
