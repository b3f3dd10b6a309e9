"""The log inside a compressed file or a ZIP archive. Every byte is read, or the file refused."""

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
from sim.logs.counting import CHUNK, Chunks, check_size, chunks_of
from sim.logs.formats import compression
from sim.logs.sheet import listed

_TABLE = re.compile(r".*\.(csv|tsv|xlsx|parquet)(\.\w+)?", re.IGNORECASE)
_CLUTTER = re.compile(r"__MACOSX/.*|(.*/)?\.[^/]*|.*/")
_UNREAD_METHODS = {6: "Implode", 9: "Deflate64", 93: "Zstandard", 95: "xz", 98: "PPMd"}
_NOT_PADDING = re.compile(rb"[^\0\r\n]")
_PACKED_PIECE = 1 << 16


def decompressed(data: bytes) -> Chunks | None:
    """None if the data are not compressed."""
    match compression(data):
        case "gzip":
            return lambda: chunks_of(gzip.open(io.BytesIO(data)))
        case "zstd":
            return lambda: chunks_of(pa.CompressedInputStream(pa.BufferReader(data), "zstd"))
        case "bzip2":
            return lambda: _streams(data, bz2.BZ2Decompressor)
        case "xz":
            import lzma  # some builds of Python lack it

            return lambda: _streams(data, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ))
    return None


def _streams(data: bytes, decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Every stream in turn. Python's own readers stop in silence at padding or a bad stream."""
    at = 0
    while start := _NOT_PADDING.search(data, at):
        stream, at = decompressor(), start.start()
        while not stream.eof:
            piece = data[at : at + _PACKED_PIECE] if stream.needs_input else b""
            if stream.needs_input and not piece:
                raise EOFError
            at += len(piece)
            yield stream.decompress(piece, CHUNK)
        at -= len(stream.unused_data)


def archived(data: bytes, file: str, chosen: str | None) -> tuple[str, Chunks] | None:
    """The name and bytes of a ZIP archive's table; None for a workbook, which is a ZIP too."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if min(member.header_offset for member in archive.infolist()):
        raise InputError(f"{file}: several ZIP archives were joined here. Unpack each by itself.")
    names = [name for name in archive.namelist() if not _CLUTTER.fullmatch(name)]
    if "[Content_Types].xml" in names or "mimetype" in names:
        for member in archive.infolist():
            _check_method(member, file)
        return None
    if _NOT_PADDING.search(data, data.rindex(b"PK\x05\x06") + 22 + len(archive.comment)):
        raise zipfile.BadZipFile("something follows the archive's last record")
    tables = list(filter(_TABLE.fullmatch, names)) or names
    if not tables:
        raise InputError(f"{file}: the archive is empty. Give a file that holds a bid log.")
    if len(tables) > 1:
        if chosen is None:
            raise InputError(f"{file}: the archive holds {listed(tables)}. Pick one with --sheet.")
        if chosen not in names:
            raise InputError(f"{file}: {unknown('file', chosen, names)}")
        tables = [chosen]
    if names.count(tables[0]) > 1:
        raise InputError(f'{file}: several files are called "{tables[0]}". Unpack the one to read.')
    _check_method(table := archive.getinfo(tables[0]), file)
    check_size(table.file_size, file)
    return tables[0], lambda: chunks_of(archive.open(table))


def _check_method(member: zipfile.ZipInfo, file: str) -> None:
    if member.flag_bits & 1:
        raise InputError(f"{file}: the archive is locked with a password. Unpack it first.")
    if method := _UNREAD_METHODS.get(member.compress_type):
        raise InputError(
            f"{file}: the archive is packed with {method}, which cannot be read. Unpack it first."
        )


@contextmanager
def unpacking(file: str) -> Iterator[None]:
    """Turn whatever a damaged archive raises, which is almost anything, into one message."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            f"{file}: this compressed file is damaged, is cut short or has other data after its "
            "end. Fetch or save it again."
        ) from None
