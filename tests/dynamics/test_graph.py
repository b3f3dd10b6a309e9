"""The best-response graph against a brute force that uses no graph library."""

from collections import Counter
from fractions import Fraction

from experiments.dynamics import dynamics, response_graph
from sim import example, settle
from tests.dynamics.reference import Seen
from tests.support import tied_market


def explored(market, rows, increment):
    """Each reachable profile's successors."""
    following, waiting = {}, [tuple(market.bids)]
    while waiting:
        if (bids := waiting.pop()) not in following:
            answers = [(row, Seen(market.with_bids(bids), row).myopic(increment)) for row in rows]
            following[bids] = {(*bids[:row], bid, *bids[row + 1 :]) for row, bid in answers} - {
                bids
            }
            waiting += following[bids]
    return following


def reached(following, start):
    found, waiting = set(), list(following[start])
    while waiting:
        if (bids := waiting.pop()) not in found:
            found.add(bids)
            waiting += following[bids]
    return frozenset(found)


def test_moves_sinks_and_cycles_equal_a_brute_force():
    games = [(tied_market(seed, most_bids=4), None, 1) for seed in range(25)]
    games += [(example("example-2", C=2), [0, 1], Fraction(1, 10))]
    games += [(example("example-2", C=4), None, Fraction(1, 5))]
    kinds = Counter()
    for market, players, increment in games:
        graph = response_graph(market, players=players, increment=increment)
        rows = players or range(len(market))
        following = explored(market, rows, increment)
        bids = [tuple(graph.log(node).bids) for node in range(len(graph.profiles))]
        assert graph.complete
        assert (bids[0], sorted(bids)) == (tuple(market.bids), sorted(following))
        edges = {(start, end) for start, ends in following.items() for end in ends}
        assert {(bids[start], bids[end]) for start, end in graph.to_networkx().edges} == edges
        assert {bids[node] for node in graph.sinks} == {one for one in bids if not following[one]}

        reach = {one: reached(following, one) for one in bids}
        loops = {frozenset(far for far in reach[one] if one in reach[far]) for one in bids}
        loops -= {frozenset()}
        closed = {loop for loop in loops if reach[min(loop)] == loop}
        for parts, expected in ((graph.cycles, loops), (graph.traps, closed)):
            assert {frozenset(bids[node] for node in part) for part in parts} == expected
        for start, end, bidder, gain in graph.moves[:5]:
            old, new = (settle(graph.log(node)).utility(bidder) for node in (start, end))
            assert new - old == gain > 0
        assert graph.epsilons[0] == max(Seen(market, row).regret() for row in rows)
        kinds.update(graph.to_frame()["kind"])
    assert set(kinds) == {"sink", "transient", "cycle", "trap"}


def test_a_partial_graph_says_so_and_takes_no_unexplored_profile_for_a_sink():
    options = {"players": "s1,s2", "increment": 0.1, "rounds": 0}
    whole, part = (dynamics(example("example-2"), graph=most, **options) for most in (None, 5))
    assert "never come to rest in any order" in whole.notes()[0]
    assert (part.graph.complete, part.graph.sinks, len(part.graph.epsilons)) == (False, [], 5)
    assert "partial: the 5 profiles" in part.notes()[0]
    assert "never" not in part.notes()[0]
    assert part.graph.to_frame()["kind"].iloc[-1] == "unexplored"
    assert dynamics(example("example-7"), rounds=0).graph is None
