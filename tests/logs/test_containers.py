"""Every byte of a container is read, or the file is refused; and refusing is cheap."""

import bz2
import gzip
import io
import lzma
import shutil
import subprocess
import tracemalloc
import zipfile
from fractions import Fraction

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sim import InputError, settle
from tests.logs.samples import read, read_noting

PARTS = b"value,slots\n1,a\n2,a\n", b"3,a\n4,a\n", b"5,a\n"
VALUES = [1, 2, 3, 4, 5]
SKIPPABLE = b"\x5a\x2a\x4d\x18\x03\0\0\0abc"
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def values(data):
    """The values in a log; None if it is refused."""
    try:
        return list(read(data).values)
    except InputError:
        return None


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return packed.getvalue()


def flips(data):
    for at in range(len(data)):
        yield data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]


@pytest.mark.parametrize("kind", PACKERS)
def test_every_stream_is_read(kind):
    streams = [PACKERS[kind](part) for part in (b"", *PARTS, b"")]
    filler = SKIPPABLE if kind == "zstd" else bytes(8)
    assert values(b"".join(streams)) == values(filler.join(streams) + filler) == VALUES
    if kind == "zstd":
        assert values(SKIPPABLE + b"".join(streams)) == VALUES


def test_a_line_end_after_an_archive_is_padding():
    log = b"".join(PARTS)
    for packed in bz2.compress(log), lzma.compress(log), zipped([("bids.csv", log)]):
        assert values(packed + b"\r\n") == VALUES


@pytest.mark.parametrize("kind", PACKERS)
def test_leftovers_and_cuts_are_refused(kind):
    first, second = PACKERS[kind](PARTS[0]), PACKERS[kind](PARTS[1])
    for rest in [PARTS[1], b"\0\0\0\0" + PARTS[1], *(second[:n] for n in range(1, len(second)))]:
        with pytest.raises(InputError, match="damaged"):
            read(first + rest)


@pytest.mark.parametrize("kind", PACKERS)
def test_a_flipped_bit_is_refused_wherever_the_formats_own_tool_complains(kind):
    if not shutil.which(kind):
        pytest.skip(f"{kind} is not installed")

    def tool(flag, data):
        return subprocess.run([kind, flag], input=data, capture_output=True, check=False)

    packed, refused = b"".join(tool("-c", part).stdout for part in PARTS), 0
    for damaged in flips(packed):
        if (found := values(damaged)) is None:
            refused += 1
            ran = tool("-dc", damaged)
            assert ran.returncode or ran.stdout != b"".join(PARTS)
        else:
            assert found == VALUES
    assert refused > len(packed) / 2


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_zip_is_read_whole_or_refused(method):
    packed = zipped([("bids.csv", b"".join(PARTS))], method)
    assert values(packed) == values(packed + bytes(9)) == VALUES
    assert {str(values(damaged)) for damaged in flips(packed)} == {"None", str(values(packed))}
    assert not any(values(packed[:length]) for length in range(len(packed)))
    for data, words in (packed + packed, "were joined"), (packed + PARTS[1], "other data after"):
        with pytest.raises(InputError, match=words):
            read(data)


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_members_with_one_name_are_refused():
    with pytest.raises(InputError, match="several files are called"):
        read(zipped([("a.csv", PARTS[0]), ("a.csv", PARTS[0])]), sheet="a.csv")


def test_a_parquet_file_is_held_to_its_checksums_and_is_one_file():
    def saved(value):
        table = pa.table({"value": [value], "slots": ["a"]})
        options = {"compression": None, "write_statistics": False, "write_page_checksum": True}
        pq.write_table(table, file := io.BytesIO(), **options)
        return file.getvalue()

    assert values(saved("1234")) == [1234]
    for data, words in (
        (saved("1234").replace(b"1234", b"1334"), "damaged"),
        (saved("1234") + saved("5678"), "were joined"),
    ):
        with pytest.raises(InputError, match=words):
            read(data)


def with_entry(data, offset, byte):
    at = data.index(b"PK\x01\x02") + offset
    return data[:at] + bytes([byte]) + data[at + 1 :]


TABLE, TYPES = zipped([("bids.csv", PARTS[0])]), ("[Content_Types].xml", "")
STRICT = '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>'
OTHER_FORMATS = {
    "packed with Deflate64": with_entry(TABLE, 10, 9),
    "Deflate64, which": with_entry(zipped([TYPES]), 10, 9),
    "locked with a password": with_entry(TABLE, 8, 1),
    "Strict Open XML": zipped([TYPES, ("xl/workbook.xml", STRICT)]),
    "binary workbook": zipped([TYPES, ("xl/workbook.bin", "")]),
    "OpenDocument": zipped([("mimetype", "application/vnd.oasis.opendocument.spreadsheet")]),
    "empty ZIP": zipped([]),
    "R data": lzma.compress(b"RDX3\nX\n\0\0\0\3\0\4\2\xff"),
    "write.csv": gzip.compress(b"X\n\0\0\0\3\0\4\2\xff"),
    "Feather": b"ARROW1\0\0\xff\xff",
    "SQLite": b"SQLite format 3\0\x10\0",
    "LZ4": b"\x04\x22\x4d\x18\x64\x40",
    "LZMA": lzma.compress(PARTS[0], lzma.FORMAT_ALONE),
    "web page": b"\n<!DOCTYPE html><table>",
}


@pytest.mark.parametrize("words", OTHER_FORMATS)
def test_another_format_is_refused_for_what_it_is(words):
    with pytest.raises(InputError, match=words):
        read(OTHER_FORMATS[words])


def peak(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"1,a\n", "10,000,000 rows"),
        (b"1,a\r", "10,000,000 rows"),
        ("1,a\n".encode("utf-16-le"), "10,000,000 rows"),
        (b"1,", "line 1 has more than"),
        (b"1," + b"a" * 997 + b"\n", "2,000,000,000 bytes"),
        (b"value,slots\n1," + b"a|" * 999 + b"a\n", "100,000,000 slots"),
    ],
    ids=["rows", "returns", "UTF-16", "one line", "bytes", "slots"],
)
@pytest.mark.mostly_slow(but_every=3)
def test_an_archive_past_the_limits_is_refused_before_it_is_held(line, words):
    packed = PACKERS["zstd"](line * (21_000_000 // len(line))) * 100

    def refuse():
        with pytest.raises(InputError, match=words):
            read(packed)

    assert peak(refuse) < 250_000_000


def test_an_archive_that_is_counted_first_is_then_read(monkeypatch):
    monkeypatch.setattr("sim.logs.counting._TRUSTED_BYTES", 100)
    assert values(bz2.compress(PARTS[0] + b"3,a\n" * 5000)) == [1, 2] + [3] * 5000


def test_bars_that_part_cells_are_not_counted_as_slots(monkeypatch):
    monkeypatch.setattr("sim.logs.counting._TRUSTED_BYTES", 100)
    monkeypatch.setattr("sim.logs.counting.MAX_CHOICES", 6000)
    assert values(bz2.compress(b"value|slots|a,b\n" + b"3|a|\n" * 5000)) == [3] * 5000


def test_a_parquet_column_is_counted_as_its_dictionary_unpacks(monkeypatch):
    def saved(rows):
        slots = pa.DictionaryArray.from_arrays(pa.array([0] * rows), ["a" * 1000])
        table = pa.table({"value": range(rows), "slots": slots})
        pq.write_table(table, file := io.BytesIO(), store_schema=False)
        return file.getvalue()

    monkeypatch.setattr("sim.logs.counting.MAX_LOG_BYTES", 20_000_000)
    assert values(saved(10_000)) == list(range(10_000))
    with pytest.raises(InputError, match="more than 20,000,000 bytes"):
        read(saved(30_000))


def test_long_windows_take_little_more_room_than_their_slots():
    rows = "".join(f"{row},{row + 1},{row},{row + 19_999}\n" for row in range(1000))
    found = []
    # Each row arrives before the one above it, so the sets are put in order and renumbered.
    text = "lead,value,from,to\n" + "".join(
        f"{row}{line}\n" for row, line in enumerate(rows.split())
    )
    assert peak(lambda: found.append(read(text))) < 2.5 * 4 * 20_000_000
    (market,) = found
    for row in 0, 51, 52, 999:
        start = int(market.values[row]) - 1
        assert market[row].slots == tuple(map(str, range(start, start + 20_000)))
    assert (market.values[0], settle(market).totals.survivors) == (1000, 1000)


@pytest.mark.parametrize(
    ("start", "repeated", "words"),
    [
        (b"value,slots\n", b"1" * 10**7, "lines have more than 1,000,000 bytes"),
        (b"value,slots\n1,a", b"," * 10**7, "near line 2, there are more than 20,000 columns"),
        (b"Report\nvalue,slots\n", (b"1," + b"a|" * 498 + b"a\n") * 10**4, "100,000,000 slots"),
    ],
    ids=["digits", "commas", "title"],
)
def test_endless_lines_and_lists_below_a_title_are_refused_early(start, repeated, words):
    packed = gzip.compress(start) + gzip.compress(repeated) * 100

    def refuse():
        with pytest.raises(InputError, match=words):
            read(packed)

    assert peak(refuse) < 250_000_000


def test_a_column_of_currencies_makes_a_thousand_as_doubtful_as_a_code_does():
    log = "value,currency,slots\n980,{0},a\n2.450,{0},a\n"
    assert values(log.format("USD").encode()) == [980, Fraction("2.45")]
    with pytest.raises(InputError, match="is ambiguous"):
        read(log.format("EUR").encode())


def test_null_among_a_bids_slots_gets_a_warning():
    assert '"NULL" was read as a slot' in read_noting(b"value,slots\n1,a|NULL\n")[1][0]
