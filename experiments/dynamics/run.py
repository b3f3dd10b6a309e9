"""The library's entry to the dynamics."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from experiments.dynamics.graph import DEFAULT_PROFILES, MAX_PROFILES, player_rows, response_graph
from experiments.dynamics.play import Play, Update, Updates
from experiments.dynamics.result import Dynamics
from experiments.markets import with_mechanism
from experiments.matches.chance import seeded_globals
from experiments.matches.roster import Entrant
from experiments.report.result import labels_searches
from experiments.runner.progress import progress_bar
from sim import Advertiser, InputError, Market, Speculator, Team
from sim.errors import check_whole
from sim.market.amounts import AmountLike, amount
from sim.market.check import check_market
from sim.market.tick import or_tick
from strategies import Catalogue, Myopic

MAX_ROUNDS = 1_000_000
SMALL_GAME = 6
"""Up to this many myopic players, the best-response graph comes unasked."""


@labels_searches
def dynamics(
    market: Market,
    advertiser: Entrant = "myopic",
    *,
    update: Update = "simultaneous",
    rounds: int | None = None,
    increment: AmountLike | None = None,
    inertia: AmountLike = 0,
    players: str | Iterable[int | str] | None = None,
    team_size: int = 0,
    speculator: Entrant = "myopic-speculator",
    min_bid: AmountLike | None = None,
    noise: float = 0.0,
    seed: int = 0,
    graph: int | None = None,
    plugins: Iterable[str | Path] = (),
    progress: bool = False,
) -> Dynamics:
    """Let the bidders update their bids until they rest, cycle, or run out of rounds.

    Args:
        market: The bidders and the bids they start from.
        advertiser: What the players among them play, speculators in the log included.
        update: ``simultaneous``, ``sequential`` (in arrival order) or ``random`` (in a new order
            each round).
        rounds: The most rounds of updates after round 0, the opening bids. By default 50,000
            over the number of bidders, but from 30 to 2,000: undercutting takes many small steps.
        increment: How near a best response goes to a supremum; by default the market's tick.
        inertia: The chance that a player sits a round out.
        players: The bidders who update; by default all. The others keep their logged bids.
        team_size: How many speculators to add before the first bidder.
        speculator: What they play.
        min_bid: The least that they may bid; by default the market's tick.
        noise: Their forecasts' error, on a log scale.
        seed: Random seed.
        graph: The most profiles of the best-response graph to explore; 0 for no graph. By default
            a game of up to six myopic players gets 3,000, unless it loses seats.
        plugins: Files with further strategies.
        progress: Whether to show a bar on a terminal.

    Returns:
        The verdict, and every round on the way.

    Examples:
        >>> from experiments.dynamics import dynamics
        >>> from sim import example
        >>> run = dynamics(example("example-5"))
        >>> print(run.verdict, run.epsilon, run.played[-1]["early"].bid)
        converged 0 10
    """
    check_market(market)
    plugins = list(plugins)
    market = with_mechanism(market, plugins)
    if rounds is None:
        rounds = min(max(50_000 // max(1, len(market)), 30), 2_000)
    check_whole("rounds", rounds, least=0, most=MAX_ROUNDS)
    check_whole("team_size", team_size, least=0)
    steps = or_tick(increment, market, "the increment"), or_tick(min_bid, market, "the minimum bid")
    updates = Updates(update, amount(inertia, "inertia"), *steps, noise, seed)
    rows, catalogue = player_rows(market, players), Catalogue(plugins)
    seated, joiner = catalogue.build(advertiser), catalogue.build(speculator)
    if not isinstance(seated, Advertiser):
        raise InputError(
            f'"{seated.name}" cannot play a row of the log. Add it with '
            f"--speculator {seated.name} --team-size N."
        )
    if not isinstance(joiner, Speculator):
        raise InputError(f'"{joiner.name}" plays rows of the log. Give it as --advertiser.')
    if not team_size and joiner.label != "myopic-speculator":
        raise InputError(f'no speculator would play "{joiner.label}". Add --team-size N.')
    if graph is None:
        small = type(seated) is Myopic and len(rows) <= SMALL_GAME and not team_size
        graph = DEFAULT_PROFILES * (small and not market.lost_seats)
    check_whole("graph", graph, least=0, most=MAX_PROFILES)
    if graph and team_size:
        raise InputError("the graph is of the log's bidders alone. Drop --graph or --team-size.")

    playing = set(rows)
    strategies = [seated if row in playing else None for row in range(len(market))]
    chance = seeded_globals(seed, [seated, joiner])
    with chance, progress_bar("rounds", rounds, 0, progress) as finished:
        play = Play(market, strategies, [Team(joiner, team_size)] if team_size else [], updates)
        while play.verdict == "limit" and play.round < rounds:
            play.advance()
            finished(1)

    chosen = {
        "advertiser": seated.label,
        "players": "all" if players is None else [market.bidders[row] for row in rows],
        **({"team_size": team_size, "speculator": joiner.label} if team_size else {}),
        "rounds": rounds,
    }
    explored = None
    if graph:
        explored = response_graph(market, players=rows, increment=increment, most=graph)
    return Dynamics.of(play, chosen, explored)
