"""Bytes as text, however they were saved."""

import codecs
import re
import warnings

from sim.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp932", "gbk", "cp949", "cp950"]
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_WESTERN_WORD = re.compile(r"[\xa0‘“„«¿¡€£¥]*+[A-Za-zÀ-ÿŠŽŒšžœ’´–—\xa0]*+[”“»€£¥™®©°…]*")
_SAMPLE = 100_000


class ReadingWarning(UserWarning):
    """A file was read, but on an assumption. The message names it and what would settle it."""


def warn(message: str) -> None:
    warnings.warn(message, ReadingWarning, stacklevel=2)


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark. ``place`` names the file in messages.

    Unicode is recognised. A Windows code page can only be guessed, so that comes with a warning.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = encoding or marked or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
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
    if len(mixed) - len(mixed.encode("ascii", "ignore")) - bad >= bad:
        return None
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(sample)))
    for page in _likely_pages(words):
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


def _likely_pages(words: list[bytes]) -> list[str]:
    from charset_normalizer import from_bytes

    # A few names are too little for statistics, so Western spelling is recognised first.
    def western(word: bytes) -> bool:
        text = word.decode(_WESTERN, "replace")
        return not re.search("[À-ÿ]{3}", text) and bool(_WESTERN_WORD.fullmatch(text))

    if 10 * sum(map(western, words)) >= 9 * len(words):
        return [_WESTERN]
    matches = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES)
    return [*(match.encoding for match in matches), _WESTERN]
