"""``bumpsim run``: the numbers that it prints, and the reasons that it gives."""

import re
from fractions import Fraction

import pandas as pd
import pytest

from experiments import load
from experiments.replay import replay
from sim import Bid, Market, MarketGenerator, Rules, read_log, settle, write_log
from tests.support import cases, one_slot, rules_of, tied_market

LOG = """\
bidder,value,bid,slots
early,0,0.5,front|sports
acme,1,,front|sports
zenith,10,,*
late,1.5,,sports
"""


@pytest.fixture
def log(tmp_path):
    (tmp_path / "bids.csv").write_text(LOG)
    return tmp_path / "bids.csv"


def test_json_of_an_auction_worked_by_hand(cli, log):
    data = cli("run", log, "--json", "--exact", "--thresholds").json
    keys = ("bidder", "status", "bumped_by", "acceptance", "survival", "payment", "utility")
    assert [tuple(bid[key] for key in keys) for bid in data["bids"]] == [
        ("early", "bumped", "zenith", "0", "1", "-1/8", "1/8"),
        ("acme", "survivor", None, "0", "3/4", "9/16", "7/16"),
        ("zenith", "survivor", None, "1", "1", "1", "9"),
        ("late", "rejected", None, "2", "2", "0", "0"),
    ]
    assert {bid["slot"] for bid in data["bids"]} == {"front", "sports", None}
    assert data["totals"] == {
        "survivors": 2,
        "bumped": 1,
        "rejected": 1,
        "revenue": "23/16",
        "bump_payments": "1/8",
        "winning_bids": "11",
        "efficiency": "11",
        "opt_bids": "23/2",
        "opt_values": "23/2",
        "effective_efficiency": "87/8",
        "vcg_revenue": "2",
        "speculator_profit": "1/8",
        "speculator_bound": "23/8",
    }
    for bound in data["guarantees"]:
        assert bound.keys() >= {"id", "statement", "value", "bound"}
        assert (bound["applies"], bound["holds"]) == (True, True)


def test_amounts_are_numbers_unless_exact(cli, log):
    data = cli("run", log, "--json").json
    assert [bid["payment"] for bid in data["bids"]] == [-0.125, 0.5625, 1, 0]
    assert [bid["survival"] for bid in data["bids"]] == [None, 0.75, 1, None]


def test_outside_the_guarantees_region(cli, log):
    ran = cli("run", log, "--gamma", "0", "--json")
    assert ran.err.startswith("warning")
    assert ran.json["totals"]["speculator_bound"] is None
    assert not any(bound["applies"] for bound in ran.json["guarantees"])
    assert cli("run", log, "--gamma", "0", "--details").out.count("not applicable: needs α") == 8


def test_shared_cases_through_a_saved_log(cli, tmp_path):
    for case in cases("auctions.jsonl")[::4]:
        rows = case["bids"]
        bids = [Bid(str(n), row["bid"], map(str, row["slots"])) for n, row in enumerate(rows)]
        write_log(Market.of(bids, rules_of(case)), tmp_path / "case.csv")
        data = cli("run", tmp_path / "case.csv", "--json", "--exact", "--thresholds").json
        for key in ("status", "acceptance", "survival", "payment"):
            assert [bid[key] for bid in data["bids"]] == [row[key] for row in rows]
        assert data["totals"]["vcg_revenue"] == case["vcg_revenue"]


def test_every_bidder_gets_a_reason(cli, log):
    lines = [" ".join(line.split()) for line in cli("run", log).out.splitlines()]
    assert lines[5] == "early 0.0 0.5 bumped -0.1250 bumped by zenith; needed 1 to survive"
    assert lines[6].endswith("0.5625 pays 1−α of its survival threshold, 0.75")
    assert lines[7].endswith("1.0000 pays its survival threshold")
    assert lines[8].endswith("needed 2 to be accepted")
    assert "Speculators earn 0.125; αOPT/γ is 2.875." in lines
    lines = [" ".join(line.split()) for line in cli("run", log, "--details").out.splitlines()]
    assert "revenue 1.4375 VCG revenue 2.000 0.7188" in lines
    assert "proposition-2 speculator profit ≤ αOPT/γ 0.1250 2.88 holds" in lines


def test_rarer_reasons():
    market = Market.of([Bid("a", 0, "s"), Bid("b", 1, ["s", "t"], wants="t")])
    assert list(replay(market).explain(["a", "b"]).why) == [
        "abstained",
        "nobody competed; named a slot it does not want",
    ]


def test_what_a_loser_is_told_it_needed_is_true():
    kinds = set()
    for seed in range(150):
        market = tied_market(seed)
        for row, why in enumerate(replay(market).explain(market.bidders).why):
            if found := re.search(r"needed (over )?([0-9.]+) to (survive|be accepted)", why):
                over, least, goal = found[1], Fraction(found[2]), found[3]
                enough = ["survivor"] if goal == "survive" else ["survivor", "bumped"]
                below, at, above = (
                    settle(market.with_bid(row, least * share)).status(row) in enough
                    for share in (Fraction("0.9999"), 1, Fraction("1.0001"))
                )
                assert (below, above) == (False, True)
                if least == replay(market, thresholds=True).bids.survival[row] or goal != "survive":
                    assert at == (not over)
                kinds.add((over, goal))
    assert len(kinds) == 4


def test_a_long_log_is_summarised(cli):
    market = MarketGenerator(300, 20).draw(0)
    result = replay(market, bidder=7)
    listed, every = result.details()[0].frame, result.bids
    for status, count in (("survivor", 6), ("bumped", 3), ("rejected", 3)):
        highest = sorted(every.bid[every.status == status], reverse=True)[:count]
        assert list(listed.bid[listed.status == status])[:count] == highest
    assert market.bidders[7] in set(listed.bidder)
    assert list(result.summary()[0].frame.bidder) == [market.bidders[7]]
    assert len(str(result).splitlines()) < 55
    assert len(result.to_json()["bids"]) == 300


def test_one_bidders_regret(cli, log):
    curve = cli("run", log, "--bidder", "early", "--json", "--exact").json["curve"]
    assert (curve["best_utility"], curve["regret"], curve["attained"]) == ("1/4", "1/8", False)


def test_the_output_folder_replays_and_loads(cli, log, tmp_path):
    out = tmp_path / "out"
    data = cli("run", log, "--gamma", "1/2", "--exact", "--json", "--out", out).json
    assert load(out).to_json(exact=True) == data
    assert data["settings"]["market"] == "4 bids on 2 slots, from bids.csv"
    data["settings"]["market"] = "4 bids on 2 slots, from log.csv"
    assert cli("run", out / "log.csv", "--exact", "--json").json == data
    assert read_log(out / "log.csv").rules == Rules(gamma=0.5)
    table = pd.read_csv(out / "bids.csv", dtype=str, skipinitialspace=True)
    assert list(table.payment) == [bid["payment"] for bid in data["bids"]]
    for stem in ("timeline", "utility"):
        assert (out / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{stem}.pdf").read_bytes().startswith(b"%PDF")


def test_totals_of_thousands_of_digits_are_printed():
    small = [Fraction(10**2500 + 1, 10**2500 + odd) for odd in (3, 7)]
    market = Market.of([Bid(str(n), bid, str(n)) for n, bid in enumerate(small)])
    assert len(replay(market).to_json(exact=True)["totals"]["efficiency"]) > 10_000


def test_a_market_without_bids_or_survivors():
    assert "0 survived" in str(replay(Market.of([])))
    assert "<img" in replay(one_slot(0))._repr_html_()


def test_the_regret_of_one_of_an_owners_bids_is_named_so(cli, tmp_path):
    (log := tmp_path / "bids.csv").write_text(
        "bidder,owner,value,slots\na,a,2,s\nb,b,5,s\na#2,a,2,s\n"
    )
    assert "regret of one bid alone" in cli("run", log, "--bidder", "a").out
    assert "alone" not in cli("run", log, "--bidder", "b").out
