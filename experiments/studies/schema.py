"""The keys of a study file, which are the flags of its command."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Written(str):
    """A TOML float as it was written, so that 0.1 is exactly 1/10."""

    __slots__ = ()


def _as_text(value: Any) -> Any:
    whole = type(value) is int and value.bit_length() < 1_000
    return str(value) if whole or isinstance(value, Written) else value


def _as_float(value: Any) -> Any:
    quoted = type(value) is str and re.fullmatch(r"[0-9]{1,19}(\.[0-9]+)?", value)
    return float(value) if quoted or isinstance(value, Written) else value


def _as_whole(value: Any) -> Any:
    return int(value) if type(value) is str and re.fullmatch("[0-9]{1,19}", value) else value


def _as_word(value: Any) -> Any:
    return value.strip().lower() if type(value) is str else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if type(value) is str else value


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
Names = Annotated[list[str], BeforeValidator(_as_names)]
Word = Annotated[str, BeforeValidator(_as_word)]
Whole = Annotated[int, Field(gt=-(2**64), lt=2**64), BeforeValidator(_as_whole)]
Share = Annotated[float, BeforeValidator(_as_float)]

_WHOLE, _NUMBER, _TEXT = "a whole number", "a number such as 0.25", "text in quotes"
_NUMBERS = 'a number, a list such as [0.5, 1, 2], or a range such as "0:2:0.25"'
_NAMES = 'a list of names, such as ["a", "b"]'


def _key(form: str) -> Any:
    """An optional key, with the form that an error asks for."""
    return Field(None, description=form)


class Shared(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    description: str = _key(_TEXT)
    market: str = _key('a path in quotes, or a name such as "generated:bidders=200"')

    boundary: Word = _key('"accept" or "reject"')
    ties: Word = _key('"newest" or "oldest"')
    discount: Word = _key('"paper" or "always"')

    capacity: Whole | dict[str, Whole] = _key("a whole number, or a table of one a slot")
    columns: dict[str, Text] = _key('a table, such as { value = "CPM" }')
    merge: bool = _key("true or false")
    slots: Texts = _key(_NAMES)
    decimal: Word = _key('"point" or "comma"')
    dates: Word = _key('"dmy", "mdy", "ymd" or "none"')
    encoding: str = _key(_TEXT)
    sheet: Text = _key(_TEXT)

    reps: Whole = _key(_WHOLE)
    seed: Whole = _key(_WHOLE)
    sample: Share = _key(_NUMBER)
    rounds: Whole = _key(_WHOLE)
    warmup: Whole = _key(_WHOLE)
    team_size: Whole = _key(_WHOLE)
    noise: Share = _key(_NUMBER)
    min_bid: Text = _key(_NUMBER)
    increment: Text = _key(_NUMBER)


class TournamentFile(Shared):
    alpha: Text = _key(_NUMBER)
    gamma: Text = _key(_NUMBER)
    strategies: Names = _key(_NAMES)
    seats: Whole = _key(_WHOLE)


class SweepFile(Shared):
    alpha: Texts = _key(_NUMBERS)
    gamma: Texts = _key(_NUMBERS)
    vary: dict[str, Texts] = _key("a table of lists, such as { bidders = [30, 60] }")
    objective: Word = _key('"revenue", "efficiency" or "effective-efficiency"')
    advertiser: Names = _key("a strategy's name in quotes")
    speculator: Names = _key('a strategy\'s name in quotes, or "none"')
    mechanisms: Names = _key(_NAMES)


SCHEMAS: dict[str, type[Shared]] = {"tournament": TournamentFile, "sweep": SweepFile}
