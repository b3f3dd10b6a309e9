"""One small log, what it must mean, and ways to read text."""

import io
import warnings
from pathlib import Path

from sim import Bid, Market, ReadingWarning, read_log

FILES = Path(__file__).with_name("files")
CLEAN = """\
bidder,value,bid,slots,time
Müller,1250.5,1300,front|sports,2018-10-19
NA,0,0.5,front,2018-10-03
007,12.25,,sports|café,2018-10-21
zenith,,3000.75,*,2018-11-02
"""
MARKET = Market.of(
    [
        Bid("NA", "1/2", ["front"], value=0),
        Bid("Müller", 1300, ["front", "sports"], value="2501/2"),
        Bid("007", "49/4", ["sports", "café"]),
        Bid("zenith", "12003/4", ["front", "sports", "café"]),
    ]
)


def read_noting(source, **options):
    """The market, and the warnings given. Text and bytes are read as a file called log.csv."""
    if isinstance(source, str | bytes):
        source = io.BytesIO(source.encode() if isinstance(source, str) else source)
        source.name = "log.csv"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadingWarning)
        market = read_log(source, **options)
    return market, [str(one.message) for one in caught if one.category is ReadingWarning]


def read(source, **options):
    """The market of a log that must give no warning."""
    market, noted = read_noting(source, **options)
    assert noted == []
    return market
