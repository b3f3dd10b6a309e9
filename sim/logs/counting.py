"""Read a stream whole, counting as it comes, so that one past the limits is refused early."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from sim.errors import InputError
from sim.limits import MAX_CHOICES, MAX_COLUMNS, MAX_HEADER_BYTES, MAX_LOG_BYTES, MAX_TITLE_ROWS
from sim.logs.formats import holds_no_lines
from sim.logs.sheet import check_rows

Chunks: TypeAlias = Callable[[], Iterable[bytes]]
"""Gives a file's bytes in pieces, from the start each time that it is called."""

CHUNK = MAX_HEADER_BYTES
_TRUSTED_BYTES, _TRUSTED_RATIO = 1 << 27, 20
"""Real logs unpack to less than one of these. Any other is counted before it is held."""
_LONG_LINE = 1_000_000
_HEADER_WITHOUT_BARS = re.compile(rb"[^|,;\t]*+[,;\t][^|\r\n]*+[\r\n]")
"""Below such a line and any titles, a bar does not part cells but joins slots."""


def chunks_of(stream: Any) -> Iterator[Any]:
    while chunk := stream.read(CHUNK):
        yield chunk


def check_size(size: int, file: str) -> None:
    if size > MAX_LOG_BYTES:
        raise InputError(f"{file}: it has more than {MAX_LOG_BYTES:,} bytes. Split the log.")


def whole(chunks: Chunks, file: str, stored: int | None, row: bytes | None = None) -> bytes:
    """All the bytes.

    Args:
        chunks: Gives them.
        file: Their name in messages.
        stored: The size of the file that they come from; None if they can be read only once.
        row: What marks each row; by default the end of a line.
    """
    trusted = MAX_LOG_BYTES if stored is None else max(_TRUSTED_BYTES, _TRUSTED_RATIO * stored)
    held, size, rows = io.BytesIO(), 0, 0
    marks, lists, bars = [row] if row else [], False, 0
    for chunk in chunks():
        if not size and not row:
            marks = _line_ends(chunk, file)
            lists = bool(marks and stored and _HEADER_WITHOUT_BARS.match(chunk))
        check_size(size := size + len(chunk), file)
        lines = next(filter(None, map(chunk.count, marks)), 0)
        check_rows((rows := rows + lines) - MAX_TITLE_ROWS - 1, file)
        if marks and stored and not row:
            _check_long_lines(chunk, lines + 1, size > trusted, f"{file}: near line {rows + 1:,}")
        if size <= trusted:
            held.write(chunk)
        if lists and (bars := bars + chunk.count(b"|")) > MAX_CHOICES and size > trusted:
            raise InputError(
                f"{file}: it lists more than {MAX_CHOICES:,} slots with |. Use fewer slots, or "
                "unpack it if these are not slots."
            )
    return held.getvalue() if size <= trusted else whole(chunks, file, None, row)


def _check_long_lines(chunk: bytes, lines: int, untrusted: bool, place: str) -> None:
    """Only a piece of an archive whose lines are very long on average is looked into."""
    if untrusted and len(chunk) > _LONG_LINE * lines:
        raise InputError(
            f"{place}, lines have more than {_LONG_LINE:,} bytes. Unpack it if that is meant."
        )
    most = MAX_COLUMNS * lines
    if len(chunk) > most and b'"' not in chunk and max(map(chunk.count, b",;\t")) > most:
        raise InputError(f"{place}, there are more than {MAX_COLUMNS:,} columns. Remove some.")


def _line_ends(start: bytes, file: str) -> list[bytes]:
    if holds_no_lines(start):
        return []
    saved = b"bumpsim" in start[:100]  # its first line may list a million slots
    if len(start) >= MAX_HEADER_BYTES and not saved and not re.search(rb"[\r\n]", start):
        raise InputError(
            f"{file}: line 1 has more than {MAX_HEADER_BYTES:,} bytes. A log has a header and a "
            "row for each bid."
        )
    # In UTF-16 and UTF-32, the byte alone is also part of other letters.
    return [b"\n\0", b"\r\0"] if b"\0" in start[:1000] else [b"\n", b"\r"]
