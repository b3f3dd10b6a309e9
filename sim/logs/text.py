"""Bytes as text, however they were saved."""

from sim.errors import InputError


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    """The text of a file. ``place`` names it in an error."""
    try:
        return data.decode(encoding or "utf-8-sig")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{place}: {error}. Save it as UTF-8.") from None
