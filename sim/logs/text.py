"""Bytes as text, however they were saved."""

import codecs
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sim.errors import InputError, ReadingWarning, printable
from sim.logs.codepages import foreign_words, likely_pages

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE = 100_000
_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    if (held := _HELD.get()) is None:
        warnings.warn(printable(message), ReadingWarning, stacklevel=2)
    else:
        held.append(message)


@contextmanager
def held_warnings() -> Iterator[None]:
    """Give each warning of this block once, and only if the block succeeds."""
    token = _HELD.set(held := list[str]())
    try:
        yield
    finally:
        _HELD.reset(token)
    for message in dict.fromkeys(held):
        warn(message)


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark. ``place`` names the file in messages.

    Unicode is recognised. A Windows code page can only be guessed, so that comes with a warning.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = encoding or marked or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
        if encoding:
            text.encode()  # codecs such as utf-7 can yield halves of characters
    except UnicodeDecodeError as error:
        if not known and (guessed := _from_code_page(data, place, error.start)):
            return guessed
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{place}, line {line}: this is not {known or 'UTF-8'} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f'unknown encoding "{encoding}". Give one such as utf-8, cp1252 or gbk.'
        ) from None
    return text.lstrip("\ufeff")


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1000]
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if len(zeros) < 2 * zeros.count(0):
            return name
    return None


def _from_code_page(data: bytes, place: str, first_bad: int) -> str | None:
    """None where the file is damaged UTF-8, or fits no code page."""
    sample = data[max(0, first_bad - _SAMPLE) : first_bad + _SAMPLE]
    mixed = sample.decode("utf-8", "replace")
    bad = mixed.count("\ufffd")
    good = len(mixed) - len(mixed.encode("ascii", "ignore")) - bad
    if good >= (bad if bad <= 2 else 3 * bad):
        return None
    words = foreign_words(sample)
    for page in likely_pages(words):
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        warn(
            f"{place} is not UTF-8, so it was read as {page}, which gives "
            f'"{words[0].decode(page, "ignore")}". If that is wrong, use --encoding.'
        )
        return text
    return None
