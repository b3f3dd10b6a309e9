"""Which row is the header, and which of its columns means what."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from sim.errors import InputError, unknown
from sim.logs.sheet import listed
from sim.logs.text import warn

COLUMNS = (
    "bidder",
    "value",
    "bid",
    "rate",
    "slots",
    "wants",
    "from",
    "to",
    "until",
    "nights",
    "time",
    "lead",
    "owner",
    "protection",
    "withdraw",
    "chance",
)
Positions: TypeAlias = Mapping[str, tuple[int, ...]]
"""Where each of the format's columns is: in one of the file's, or spread over several."""

_IN_PLACE_OF = {"until": "to", "nights": "to", "lead": "time", "rate": "value"}
_YIELDS_TO = {"nights": ("slots", "to", "until"), "rate": ("value", "bid")}
_SPREAD = {2: ("time", "nights"), 3: ("slots", "wants", "from", "to", "until", "time", "nights")}
_IF = re.compile(r"(.*?\S)\s+if\s+(.*\S\s*[=<>].*)", re.IGNORECASE)
_NUMBER = re.compile(r"\W*[0-9][0-9\W]*")
_LEAD = re.compile(
    r"\b(lead|leadtime|advance|ahead|before|prior|(time|days?) (to|until|till) \w+)\b"
)
_BACKWARD_WORDS = {"left", "remaining", "ago", "age", "countdown"}


class Header:
    """Finds the format's columns under their own names, or under those that the user gave.

    An empty name says that the log has no such column.
    """

    def __init__(self, renamed: Mapping[str, str | None]) -> None:
        self._renamed = {_key(column): str(name or "") for column, name in renamed.items()}
        for column in self._renamed:
            if column not in COLUMNS:
                raise unknown("column in --columns", column, COLUMNS)
        self.mapped = frozenset(column for column, name in self._renamed.items() if name)
        for usual in _IN_PLACE_OF.values():
            ways = [usual, *(one for one, other in _IN_PLACE_OF.items() if other == usual)]
            if len(both := [way for way in ways if way in self.mapped][:2]) > 1:
                raise InputError(f"--columns names both {' and '.join(both)}. Give one of the two.")
            if both or usual in self._renamed:
                self._renamed = dict.fromkeys(ways, "") | self._renamed
        if _has_window(set(self.mapped)):
            self._renamed.setdefault("slots", "")
        names = {column: self._renamed.get(column, column) for column in COLUMNS}
        self._names = {column: name for column, name in names.items() if name}

    def condition(self, cells: Sequence[str]) -> str | None:
        """The test in ``withdraw=DATE if TEST``, unless one of these headers is called that."""
        parts = _IF.fullmatch(self._names.get("withdraw", ""))
        return parts[2] if parts and _key(parts[0]) not in map(_key, cells) else None

    def fit(self, cells: Sequence[str]) -> tuple[int, int]:
        """2 if this row could be the header, and how many of the columns it names.

        It is 1 if that takes a ``rate`` or ``nights`` that nobody named, so any other comes first.
        """
        keys = set(map(_key, cells))
        found = {
            column
            for column, name in self._names.items()
            if all(_key(part) in keys for part in _parts(name, keys))
        }
        ways = found, found - (_YIELDS_TO.keys() - self.mapped)
        fits = sum(_has_amounts(way) and _has_choices(way) for way in ways)
        return fits, len(found - {"chance"})

    def best(self, rows: Sequence[Sequence[str]], ways: int = 1) -> int:
        """The first row that could be the header, or else the one that looks most like one.

        That is a row of words, as wide as many others and above one with numbers. ``rows`` holds
        each line split in so many ``ways``, one after the other.
        """
        widths = Counter((number % ways, len(cells)) for number, cells in enumerate(rows))
        scores = []
        for number, cells in enumerate(rows):
            level, count = self.fit(cells)
            if level == 2:
                return number
            filled = sum(map(bool, cells))
            wordy = filled > 1 and not _has_numbers(cells)
            alike = widths[number % ways, len(cells)] * (filled > 1)
            heads = number + ways < len(rows) and _has_numbers(rows[number + ways])
            scores.append((level, count * (wordy or count > 1), wordy, alike, count, filled, heads))
        return scores.index(max(scores))

    def positions(self, cells: Sequence[str], place: str) -> Positions:
        """Where each column is. ``place`` names the header in messages."""
        keys = {key for key, n in Counter(map(_key, cells)).items() if key != "chance" or n == 1}
        found: dict[str, tuple[int, ...]] = {}
        for column, name in self._names.items():
            if column in self.mapped:
                if column == "withdraw" and self.condition(cells):
                    name = _IF.sub(r"\1", name)
                found[column] = parts = positions_of(name, cells, place, f"--columns {column}=")
                if len(parts) > 1 and column not in _SPREAD.get(len(parts), ()):
                    raise InputError(
                        f"{place}: {column} cannot be made of {len(parts)} columns. A date can "
                        "be year+month+day, time also date+clock, and nights a+b."
                    )
            elif column in keys and _is_needed(column, found):
                found[column] = (position_of(column, cells, place, None),)
        if "nights" in found and "slots" in found and "from" not in found:
            raise InputError(f"{place}: nights needs a first day. Give --columns from=NAME.")
        read = {position for at in found.values() for position in at}
        spare = [cell.strip() for n, cell in enumerate(cells) if n not in read]
        covered = {*found, *map(_IN_PLACE_OF.get, found), *_IN_PLACE_OF, "chance"}
        if "rate" in found.keys() - self.mapped:  # it may be some other rate, beside a slip
            covered.remove("value")
        if "slots" in found:
            covered |= {"from", "to"}
        absent = [column for column in self._names if column not in covered]
        slip = _misspelt(spare, absent)
        _refuse_incomplete(cells, set(found), slip, place)
        if slip:
            raise InputError(f"{place}: the column {_likeness(*slip)}. {_remedy(*slip)}")
        declined = {_IN_PLACE_OF.get(column) for column in self._renamed}
        _mention_lookalikes(spare, [wanted for wanted in absent if wanted not in declined], place)
        return found


def positions_of(name: str, cells: Sequence[str], place: str, flag: str) -> tuple[int, ...]:
    """Where the header has this name, or else each part of ``a+b``."""
    parts = _parts(name, set(map(_key, cells)))
    return tuple(position_of(part, cells, place, flag) for part in parts)


def position_of(name: str, cells: Sequence[str], place: str, flag: str | None) -> int:
    """Where the header has this name. If a ``flag`` gave it, its exact spelling settles a tie."""
    key = _key(name)
    matches = [number for number, cell in enumerate(cells) if _key(cell) == key]
    exact = [number for number in matches if flag and cells[number].strip() == name]
    if not matches:
        raise InputError(
            f'{place}: there is no column "{name}", which {flag} names. '
            f"The header has {_listed(cells)}."
        )
    if len(matches) > 1 and len(exact) != 1:
        raise InputError(
            f'{place}: {len(matches)} columns are called "{cells[matches[0]].strip()}". '
            "Rename or remove all but one."
        )
    return (exact or matches)[0]


def words(name: str) -> list[str]:
    """A header's words in lower case, with ``Check-Out`` and ``checkIn`` as one each."""
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W\d_]+", re.sub(r"check[\W_]+(?=in|out)", "check", text))


def is_lead(name: str) -> bool:
    """Whether a header speaks of how long before something a bid came."""
    return _LEAD.search(" ".join(words(name))) is not None


def counts_back(name: str) -> bool:
    """Whether a header speaks of a time that is greater for an earlier bid."""
    return is_lead(name) or not _BACKWARD_WORDS.isdisjoint(words(name))


def is_check_out(name: str) -> bool:
    return not {"checkout", "departure", "depart", "abreise"}.isdisjoint(words(name))


def amount_position(positions: Positions) -> int:
    return next(positions[name][0] for name in ("value", "rate", "bid") if name in positions)


def mention_bids_above(titles: Sequence[Sequence[str]], positions: Positions, place: str) -> None:
    """Sorting a sheet can leave its header among the bids. ``place`` lacks the row's number."""
    amount = amount_position(positions)
    choices = positions["slots" if "slots" in positions else "from"][0]
    for number, cells in enumerate(titles, 1):
        filled = len(cells) > max(amount, choices) and cells[choices].strip()
        if filled and _NUMBER.fullmatch(cells[amount]):
            warn(
                f"{place} {number}: this looks like a bid, but is above the header and was not "
                "read. Move the header to the top."
            )
            return


def _key(name: str) -> str:
    return re.sub(r"[\s_\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def _parts(name: str, keys: set[str]) -> list[str]:
    """The headers that ``year+month+day`` joins, unless one header has the plus signs in it."""
    parts = [part.strip() for part in name.split("+")]
    return parts if all(parts) and _key(name) not in keys else [name]


def _is_needed(column: str, found: Positions) -> bool:
    """A column that stands in for another is one more to ignore where the log has that other."""
    free = found.keys().isdisjoint(_YIELDS_TO.get(column, [_IN_PLACE_OF.get(column)]))
    return free and (column not in ("until", "nights") or "from" in found)


def _has_numbers(cells: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(cell[:40]) for cell in cells)


def _has_amounts(columns: set[str]) -> bool:
    return not columns.isdisjoint(("value", "bid", "rate"))


def _has_window(columns: set[str]) -> bool:
    return "from" in columns and not columns.isdisjoint(("to", "until", "nights"))


def _has_choices(columns: set[str]) -> bool:
    return "slots" in columns or _has_window(columns)


def _listed(cells: Sequence[str]) -> str:
    return listed([cell.strip() for cell in cells if cell.strip()]) or "no names"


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
        if any("nights" in words(cell) for cell in cells):
            hint += " For whole stays, use --bundles --columns rate=NAME,from=NAME,nights=NAME."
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
        said = {"time" if word in ("timestamp", "datetime") else word for word in words(name)}
        unread = f'{place}: the column "{name[:40]}" was not read'
        timed = "time" in said or "leadtime" in said or ("days" in said and is_lead(name))
        if "time" in absent and timed and counts_back(name):
            # As time it would put the last bid first.
            if is_lead(name):
                warn(f"{unread}. {_remedy(name, 'lead')}")
            else:
                warn(f"{unread}, since it seems to count backwards. Bids arrive in row order.")
        elif meant := [column for column in absent if column in said]:
            warn(f"{unread}. {_remedy(name, meant[0])}")


def _remedy(name: str, column: str) -> str:
    return f'Use it with --columns "{column}={name[:40]}", or leave it out with --columns {column}='


def _one_slip_apart(typed: str, meant: str) -> bool:
    """Whether one letter is added, dropped or changed, or two neighbours are swapped."""
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    swapped = typed[1:2] + typed[:1] + typed[2:]
    return meant in (typed[1:], swapped) or meant[1:] in (typed, typed[1:])
