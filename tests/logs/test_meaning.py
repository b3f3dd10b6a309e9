"""What each column and option means."""

import random
from fractions import Fraction

import pytest

from experiments.cli.reading import ReadingFlags
from sim import Bid, InputError, Market, Rules
from tests.logs.samples import read, read_noting


def test_defaults_of_absent_and_empty_cells():
    market = read("bidder,value,bid,slots,wants,owner\n,2/3,,a,,\nx,0,5,a|b,b,1\n,,7,b\n")
    assert list(market) == [
        Bid("1", "2/3", "a"),
        Bid("x", 5, ["a", "b"], value=0, owner="1", wants="b"),
        Bid("3", 7, "b"),
    ]


def test_a_star_is_every_slot_named_anywhere():
    market = read("value,slots,wants,from,to\n1,*,,,\n1,a|a,w,,\n1,,,4,5\n", slots=["spare"])
    assert set(market[0].slots) == {"spare", "a", "w", "4", "5"}
    assert market[1].slots == ("a",)
    assert read("value,slots\n1,a|*|a\n1,b|a|b\n").choices.sizes.tolist() == [2, 2]


def test_equal_times_keep_row_order_and_rows_keep_their_numbers():
    times = [random.Random(row).choice([10, 9, -1, 9.5]) for row in range(60)]
    market = read("value,slots,time\n" + "".join(f"1,s,{time}\n" for time in times))
    assert market.bidders == tuple(str(r + 1) for r in sorted(range(60), key=times.__getitem__))


@pytest.mark.parametrize(
    ("late", "early"),
    [
        ("2018-01-01T09:00-08:00", "2018-01-01T12:00+02:00"),
        ("1 Jan 2018 11:00 UTC+0", "1 Jan 2018 12:00 UTC+2"),
        ("2018-01-01 00:00:00.000000002", "2018-01-01 00:00:00.000000001"),
        ("1 Jan 2018 00:00:00.000000002", "1 Jan 2018 00:00:00.000000001"),
        ("9999-01-01", "2018-01-01"),
        ("1:15 PM", "9:30 AM"),
        ("1/13/01", "12/31/99"),
        ("0.10000000000000000001", "0.1"),
    ],
)
def test_earlier_arrives_first(late, early):
    assert read(f"value,slots,time\n1,s,{late}\n1,s,{early}\n").bidders == ("2", "1")


def test_windows_hold_both_ends_and_days_are_as_written():
    market = read("value,from,to\n1,2020-02-28T23:00-08:00,2020-03-01 00:30+09:00\n")
    assert market[0].slots == ("2020-02-28", "2020-02-29", "2020-03-01")


def test_overlapping_windows():
    rng = random.Random(0)
    spans = [(start := rng.randint(-20, 90), start + rng.randint(0, 9)) for _ in range(30)]
    market = read("value,from,to\n" + "".join(f"1,{a},{b}\n" for a, b in spans))
    assert market.choice_sets == tuple(tuple(map(str, range(a, b + 1))) for a, b in spans)


def test_eight_digits_are_days_unless_told_otherwise():
    text = "value,from,to\n1,20180131,20180201\n"
    market, (warning,) = read_noting(text)
    assert market.slots == ("2018-01-31", "2018-02-01")
    assert "--dates none" in warning
    assert read(text, dates="ymd") == market
    assert len(read(text, dates="none").slots) == 71


@pytest.mark.parametrize(
    ("cell", "order", "day"),
    [
        ("1/2/2018", "dmy", "2018-02-01"),
        ("1/2/2018", "mdy", "2018-01-02"),
        ("18-02-01", "ymd", "2018-02-01"),
        ("18-Feb-01", "ymd", "2018-02-01"),
        ("2/2/2018", None, "2018-02-02"),
    ],
)
def test_order_of_dates(cell, order, day):
    assert read(f"value,from,to\n1,{cell},{cell}\n", dates=order).slots == (day,)


def test_one_cell_settles_the_order_for_every_column():
    assert read("value,from,to,time\n1,1/2/2018,1/2/2018,13/1/2018\n").slots == ("2018-02-01",)


@pytest.mark.parametrize(
    ("cells", "decimal", "first"),
    [
        (["1,234"], "point", "1234"),
        (["1,234"], "comma", "1.234"),
        (["1.234"], "comma", "1234"),
        (["1,234", "0.5"], None, "1234"),
        (["1,234", "0,5"], None, "1.234"),
        (["1.234", "1.000.000"], None, "1234"),
        (["1.234", "0.125"], None, "1.234"),
        (["12,34,567.5"], None, "1234567.5"),
        (["123456789012345678.123456789", "1"], None, "123456789012345678.123456789"),
    ],
)
def test_decimal_mark(cells, decimal, first):
    market = read("value;slots\n" + "".join(f"{cell};s\n" for cell in cells), decimal=decimal)
    assert market.values[0] == Fraction(first)


def test_three_decimals_are_plain_in_a_file_of_commas():
    assert read("value,slots\n1.234,s\n").values[0] == Fraction("1.234")


@pytest.mark.parametrize("seed", range(20))
def test_merge_against_its_definition(seed):
    rng = random.Random(seed)
    rows = [
        (
            rng.choice("abcde"),
            rng.randint(1, 9),
            rng.randint(1, 9),
            rng.choice("xyz"),
            rng.randint(1, 3),
        )
        for _ in range(12)
    ]
    text = "bidder,value,bid,slots,time\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)
    joined = []
    for name in dict.fromkeys(row[0] for row in rows):
        _, values, bids, slots, times = zip(*(row for row in rows if row[0] == name), strict=True)
        joined.append((min(times), Bid(name, max(bids), slots, max(values))))
    assert list(read(text, merge=True)) == [bid for _, bid in sorted(joined, key=lambda x: x[0])]


def test_merge_joins_true_sets_and_keeps_the_one_owner():
    text = "bidder,value,slots,wants,owner\na,1,x,,\na,2,y,z,ring\n"
    assert list(read(text, merge=True)) == [Bid("a", 2, ["x", "y"], owner="ring", wants=["x", "z"])]
    with pytest.raises(InputError, match='line 4: bidder "a" has another owner'):
        read(text + "a,3,x,,other\n", merge=True)


def test_the_amounts_decimal_mark_settles_that_of_the_times():
    assert read("value;slots;time\n0,5;s;2\n1;s;1,234\n").bidders == ("2", "1")
    assert read("value;slots;time\n0.5;s;2\n1;s;1,234\n").bidders == ("1", "2")


def test_columns_are_mapped_or_left_out():
    text = "Ad ID,CPM,value,slots,time\nx,3,100,s,2\ny,4,100,s,1\n"
    market = read(text, columns={"bidder": "ad id", "value": "CPM", "time": None})
    assert market == Market.of([Bid("x", 3, "s"), Bid("y", 4, "s")])


SAVED = "# bumpsim 1 alpha=1/10 gamma=2 ties=oldest capacity=2 slots=b:5\nvalue,slots\n1,a|b|c\n"


@pytest.mark.parametrize(
    ("flag", "seats"),
    [(None, [2, 5, 2]), ("3", [3, 3, 3]), ("a=4", [4, 5, 2]), ("3,c=1", [3, 3, 1])],
)
def test_capacities(flag, seats):
    market = read(SAVED, **ReadingFlags(capacity=flag).given())
    assert market.capacity_of == dict(zip("abc", seats, strict=True))
    assert market.rules == Rules(0.1, 2, ties="oldest")


def test_flags_override_a_saved_logs_rules(cli, tmp_path):
    (log := tmp_path / "log.csv").write_text(SAVED)
    settings = cli("run", log, "--gamma", "3", "--json", "--exact").json["settings"]
    assert (settings["alpha"], settings["gamma"], settings["ties"]) == ("1/10", "3", "oldest")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,3,s\nbidder,value,slots\nb,1,s\n", "line 1: this looks like a bid"),
        ('bidder,value,slots\na,1,"s\nb,2,t\nc,3,u"\n', "line 2: a quoted cell runs on to line 4"),
        ('value,slots\n1,"a,b"\n1,a\n', "Join several with |"),
        ("value,slots\n1,Front\n1,front\n", '"Front" and "front" were read as two slots'),
        ("value,slots,Max Bid\n1,s,2\n", '--columns "bid=Max Bid"'),
        ("value,slots,capacity\n1,s,2\n", "--capacity"),
        ("value,slots,time\n1,s,2\n1,s,\n", "line 3: time is empty"),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(text, words):
    (warning,) = read_noting(text)[1]
    assert warning.startswith("log.csv")
    assert words in warning


def test_a_row_without_a_time_arrives_with_the_row_above():
    market, _ = read_noting("value,slots,time\n1,s,\n1,s,5\n1,s,\n1,s,2\n")
    assert market.bidders == ("1", "4", "2", "3")
