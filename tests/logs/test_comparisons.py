"""``<``, ``<=``, ``>`` and ``>=`` in ``--where``."""

import operator
import random
from datetime import date, timedelta
from fractions import Fraction

import pytest

from sim import InputError
from tests.logs.samples import read_noting

SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def log(cells, header="x"):
    return f"bidder;value;slots;{header}\n" + "".join(f"{n};1;s;{c}\n" for n, c in enumerate(cells))


def kept(cells, where, header="x", **options):
    return list(map(int, read_noting(log(cells, header), where=where, **options)[0].bidders))


@pytest.mark.parametrize("sign", SIGNS)
def test_numbers_are_compared_exactly(sign):
    cells = ["-2,5", "0", "0,3", "0,30000000000000000001", "3/10", "9", "10", "1.250,00 €"]
    numbers = ["-2.5", "0", "0.3", "0.30000000000000000001", "0.3", "9", "10", "1250"]
    for bound in ("0.3", "-1", "9", "19/2"):
        right = [n for n, x in enumerate(numbers) if SIGNS[sign](Fraction(x), Fraction(bound))]
        assert kept(cells, f"x {sign} {bound}") == right


@pytest.mark.parametrize("sign", SIGNS)
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y 23:59", "%d %B %Y", "%Y%m%d"])
def test_dates_are_compared_by_their_day(sign, form):
    days = [date(2024, 12, 1) + timedelta(n) for n in random.Random(1).sample(range(60), 60)]
    right = [n for n, day in enumerate(days) if SIGNS[sign](day, date(2025, 1, 2))]
    assert kept([day.strftime(form) for day in days], f"x{sign}2025-01-02") == right


def test_a_date_in_three_columns_between_two_bounds():
    cells = ["2025;June;30", "2025;July;1", "2025;July;31", "2025;August;1"]
    assert kept(cells, ["y+m+d>=2025-07-01", "y+m+d<2025-08-01"], "y;m;d") == [1, 2]


def test_the_order_of_day_and_month_is_not_guessed():
    cells = ["1/2/2025", "2/1/2025"]
    with pytest.raises(InputError, match=r"line 2: x .* is ambiguous"):
        kept(cells, "x<2025-01-15")
    assert kept(cells, "x<2025-01-15", dates="dmy") == [1]


def test_an_empty_cell_passes_no_comparison_and_is_counted():
    market, noted = read_noting(log(["5", "", "NULL", "NA", "0"]), where="x>=0")
    assert market.bidders == ("0", "4")
    assert noted == ['log.csv: --where "x>=0" left out 3 of 5 rows.']
    assert market.provenance == 'read from 5 rows: 3 left out by --where "x>=0"'


def test_a_cell_that_cannot_be_compared_is_a_bad_row_unless_it_is_left_out():
    cells = ["5;a", "five;b", "-1;a"]
    with pytest.raises(InputError, match=r'line 3: x "five" is not a number.*--skip-bad-rows'):
        kept(cells, "x>0", "x;kind")
    assert kept(cells, ["x>0", "kind=a"], "x;kind") == [0]
    market, _ = read_noting(log(cells, "x;kind"), where="x>0", skip_bad_rows=True)
    assert market.bidders == ("0",)
    assert market.provenance.endswith('1 left out by --where "x>0", 1 skipped as unusable (line 3)')


def test_a_row_that_is_left_out_is_not_bad():
    assert read_noting("value,slots\n-6.5,a\n2,a\n", where="value>0")[0].bidders == ("2",)


@pytest.mark.parametrize(
    ("cells", "where", "words"),
    [
        (["1", "2"], "x>2", '"x>2" leaves no row'),
        (["", ""], "x>2", "leaves no row"),
        (["", ""], "x>2025-01-01", "leaves no row"),
        (["1"], "y>2", 'no column "y"'),
        (["2025-01-01"], "x>2", "is not a number"),
        (["12"], "x>2025-01-01", "is not a date"),
        *[
            (["1"], f"x{rest}", "Write it like")
            for rest in (">", "<>1", ">1,5", ">1/2/2025", ">1|2")
        ],
    ],
)
def test_slips(cells, where, words):
    with pytest.raises(InputError, match=words):
        kept(cells, where)


def test_what_was_text_before_stays_text():
    assert kept(["<100", "5", ">5"], "x=<100") == [0]
    assert kept(["<100", "5", ">5"], {"x": ">5"}) == [2]
    assert kept(["yes", "no"], "age<18=yes", "age<18") == [0]
    assert kept(["1", "2"], "age>18!=1", "age>18") == [1]
