"""A log is split at the same day, however its slots write their dates."""

import io
from datetime import date, timedelta
from random import Random

import pytest

from experiments.sweep.holdout import halves
from sim import Bid, Market, ReadingWarning, read_log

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
        "suite %d %b %Y",
        "%a %d-%b-%y",
        "%Y-W%W-%w",
    ],
)
def test_the_later_days_are_held_out(form):
    assert later_days(DAYS, form) == list(range(13, 25))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y"])
def test_dates_in_more_than_one_order_are_split_as_the_closest_with_a_warning(form):
    days = [date(2024, month, day) for month in (3, 4) for day in range(1, 13)]
    with pytest.warns(ReadingWarning, match="more than one order"):
        assert later_days(days, form) == list(range(13, 25))


@pytest.mark.parametrize("form", ["%b %Y", "%B %Y", "%m/%Y", "%Y-%m"])
def test_so_are_the_later_months(form):
    months = [date(2024 + n // 12, n % 12 + 1, 1) for n in range(24)]
    assert later_days(months, form) == list(range(13, 25))


def later_slots(slots, **reading):
    rows = [f"{n},{slot}\n" for n, slot in enumerate(slots, 1)]
    Random(0).shuffle(rows)
    log = read_log(io.StringIO("value,slots\n" + "".join(rows * 2)), **reading)
    return sorted(set(halves(log).judging.values))


@pytest.mark.filterwarnings("ignore:.*read as two slots", "error:the slots are dates")
@pytest.mark.parametrize(
    "slots",
    [
        [f"2024-11-20 {room}" for room in range(10, 34)],
        [f"2024-11-20 {room}" for room in "ABCDEFGHIJKLMNOPQRSTUVWX"],
        [
            f"{block}-{row}-{seat}"
            for block in (1, 2)
            for row in (1, 2, 3)
            for seat in range(10, 14)
        ],
    ],
)
def test_what_is_no_date_goes_by_name(slots):
    assert later_slots(slots) == list(range(13, 25))


@pytest.mark.filterwarnings("error")
def test_the_order_that_was_given_is_used():
    slots = [f"{first:02}/{second:02}/2024" for first in range(1, 13) for second in (3, 4)]
    assert later_slots(slots, dates="dmy") == list(range(2, 25, 2))
    assert later_slots(slots, dates="mdy") == later_slots(slots, dates="none") == [*range(13, 25)]
