"""Which Windows code page some bytes are likely in.

A log may hold only a few names outside ASCII, too few for statistics alone. So a page must first
spell them plausibly, and ``charset_normalizer`` then chooses among the pages that do.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

_WESTERN = "cp1252"
_LATIN = ("cp1250", "cp1257", "cp1254")
_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256")
_COMMON_SIGNS = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
"""The byte pairs of everyday characters."""

_WORD = re.compile(rb"[A-Za-z]{0,30}(?:[\x80-\xff][\x40-\x7e]?[A-Za-z]{0,30}){1,60}")
_PUNCTUATION = re.compile("[\xa0‘’´“”„«»¿¡€–—…™®©°|]")


def foreign_words(sample: bytes) -> list[bytes]:
    """The distinct words that hold a byte outside ASCII."""
    return list(dict.fromkeys(_WORD.findall(sample)))


def likely_pages(words: Sequence[bytes]) -> list[str]:
    """The plausible code pages, the likeliest first."""
    joined = b" ".join(words)
    # Kana are a high byte and an ASCII one, and would pass for accents in a Western word.
    if re.search(rb"[\x81-\x83][\x40-\xfc]", joined) and _has_common_signs(words, "cp932"):
        return ["cp932"]
    runs = re.findall(rb"[\x80-\xff]+", joined)
    accents = sum(map(len, runs)) < 2 * len(runs)
    if accents and _mostly([_is_spelt(word, _WESTERN) for word in words]):
        return [_WESTERN]
    alphabets = _LATIN if accents else _ALPHABETS
    pages = [page for page in alphabets if _mostly([_is_spelt(w, page) for w in words])]
    pages += [page for page in _COMMON_SIGNS if not accents and _has_common_signs(words, page)]
    if len(pages) > 1 and len(joined) > 100:
        from charset_normalizer import from_bytes

        pages = [*(match.encoding for match in from_bytes(joined, cp_isolation=pages)), *pages]
    return [*pages, _WESTERN] if accents else pages


def _mostly(verdicts: Sequence[bool]) -> bool:
    return 10 * sum(verdicts) >= 9 * len(verdicts)


def _has_common_signs(words: Sequence[bytes], page: str) -> bool:
    return _mostly([re.sub(_COMMON_SIGNS[page], b"", word).isascii() for word in words])


def _is_spelt(word: bytes, page: str) -> bool:
    """Whether the page makes letters of it, in capitals or with at most a first one."""
    for part in _PUNCTUATION.split(word.decode(page, "replace")):
        if part in ("", "£", "¥"):
            continue
        cased = part.isupper() or part[1:] == part[1:].lower() or page == _WESTERN
        if not (part.isalpha() and cased):
            return False
    return True
