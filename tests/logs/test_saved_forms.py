"""However a log was saved, it means what its clean form means."""

import io
import json
import re
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sim import InputError, read_log
from tests.logs.samples import CLEAN, MARKET, read, read_noting
from tests.support import DATA, bumpsim, needs_data

HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def dated(pattern):
    text = CLEAN
    for day in ("2018-10-19", "2018-10-03", "2018-10-21", "2018-11-02"):
        text = text.replace(day, f'"{datetime.fromisoformat(day):{pattern}}"')
    return text


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "decomposed accents": CLEAN.replace("é", "e\u0301").replace("ü", "u\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "Excel's separator line": f"sep=;\n{EUROPEAN}",
    "euros": EUROPEAN.replace("1250,5", "1.250,50 €").replace("3000,75", "3\xa0000,75\xa0€"),
    "dollars": CLEAN.replace("1250.5", '"$1,250.50"').replace("1300", '"$1,300"'),
    "francs": CLEAN.replace("1250.5", "CHF 1'250.50"),
    "exponents and fractions": CLEAN.replace("1250.5", "1.2505E+03").replace("12.25", "49/4"),
    "header case": f" Bidder,VALUE , Bid,Slots,Time\n{BODY}",
    "spaces": CLEAN.replace(",", " , ").replace("|", " | "),
    "all quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in CLEAN.splitlines()),
    "extra columns": "".join(f"note,{row},,\n" for row in CLEAN.splitlines()),
    "trailing separators": f"{HEADER}\n" + BODY.replace("\n", ",,\n"),
    "title": f"Bids; October, 2018\n\nExported by the seller,,,,\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    **{
        pattern: dated(pattern)
        for pattern in (
            "%d/%m/%Y",
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%Y",
            "%Y/%m/%d %H:%M:%SZ",
            "%Y-%m-%dT%H:%M:%S+02:00",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a, %d %b %Y %H:%M:%S GMT",
            "%Y%m%d",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form):
    assert read(FORMS[form]) == MARKET


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Müller’s café"),
        ("cp1250", "Přemysl Šťastný"),
        ("cp1251", "Газпром Москва"),
        ("cp1253", "Γιώργος Νίκος"),
        ("cp932", "スポーツ"),
        ("cp949", "삼성전자"),
        ("gbk", "北京公司"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_given(page, name):
    data = f"bidder,value,slots\n{name},1,s\n".encode(page)
    market, (warning,) = read_noting(data)
    assert market.bidders == (name,)
    assert page in warning
    assert "--encoding" in warning
    assert read(data, encoding=page) == market


def test_damaged_utf8_is_not_taken_for_a_code_page():
    with pytest.raises(InputError, match=r"line 5: this is not UTF-8"):
        read(CLEAN.encode().replace(b"zenith", b"zen\xffith"))


def frame():
    return pd.DataFrame(
        {
            "bidder": ["Müller", "NA", "007", "zenith"],
            "value": [1250.5, 0, 12.25, None],
            "bid": [1300, 0.5, None, 3000.75],
            "slots": ["front|sports", "front", "sports|café", "*"],
            "time": pd.to_datetime(["2018-10-19", "2018-10-03", "2018-10-21", "2018-11-02"]),
        }
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.convert_dtypes(),
        lambda table: table.set_index("bidder"),
        lambda table: table.assign(slots=table.slots.str.split("|")),
        lambda table: table.assign(time=table.time.dt.tz_localize("UTC")),
        lambda table: table.assign(time=table.time - datetime(2018, 10, 12)),
        lambda table: table.astype({"slots": "category", "value": np.float32}),
    ],
)
def test_frames_and_parquet(change):
    table = change(frame())
    assert read(table) == MARKET
    assert read(table.to_parquet()) == MARKET


def test_typed_numbers_are_their_decimal_text():
    for column in (
        np.float32([0.1, 1.234]),
        pd.arrays.SparseArray([0.1, 1.234]),
        [Decimal("0.1"), Fraction(617, 500)],
    ):
        market = read(pd.DataFrame({"value": column, "slots": "s"}), decimal="comma")
        assert list(market.values) == [Fraction(1, 10), Fraction(617, 500)]


def test_a_frames_row_with_only_an_unread_cell_is_not_dropped():
    table = pd.DataFrame({"value": [1, None, None], "slots": ["s", None, None]})
    assert len(read(table)) == 1
    with pytest.raises(InputError, match="row 3: the amount is missing"):
        read(table.assign(note=[None, None, "call back"]))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_workbook_with_a_cover_and_a_title():
    table = frame().astype(object).where(frame().notna(), None)
    rows = [["October"], [], list(table), *table.to_numpy().tolist()]
    assert read(workbook(cover=[["Read me"]], bids=rows)) == MARKET


def test_workbook_with_two_logs_needs_a_choice():
    data = workbook(
        may=[["value", "slots"], [1, datetime(2018, 5, 1)]],
        june=[["value", "slots", "time"], [2, 7, timedelta(hours=30)], [3, 7, timedelta(hours=4)]],
    )
    with pytest.raises(InputError, match=r'"may", "june".*--sheet'):
        read(data)
    assert read(data, sheet="may").slots == ("2018-05-01",)
    assert list(read(data, sheet="june").values) == [3, 2]
    with pytest.raises(InputError, match='Did you mean "june"'):
        read(data, sheet="jun")


def test_a_formula_that_was_never_computed_is_not_an_empty_cell():
    data = workbook(bids=[["value", "bid", "slots"], [1, "=A2*2", "s"]])
    with pytest.raises(InputError, match=r'sheet "bids", row 2: the formula "=A2\*2".*recalculate'):
        read(data)


def test_a_computed_formula_is_its_result():
    parts = zipfile.ZipFile(io.BytesIO(workbook(bids=[["bid", "slots"], ["=2*3", "s"]])))
    with zipfile.ZipFile(computed := io.BytesIO(), "w") as book:
        for name in parts.namelist():
            book.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>6</v>", parts.read(name)))
    assert list(read(computed.getvalue()).bids) == [6]


def test_a_worksheets_row_with_only_an_unread_cell_is_not_dropped():
    data = workbook(bids=[["bid", "slots", "note"], [1, "s"], [], [None, None, "call back"]])
    with pytest.raises(InputError, match="row 4: the amount is missing"):
        read(data)


def test_a_file_is_known_by_its_content(tmp_path):
    (tmp_path / "bids.xlsx").write_text(CLEAN, encoding="utf-8")
    frame().to_excel(tmp_path / "book.xlsx", index=False)
    assert read_log(tmp_path / "bids.xlsx") == MARKET
    assert read_log((tmp_path / "book.xlsx").rename(tmp_path / "book.csv")) == MARKET


def test_standard_input():
    ran = bumpsim("run", "-", "--json", stdin=EUROPEAN)
    assert [bid["bidder"] for bid in json.loads(ran.stdout)["bids"]] == list(MARKET.bidders)


@needs_data
@pytest.mark.parametrize(
    ("log", "flags"),
    [
        ("ebay-palm", "--columns slots=auctionid,time=bidtime --merge"),
        (
            "snapchat-2018",
            "--columns bidder=ADID,value=CPM,time=StartDate,from=StartDate,to=EndDate",
        ),
    ],
)
def test_exports_give_the_totals_of_their_clean_logs(cli, log, flags):
    entries = json.loads((DATA / "expected.json").read_text())
    for entry in [entry for entry in entries if entry["log"] == f"{log}.csv"]:
        rules = ("--alpha", entry["alpha"], "--gamma", entry["gamma"], "--json", "--exact")
        totals = cli("run", DATA / f"{log}-export.csv", *flags.split(), *rules).json["totals"]
        assert {name: totals[name] for name in entry["totals"]} == entry["totals"]
    assert totals["survivors"]
