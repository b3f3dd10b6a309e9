"""Which of several equally good bids a best response picks."""

from fractions import Fraction

from sim import Bid, Market, settle
from tests.support import one_slot


def test_surviving_wins_a_tie_with_being_bumped():
    curve = settle(one_slot(8, 20)).curve("a")
    assert curve.surviving_utility == curve.bumped_utility == Fraction(1, 2)
    assert (curve.best_status, curve.best_response(1)) == ("survivor", 11)


def test_where_nothing_beats_zero_it_bids_its_value():
    curve = settle(one_slot(3, 6, boundary="reject")).curve("b")
    assert (curve.surviving_utility, curve.best_status, curve.best_response(1)) == (
        0,
        "rejected",
        6,
    )


def test_a_large_increment_stops_half_way_down_to_acceptance():
    curve = settle(one_slot(1, 1, 8, boundary="reject")).curve("b")
    assert (curve.acceptance, curve.survival, curve.attained) == (2, 4, False)
    assert curve.best_response(5) == 3


def test_a_liar_with_nothing_to_gain_abstains():
    market = Market.of([Bid("a", 1, "x"), Bid("liar", 5, "x", wants="y")])
    assert settle(market).curve("liar").best_response() == 0
