"""Cells that could be read as something that their owner did not mean."""

import io
import zipfile
from datetime import date
from fractions import Fraction

import openpyxl
import pytest

from sim import InputError, settle
from tests.logs.samples import FILES, read, read_noting


def amounts(*cells):
    return "value,slots\n" + "".join(f'"{cell}",s\n' for cell in cells)


@pytest.mark.parametrize("code", ["AED", "THB", "IDR", "NGN", "ETB", "EGP", "XOF", "ZWG", "HRK"])
def test_any_currency_code_is_read(code):
    assert list(read(amounts(f"420.50 {code}", f"{code}9")).values) == [Fraction(841, 2), 9]


@pytest.mark.parametrize(
    "cells",
    [
        ("980 EUR", "2.450 EUR"),
        ("980 EUR", "2.450"),
        ("R$ 2.450",),
        ("2.450 kr",),
        ("IDR 2.450",),
        ("$2.450 COP",),
    ],
)
def test_a_point_before_three_digits_needs_a_choice_where_it_may_part_thousands(cells):
    with pytest.raises(InputError, match="is ambiguous"):
        read(amounts(*cells))
    assert read(amounts(*cells), decimal="comma").values[len(cells) - 1] == 2450


@pytest.mark.parametrize("cells", [("$2.450",), ("2.450 GBP",), ("2.450 EUR", "9.5 EUR")])
def test_elsewhere_it_is_a_decimal_point(cells):
    assert read(amounts(*cells)).values[0] == Fraction(245, 100)


def test_a_code_tells_one_dollar_from_another_and_a_unit_is_no_currency():
    assert list(read(amounts("$5 USD", "$6", "7 USD")).values) == [5, 6, 7]
    for cells, words in (("$5 USD", "$6 CAD"), "another currency"), (("5 PCS",), "not a number"):
        with pytest.raises(InputError, match=words):
            read(amounts(*cells))


def test_a_column_of_words_that_are_also_codes_is_no_column_of_currencies():
    assert len(read("value,slots,kind\n1,a,STD\n2,a,TOP\n3,a,ALL\n")) == 3
    for header, one, other in ("kind", "THB", "AED"), ("currency", "ALL", "TOP"):
        (warning,) = read_noting(f"value,slots,{header}\n1,a,{one}\n2,a,{other}\n")[1]
        assert "as if in one currency" in warning


@pytest.mark.parametrize(
    "name",
    ["Total", "GRAND TOTAL", "Subtotal:", "Total (3 rows)", "Summe", "Acme Total", "Total général"],
)
def test_a_row_called_a_total_gets_a_warning_whose_remedy_works(name):
    text = f"bidder,value,slots\na,1,s\n{name},1,s\nTotally,2,s\n"
    market, (warning,) = read_noting(text)
    assert (len(market), f'"{name}" in line 3 looks like a total' in warning) == (3, True)
    assert read_noting(text, where=warning.split('"')[-2])[0].bidders == ("a", "Totally")


def test_so_does_a_last_row_that_sums_the_others():
    assert "line 7 looks like the total" in read_noting(amounts(5, 3, 9, 4, 7, 28))[1][0]
    assert (len(read(amounts(5, 3, 9, 4, 7, 29))), len(read(amounts(1, 1, 2, 4)))) == (6, 4)


@pytest.mark.parametrize(
    "mark", ["NULL", "NaN", "NaT", "#N/A", "\\N", "(blank)", "<NA>", "NA", "#REF!", "0000-00-00"]
)
def test_a_mark_for_nothing_as_a_slot_gets_a_warning(mark):
    market, (warning,) = read_noting(f"value,slots\n1,2025-06-10\n2,{mark}\n")
    assert (market.slots[1], f'slots "{mark}" in line 3' in warning) == (mark, True)


def test_so_does_one_as_a_name_but_not_north_america():
    assert (
        'bidder "null"' in read_noting("bidder,value,slots\nnull,1,s\nnull,2,t", merge=True)[1][0]
    )
    assert 'owner "NULL"' in read_noting("owner,value,slots\nNULL,1,s\nNULL,1,t")[1][0]
    assert read("value,slots\n1,NA\n2,EU\n3,Nullarbor").slots == ("NA", "EU", "Nullarbor")


def windows(*pairs):
    return "value,from,to\n" + "".join(f"{n},{pair}\n" for n, pair in enumerate(pairs, 1))


@pytest.mark.parametrize("slip", ["05/05/2", "10/12/2", "25/04/21"])
@pytest.mark.parametrize("place", [0, 2])
def test_one_slip_among_dates_is_a_bad_row_and_decides_nothing(slip, place):
    pairs = ["04/14/21,04/15/21", "04/05/21,04/06/21", "04/19/21,04/19/21"]
    clean = read(windows(*pairs))
    pairs.insert(place, f"{slip},04/06/21")
    with pytest.raises(InputError, match=f"line {place + 2}: .* is not a date"):
        read(windows(*pairs))
    assert read_noting(windows(*pairs), skip_bad_rows=True)[0].choice_sets == clean.choice_sets
    assert clean.choice_sets[1] == ("2021-04-05", "2021-04-06")


def test_dates_that_do_not_show_one_order_still_need_a_choice():
    for pairs, words in (
        (["04/05/21,04/06/21"], "is ambiguous"),
        (["04/14/21,04/15/21", "04/16/21,04/17/21", "25/04/21,26/04/21"], "another order"),
    ):
        with pytest.raises(InputError, match=words):
            read(windows(*pairs), skip_bad_rows=True)
    assert read(windows("21/4/5,21/4/6", "21/4/10,21/4/10")).slots[0] == "2021-04-05"


def test_one_date_that_shows_the_year_first_settles_it_with_a_warning():
    text = windows("21/3/5,21/3/10", "21/3/11,21/3/11")
    market, (warning,) = read_noting(text)
    assert market.slots == tuple(f"2021-03-{day:02}" for day in range(5, 12))
    assert ('only "21/3/5" in line 2' in warning, read(text, dates="ymd")) == (True, market)
    assert read(windows("40/3/5,40/3/10")).slots[0] == "2040-03-05"


def test_one_slip_does_not_outvote_dates_with_the_year_first():
    text = windows("21/4/5,21/4/6", "21/4/7,21/4/7", "04/15/21,04/15/21")
    market, _ = read_noting(text, skip_bad_rows=True)
    assert market.slots == ("2021-04-05", "2021-04-06", "2021-04-07")


def test_a_range_that_falls_is_a_bad_row():
    market, (warning,) = read_noting(amounts(18, "774210-2", 25), skip_bad_rows=True)
    assert (list(market.values), "line 3" in warning) == ([18, 25], True)


@pytest.mark.parametrize("cell", ["1/2-3/4", "1e3k-5k", ">1M"])
def test_any_other_range_needs_a_choice(cell):
    with pytest.raises(InputError, match="is a range"):
        read(amounts(cell, 3), skip_bad_rows=True)


@pytest.mark.parametrize("end", ["", "NULL", "9999-12-31", "0000-00-00"])
def test_open_windows_end_where_the_user_says(end):
    text = windows(f"2025-06-10,{end}", "2025-06-10,2025-06-10")
    market = read(text, open_end=date(2025, 6, 12))
    assert market == read(windows("2025-06-10,2025-06-12", "2025-06-10,2025-06-10"))
    assert "1 ended by --open-end 2025-06-12" in market.provenance


def test_the_flag_for_open_windows(cli, tmp_path):
    (log := tmp_path / "ads.csv").write_text("value,from,until\n1,3,\n")
    cli("run", log).assert_refused("line 2", "--open-end")
    cli("run", log, "--open-end", "soon").assert_refused('--open-end is "soon"')
    cli("run", log, "--open-end", 2).assert_refused("line 2", "ends before it starts")
    assert "on 2 slots" in cli("run", log, "--open-end", 5, "--json").json["settings"]["market"]
    log.write_text("value,slots\n1,s\n")
    cli("run", log, "--open-end", 5).assert_refused("needs a column")


def leaving(time, withdraw, second="2025-03-01 10:00"):
    text = f"value,slots,time,withdraw\n120,s,{second},\n100,s,{time},{withdraw}\n"
    return read(text).with_rules(mechanism="withdrawal:penalty=0")


@pytest.mark.parametrize("zone", ["", "-11:00", "+11:00"])
def test_a_withdrawal_on_the_day_of_the_bid_comes_just_after_it(zone):
    market = leaving(f"2025-01-05 14:30{zone}", "2025-01-05", f"2025-03-01 10:00{zone}")
    assert market.withdrawals[0] == market.times[0]
    assert [settle(market).status(row) for row in (0, 1)] == ["withdrawn", "survivor"]


@pytest.mark.parametrize("withdraw", ["2025-01-04", "2025-01-05 09:00"])
def test_an_earlier_one_names_its_line_once_it_matters(withdraw):
    market = leaving("2025-01-05 14:30", withdraw)
    assert settle(market.with_rules(mechanism="paper")).status(0) == "survivor"
    with pytest.raises(InputError, match=r"log.csv, line 3: .* withdraws before"):
        settle(market)


def test_midnight_is_no_day_where_times_have_no_date():
    with pytest.raises(InputError, match="withdraws before"):
        settle(leaving("14:30", "00:00", "16:00"))


def test_the_order_of_a_withdrawals_day_and_month_is_not_guessed():
    with pytest.raises(InputError, match=r"line 3: withdraw .* is ambiguous"):
        settle(leaving("2025-01-01", "01/02/2025"))
    assert leaving("2025-01-01", "02/13/2025") == leaving("2025-01-01", "2025-02-13")


@pytest.mark.parametrize(
    ("stored", "meant"),
    [
        ("top_x000D_\n", "top"),
        ("a_x000d_\nb", "a\nb"),
        ("a_x005F_x000D_", "a_x000D_"),
        ("ad_x1080_v2", "ad_x1080_v2"),
        ("_xD83D__xDE00_", "😀"),
    ],
)
def test_a_workbooks_escapes(stored, meant):
    book = openpyxl.Workbook()
    book.active.append(["value_x000D_", "slots"])
    book.active.append([1, stored])
    book.save(saved := io.BytesIO())
    assert read(saved.getvalue()).slots == (meant,)
    parts = zipfile.ZipFile(FILES / "pandas-formula.xlsx")  # which has a table of shared strings
    with zipfile.ZipFile(shared := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            archive.writestr(name, parts.read(name).replace(b">a<", f">{stored}<".encode()))
    assert read(shared.getvalue(), columns={"bid": None}).slots == (meant,)
