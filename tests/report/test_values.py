import csv
import io
import json
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from experiments.report.json_text import json_pieces
from experiments.report.spreadsheet import table_csv
from experiments.report.values import jsonable, shared_decimals, shown


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Fraction(0), "0"),
        (Fraction(100), "100"),
        (Fraction("-1234.5678"), "-1,234.5678"),
        (Fraction("0.03125"), "0.03125"),
        (Fraction(2, 3), "0.666667"),
        (Fraction("36543.80875"), "36,543.81"),
        (Fraction("1.9999999"), "2.00000"),
        (Fraction("99999999999999.9999"), "99,999,999,999,999.9999"),
        (Fraction(10**100), "1e+100"),
        (Fraction(1, 10**9), "1e-09"),
        (0.123456, "0.1235"),
        (-0.0, "0"),
        (float("inf"), "inf"),
        (float("nan"), ""),
        (np.int64(12345), "12,345"),
        (np.True_, "yes"),
        (("a", Fraction(1, 2)), "a, 0.5"),
    ],
)
def test_shown(value, text):
    assert shown(value) == text


def test_an_amount_is_right_to_its_last_digit():
    rng = random.Random(0)
    for _ in range(2000):
        value = Fraction(rng.randint(-(10**9), 10**9), rng.choice([1, 3, 8, 100, 7**7, 10**7]))
        text = shown(value).replace(",", "")
        assert 2 * abs(Fraction(text) - value) <= Fraction(1, 10 ** len(text.partition(".")[2]))
        assert Fraction(shown(value, exact=True)) == value


def test_a_frame_as_json_keeps_the_type_of_each_cell():
    cells = [1, True, 1.0, Fraction(1), None, np.nan, np.inf, "1"]
    frame = pd.DataFrame({"x": pd.Series(cells, dtype=object)}).rename_axis("n")
    rows = jsonable(frame, exact=True)
    assert json.dumps([row["x"] for row in rows]) == '[1, true, 1.0, "1", null, null, null, "1"]'
    assert [row["n"] for row in rows] == list(range(8))


@pytest.mark.parametrize("rows", [0, 1, 50_001])
def test_json_in_pieces_is_the_same_text(rows):
    cells = [('"é%s', Fraction(1, 3), (1, 2), 0.5), (None, None, (), np.nan)] * rows
    frame = pd.DataFrame(cells[:rows], columns=["95%", "b", 3, "d"])
    data = {"table": frame, "more": {"x": Fraction(1, 2)}}
    first = {"95%": '"é%s', "b": "1/3", "3": [1, 2], "d": 0.5}
    second = {"95%": None, "b": None, "3": [], "d": None}
    plain = {"table": ([first, second] * rows)[:rows], "more": {"x": "1/2"}}
    same = "".join(json_pieces(data, exact=True)) == json.dumps(plain)
    assert same


def test_no_cell_of_a_saved_table_is_a_formula():
    names = ["=1+1", "+a", "-b", "@c", " =d", "\te", "'=f", "007", "é"]
    frame = pd.DataFrame({"=name": names, "amount": Fraction(-1, 4)})
    for exact, amount in ((False, "-0.25"), (True, "-1/4")):
        data = table_csv(frame, exact)
        assert data.startswith(b"\xef\xbb\xbf")
        header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
        assert header == ["'=name", "amount"]
        assert rows == [[text, amount] for text in [*(f"'{n}" for n in names[:7]), "007", "é"]]


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([Fraction(14), Fraction("-6.15"), None], ["14.00", "-6.15", ""]),
        ([Fraction(1000, 3), Fraction(1, 3000), Fraction(0)], ["333.3333", "0.0003", "0.0000"]),
        ([0.4222, -0.06968, -1e-17], ["0.4222", "-0.0697", "0.0000"]),
        ([0.25, 1.0, float("inf")], ["0.25", "1.00", "inf"]),
        ([1, 2], None),
        ([Fraction(1), Fraction(1, 10**12)], None),
    ],
)
def test_a_column_shares_its_decimals(values, texts):
    assert shared_decimals(values) == texts
