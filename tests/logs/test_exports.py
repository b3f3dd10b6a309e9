"""Raw exports: lead times, split dates, check-out days, ranges, and the files they come in."""

import bz2
import gzip
import io
import lzma
import random
import re
import zipfile
from datetime import date, timedelta
from fractions import Fraction

import pandas as pd
import pyarrow as pa
import pytest

from sim import InputError, read_log
from tests.logs.samples import CLEAN, FILES, MARKET, read, read_noting

GUESTS = {"bidder": "guest", "value": "rate"}
ADS = {"bidder": "ad", "value": "spend"}


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def test_the_advice_for_a_lead_time_puts_the_first_booker_first(cli):
    flags = ["--columns", "bidder=guest,value=rate,slots=night", "--json"]
    advised = re.search(r'--columns "(.*?)"', cli("run", FILES / "lead-time.csv", *flags).err)[1]
    assert advised == "lead=lead_time"
    ran = cli("run", FILES / "lead-time.csv", *flags, "--columns", advised)
    assert (ran.json["bids"][0]["bidder"], ran.json["totals"]["revenue"]) == ("Abara", 175)
    assert ran.err == ""


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        *(
            (name, "lead")
            for name in ("LeadTime", "Days in advance", "time to arrival", "leadtime")
        ),
        *((name, None) for name in ("time_left", "Time remaining", "time ago")),
        ("booking_time", "time"),
    ],
)
def test_no_advice_reverses_the_order(name, advice):
    text = f"value,slots,{name}\n1,2024-07-01,3\n"
    (warning,) = read_noting(text)[1]
    assert re.findall(r'--columns "(\w+)=', warning) == [advice] * bool(advice)
    warned = read_noting(text, columns={"time": name})[1]
    assert ["reverses the order" in one for one in warned] == [True] * (advice != "time")
    assert read(text, columns={"time": None}) == read(text, columns={"lead": None})


@pytest.mark.parametrize("seed", range(5))
def test_a_lead_time_is_so_many_days_before_the_first_day(seed):
    rng = random.Random(seed)
    rows = [
        (date(2024, 2, 20) + timedelta(rng.randint(0, 20)), Fraction(rng.randint(0, 60), 4))
        for _ in range(15)
    ]
    booked = [day(str(first)) - lead for first, lead in rows]
    order = tuple(str(row + 1) for row in sorted(range(15), key=booked.__getitem__))
    for header, cells in {
        "from,to": lambda d: f"{d},{d + timedelta(2)}",
        "from,until": lambda d: f"{d:%d %b %Y},{d + timedelta(2)}",
        "slots": lambda d: f"suite|{d + timedelta(1):%d/%m/%Y}|{d:%d/%m/%Y}",
        "slots,from": lambda d: f"suite,{d}",
        "to,from": lambda d: f"{day(str(d)) + 1},{day(str(d))}",
    }.items():
        text = f"value,lead,{header}\n" + "".join(f"1,{float(n)},{cells(d)}\n" for d, n in rows)
        market = read(text)
        assert (market.bidders, list(market.times)) == (order, sorted(booked)), header


def test_a_duration_counts_in_days():
    leads = pd.to_timedelta(["36h", "2 days 1ns"])
    market = read(pd.DataFrame({"value": 1, "slots": "1970-01-11", "lead": leads}))
    assert list(market.times) == [8 - Fraction(1, 86_400 * 10**9), Fraction(17, 2)]


def test_columns_that_only_happen_to_be_called_lead_or_until_stay_unread():
    assert read("value,slots,time,lead,until,load\n1,s,2,Ann,?,1\n1,s,1,Bo,?,2\n").bidders[0] == "2"
    assert read("value,from,to,until\n1,1,2,9\n").slots == ("1", "2")
    market, (warning,) = read_noting("value,slots,lead\n1,s,1\n1,s,2\n")
    assert (market.bidders, market.times) == (("1", "2"), None)
    assert '"lead" was not read' in warning


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("value,slots,n\n1,s,1", {"lead": "n"}, "no day to count back from"),
        ("value,slots,lead\n1,2024-07-01,-3", {}, "is negative"),
        ("value,slots,lead\n1,1/2/2024|2/2/2024,3", {}, "ambiguous"),
        ("value,slots,n\n1,s,1", {"lead": "n", "time": "n"}, "both time and lead"),
        ("value,from,until\n1,2024-07-01,2024-07-01", {}, "is empty"),
        ("value,y,m,d\n1,2024,2,30", {"slots": "y+m+d"}, '"2024.2.30" is not a date'),
        ("value,y,m,d\n1,2024,2,3", {"slots": "d+m+y"}, "year.month.day"),
        ("value,y,m,d\n1,2024,2,3", {"slots": "y+m"}, "cannot be made of 2 columns"),
        ("value,y,m,d\n1,2024,2,3", {"slots": "y+mm+d"}, 'no column "mm"'),
        ("bidder|value|slots|\nash|10|mon|tue", {}, "4 cells"),
    ],
)
def test_refusals(text, columns, words):
    with pytest.raises(InputError, match=words):
        read(text, columns=columns)


def test_a_date_from_several_columns():
    parts = "arrival_year+arrival_month+arrival_date"
    market = read(FILES / "split-date.csv", columns=GUESTS | {"slots": parts})
    assert market.choice_sets == (("2023-07-02",), ("2024-01-02",), ("2024-03-02",))
    text = "value,y,m,d,on,at,a+b\n1,2024,July,1.0,2024-01-02,18:00,s\n"
    market = read(text, columns={"from": "y+m+d", "to": "y + m + d", "time": "on+at"})
    assert (market.slots, market.times[0]) == (("2024-07-01",), day("2024-01-02") + Fraction(3, 4))
    assert read(text, columns={"slots": "a+b"}).slots == ("s",)


def test_a_check_out_day_is_not_a_night():
    columns = GUESTS | {"from": "check_in"}
    market = read(FILES / "check-out.csv", columns=columns | {"until": "check_out"})
    assert market.choice_sets == (("2024-07-01",),) * 2
    (warning,) = read_noting(FILES / "check-out.csv", columns=columns | {"to": "check_out"})[1]
    assert '"until=check_out"' in warning
    text = "guest,rate,check_in,Check-Out\na,1,2024-07-01,2024-07-04\n"
    (warning,) = read_noting(text, columns=columns | {"until": "Check-Out"})[1]
    assert "any one of its days, not a stay" in warning


def test_a_range_needs_a_choice():
    file, columns = FILES / "spend-range.csv", ADS | {"from": "start", "to": "stop"}
    with pytest.raises(InputError, match=r"line 2.*--ranges low, middle or high"):
        read(file, columns=columns, skip_bad_rows=True)
    market = read(file, columns=columns, ranges="middle")
    assert list(market.values) == [Fraction(299, 2), Fraction(899, 2)]
    assert "--ranges middle" in market.provenance


@pytest.mark.parametrize(
    ("cell", "low", "high"),
    [
        ("100-199", 100, 199),
        ("$1,000.00 – $1,499.50", 1000, 1499.5),
        ("1,5 to 2,5 €", 1.5, 2.5),
        ("{'lower_bound': '100', 'upper_bound': '199'}", 100, 199),
        ("upper_bound: 99, lower_bound: 0", 0, 99),
        ("<100", 0, 100),
        ("≤ 10k", 0, 10_000),
        ("100-1k", 100, 1000),
        ("50k-1.5M", 50_000, 1_500_000),
        ("1e-3", Fraction(1, 1000), Fraction(1, 1000)),
        ("lower_bound: 1000000", 10**6, None),
        (">1M", 10**6, None),
        ("500+", 500, None),
        *((cell, None, None) for cell in ("1-5k", "2024-05", "2024-05-01", "$1-€2", "-5", "5-")),
    ],
)
def test_forms_of_ranges(cell, low, high):
    text = f'value,slots\n"{cell}",s\n7,s\n'
    for point, wanted in (("low", low), ("high", high)):
        market, _ = read_noting(text, ranges=point, skip_bad_rows=True)
        assert list(market.values) == [wanted, 7][wanted is None :]


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped(readme_txt="Hello", ads_csv=data, **{"__MACOSX/_ads_csv": "?"}),
    "gzip in zip": lambda data: zipped(ads=gzip.compress(data)),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_compressed_files_are_read_whole_or_refused(kind, monkeypatch):
    packed = PACKERS[kind](CLEAN.encode())
    assert read(packed) == MARKET
    with pytest.raises(InputError, match="damaged"):
        read(packed[:-9])
    monkeypatch.setattr("sim.logs.counting.MAX_LOG_BYTES", 5000)
    with pytest.raises(InputError, match="more than 5,000 bytes"):
        read(PACKERS[kind](CLEAN.encode() + b"\n" * 5000))


def test_an_archive_of_several_tables_needs_a_choice():
    packed = zipped(may_csv=CLEAN, june_xlsx=(FILES / "noise.xlsx").read_bytes())
    with pytest.raises(InputError, match=r'"may.csv", "june.xlsx".*--sheet'):
        read(packed)
    assert (read(packed, sheet="may.csv"), len(read(packed, sheet="june.xlsx"))) == (MARKET, 2)


@pytest.mark.parametrize(
    ("file", "columns", "values"),
    [
        ("ad-copy.csv", ADS, [100, 400]),
        ("pipes.csv", {}, [10, 25]),
        ("header-break.csv", {}, [10, 25]),
        ("unread.parquet", {}, [1, 2]),
    ],
)
def test_ordinary_files_are_read_without_a_word(file, columns, values):
    assert list(read(FILES / file, columns=columns).values) == values


def test_lines_are_counted_below_a_header_of_two():
    with pytest.raises(InputError, match="line 4: bid"):
        read('title\n"Max\nbid",slots\nx,s\n', columns={"bid": "Max bid"})


def test_rows_swallowed_by_a_column_that_is_not_read_get_a_warning():
    (warning,) = read_noting('value,slots,note\n1,s,"big\n2,s,small"\n')[1]
    assert "runs on to line 3" in warning


def test_a_date_that_python_cannot_hold_is_a_bad_row():
    with pytest.raises(InputError, match=r"row 1: .* out of range"):
        read(FILES / "unread.parquet", columns={"time": "expires"})


def test_a_wrong_header_is_quoted_and_not_a_row_below_it():
    with pytest.raises(InputError, match='line 1: the header has "ad", "cost", "day", "areas"'):
        read_log(FILES / "wrong-header.csv")
    with pytest.raises(InputError, match='line 2: the header has "ad", "cost"'):
        read("Report,May,\nad,cost,\na,1,bid\nb,2,x;y;z;w\n")


def test_years_far_away():
    assert read(FILES / "two-digit.csv").slots == ("1970-10-19",)
    assert read("value,from,to\n1,31-Dec-68,31/12/68\n").slots == ("2068-12-31",)
    market = read(FILES / "year-9999.csv")
    assert list(market.times) == [day("2018-10-09"), day("9999-12-31")]
    assert read("value,slots,time\n1,s,2018-01-01\n1,s,1600-01-01\n").times[0] == day("1600-01-01")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("value,slots\n1,2024-07-01 14:03\n2,2024-07-01 15:20\n", "nobody competes"),
        ("value,slots\n1,1719842580\n2,1719847200\n", "nobody competes"),
        ("value,slots\n" + "".join(f"1,id{n}\n" for n in range(20)), "nobody competes"),
        ("value,from,to\n1,1719842580,1719847200\n", "Unix times"),
        ("value,slots\n1,2024-07-01\n2,1 Jul 2024\n", "two slots"),
        ("value,slots\n1,7\n2,7.0\n", "two slots"),
        ("value,slots\n0,s\n0,s\n", "nobody bids"),
        ("value,slots,unit\n1,s,JPY\n2,s,USD\n", '--where "unit=JPY"'),
        ("value,slots,Currency\n1,s,\n1,s,yen\n2,s,dollar\n", '--where "Currency=yen"'),
    ],
)
def test_a_reading_that_is_surely_not_meant_gets_a_warning(text, words):
    (warning,) = read_noting(text)[1]
    assert words in warning


def test_what_may_well_be_meant_gets_none():
    assert len(read("value,slots\n1,2024-07-01 14:00\n2,2024-07-01 14:00\n3,2024-07-01 15:00")) == 3
    assert len(read("value,slots,currency,currency rate\n1,s,USD,1.1\n2,s,usd,1.2\n")) == 2
    assert len(read("# bumpsim 1\nvalue,slots\n" + "".join(f"1,id{n}\n" for n in range(20)))) == 20
