"""How much of each long list the page shows. What is left out can be found, or asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
_PAGE = {"seats": 5_000, "story": 60, "payments": 30, "agents": 30}


class Filter(NamedTuple):
    """What the visitor has asked to see.

    Attributes:
        find: Part of a bidder's name; empty for all.
        longer: The name of a list, once for each time that more of it was asked for.
    """

    find: str = ""
    longer: tuple[str, ...] = ()

    def cut(
        self, name: str, items: Iterable[Item], text: Callable[[Item], str]
    ) -> tuple[list[Item], int]:
        """The items of the list ``name`` to show, and how many more match by their ``text``."""
        find, most = self.find.strip().casefold(), _PAGE[name] * 2 ** self.longer.count(name)
        found = [item for item in items if not find or find in text(item).casefold()]
        return found[:most], max(0, len(found) - most)


UNFILTERED = Filter()
