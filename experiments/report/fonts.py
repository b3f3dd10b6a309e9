"""Fonts for names in a script that matplotlib's own font lacks."""

from __future__ import annotations

import unicodedata
import warnings
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from matplotlib import font_manager
from matplotlib.text import Text

if TYPE_CHECKING:
    from matplotlib.artist import Artist

_fallbacks: list[str] = []
"""The families found so far. They are tried first, so that one script gets one font."""


def add_fallback_fonts(figure: Artist) -> None:
    """Give each text an installed font for the characters that its own lacks, or warn.

    Args:
        figure: A figure, or axes, that has been plotted, and not yet saved or shown.
    """
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        properties = text.get_fontproperties()
        own = font_manager.get_font(font_manager.findfont(properties))
        signs = [sign for sign in text.get_text() if sign.isprintable()]
        families = [_family_with(sign) for sign in signs if not own.get_char_index(ord(sign))]
        if families:
            text.set_fontfamily(
                list(dict.fromkeys([*properties.get_family(), *filter(None, families)]))
            )


@cache
def _family_with(sign: str) -> str | None:
    for family, file in sorted(_installed().items(), key=lambda font: font[0] not in _fallbacks):
        with suppress(OSError, RuntimeError):
            if font_manager.get_font(file).get_char_index(ord(sign)):
                _fallbacks.append(family)
                return family
    _warn(unicodedata.name(sign, "these").split()[0].split("-")[0])
    return None


@cache
def _warn(script: str) -> None:
    warnings.warn(
        f"no installed font has the {script} characters in a name, so figures show boxes for "
        "them. Install one, such as a Noto font. Tables have the names in full.",
        stacklevel=2,
    )


@cache
def _installed() -> dict[str, str]:
    """A file of each upright family, sans-serif first. matplotlib's own list may be out of date."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(Exception):  # a damaged font, or one of bitmaps
            manager.addfont(file)
    fonts = [font for font in manager.ttflist if font.style == "normal"]
    fonts.sort(key=lambda font: ("Sans" not in font.name, font.name, font.weight == 400))
    # The Last Resort font has every character, as a box.
    return {font.name: font.fname for font in fonts if "lastresort" not in font.fname.lower()}
