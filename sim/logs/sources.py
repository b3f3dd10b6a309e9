"""Open a log, whatever holds it. A file is known by its content, not by its name."""

from __future__ import annotations

import errno
import os
import sys
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from sim.errors import InputError
from sim.limits import MAX_LOG_BYTES
from sim.logs.delimited import delimited_sheet
from sim.logs.header import Header
from sim.logs.sheet import Sheet
from sim.logs.text import decode
from sim.logs.typed import frame_sheet, parquet_sheet
from sim.logs.workbook import workbook_sheet

if TYPE_CHECKING:
    import pandas as pd

LogSource: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame"

_UNREADABLE = {
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"\xfd7zXZ": "is compressed. Unpack it first",
    b"\x28\xb5\x2f\xfd": "is compressed. Unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or a locked workbook. Save it as .xlsx or CSV",
    b"%PDF": "is a PDF. Export the table as .xlsx or CSV",
}
_CHUNK = 1 << 26


def open_sheet(source: Any, header: Header, encoding: str | None, title: str | None) -> Sheet:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_sheet(source, header)
    file, data = _contents(source)
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        return workbook_sheet(data, file, header, title)
    if title is not None:
        raise InputError(f"{file}: --sheet is for a workbook, and this is none. Leave it out.")
    if isinstance(data, str):
        data, encoding = data.encode(errors="surrogatepass"), "utf-8"
    if data.startswith(b"PAR1"):
        return parquet_sheet(data, file, header)
    for signature, complaint in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"{file}: the file {complaint}.")
    return delimited_sheet(decode(data, file, encoding), file, header)


def _contents(source: Any) -> tuple[str, bytes | str]:
    """The source's name for messages, and all that it holds."""
    if hasattr(source, "read"):
        file = str(getattr(source, "name", "the stream"))
        return file, _drain(source, file)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a log is a path, a stream or a DataFrame, not {type(source).__name__}.")
    if source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed. Name a file.")
        return "standard input", _drain(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    file = os.fspath(source)
    try:
        with open(os.path.expanduser(file), "rb") as stream:
            _check_size(os.fstat(stream.fileno()).st_size, file)
            return file, _drain(stream, file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or os.strerror(errno.ENOENT)
        raise InputError(f"{file[:200]}: {cause.lower()}. Give the path of a bid log.") from None


def _drain(stream: IO[Any], file: str) -> bytes | str:
    chunks, size = [], 0
    try:
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            size += len(chunk)
            _check_size(size, file)
    except UnicodeError:
        raise InputError(f"{file}: its text cannot be decoded. Open it in binary mode.") from None
    return "".join(chunks) if isinstance(chunk, str) else b"".join(chunks)


def _check_size(size: int, file: str) -> None:
    if size > MAX_LOG_BYTES:
        raise InputError(f"{file}: it has more than {MAX_LOG_BYTES:,} bytes. Split the log.")
