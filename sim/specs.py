"""A name with parameters, as typed on a command line: ``example-4:k=5:C=100``."""

from __future__ import annotations

import dataclasses
import inspect
import re
import zlib
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from types import ModuleType
from typing import Any, ClassVar, TypeVar

from sim.errors import InputError, unknown
from sim.market.amounts import amount

TABLE = "table-"
"""Starts a parameter that is a whole table of numbers. A label has only its checksum."""
_TABLE = re.compile(f"(?<=={TABLE})[\\w-]{{9,}}")


class Named:
    """A class that commands call by name. If it is a dataclass, its fields are its parameters."""

    name: ClassVar[str]

    def __init_subclass__(cls, name: str | None = None) -> None:
        super().__init_subclass__()
        cls.name = name or cls.__dict__.get("name") or cls.__name__.lower()

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The parameters and their defaults."""
        fields: Any = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        return {field.name: field.default for field in fields if field.init}

    @property
    def label(self) -> str:
        """The name, with any parameter that differs from its default: ``padder:margin=0.2``."""
        return _abridged(self._in_full)

    @property
    def _in_full(self) -> str:
        given = {key: getattr(self, key) for key in self.defaults()}
        changed = (key for key, default in self.defaults().items() if given[key] != default)
        return ":".join([self.name, *(f"{key}={self._written(given[key])}" for key in changed)])

    @staticmethod
    def _written(parameter: object) -> str:
        return str(parameter)


class Spec(str):
    """An object's label that brings the object along, so that a user's class needs no registry."""

    instance: Named | str
    """The object; or the text that names it, where the label leaves some of that out."""

    @classmethod
    def of(cls, given: object, noun: str) -> str:
        """The label of an object or a class; text stays as it is. ``noun`` is for errors."""
        if isinstance(given, str) and not _TABLE.search(given):
            return given
        if isinstance(given, type) and issubclass(given, Named):
            given = built(given, {}, noun)
        if not isinstance(given, Named | str):
            raise InputError(f"{given!r} is no {noun}. Give a name, or subclass {noun.title()}.")
        spec = cls(_abridged(given) if isinstance(given, str) else given.label)
        spec.instance = given
        return spec


@lru_cache(maxsize=16)
def _abridged(text: str) -> str:
    return _TABLE.sub(lambda table: f"{zlib.crc32(table[0].encode()):08x}", text)


def in_full(label: str) -> str:
    """A label as it is saved: with any table that it abridges."""
    if not isinstance(label, Spec) or f"={TABLE}" not in label:
        return label
    return label.instance if isinstance(label.instance, str) else label.instance._in_full


Kind = TypeVar("Kind", bound=Named)


def built(kind: type[Kind], given: Mapping[str, str], noun: str) -> Kind:
    """An object with the parameters of a spec. ``noun`` says what it is in an error."""
    _check_decorated(kind, given)
    try:
        return kind(**typed_parameters(given, kind.defaults(), kind.name))
    except TypeError as error:
        raise InputError(f'{noun} "{kind.name}" cannot be built: {error}') from None


def parse_spec(text: str) -> tuple[str, dict[str, str]]:
    """The name and its parameters. Colons or commas part them."""
    name, *parts = (part.strip() for part in re.split("[:,]", text))
    given = {}
    for part in filter(None, parts):
        key, equals, value = part.partition("=")
        if not equals:
            raise InputError(f'"{part}" in "{text}" has no value. Write it as {name}:key=value.')
        given[key.strip()] = value.strip()
    return name, given


def typed_parameters(
    given: Mapping[str, str], defaults: Mapping[str, Any], owner: str
) -> dict[str, Any]:
    """Each parameter read as the type of its default."""
    for key in given:
        if key not in defaults:
            raise unknown(f"parameter of {owner}", key, defaults)
    return {key: _typed(text, defaults[key], f"{key} of {owner}") for key, text in given.items()}


def _check_decorated(kind: type, given: Mapping[str, str]) -> None:
    """Refuse a parameter that a class declares, but that no ``@dataclass`` has made a field."""
    if "__dataclass_fields__" in vars(kind):
        return
    declared = {*vars(kind), *inspect.get_annotations(kind)}
    if "__init__" in declared:
        declared.update(inspect.signature(kind).parameters)
    for key in given:
        if key in declared:
            raise InputError(
                f'"{key}" cannot be set, since {kind.__name__} is no dataclass. Put '
                f"@dataclass(frozen=True) above the class, with {key} as an annotated field."
            )


def _typed(text: str, default: object, name: str) -> Any:
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        if text.lower() not in ("true", "false"):
            raise InputError(f'{name} is "{text}". Give true or false.')
        return text.lower() == "true"
    signed = isinstance(default, int | float) and text.startswith("-")
    number = -amount(text[1:], name) if signed else amount(text, name)
    if isinstance(default, int):
        if number.denominator != 1:
            raise InputError(f"{name} is {text}. Give a whole number.")
        return int(number)
    return number if isinstance(default, Fraction) else float(number)


Base = TypeVar("Base")


def classes_in(module: ModuleType, base: type[Base]) -> list[type[Base]]:
    """The complete, public subclasses of ``base`` that the module itself defines."""
    return [
        found
        for name, found in vars(module).items()
        if isinstance(found, type)
        and issubclass(found, base)
        and found.__module__ == module.__name__
        and not name.startswith("_")
        and not inspect.isabstract(found)
    ]
