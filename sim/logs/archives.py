"""The log inside a compressed file or a ZIP archive."""

from __future__ import annotations

import bz2
import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from sim.errors import InputError, unknown
from sim.logs.sheet import listed


def _xz(stream: io.BytesIO) -> Any:
    import lzma  # some builds of Python lack it

    return lzma.open(stream)


_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": _xz,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_TABLE = re.compile(r".*\.(csv|tsv|xlsx|parquet)(\.\w+)?", re.IGNORECASE)
_CLUTTER = re.compile(r"__MACOSX/.*|(.*/)?\.[^/]*|.*/")
ZIP = b"PK\x03\x04"


def compressed_stream(data: bytes) -> Any | None:
    """A stream of the unpacked bytes; None if the data are not compressed."""
    openers = (opener for start, opener in _OPENERS.items() if re.match(start, data))
    opener = next(openers, None)
    return None if opener is None else opener(io.BytesIO(data))


def archived_stream(data: bytes, file: str, chosen: str | None) -> tuple[str, Any] | None:
    """The name and stream of a ZIP archive's table; None for a workbook, which is a ZIP too."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not _CLUTTER.fullmatch(name)]
    if "[Content_Types].xml" in names or "mimetype" in names:
        return None
    tables = list(filter(_TABLE.fullmatch, names)) or names
    if not tables:
        raise InputError(f"{file}: the archive is empty. Give a file that holds a bid log.")
    if len(tables) > 1:
        if chosen is None:
            raise InputError(f"{file}: the archive holds {listed(tables)}. Pick one with --sheet.")
        if chosen not in names:
            raise InputError(f"{file}: {unknown('file', chosen, names)}")
        tables = [chosen]
    return tables[0], archive.open(tables[0])


@contextmanager
def unpacking(file: str) -> Iterator[None]:
    """Turn whatever a damaged archive raises, which is almost anything, into one message."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            f"{file}: this compressed file is damaged, cut short or locked. Fetch or save it again."
        ) from None
