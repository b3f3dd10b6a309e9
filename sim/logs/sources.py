"""Open a log, whatever holds it. A file is known by its content, not by its name."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from sim.errors import InputError
from sim.files import user_path
from sim.logs.archives import archived, decompressed, unpacking
from sim.logs.counting import check_size, chunks_of, whole
from sim.logs.delimited import delimited_grid
from sim.logs.formats import PARQUET, ZIP, refuse_other_formats
from sim.logs.grid import Grid
from sim.logs.header import Header
from sim.logs.text import decode
from sim.logs.typed import frame_grid, parquet_grid
from sim.logs.workbook import workbook_grid

if TYPE_CHECKING:
    import pandas as pd

LogSource: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame"

_LAYERS = 3
"""Of compression and archives around a log. An archive can be made to hold itself."""


def open_grid(source: Any, header: Header, encoding: str | None, title: str | None) -> Grid:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_grid(source, header)
    file, data, text = _contents(source)
    file, data, title = _unpacked(file, data, title)
    if data.startswith(ZIP):
        return workbook_grid(data, file, header, title)
    if title is not None:
        raise InputError(f"{file}: --sheet is for a workbook, and this is none. Leave it out.")
    if data.startswith(PARQUET):
        return parquet_grid(data, file, header)
    refuse_other_formats(data, file)
    decoded = decode(data, file, "utf-8" if text else encoding)
    del data  # as large as the text
    return delimited_grid(decoded, file, header)


def _unpacked(file: str, data: bytes, title: str | None) -> tuple[str, bytes, str | None]:
    """The innermost file's name and bytes, and ``title`` unless it picked that from an archive."""
    stored = len(data)
    with unpacking(file):
        for _ in range(_LAYERS):
            chunks = decompressed(data)
            if data.startswith(ZIP) and (member := archived(data, file, title)):
                name, chunks = member
                file, title = f'{file}, file "{name}"', None if title == name else title
            if chunks is None:
                break
            data = whole(chunks, file, stored)
    return file, data, title


def _contents(source: Any) -> tuple[str, bytes, bool]:
    """The source's name for messages, all that it holds, and whether it gave that as text."""
    if hasattr(source, "read"):
        file = str(getattr(source, "name", "the stream"))
        return _drain(source, file)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a log is a path, a stream or a DataFrame, not {type(source).__name__}.")
    if source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed. Name a file.")
        return _drain(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    file = os.fspath(source)
    try:
        with open(user_path(file), "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size, file)
            return _drain(stream, file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or os.strerror(errno.ENOENT)
        raise InputError(f"{file[:200]}: {cause.lower()}. Give the path of a bid log.") from None


def _drain(stream: IO[Any], file: str) -> tuple[str, bytes, bool]:
    text = False

    def chunks() -> Iterator[bytes]:
        nonlocal text
        for chunk in chunks_of(stream):
            text = isinstance(chunk, str)
            yield chunk.encode(errors="surrogatepass") if text else chunk

    try:
        return file, whole(chunks, file, None), text
    except UnicodeError:
        raise InputError(f"{file}: its text cannot be decoded. Open it in binary mode.") from None
