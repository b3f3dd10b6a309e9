"""Users' text in a CSV cell: safe for a spreadsheet to open, and whole when read again."""

import re
import unicodedata
from urllib.parse import quote, unquote

_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
# A semicolon parts cells where the spreadsheet's locale has decimal commas.
_FRAGILE = re.compile(
    r"""^[\s=+\-@]|\s\Z|^\*\Z|;(?=[\s"]*[=+\-@])|[|\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff]"""
)
_NAMELESS = "%"
_DATE_LIKE = re.compile("[0-9]{1,4}/[0-9]{1,4}")


def spreadsheet_safe(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula.

    Text that already looks guarded gets one more, so that no two texts become the same.
    """
    return f"'{text}" if _FORMULA.match(text) else text


def not_a_date(amount: str) -> str:
    """An amount, behind a space if a spreadsheet could take it for a date, as it would 3/4.

    Args:
        amount: A decimal or a fraction. ``Fraction`` and the log reader both ignore the space.
    """
    return f" {amount}" if _DATE_LIKE.fullmatch(amount) else amount


def fragile(name: str) -> bool:
    """Whether a spreadsheet would run this name, or the reader trim, split or compose it."""
    return not name or bool(_FRAGILE.search(name)) or not unicodedata.is_normalized("NFC", name)


def escaped(name: str) -> str:
    """The name with its fragile characters percent-encoded, as in a URL."""
    if not unicodedata.is_normalized("NFC", name):
        return encoded(name)
    text = _FRAGILE.sub(lambda match: encoded(match[0]), name.replace("%", "%25"))
    # An accent that followed a fragile character could compose with its code's last letter.
    return (text if unicodedata.is_normalized("NFC", text) else encoded(name)) or _NAMELESS


def encoded(name: str, keep: str = "") -> str:
    """The name percent-encoded, so that it is one word with no punctuation but ``keep``."""
    text = quote(name, safe=keep, errors="surrogatepass")
    return f"%2D{text[1:]}" if text.startswith("-") else text


def unescaped(text: str) -> str:
    """The name that ``escaped`` or ``encoded`` was given."""
    if text == _NAMELESS:
        return ""
    try:
        return unquote(text, errors="surrogatepass")
    except UnicodeError:
        return text
