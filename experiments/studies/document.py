"""A TOML file as people save it, and the line on which each of its keys stands."""

from __future__ import annotations

import re
import tomllib
import warnings
from collections.abc import Sequence
from typing import Any

from experiments.studies.schema import Written
from sim import InputError, ReadingWarning
from sim.errors import printable
from sim.logs.text import decode

_UNTOUCHED = (
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)',
    r"'''.*?(?:'{3,5}|\Z)",
    r'"(?:\\[^\n]|[^"\\\n])*"?',
    r"'[^'\n]*'?",
    r"#[^\n]*",
)
"""Strings and comments. Each also matches when left open, so that no text is scanned twice."""
_SPACES = re.compile(
    "|".join([*_UNTOUCHED, r"(?P<in_key>(?<=[a-z])[ \xa0](?=[a-z]+[ \xa0]*=))|(?P<odd>[^\S\n])"]),
    re.DOTALL | re.IGNORECASE,
)
_SLIPS = (
    ("^```", "Leave out the lines of backticks"),
    ("[“”„‘’]", 'Use straight quotes, as in "text"'),
    (r'"[^"]*\\', "Write a path with / or in 'single quotes'"),
    (r"=\s*\d+,\d", "Write numbers like 0.25 or 1000, and a list like [1, 2]"),
    ("", 'Write each line as key = 1, key = "text" or key = [1, 2]'),
)


class Document:
    """In a key, letter case and a hyphen or a space for an underscore make no difference.

    Attributes:
        table: The file's contents, with plain keys and with decimals as they were written.
    """

    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        text = _SPACES.sub(_plain_space, re.sub(r"\r\r?\n|\r", "\n", _decoded(data, name)))
        self._lines = text.split("\n")
        self.table = self._with_plain_keys(self._parsed(text))
        for key in ("vary", "columns"):
            if isinstance(self.table.get(key), dict):
                self.table[key] = self._with_plain_keys(self.table[key], key)

    def error(self, cause: object, *keys: str) -> InputError:
        """An error at the line of the last key, which lies within those before it."""
        return self._error_at(self._line(keys), cause)

    def _error_at(self, line: int | None, cause: object) -> InputError:
        return InputError(printable(f"{self._name}{f', line {line}' if line else ''}: {cause}"))

    def _line(self, keys: Sequence[str]) -> int | None:
        found = None
        for key in keys:
            spelt = re.escape(key).replace("_", "[-_ ]")
            sets = re.compile(rf"""(?:^|[\[{{,.])\s*+["']?{spelt}["']?\s*[=.\]]""", re.IGNORECASE)
            for number in range(found or 1, len(self._lines) + 1):
                if sets.search(self._lines[number - 1].partition("#")[0]):
                    found = number
                    break
        return found

    def _parsed(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(text, parse_float=lambda digits: Written(digits.replace("_", "")))
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
        except (RecursionError, ValueError):
            raise self.error("a number is too long, or lists are nested too deeply.") from None
        number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(self._lines)
        line = self._lines[number - 1][:1_000]
        remedy = next(remedy for slip, remedy in _SLIPS if re.search(slip, line))
        if "overwrite" in cause or "twice" in cause:
            cause, remedy = "a key is given twice", "Keep one"
        raise self._error_at(number, f"this is not TOML ({cause}). {remedy}.")

    def _with_plain_keys(self, table: dict[str, Any], *within: str) -> dict[str, Any]:
        plain = {}
        for key, value in table.items():
            name = re.sub(r"[\s-]+", "_", key.strip().lower())
            if name in plain:
                raise self.error(
                    f'this key is given twice, again as "{key}". Keep one.', *within, name
                )
            plain[name] = value
        return plain


def _plain_space(match: re.Match[str]) -> str:
    """A web page or a word processor leaves spaces that TOML does not know."""
    return {"in_key": "_", "odd": " "}.get(match.lastgroup or "", match[0])


def _decoded(data: bytes, name: str) -> str:
    """As a log is decoded, but the advice differs: ``--encoding`` is the log's."""
    try:
        with warnings.catch_warnings(record=True) as guesses:
            warnings.simplefilter("always")
            text = decode(data, name)
    except InputError as error:
        raise InputError(f"{str(error).rpartition('. ')[0]}. Save the file as UTF-8.") from None
    for guess in guesses:
        advice = f"{str(guess.message).rpartition('. ')[0]}. If that is wrong, save it as UTF-8."
        warnings.warn(advice, ReadingWarning, stacklevel=4)
    return text
