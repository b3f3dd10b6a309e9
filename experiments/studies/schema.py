"""The keys of a study file, which are the flags of its command."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from experiments.settings import CONDITIONS, READING, RULES, Setting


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

_NUMBER, _TEXT = "a number such as 0.25", "text in quotes"
_NUMBERS = 'a number, a list such as [0.5, 1, 2], or a range such as "0:2:0.25"'
_NAMES = 'a list of names, such as ["a", "b"]'

_Key = tuple[Any, str]
"""A key's type, and the form that an error asks for."""

_FORMS: dict[str, _Key] = {
    "whole": (Whole, "a whole number"),
    "number": (Share, _NUMBER),
    "amount": (Text, _NUMBER),
    "amounts": (Text | dict[str, Text], "a number, or a table of one a slot"),
    "text": (Text, _TEXT),
    "switch": (bool, "true or false"),
    "names": (Texts, _NAMES),
    "texts": (Texts, 'text such as "front@3", or a list of such'),
    "counts": (Whole | dict[str, Whole], "a whole number, or a table of one a slot"),
    "headers": (dict[str, Text], 'a table, such as { value = "CPM" }'),
    "filters": (
        dict[str, Texts] | Texts,
        'text such as "Currency=USD", a list of such, or a table',
    ),
}


def _key(setting: Setting) -> _Key:
    if setting.form != "word":
        return _FORMS[setting.form]
    *first, last = (f'"{word}"' for word in setting.metavar.split("|"))
    return Word, f"{', '.join(first)} or {last}"


def _schema(left_out: str = "", **own: _Key) -> type[BaseModel]:
    """The shared settings and a command's own keys, all optional."""
    shared = RULES | READING | CONDITIONS
    keys = {
        "description": (str, _TEXT),
        "market": (str, 'a path in quotes, or a name such as "generated:bidders=200"'),
        **{name: _key(setting) for name, setting in shared.items() if name != left_out},
        **own,
    }
    declared: Any = {
        name: (kind, Field(None, description=form)) for name, (kind, form) in keys.items()
    }
    strict = ConfigDict(extra="forbid", strict=True)
    schema: type[BaseModel] = create_model("StudyFile", __config__=strict, **declared)
    return schema


SCHEMAS = {
    "tournament": _schema(strategies=(Names, _NAMES), responder_effort=_FORMS["whole"]),
    "sweep": _schema(
        left_out="seats",
        alpha=(Texts, _NUMBERS),
        gamma=(Texts, _NUMBERS),
        reserve=(dict[str, Text] | Texts, f"{_NUMBERS}, or a table of one a slot"),
        against_alpha=(Texts, _NUMBERS),
        max_bumped=(Text, "a share such as 0.1"),
        vary=(dict[str, Texts], "a table of lists, such as { bidders = [30, 60] }"),
        objective=(Word, '"revenue", "efficiency" or "effective-efficiency"'),
        advertiser=(Names, "a strategy's name in quotes"),
        speculator=(Names, 'a strategy\'s name in quotes, or "none"'),
        mechanisms=(Names, _NAMES),
    ),
}
