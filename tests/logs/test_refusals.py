"""Bad input gets status 2 and one line that names the place, the cause and the remedy."""

import gzip
import re

import pytest

from sim import limits
from tests.support import ROOT

TOP = "bidder,value,slots\n"
WINDOW = "value,from,to\n"

REFUSED = [
    (TOP + "a,1,s\nb,-1,s", "line 3", "negative"),
    (TOP + "a,(5),s", "line 2", "negative"),
    (TOP + "\n\na,,s", "line 4", "amount is missing"),
    ("title\n" + TOP + '"a\nb",1,s\nc,12.5O,s', "line 5", '"12.5O" is not a number'),
    (TOP + "a,NaN,s", "line 2", "not a number"),
    (TOP + "a,1/0,s", "line 2", "divides by zero"),
    (TOP + "a,1,", "line 2", "choice set is empty"),
    (TOP + "a,1,|", "line 2", "choice set is empty"),
    (TOP + "a,1,*", "line 2", "--slots"),
    (TOP + "a,1,s\nb,1,s\na,2,s", "line 4", "repeated from line 2", "--merge"),
    (TOP + "2,1,s\n,1,s", "line 3", "bidder is empty"),
    (TOP + "a,1,5,s", "line 2", "4 cells", "quotes"),
    (TOP + 'a,1,"s\nb,2,s', "line 2", "never closed"),
    (TOP + 'a,"1,234",s', "line 2", "ambiguous", "--decimal point", "--decimal comma"),
    ("value;slots\n1.234;s", "line 2", "ambiguous", "--decimal"),
    (TOP + 'a,1.5,s\nb,"1,5",s', "line 3", "another decimal mark", "line 2"),
    (TOP + "a,$1,s\nb,€1,s", "line 3", "another currency"),
    ("value,slots,owner\n1,s,x\n2,s,x", "line 3", 'owner "x"', "line 2"),
    ("value,slots,wants\n1,s,|", "line 2", "names no slot"),
    (WINDOW + "1,1/2/2018,3/2/2018", "line 2", "ambiguous", "--dates dmy", "--dates mdy"),
    (WINDOW + "1,13/1/2018,1/14/2018", "line 2", "another order"),
    (WINDOW + "1,2018-02-30,2018-03-01", "line 2", "not a date"),
    (WINDOW + "1,March 2018,April 2018", "line 2", "not a date"),
    (WINDOW + "1,1 2 2018,3 2 2018", "line 2", "not a date"),
    (TOP + "a,€1.234,s", "line 2", "ambiguous"),
    (WINDOW + "1,5,4", "line 2", "ends before it starts"),
    (WINDOW + "1,5,", "line 2", "to is missing"),
    (WINDOW + "1,1.5,4", "line 2", "whole"),
    ("value,slots,time\n1,s,2018-01-01T00:00Z\n1,s,2018-01-02", "line 3", "cannot be compared"),
    ("vaule,bid,slots\n1,2,s", "line 1", '"vaule" looks like "value"', "--columns"),
    ("value,slots,Bid ($)\n1,s,2", "line 1", 'looks like "bid"', "--columns"),
    ("value,slots,onwer\n1,s,x", "line 1", 'looks like "owner"'),
    ("value,Value,slots\n1,2,s", "line 1", "2 columns"),
    ("price,slots\n1,s", "line 1", '"price"', "--columns value=NAME"),
    (
        "Kunde,Preis,Gebucht,Von,Bis\na,1,1,2,3",
        'line 1: the header has "Kunde", "Preis", "Gebucht", "Von", "Bis"',
        "--columns value=NAME,slots=NAME, or from=NAME,to=NAME",
    ),
    ("vaule,slots\n1,s", "line 1", '--columns value=NAME. The column "vaule" looks like "value"'),
    ("value,place\n1,s", "line 1", "--columns slots=NAME"),
    ("# bumpsim 2\n" + TOP + "a,1,s", "line 1", "version 2", "Upgrade"),
    ("# bumpsim 1 alpha=-1\n" + TOP + "a,1,s", "line 1", "alpha -1 is negative"),
    ("# bumpsim 1 gama=2\n" + TOP + "a,1,s", "line 1", 'Did you mean "gamma"'),
    ("# bumpsim 1 matroid=graphic\n" + TOP + "a,1,x|y|z", "line 3"),
    ("# bumpsim 1 slots=:2\n" + TOP + "a,1,*", "line 1", "no name"),
    (TOP, "no bids"),
    ("", "empty"),
    (gzip.compress(b"value,slots"), "compressed"),
    (b"PK\x03\x04 and no more", "damaged"),
    (b"PAR1 and no more", "damaged"),
    (TOP + "a,1e999999999,s", "line 2", "outside 1e-100 to 1e100"),
    (TOP + "a,1e-999999999,s", "line 2", "outside 1e-100 to 1e100"),
    (TOP + f"a,0.{'3' * limits.MAX_DIGITS},s", "line 2", "4,000 digits"),
    (WINDOW + f"1,0,{limits.MAX_WINDOW}", "line 2", "100,000 slots"),
    (WINDOW + "1,0001-01-01,9999-12-31", "line 2", "100,000 slots"),
    (WINDOW + "".join(f"1,{n}00000,{n}99999\n" for n in range(1, 12)), "1,000,000 slots"),
    (WINDOW + "1,1,99999\n" * 1001, "100,000,000 slots in all choice sets"),
    ("value,slots,from,to\n1,,1,99999\n" + "1,*,,\n" * 1001, "100,000,000 slots in all"),
    (TOP + "x\n" * (limits.MAX_BIDS + 1), "10,000,000 rows"),
]


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: " ".join(case[1:]))
def test_bad_files(cli, tmp_path, case):
    content, *words = case
    log = tmp_path / "bids.csv"
    log.write_bytes(content.encode() if isinstance(content, str) else content)
    cli("run", log).assert_refused("bids.csv", *words)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--alpha -0.1", "alpha -0.1 is negative"),
        ("--columns value=CPM", 'no column "CPM"'),
        ("--columns valeu=x", 'Did you mean "value"'),
        ("--columns value", "value=CPM"),
        ("--capacity 0", "whole number"),
        ("--capacity two", "whole number"),
        ("--capacity frnt=2", 'Did you mean "front"'),
        ("--decimal dot", "point, comma"),
        ("--dates us", "dmy, mdy"),
        ("--encoding klingon", "unknown encoding"),
        ("--encoding utf-7", "unknown encoding"),
        ("--sheet one", "for a workbook"),
        ("--merge", "no bidder column"),
        ("--bidder nobody", 'unknown bidder "nobody"'),
    ],
)
def test_bad_flags(cli, tmp_path, flags, words):
    (log := tmp_path / "bids.csv").write_text("value,slots\n1,front|+2AA-\n")
    cli("run", log, *flags.split()).assert_refused(words)


def test_paths_that_hold_no_log(cli, tmp_path):
    cli("run", tmp_path / "absent.csv").assert_refused("absent.csv", "no such file")
    cli("run", tmp_path).assert_refused(tmp_path.name, "Give the path of a bid log")


def test_the_manual_states_every_limit():
    section = (ROOT / "docs/bid-logs.md").read_text(encoding="utf-8").partition("## Limits")[2]
    stated = [int(n.replace(",", "")) for n in re.findall(r"\| ([0-9,]+) \|$", section, re.M)]
    assert sorted(stated) == sorted(n for name, n in vars(limits).items() if name.startswith("MAX"))
