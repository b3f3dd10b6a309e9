"""A log is split at the same day, however its slots write their dates."""

from datetime import date, timedelta
from random import Random

import pytest

from experiments.sweep.holdout import halves
from sim import Bid, Market, ReadingWarning

DAYS = [date(2024, 11, 20) + timedelta(4 * n) for n in range(24)]


def later_days(days, form):
    """Each bid's value is the number of its day. Arrivals say nothing of the days."""
    bids = [Bid(f"g{n}", n, day.strftime(form)) for n, day in enumerate(days, 1)]
    Random(0).shuffle(bids)
    return sorted(halves(Market.of(bids)).judging.values)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y 18:00",
        "%d %b %Y",
        "%B %d, %Y",
        "suite %d/%m/%Y",
    ],
)
def test_the_later_days_are_held_out(form):
    assert later_days(DAYS, form) == list(range(13, 25))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y"])
def test_dates_in_more_than_one_order_are_split_as_the_closest_with_a_warning(form):
    days = [date(2024, month, day) for month in (3, 4) for day in range(1, 13)]
    with pytest.warns(ReadingWarning, match="more than one order"):
        assert later_days(days, form) == list(range(13, 25))
