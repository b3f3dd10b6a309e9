"""The auction bid by bid, against the brute-force oracle and the model's own events."""

import random
import re
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import pytest

from experiments.dashboard.choices import Choices, Setup
from experiments.dashboard.formulas import money
from experiments.dashboard.live import LiveBoard
from experiments.dynamics import Updates
from sim import (
    AuctionModel,
    Bid,
    Graphic,
    InputError,
    Market,
    MarketGenerator,
    Rules,
    Uniform,
    settle,
)
from strategies import Logged
from tests.oracle import Oracle
from tests.support import one_slot, tied_market

CHOICES = Choices()


def offered(**settings):
    return CHOICES.setup(CHOICES.defaults() | settings)


def logged(market):
    return Setup(market, [Logged()] * len(market), [], Updates(), "")


def told(board):
    return [" ".join([line.what, *line.why]) for line in board.story]


def holders(board):
    return {
        slot["name"]: [one["name"].split()[0] for one in slot["holders"]]
        for slot in board.state()["slots"]
    }


def test_the_opening_market_tells_its_story():
    board = LiveBoard(offered())
    for _ in range(8):
        board.step()
    assert told(board) == [
        "one-bid-1 (speculator) bids 20 on front and is accepted. "
        "There is room for it, so nobody is bumped.",
        "bakery bids 6 on sports or weather and is accepted. "
        "There is room for it, so nobody is bumped. bakery takes sports.",
        "garage bids 8 on sports and is accepted. "
        "There is room for it, so nobody is bumped. bakery moves to weather to make room.",
        "florist bids 10 on sports or weather and is rejected. "
        "It is below the quote of 12: (1 + γ) × 6, the cheapest bid that it could replace.",
        "cinema bids 16 on sports or weather and bumps bakery. "
        "There is no room, but 16 meets the quote of 12: (1 + γ) × 6, the cheapest bid that it "
        "can replace. bakery is paid 1.5: α × its bid of 6. cinema takes weather.",
        "airline bids 40 on front and bumps one-bid-1 (speculator). "
        "There is no room, but 40 meets the quote of 40: (1 + γ) × 20, the cheapest bid that it "
        "can replace. one-bid-1 (speculator) is paid 5: α × its bid of 20.",
        "bank bids 18 on sports and bumps garage. "
        "There is no room, but 18 meets the quote of 16: (1 + γ) × 8, the cheapest bid that it "
        "can replace. garage is paid 2: α × its bid of 8.",
        "The auction closes with 3 survivors. Payments are below.",
    ]
    assert board.state()["payments"][:3] == [
        "cinema pays 12: its survival threshold, since any lower bid would have lost.",
        "airline pays 40: its survival threshold, since any lower bid would have lost.",
        "bank pays 16: its survival threshold, since any lower bid would have lost.",
    ]


@pytest.mark.parametrize("reserve", [False, True])
def test_skipping_ahead_tells_every_move_that_the_cards_show(reserve):
    market = MarketGenerator(bidders=40, slots=8).draw(1)
    market = market.with_rules(reserve={market.slots[0]: 2} if reserve else 0)
    stepped, skipped, before, moves = LiveBoard(logged(market)), LiveBoard(logged(market)), {}, 0
    skipped.finish()
    for line in told(skipped):
        stepped.step()
        now = {name: slot for slot, names in holders(stepped).items() for name in names}
        moved = {(name, slot) for name, slot in now.items() if before.get(name, slot) != slot}
        assert set(re.findall(r"(\S+) moves to (.+?) to make room", line)) == moved
        before, moves = now, moves + len(moved)
    assert moves
    assert told(stepped) == told(skipped)


@pytest.mark.parametrize("seed", range(25))
def test_holders_and_quotes_after_each_bid_are_the_oracles(seed):
    market = tied_market(seed, most_bids=6)
    board = LiveBoard(logged(market))
    for row in (row for row, bid in enumerate(market) if bid.bid):
        board.step()
        so_far = list(market)[: row + 1]
        statuses, _ = Oracle(market).run([bid.bid for bid in so_far])
        alive = [
            bid.bidder for bid, fate in zip(so_far, statuses, strict=True) if fate == "survivor"
        ]
        assert Counter(name for names in holders(board).values() for name in names) == Counter(
            alive
        )
        for slot in board.state()["slots"]:
            name, seated = slot["name"], holders(board)[slot["name"]]
            assert len(seated) <= market.capacity_of[name]
            assert all(name in market[one].slots for one in seated)
            probed = Oracle(market.with_rows([*so_far, Bid("probe", 1, name)]))
            assert slot["quote"] == money(probed.thresholds(row + 1)[0])


@pytest.mark.parametrize("mechanism", CHOICES.controls["mechanism"]["options"])
def test_under_every_mechanism_the_story_has_the_models_events(mechanism):
    first = {"protection": "protected", "withdrawal": "fickle:rate=1"}.get(mechanism, "waiter")
    setup = offered(mechanism=mechanism, speculators=2, speculator="climber", min_bid="2")
    field = [CHOICES._catalogue.build(name) for name in [first, "rebidder"] * 3]
    setup = Setup(setup.market, field, setup.teams, setup.updates, "")
    board = LiveBoard(setup)
    board.finish()
    model = AuctionModel(setup.market, field, setup.teams, min_bid=2).run(1)
    events = model.event_table(exact=True)
    assert board.log() == model.played[0]
    answers = events[events["event"].isin(["accept", "reject"])]
    lines = [line for line in board.story if " bids " in line.what]
    assert [line.kind == "rejected" for line in lines] == list(answers["event"] == "reject")
    for line, quote in zip(lines, answers["amount"], strict=True):
        assert not 0 < quote < 1e99 or f"quote of {money(quote)}" in line.why[0]
    bumps = [line.why[1] for line in lines if line.kind == "bump"]
    for why, paid in zip(bumps, events[events["event"] == "bump"]["amount"], strict=True):
        assert ("at the close" if paid is None else f"is paid {money(paid)}") in why
    fates = Counter(result.status.value for result in model.outcome)
    assert sum("withdraws" in line.what for line in board.story) == fates["withdrawn"]
    assert (fates["withdrawn"] > 0) == (mechanism == "withdrawal")
    assert sum(map(len, holders(board).values())) == fates["survivor"]


@pytest.mark.parametrize("seed", range(25))
def test_the_visitors_utility_and_regret_are_the_oracles(seed):
    market, rng = tied_market(seed, most_bids=6), random.Random(seed)
    market = market.with_rows([*market, Bid("last", 5, market.slots)])
    seat = rng.choice([bid.bidder for bid in market if bid.value])
    row, bid = market.row(seat), Fraction(rng.randint(0, 12), 2)
    board = LiveBoard(logged(market), seat)
    board.finish()
    assert len(board.story) == sum(1 for one in list(market)[:row] if one.bid)
    board.bid(str(bid))
    board.finish()
    oracle = Oracle(market.with_bid(row, bid))
    assert board.asking == (oracle.status(row, bid) == "bumped")
    board.bid("0")
    board.finish()

    thresholds = oracle.thresholds(row)
    utility, best = oracle.utility(row, bid, thresholds), Fraction(0)
    for low, high in pairwise(oracle.breakpoints()):
        middle = oracle.utility(row, (low + high) / 2, thresholds)
        if oracle.status(row, (low + high) / 2) == "bumped":  # its supremum is at the upper end
            middle = market.rules.alpha * (high - market.values[row])
        best = max(best, middle, oracle.utility(row, low, thresholds))
    yours = board.state()["yours"]
    assert (yours["utility"], yours["regret"]) == (money(utility), money(best - utility))


def test_a_bumped_visitor_bids_again_and_the_agents_remember_the_round():
    board = LiveBoard(offered(speculators=0), "garage")
    board.finish()
    with pytest.raises(InputError, match='your bid "much" is not a number'):
        board.bid("much")
    board.step()
    assert len(board.story) == 1
    board.bid("2")
    board.finish()
    assert board.state()["question"]["text"] == (
        "You were bumped, and may bid again. A place on sports is worth 8 to you. The quote is 12."
    )
    board.bid("12")
    assert told(board)[-1].startswith("garage (you) bids 12 on sports and bumps bakery.")
    board.finish()
    # Bumped: 2/4 − 8/4. Then it survives at its quote, 12. One bid of 9 would have cost 6.75.
    assert board.state()["yours"]["utility"] == "−5.5"
    assert board.state()["yours"]["regret"] == "6.75"

    first = board.log()
    board.next_round()
    board.finish()
    board.bid("0")
    board.finish()
    assert board.model.played[0] == first
    assert board.log()["bakery"].bid == 9  # the most that the bank's 18 would still have bumped
    assert board.state()["status"] == "Round 2: closed"


def test_a_large_market_shows_the_slots_that_the_latest_bids_name():
    board = LiveBoard(logged(Market.of([Bid(f"b{n}", 1, f"s{n}") for n in range(40)])), "b35")
    board.finish()
    assert list(holders(board).items())[:3] == [("s35", []), ("s34", ["b34"]), ("s33", ["b33"])]
    assert len(holders(board)) + board.state()["more_slots"] == 40


def test_a_bid_that_names_many_slots_is_shown_in_its_own():
    slots = [f"s{n}" for n in range(60)]
    board = LiveBoard(logged(Market.of([Bid(f"b{n}", 1, slots) for n in range(60)])))
    for n in range(60):
        board.step()
        assert next(iter(holders(board).values())) == [f"b{n}"]

    crowded = LiveBoard(logged(Market.of([Bid(f"b{n}", 1, "s") for n in range(9)], capacity=9)))
    crowded.finish()
    assert holders(crowded)["s"][-1] == "b8"


def test_a_note_says_why_a_bump_payment_is_not_all_gain():
    for rules, share, utility in [({}, "α", "0"), ({"loss": "1/2"}, "0.5", "−1")]:
        board = LiveBoard(logged(one_slot(4, 9, **rules)))
        board.finish()
        assert board.state()["agents"][0]["utility"] == utility
        assert board.state()["notes"][0].endswith(f"less {share} × its value.")


def test_a_bump_costs_a_bidder_the_same_under_every_seller():
    for choices, loss in [(CHOICES, 0.25), (Choices(rules={"loss": "1/2"}), 0.5)]:
        outcome = settle(choices.setup(choices.defaults() | {"mechanism": "vesting"}).market)
        pairs = zip(outcome, outcome.market.values, strict=True)
        lost = {(-r.payment - r.utility) / value for r, value in pairs if r.status == "bumped"}
        assert lost == {loss}


def test_a_sealed_auction_shows_no_holder_or_quote_until_the_close():
    board = LiveBoard(logged(one_slot(1, 3, mechanism="vcg")))
    board.step()
    assert board.state()["slots"] == [{"name": "s", "holders": [], "more": 0, "quote": None}]
    board.finish()
    assert holders(board) == {"s": ["b"]}


def test_holders_under_a_reserve_for_one_slot_and_in_other_matroids():
    market = Market.of([Bid("a", 2, ["x", "y"])], Rules(reserve={"x": 5}))
    uniform = Market.of([Bid("a", 2, "x"), Bid("b", 3, "y")], matroid=Uniform(2))
    graph = Market.of([Bid("a", 2, ["x", "y"])], matroid=Graphic())
    for one, expected in [(market, [[], ["a"]]), (uniform, [["a"], []]), (graph, [["a"], ["a"]])]:
        board = LiveBoard(logged(one))
        board.step()
        assert holders(board) == dict(zip("xy", expected, strict=True))


def test_the_inn_tells_all_whom_a_stay_bumps():
    board = LiveBoard(offered(market="inn", speculators=0))
    for _ in range(5):
        board.step()
    assert told(board)[2:4] == [
        "driver bids 15 on Sat and is rejected. It is below the quote of 20: "
        "(1 + γ) × 10, the cheapest set of bids that it could replace.",
        "wedding bids 36 on Fri and Sat and bumps hiker and painter. There is no room, but 36 "
        "meets the quote of 32: (1 + γ) × (6 + 10), the cheapest set of bids that it can replace. "
        "hiker is paid 1.5: α × its bid of 6. painter is paid 2.5: α × its bid of 10.",
    ]
    assert holders(board) == {"Fri": ["wedding"], "Sat": ["wedding"], "Sun": ["angler"]}


def test_a_visitor_who_is_one_of_several_bumped_may_bid_again():
    board = LiveBoard(offered(market="inn", speculators=0), "painter")
    board.finish()
    board.bid("10")
    board.finish()
    assert board.state()["question"]["text"].startswith("You were bumped, and may bid again.")


def test_with_bundles_the_page_opens_on_the_inn():
    assert Choices(rules={"bundles": True}).defaults()["market"] == "inn"
