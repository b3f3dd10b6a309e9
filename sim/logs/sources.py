"""Open a log, whatever holds it. A file is known by its content, not by its name."""

from __future__ import annotations

import errno
import os
import sys
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from sim.errors import InputError
from sim.files import user_path
from sim.limits import MAX_LOG_BYTES
from sim.logs.archives import ZIP, archived_stream, compressed_stream, unpacking
from sim.logs.delimited import delimited_grid
from sim.logs.grid import Grid
from sim.logs.header import Header
from sim.logs.text import decode
from sim.logs.typed import frame_grid, parquet_grid
from sim.logs.workbook import workbook_grid

if TYPE_CHECKING:
    import pandas as pd

LogSource: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame"

_UNREADABLE = {
    b"7z\xbc\xaf": "is a 7-Zip archive. Unpack it first",
    b"Rar!\x1a": "is a RAR archive. Unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or a locked workbook. Save it as .xlsx or CSV",
    b"%PDF": "is a PDF. Export the table as .xlsx or CSV",
}
_CHUNK = 1 << 26
_LAYERS = 3
"""Of compression and archives around a log. An archive can be made to hold itself."""


def open_grid(source: Any, header: Header, encoding: str | None, title: str | None) -> Grid:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_grid(source, header)
    file, data = _contents(source)
    if isinstance(data, bytes):
        file, data, title = _unpacked(file, data, title)
    if isinstance(data, bytes) and data.startswith(ZIP):
        return workbook_grid(data, file, header, title)
    if title is not None:
        raise InputError(f"{file}: --sheet is for a workbook, and this is none. Leave it out.")
    if isinstance(data, str):
        data, encoding = data.encode(errors="surrogatepass"), "utf-8"
    if data.startswith(b"PAR1"):
        return parquet_grid(data, file, header)
    for signature, complaint in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"{file}: the file {complaint}.")
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:100]:
        raise InputError(f"{file}: the file is a tar archive. Unpack it first.")
    return delimited_grid(decode(data, file, encoding), file, header)


def _unpacked(file: str, data: Any, title: str | None) -> tuple[str, bytes, str | None]:
    """The innermost file's name and bytes, and ``title`` unless it picked that from an archive."""
    with unpacking(file):
        for _ in range(_LAYERS):
            stream = compressed_stream(data)
            if data.startswith(ZIP) and (member := archived_stream(data, file, title)):
                name, stream = member
                file, title = f'{file}, file "{name}"', None if title == name else title
            if stream is None:
                break
            data = _drain(stream, file)
    return file, data, title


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
        with open(user_path(file), "rb") as stream:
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
