"""A hotel's export as bids for bundles: nights, rates and cancellations."""

import csv
import io
import json
import random
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cache

import openpyxl
import pandas as pd
import pytest

from experiments.markets import open_market
from experiments.studies import read_study
from sim import Bid, InputError, Market, MarketGenerator, Rules, settle, write_log
from tests.logs.samples import read, read_noting
from tests.support import DATA, needs_data

STAY = """\
guest,rate,arrival,nights,booked
Aspen,100,2025-06-10,3,2025-01-05
Birch,110,2025-06-11,1,2025-02-01
Cedar,120,2025-06-12,1,2025-03-01
"""
NAMED = {"bidder": "guest", "from": "arrival", "time": "booked"}
EXPORT = {
    "rate": "adr",
    "lead": "lead_time",
    "from": "arrival_date_year+arrival_date_month+arrival_date_day_of_month",
    "nights": "stays_in_weekend_nights+stays_in_week_nights",
}
CANCELLING = EXPORT | {"withdraw": "reservation_status_date if reservation_status!=Check-Out"}


def flag(columns):
    return "--columns=" + ",".join(f"{column}={name}" for column, name in columns.items())


def fates(market):
    outcome = settle(market)
    return {bidder: str(outcome.status(bidder)) for bidder in market.bidders}


def test_a_stay_holds_all_its_nights_for_the_rate_of_each(cli, tmp_path):
    (log := tmp_path / "stay.csv").write_text(STAY)
    columns = NAMED | {"rate": "rate", "nights": "nights"}
    ran = cli("run", log, "--bundles", flag(columns), "--json")
    assert [ran.json["totals"][key] for key in ("efficiency", "rejected")] == [300, 2]
    assert ran.err == ""
    market = read(STAY, columns=NAMED, bundles=True)
    assert (market[0].value, market[0].slots) == (300, ("2025-06-10", "2025-06-11", "2025-06-12"))
    assert fates(market) == {"Aspen": "survivor", "Birch": "rejected", "Cedar": "rejected"}


def test_without_bundles_a_bid_takes_one_night_at_its_rate_and_is_warned():
    market, (warning,) = read_noting(STAY, columns=NAMED)
    assert list(market.values) == [100, 110, 120]
    assert "1 of 3 bids span several nights. Without --bundles" in warning


def test_the_warnings_about_stays_know_of_bundles():
    text = "value,check_in,check_out\n5,2025-06-10,2025-06-12\n"
    until, to = ({"from": "check_in", end: "check_out"} for end in ("until", "to"))
    assert "--bundles" in read_noting(text, columns=until)[1][0]
    assert "--bundles" in read_noting(text, columns=to)[1][0]
    assert len(read(text, columns=until, bundles=True)[0].slots) == 2
    (warning,) = read_noting(text, columns=to, bundles=True)[1]
    assert warning.endswith('use --columns "until=check_out".')
    (warning,) = read_noting(STAY, columns=NAMED | {"value": "rate"}, bundles=True)[1]
    assert '--columns "rate=rate"' in warning


def test_rates_are_exact_and_count_the_slots_that_are_wanted():
    text = "rate,b,slots,wants\n0.1,,a|b|c,\n1/3,,a|b|c,a|b\n2,5,a|b,\n,7,a|b,\n4e18,,*,\n"
    market = read(text, columns={"rate": "rate", "bid": "b"}, bundles=True)
    assert list(market.values) == [Fraction(3, 10), Fraction(2, 3), 4, 7, 12 * 10**18]
    assert list(market.bids) == [Fraction(3, 10), Fraction(2, 3), 5, 7, 12 * 10**18]


@pytest.mark.parametrize("start", ["2025-06-30", "30.06.2025", "20250630"])
def test_nights_add_up_and_lead_counts_back_from_the_first(start):
    text = f"rate,from,a,b,lead\n10,{start},2,1.0,0\n20,{start},0,1,5\n"
    market, _ = read_noting(text, columns={"nights": "a+b"}, bundles=True)
    assert market[1].slots == ("2025-06-30", "2025-07-01", "2025-07-02")
    assert (market.bidders, list(market.values)) == (("2", "1"), [20, 30])


def test_nights_from_a_frame_and_on_numbered_slots():
    frame = pd.DataFrame({"rate": [0.1, 2], "from": [9, 10], "nights": [3.0, 1.0]})
    bids = [Bid("1", "0.3", ["9", "10", "11"]), Bid("2", 2, "10")]
    assert read(frame, bundles=True) == Market.of(bids, Rules(bundles=True))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("value,slots{}\n5,a|b{}\n", {}),
        ("bid,from,to{}\n5,1,2{}\n", {}),
        ("value,from,until{}\n5,1,3{}\n", {}),
        ("value,slots,from{}\n5,a,1{}\n6,,1{}\n", {}),
        ("price,day,date{}\n5,1,x{}\n", {"bid": "price", "slots": "day"}),
        ("rate,slots\nvalue,slots{}\n5,a{}\n", {}),
    ],
)
@pytest.mark.parametrize("cells", [",9,4", ",high,many"])
def test_columns_that_were_ignored_still_are(text, columns, cells):
    def reading(*extra):
        return read_noting(text.format(*extra), columns=columns, skip_bad_rows=True)

    assert reading(",rate,nights", cells, cells) == reading("", "", "")


def test_a_sheet_of_rates_does_not_rival_a_sheet_of_values():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for header, amount in (("rate", 1), ("value", 2)):
        sheet = book.create_sheet(header)
        sheet.append([header, "slots"])
        sheet.append([amount, "a"])
    book.save(file)
    assert list(read(file.getvalue()).values) == [2]
    assert list(read(file.getvalue(), sheet="rate").values) == [1]


def test_columns_that_are_named_replace_the_usual_ones():
    text = "value,adr,from,until,n\n1,5,1,2,3\n"
    assert read(text, columns={"rate": "adr", "nights": "n"}, bundles=True)[0].value == 15
    for columns, words in [
        ({"rate": "adr", "value": "value"}, "both value and rate"),
        ({"nights": "n", "until": "until"}, "both until and nights"),
        ({"nights": "n", "slots": "until", "from": None}, "nights needs a first day"),
        ({"rate": "adr+value"}, "rate cannot be made of 2"),
    ]:
        with pytest.raises(InputError, match=words):
            read(text, columns=columns)


LONG = "|".join(map(str, range(401)))


@pytest.mark.parametrize(
    ("header", "good", "bad", "words"),
    [
        *[
            ("from,nights", "1,400", f"1,{nights}", "Give a whole number from 1 to 400")
            for nights in ("0", "-1", "2.5", "1.000", "two", "2+", "401", "1e9", "9" * 5000)
        ],
        ("from,nights", "1,400", "1,", "nights is missing. Give the length"),
        ("from,nights", "9999-12-31,1", "9999-12-31,2", "ends after 9999"),
        ("from,until", "1,401", "1,402", "more than 400 slots. Shorten"),
        ("from,to", "1,400", "1,99999999", "more than 400 slots. Shorten"),
        ("slots", LONG[2:], LONG, "more than 400 slots. Name fewer"),
        ("slots,wants", "a,a", f"a,{LONG}", "more than 400 slots. Name fewer"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_length_is_a_bad_row(header, good, bad, words):
    text = f"rate,{header}\n1,{good}\n1,{bad}\n"
    with pytest.raises(InputError, match=rf"^log.csv, line 3: .*{words}.*--skip-bad-rows"):
        read(text, bundles=True)
    assert read_noting(text, bundles=True, skip_bad_rows=True)[0].bidders == ("1",)


def test_an_open_end_prices_the_nights_up_to_it():
    text = "rate,from,until\n10,2025-06-10,\n"
    assert read(text, bundles=True, open_end="2025-06-14")[0].value == 40
    with pytest.raises(InputError, match=r"line 2: .*more than 400"):
        read(text, bundles=True, open_end="2027-06-14")
    with pytest.raises(InputError, match="needs a column to or until"):
        read(STAY, columns=NAMED, open_end="2025-06-14")


def test_merging_adds_up_the_amounts_of_a_bundles_parts():
    rows = ",from,nights\nann,10,1,2\nbob,7,1,1\nann,25.5,3,1\n"
    for amount, right in (("rate", "45.5"), ("value", "35.5")):
        market = read(f"bidder,{amount}{rows}", bundles=True, merge=True)
        assert list(market) == [Bid("ann", right, ["1", "2", "3"]), Bid("bob", 7, "1")]
    for more, words in (("bob,8,1,1", "two amounts for one slot"), ("bob,8,2,400", "over 400")):
        with pytest.raises(InputError, match=rf'line 3: .*"bob" {words}.*--columns bidder='):
            read(f"bidder,rate{rows}{more}\n", bundles=True, merge=True)
    with pytest.raises(InputError, match=r"repeated .* For a stay in each row"):
        read(f"bidder,rate{rows}", bundles=True)


def test_an_owner_wants_one_bundle():
    with pytest.raises(InputError, match="wants one bundle"):
        read("value,slots,owner\n1,a,x\n2,b,x\n", bundles=True)


def test_a_logs_first_line_says_bundles_unless_the_caller_says_otherwise():
    text = "# bumpsim 1 bundles=True\nrate,from,nights\n10,1,3\n"
    assert (read(text).rules.bundles, read(text)[0].value) == (True, 30)
    assert (read(text, bundles=False).rules.bundles, read(text, bundles=False)[0].value) == (
        False,
        10,
    )


def export(seed):
    """Invented bookings for a fortnight. Some cancel on the day of booking, and some before."""
    rng = random.Random(seed)
    headers = [
        *"+".join(EXPORT.values()).split("+"),
        "reservation_status",
        "reservation_status_date",
    ]
    lines = [",".join(headers)]
    for _ in range(40):
        first, lead = date(2025, 6, 25) + timedelta(rng.randrange(14)), rng.randrange(9)
        nights = rng.randrange(3), rng.randrange(1, 4)
        status, days = rng.choice(
            [("Check-Out", sum(nights))] * 3
            + [("No-Show", 0), ("Canceled", -rng.randint(0, lead + 1))]
        )
        rate = rng.choice(["40", "80", "99.9", "250"])
        cells = rate, lead, first.year, first.strftime("%B"), first.day, *nights, status
        lines.append(",".join(map(str, [*cells, first + timedelta(days)])))
    return "\n".join(lines) + "\n"


def fates_by_hand(text, rooms):
    """Each row's fate at γ = 1, from the definitions, and with nothing of bumpsim's."""
    stays = []
    for number, row in enumerate(csv.DictReader(io.StringIO(text)), 1):
        written = " ".join(map(row.get, EXPORT["from"].split("+")))
        first = datetime.strptime(written, "%Y %B %d").toordinal()
        nights = sum(int(row[name]) for name in EXPORT["nights"].split("+"))
        left = date.fromisoformat(row["reservation_status_date"]).toordinal()
        left = 10**9 if row["reservation_status"] == "Check-Out" else left
        booked, bid = first - int(row["lead_time"]), Fraction(row["adr"]) * nights
        stays += [(booked, number, range(first, first + nights), bid, max(left, booked))] * (
            nights > 0
        )
    fate, held = {}, {}
    for place, (booked, number, nights, bid, left) in enumerate(sorted(stays)):
        held = {guest: stay for guest, stay in held.items() if stay[2] >= booked}
        full = [
            night for night in nights if sum(night in stay[0] for stay in held.values()) == rooms
        ]

        @cache
        def cheapest(night, full=tuple(full), held=held):
            """The cost, the seniority and the guests of the best set that frees later nights."""
            need = next((later for later in full if later >= night), None)
            if need is None:
                return 0, 0, ()
            ways = [(g, s, cheapest(s[0].stop)) for g, s in held.items() if need in s[0]]
            return min((s[1] + r[0], s[3] + r[1], (g, *r[2])) for g, s, r in ways)

        cost, _, guests = cheapest(0)
        fate[str(number)] = "rejected"
        if bid > 0 and bid >= 2 * cost:
            for guest in guests:
                fate[guest] = "bumped"
                del held[guest]
            held[str(number)] = nights, bid, left, 2 ** (len(stays) - place)
            fate[str(number)] = "survivor" if left == 10**9 else "withdrawn"
    return fate


@pytest.mark.parametrize("seed", range(12))
def test_guests_who_cancel_free_their_rooms(seed):
    market, _ = read_noting(export(seed), columns=CANCELLING, bundles=True, capacity=2)
    right = fates_by_hand(export(seed), 2)
    assert fates(market) == right
    assert {"survivor", "withdrawn", "rejected"} <= set(right.values())


GUESTS = """\
bidder,value,slots,time,status,changed
ann,100,n,2025-01-05 14:30,{},{}
bob,90,n,2025-01-06 09:00,Stayed,whenever
"""
IF = {"withdraw": "changed if status=Canceled"}


def test_a_cancellation_on_the_day_of_booking_or_before_comes_just_after_it():
    same = read(GUESTS.format("Canceled", "2025-01-05"), columns=IF)
    early, (warning,) = read_noting(GUESTS.format("Canceled", "2024-12-31"), columns=IF)
    assert fates(same) == fates(early) == {"ann": "withdrawn", "bob": "survivor"}
    assert warning.startswith("log.csv, line 2: withdraw is before the time of the bid")


@pytest.mark.parametrize("when", ["", "NULL", "2025-02-30"])
def test_a_cancellation_needs_its_date(when):
    text = GUESTS.format("Canceled", when) + "cat,1,n,2025-01-07 09:00,Canceled,2025-01-08\n"
    with pytest.raises(InputError, match=r"line 2: withdraw .*--skip-bad-rows"):
        read(text, columns=IF)
    assert read_noting(text, columns=IF, skip_bad_rows=True)[0].bidders == ("bob", "cat")


def test_a_status_that_no_row_has_is_pointed_out():
    market, (warning,) = read_noting(GUESTS.format("Cancelled", "2025-01-05"), columns=IF)
    assert market.withdrawals is None
    assert 'no row has the "Canceled"' in warning
    assert 'holds "Cancelled", "Stayed"' in warning


def test_a_header_with_if_in_it_is_still_a_header():
    market = read("value,slots,gone if x=1\n1,a,5\n1,a,\n", columns={"withdraw": "gone if x=1"})
    assert (market.withdrawals, market.rules) == ((5, None), Rules())


def test_the_date_alone_is_warned_of_with_the_remedy():
    columns = EXPORT | {"withdraw": "reservation_status_date"}
    (warning,) = read_noting(export(0), columns=columns, bundles=True)[1]
    assert "40 of 40 rows have a time to withdraw" in warning
    assert '"withdraw=reservation_status_date if STATUS=Canceled"' in warning


def test_flags_a_study_and_the_saved_log_give_one_market(cli, tmp_path):
    (log := tmp_path / "export.csv").write_text(export(0))
    market, _ = read_noting(log, columns=CANCELLING, bundles=True, capacity=2, where="adr>40")
    table = "".join(f'{column} = "{name}"\n' for column, name in CANCELLING.items())
    (study := tmp_path / "study.toml").write_text(
        f'market = "export.csv"\nbundles = true\ncapacity = 2\nwhere = "adr>40"\n[columns]\n{table}'
    )
    with pytest.warns(UserWarning, match="left out|is before"):
        assert read_study(study, "tournament").open() == market
    write_log(market, saved := tmp_path / "saved.csv")
    assert read(saved) == market
    flags = "--bundles", "--capacity=2", "--where=adr>40", flag(CANCELLING)
    totals = cli("run", log, *flags, "--json").json["totals"]
    assert cli("run", saved, "--json").json["totals"] == totals
    assert totals["survivors"] == list(fates(market).values()).count("survivor")


@pytest.mark.parametrize("choices", ["windows", "random"])
def test_generated_bundles_replay_without_flags(cli, tmp_path, choices):
    log = tmp_path / "market.csv"
    assert cli("generate", log, "--bundles", "--choices", choices, "--seed", 3).status == 0
    market = MarketGenerator(choices=choices, rules=Rules(bundles=True)).draw(3)
    assert read(log) == market
    assert set(market.choices.sizes.tolist()) == {1, 2, 3}
    (study := tmp_path / "study.toml").write_text(
        f'market = "generated:choices={choices}"\nbundles = true'
    )
    assert read_study(study, "sweep").open().draw(3) == market
    assert open_market(f"generated:choices={choices}", seed=3, bundles=True) == market


@needs_data
def test_the_resorts_export_has_the_clean_logs_totals(cli):
    where = "--where=reservation_status=Check-Out", "--where=adr>0"
    flags = "--bundles", "--capacity=120", "--skip-bad-rows", *where, flag(EXPORT), "--json"
    totals = cli("run", DATA / "resort-2016-export.csv", *flags).json["totals"]
    right = json.loads((DATA / "stays.json").read_text())[0]["totals"]
    assert {key: totals[key] for key in right} == {k: float(Fraction(v)) for k, v in right.items()}


@needs_data
def test_the_resorts_cancellations():
    text = (DATA / "resort-2016-export.csv").read_text()
    market, _ = read_noting(
        text, columns=CANCELLING, bundles=True, capacity=120, skip_bad_rows=True
    )
    assert fates(market) == fates_by_hand(text, 120)


@pytest.mark.parametrize(
    ("log", "options", "words"),
    [
        ("vaule,rate,slots\n500,0.2,a\n", {}, '"vaule" looks like "value"'),
        ("value,slots,a,b\n1,s,2,100\n", {"where": "a+b>2"}, "would add columns up"),
        ("value,slots,d,x\n1,s,2,1\n", {"columns": {"withdraw": "d if x>0"}}, "with = or !="),
        (
            "bidder,value,slots,withdraw\nann,1,a,5\nann,1,b,\n",
            {"merge": True, "bundles": True},
            "do not withdraw together",
        ),
    ],
)
def test_what_could_be_misread_is_refused(log, options, words):
    with pytest.raises(InputError, match=words):
        read(log, **options)
