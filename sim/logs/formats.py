"""What a file is, by how it begins."""

import re

from sim.errors import InputError

ZIP, PARQUET = b"PK\x03\x04", b"PAR1"
_COMPRESSED = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",  # a block, or the end of an empty stream
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # a frame, or one to skip
}
_UNPACK, _EXPORT = "Unpack it first", "Export the table as CSV, .xlsx or Parquet"
_UNREADABLE = {
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb"(?=[^\0]{0,99}\0).{257}ustar[\0 ]": f"a tar archive. {_UNPACK}",
    rb"PK\x07\x08": f"one part of a split ZIP archive. {_UNPACK}",
    rb"PK\x05\x06": "an empty ZIP archive. Give a file that holds a bid log",
    rb"\x04\x22\x4d\x18|LZIP\x01|\x1f\x9d|\x5d\0\0.\0\xff": (
        f"packed with LZ4, lzip, compress or LZMA. {_UNPACK}"
    ),
    rb"\xd0\xcf\x11\xe0": "an old or a locked workbook. Save it as .xlsx or CSV",
    rb"%PDF": f"a PDF. {_EXPORT}",
    rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]": "R data (.rda or .rds). Save the table with write.csv",
    rb"ARROW1\0|FEA1\0": f"an Arrow or Feather file. {_EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"<stata_dta>|\$FL[23]@|\0{12}\xc2\xea\x81\x60": f"Stata, SPSS or SAS data. {_EXPORT}",
    rb"\x89HDF\r\n": f"an HDF5 file. {_EXPORT}",
    rb"\x80[\4\5]\x95": f"a Python pickle. {_EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?\s{0,99}<(!doctype html|html|\?xml)": f"a web page or XML. {_EXPORT}",
}


def compression(data: bytes) -> str | None:
    return next((name for name, start in _COMPRESSED.items() if re.match(start, data)), None)


def holds_no_lines(data: bytes) -> bool:
    return bool(data.startswith((ZIP, PARQUET)) or compression(data) or _unreadable(data))


def refuse_other_formats(data: bytes, file: str) -> None:
    if complaint := _unreadable(data):
        raise InputError(f"{file}: the file is {complaint}.")


def _unreadable(data: bytes) -> str | None:
    return next((what for start, what in _UNREADABLE.items() if re.match(start, data, re.S)), None)
