"""Which row is the header, and which of its columns means what."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

from sim.errors import InputError, unknown
from sim.logs.text import warn

COLUMNS = ("bidder", "value", "bid", "slots", "wants", "from", "to", "time", "owner")


class Header:
    """Finds the format's columns under their own names, or under those that the user gave.

    An empty name says that the log has no such column.
    """

    def __init__(self, renamed: Mapping[str, str | None]) -> None:
        self._renamed = {_key(column): str(name or "") for column, name in renamed.items()}
        for column in self._renamed:
            if column not in COLUMNS:
                raise unknown("column in --columns", column, COLUMNS)
        if self._renamed.get("from") and self._renamed.get("to"):
            self._renamed.setdefault("slots", "")
        names = {column: self._renamed.get(column, column) for column in COLUMNS}
        self._keys = {column: _key(name) for column, name in names.items() if name}

    def fit(self, cells: Sequence[str]) -> tuple[bool, int]:
        """Whether this row could be the header, and how many of the columns it names."""
        keys = set(map(_key, cells))
        found = {column for column, key in self._keys.items() if key in keys}
        return _has_amounts(found) and _has_choices(found), len(found)

    def best(self, rows: Sequence[Sequence[str]]) -> int:
        """The first row that could be the header, or else the one that comes nearest."""
        scores = []
        for number, cells in enumerate(rows):
            complete, count = self.fit(cells)
            if complete:
                return number
            scores.append((count, sum(map(bool, cells))))
        return scores.index(max(scores))

    def positions(self, cells: Sequence[str], place: str) -> dict[str, int]:
        """Where each column is. ``place`` names the header in messages."""
        keys = [_key(cell) for cell in cells]
        found = {}
        for column, key in self._keys.items():
            matches = [number for number, other in enumerate(keys) if other == key]
            exact = [n for n in matches if cells[n].strip() == self._renamed.get(column)]
            if len(matches) > 1 and len(exact) != 1:
                raise InputError(
                    f'{place}: {len(matches)} columns are called "{cells[matches[0]].strip()}". '
                    "Rename or remove all but one."
                )
            if matches:
                found[column] = (exact or matches)[0]
            elif column in self._renamed:
                raise InputError(
                    f'{place}: there is no column "{self._renamed[column]}", which --columns '
                    f"names for {column}. The header has {_listed(cells)}."
                )
        spare = [cell.strip() for n, cell in enumerate(cells) if n not in found.values()]
        absent = [column for column in self._keys if column not in found]
        if "slots" in found:
            absent = [column for column in absent if column not in ("from", "to")]
        slip = _misspelt(spare, absent)
        _refuse_incomplete(cells, set(found), slip, place)
        if slip:
            raise InputError(f"{place}: the column {_likeness(*slip)}. {_remedy(*slip)}")
        _mention_lookalikes(spare, absent, place)
        return found


def mention_bids_above(
    titles: Sequence[Sequence[str]], positions: Mapping[str, int], place: str
) -> None:
    """Sorting a sheet can leave its header among the bids. ``place`` lacks the row's number."""
    amount = positions["value" if "value" in positions else "bid"]
    choices = positions["slots" if "slots" in positions else "from"]
    for number, cells in enumerate(titles, 1):
        filled = len(cells) > max(amount, choices) and cells[choices].strip()
        if filled and re.fullmatch(r"\W*[0-9][0-9\W]*", cells[amount]):
            warn(
                f"{place} {number}: this looks like a bid, but is above the header and was not "
                "read. Move the header to the top."
            )
            return


def _key(name: str) -> str:
    return re.sub(r"[\s_\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def _has_amounts(columns: set[str]) -> bool:
    return "value" in columns or "bid" in columns


def _has_choices(columns: set[str]) -> bool:
    return "slots" in columns or {"from", "to"} <= columns


def _listed(cells: Sequence[str]) -> str:
    names = [f'"{cell.strip()[:30]}"' for cell in cells if cell.strip()]
    return ", ".join(names[:12]) + (", …" if len(names) > 12 else "") or "no names"


def _refuse_incomplete(
    cells: Sequence[str], found: set[str], slip: tuple[str, str] | None, place: str
) -> None:
    """A likeness comes last, since in another language it is mere chance."""
    needs, flags = [], []
    if not _has_amounts(found):
        needs.append("a value or a bid column")
        flags.append("value=NAME")
    if not _has_choices(found):
        needs.append("a slots column, or from and to")
        flags.append("slots=NAME, or from=NAME,to=NAME in place of slots")
    if needs:
        # A header with none of the format's names is in other words, and not misspelt.
        hint = f" The column {_likeness(*slip)}." if slip and found else ""
        raise InputError(
            f"{place}: the header has {_listed(cells)}, but needs {', and '.join(needs)}. "
            f"Say which is which with --columns {','.join(flags)}.{hint}"
        )


def _misspelt(spare: Sequence[str], absent: Sequence[str]) -> tuple[str, str] | None:
    """The first unread name that is nearly an absent column's, and that column."""
    for name in spare:
        bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]|\W", "", _key(name))
        for column in absent:
            # "id" is a column of its own far more often than a slip for "bid".
            if bare == column or (len(bare) > 2 and _one_slip_apart(bare, column)):
                return name, column
    return None


def _likeness(name: str, column: str) -> str:
    return f'"{name[:40]}" looks like "{column}"'


def _mention_lookalikes(spare: Sequence[str], absent: Sequence[str], place: str) -> None:
    for name in spare:
        if _key(name) == "capacity":
            warn(f'{place}: the column "{name}" was not read. Give capacities with --capacity.')
        words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
        words = ["time" if word in ("timestamp", "datetime") else word for word in words]
        for column in absent:
            if column in words:
                warn(f'{place}: the column "{name[:40]}" was not read. ' + _remedy(name, column))
                break


def _remedy(name: str, column: str) -> str:
    return f'Use it with --columns "{column}={name[:40]}", or leave it out with --columns {column}='


def _one_slip_apart(typed: str, meant: str) -> bool:
    """Whether one letter is added, dropped or changed, or two neighbours are swapped."""
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    swapped = typed[1:2] + typed[:1] + typed[2:]
    return meant in (typed[1:], swapped) or meant[1:] in (typed, typed[1:])
